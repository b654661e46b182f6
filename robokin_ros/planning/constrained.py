"""Plans a motion to any of several goals that are given as constraints."""

import time
from collections.abc import Sequence

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.planning import validation
from robokin_ros.planning.constraints import Constraints, LinkConstraints
from robokin_ros.planning.goal_regions import GoalRegions
from robokin_ros.planning.goals import continuous_joints, periodic_joints
from robokin_ros.planning.limits import MotionLimits
from robokin_ros.planning.results import Plan, PlanStatus
from robokin_ros.planning.search import MotionSearch
from robokin_ros.planning.subchains import Subchains
from robokin_ros.planning.timing import at_rest
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.state.frames import JointSource


def plan_constrained(
    subchains: Subchains,
    chain: Manipulator,
    state: JointSource,
    goals: Sequence[Constraints],
    path: Constraints,
    scene: Scene | None,
    limits: MotionLimits,
    margin: float,
    timeout: float,
) -> Plan:
    """Like `plan_motion`. `state` gives the start, and the joints outside the chain.

    `path` may have joint ranges and one orientation, which the start must meet.
    """
    start, deadline = np.array(state(chain.joint_names)), time.monotonic() + timeout
    if failure := validation.start_outside_limits(chain, start):
        return validation.failed(failure, chain)
    limits = limits_on_path(chain, limits, start, path)
    regions = GoalRegions(subchains, chain, limits, scene, start, path, state)
    if not (ends := [q for goal in goals for q in regions.solve(goal, deadline)]):
        return validation.failed(regions.failure, chain)
    if any(q is start for q in ends):
        rest = Trajectory(chain.joint_names, at_rest(start))
        return Plan(PlanStatus.SUCCESS, "The start meets the goal.", start[None], rest, 1.0)
    may_wind = periodic_joints(chain)
    if any(goal.joints for goal in goals):
        may_wind = continuous_joints(chain, limits)
    orientation = next(iter(LinkConstraints(path, chain, state).orientations), None)
    with validation.validator_for(chain, scene, margin, orientation) as (validator, world):
        search = MotionSearch(chain, limits, validator, start, 0, timeout)
        return search.plan(np.array(ends), may_wind, world)


def limits_on_path(
    chain: Manipulator, limits: MotionLimits, start: Array, path: Constraints
) -> MotionLimits:
    """The limits, narrowed to the path's joint ranges."""
    lower, upper = limits.lower.copy(), limits.upper.copy()
    for i, name in enumerate(chain.joint_names):
        if bounds := path.joints.get(name):
            bounds = bounds.near(start[i]) if continuous_joints(chain, limits)[i] else bounds
            lower[i], upper[i] = max(lower[i], bounds.lower), min(upper[i], bounds.upper)
    return limits._replace(lower=lower, upper=upper)
