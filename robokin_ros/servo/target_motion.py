"""How fast a streamed target moves, judged so that a step or noise is not taken for a motion."""

import math
from collections import deque

import numpy as np

from robokin_ros.kernel.numerics.arrays import Array

_LONGEST_GAP = 0.2  # s; targets that are farther apart are steps
_LONGEST_SPAN = 0.12  # s, of each of the three that are compared
_SHORTEST_SPAN = 0.015  # s; arrival times are too uneven for less
_REMEMBERED = 0.5  # s
_MOST_SAMPLES = 100
_NOISE_SHARE = 0.1  # of a usual speed, that a span's own noise should stay under
_SAME_MOMENT = 1e-4  # s
_TRAIL = 0.012  # s behind the stream, and one step more: a target that stops is run past by less


class TargetMotion:
    """Of one vector, such as a position. `usual_speed` is in its units per second."""

    def __init__(self, size: int, usual_speed: float) -> None:
        self._rest, self._usual_speed = np.zeros(size), usual_speed
        self._times: deque[float] = deque(maxlen=_MOST_SAMPLES)
        self._values: deque[Array] = deque(maxlen=_MOST_SAMPLES)
        self._velocity, self._is_new = self._rest, False
        self._heard = self._due = -math.inf

    def observe(self, change: Array, now: float) -> None:
        """The target has moved by so much."""
        times, values = self._times, self._values
        silence, self._heard = now - self._heard, now
        if not times or now - times[-1] > _LONGEST_GAP:
            times.clear()
            values.clear()
            change, self._due = self._rest, -math.inf
        elif not change.any():
            # In a measurement's place, a repeat is a stop. A sender may also repeat between two.
            if len(times) > 1 and silence > 0.75 * (times[-1] - times[0]) / (len(times) - 1):
                self._due, self._is_new = -math.inf, False
            return
        value = change + (values[-1] if values else 0.0)
        is_crowded = len(times) > 1 and times[-1] - times[-2] < _REMEMBERED / _MOST_SAMPLES
        if is_crowded or (times and now - times[-1] < _SAME_MOMENT):
            del times[-1], values[-1]
        times.append(now)
        values.append(value)
        while len(times) > 6 and now - times[0] > _REMEMBERED:
            del times[0], values[0]
        self._is_new = len(times) > 3

    def ahead(self, now: float, dt: float) -> tuple[Array, Array]:
        """Its velocity, and where to aim from where it was last seen, for a step of `dt` s."""
        if self._is_new:
            self._is_new = False
            self._estimate(np.array(self._times), np.array(self._values))
        if now > self._due:
            return self._rest, self._rest
        return self._velocity, self._velocity * (now - self._times[-1] - _TRAIL - dt)

    def _estimate(self, times: Array, values: Array) -> None:
        gaps, steps = np.diff(times), np.diff(values, axis=0)
        # How far each sample is from the line between its neighbours; a step spoils only two.
        share = (gaps[:-1] / (gaps[:-1] + gaps[1:]))[:, None]
        strays = np.sort(np.linalg.norm((1 - share) * steps[:-1] - share * steps[1:], axis=1))
        noise = strays[(len(strays) - 1) // 2]
        gap = gaps.mean()
        span = min(noise / (_NOISE_SHARE * self._usual_speed), _LONGEST_SPAN)
        stride = min(math.ceil(max(span, _SHORTEST_SPAN) / gap), len(gaps) // 3)
        marks = len(gaps) - stride * np.arange(4)
        rates = np.diff(values[marks], axis=0) / np.diff(times[marks])[:, None]
        # A step shows in one span alone, so the median has none of it.
        velocity = np.sort(rates, axis=0)[1]
        blur = 1.5 * noise / (stride * gap) + 1e-12
        # A line through all of them has less noise, and counts where noise explains the difference.
        ages = times[marks[-1] :] - times[marks[-1] :].mean()
        difference = ages @ values[marks[-1] :] / (ages @ ages) - velocity
        velocity += difference / (1 + (difference @ difference / (1.2 * blur) ** 2) ** 3)
        squared, trust = velocity @ velocity, 0.0
        if squared:
            # It counts less where noise could explain it, and no more than the latest span shows.
            trust = squared**2 / (squared**2 + blur**4)
            trust *= min(max((rates[0] @ velocity + blur * math.sqrt(squared)) / squared, 0), 1)
        self._velocity = trust * velocity
        self._due = times[-1] + 1.25 * gaps.max()
