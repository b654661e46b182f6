"""The search for the quickest of several goals: straight lines first, and then RRT-Connect."""

import math
import time
import weakref
from typing import NamedTuple

import numpy as np

from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.blending import Blender
from robokin_ros.kernel.planning.local_planner import LocalPlanner
from robokin_ros.kernel.planning.polynomial import PiecewisePolynomial
from robokin_ros.kernel.planning.rrt_connect import RRTConnect
from robokin_ros.kernel.planning.shortening import shorten
from robokin_ros.kernel.planning.validator import MotionValidator
from robokin_ros.model.group import JointGroup
from robokin_ros.model.manipulator import Manipulator, tool_jacobians
from robokin_ros.model.workspace import FEW_SAMPLES, sample_joints
from robokin_ros.planning import validation
from robokin_ros.planning.goals import Mask, other_windings
from robokin_ros.planning.limits import MotionLimits
from robokin_ros.planning.parameterization import blended_motion
from robokin_ros.planning.results import Failure, Plan, PlanStatus
from robokin_ros.planning.timing import least_duration
from robokin_ros.planning.trajectory import Trajectory

MAX_DEVIATION = 0.1  # rad or m, of the trajectory from the path
_EXEMPTION_RADIUS = 0.3  # rad or m; see kernel/collision/clearance.py
_ROUND = 512  # iterations; after each round, the search takes more goals and a larger radius
_GOALS_PER_ROUND = 8
_MAX_IMPROVEMENTS = 3  # searches for a quicker goal, each of one round
_WORTH_SEARCHING = 0.9  # a goal's least duration must be below this fraction of the best so far
_CONFINED = 3  # times as many attempts as the other tree
_FARTHEST_SAMPLE = math.tau  # rad or m beyond the ends, which bounds a joint that has no limits
_METRICS: weakref.WeakKeyDictionary[JointGroup, tuple[float, Array]] = weakref.WeakKeyDictionary()


class Solution(NamedTuple):
    path: Array
    motion: PiecewisePolynomial


