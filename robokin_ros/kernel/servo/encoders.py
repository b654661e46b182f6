"""What a driver's positions say: where each joint is, and whether it has really moved."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, M_PI, NAN, fabs, isnan, remainder, sqrt
from cython.cimports.robokin_ros.kernel.numerics.arrays import data

from robokin_ros.errors import RobokinError

# Between two reports a joint may change by JUMP (rad or m), or travel at FASTEST (per second).
JUMP, FASTEST = 0.05, 4.0
_JUMP = cython.declare(cython.double, JUMP)
_FASTEST = cython.declare(cython.double, FASTEST)
_LONGEST_WRAP = cython.declare(cython.double, 1)  # rad of travel across the seam
_LONGEST_SILENCE = cython.declare(cython.double, 0.3)  # s between the steps of a movement
_SEAM = cython.declare(cython.double, 0.01)  # rad by which a wrapped angle may overhang its range
# The mean zigzag of Gaussian noise is 0.63 standard deviations, and ten span its peaks.
_NOISE_SPAN = cython.declare(cython.double, 16)
_NOISE_SAMPLES = cython.declare(cython.double, 50)
_NOISE_MEMORY = cython.declare(cython.double, 300)  # s
_MOST_NOISE = cython.declare(cython.double, 15)  # grains
_LEAST_WEIGHT = cython.declare(cython.double, 0.2)  # of a report in the running average


class Encoders:
    """For one thread. `grains` are the least tolerances, and `turns` marks the rotary joints.

    `time` is that of the last report and `still_since` that of the last movement, both on the
    clock that the arm moves by.
    """

    def __cinit__(self, grains: list, turns: list):
        i: cython.Py_ssize_t
        self.n = len(grains)
        self.storage = np.zeros(self.n * (cython.sizeof(Reading) // 8 + 1))
        self.readings = cython.cast(cython.pointer(Reading), data(self.storage))
        self.heard = -INFINITY
        for i in range(self.n):
            self.readings[i].grain = self.readings[i].tolerance = grains[i]
            self.readings[i].turns = turns[i]
            self.readings[i].reported = NAN

    def positions(self) -> list:
        return [self.readings[i].position for i in range(self.n)]

    def tolerances(self) -> list:
        return [self.readings[i].tolerance for i in range(self.n)]

    def averages(self) -> list:
        """For each joint: its running average, that one's noise, and the least real change."""
        return [
            (one.average, one.noise * one.resolution / one.tolerance, one.resolution)
            for one in self.readings[: self.n]
        ]

    def observe(
        self, reported: object, heard: cython.double, time: cython.double, driven: cython.bint
    ):
        """Take in the latest positions. The oldest arrived at `heard`, on a steady clock.

        `driven` says that the arm is expected to move.
        """
        i: cython.Py_ssize_t
        if len(reported) != self.n:
            raise RobokinError(f"Expected {self.n} positions, not {reported}.")
        self.elapsed = time - self.time if heard > self.heard else 0.0
        travel = _JUMP + _FASTEST * max(time - self.time, heard - self.heard)
        is_moving: cython.bint = time - self.still_since < _LONGEST_SILENCE
        self.time += self.elapsed
        self.heard = heard
        for i in range(self.n):
            reading = self.readings + i
            reading.noise *= _NOISE_MEMORY / (_NOISE_MEMORY + self.elapsed)
            # A driver that repeats its readings makes steps that only the last one foretells.
            farthest = travel + 3 * fabs(reading.step) * is_moving
            _take(reading, reported[i], _LONGEST_WRAP if driven else min(farthest, _LONGEST_WRAP))
            if reading.moved:
                self.still_since = time


@cython.cfunc
@cython.exceptval(check=False)
def _take(
    reading: cython.pointer(Reading), reported: cython.double, travel: cython.double
) -> cython.void:
    if isnan(reading.reported):
        reading.position = reading.average = reading.anchor = reading.reported = reported
    step = reported - reading.reported
    left_out = reading.position - reading.reported
    if reading.turns and _wrapped(reading.reported, reported, travel):
        left_out += remainder(step, 2 * M_PI) - step
        step = remainder(step, 2 * M_PI)
    # Whole turns only, so that rounding cannot build up.
    reading.position = reported + (left_out - remainder(left_out, 2 * M_PI))
    reading.reported = reported
    most = _MOST_NOISE * reading.grain
    if step:
        # Motion seldom reverses twice in three reports, and noise does so all the time.
        reversal: cython.double = (
            min(fabs(step), fabs(reading.step)) if step * reading.step < 0 else 0.0
        )
        if reversal and reading.reversal:
            span = min(_NOISE_SPAN * min(reversal, reading.reversal), 3 * most)
            reading.zigzags += 1
            reading.noise += (span - reading.noise) / min(reading.zigzags + 1, _NOISE_SAMPLES)
        reading.step, reading.reversal = step, reversal
    reading.noise = min(reading.noise, most)
    reading.tolerance = max(reading.grain, reading.noise)
    # Average as little as brings the noise down to a grain, since averaging is late.
    weight = max(2 / (1 + (reading.tolerance / reading.grain) ** 2), _LEAST_WEIGHT)
    reading.average += weight * (reading.position - reading.average)
    change = reading.average - reading.anchor
    reading.moved = 0
    reading.resolution = reading.tolerance * sqrt(weight / (2 - weight))
    if fabs(change) > reading.resolution:
        reading.moved, reading.anchor = change, reading.average


@cython.cfunc
@cython.exceptval(check=False)
def _wrapped(before: cython.double, after: cython.double, travel: cython.double) -> cython.bint:
    """Whether these are the two ends of -pi to pi, or of 0 to 2 pi.

    Any other step is taken as it is: an arm may really be unwound while its driver is silent.
    """
    low, high = min(before, after), max(before, after)
    start: cython.double = -M_PI if low < -1 else 0.0
    within: cython.bint = low > start - _SEAM and high < start + 2 * M_PI + _SEAM
    return within and high - low > 2 * M_PI - travel
