"""The messages that explain a solver's outcome to the user."""

from numpy.typing import ArrayLike

from robokin_ros.collision.ignored_pairs import SRDF_ADVICE
from robokin_ros.collision.world import CollisionWorld
from robokin_ros.ik.results import STATUSES, IKStatus
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.ik.solver import Solver
from robokin_ros.model.chain import Chain

TIMED_OUT = "No solution within the timeout. Allow more time."
TOO_FAR_FROM_SEED = (
    "A solution exists, but none was found within max_joint_distance of the seed. "
    "Increase max_joint_distance, or give a nearer seed."
)


def incomplete(solver: Solver, count: int) -> str:
    """Why the solutions found may not be all."""
    found = "Found 1 solution" if count == 1 else f"Found {count} solutions"
    if solver.timed_out:
        return f"{found} before the timeout."
    if solver.singular:
        return (
            f"{found}. The target is at or beside a singularity that leaves a joint "
            "unconstrained. There may be more, so give a seed near the one that you want."
        )
    if solver.redundant:
        return f"{found}. The arm is redundant for this target, so there may be more."
    return f"{found} by numerical search, which may miss some."


def failure(
    solver: Solver, chain: Chain, world: World | None, scene_world: CollisionWorld | None
) -> tuple[IKStatus, str, float, float]:
    """Say why nothing was found: the status, a message, and the errors of the closest attempt.

    `world` is the snapshot of `scene_world` that the solver used.
    """
    status = STATUSES[solver.outcome]
    errors = solver.position_error, solver.orientation_error
    if world and scene_world and status is IKStatus.COLLISION:
        q = solver.colliding_configuration()
        return status, collision(q, solver.complete, world, scene_world), *errors
    missed = closest_attempt(errors, solver.goal != "position")
    return status, f"{_reason(solver, status, chain)} {missed}", *errors


def closest_attempt(errors: tuple[float, float], with_orientation: bool) -> str:
    missed = f"{errors[0]:.3g} m" + f" and {errors[1]:.3g} rad" * with_orientation
    return f"The closest attempt missed by {missed}."


def beyond_reach(reach: float) -> str:
    return (
        f"The target is beyond the arm's length of {reach:.3g} m. "
        "Check its frame, and that it is in metres."
    )


def collision(q: ArrayLike, is_complete: bool, world: World, scene_world: CollisionWorld) -> str:
    """`q` is the first solution, which collides like all others."""
    _, first, second, _ = world.nearest(q)
    which = "Every solution" if is_complete else "Each solution that was found"
    advice = ""
    if scene_world.robot.suspicious:
        advice = f" Some of this robot's links touch suspiciously often. {SRDF_ADVICE}"
    return (
        f"{which} collides: in the first, '{first}' touches '{second}'. "
        f"Move the target, or allow contact between the two.{advice}"
    )


def _reason(solver: Solver, status: IKStatus, chain: Chain) -> str:
    if solver.beyond_reach:
        return beyond_reach(chain.group.reach)
    if status is IKStatus.TIMED_OUT:
        return TIMED_OUT
    if status is IKStatus.TOO_FAR_FROM_SEED:
        return TOO_FAR_FROM_SEED
    if status is IKStatus.OUT_OF_REACH:
        cause = "The arm cannot reach the target, even without its joint limits."
    elif status is IKStatus.NOT_FOUND:
        cause = "No solution was found."
    elif solver.complete:
        cause = "Every solution is outside the joint limits."
    else:
        cause = "Found a solution only outside the joint limits."
    if solver.reaches_position():
        return f"{cause} The position alone can be reached: ask for the goal 'position'."
    return f"{cause} Check the target and its frame."
