"""What the planners check before and while they plan, and the sentences that explain a fault."""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.collision.robot_geometry import RobotGeometry
from robokin_ros.collision.scene import DEFAULT_MARGIN, Scene, checked_gap, world_for
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.collision import queries
from robokin_ros.kernel.collision.clearance import RequiredClearance
from robokin_ros.kernel.collision.margins import SAMPLES, Margins
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.orientation import OrientationConstraint
from robokin_ros.kernel.planning.validator import MotionValidator
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.workspace import sample_tree
from robokin_ros.planning.results import Failure, Plan, PlanStatus
from robokin_ros.support.checks import shaped
from robokin_ros.support.conversions import JointsLike

# How far a start may be outside a limit, for a revolute joint and for a prismatic one.
START_TOLERANCE = 0.1, 0.01
ROUNDING = 1e-9, 1e-9
_MAX_POSITION = 1e5  # rad or m
_RESTING_DEPTH = 1e-4  # m; a part that stands on a table overlaps it by rounding errors

# Margins remember what they have measured, and serve one plan at a time. These are not in use.
_IDLE_MARGINS: weakref.WeakKeyDictionary[RobotGeometry, list[Margins]] = weakref.WeakKeyDictionary()


@contextmanager
def validator_for(
    chain: Manipulator,
    scene: Scene | None,
    margin: float | None,
    orientation: OrientationConstraint | None = None,
) -> Iterator[tuple[MotionValidator, World | None]]:
    """Lend a validator for one plan, with the snapshot of the scene that it uses."""
    margin = DEFAULT_MARGIN if margin is None else checked_gap(margin, "The margin")
    if scene is None:
        yield MotionValidator(len(chain.joint_names), None, orientation), None
        return
    source = world_for(chain, scene)
    world, idle = source.snapshot(), _IDLE_MARGINS.setdefault(source.robot, [])
    try:
        margins = idle.pop()
    except IndexError:
        margins = Margins(world.model, sample_tree(source.tree, SAMPLES))
    clearance = RequiredClearance(world, margins, margin)
    yield MotionValidator(len(chain.joint_names), clearance, orientation), world
    idle.append(margins)


def checked_configuration(chain: Manipulator, q: JointsLike, what: str) -> Array:
    """A copy (n,) of an argument that holds joint positions."""
    values = shaped(chain.group.ordered(q, what), what, (len(chain.joint_names),))
    require_plausible(values, what)
    return values.copy()


def require_plausible(values: Array, what: str) -> None:
    """Raise if a joint position is so large that a motion to it would never be checked."""
    if (largest := max(map(abs, values.ravel().tolist()))) > _MAX_POSITION:
        raise RobokinError(f"{what} has the joint position {largest:g}. Give radians or metres.")


def failed(failure: Failure, chain: Manipulator) -> Plan:
    """A plan with no motion."""
    return Plan(*failure, np.empty((0, len(chain.joint_names))), None, 0.0)


def start_outside_limits(chain: Manipulator, start: Array) -> Failure | None:
    if not (excess := limit_violation(chain, chain.lower, chain.upper, start, START_TOLERANCE)):
        return None
    return Failure(
        PlanStatus.START_OUTSIDE_LIMITS,
        f"At the start, {excess}. Check the order of the joints, and that they are in radians.",
    )


def start_in_collision(world: World | None, start: Array) -> Failure | None:
    """The failure to report if the start collides and no plan was found."""
    if not (contact := contact_at(world, start)):
        return None
    return Failure(
        PlanStatus.START_IN_COLLISION,
        f"At the start, {contact}, and no motion was found that does not go deeper. "
        "Check the scene, or allow contact between the two.",
    )


def limit_violation(
    chain: Manipulator,
    lower: Array,
    upper: Array,
    q: Array,
    tolerances: tuple[float, float] = ROUNDING,
) -> str:
    """A clause that names the first joint that is too far outside its range, or "" if none is."""
    for i, (value, low, high) in enumerate(
        zip(q.tolist(), lower.tolist(), upper.tolist(), strict=True)
    ):
        if not low <= value <= high:
            limit, is_prismatic = min(max(value, low), high), int(chain.group.is_prismatic[i])
            if abs(value - limit) > tolerances[is_prismatic]:
                unit = "m" if is_prismatic else "rad"
                kind = "soft limit" if chain.lower[i] < limit < chain.upper[i] else "limit"
                return (
                    f"{chain.joint_names[i]} is at {value:.6g} {unit}, "
                    f"beyond its {kind} of {limit:.6g} {unit}"
                )
    return ""


def contact_at(world: World | None, q: ArrayLike) -> str:
    """A clause that names a pair that collides at q, or "" if none does."""
    if world is None or not world.collides(q, 1):
        return ""
    _, first, second, _ = world.nearest(q)
    return f"'{first}' touches '{second}'"


def penetrates(world: World | None, q: ArrayLike) -> bool:
    """Whether a pair at q does more than rest on each other."""
    if world is None or not world.collides(q, 1):
        return False
    return any(depth > _RESTING_DEPTH for _, _, depth, _ in queries.contacts(world, q))


def last_violation(validator: MotionValidator) -> str:
    """A clause that names the pair that was last too near, or "" if none was."""
    if not (found := validator.last_violation()):
        return ""
    first, second, margin = found
    if margin < 1e-4:
        return f"'{first}' would touch '{second}'"
    return f"'{first}' would come nearer to '{second}' than {1000 * margin:.3g} mm"
