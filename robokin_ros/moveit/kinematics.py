"""Compute the replies of compute_ik and compute_fk from the fields of MoveIt's requests."""

from collections.abc import Callable, Iterator
from contextlib import suppress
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
from robokin_ros.moveit.error_codes import ErrorCode, RefusalError, refused_as
from robokin_ros.moveit.groups import Groups
from robokin_ros.moveit.message_fields import nanoseconds, read_pose
from robokin_ros.moveit.robot_state import every_joint, model_frame, read_robot_state
from robokin_ros.state.requested_state import RequestedState
from robokin_ros.state.tracked_arm import Arm

_CONSTRAINTS = ("joint", "position", "orientation", "visibility")
# For each goal, the columns in which a link's pose must equal the tool's to be used as the target.
_GOAL_COLUMNS = {"pose": slice(0), "axis": slice(2, 4), "position": slice(3, 4)}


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


def compute_ik(
    groups: Groups, request: Any, settings: IkDefaults, scene: Callable[[], Scene]
) -> dict[str, float]:
    """Solve a PositionIKRequest. Returns all joints in rad or m, or raises RefusalError."""
    arm = groups.arm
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
    group = groups.for_ik(request.group_name)
    given = _targets(arm, request, group.tip)
    states = [read_robot_state(arm, request.robot_state, one.header.frame_id) for _, one in given]
    state, targets = states[0], dict[str, Array]()
    goal, distance = settings.default_goal or arm.chain.default_goal, settings.max_joint_distance
    with refused_as(ErrorCode.FAILURE):
        for link, stamped in given:
            pose, (tip, tool) = (
                read_pose(stamped.pose, goal != "position"),
                _tool_in(arm, link, goal),
            )
            if tip in targets:
                raise RefusalError(ErrorCode.INVALID_LINK_NAME, f"'{tip}' has two poses. Give one.")
            targets[tip] = _frame_in_base(state, stamped.header.frame_id) @ pose @ tool
        chain = groups.with_ik_limits(arm.chain_at(state.given_or_measured), group.joints, state)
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
    return every_joint(RequestedState(arm, state.given | solved))


def compute_fk(arm: Arm, request: Any) -> Iterator[tuple[str, Array]]:
    """Yield each link of a GetPositionFK request, with its pose (4, 4) in the request's frame.

    As in MoveIt, an unknown link does not hide the others: its RefusalError is raised last.
    """
    state = read_robot_state(arm, request.robot_state, request.header.frame_id)
    unknown = "" if request.fk_link_names else "Name at least one link in fk_link_names."
    with refused_as(ErrorCode.FAILURE):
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


def _targets(arm: Arm, request: Any, default: str) -> list[tuple[str, Any]]:
    """Each link's name and its PoseStamped. With one tip or a `default`, the name may be empty."""
    names, poses, count = request.ik_link_names, request.pose_stamped_vector, len(arm.group.tips)
    if count == 1 and max(len(poses), len(names)) > 1:
        raise RefusalError(ErrorCode.INVALID_LINK_NAME, "This chain has one tip. Give one pose.")
    targets = list(zip_longest(names, poses, fillvalue=""))[: len(poses)]
    targets = targets or [(request.ik_link_name, request.pose_stamped)]
    targets = [(link or default * (count > 1), pose) for link, pose in targets]
    if count > 1 and not all(link for link, _ in targets):
        raise RefusalError(ErrorCode.INVALID_LINK_NAME, "With tip_links, name each pose's link.")
    return targets


def _tool_in(arm: Arm, link: str, goal: str) -> tuple[str, Array]:
    """Return the tip that a link is fixed to, and the pose (4, 4) of that tool in the link."""
    group = arm.group
    if not link:
        return group.tips[0], np.eye(4)
    with refused_as(ErrorCode.INVALID_LINK_NAME):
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
    with refused_as(ErrorCode.COLLISION_CHECKING_UNAVAILABLE):
        if request.robot_state.attached_collision_objects:
            raise RobokinError("Send attached objects on attached_collision_object, not here.")
        return as_measured(current(), chain, state.last_known)
