"""Plan for a MotionPlanRequest or a GetCartesianPath request."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.errors import listing
from robokin_ros.execution.move import outcome_of
from robokin_ros.kernel.planning.validator import MotionValidator
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.moveit.constraints import read_constraints, read_path_constraints
from robokin_ros.moveit.error_codes import ErrorCode, RefusalError, code_of, refused_as
from robokin_ros.moveit.message_fields import read_pose
from robokin_ros.moveit.request_context import RequestContext
from robokin_ros.moveit.trajectories import joined
from robokin_ros.planning.cartesian import plan_cartesian
from robokin_ros.planning.constrained import limits_on_path, plan_constrained
from robokin_ros.planning.constraints import Constraints, JointRange, LinkConstraints
from robokin_ros.planning.given_trajectory import Waypoints, stretched
from robokin_ros.planning.limits import motion_limits
from robokin_ros.planning.recheck import curves_of
from robokin_ros.planning.results import Plan
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.state.requested_state import RequestedState

PLANNERS = ("RRTConnect", "PTP", "LIN")
_UNSUPPORTED_PLANNERS = ("CIRC", "POLYLINE")  # Pilz's, whose paths have a shape
_LEAST_SCALE = 0.001
_LONGEST_TIME = 600.0  # s
_SPEED_SAMPLES = 4  # for each piece of a trajectory


class Planned(NamedTuple):
    start: RequestedState
    points: Waypoints
    message: str = ""
    fraction: float = 1.0


def plan_request(request: Any, context: RequestContext) -> Planned:
    """Plan for a MotionPlanRequest, from the context's start. Raises RefusalError.

    Joints outside the node's chain have another controller, so they move before the others.
    """
    joints = context.groups.get(request.group_name).joints
    if request.trajectory_constraints.constraints:
        raise _unsupported("trajectory_constraints are not supported. Use path_constraints.")
    if request.planner_id in _UNSUPPORTED_PLANNERS:
        raise _unsupported(f"{request.planner_id} is not supported. Use compute_cartesian_path.")
    goals = [read_constraints(one, context) for one in request.goal_constraints]
    if not (goals := [goal for goal in goals if any(goal)]):
        raise _unsupported("The request has no goal. Give goal_constraints.")
    path = read_path_constraints(request.path_constraints, context)
    start = _checked_start(context, joints, path)
    goals = [goal for goal in goals if not _unmet_joints(context, goal, joints)] or goals
    if unmet := _unmet_joints(context, goals[0], joints):
        raise _unsupported(f"The group '{request.group_name}' does not move {listing(unmet)}.")
    if request.planner_id == "LIN":
        return _line_to(goals, request, context, joints, path)
    inside = [name for name in joints if name in context.arm.chain.joint_names]
    outside, parts = [name for name in joints if name not in inside], []
    if inside and outside:
        goals = goals[:1]
        if any(name in goals[0].joints for name in outside):
            parts.append(_plan(outside, [Constraints(goals[0].joints)], path, request, context))
    parts.append(_plan(inside or outside, goals, path, request, context))
    return Planned(start, joined(joints, start.given_or_measured(joints), parts))


def plan_cartesian_request(request: Any, context: RequestContext) -> Planned:
    """Plan for a GetCartesianPath request. A part of the path is a success, as in MoveIt."""
    group = context.groups.get(request.group_name)
    if not (name := request.link_name or group.tip):
        message = f"The group '{request.group_name}' has no single tip. Give link_name."
        raise RefusalError(ErrorCode.INVALID_LINK_NAME, message)
    if not request.waypoints:
        raise RefusalError(ErrorCode.FAILURE, "The request has no waypoints. Give at least one.")
    path = read_path_constraints(request.path_constraints, context)
    start = _checked_start(context, group.joints, path)
    with refused_as(ErrorCode.FAILURE):
        poses = context.frame(request.header.frame_id) @ [*map(read_pose, request.waypoints)]
    chain = _chain_to(*context.link(name), group.joints, context)
    plan = _follow(chain, poses, path, request, context, request.avoid_collisions)
    if not plan.trajectory:
        raise _refusal(plan)
    points = joined(group.joints, start.given_or_measured(group.joints), [plan.trajectory])
    return Planned(start, points, "" if plan else plan.message, plan.fraction)


def range_at(context: RequestContext, name: str, bounds: JointRange) -> tuple[JointRange, float]:
    """A joint's range, within half a turn of the start if it is continuous, and the start."""
    (position,), joint = context.positions([name]), context.arm.tree.joints[name]
    return bounds.near(position) if joint.kind == "continuous" else bounds, position


def _unsupported(message: str) -> RefusalError:
    return RefusalError(ErrorCode.INVALID_GOAL_CONSTRAINTS, message)


def _refusal(plan: Plan) -> RefusalError:
    return RefusalError(code_of(outcome_of(plan).ending), plan.message)


def _unmet_joints(context: RequestContext, some: Constraints, moving: Sequence[str]) -> list[str]:
    """The joints that are not `moving`, and whose constraint does not hold at the start."""
    ranges = ((name, bounds) for name, bounds in some.joints.items() if name not in moving)
    return [
        name for name, bounds in ranges if not JointRange.holds(*range_at(context, name, bounds))
    ]


def _checked_start(context: RequestContext, joints: list[str], path: Constraints) -> RequestedState:
    """The start, which keeps its positions while the context's move on."""
    context.positions(joints)
    chain = context.chain(joints)
    q = np.array(context.positions(chain.joint_names))
    if _unmet_joints(context, path, ()) or not LinkConstraints(path, chain, context.positions).hold(
        q
    ):
        raise RefusalError(
            ErrorCode.START_STATE_VIOLATES_PATH_CONSTRAINTS,
            "The start does not meet the path constraints. Move there without them first.",
        )
    return RequestedState(context.arm, dict(context.state.given))


