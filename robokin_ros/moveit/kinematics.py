"""Compute the replies of compute_ik and compute_fk from the fields of MoveIt's requests."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from itertools import zip_longest
from typing import Any, Protocol

import numpy as np

from robokin_ros import transforms
from robokin_ros.collision.live_scene import as_measured
from robokin_ros.collision.scene import Scene
from robokin_ros.errors import RobokinError, UnknownFrameError
from robokin_ros.ik.solve import solve_ik
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.moveit.message_fields import nanoseconds, read_pose
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.requested_state import RequestedState
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.support.conversions import read_transform

_CONSTRAINTS = ("joint", "position", "orientation", "visibility")
_MAX_POSITION = 1e6  # rad or m
# For each goal, the columns in which a link's pose must equal the tool's to be used as the target.
_GOAL_COLUMNS = {"pose": slice(0), "axis": slice(2, 4), "position": slice(3, 4)}


class ErrorCode(IntEnum):
    """The codes of moveit_msgs/MoveItErrorCodes that are used here."""

    SUCCESS = 1
    FAILURE = 99999
    INVALID_GROUP_NAME = -15
    INVALID_GOAL_CONSTRAINTS = -16
    INVALID_ROBOT_STATE = -17
    INVALID_LINK_NAME = -18
    FRAME_TRANSFORM_FAILURE = -21
    COLLISION_CHECKING_UNAVAILABLE = -22
    ROBOT_STATE_STALE = -23
    NO_IK_SOLUTION = -31


class RefusalError(RobokinError):
    """A request that fails, with the code for its reply."""

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class IkDefaults(Protocol):
    """The parameters of ik_node that apply to compute_ik."""

    @property
    def moveit_group(self) -> str: ...
    @property
    def default_goal(self) -> str: ...
    @property
    def prefer(self) -> str: ...
    @property
    def position_tolerance(self) -> float: ...
    @property
    def orientation_tolerance(self) -> float: ...
    @property
    def max_joint_distance(self) -> float: ...
    @property
    def timeout(self) -> float: ...


def model_frame(arm: Arm) -> str:
    """The root link's name in TF. It is the frame of a request that names none."""
    return arm.frames.of_link(arm.tree.links[0])


def compute_ik(
    arm: Arm, request: Any, settings: IkDefaults, scene: Callable[[], Scene]
) -> dict[str, float]:
    """Solve a PositionIKRequest. Returns all joints in rad or m, or raises RefusalError."""
    if settings.moveit_group not in ("", request.group_name):
        raise RefusalError(
            ErrorCode.INVALID_GROUP_NAME,
            f"The group here is '{settings.moveit_group}', not '{request.group_name}'.",
        )
    if any(getattr(request.constraints, f"{kind}_constraints") for kind in _CONSTRAINTS):
        raise RefusalError(
            ErrorCode.INVALID_GOAL_CONSTRAINTS,
            "Constraints are not supported. Leave them out, or choose among solve_ik's solutions.",
        )
    given = _targets(arm, request)
    states = [_read_state(arm, request.robot_state, one.header.frame_id) for _, one in given]
    state, targets = states[0], dict[str, Array]()
    goal, distance = settings.default_goal or arm.chain.default_goal, settings.max_joint_distance
    with _refused_as(ErrorCode.FAILURE):
        for link, stamped in given:
            pose, (tip, tool) = (
                read_pose(stamped.pose, goal != "position"),
                _tool_in(arm, link, goal),
            )
            if tip in targets:
                raise RefusalError(ErrorCode.INVALID_LINK_NAME, f"'{tip}' has two poses. Give one.")
            targets[tip] = _frame_in_base(state, stamped.header.frame_id) @ pose @ tool
        chain = arm.chain_at(state.given_or_measured)
        is_chain = isinstance(chain, Chain)
        result = solve_ik(
            chain,
            targets[arm.group.tips[0]] if is_chain else targets,
            state.seed(is_exact=bool(distance)),
            goal,
            position_tolerance=settings.position_tolerance,
            orientation_tolerance=settings.orientation_tolerance,
            max_joint_distance=distance or None,
            timeout=nanoseconds(request.timeout) / 1e9 or settings.timeout or None,
            prefer=settings.prefer if is_chain else "seed",
            scene=_scene_for(request, state, chain, scene) if request.avoid_collisions else None,
        )
    if result.q is None:
        raise RefusalError(ErrorCode.NO_IK_SOLUTION, result.message)
    solved = dict(zip(chain.joint_names, result.q.tolist(), strict=True))
    return _every_joint(RequestedState(arm, state.given | solved))


def compute_fk(arm: Arm, request: Any) -> Iterator[tuple[str, Array]]:
    """Yield each link of a GetPositionFK request, with its pose (4, 4) in the request's frame.

    As in MoveIt, an unknown link does not hide the others: its RefusalError is raised last.
    """
    state = _read_state(arm, request.robot_state, request.header.frame_id)
    unknown = "" if request.fk_link_names else "Name at least one link in fk_link_names."
    with _refused_as(ErrorCode.FAILURE):
        from_base = transforms.invert(_frame_in_base(state, request.header.frame_id))
        for link in request.fk_link_names:
            try:
                names, kinematics = arm.frames.path_to(link)
            except UnknownFrameError as error:
                unknown = str(error)
            else:
                yield link, from_base @ kinematics.fk(state.given_or_measured(names))
    if unknown:
        raise RefusalError(ErrorCode.INVALID_LINK_NAME, unknown)


