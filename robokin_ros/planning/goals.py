"""The configurations at which a motion may end."""

import math
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robokin_ros.collision.scene import Scene
from robokin_ros.ik.results import IKResult, IKSolutions, IKStatus
from robokin_ros.ik.several_tips import GroupProblem
from robokin_ros.ik.solve import TOLERANCE, solve_ik_all
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.orientation import TiltConstraint
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.planning.limits import MotionLimits
from robokin_ros.planning.results import Failure, PlanStatus
from robokin_ros.planning.validation import ROUNDING, contact_at, limit_violation

Mask = NDArray[np.bool_]
_GOAL_TILTS = 0.001, 0.8, 1.0  # fractions of max_tilt; the first that IK can reach is used
_GROUP_GOALS = 8  # of the countless solutions
_IK_FAILURES = {
    IKStatus.COLLISION: PlanStatus.GOAL_IN_COLLISION,
    IKStatus.JOINT_LIMITS: PlanStatus.GOAL_OUTSIDE_LIMITS,
}


def joint_goal(
    chain: Manipulator, limits: MotionLimits, world: World | None, start: Array, q: Array
) -> Array | Failure:
    """The goal (1, n), with each continuous joint within half a turn of the start."""
    if (continuous := continuous_joints(chain, limits)).any():
        q = q - continuous * (math.tau * np.round((q - start) / math.tau))
    if excess := limit_violation(chain, limits.lower, limits.upper, q):
        return Failure(
            PlanStatus.GOAL_OUTSIDE_LIMITS, f"At the goal, {excess}. Give a goal inside the limits."
        )
    if contact := contact_at(world, q):
        return Failure(
            PlanStatus.GOAL_IN_COLLISION,
            f"At the goal, {contact}. Move the goal, or allow contact between the two.",
        )
    return q[None]


def pose_goals(
    chain: Manipulator,
    limits: MotionLimits,
    scene: Scene | None,
    start: Array,
    pose: Any,
    goal: str | None,
    max_tilt: float | None,
) -> Array | Failure:
    """The collision-free IK solutions (k, n) of a pose, or of a group's poses."""
    if isinstance(chain, Chain):
        found, solutions = _chain_solutions(chain, scene, start, pose, goal, max_tilt)
    else:
        found, solutions = _group_solutions(chain, limits, scene, start, pose, goal)
    if not found:
        status = _IK_FAILURES.get(found.status, PlanStatus.NO_IK_SOLUTION)
        return Failure(status, f"The goal pose has no solution. {found.message}")
    if not (is_inside := _is_inside(limits, solutions)).any():  # IK ignores the soft limits
        excess = limit_violation(chain, limits.lower, limits.upper, solutions[0])
        return Failure(
            PlanStatus.GOAL_OUTSIDE_LIMITS,
            f"Each solution of the goal pose passes a limit: in the first, {excess}. "
            "Move the goal.",
        )
    return solutions[is_inside]


def within_tilt(goals: Array, tilt: TiltConstraint, max_tilt: float) -> Array | Failure:
    """Those of the goals (k, n) at which the tool is not tilted too far."""
    tilts = np.array([tilt.tilt_at(q) for q in goals])
    if tilts.min() <= max_tilt:
        return goals[tilts <= max_tilt]
    return Failure(
        PlanStatus.GOAL_TILTED,
        f"At the goal, the tool's z axis is {tilts.min():.3g} rad from its direction at the start, "
        f"and max_tilt is {max_tilt:.3g}. Change the goal's orientation, or raise max_tilt.",
    )


def other_windings(limits: MotionLimits, start: Array, goals: Array, may_wind: Mask) -> Array:
    """Each goal (k, n) again for each joint that `may_wind` (n,), which goes the long way round."""
    turns = np.where(goals < start, math.tau, -math.tau)[:, None] * np.eye(len(start))[may_wind]
    wound = (goals[:, None] + turns).reshape(-1, len(start))
    return wound[_is_inside(limits, wound)]


def periodic_joints(chain: Manipulator) -> Mask:
    """Whether a full turn of each joint (n,) gives the same pose."""
    return np.asarray(chain.group.bounds[2] > 0)


def continuous_joints(chain: Manipulator, limits: MotionLimits) -> Mask:
    """Whether each joint (n,) is periodic and has no limits."""
    return periodic_joints(chain) & np.isinf(limits.upper - limits.lower)


def _chain_solutions(
    chain: Chain,
    scene: Scene | None,
    start: Array,
    pose: ArrayLike,
    goal: str | None,
    max_tilt: float | None,
) -> tuple[IKSolutions | IKResult, Array]:
    """With `max_tilt`, a goal that leaves the orientation open is first solved near the start's."""
    found = solve_ik_all(chain, pose, start, goal, scene=scene)
    if max_tilt and found and (np.ndim(pose) == 1 or (goal or chain.default_goal) == "position"):
        upright = chain.fk(start)
        upright[:3, 3] = chain.fk(found.q[0])[:3, 3]
        for fraction in _GOAL_TILTS:
            angle = fraction * max_tilt
            near = solve_ik_all(
                chain, upright, start, "axis", orientation_tolerance=angle, scene=scene
            )
            if near:
                return found, np.vstack([near.q, found.q])
    return found, found.q


def _group_solutions(
    group: Manipulator,
    limits: MotionLimits,
    scene: Scene | None,
    start: Array,
    poses: object,
    goal: str | None,
) -> tuple[IKResult, Array]:
    """Solutions outside the soft limits are returned only if no others are found."""
    is_narrowed = (limits.lower > group.lower).any() or (limits.upper < group.upper).any()
    for ends in [(limits.lower, limits.upper)] + [None] * bool(is_narrowed):
        problem = GroupProblem(group, poses, start, goal, scene, (TOLERANCE,) * 2, limits=ends)
        if (found := problem.result()).q is not None:
            return found, np.array([found.q, *islice(problem.solutions(), _GROUP_GOALS - 1)])
    return found, start[:0]


def _is_inside(limits: MotionLimits, rows: Array) -> Mask:
    excess = np.maximum(limits.lower - rows, rows - limits.upper)
    return np.asarray(excess.max(axis=1, initial=0) <= ROUNDING[0])