def _keywords(chain: Manipulator, request: Any, context: RequestContext) -> dict[str, Any]:
    """The rate limits. As in MoveIt, a scaling factor that is not from 0 to 1 means 1."""
    keywords = context.maxima(chain)
    for name in ("velocity", "acceleration"):
        scale = getattr(request, f"max_{name}_scaling_factor", 0.0)  # Humble's Cartesian has none
        keywords[f"{name}_scale"] = max(scale, _LEAST_SCALE) if 0 < scale <= 1 else 1.0
    return keywords


def _plan(
    joints: list[str],
    goals: list[Constraints],
    path: Constraints,
    request: Any,
    context: RequestContext,
) -> Trajectory:
    """Plan for these joints, and move the context's start to the end."""
    chain, (margin, timeout, *_) = context.chain(joints), context.defaults
    if request.allowed_planning_time > 0:
        timeout = min(request.allowed_planning_time, _LONGEST_TIME)
    with refused_as(ErrorCode.FAILURE):
        limits = motion_limits(chain, **_keywords(chain, request, context))
        plan = plan_constrained(
            context.groups.subchains,
            chain,
            context.positions,
            goals,
            path,
            context.scene(chain),
            limits,
            margin,
            timeout,
        )
    if not plan.trajectory:
        raise _refusal(plan)
    trajectory = _within_speed(plan.trajectory, chain, request, context)
    context.state.given.update(zip(chain.joint_names, plan.path[-1].tolist(), strict=True))
    return trajectory


def _line_to(
    goals: list[Constraints],
    request: Any,
    context: RequestContext,
    joints: list[str],
    path: Constraints,
) -> Planned:
    """Pilz's LIN: a straight line to a pose, or nothing."""
    ranges, positions, orientations = goals[0]
    links = {one.link for one in positions} | {one.link for one in orientations}
    if ranges or not len(goals) == len(positions) == len(orientations) == len(links) == 1:
        raise _unsupported("LIN needs one goal, with the position and the orientation of one link.")
    tool, target = orientations[0].offset.copy(), orientations[0].target.copy()
    tool[:3, 3], target[:3, 3] = positions[0].offset[:3, 3], positions[0].regions[0].pose[:3, 3]
    plan = _follow(
        _chain_to(links.pop(), tool, joints, context), target, path, request, context, True
    )
    if not (plan and plan.trajectory):
        raise _refusal(plan)
    return Planned(context.state, joined(joints, context.positions(joints), [plan.trajectory]))


def _chain_to(link: str, tool: Any, joints: list[str], context: RequestContext) -> Chain:
    inside = [name for name in joints if name in context.arm.chain.joint_names]
    with refused_as(ErrorCode.INVALID_LINK_NAME):
        chain = context.groups.subchains.to_link(inside or joints, link, tool, context.positions)
    if not chain:
        raise RefusalError(ErrorCode.INVALID_LINK_NAME, f"The group does not move '{link}'.")
    return chain


def _follow(
    chain: Chain,
    poses: Any,
    path: Constraints,
    request: Any,
    context: RequestContext,
    avoids_collisions: bool,
) -> Plan:
    start = np.array(context.positions(chain.joint_names))
    with refused_as(ErrorCode.FAILURE):
        plan = plan_cartesian(
            chain,
            start,
            poses,
            scene=context.scene(chain) if avoids_collisions else None,
            margin=context.defaults.margin,
            **_keywords(chain, request, context),
        )
    if not plan.trajectory:
        return plan
    if any(path):
        curves = curves_of(plan.trajectory)[1]
        limits = motion_limits(chain)
        lower, upper, *_ = limits_on_path(chain, limits, start, path)
        is_outside = (curves < lower) & (lower > limits.lower)
        is_outside |= (curves > upper) & (upper < limits.upper)
        orientation = next(iter(LinkConstraints(path, chain, context.positions).orientations), None)
        validator = MotionValidator(len(start), None, orientation)
        validator.prepare_blending()
        if is_outside.any() or not validator.are_valid(curves):
            message = "The straight lines do not keep the path constraints. Change one of them."
            raise RefusalError(ErrorCode.GOAL_VIOLATES_PATH_CONSTRAINTS, message)
    plan.trajectory = _within_speed(plan.trajectory, chain, request, context)
    return plan


def _within_speed(
    trajectory: Trajectory, chain: Manipulator, request: Any, context: RequestContext
) -> Trajectory:
    """Stretch the time, so that the request's link keeps to its max_cartesian_speed."""
    if not 0 < (limit := getattr(request, "max_cartesian_speed", 0.0)) < math.inf:
        return trajectory
    name = getattr(request, "cartesian_speed_limited_link", "") or getattr(
        request,
        "cartesian_speed_end_effector_link",
        "",  # Humble's name
    )
    name = name or getattr(request, "link_name", "") or context.groups.get(request.group_name).tip
    link = chain.group.kinematics_to(*context.link(name), context.positions)
    knots = curves_of(trajectory)[0]
    times = np.interp(np.arange(0, len(knots), 1 / _SPEED_SAMPLES), np.arange(len(knots)), knots)
    q, velocities, _ = trajectory.sample(np.union1d(times, np.linspace(0, knots[-1], 200)))
    linear = np.einsum("kij,kj->ki", link.jacobian(q, False)[:, :3], velocities)
    factor = max(float(np.linalg.norm(linear, axis=1).max()) / limit, 1.0)
    return Trajectory(trajectory.joint_names, stretched(trajectory.polynomial, factor))