@contextmanager
def _refused_as(code: ErrorCode) -> Iterator[None]:
    """Turn any other RobokinError in the block into a RefusalError with this code."""
    try:
        yield
    except RefusalError:
        raise
    except RobokinError as error:
        if code is ErrorCode.FAILURE and isinstance(error, NotReadyError):
            code = ErrorCode.ROBOT_STATE_STALE
        raise RefusalError(code, str(error)) from None


def _targets(arm: Arm, request: Any) -> list[tuple[str, Any]]:
    """Each link's name and its PoseStamped. With one tip, the name may be empty."""
    names, poses, count = request.ik_link_names, request.pose_stamped_vector, len(arm.group.tips)
    if count == 1 and max(len(poses), len(names)) > 1:
        raise RefusalError(ErrorCode.INVALID_LINK_NAME, "This chain has one tip. Give one pose.")
    targets = list(zip_longest(names, poses, fillvalue=""))[: len(poses)]
    targets = targets or [(request.ik_link_name, request.pose_stamped)]
    if count > 1 and not all(link for link, _ in targets):
        raise RefusalError(ErrorCode.INVALID_LINK_NAME, "With tip_links, name each pose's link.")
    return targets


def _read_state(arm: Arm, message: Any, frame: str) -> RequestedState:
    """Read a RobotState. Mimic joints, and joints that the model lacks, are left out."""
    names, positions = message.joint_state.name, message.joint_state.position
    with _refused_as(ErrorCode.INVALID_ROBOT_STATE):
        if not len(positions) == len(names) == len(set(names)):
            raise RobokinError(
                f"The state has {len(names)} names and {len(positions)} positions. "
                "Name each joint once, with one position."
            )
        own = arm.tree.own_joints
        given = {n: position for n, position in zip(names, positions, strict=True) if n in own}
        if bad := [name for name, position in given.items() if not abs(position) < _MAX_POSITION]:
            raise RobokinError(f"{given[bad[0]]:g} is not a valid position for '{bad[0]}'.")
        if names and not given:
            raise RobokinError(f"The state names no joint of the robot, such as '{own[0]}'.")
        offsets = message.multi_dof_joint_state.transforms
        poses = (read_transform(one.translation, one.rotation) for one in offsets)
        if frame not in arm.frames and not all(np.allclose(pose, np.eye(4)) for pose in poses):
            raise RobokinError("A floating or planar joint is not applied. Use a link's frame.")
    return RequestedState(arm, given)


def _tool_in(arm: Arm, link: str, goal: str) -> tuple[str, Array]:
    """Return the tip that a link is fixed to, and the pose (4, 4) of that tool in the link."""
    group = arm.group
    if not link:
        return group.tips[0], np.eye(4)
    with _refused_as(ErrorCode.INVALID_LINK_NAME):
        name, offset = arm.frames.require_link(link)
        paths = {tip: group.tree.path(name, tip) for tip in group.tips}
        fixed = [tip for tip in paths if all(joint.kind == "fixed" for joint, _ in paths[tip])]
        if not fixed:
            tips = " or ".join(f"'{tip}'" for tip in paths)
            raise RobokinError(f"'{link}' is not fixed to {tips}. Make it tip_link.")
        pose = transforms.invert(offset)
        for joint, upwards in paths[fixed[0]]:
            pose = pose @ (transforms.invert(joint.origin) if upwards else joint.origin)
        pose = pose @ group.tool
        columns = _GOAL_COLUMNS[goal]
        if not np.allclose(pose[:, columns], np.eye(4)[:, columns]):
            raise RobokinError(f"The {goal} of '{link}' is not the tool's. Make it tip_link.")
    return fixed[0], pose


def _frame_in_base(state: RequestedState, frame: str) -> Array:
    """Return a frame's pose (4, 4) in the base.

    The frame is where it is measured now, but the base is where the request's state puts it.
    """
    frames, root = state.arm.frames, model_frame(state.arm)
    try:
        if not frame or frame in (root, state.arm.tree.links[0]):
            return frames.pose(root, state.given_or_measured)
        pose = state.in_base(np.eye(4), frame)
    except UnknownFrameError as error:
        raise RefusalError(ErrorCode.FRAME_TRANSFORM_FAILURE, str(error)) from None
    with suppress(UnknownFrameError):  # a floating joint, which no request can move
        if state.given.keys() & frames.path_to(root).joint_names:
            asked, now = (
                frames.pose(root, source)
                for source in (state.given_or_measured, state.measured_or_given)
            )
            return asked @ transforms.invert(now) @ pose
    return pose


def _scene_for(
    request: Any, state: RequestedState, chain: Manipulator, current: Callable[[], Scene]
) -> Scene:
    """Return the scene, with the request's positions for the joints outside the chain."""
    with _refused_as(ErrorCode.COLLISION_CHECKING_UNAVAILABLE):
        if request.robot_state.attached_collision_objects:
            raise RobokinError("Send attached objects on attached_collision_object, not here.")
        return as_measured(current(), chain, state.last_known)


def _every_joint(state: RequestedState) -> dict[str, float]:
    """Return all positions, with mimic joints. An unknown joint is as near zero as it can be."""
    tree, positions = state.arm.tree, {}
    for name in (name for name, joint in tree.joints.items() if joint.moves):
        drive = tree.resolved_mimics[name]
        source = tree.joints[drive.source]
        known = state.latest(source.name) if source.moves else 0.0
        position = source.default_position if known is None else known
        positions[name] = drive.multiplier * position + drive.offset
    return positions
