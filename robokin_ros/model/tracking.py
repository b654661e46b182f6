"""The latest joint positions, merged by name from any number of publishers."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError, listing
from robokin_ros.kernel.arrays import Array


class NotReadyError(RobokinError):
    """Something that is needed has not arrived, or is no longer current."""


class _Reading(NamedTuple):
    position: float
    velocity: float
    received: float


class JointTracker:
    """Times are seconds on a clock that cannot jump. A reading is good for `timeout`."""

    def __init__(self, names: Iterable[str], timeout: float) -> None:
        self._names = frozenset(names)
        self._timeout = timeout
        self._readings: dict[str, _Reading] = {}
        self._last_names: Sequence[str] | None = None

    def update(
        self,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        now: float,
    ) -> None:
        """Take in one message. Values that cannot be matched to its names count as NaN."""
        self._last_names = names
        unknown = [math.nan] * len(names)
        positions = positions if len(positions) == len(names) else unknown
        velocities = velocities if len(velocities) == len(names) else unknown
        for name, position, velocity in zip(names, positions, velocities, strict=True):
            if name in self._names:
                self._readings[name] = _Reading(position, velocity, now)

    def current(self, name: str, now: float) -> float | None:
        """The joint's position, if it is recent and finite."""
        reading = self._readings.get(name)
        if reading and now - reading.received <= self._timeout and math.isfinite(reading.position):
            return reading.position
        return None

    def positions(self, names: Sequence[str], now: float) -> Array:
        """The positions in this order. Raises NotReadyError, with the cause, if any is unusable."""
        values = [self.current(name, now) for name in names]
        if None in values:
            unusable = [name for name, value in zip(names, values, strict=True) if value is None]
            raise NotReadyError(self._cause(unusable, now))
        return np.array(values, float)

    def velocities(self, names: Sequence[str]) -> Array | None:
        """The velocities that came with the current positions, if all were given and finite."""
        values = [self._readings[name].velocity for name in names]
        return np.array(values) if all(map(math.isfinite, values)) else None

    def _cause(self, unusable: list[str], now: float) -> str:
        if self._last_names is None:
            return "No joint states have arrived. Start the driver, or remap joint_states."
        if absent := [name for name in unusable if name not in self._readings]:
            return (
                f"The joint states lack {listing(absent)}; the last message named "
                f"{listing(self._last_names) or 'no joint'}. Check the robot's joint names."
            )
        if stale := [n for n in unusable if now - self._readings[n].received > self._timeout]:
            return (
                f"No joint state for {listing(stale)} in the last {self._timeout:g} s. "
                "Check the driver, or raise joint_state_timeout."
            )
        return (
            f"The joint states give no finite position for {listing(unusable)}. Check the driver."
        )
