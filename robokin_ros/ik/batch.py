"""IK for many targets, on all cores."""

from __future__ import annotations

import numpy as np

from robokin_ros.collision.scene import Scene, world_for
from robokin_ros.ik.preparation import arm_of, checked_targets
from robokin_ros.ik.results import STATUSES, IKBatch, IKStatus
from robokin_ros.ik.solve import TOLERANCE
from robokin_ros.kernel.ik.solver import Solver
from robokin_ros.model.chain import Chain
from robokin_ros.support.checks import shaped
from robokin_ros.support.conversions import JointsLike, PoseLike
from robokin_ros.support.parallel import in_chunks


def solve_ik_batch(
    chain: Chain,
    poses: PoseLike,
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
) -> IKBatch:
    """Solve IK for many independent targets, on all the cores that the process may use.

    Each row of the result equals what :func:`solve_ik` returns for that target. For targets that
    the tool must pass one after another, use :func:`solve_ik_path`.

    Args:
        chain: The arm, from ``robot.chain()``. It has n joints.
        poses: The target poses of the tool in the base frame, shape (N, 4, 4), with translations
            in m, or positions of shape (N, 3).
        seed: The joint positions to stay near, in rad or m: shape (n,) for all targets, or (N, n)
            for one seed each. The default is the middle of each joint's range.
        goal: ``"pose"``, ``"position"`` or ``"axis"``, as for :func:`solve_ik`.
        position_tolerance: The largest distance from a target that is accepted, in m.
        orientation_tolerance: The largest angle from a target that is accepted, in rad.
        max_joint_distance: How far any joint may be from its seed, in rad or m. By default there
            is no limit.
        timeout: The longest time for the numerical search of each target, in s.
        prefer: ``"seed"``, ``"manipulability"`` or ``"limits"``, as for :func:`solve_ik`.
        method: ``"auto"``, ``"damped"``, ``"newton"`` or ``"transpose"``, as for :func:`solve_ik`.
        scene: If given, only configurations that are collision-free in this scene are solutions.

    Returns:
        The solution and the status of each target. A target without a solution does not raise:
        check ``batch.success``.

    Raises:
        RobokinError: An argument is invalid, as for :func:`solve_ik`. If a pose is not a rigid
            transform, the message gives its index.
    """
    arm = arm_of(chain)
    world = None if scene is None else world_for(chain, scene).snapshot()
    targets = checked_targets(poses)
    count, n = len(targets), len(chain.lower)
    seed = chain.group.ordered(seed, "The seed")
    starts = arm.midpoint if seed is None else shaped(seed, "The seed", (n,), (count, n))
    seeds = np.broadcast_to(starts, (count, n))
    tolerances = position_tolerance, orientation_tolerance
    outcomes = np.empty(count, int)
    position_error, orientation_error, q = np.empty(count), np.empty(count), np.empty((count, n))

    def solve_chunk(rows: slice) -> None:
        solver = Solver(arm, world, goal, tolerances, max_joint_distance, timeout, prefer, method)
        table = solver.solve_batch(targets[rows], seeds[rows], rows.start)
        outcomes[rows], position_error[rows], orientation_error[rows] = table[:, :3].T
        q[rows] = table[:, 3:]

    in_chunks(count, solve_chunk)
    success = outcomes == STATUSES.index(IKStatus.SUCCESS)
    status = np.array(STATUSES, object)[outcomes].tolist()
    return IKBatch(success, status, position_error, orientation_error, q)
