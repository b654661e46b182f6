"""How fast a streamed target moves, judged so that a step or noise is not taken for a motion."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, sqrt
from cython.cimports.libc.string import memmove, memset
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_vector
from cython.cimports.robokin_ros.kernel.numerics.svd import dot

# Seconds.
_LONGEST_GAP = cython.declare(cython.double, 0.2)  # targets that are farther apart are steps
_LONGEST_SPAN = cython.declare(cython.double, 0.12)  # of each of the three that are compared
_SHORTEST_SPAN = cython.declare(cython.double, 0.015)  # arrival times are too uneven for less
_REMEMBERED = cython.declare(cython.double, 0.5)
_SAME_MOMENT = cython.declare(cython.double, 1e-4)
_USUAL_LAG = cython.declare(cython.double, 0.05)  # of an arm
_LEAD_MEMORY = cython.declare(cython.double, 0.85)
_HOLDING_BACK = cython.declare(cython.double, 0.04)  # of a command that has passed the target
# Behind the stream, and one step more: a target that stops is then run past by less.
_TRAIL = cython.declare(cython.double, 0.008)

# Of a usual speed, that a span's own noise should stay under.
_NOISE_SHARE = cython.declare(cython.double, 0.1)
# What a parabola leaves unexplained, relative to what its bend explains, where that counts half.
_MISFIT = cython.declare(cython.double, 0.6)


class TargetMotion:
    """Of one vector, such as a position. `usual_speed` is in its units per second."""

    def __cinit__(self, size: cython.int, usual_speed: cython.double):
        self.size, self.usual_speed = size, usual_speed
        self.storage = np.zeros((MOST_SAMPLES + 4) * size)
        self.velocity = data(self.storage)
        self.latest, self.scratch = self.velocity + size, self.velocity + 2 * size
        self.usual_lead, self.values = self.velocity + 3 * size, self.velocity + 4 * size
        self.heard = self.due = -INFINITY

    def observe(self, change: object, now: cython.double):
        """The target has moved by so much."""
        array = finite_vector(change, self.size, "The change")
        self.take(data(array), now)

    def velocities(
        self,
        error: object,
        lead: object,
        gain: cython.double,
        feed: cython.double,
        now: cython.double,
        dt: cython.double,
    ) -> list:
        """What `pursue` writes."""
        result = finite_vector(error, self.size, "The error").copy()
        leads = finite_vector(lead, self.size, "The lead")
        self.pursue(data(result), data(leads), gain, feed, now, dt)
        return result.tolist()

    def take(self, change: cython.p_double, now: cython.double) -> cython.void:
        """As `observe`."""
        times: cython.p_double = self.times
        size, last = self.size, self.count - 1
        silence, self.heard = now - self.heard, now
        k: cython.int
        if not self.count or now - times[last] > _LONGEST_GAP:
            memset(self.values, 0, size * cython.sizeof(cython.double))
            times[0], self.count, self.due, self.is_new = now, 1, -INFINITY, False
            return
        if dot(change, change, size) < 1e-24:
            # In a measurement's place, a repeat is a stop. A sender may also repeat between two.
            if last and silence > 0.75 * (times[last] - times[0]) / last:
                self.due, self.is_new = -INFINITY, False
            return
        old: cython.int = last + 1 == MOST_SAMPLES
        while last - old > 4 and now - times[old] > _REMEMBERED:
            old += 1
        last -= old
        memmove(times, times + old, (last + 1) * cython.sizeof(cython.double))
        memmove(
            self.values, self.values + old * size, (last + 1) * size * cython.sizeof(cython.double)
        )
        is_crowded: cython.bint = (
            last > 0 and (times[last] - times[last - 1]) * MOST_SAMPLES < _REMEMBERED
        )
        new: cython.int = last if is_crowded or now - times[last] < _SAME_MOMENT else last + 1
        for k in range(size):
            self.values[new * size + k] = self.values[last * size + k] + change[k]
        times[new], self.count, self.is_new = now, new + 1, new > 2

    def pursue(
        self,
        error: cython.p_double,
        lead: cython.p_double,
        gain: cython.double,
        feed: cython.double,
        now: cython.double,
        dt: cython.double,
    ) -> cython.void:
        """Replace the measured error by `gain` times it, plus the share `feed` of the velocity.

        `lead` is from the measurement to the command.
        """
        k: cython.int
        if self.is_new:
            self.is_new = False
            self._estimate()
        # What lasts is sag, or the lag of a steady motion. The rest the arm is about to make up.
        learning = dt / (dt + _LEAD_MEMORY) if self.knows_lead else 1.0
        self.knows_lead = True
        for k in range(self.size):
            self.usual_lead[k] += learning * (lead[k] - self.usual_lead[k])
            self.scratch[k] = error[k] - lead[k] + self.usual_lead[k]
        square = dot(self.velocity, self.velocity, self.size)
        share: cython.double = 0
        if now <= self.due and square > 1e-24:
            # Seconds at the target's velocity, from the measurement and from the command.
            unseen = now - self.times[self.count - 1]
            behind = dot(error, self.velocity, self.size) / square
            room = dot(self.scratch, self.velocity, self.size) / square + unseen
            # The velocity is known late, so in full it would run past a target that slows down.
            allowed = 1 + room / (_HOLDING_BACK + dt) - gain * behind
            share = feed * max(min(1 + gain * (unseen - _TRAIL - dt), allowed), 0.0)
        for k in range(self.size):
            error[k] = gain * error[k] + share * self.velocity[k]

    def _estimate(self) -> cython.void:
        size, last, velocity, other = self.size, self.count - 1, self.velocity, self.scratch
        k: cython.int
        noise, gap = self._noise(), (self.times[last] - self.times[0]) / last
        span = min(max(noise / (_NOISE_SHARE * self.usual_speed), _SHORTEST_SPAN), _LONGEST_SPAN)
        stride: cython.int = min(cython.cast(cython.int, ceil(span / gap)), last // 3)
        blur = 1.5 * noise / (stride * gap) + 1e-12  # of a span's velocity

        # A step shows in one of three spans alone, so their median has none of it.
        self._fit_slope(last - 3 * stride, other)
        for k in range(size):
            self.latest[k] = a = self._rate(last, stride, k)
            b, c = self._rate(last - stride, stride, k), self._rate(last - 2 * stride, stride, k)
            velocity[k] = max(min(a, b), min(max(a, b), c))
            other[k] -= velocity[k]
        # A line through them has less noise, and counts where noise explains the difference.
        excess = dot(other, other, size) / (1.44 * blur * blur)
        for k in range(size):
            velocity[k] += other[k] / (1 + excess * excess * excess)

        # It counts less where noise could explain it, and no more than the latest span shows.
        speed = sqrt(dot(velocity, velocity, size)) + 1e-30
        doubt = blur * blur / (speed * speed)
        shown = (dot(self.latest, velocity, size) / speed + blur) / speed
        trust = min(max(shown, 0.0), 1.0) / (1 + doubt * doubt)

        # It is that of the middle span, and on a curve the arm needs a later one.
        ahead = self._fit_bend(other) * (1.5 * stride * gap + _USUAL_LAG)
        ahead = min(ahead, speed / (sqrt(dot(other, other, size)) + 1e-30))
        for k in range(size):
            velocity[k] = trust * (velocity[k] + ahead * other[k])
        longest: cython.double = 0
        for k in range(last):
            longest = max(longest, self.times[k + 1] - self.times[k])
        self.due = self.times[last] + 1.25 * longest

    def _noise(self) -> cython.double:
        """The median distance from the line between the neighbours; a step spoils only two."""
        squares: cython.p_double = self.column  # in order
        i: cython.int
        k: cython.int
        for i in range(self.count - 2):
            share = (self.times[i + 1] - self.times[i]) / (self.times[i + 2] - self.times[i])
            square: cython.double = 0
            for k in range(self.size):
                at = self.values + i * self.size + k
                stray = at[self.size] - at[0] - share * (at[2 * self.size] - at[0])
                square += stray * stray
            k = i
            while k and squares[k - 1] > square:
                squares[k] = squares[k - 1]
                k -= 1
            squares[k] = square
        return sqrt(squares[(self.count - 3) // 2])

    def _rate(self, end: cython.int, stride: cython.int, k: cython.int) -> cython.double:
        at = self.values + end * self.size + k
        return (at[0] - at[-stride * self.size]) / (self.times[end] - self.times[end - stride])

    def _fit_slope(self, first: cython.int, slope: cython.p_double) -> cython.void:
        """Write the least-squares velocity of the samples from `first` on."""
        ages: cython.p_double = self.ages
        count: cython.int = self.count - first
        k: cython.int
        _centre(self.times + first, 1, count, ages)
        column: cython.p_double = self.column
        for k in range(self.size):
            _centre(self.values + first * self.size + k, self.size, count, column)
            slope[k] = dot(ages, column, count) / dot(ages, ages, count)

    def _fit_bend(self, acceleration: cython.p_double) -> cython.double:
        """Write that of a parabola through all samples. Returns how well it fits, from 0 to 1."""
        ages: cython.p_double = self.ages
        bend: cython.p_double = self.bend
        column: cython.p_double = self.column
        count: cython.int = self.count
        explained: cython.double = 1e-30
        left: cython.double = 0
        k: cython.int
        _centre(self.times, 1, count, ages)
        for k in range(count):
            column[k] = ages[k] * ages[k] / 2
        _centre(column, 1, count, bend)
        _take_out(bend, ages, count)
        for k in range(self.size):
            _centre(self.values + k, self.size, count, column)
            _take_out(column, ages, count)
            acceleration[k] = _take_out(column, bend, count)
            explained += acceleration[k] * acceleration[k] * dot(bend, bend, count)
            left += dot(column, column, count)
        misfit = left / (explained * _MISFIT * _MISFIT)
        return 1 / (1 + misfit * misfit) if count > 4 else 0.0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _centre(
    values: cython.p_double, stride: cython.int, count: cython.int, result: cython.p_double
) -> cython.void:
    """Write the values less their mean."""
    mean: cython.double = 0
    i: cython.int
    for i in range(count):
        result[i] = values[i * stride] - values[0]
        mean += result[i]
    mean /= count
    for i in range(count):
        result[i] -= mean


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _take_out(values: cython.p_double, shape: cython.p_double, count: cython.int) -> cython.double:
    """Subtract the multiple of `shape` that fits best, and return it."""
    amount: cython.double = dot(values, shape, count) / dot(shape, shape, count)
    i: cython.int
    for i in range(count):
        values[i] -= amount * shape[i]
    return amount
