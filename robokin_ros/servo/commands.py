"""The kinds of command, and the velocities that each asks for."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain, linkage_of
from robokin_ros.quaternions import quaternion_of
from robokin_ros.servo.limits import JointLimits
from robokin_ros.servo.target_motion import TargetMotion
from robokin_ros.state.frames import Frames, JointSource
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm

ABSURD = 1e6  # m, m/s or rad/s: garbage, not a wish to go fast
_USUAL_SPEED, _USUAL_TURN = 0.1, 0.5  # m/s and rad/s


@dataclass(slots=True)
class TwistCommand:
    """The velocity of the tool's origin (m/s) and its rate of turn (rad/s), in `frame`'s axes."""

    twist: Sequence[float]
    frame: str

    def in_base(self, frames: Frames, joints: JointSource) -> Sequence[float]:
        if frames.is_base(self.frame):
            return self.twist
        rotation = frames.pose(self.frame, joints)[:3, :3]
        turned: list[float] = (np.array(self.twist).reshape(2, 3) @ rotation.T).ravel().tolist()
        return turned


class PoseCommand:
    """Where the tool should be: `pose` is (4, 4) in the base, and may be moved along."""

    def __init__(self, pose: Array, sent_as: object = None, origin: bytes = b"") -> None:
        """`sent_as` tells a repeat, and `origin` is where the frame was that it was sent in."""
        self.pose, self.sent_as, self.origin = pose, sent_as, origin
        self._motions = TargetMotion(3, _USUAL_SPEED), TargetMotion(3, _USUAL_TURN)

    def move_to(self, pose: Array, sent_as: object, now: float) -> None:
        back = self.error_from(pose, True)
        self.pose, self.sent_as = pose, sent_as
        for motion, part in zip(self._motions, (back[:3], back[3:]), strict=True):
            motion.observe(np.negative(part) * (sum(map(abs, part)) > 1e-12), now)

    def error_from(self, tool: Array, with_orientation: bool) -> list[float]:
        """(6,): the shift (m) and the rotation vector (rad) that remain, in base axes."""
        shift = (self.pose[:3, 3] - tool[:3, 3]).tolist()
        if not with_orientation:
            return [*shift, 0.0, 0.0, 0.0]
        x, y, z, w = quaternion_of((self.pose[:3, :3] @ tool[:3, :3].T).tolist())
        sine = math.hypot(x, y, z)
        stretch = 2 * math.atan2(sine, w) / sine if sine else 0.0
        return [*shift, x * stretch, y * stretch, z * stretch]

    def twist_from(
        self, tool: Array, with_orientation: bool, gain: float, feed: float, now: float, dt: float
    ) -> list[float]:
        """(6,): `gain` (1/s) times what remains, and the share `feed` of the target's own twist."""
        twist = [gain * part for part in self.error_from(tool, with_orientation)]
        for start, motion in zip((0, 3)[: 1 + with_orientation], self._motions, strict=False):
            velocity, shift = motion.ahead(now, dt)
            for i, extra in enumerate((feed * (velocity + gain * shift)).tolist(), start):
                twist[i] += extra
        return twist


class JointJog(NamedTuple):
    """A velocity for each joint of the chain, in rad/s or m/s."""

    velocities: list[float]


class JointGoal:
    """A position for each joint of the chain, in rad or m, which may be moved along."""

    def __init__(self, positions: Sequence[float]) -> None:
        self.positions = np.array(positions)
        self._motion = TargetMotion(len(positions), _USUAL_TURN)

    def move(self, positions: Mapping[int, float], now: float) -> None:
        """Those with these indices."""
        before, self.positions = self.positions, self.positions.copy()
        self.positions[list(positions)] = list(positions.values())
        self._motion.observe(self.positions - before, now)

    def velocities_from(
        self, q: Sequence[float], gain: float, feed: float, now: float, dt: float
    ) -> list[float]:
        velocity, shift = self._motion.ahead(now, dt)
        wanted: list[float] = (
            gain * (self.positions - q) + feed * (velocity + gain * shift)
        ).tolist()
        return wanted


Command = TwistCommand | PoseCommand | JointJog | JointGoal


def pose_command(
    arm: Arm, pose: Array, frame: str, stamp: int, running: Command | None, now: float
) -> PoseCommand:
    """The command for a pose (4, 4) in a frame, as that was at a joint state's `stamp` (ns).

    `running` is the one being followed, if any. It goes on if this is the same target, moved.
    """
    sent_as = frame, pose.tobytes()
    running = running if isinstance(running, PoseCommand) else None
    # A repeat keeps its place. Fixed anew in a frame that the arm moves, it would run away.
    if running and running.sent_as == sent_as and frame in arm.frames:
        return running
    measure = partial(arm.joints.positions, now=now)

    def at_stamp(names: Sequence[str]) -> list[float]:
        current = measure(names)
        with suppress(NotReadyError):
            return arm.joints.positions_at(names, stamp)
        return current

    unset, origin = not pose[0, 3] and np.array_equal(pose, np.eye(4)), b""
    if not arm.frames.is_base(frame):
        placed = arm.frames.pose(frame, at_stamp)
        pose, origin = placed @ pose, placed.tobytes()
    if unset and arm.frames.is_at_foot(frame, pose):
        raise RobokinError(
            "The pose target is at its defaults, as when a tracker loses its pose. To go to the "
            "base's origin on purpose, give a position that is not exactly zero."
        )
    geometry = linkage_of(arm.chain_at(measure)).geometry
    if math.dist(pose[:3, 3].tolist(), geometry.centre) > 2 * geometry.reach + 0.1:
        raise RobokinError(
            f"The pose target is far beyond the arm's length of {geometry.reach:.3g} m. "
            "Check its frame, and that it is in metres."
        )
    # In a frame that the arm moves, a target would seem to move with the arm, and speed it up.
    if not (running and running.origin == origin):
        running = PoseCommand(pose, sent_as, origin)
    running.move_to(pose, sent_as, now)
    return running


def joint_command(
    values: Mapping[int, float],
    are_positions: bool,
    start: Sequence[float],
    limits: Sequence[JointLimits],
    running: Command | None,
    now: float,
) -> Command:
    """`values` are by index. The other joints keep the running goal, or stay at `start`."""
    if not are_positions:
        return JointJog([values.get(i, 0.0) for i in range(len(start))])
    goal = running if isinstance(running, JointGoal) else JointGoal(start)
    # A goal beyond a limit would stop every joint when the first one got there.
    goal.move({i: min(max(q, limits[i].lower), limits[i].upper) for i, q in values.items()}, now)
    return goal


def heeds_orientation(chain: Chain, position_only: bool = False) -> bool:
    """Whether the orientation of a pose target counts for this chain."""
    return not position_only and chain.default_goal != "position"
