"""IK for one target."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy import ndarray

from robokin_ros.collision.scene import Scene, world_for
from robokin_ros.errors import RobokinError
from robokin_ros.ik import explanations
from robokin_ros.ik.preparation import arm_of
from robokin_ros.ik.results import IKResult, IKSolutions, IKStatus
from robokin_ros.ik.several_tips import GroupProblem
from robokin_ros.kernel.ik.search import METHODS
from robokin_ros.kernel.ik.solutions import PREFERENCES
from robokin_ros.kernel.ik.solver import Solver
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator, require_manipulator
from robokin_ros.support.conversions import JointsLike, PoseLike, as_numbers

__all__ = ["METHODS", "PREFERENCES", "TOLERANCE", "solve_ik", "solve_ik_all"]

TOLERANCE = 1e-5  # m and rad
_SUCCESS = IKStatus.SUCCESS  # looking up an enum member is slow compared with a solve


def solve_ik(
    chain: Manipulator,
    pose: PoseLike | Mapping[str, PoseLike],
    seed: JointsLike | None = None,
    goal: str | None = None,
    *,
    position_tolerance: float = TOLERANCE,
    orientation_tolerance: float = TOLERANCE,
    max_joint_distance: float | None = None,
    timeout: float | None = None,
    prefer: str = "seed",
    method: str = "auto",
    scene: Scene | None = None,
) -> IKResult:
    """Find joint positions that put the tool (the end effector) at a pose.

    The solution is inside the joint limits, and has been checked by forward kinematics. If the arm
    has a closed form for the goal, it is by default the solution nearest the seed. Otherwise a
    numerical search starts at the seed and then restarts from a fixed sequence of configurations,
    so the solution may be far from the seed. The same request always gives the same answer, unless
    its timeout expires. Several threads may call this function at once.

    For a group, ``pose`` has a target for each tip, or is a dict by the tips' names. A tip that is
    left out keeps its own joints at the seed, and moves with the shared ones. The errors in the
    result are the largest of any tip. A group is always solved by the numerical search, so
    ``prefer`` and ``method`` must keep their defaults.

    Args:
        chain: The arm, from ``robot.chain()`` or ``robot.group()``. It has n joints.
        pose: The target pose of the tool in the base frame, shape (4, 4), with its translation in
            m. A position of shape (3,) may be given instead. A rotation that was rounded to three
            or more decimals is replaced by the nearest true rotation.
        seed: The joint positions to stay near, shape (n,), in rad or m. They may be outside the
            limits. The default is the middle of each joint's range.
        goal: What the tool must match: ``"pose"``, ``"position"``, or ``"axis"``, which is the
            position and the direction of the z axis. The default is ``chain.default_goal``, or
            ``"position"`` if only a position is given.
        position_tolerance: The largest distance from the target that is accepted, in m.
        orientation_tolerance: The largest angle from the target that is accepted, in rad.
        max_joint_distance: How far any joint may be from the seed, in rad or m. By default there
            is no limit.
        timeout: The longest time for the numerical search, in s. The search also ends after a
            fixed number of restarts, so a long timeout does not find more solutions.
        prefer: Which solution to choose: ``"seed"`` for the nearest to the seed,
            ``"manipulability"`` for the highest manipulability, or ``"limits"`` for the farthest
            from the joint limits. The last two compare all that :func:`solve_ik_all` finds, and
            take as long.
        method: ``"auto"`` uses a closed form or algebraic elimination where the arm allows it,
            and otherwise damped least squares. ``"damped"`` (damped least squares), ``"newton"``
            (Newton-Raphson) and ``"transpose"`` (Jacobian transpose) use only that iteration.
        scene: If given, only configurations that are collision-free in this scene are solutions.

    Returns:
        The solution, or the reason why there is none. When there is no solution, the function does
        not raise: check ``result.success``.

    Raises:
        RobokinError: An argument has the wrong type, shape or value, ``pose`` is not a rigid
            transform, or the scene was made for another chain.
    """
    tolerances = position_tolerance, orientation_tolerance
    if not isinstance(chain, Chain):
        require_manipulator(chain, "IK")
        if prefer != "seed" or method not in ("auto", "damped"):
            raise RobokinError("A group has no other prefer or method. Leave those out.")
        limits = max_joint_distance, timeout
        return GroupProblem(chain, pose, seed, goal, scene, tolerances, *limits).result()
    arm, scene_world = arm_of(chain), None if scene is None else world_for(chain, scene)
    world = None if scene_world is None else scene_world.snapshot()
    solver = Solver(arm, world, goal, tolerances, max_joint_distance, timeout, prefer, method)
    if type(pose) is not ndarray or not (seed is None or type(seed) is ndarray):
        pose, seed = _as_arrays(chain, pose, seed)
    q = solver.solve(pose, seed, False)
    if q is None:
        return IKResult(*explanations.failure(solver, chain, world, scene_world), None)
    return IKResult(_SUCCESS, "Solved.", solver.position_error, solver.orientation_error, q)


def solve_ik_all(
    chain: Chain,
    pose: PoseLike,
    seed: JointsLike | None = None,
    goal: str | None = None,
    *,
    position_tolerance: float = TOLERANCE,
    orientation_tolerance: float = TOLERANCE,
    max_joint_distance: float | None = None,
    timeout: float | None = None,
    prefer: str = "seed",
    method: str = "auto",
    scene: Scene | None = None,
) -> IKSolutions:
    """Find all the configurations that put the tool (the end effector) at a pose.

    Each branch, such as elbow up or elbow down, is listed once. If a joint can reach the same angle
    with different numbers of full turns, the value nearest the seed is used.

    ``result.complete`` is true if a closed form or algebraic elimination shows that no solution is
    missing. Otherwise, as for a redundant arm, the list may lack some. It holds at most 32.

    Args:
        chain: The arm, from ``robot.chain()``. It has n joints.
        pose: The target pose of the tool in the base frame, shape (4, 4), with its translation in
            m, or a position of shape (3,).
        seed: The joint positions to stay near, shape (n,), in rad or m. The default is the middle
            of each joint's range. A joint that is unconstrained at a singularity takes its value
            from the seed, if the limits allow that.
        goal: ``"pose"``, ``"position"`` or ``"axis"``, as for :func:`solve_ik`.
        position_tolerance: The largest distance from the target that is accepted, in m.
        orientation_tolerance: The largest angle from the target that is accepted, in rad.
        max_joint_distance: How far any joint may be from the seed, in rad or m. By default there
            is no limit.
        timeout: The longest time for the numerical search, in s. The solutions that were found
            until then are returned.
        prefer: How to sort the solutions: ``"seed"``, ``"manipulability"`` or ``"limits"``, as for
            :func:`solve_ik`. The distance from the seed breaks ties.
        method: ``"auto"``, ``"damped"``, ``"newton"`` or ``"transpose"``, as for :func:`solve_ik`.
            Only ``"auto"`` can give a complete list.
        scene: If given, only configurations that are collision-free in this scene are solutions.

    Returns:
        The solutions, with the preferred one first, or the reason why there is none.

    Raises:
        RobokinError: An argument is invalid, as for :func:`solve_ik`.
    """
    tolerances = position_tolerance, orientation_tolerance
    arm, scene_world = arm_of(chain), None if scene is None else world_for(chain, scene)
    world = None if scene_world is None else scene_world.snapshot()
    solver = Solver(arm, world, goal, tolerances, max_joint_distance, timeout, prefer, method)
    if type(pose) is not ndarray or not (seed is None or type(seed) is ndarray):
        pose, seed = _as_arrays(chain, pose, seed)
    q = solver.solve(pose, seed, True)
    complete = solver.complete
    if not len(q):
        return IKSolutions(*explanations.failure(solver, chain, world, scene_world), q, complete)
    if complete:
        message = (
            "Found every solution." if scene is None else "Found every collision-free solution."
        )
    else:
        message = explanations.incomplete(solver, len(q))
    return IKSolutions(
        _SUCCESS, message, solver.position_error, solver.orientation_error, q, complete
    )


def _as_arrays(chain: Chain, pose: Any, seed: Any) -> tuple[Any, Any]:
    if isinstance(pose, dict):
        raise RobokinError("A chain has one tip, so give its target without a dict.")
    return as_numbers(pose, "The target"), chain.group.ordered(seed, "The seed")
