"""Plans a collision-free motion to a configuration or a pose."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral

from numpy.typing import ArrayLike

from robokin_ros.collision.scene import Scene
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array, positive
from robokin_ros.kernel.planning.orientation import TiltConstraint
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.planning import goals, validation
from robokin_ros.planning.limits import motion_limits
from robokin_ros.planning.results import Failure, Plan
from robokin_ros.planning.search import MotionSearch
from robokin_ros.support.conversions import JointsLike, PoseLike, as_numbers, in_joint_order

TIMEOUT = 2.0  # s
LEAST_TILT = 0.001  # rad; a tighter constraint would need very many waypoints


def plan_motion(
    chain: Manipulator,
    q_start: JointsLike,
    *,
    joints: JointsLike | None = None,
    pose: PoseLike | Mapping[str, PoseLike] | None = None,
    goal: str | None = None,
    scene: Scene | None = None,
    margin: float | None = None,
    max_tilt: float | None = None,
    timeout: float = TIMEOUT,
    random_seed: int = 0,
    max_joint_velocity: ArrayLike | None = None,
    max_joint_acceleration: ArrayLike | None = None,
    max_joint_jerk: ArrayLike | None = None,
    velocity_scale: float | None = None,
    acceleration_scale: float | None = None,
) -> Plan:
    """Plan a collision-free motion from a configuration to a goal, and time it.

    The path is the straight line in joint space if that keeps the margins. Otherwise RRT-Connect
    finds one, which is then shortened. The whole trajectory is checked continuously on the true
    shapes, including its rounded corners. The same request gives the same plan under any load:
    the timeout only decides whether one is found. Several threads may plan at once.

    A start or a goal may be inside a margin, and the start may be in contact or a little outside a
    joint limit. The motion then never goes deeper.

    Args:
        chain: The arm, from ``robot.chain()`` or ``robot.group()``. It has n joints.
        q_start: The joint positions at the start, shape (n,), in rad or m.
        joints: The joint positions to reach, shape (n,). A continuous joint goes the short way, so
            it may end a whole number of turns from this value. Joints that a dict leaves out end
            where they start. Give either this or ``pose``.
        pose: The pose of the tool to reach, shape (4, 4), in the base frame, or a position of
            shape (3,), in m. Of its collision-free solutions, the quickest to reach is chosen.
            One that is inside a margin is used only if no other is found to be reachable. For a
            group, give the tips' targets as for :func:`solve_ik`.
        goal: What the tool must match of ``pose``, as for :func:`solve_ik`.
        scene: The obstacles and the robot's own shapes. Without it, no collisions are checked.
        margin: The distance to keep between the pairs that have no margin of their own, in m. The
            default is 0.01, like the servo's. Links that are always close to each other get less.
        max_tilt: How far the tool's z axis may be from its direction at the start, in rad. It must
            be at least 0.001. By default the tool may tilt freely. It is only for one tip.
        timeout: The longest time for the search, in s. Improving a path that was found is extra.
        random_seed: Another number gives another of the possible paths.
        max_joint_velocity: Lowers the model's velocity limits, and supplies those that it lacks, in
            rad/s or m/s. Give one number, or shape (n,).
        max_joint_acceleration: Likewise, in rad/s² or m/s². The default is that of the servo.
        max_joint_jerk: Likewise, in rad/s³ or m/s³. By default, only the model's limits apply.
        velocity_scale: A factor from 0.001 to 1 for the velocity limits. The default is that
            of the robot's ``joint_limits.yaml``, or else 1.
        acceleration_scale: Likewise, for the acceleration limits.

    Returns:
        The plan, or the reason why there is none. When there is no plan, the function does not
        raise: check ``plan.success``.

    Raises:
        RobokinError: If an argument has the wrong type, shape or value, or the scene was made for
            another chain.
    """
    maxima = max_joint_velocity, max_joint_acceleration, max_joint_jerk
    limits = motion_limits(chain, *maxima, velocity_scale, acceleration_scale)
    start = validation.checked_configuration(chain, q_start, "q_start")
    if (joints is None) == (pose is None):
        raise RobokinError("Give the goal either as joints= or as pose=.")
    if goal is not None and pose is None:
        raise RobokinError("goal= says what to match of a pose. Give pose=, or leave it out.")
    timeout, seed = positive(timeout, "timeout"), _checked_seed(random_seed)
    tilt = None if max_tilt is None else _tilt_constraint(chain, start, max_tilt)
    with validation.validator_for(chain, scene, margin, tilt) as (validator, world):
        search = MotionSearch(chain, limits, validator, start, seed, timeout)
        if joints is not None:
            joints = in_joint_order(joints, chain.joint_names, (), "joints", start)
            target = validation.checked_configuration(chain, joints, "joints")
            ends = goals.joint_goal(chain, limits, world, start, target)
            may_wind = goals.continuous_joints(chain, limits)
        else:
            pose = as_numbers(pose, "The goal pose") if isinstance(chain, Chain) else pose
            ends = goals.pose_goals(chain, limits, scene, start, pose, goal, max_tilt)
            may_wind = goals.periodic_joints(chain)
        if tilt and max_tilt and not isinstance(ends, Failure):
            ends = goals.within_tilt(ends, tilt, max_tilt)
        ends = validation.start_outside_limits(chain, start) or ends
        if isinstance(ends, Failure):
            return validation.failed(ends, chain)
        return search.plan(ends, may_wind, world)


def _checked_seed(seed: object) -> int:
    if type(seed) is int or (isinstance(seed, Integral) and not isinstance(seed, bool)):
        return int(seed) % 2**64
    raise RobokinError(f"random_seed must be a whole number, not {seed!r}.")


def _tilt_constraint(chain: Manipulator, start: Array, max_tilt: float) -> TiltConstraint:
    if not isinstance(chain, Chain):
        raise RobokinError("max_tilt is for a chain, not for a group. Leave it out.")
    if not LEAST_TILT <= (angle := positive(max_tilt, "max_tilt")) <= 3.1416:
        raise RobokinError(
            f"max_tilt must be from {LEAST_TILT} to pi, not {angle:g}. Give it in radians."
        )
    return TiltConstraint(chain.group.kinematics, start, angle)
