"""IK along a path of targets, with no jump between two of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from robokin_ros.collision.scene import Scene, world_for
from robokin_ros.ik.preparation import arm_of, checked_targets
from robokin_ros.ik.results import IKPath, IKStatus
from robokin_ros.ik.solve import TOLERANCE, solve_ik
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.ik.solver import Solver
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.ladder_graph import LadderGraph
from robokin_ros.kernel.planning.path_problem import PathProblem
from robokin_ros.kernel.planning.tracker import Tracker
from robokin_ros.model.chain import Chain
from robokin_ros.support.conversions import JointsLike, PoseLike

MAX_JOINT_STEP = 0.5  # rad or m
_Failure = tuple[IKStatus, str]


def solve_ik_path(
    chain: Chain,
    poses: PoseLike,
    seed: JointsLike | None = None,
    goal: str | None = None,
    *,
    position_tolerance: float = TOLERANCE,
    orientation_tolerance: float = TOLERANCE,
    max_joint_step: float = MAX_JOINT_STEP,
    scene: Scene | None = None,
    progress: Callable[[int], object] | None = None,
) -> IKPath:
    """Solve IK for a sequence of poses, so that no joint jumps from one pose to the next.

    The function follows the poses that it is given. It adds none between them, and does not plan
    around obstacles. For an arm that is not redundant, it compares all solutions of all poses, and
    chooses the path with the smallest sum of squared joint steps. For a redundant arm, it solves
    each pose from the previous solution and backtracks when it gets stuck, which can miss a path
    that exists. The same request always gives the same answer.

    Args:
        chain: The arm, from ``robot.chain()``. It has n joints.
        poses: The target poses of the tool in the base frame, shape (N, 4, 4), with translations
            in m, or positions of shape (N, 3). There must be at least one.
        seed: Joint positions, shape (n,), in rad or m. The path starts at the solution nearest to
            them, or fails. The motion from the seed to that solution is not checked. By default,
            the path starts at any solution from which it can be followed.
        goal: ``"pose"``, ``"position"`` or ``"axis"``, as for :func:`solve_ik`.
        position_tolerance: The largest distance from a target that is accepted, in m.
        orientation_tolerance: The largest angle from a target that is accepted, in rad.
        max_joint_step: How far any joint may move from one pose to the next, in rad or m.
        scene: If given, the configurations and the straight lines in joint space between them
            must be collision-free in this scene. A contact less than 0.1 mm deep between two
            poses may be missed.
        progress: A function that is called from time to time with the number of poses reached so
            far. For a short path, it may not be called at all.

    Returns:
        The joint positions for each pose. If the path cannot be followed to its end, the function
        does not raise: ``result.success`` is false, and ``result.q`` has the part that can be.

    Raises:
        RobokinError: An argument has the wrong type, shape or value, a pose is not a rigid
            transform, or the scene was made for another chain.
    """
    arm, world = arm_of(chain), None if scene is None else world_for(chain, scene).snapshot()
    targets, seed = checked_targets(poses), chain.group.ordered(seed, "The seed")
    tolerances = position_tolerance, orientation_tolerance
    solver = Solver(arm, None, goal, tolerances, None, None, "seed", "auto")
    problem = PathProblem(solver, targets, world, max_joint_step)
    diagnosis = _Diagnosis(chain, problem, world, max_joint_step)

    def fail(q: Array, failure: _Failure | None) -> IKPath:
        alone = solve_ik(
            chain,
            targets[len(q)],
            q[-1] if len(q) else seed,
            goal,
            position_tolerance=position_tolerance,
            orientation_tolerance=orientation_tolerance,
            scene=scene,
        )
        status, reason = failure if alone and failure else (alone.status, alone.message)
        if alone and not failure:
            status = IKStatus.NOT_FOUND
            reason = "It has a solution, but no continuous path to it was found."
        where = f"Pose {len(q) + 1} of {problem.count} (index {len(q)})"
        return IKPath(status, f"{where} cannot be followed. {reason}", q)

    start = None
    if seed is not None:
        start = problem.nearest_solution(0, seed, problem.is_redundant)
        if failure := diagnosis.at_start(start):
            return fail(np.empty((0, len(chain.lower))), failure)
    is_redundant = problem.is_redundant or len(chain.lower) > 6
    planner = (Tracker if is_redundant else LadderGraph)(problem, start)
    while planner.advance():
        if progress:
            progress(planner.reached)
    if len(q := planner.configurations()) < problem.count:
        return fail(q, diagnosis.after(q) if len(q) else None)
    return IKPath(IKStatus.SUCCESS, "Solved.", q)


class _Diagnosis:
    """Explains why a path cannot continue to a pose that the arm can reach."""

    def __init__(
        self, chain: Chain, problem: PathProblem, world: World | None, step: float
    ) -> None:
        self._chain, self._problem, self._world, self._step = chain, problem, world, step

    def at_start(self, q: Array | None) -> _Failure | None:
        """Check the solution nearest the seed, which is None if none was found."""
        advice = "Give another seed, or none."
        if q is None:
            return IKStatus.TOO_FAR_FROM_SEED, f"No solution was found near the seed. {advice}"
        return self._violation(q, q, "In the solution nearest the seed", advice)

    def after(self, followed: Array) -> _Failure | None:
        """Explain why the next pose cannot follow these configurations (k, n), if possible."""
        last, advice = followed[-1], "Move the path, or start it elsewhere."
        if (q := self._problem.nearest_solution(len(followed), last, False)) is None:
            return IKStatus.JUMP, f"No solution was found near the previous one. {advice}"
        if (steps := np.abs(q - last)).max() > self._step:
            return IKStatus.JUMP, (
                f"{self._joint(int(steps.argmax()), 'would jump by', steps.max())}, and "
                f"max_joint_step is {self._step:g}. Add poses in between. If the jump remains, "
                "move the path."
            )
        return self._violation(last, q, "In the motion to this pose", advice)

    def _violation(self, start: Array, q: Array, where: str, advice: str) -> _Failure | None:
        """The joint limit that q exceeds, or else the contact on the segment to it, or None."""
        inside = np.clip(q, self._chain.lower, self._chain.upper)
        if (excess := np.abs(q - inside)).max() > 1e-9:
            joint = self._joint(
                int(excess.argmax()), "passes its limit of", inside[excess.argmax()]
            )
            return IKStatus.JOINT_LIMITS, f"{where}, {joint}. {advice}"
        if self._world and (contact := self._problem.first_contact(start, q)) is not None:
            first, second = self._world.nearest(contact)[1:3]
            return IKStatus.COLLISION, f"{where}, '{first}' touches '{second}'. {advice}"
        return None

    def _joint(self, index: int, event: str, value: float) -> str:
        unit = "m" if self._chain.group.is_prismatic[index] else "rad"
        return f"{self._chain.joint_names[index]} {event} {value:.3g} {unit}"
