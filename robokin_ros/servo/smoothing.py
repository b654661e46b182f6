"""Limit the jerk by averaging the commands over a short time.

An acceleration changes by at most twice its limit, so averaging over 2 a / j keeps the jerk under
j. An average also keeps every limit that the commands keep, and is only half of that time behind.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from robokin_ros.kernel.numerics.arrays import Array


class Smoother:
    """Of a motion that is straight from each step to the next. `window` is in seconds."""

    def __init__(self, window: float, size: int) -> None:
        self._window = window
        # The time, the way that was made until then, and its integral.
        self._knots = deque(
            [(-window, np.zeros(size), np.zeros(size)), (0.0, np.zeros(size), np.zeros(size))]
        )
        self._last_moved = -window
        self.lag: Array = np.zeros(size)  # of the average position, behind the last
        self.velocities: Array = np.zeros(size)

    @property
    def is_at_rest(self) -> bool:
        return self._knots[-1][0] - self._last_moved >= self._window

    def advance(self, velocities: Sequence[float], dt: float) -> None:
        knots = self._knots
        time, before, area = knots[-1]
        time, way = time + dt, before + np.multiply(velocities, dt)
        area = area + (before + way) * (dt / 2)
        knots.append((time, way, area))
        self._last_moved = time if any(velocities) else self._last_moved
        start = time - self._window
        while len(knots) > 2 and knots[1][0] <= start:
            knots.popleft()
        (earlier, first, old_area), (later, second, _) = knots[0], knots[1]
        old_way = first + (second - first) * ((start - earlier) / (later - earlier))
        old_area = old_area + (first + old_way) * ((start - earlier) / 2)
        share = 0.0 if self.is_at_rest else 1.0  # exactly zero, whatever the rounding
        self.lag = share * (way - (area - old_area) / self._window)
        self.velocities = share * (way - old_way) / self._window + 0.0
