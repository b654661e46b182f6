"""IK for the tips of a group."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from robokin_ros.collision.scene import Scene, world_for
from robokin_ros.errors import RobokinError, require_choice
from robokin_ros.ik import explanations
from robokin_ros.ik.preparation import GOAL_ROWS
from robokin_ros.ik.results import IKResult, IKStatus
from robokin_ros.kernel.ik.group_search import GroupSearch
from robokin_ros.kernel.ik.search import GOALS
from robokin_ros.kernel.ik.solver import checked_seeds
from robokin_ros.kernel.numerics.arrays import Array, positive
from robokin_ros.kernel.numerics.rigid import checked_pose
from robokin_ros.model.manipulator import Manipulator, by_tip
from robokin_ros.support.checks import shaped

# The search is limited by attempts, not time, so that answers do not depend on the machine's load.
_ATTEMPTS, _ATTEMPTS_FOR_CLOSEST = 1000, 8


class GroupProblem:
    """One request, with the arguments of `solve_ik`. `tolerances` are in m and rad.

    `limits` are lower and upper positions (n,), which may be narrower than the group's.
    """

    def __init__(
        self,
        group: Manipulator,
        poses: Any,
        seed: Any,
        goal: str | None,
        scene: Scene | None,
        tolerances: tuple[float, float],
        max_joint_distance: float | None = None,
        timeout: float | None = None,
        limits: tuple[Array, Array] | None = None,
    ) -> None:
        self._group = joints = group.group
        self._limits = limits or (group.lower, group.upper)
        self._scene = None if scene is None else world_for(group, scene)
        self._world = self._scene and self._scene.snapshot()
        self._tolerances = (
            positive(tolerances[0], "position_tolerance"),
            positive(tolerances[1], "orientation_tolerance"),
        )
        self._timeout = math.inf if timeout is None else positive(timeout, "timeout")
        self._seed = joints.midpoint
        if seed is not None:
            seed = joints.ordered(seed, "The seed")
            self._seed = checked_seeds(shaped(seed, "The seed", joints.midpoint.shape))
        self._targets, self._rows = _targets_of(group, poses, goal)
        self._distance = math.inf
        if max_joint_distance is not None:
            self._distance = positive(max_joint_distance, "max_joint_distance")
        self._too_far = [
            tip
            for tip, (centre, reach) in enumerate(joints.workspaces)
            if self._rows[tip]
            and math.dist(self._targets[tip, :3, 3], centre) > reach + self._tolerances[0]
        ]
        self._search = self._new_search(self._distance)
        self._colliding: list[list[float]] = []

    def solutions(self) -> Iterator[Array]:
        """Collision-free solutions (n,), until the request has used up its attempts."""
        search, colliding = self._search, self._colliding
        attempts = _ATTEMPTS_FOR_CLOSEST if self._too_far else _ATTEMPTS
        while q := search.find(attempts):
            if np.abs(q - self._seed).max() > self._distance + 1e-12:
                return  # the seed is farther outside the limits than the joints may move
            if self._world and self._world.collides(q, 1):
                colliding.append(q)
            else:
                yield np.array(q)

    def result(self) -> IKResult:
        """The first solution, or why there is none."""
        q, search = next(self.solutions(), None), self._search
        errors = search.position_error, search.orientation_error
        if q is not None:
            return IKResult(IKStatus.SUCCESS, "Solved.", *errors, q)
        if self._colliding and self._world and self._scene:
            message = explanations.collision(self._colliding[0], False, self._world, self._scene)
            return IKResult(IKStatus.COLLISION, message, *errors, None)
        status, reason = self._reason()
        missed = explanations.closest_attempt(errors, max(self._rows) > GOAL_ROWS["position"])
        return IKResult(status, f"{reason} {missed}", *errors, None)

    def _reason(self) -> tuple[IKStatus, str]:
        tips = self._group.tips
        for tip in self._too_far:
            reason = explanations.beyond_reach(self._group.workspaces[tip][1])
            return IKStatus.OUT_OF_REACH, f"{tips[tip]}: {reason}"
        if self._search.timed_out:
            return IKStatus.TIMED_OUT, explanations.TIMED_OUT
        if self._distance < math.inf and self._new_search(math.inf).find(_ATTEMPTS):
            return IKStatus.TOO_FAR_FROM_SEED, explanations.TOO_FAR_FROM_SEED
        return IKStatus.NOT_FOUND, (
            f"No solution was found, and '{tips[self._search.worst_tip]}' stays farthest from its "
            "target. Check the targets and their frame."
        )

    def _new_search(self, distance: float) -> GroupSearch:
        ends = np.clip([self._seed - distance, self._seed + distance], *self._limits)
        ranges = np.column_stack([*ends, self._seed, self._group.bounds[2]]).tolist()
        kinematics = self._group.all_kinematics
        return GroupSearch(
            kinematics, ranges, self._targets, self._rows, self._tolerances, self._timeout
        )


def _targets_of(group: Manipulator, poses: Any, goal: str | None) -> tuple[Array, list[int]]:
    """The targets (k, 4, 4), and how many rows of its Jacobian each one constrains."""
    tips = group.group.tips
    targets, rows = np.tile(np.eye(4), (len(tips), 1, 1)), [0] * len(tips)
    require_choice("goal", group.default_goal if goal is None else goal, GOALS)
    for i, given in enumerate(by_tip(group, poses, "The targets")):
        if given is None:
            continue
        what = f"The target of '{tips[i]}'"
        target = shaped(given, what, (4, 4), (3,))
        if target.ndim == 2:
            targets[i], rows[i] = checked_pose(target, what), GOAL_ROWS[goal or group.default_goal]
        elif goal in (None, "position"):
            targets[i, :3, 3], rows[i] = target, GOAL_ROWS["position"]
        else:
            raise RobokinError(f"The goal '{goal}' needs a 4x4 pose for '{tips[i]}'.")
    return targets, rows
