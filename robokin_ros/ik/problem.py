"""One checked IK request: runs searches for it, and explains a failure."""

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros import transforms
from robokin_ros.checks import positive
from robokin_ros.errors import RobokinError, require_choice
from robokin_ros.ik.results import IKStatus
from robokin_ros.kernel.arrays import Array, finite_array
from robokin_ros.kernel.search import GOALS, Search
from robokin_ros.model.chain import Chain

# The search is bounded by work, so that an answer does not depend on the machine's load.
_ATTEMPTS = 1000
_ATTEMPTS_TO_EXPLAIN = 100
_ATTEMPTS_PER_CLOCK_CHECK = 20


class Problem:
    """The arguments are those of `solve_ik`."""

    def __init__(
        self,
        chain: Chain,
        pose: ArrayLike,
        seed: ArrayLike | None,
        goal: str | None,
        position_tolerance: float,
        orientation_tolerance: float,
        max_joint_distance: float | None,
        timeout: float | None,
    ) -> None:
        if not isinstance(chain, Chain):
            raise RobokinError(f"IK needs a chain, not {type(chain).__name__}. Use robot.chain().")
        if goal is not None:
            require_choice("goal", goal, GOALS)
        target = finite_array(pose, "The target")
        if target.shape == (3,):
            if goal not in (None, "position"):
                raise RobokinError(f"The goal '{goal}' needs a 4x4 pose, not a bare position.")
            target, goal = transforms.translation(target), "position"
        self._chain = chain
        self._target = target
        self._goal = goal or chain.default_goal
        self._position_tolerance = positive(position_tolerance, "position_tolerance")
        self._orientation_tolerance = positive(orientation_tolerance, "orientation_tolerance")
        self._deadline = (
            None if timeout is None else time.monotonic() + positive(timeout, "timeout")
        )
        self.seed = chain._midpoint if seed is None else finite_array(seed, "The seed")
        self.timed_out = False
        self.search = self._search(chain._geometry.bounds, self._goal)
        self._capped = max_joint_distance is not None
        self._attempts = _ATTEMPTS
        if max_joint_distance is not None:
            self._cap(positive(max_joint_distance, "max_joint_distance"))

    def next_solution(self, polish: bool = False) -> Array | None:
        """(n,), or None when the work or the time is used up."""
        if self.search.attempts == 0 and self._attempts:
            if (q := self.search.run(1, polish)) is not None:
                return q
            if self._excess() > 0:
                return None
        return self._run(self.search, self._attempts, polish)

    def errors_at(self, q: Array) -> tuple[float, float]:
        """The position error (m) and orientation error (rad) of joints inside the limits."""
        geometry, goal = self._chain._geometry, GOALS.index(self._goal)
        probe = Search(geometry.kinematics, self._target, goal, q, geometry.bounds, math.inf, 4)
        probe.run(1, False)
        return probe.position_error, probe.orientation_error

    def failure(self) -> tuple[IKStatus, str, float, float]:
        """Why nothing was found: status, message, and the errors of the closest attempt."""
        errors = self.search.position_error, self.search.orientation_error
        if not self._attempts:
            errors = self.errors_at(np.clip(self.seed, self._chain.lower, self._chain.upper))
        status, reason = self._reason()
        missed = f"{errors[0]:.3g} m" + f" and {errors[1]:.3g} rad" * (self._goal != "position")
        return status, f"{reason} The closest attempt missed by {missed}.", *errors

    def _reason(self) -> tuple[IKStatus, str]:
        """Find the constraint to blame by searching again without it."""
        limits = self._chain._geometry.bounds
        if self._excess() > 0:
            return IKStatus.OUT_OF_REACH, (
                f"The target is beyond the arm's length of {self._chain._geometry.reach:.3g} m. "
                "Check its frame, and that it is in metres."
            )
        if self.timed_out:
            return IKStatus.TIMED_OUT, "No solution within the timeout. Allow more time."
        if self._capped and self._solvable(limits, self._goal):
            return IKStatus.TOO_FAR_FROM_SEED, (
                "A solution exists, but none was found within max_joint_distance of the seed. "
                "Raise it, or give a nearer seed."
            )
        hint = "Check the target and its frame."
        if self._goal != "position" and self._solvable(limits, "position"):
            hint = "The position alone can be reached: ask for the goal 'position'."
        unlimited = np.array([limits[0] - math.inf, limits[1] + math.inf, limits[2]])
        if self._solvable(unlimited, self._goal):
            return IKStatus.JOINT_LIMITS, f"Found a solution only outside the joint limits. {hint}"
        return IKStatus.NOT_FOUND, f"No solution was found. {hint}"

    def _cap(self, distance: float) -> None:
        bounds = self._chain._geometry.bounds.copy()
        bounds[0] = np.maximum(bounds[0], self.seed - distance)
        bounds[1] = np.minimum(bounds[1], self.seed + distance)
        if (bounds[0] > bounds[1]).any():  # the seed is farther than that outside the limits
            self._attempts = 0
        else:
            self.search = self._search(bounds, self._goal)

    def _excess(self) -> float:
        """How far the target is outside a ball that holds all the tool can reach, m."""
        geometry = self._chain._geometry
        distance = math.dist(self._target[:3, 3].tolist(), geometry.centre)
        return distance - geometry.reach - self._position_tolerance

    def _solvable(self, bounds: Array, goal: str) -> bool:
        return self._run(self._search(bounds, goal), _ATTEMPTS_TO_EXPLAIN, False) is not None

    def _search(self, bounds: Array, goal: str) -> Search:
        return Search(
            self._chain._geometry.kinematics,
            self._target,
            GOALS.index(goal),
            self.seed,
            bounds,
            self._position_tolerance,
            self._orientation_tolerance,
        )

    def _run(self, search: Search, attempts: int, polish: bool) -> Array | None:
        if self._deadline is None:
            return search.run(attempts, polish)
        while search.attempts < attempts:
            if time.monotonic() > self._deadline:
                self.timed_out = True
                break
            until = min(attempts, search.attempts + _ATTEMPTS_PER_CLOCK_CHECK)
            if (q := search.run(until, polish)) is not None:
                return q
        return None
