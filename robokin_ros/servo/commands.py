"""The two kinds of command, and the twist that each asks for."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain, linkage_of
from robokin_ros.quaternions import quaternion_of
from robokin_ros.state.frames import Frames, JointSource
from robokin_ros.state.tracked_arm import Arm


class TwistCommand(NamedTuple):
    """The velocity of the tool's origin (m/s) and its rate of turn (rad/s), in `frame`'s axes."""

    twist: Sequence[float]
    frame: str

    def in_base(self, frames: Frames, joints: JointSource) -> Sequence[float]:
        if frames.is_base(self.frame):
            return self.twist
        rotation = frames.pose(self.frame, joints)[:3, :3]
        turned: list[float] = (np.array(self.twist).reshape(2, 3) @ rotation.T).ravel().tolist()
        return turned


class PoseCommand(NamedTuple):
    """Where the tool should be: (4, 4) in the base."""

    pose: Array
    sent_as: tuple[str, bytes] | None = None  # the frame, and the pose in it

    def error_from(self, tool: Array, with_orientation: bool) -> list[float]:
        """(6,): the shift (m) and the rotation vector (rad) that remain, in base axes."""
        shift = (self.pose[:3, 3] - tool[:3, 3]).tolist()
        if not with_orientation:
            return [*shift, 0.0, 0.0, 0.0]
        x, y, z, w = quaternion_of((self.pose[:3, :3] @ tool[:3, :3].T).tolist())
        sine = math.hypot(x, y, z)
        stretch = 2 * math.atan2(sine, w) / sine if sine else 0.0
        return [*shift, x * stretch, y * stretch, z * stretch]


def pose_command(arm: Arm, pose: Array, frame: str, running: object, now: float) -> PoseCommand:
    """The command for a pose (4, 4) in a frame. `running` is the one being followed, if any."""
    sent_as = frame, pose.tobytes()
    # A repeat keeps its place. Fixed anew in a frame that the arm moves, it would run away.
    if isinstance(running, PoseCommand) and running.sent_as == sent_as and frame in arm.frames:
        return running
    measure = partial(arm.joints.positions, now=now)
    unset = not pose[0, 3] and np.array_equal(pose, np.eye(4))
    if not arm.frames.is_base(frame):
        pose = arm.frames.pose(frame, measure) @ pose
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
    return PoseCommand(pose, sent_as)


def heeds_orientation(chain: Chain, position_only: bool = False) -> bool:
    """Whether the orientation of a pose target counts for this chain."""
    return not position_only and chain.default_goal != "position"
