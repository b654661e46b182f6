"""Limit the jerk by averaging the commands over a short time.

An acceleration changes by at most twice its limit, so averaging over 2 a / j keeps the jerk under
j. An average also keeps every limit that the commands keep, and is only half of that time behind.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.kernel.numerics.arrays import Array


class _Knot(NamedTuple):
    time: float
    velocity: Array
    way: Array  # its integral
    area: Array  # and that one's

    def on_to(self, velocity: Array, dt: float) -> "_Knot":
        """After `dt` seconds of a steady acceleration."""
        way = self.way + (self.velocity + velocity) * (dt / 2)
        area = self.area + self.way * dt + (2 * self.velocity + velocity) * (dt * dt / 6)
        return _Knot(self.time + dt, velocity, way, area)


class Smoother:
    """`window` is in seconds.

    The setpoint takes each new velocity at once, which after a long step is too great a change
    for a short one. Here it takes the whole step, and so is half a step behind.
    """

    def __init__(self, window: float, size: int) -> None:
        zero = np.zeros(size)
        self._window, self._last_moved, self._last_step = window, -window, 0.0
        self._knots = deque(_Knot(time, zero, zero, zero) for time in (-window, 0.0))
        self.lag: Array = zero  # of the average position, behind the setpoint
        self.velocities: Array = zero

    @property
    def is_at_rest(self) -> bool:
        return self._knots[-1].time - self._last_moved >= self._window

    def advance(self, velocities: Sequence[float], dt: float) -> Array:
        """Returns how far to shift the setpoint, to keep it half a step ahead as steps vary."""
        knots = self._knots
        before = knots[-1].velocity
        knots.append(now := knots[-1].on_to(np.array(velocities), dt))
        self._last_moved = now.time if any(velocities) or before.any() else self._last_moved
        start = now.time - self._window
        while len(knots) > 2 and knots[1].time <= start:
            knots.popleft()
        first, second = knots[0], knots[1]
        part = (start - first.time) / (second.time - first.time)
        old = first.on_to(
            first.velocity + part * (second.velocity - first.velocity), start - first.time
        )
        share = 0.0 if self.is_at_rest else 1.0  # exactly zero, whatever the rounding
        average = (now.area - old.area) / self._window
        self.lag = share * (now.velocity * (dt / 2) + now.way - average)
        self.velocities = share * (now.way - old.way) / self._window + 0.0
        shift, self._last_step = before * ((dt - self._last_step) / 2), dt
        return shift
