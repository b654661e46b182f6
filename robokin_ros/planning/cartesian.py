"""Plans a motion of the tool along straight lines."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.collision.scene import Scene, checked_gap
from robokin_ros.errors import RobokinError
from robokin_ros.ik.preparation import arm_of
from robokin_ros.ik.solve import TOLERANCE
from robokin_ros.kernel.ik.solver import Solver
from robokin_ros.kernel.numerics.arrays import Array, positive
from robokin_ros.kernel.planning.polynomial import PiecewisePolynomial
from robokin_ros.kernel.planning.tool_path import ToolPath
from robokin_ros.kernel.planning.validator import MotionValidator
from robokin_ros.model.chain import Chain
from robokin_ros.planning import validation
from robokin_ros.planning.following import JointPath, PathFollower
from robokin_ros.planning.limits import MotionLimits, motion_limits
from robokin_ros.planning.results import Plan, PlanStatus, Slowdown
from robokin_ros.planning.slowdowns import find_slowdowns
from robokin_ros.planning.timing import Filtered, at_rest, fastest_motion
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.support.checks import numbers
from robokin_ros.support.conversions import JointsLike, PoseLike

# Of the 0.1 mm that the tool may stray, this is left by the kernel's tool_path and continuation.
_FILTER_ERROR = 2.5e-5  # m
_SPEEDS = 1e-6, 20.0  # m/s or rad/s


def plan_cartesian(
    chain: Chain,
    q_start: JointsLike,
    poses: PoseLike,
    *,
    goal: str | None = None,
    scene: Scene | None = None,
    speed: float | None = None,
    max_angular_speed: float | None = None,
    blend_radius: float = 0.0,
    margin: float | None = None,
    max_joint_velocity: ArrayLike | None = None,
    max_joint_acceleration: ArrayLike | None = None,
    max_joint_jerk: ArrayLike | None = None,
    velocity_scale: float | None = None,
    acceleration_scale: float | None = None,
) -> Plan:
    """Plan a motion of the tool along straight lines, from its pose at the start through poses.

    The tool stays within 0.1 mm and 1 mrad of the lines at every instant. On each line, it rotates
    about one axis in proportion to the distance. It stops at a corner of more than 60 degrees,
    unless you give a ``blend_radius``. A redundant arm moves its joints as little as it can, and
    tries other null-space motions if that ends at a limit or an obstacle.

    Args:
        chain: The arm, from ``robot.chain()``. It has n joints.
        q_start: The joint positions at the start, shape (n,), in rad or m. They may be in contact,
            inside a margin or a little outside a joint limit, as for :func:`plan_motion`.
        poses: The poses of the tool in the base frame, shape (N, 4, 4), or positions of shape
            (N, 3), in m. One pose or one position may be given alone.
        goal: What the tool must match, as for :func:`solve_ik`. With ``"axis"``, the tool may spin
            about its z axis. With ``"position"``, its whole orientation may change.
        scene: If given, the whole motion is checked in it. The path is not changed to avoid
            an obstacle.
        speed: The tool's speed, in m/s. It is held within 2%, except beside a stop and where a
            joint's limit forces less. By default, the tool moves as fast as the joints allow.
        max_angular_speed: A limit for the rotation that the poses ask for, in rad/s. Without it,
            the tool rotates in place as fast as the joints allow, whatever the ``speed``.
        blend_radius: How far before each corner the tool may leave its line to round the corner,
            in m. A blend takes at most half of a line.
        margin: As for :func:`plan_motion`.
        max_joint_velocity: As for :func:`plan_motion`.
        max_joint_acceleration: As for :func:`plan_motion`.
        max_joint_jerk: As for :func:`plan_motion`.
        velocity_scale: As for :func:`plan_motion`.
        acceleration_scale: As for :func:`plan_motion`.

    Returns:
        The plan. If the path cannot be followed to its end, the function does not raise:
        ``plan.success`` is false, the trajectory covers the part that can be followed, and the
        message says where and why it ends.

    Raises:
        RobokinError: If an argument has the wrong type, shape or value, a pose is not a rigid
            transform, or the scene was made for another chain.
    """
    maxima = max_joint_velocity, max_joint_acceleration, max_joint_jerk
    limits = motion_limits(chain, *maxima, velocity_scale, acceleration_scale)
    start = validation.checked_configuration(chain, q_start, "q_start")
    linear = _checked_speed(speed, "speed", "m/s")
    angular = _checked_speed(max_angular_speed, "max_angular_speed", "rad/s")
    solver = Solver(arm_of(chain), None, goal, (TOLERANCE, TOLERANCE), None, None, "seed", "auto")
    path = ToolPath(solver, start, _checked_poses(poses), checked_gap(blend_radius, "blend_radius"))
    with validation.validator_for(chain, scene, margin) as (validator, world):
        if failure := validation.start_outside_limits(chain, start):
            return validation.failed(failure, chain)
        follower = PathFollower(chain, limits, start, path, solver.goal, (linear, angular))
        followed = follower.run(validator, world, scene)
        motion = _timed(followed, path, validator, limits)
    slowdowns = () if speed is None else find_slowdowns(chain, limits, motion, linear, angular)
    waypoints = np.concatenate([start[None], followed.curves[:, 3]])
    trajectory = Trajectory(chain.joint_names, motion)
    if not followed.failure:
        return Plan(PlanStatus.SUCCESS, _planned(slowdowns), waypoints, trajectory, 1.0, slowdowns)
    message = f"{_where(chain, path, followed)} {followed.failure.message}"
    fraction = followed.distance / path.length
    return Plan(followed.failure.status, message, waypoints, trajectory, fraction, slowdowns)


def _checked_speed(value: float | None, name: str, unit: str) -> float:
    if value is None:
        return math.inf
    if not _SPEEDS[0] <= (speed := positive(value, name)) <= _SPEEDS[1]:
        raise RobokinError(
            f"{name} must be from {_SPEEDS[0]:g} to {_SPEEDS[1]:g}, not {speed:g}. "
            f"Give it in {unit}."
        )
    return speed


def _checked_poses(poses: PoseLike) -> Array:
    targets = numbers(poses, "The poses")
    targets = targets[None] if targets.shape in ((4, 4), (3,)) else targets
    if targets.size and targets.shape[1:] not in ((4, 4), (3,)):
        raise RobokinError(f"The poses must have shape (N, 4, 4) or (N, 3), not {targets.shape}.")
    return targets


def _timed(
    followed: JointPath, path: ToolPath, validator: MotionValidator, limits: MotionLimits
) -> PiecewisePolynomial:
    def is_acceptable(filtered: Filtered) -> bool:
        return path.largest_error(*filtered.nearest_points()) <= _FILTER_ERROR and (
            validator.is_unconstrained or validator.are_valid(filtered.curves())
        )

    if not len(followed.curves):
        return at_rest(followed.end)
    return fastest_motion(followed.curves, limits, is_acceptable, followed.max_rates)


def _planned(slowdowns: tuple[Slowdown, ...]) -> str:
    if not slowdowns:
        return "Planned."
    start, end, speed, joint = min(slowdowns, key=lambda slowdown: slowdown.speed)
    others = f" plan.slowdowns lists all {len(slowdowns)} slow parts." * (len(slowdowns) > 1)
    return (
        f"Planned. From {start:.3f} m to {end:.3f} m along the path, the limits of {joint} slow "
        f"the tool down to {speed:.3g} m/s.{others}"
    )


def _where(chain: Chain, path: ToolPath, followed: JointPath) -> str:
    ends = path.pose_distances
    index = min(int(np.searchsorted(ends, followed.distance, "right")), len(ends) - 1)
    x, y, z = chain.fk(followed.end)[:3, 3].round(4) + 0.0
    percent = math.floor(1000 * followed.distance / path.length) / 10
    return (
        f"The path ends after {percent:g}% of its length, on the line to pose {index + 1} of "
        f"{len(ends)} (index {index}), with the tool at ({x:g}, {y:g}, {z:g})."
    )
