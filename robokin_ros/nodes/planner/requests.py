"""Reads a robokin_interfaces/MotionRequest."""

import math
from typing import Any

import numpy as np

from robokin_ros.errors import RobokinError, listing
from robokin_ros.execution.protocol import Report
from robokin_ros.execution.task import MotionTask
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.manipulator import Group
from robokin_ros.moveit.message_fields import read_pose
from robokin_ros.nodes.common.conversions import goal_named
from robokin_ros.nodes.common.node_settings import PlannerSettings
from robokin_ros.readers.load import find_file
from robokin_ros.readers.srdf_reader import named_state
from robokin_ros.state.requested_state import RequestedState, read_state
from robokin_ros.support.declared_settings import one_for_each

_FOR_SEARCHES = ("max_tilt", "timeout", "random_seed")
_FOR_LINES = ("speed", "max_angular_speed", "blend_radius")
# The settings' highest values. A servo without a jerk limit reports infinity.
_LIMITS = {"max_joint_velocity": 100.0, "max_joint_acceleration": 1000.0, "max_joint_jerk": 1e6}
_UNMOVED = 0.01  # rad or m


def read_task(
    request: Any, state: RequestedState, settings: PlannerSettings, servo: Report | None
) -> MotionTask:
    """`state` is the start. The servo's limits and margin apply too, if it has this chain."""
    chain, is_cartesian = state.arm.chain, request.cartesian
    given = request.goal_joints.name or request.goal_joints.position
    if bool(given) + bool(request.goal_poses) + bool(request.goal_name) != 1:
        raise RobokinError("Give exactly one of goal_joints, goal_poses and goal_name.")
    if is_cartesian and not request.goal_poses:
        raise RobokinError("A cartesian request needs goal_poses.")
    is_group = isinstance(chain, Group)
    if is_group and (is_cartesian or request.max_tilt):
        raise RobokinError("cartesian and max_tilt are for one tip, and not for tip_links.")
    if len(request.goal_poses) > 1 and not (is_cartesian or is_group):
        raise RobokinError("Several goal_poses need cartesian. Or send one request for each.")
    for name in _FOR_SEARCHES if is_cartesian else _FOR_LINES:
        if getattr(request, name):
            relation = "does not go with" if is_cartesian else "needs"
            raise RobokinError(f"{name} {relation} cartesian. Leave it at 0.")
    options = {name: v for name in (*_FOR_SEARCHES, *_FOR_LINES) if (v := getattr(request, name))}
    if not is_cartesian:
        options.setdefault("timeout", settings.planning_timeout)
    margin, limits = margin_and_limits(settings, chain.joint_names, servo)
    margin = request.margin or margin
    for name in ("velocity_scale", "acceleration_scale"):
        default = min(getattr(settings, name), getattr(state.arm.tree, name))
        limits[name] = getattr(request, name) or default
    if not request.goal_poses:
        return MotionTask(_joints(request, state, settings), None, False, margin, limits, options)
    options["goal"] = goal_named(request.goal) or chain.default_goal
    poses = _poses(request.goal_poses, state, options["goal"] != "position")
    tips = state.tips_of(request.tips, len(poses) if is_group else 1)
    goals = dict(zip(tips, poses, strict=True)) if is_group else poses
    return MotionTask(None, goals, is_cartesian, margin, limits, options)


def margin_and_limits(
    settings: PlannerSettings, names: list[str], servo: Report | None
) -> tuple[float, dict[str, Any]]:
    """The margin (m), and the planner's keywords for the limits: the stricter of the two nodes'."""
    servo = servo if servo and servo.joint_names == names else None
    limits = {}
    for name, highest in _LIMITS.items():
        values = one_for_each(settings, name, names) or [math.inf] * len(names)
        values = list(map(min, values, getattr(servo, name))) if servo else values
        if min(values) < math.inf:
            limits[name] = [min(value, highest) for value in values]
    return max(settings.collision_margin, servo.collision_margin if servo else 0), limits


def _joints(request: Any, state: RequestedState, settings: PlannerSettings) -> dict[str, float]:
    arm, names = state.arm, state.arm.chain.joint_names
    if request.goal_name:
        if not settings.srdf:
            raise RobokinError("goal_name needs an SRDF. Set the parameter 'srdf'.")
        return named_state(
            find_file(settings.srdf, "SRDF"), arm.group.tree, request.goal_name, names
        )
    joints = read_state(arm, request.goal_joints.name, request.goal_joints.position).given
    # A copy of the joint states may also have a gripper, as long as that need not move.
    for name, position in joints.items():
        at = None if name in names else state.last_known(name)
        if not math.isfinite(position):
            raise RobokinError(f"The goal of '{name}' must be finite, not {position}.")
        if name not in names and (at is None or not abs(position - at) <= _UNMOVED):
            raise RobokinError(
                f"The planner does not move '{name}'. Its chain has the joints {listing(names)}."
            )
    return joints


def _poses(messages: Any, state: RequestedState, has_orientation: bool) -> Array:
    """The poses (N, 4, 4) in the base. A frame on the arm counts where it is at the start."""
    frames, poses = state.arm.frames, np.empty((len(messages), 4, 4))
    placed: dict[str, Array] = {}
    for i, message in enumerate(messages):
        try:
            poses[i] = read_pose(message.pose, has_orientation)
        except RobokinError as error:
            raise RobokinError(f"Pose {i + 1} (index {i}): {error}") from None
        if not frames.is_base(frame := message.header.frame_id):
            if frame not in placed:
                placed[frame] = frames.pose(frame, state.given_or_measured)
            poses[i] = placed[frame] @ poses[i]
    return poses
