"""The public IK functions."""

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.ik.problem import Problem
from robokin_ros.ik.results import IKResult, IKSolutions, IKStatus
from robokin_ros.model.chain import Chain

TOLERANCE = 1e-5  # m and rad
_MOST_SOLUTIONS = 32  # a 6R arm has at most 16; a redundant one has no end of them
_SAME_BRANCH = 0.01  # rad or m, on every joint


def solve_ik(
    chain: Chain,
    pose: ArrayLike,
    seed: ArrayLike | None = None,
    goal: str | None = None,
    *,
    position_tolerance: float = TOLERANCE,
    orientation_tolerance: float = TOLERANCE,
    max_joint_distance: float | None = None,
    timeout: float | None = None,
) -> IKResult:
    """Joint positions inside the limits that put the tool at `pose`, (4, 4) in the base frame.

    The seed (n,), mid-range by default, is tried first, then a fixed sequence of restarts.
    `goal` is "pose", "position" or "axis" (position and z direction), and defaults to the
    robot's; a bare position (3,) may stand for the pose. Tolerances are in m and rad. No joint
    ends more than `max_joint_distance` (rad or m) from the seed. `timeout` (s) can only cut the
    search short.
    """
    problem = Problem(
        chain,
        pose,
        seed,
        goal,
        position_tolerance,
        orientation_tolerance,
        max_joint_distance,
        timeout,
    )
    q = problem.next_solution()
    if q is None:
        return IKResult(*problem.failure(), None)
    search = problem.search
    return IKResult(IKStatus.SUCCESS, "Solved.", search.position_error, search.orientation_error, q)


def solve_ik_all(
    chain: Chain,
    pose: ArrayLike,
    seed: ArrayLike | None = None,
    goal: str | None = None,
    *,
    position_tolerance: float = TOLERANCE,
    orientation_tolerance: float = TOLERANCE,
    max_joint_distance: float | None = None,
    timeout: float | None = None,
) -> IKSolutions:
    """As `solve_ik`, for every distinct solution that the restarts find, nearest the seed first.

    Each is the whole-turn copy nearest the seed. A search proves nothing, so `complete` is false.
    """
    problem = Problem(
        chain,
        pose,
        seed,
        goal,
        position_tolerance,
        orientation_tolerance,
        max_joint_distance,
        timeout,
    )
    turn = 2 * np.pi * chain._geometry.bounds[2]
    found = np.empty((0, len(turn)))
    while len(found) < _MOST_SOLUTIONS and (q := problem.next_solution(polish=True)) is not None:
        gaps = found - q
        gaps -= turn * np.round(gaps / (2 * np.pi))
        if (np.abs(gaps).max(axis=1) > _SAME_BRANCH).all():
            found = np.vstack([found, q])
    if not len(found):
        return IKSolutions(*problem.failure(), found, False)

    found = found[np.argsort(np.linalg.norm(found - problem.seed, axis=1), kind="stable")]
    message = f"Found {len(found)} by search, which may miss some."
    if len(found) == _MOST_SOLUTIONS:
        message = f"The arm is redundant for this target; here are {len(found)} of its solutions."
    elif problem.timed_out:
        message = f"Found {len(found)} before the timeout."
    return IKSolutions(IKStatus.SUCCESS, message, *problem.errors_at(found[0]), found, False)
