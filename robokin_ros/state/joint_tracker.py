"""The latest joint positions, merged by name from any number of publishers."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from robokin_ros.errors import RobokinError, listing
from robokin_ros.kernel.servo.readings import MAX_POSITION, Reading, record, sample

_JUMP_SETTLING_TIME = 0.25  # s for which a joint is reported after a jump
_MIN_MOTION = 0.005  # rad or m: a change that is more than noise
_HISTORY_LENGTH = 1000  # messages


class NotReadyError(RobokinError):
    """Raised when required data has not arrived, or is stale."""


class JointTracker:
    """Merges joint states, and detects those that are missing, stale, frozen or jumping.

    `now` is in seconds on a steady clock, and stamps are in nanoseconds on the sender's clock. A
    reading is stale after `timeout` s.
    """

    def __init__(self, names: Iterable[str], timeout: float) -> None:
        self._nominal_timeout = self._timeout = timeout
        self._readings = {name: Reading() for name in names}
        self._history: deque[tuple[int, list[str], Sequence[float]]] = deque(maxlen=_HISTORY_LENGTH)
        self._last_names: list[str] | None = None
        self._named: list[Reading] = []  # in the order of the last message

    def track(self, names: Iterable[str]) -> None:
        """Track these joints too."""
        for name in names:
            self._readings.setdefault(name, Reading())
        self._match_names()

    def scale_timeout(self, slowness: float, update_period: float) -> None:
        """Extend the timeout for a simulation clock.

        That clock is `slowness` times too slow, and is updated every `update_period` s.
        """
        self._timeout = self._nominal_timeout * slowness + update_period

    def update(
        self,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        stamp: int,
        now: float,
    ) -> None:
        """Record one message. If a list's length differs from that of `names`, its values are NaN.

        The stamp is compared only with the joint's previous one: a repeated stamp means that the
        hardware driver is frozen. Zero means that there is no stamp.
        """
        if self._last_names is None or names != self._last_names:
            self._last_names = list(names)
            self._match_names()
        if stamp and len(positions) == len(names):
            self._history.append((stamp, self._last_names, positions))
        record(self._named, positions, velocities, stamp, now)

    def newest_stamp(self, name: str) -> int:
        """Return the last stamp that came with a joint, or zero."""
        history = reversed(self._history.copy())  # another thread may add to it
        return next((stamp for stamp, names, _ in history if name in names), 0)

    def latest(self, name: str) -> float | None:
        """Return the position in the last message, however old. None if it is invalid."""
        position = self._readings[name].position
        return position if abs(position) < MAX_POSITION else None

    def last_known(self, name: str) -> float | None:
        """Return the last valid position, however old. None if there has never been one."""
        if (reading := self._readings.get(name)) is None:
            return None
        if abs(reading.position) < MAX_POSITION:
            return reading.position
        return None if math.isnan(reading.last_valid_position) else reading.last_valid_position

    def lost_in_motion(self, names: Sequence[str], now: float) -> list[str]:
        """Return the joints that were moving when their readings stopped. Call it every step."""
        return [
            name
            for name in names
            if (reading := self._readings.get(name))
            and reading.is_lost_in_motion(_MIN_MOTION, self._timeout, now)
        ]

    def positions(self, names: Sequence[str], now: float) -> list[float]:
        """Return the positions in this order. Raises NotReadyError if any is stale or invalid."""
        return self.sample(names, now)[0]

    def sample(self, names: Sequence[str], now: float) -> tuple[list[float], float]:
        """Return the result of `positions`, and the time at which the oldest reading arrived."""
        oldest = now - self._timeout
        if found := sample(self._readings, names, oldest, now):
            return found
        raise NotReadyError(self._not_ready_reason(names, oldest))

    def positions_at(self, names: Sequence[str], stamp: int) -> list[float]:
        """Return the positions at a stamp, interpolated linearly between two messages.

        Raises NotReadyError if the history has no messages on both sides of the stamp.
        """
        found: dict[str, float] = {}
        later: dict[str, tuple[int, float]] = {}
        history = self._history.copy() if stamp else ()  # another thread may add to it
        for message_stamp, named, positions in reversed(history):
            for name, position in zip(named, positions, strict=True):
                if name in found or name not in names or not abs(position) < MAX_POSITION:
                    continue
                if message_stamp >= stamp:
                    later[name] = message_stamp, position
                elif name in later:
                    fraction, step = (
                        (stamp - message_stamp) / (later[name][0] - message_stamp),
                        later[name][1] - position,
                    )
                    # A step of over pi means that the hardware driver wrapped the angle.
                    found[name] = position + fraction * math.remainder(step, math.tau)
                else:
                    raise NotReadyError("The stamp is newer than the joint states.")
            if len(found) == len(names):
                return [found[name] for name in names]
        raise NotReadyError("The stamp is older than the joint states that are kept.")

    def velocities(self, names: Sequence[str]) -> list[float] | None:
        """The velocities that came with the last positions, if all were given and usable."""
        values = [self._readings[name].velocity for name in names]
        return values if sum(map(abs, values)) < MAX_POSITION else None

    def jumping(self, names: Sequence[str], now: float) -> list[str]:
        """Return the joints that jumped recently, as after a reset or when publishers disagree."""
        return [
            name for name in names if now - self._readings[name].jumped_at < _JUMP_SETTLING_TIME
        ]

    def _match_names(self) -> None:
        self._named = [self._readings.get(name) or Reading() for name in self._last_names or ()]

    def _not_ready_reason(self, names: Sequence[str], oldest: float) -> str:
        if self._last_names is None:
            return "No joint states have arrived. Start the driver, or remap joint_states."
        readings = [(name, self._readings[name]) for name in names]
        if absent := [name for name, reading in readings if reading.received_at == -math.inf]:
            seen = listing(self._last_names) or "no joint"
            return (
                f"The joint states lack {listing(absent)}; the last message named {seen}. "
                "Check the robot's joint names."
            )
        if stale := [name for name, reading in readings if reading.received_at < oldest]:
            return (
                f"No joint state for {listing(stale)} in the last {self._timeout:.3g} s. "
                "Check the driver, or raise joint_state_timeout."
            )
        if frozen := [name for name, reading in readings if reading.fresh_at < oldest]:
            return (
                f"The joint states of {listing(frozen)} are frozen: their stamp is stuck. "
                "Check the driver and its clock."
            )
        unusable = listing(name for name in names if self.latest(name) is None)
        return f"The joint states give no finite position for {unusable}. Check the driver."