class MotionSearch:
    """One request. Only `timeout` (s) depends on the clock: all other effort is counted."""

    def __init__(
        self,
        chain: Manipulator,
        limits: MotionLimits,
        validator: MotionValidator,
        start: Array,
        seed: int,
        timeout: float,
    ) -> None:
        self._chain, self._limits, self._validator = chain, limits, validator
        self._start, self._seed, self._deadline = start, seed, time.monotonic() + timeout
        self._timeout = timeout
        self._attempts = 0, 0  # to extend the start's tree and the goals', in the last search

    def plan(self, goals: Array, may_wind: Mask, world: World | None) -> Plan:
        """Plan to one of the goals (k, n). Joints that `may_wind` (n,) may take the long way."""
        if not (solution := self._run(goals, may_wind)):
            failure = validation.start_in_collision(world, self._start)
            return validation.failed(failure or self._ran_out(), self._chain)
        trajectory = Trajectory(self._chain.joint_names, solution.motion)
        return Plan(PlanStatus.SUCCESS, "Planned.", solution.path, trajectory, 1.0)

    def _ran_out(self) -> Failure:
        message = f"The search ran out: it found no path within the timeout of {self._timeout:g} s."
        from_start, from_goal = self._attempts
        if max(from_start, from_goal) > _CONFINED * min(from_start, from_goal) > 0:
            message += f" The {'start' if from_start > from_goal else 'goal'} seems to be enclosed."
        if violation := validation.last_violation(self._validator):
            message += f" On the last motion that was blocked, {violation}."
        advice = (
            "Allow more time, lower the margin, raise max_tilt if you gave it, or move the goal."
        )
        return Failure(PlanStatus.TIMED_OUT, f"{message} {advice}")

    def _run(self, goals: Array, may_wind: Mask) -> Solution | None:
        bounds, spare = np.zeros(1), goals[:0]
        if len(goals) > 1:
            bounds = least_duration(goals - self._start, self._limits)
            order = np.argsort(bounds, kind="stable")
            goals, bounds = goals[order], bounds[order]
            # A goal inside a margin is a last resort, since the servo would stop short of it.
            self._validator.prepare_search(self._start[None], _EXEMPTION_RADIUS)
            if (is_clear := np.array([self._validator.is_valid_at(q) for q in goals])).any():
                goals, bounds, spare = goals[is_clear], bounds[is_clear], goals[~is_clear]
        best, is_open = None, np.ones(len(goals), bool)
        for i, goal in enumerate(goals):
            if best and bounds[i] >= best.motion.duration:
                break
            line = np.array([self._start, goal])
            self._validator.prepare_search(line, _EXEMPTION_RADIUS)
            if self._validator.is_line_valid(line):
                best, is_open[i] = _quicker(best, self._timed(line)), False
            elif not (i or self._validator.is_valid_at(self._start)):
                return None
        if not best:
            if not (best := self._search(goals, may_wind, spare)):
                return None
            is_open = (goals != best.path[-1]).any(axis=1)
        for _ in range(_MAX_IMPROVEMENTS if len(goals) > 1 else 0):
            is_open &= bounds < _WORTH_SEARCHING * best.motion.duration
            if not (is_open.any() and (other := self._search(goals[is_open], None))):
                break
            best = _quicker(best, other)
            is_open &= (goals != other.path[-1]).any(axis=1)
        return best

    def _search(self, goals: Array, may_wind: Mask | None, *spare: Array) -> Solution | None:
        """Search until the timeout. If that takes long, add the `spare` goals and other windings.

        With no `may_wind`, search for exactly one round: the clock must not change a plan.
        """
        deadline = math.inf if may_wind is None else self._deadline
        chain, validator, radius = self._chain, self._validator, _EXEMPTION_RADIUS
        ends = np.concatenate([self._start[None], goals])
        local = LocalPlanner(validator, *self._waypoint_bounds(ends))
        rrt = RRTConnect(
            local, chain.group.all_kinematics, *_metric(chain), self._start, self._seed
        )
        count = 1  # of the ends in use
        while True:
            for goal in ends[count : count + _GOALS_PER_ROUND]:
                rrt.add_goal(goal)
                count += 1
            if count > 2 or rrt.iterations or may_wind is None or len(goals) > 1:
                validator.prepare_search(ends[:count], radius)
            path = rrt.search(_ROUND, deadline - time.monotonic())
            self._attempts = rrt.attempts
            if path is not None:
                break
            if may_wind is None or time.monotonic() >= deadline:
                return None
            if rrt.iterations == 2 * _ROUND:
                wound = other_windings(self._limits, self._start, goals, may_wind)
                ends = np.concatenate([ends, *spare, wound])
            radius = min(2 * radius, 1e6)
        if count > 2:  # the path may have used the exemptions of a goal that it does not end at
            validator.prepare_search(path[[0, -1]], radius)
            if not validator.is_path_valid(path):
                return self._search(path[-1:], None if may_wind is None else may_wind & False)
        return self._timed(shorten(local, path, self._seed))

    def _timed(self, path: Array) -> Solution:
        self._validator.prepare_blending()
        blender = Blender(path, self._validator)
        motion = blended_motion(blender, self._validator, self._limits, path[0], MAX_DEVIATION)
        return Solution(path, motion)

    def _waypoint_bounds(self, ends: Array) -> tuple[Array, Array]:
        """The bounds (n,) keep the servo's margin from each limit, as far as the ends (k, n) do."""
        limits, lowest, highest = self._limits, ends.min(axis=0), ends.max(axis=0)
        lower = np.maximum(np.minimum(limits.inner_lower, lowest), limits.lower)
        upper = np.minimum(np.maximum(limits.inner_upper, highest), limits.upper)
        return (
            np.maximum(lower, lowest - _FARTHEST_SAMPLE),
            np.minimum(upper, highest + _FARTHEST_SAMPLE),
        )


def _quicker(best: Solution | None, other: Solution) -> Solution:
    return best if best and best.motion.duration <= other.motion.duration else other


def _metric(chain: Manipulator) -> tuple[float, Array]:
    """The arm's length (m), and each joint's weight (n,) in the search.

    A joint that moves the tool farther counts for more, so the wrist may take longer steps.
    """
    if (metric := _METRICS.get(group := chain.group)) is None:
        linear = tool_jacobians(chain, sample_joints(chain, FEW_SAMPLES))[:, :, :3]
        squares, is_revolute = (linear**2).sum(axis=2).mean(axis=0).max(axis=0), ~group.is_prismatic
        reach = max(math.sqrt(2 * squares[is_revolute].max(initial=0)), 0.1)
        # The tool has a size too, so no joint's weight is zero.
        weights = (np.sqrt(squares + (0.15 * reach) ** 2) / (0.7 * reach)) ** 0.6
        metric = _METRICS[group] = reach, weights
    return metric
