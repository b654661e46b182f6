"""Read a moveit_msgs/RobotState, and list the joints for one."""

from typing import Any

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError, UnknownFrameError
from robokin_ros.moveit.error_codes import ErrorCode, refused_as
from robokin_ros.state.requested_state import RequestedState
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.support.conversions import read_transform

MAX_POSITION = 1e6  # rad or m
_UNMOVED = 1e-3  # rad or m, of a floating joint


def model_frame(arm: Arm) -> str:
    """The root link's name in TF. It is the frame of a request that names none."""
    return arm.frames.of_link(arm.tree.links[0])


def read_robot_state(arm: Arm, message: Any, frame: str = "") -> RequestedState:
    """Read the joints. Mimic joints, and joints that the model lacks, are left out.

    If the request's only `frame` is a link, a floating joint has no effect, and may be anywhere.
    """
    names, positions = message.joint_state.name, message.joint_state.position
    with refused_as(ErrorCode.INVALID_ROBOT_STATE):
        if not len(positions) == len(names) == len(set(names)):
            raise RobokinError(
                f"The state has {len(names)} names and {len(positions)} positions. "
                "Name each joint once, with one position."
            )
        own = arm.tree.own_joints
        given = {n: position for n, position in zip(names, positions, strict=True) if n in own}
        if bad := [name for name, position in given.items() if not abs(position) < MAX_POSITION]:
            raise RobokinError(f"{given[bad[0]]:g} is not a valid position for '{bad[0]}'.")
        if names and not given:
            raise RobokinError(f"The state names no joint of the robot, such as '{own[0]}'.")
        state = RequestedState(arm, given)
        if frame not in arm.frames and _moves_root(message.multi_dof_joint_state, state):
            raise RobokinError("A floating or planar joint is not applied. Use a link's frame.")
    return state


def every_joint(state: RequestedState) -> dict[str, float]:
    """All positions in MoveIt's order, with mimic joints. An unknown one is near zero."""
    tree, positions = state.arm.tree, {}
    for name in tree.joints_outwards:
        drive = tree.resolved_mimics[name]
        source = tree.joints[drive.source]
        known = state.latest(source.name) if source.moves else 0.0
        position = source.default_position if known is None else known
        positions[name] = drive.multiplier * position + drive.offset
    return positions


def _moves_root(joints: Any, state: RequestedState) -> bool:
    """Whether a MultiDOFJointState has a pose that is neither the identity nor that in TF."""
    poses = [read_transform(one.translation, one.rotation) for one in joints.transforms]
    if not (moved := [pose for pose in poses if not np.allclose(pose, np.eye(4))]):
        return False
    try:
        parent, root = (
            state.arm.frames.pose(name, state.measured_or_given)
            for name in (joints.header.frame_id, model_frame(state.arm))
        )
    except UnknownFrameError:
        return True
    return not np.allclose(moved, transforms.invert(parent) @ root, atol=_UNMOVED)
