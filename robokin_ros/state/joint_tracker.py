"""The latest joint positions, merged by name from any number of publishers."""

import math
from collections.abc import Iterable, Sequence

from robokin_ros.errors import RobokinError, listing

_FARTHEST = 1e9  # rad or m; beyond it a position is garbage, and would overflow a pose
_JUMP = 0.05  # rad or m between two messages
_SETTLING = 0.25  # s


class NotReadyError(RobokinError):
    """Something that is needed has not arrived, or is no longer current."""


class _Reading:
    __slots__ = ("advanced", "jumped", "position", "received", "stamp", "velocity")

    def __init__(self) -> None:
        self.position = self.velocity = math.nan
        self.stamp = 0
        self.received = self.advanced = self.jumped = -math.inf


class JointTracker:
    """Times are seconds on a clock that cannot jump. A reading is good for `timeout`."""

    def __init__(self, names: Iterable[str], timeout: float) -> None:
        self._timeout = timeout
        self._readings = {name: _Reading() for name in names}
        self._last_names: Sequence[str] | None = None

    def update(
        self,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        stamp: int,
        now: float,
    ) -> None:
        """Take in one message. Values that cannot be matched to its names count as NaN.

        The stamp is compared only with the sender's last: one that repeats marks a frozen
        driver. Zero stands for no stamp.
        """
        self._last_names = names
        if len(positions) != len(names):
            positions = [math.nan] * len(names)
        if len(velocities) != len(names):
            velocities = [math.nan] * len(names)
        for name, position, velocity in zip(names, positions, velocities, strict=True):
            if reading := self._readings.get(name):
                if stamp != reading.stamp or not stamp:
                    reading.stamp, reading.advanced = stamp, now
                step = abs(position - reading.position)
                if _JUMP < step < math.inf and abs(step - math.tau) > _JUMP:  # not a wrap
                    reading.jumped = now
                reading.position, reading.velocity, reading.received = position, velocity, now

    def latest(self, name: str) -> float | None:
        """The joint's last position, however old, if it is usable."""
        position = self._readings[name].position
        return position if abs(position) < _FARTHEST else None

    def positions(self, names: Sequence[str], now: float) -> list[float]:
        """The positions in this order. Raises NotReadyError, with the cause, if any is unusable."""
        oldest = now - self._timeout
        values = []
        for name in names:
            reading = self._readings[name]
            if not (reading.advanced >= oldest and abs(reading.position) < _FARTHEST):
                raise NotReadyError(self._cause(names, oldest))
            values.append(reading.position)
        return values

    def velocities(self, names: Sequence[str]) -> list[float] | None:
        """The velocities that came with the last positions, if all were given and usable."""
        values = [self._readings[name].velocity for name in names]
        return values if sum(map(abs, values)) < _FARTHEST else None

    def jumping(self, names: Sequence[str], now: float) -> list[str]:
        """Those that have lately jumped: moved fast, or been given by publishers that disagree."""
        return [name for name in names if now - self._readings[name].jumped < _SETTLING]

    def _cause(self, names: Sequence[str], oldest: float) -> str:
        if self._last_names is None:
            return "No joint states have arrived. Start the driver, or remap joint_states."
        readings = [(name, self._readings[name]) for name in names]
        if absent := [name for name, reading in readings if reading.received == -math.inf]:
            seen = listing(self._last_names) or "no joint"
            return (
                f"The joint states lack {listing(absent)}; the last message named {seen}. "
                "Check the robot's joint names."
            )
        if stale := [name for name, reading in readings if reading.received < oldest]:
            return (
                f"No joint state for {listing(stale)} in the last {self._timeout:g} s. "
                "Check the driver, or raise joint_state_timeout."
            )
        if frozen := [name for name, reading in readings if reading.advanced < oldest]:
            return (
                f"The joint states of {listing(frozen)} are frozen: their stamp is stuck. "
                "Check the driver and its clock."
            )
        unusable = listing(name for name in names if self.latest(name) is None)
        return f"The joint states give no finite position for {unusable}. Check the driver."
