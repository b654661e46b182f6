"""Joint positions that a request gives, laid over the measured ones."""

import time
from collections.abc import Sequence

from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import linkage_of
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm


class RequestedState:
    """`given` is in rad or m, by name. Methods raise NotReadyError for a joint that is unknown."""

    def __init__(self, arm: Arm, given: dict[str, float]) -> None:
        self.arm, self.given = arm, given

    def as_given(self, names: Sequence[str]) -> list[float]:
        """The request's positions, and the measured ones where it has none."""
        given = self.given
        missing = [name for name in names if name not in given]
        try:
            positions = self.arm.joints.positions(missing, time.monotonic())
        except NotReadyError as error:
            raise NotReadyError(f"{error} Or give the positions in the request.") from None
        measured = dict(zip(missing, positions, strict=True))
        return [given[name] if name in given else measured[name] for name in names]

    def as_it_is(self, names: Sequence[str]) -> list[float]:
        """The measured positions, as TF would use. With no arm to measure, the request's."""
        try:
            return self.arm.joints.positions(names, time.monotonic())
        except NotReadyError:
            return self.as_given(names)

    def latest(self, name: str) -> float | None:
        """As given, or as last measured however long ago."""
        return self.given[name] if name in self.given else self.arm.joints.latest(name)

    def seed(self, is_exact: bool) -> list[float]:
        """For the chain. Unless it must be exact, an unknown joint is taken to be mid-range."""
        names = self.arm.chain.joint_names
        if is_exact:
            return self.as_given(names)
        known = zip(
            map(self.latest, names), linkage_of(self.arm.chain).midpoint.tolist(), strict=True
        )
        return [middle if position is None else position for position, middle in known]

    def in_base(self, poses: Array, frame: str) -> Array:
        """Poses (..., 4, 4) that are given in a frame, with that frame where it is now."""
        frames = self.arm.frames
        return poses if frames.is_base(frame) else frames.pose(frame, self.as_it_is) @ poses
