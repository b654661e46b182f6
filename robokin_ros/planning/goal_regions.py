"""Finds the configurations that meet a goal's constraints, and that do not collide.

IK for the middle of the tolerances comes first. If that finds nothing, seeds are projected onto
the constraints by damped least squares, with only the part of each error that is beyond its
tolerance. Source: Berenson, Srinivasa and Kuffner, "Task Space Regions".
"""

import copy
import math
import time
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.ik.results import IKStatus
from robokin_ros.ik.solve import solve_ik_all
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.kinematic_model import frame_along
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.planning.constraints import Constraints, LinkConstraints
from robokin_ros.planning.goals import continuous_joints
from robokin_ros.planning.limits import MotionLimits
from robokin_ros.planning.results import Failure, PlanStatus
from robokin_ros.planning.subchains import Subchains
from robokin_ros.planning.validation import contact_at, limit_violation
from robokin_ros.state.frames import JointSource

_IK_TOLERANCE = 1e-7  # m and rad, which is inside any tolerance that a client gives
_TIGHT = 0.01  # rad or m; such a tolerance does not lead round an obstacle
_SEEDS, _SEEDS_AFTER_IK = 200, 4  # the latter if all tolerances are tight
_WANTED = 4  # projected goals; after the first, only as many seeds as that are still tried
_STEPS, _LONGEST_STEP, _DAMPING = 60, 0.5, 1e-4
_STALL_STEPS = 8  # in which the error must fall
_INSIDE = 0.9  # the fraction of each tolerance that every second seed may use
_NO_SOLUTION = Failure(
    PlanStatus.NO_IK_SOLUTION,
    "No configuration was found that meets the goal. Check its frame, or widen its tolerances.",
)
_OFF_PATH = Failure(PlanStatus.GOAL_TILTED, "The goal does not meet the path constraints.")
_IK_FAILURES = {IKStatus.COLLISION: PlanStatus.GOAL_IN_COLLISION}


