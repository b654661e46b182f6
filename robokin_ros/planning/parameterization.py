"""Turns a path of straight segments in joint space into a trajectory."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.collision.scene import Scene, checked_gap
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array, finite_array
from robokin_ros.kernel.planning.blending import Blender
from robokin_ros.kernel.planning.polynomial import PiecewisePolynomial
from robokin_ros.kernel.planning.validator import MotionValidator
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.planning import validation
from robokin_ros.planning.limits import MotionLimits, motion_limits
from robokin_ros.planning.timing import Filtered, at_rest, fastest_motion, has_jerk_limit
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.support.conversions import JointsLike

_SHORT_RAMP = 0.01  # s to full acceleration; with such ramps, blends always beat stops


def time_parameterize(
    chain: Manipulator,
    path: JointsLike,
    *,
    scene: Scene | None = None,
    max_deviation: float = 0.02,
    margin: float | None = None,
    max_joint_velocity: ArrayLike | None = None,
    max_joint_acceleration: ArrayLike | None = None,
    max_joint_jerk: ArrayLike | None = None,
    velocity_scale: float | None = None,
    acceleration_scale: float | None = None,
) -> Trajectory:
    """Find the fastest motion along a path in joint space, from rest to rest.

    The path is made of straight lines between its waypoints. Its corners are rounded, so that the
    arm need not stop there. Where the path reverses, the arm stops exactly at the waypoint. The
    limits hold at every instant.

    Args:
        chain: The arm, from ``robot.chain()`` or ``robot.group()``. It has n joints.
        path: The waypoints, shape (k, n), in rad or m. There must be at least one, and they may
            repeat. The first may be a little outside a joint limit.
        scene: If given, the path is checked in it, and so is each rounded corner. The path may
            start in contact.
        max_deviation: How far the motion may be from the path, as a Euclidean distance in joint
            space, in rad or m. With 0, the arm stops at each corner.
        margin: As for :func:`plan_motion`. Where the path itself does not keep the margin, its
            rounded corners keep less too.
        max_joint_velocity: As for :func:`plan_motion`.
        max_joint_acceleration: As for :func:`plan_motion`.
        max_joint_jerk: As for :func:`plan_motion`.
        velocity_scale: As for :func:`plan_motion`.
        acceleration_scale: As for :func:`plan_motion`.

    Returns:
        The trajectory. For a path of no length, its duration is 0.

    Raises:
        RobokinError: If an argument is invalid, a waypoint is outside the joint limits, or the path
            collides in the scene.
    """
    maxima = max_joint_velocity, max_joint_acceleration, max_joint_jerk
    limits = motion_limits(chain, *maxima, velocity_scale, acceleration_scale)
    waypoints = _checked_path(chain, limits, path)
    max_deviation = checked_gap(max_deviation, "max_deviation")
    with validation.validator_for(chain, scene, margin) as (validator, world):
        moves = world and not np.array_equal(waypoints[0], waypoints[-1])
        if moves and (contact := validation.contact_at(world, waypoints[-1])):
            raise RobokinError(f"At the last waypoint, {contact}. Change the path or the scene.")
        validator.prepare_given_path(waypoints[[0, -1]])
        blender = Blender(waypoints, validator)
        if indices := blender.find_collision():
            raise RobokinError(
                f"The path collides between the waypoints with the indices {indices[0]} and "
                f"{indices[1]}: {validation.last_violation(validator)}. plan_motion finds a path "
                "around obstacles."
            )
        motion = blended_motion(blender, validator, limits, waypoints[0], max_deviation)
    return Trajectory(chain.joint_names, motion)


def blended_motion(
    blender: Blender,
    validator: MotionValidator,
    limits: MotionLimits,
    start: Array,
    max_deviation: float,
) -> PiecewisePolynomial:
    """The fastest valid motion within `max_deviation` of the blender's path, which has `start`."""
    is_filtered = has_jerk_limit(limits)
    allowed = max_deviation / 2 if is_filtered else max_deviation  # half is left for the filter

    def is_acceptable(filtered: Filtered) -> bool:
        if filtered.deviation > allowed:
            q, nearest = filtered.nearest_points()
            if np.linalg.norm(q - nearest, axis=1).max() > allowed:
                return False
        return validator.is_unconstrained or validator.are_valid(filtered.curves())

    if not len(curves := blender.blend(allowed)):
        return at_rest(start)
    blender.keep_least_margins()
    motion = fastest_motion(curves, limits, is_acceptable)
    if is_filtered and len(curves) > 1 and (limits.acceleration / limits.jerk).max() > _SHORT_RAMP:
        stopping = fastest_motion(blender.blend(0), limits, is_acceptable)
        return stopping if stopping.duration < motion.duration else motion
    return motion


def _checked_path(chain: Manipulator, limits: MotionLimits, path: JointsLike) -> Array:
    path = chain.group.ordered(path, "The path")
    waypoints, n = finite_array(path, "The path"), len(chain.joint_names)
    if waypoints.shape[1:] != (n,) or not len(waypoints):
        raise RobokinError(
            f"The path must have shape (k, {n}), with at least one waypoint, not {waypoints.shape}."
        )
    validation.require_plausible(waypoints, "The path")
    if failure := validation.start_outside_limits(chain, waypoints[0]):
        raise RobokinError(failure.message)
    # No waypoint may be farther outside a limit than the start.
    lower, upper = np.minimum(limits.lower, waypoints[0]), np.maximum(limits.upper, waypoints[0])
    excess = np.maximum(lower - waypoints, waypoints - upper).max(axis=1)
    if excess.max() > validation.ROUNDING[0]:
        i = int(excess.argmax())
        violation = validation.limit_violation(chain, lower, upper, waypoints[i])
        raise RobokinError(f"At the waypoint with the index {i}, {violation}. Change the path.")
    return waypoints