class GoalRegions:
    """One request from `start` (n,), with the constraints `path` on the whole motion.

    `limits` include the path's joint ranges. `others` gives the joints outside the chain.
    """

    def __init__(
        self,
        subchains: Subchains,
        chain: Manipulator,
        limits: MotionLimits,
        scene: Scene | None,
        start: Array,
        path: Constraints,
        others: JointSource,
    ) -> None:
        self._subchains, self._chain, self._limits, self._scene = subchains, chain, limits, scene
        self._start, self._path, self._others = start, path, others
        self._world = scene.world.snapshot() if scene else None
        self._on_path = LinkConstraints(path, chain, others)
        self._random = np.random.default_rng(0)
        self.failure = _NO_SOLUTION  # the most specific reason so far

    def solve(self, goal: Constraints, deadline: float) -> list[Array]:
        """Configurations (n,) that meet the goal. It is the start alone if that does."""
        chain, limits, start = self._chain, self._limits, self._start
        nominal, lower, upper = start.copy(), limits.lower.copy(), limits.upper.copy()
        links, is_met = LinkConstraints(goal, chain, self._others), True
        is_continuous = continuous_joints(chain, limits)
        for i, name in enumerate(chain.joint_names):
            if bounds := goal.joints.get(name):
                bounds = bounds.near(start[i]) if is_continuous[i] else bounds
                lower[i], upper[i] = max(lower[i], bounds.lower), min(upper[i], bounds.upper)
                nominal[i], is_met = bounds.position, is_met and bounds.holds(start[i])
            elif not links:
                lower[i] = upper[i] = start[i]
        if is_met and links.hold(start):
            return [start]
        if (lower > upper).any():
            self.failure = self._outside_limits(nominal)
            return []
        nominal, seeds = np.clip(nominal, lower, upper), _SEEDS
        if not links and self._is_usable(nominal, links):
            return [nominal]
        both = goal._replace(orientations=[*goal.orientations, *self._path.orientations])
        solutions = None if goal.joints else self._by_ik(both)
        if found := [q for q in solutions or () if self._is_usable(q, links)]:
            return found
        if (solutions is not None or not links) and _is_tight(goal):
            seeds = _SEEDS_AFTER_IK
        projecting, fractions = LinkConstraints(both, chain, self._others), cycle((0.0, _INSIDE))
        for i, seed in enumerate(self._seeds(nominal, lower, upper)):
            if i >= seeds or time.monotonic() > deadline:
                break
            fraction = next(fractions)
            if self._is_usable(q := _projected(seed, projecting, fraction, lower, upper), links):
                found.append(q)
                seeds, fractions = min(seeds, i + _WANTED), cycle([fraction])
        return found

    def _outside_limits(self, q: Array) -> Failure:
        ends = np.transpose([joint.soft_range for joint in self._chain.group.joints])
        if not (excess := limit_violation(self._chain, ends[0], ends[1], q)):
            return _OFF_PATH
        message = f"At the goal, {excess}. Give a goal inside the limits."
        return Failure(PlanStatus.GOAL_OUTSIDE_LIMITS, message)

    def _is_usable(self, q: Array, links: LinkConstraints) -> bool:
        if not links.hold(q):
            return False
        if not self._on_path.hold(q):
            is_more_specific = self.failure.status is PlanStatus.NO_IK_SOLUTION
            self.failure = _OFF_PATH if is_more_specific else self.failure
            return False
        # The first contact is the one to name: later ones are of random postures.
        contact = contact_at(self._world, q)
        if contact and self.failure.status is not PlanStatus.GOAL_IN_COLLISION:
            message = f"At the goal, {contact}. Move the goal, or allow contact between the two."
            self.failure = Failure(PlanStatus.GOAL_IN_COLLISION, message)
        return not contact

    def _seeds(self, nominal: Array, lower: Array, upper: Array) -> Iterator[Array]:
        yield from (nominal, nominal)
        ends = np.maximum(lower, nominal - math.tau), np.minimum(upper, nominal + math.tau)
        while True:
            yield self._random.uniform(*ends)

    def _by_ik(self, goal: Constraints) -> list[Array] | None:
        """The solutions (n,) if the goal is the position of one link, with any orientation."""
        if len(goal.positions) != 1 or {one.link for one in goal.orientations} - {
            goal.positions[0].link
        }:
            return None
        (link, offset, regions), names = goal.positions[0], self._chain.joint_names
        tool, target, kind = offset.copy(), np.eye(4), "position"
        for one in goal.orientations[:1]:
            is_free = np.array(one.tolerances) >= math.pi
            kind, to_axis = ("pose", "axis", "position", "position")[is_free.sum()], np.eye(4)
            if kind == "axis":
                axes = one.target if one.axes is None else one.axes
                to_axis = frame_along(axes[:3, is_free.argmax()] @ one.target[:3, :3])
            tool[:3, :3], target = (one.offset @ to_axis)[:3, :3], one.target @ to_axis
        if not (chain := self._subchains.to_link(names, link, tool, self._others)):
            return None
        columns, limits, scene = [*map(names.index, chain.joint_names)], self._limits, None
        chain = self._subchains.within(chain, limits.lower[columns], limits.upper[columns])
        if self._scene and chain.joint_names == names:
            scene = copy.copy(self._scene)
            scene.chain = chain
        solutions = []
        for region in regions:
            target[:3, 3] = region.pose[:3, 3]
            found = solve_ik_all(
                chain,
                target,
                self._start[columns],
                kind,
                position_tolerance=_IK_TOLERANCE,
                orientation_tolerance=_IK_TOLERANCE,
                scene=scene,
            )
            if not found:
                status = _IK_FAILURES.get(found.status, PlanStatus.NO_IK_SOLUTION)
                self.failure = Failure(status, f"The goal pose has no solution. {found.message}")
            rows = np.tile(self._start, (len(found.q), 1))
            rows[:, columns] = found.q
            solutions += list(rows)
        return solutions


def _is_tight(goal: Constraints) -> bool:
    """Whether the goal's own tolerances leave little more than IK has already tried."""
    sizes = [size for one in goal.positions for region in one.regions for size in region.size]
    sizes += [size for one in goal.orientations for size in one.tolerances]
    sizes += [bounds.upper - bounds.lower for bounds in goal.joints.values()]
    is_pose = bool(goal.orientations or not goal.positions)
    return is_pose and max(sizes, default=0) <= _TIGHT


def _projected(
    q: Array, links: LinkConstraints, fraction: float, lower: Array, upper: Array
) -> Array:
    """Move q (n,) towards this fraction of each tolerance, within the joint limits."""
    before = math.inf
    for i in range(_STEPS):
        error, jacobian = links.linearized(q, fraction)
        size = math.hypot(*error)
        if size < _IK_TOLERANCE or (i % _STALL_STEPS == 0 and size > 0.9 * before):
            break
        before = before if i % _STALL_STEPS else size
        pull = error @ jacobian
        jacobian = jacobian * ~(((q <= lower) & (pull < 0)) | ((q >= upper) & (pull > 0)))
        damping = (_DAMPING + error @ error / 10) * np.eye(len(error))
        step = np.linalg.solve(jacobian @ jacobian.T + damping, error) @ jacobian
        q = np.clip(q + step * min(_LONGEST_STEP / (np.abs(step).max() + 1e-300), 1), lower, upper)
    return q
