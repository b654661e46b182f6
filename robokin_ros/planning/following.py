"""The joint path that takes the tool along a Cartesian path, and the reason if it ends early."""

from itertools import product
from typing import NamedTuple

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.ik.preparation import GOAL_ROWS
from robokin_ros.ik.solve import solve_ik, solve_ik_all
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.continuation import Continuation
from robokin_ros.kernel.planning.tool_path import ToolPath
from robokin_ros.kernel.planning.validator import MotionValidator
from robokin_ros.model.chain import Chain
from robokin_ros.model.measures import singular_values
from robokin_ros.planning import validation
from robokin_ros.planning.limits import MotionLimits
from robokin_ros.planning.results import Failure, PlanStatus

# The trials of a redundant arm. Distances along the path are in m.
_LOOK_AHEAD = 0.05
_WINDOWS = 0.2, 1.0  # before the place where the path ends, in which an attractor acts
_GAINS = 1.0, 4.0
_ATTRACTORS = 8  # for each place
_MAX_PLACES = 16
_LEAST_PROGRESS = 0.001
_NEGLIGIBLE = 1e-6  # rad or m
_SINGULAR = 1e-3  # the smallest singular value of the Jacobian
_BEYOND = 0.001  # m; a pose this far beyond the end tells whether the arm could reach on


class JointPath(NamedTuple):
    curves: Array  # (k, 4, n), cubic Bezier
    max_rates: Array  # (k, 2), of each curve's parameter at its ends, for the tool's speed
    end: Array  # (n,)
    distance: float  # along the tool's path, of the end
    failure: Failure | None  # its message does not yet say where


class PathFollower:
    """One request. A redundant arm that gets stuck tries a fixed list of null-space motions."""

    def __init__(
        self,
        chain: Chain,
        limits: MotionLimits,
        start: Array,
        path: ToolPath,
        goal: str,
        speeds: tuple[float, float],
    ) -> None:
        self._chain, self._start, self._path, self._goal = chain, start, path, goal
        # A start outside a limit may stay there, but not go farther out.
        self._bounds = np.minimum(limits.lower, start), np.maximum(limits.upper, start)
        table = [*self._bounds, limits.inner_lower, limits.inner_upper, limits.velocity]
        self._continuation = Continuation(path, start, table, speeds)

    def run(
        self, validator: MotionValidator, world: World | None, scene: Scene | None
    ) -> JointPath:
        """The path that gets farthest. `validator` is left prepared for it."""
        kept: list[list[float]] = []
        best = self._trial(kept, validator, world)
        if not (best.failure and self._path.is_redundant):
            return self._explained(best)
        for _ in range(_MAX_PLACES):
            stuck, chosen = best, None
            for attractor in self._attractors(stuck, scene):
                trial = self._trial([*kept, attractor], validator, world)
                if not trial.failure:
                    return trial
                if trial.distance > best.distance + _LEAST_PROGRESS:
                    best, chosen = trial, attractor
            if not chosen:
                break
            kept.append(chosen)
        return self._explained(self._trial(kept, validator, world))

    def _attractors(self, stuck: JointPath, scene: Scene | None) -> list[list[float]]:
        """Rows for `Continuation.follow`, towards the solutions of a pose just beyond the end."""
        ahead = min(stuck.distance + _LOOK_AHEAD, self._path.length)
        pose = self._path.pose_at(ahead)
        solutions = solve_ik_all(self._chain, pose, stuck.end, self._goal, scene=scene).q
        starts = sorted({max(stuck.distance - window, -_LOOK_AHEAD) for window in _WINDOWS})
        return [
            [first, ahead, gain, *q]
            for gain, first, q in product(_GAINS, starts, solutions[:_ATTRACTORS].tolist())
        ]

    def _trial(
        self, attractors: list[list[float]], validator: MotionValidator, world: World | None
    ) -> JointPath:
        is_complete, curves, table = self._continuation.follow(attractors)
        end = curves[-1, 3] if len(curves) else self._start
        distances = np.concatenate([[0.0], table[:, 0]])
        may_end_near = is_complete and not validation.penetrates(world, end)
        validator.prepare_given_path([self._start, end] if may_end_near else [self._start])
        if (valid := validator.valid_length(curves)) == len(curves):
            failure = None if is_complete else self._kinematic_failure(end)
            return JointPath(curves, table[:, 1:], end, float(distances[-1]), failure)
        count, fraction = int(valid), valid % 1
        if fraction:
            curves[count], rates = _up_to(curves[count], fraction), table[count, 1:]
            rates[1] = np.interp(fraction, [0, 1], rates**2) ** 0.5
            rates /= fraction
            count += bool(np.ptp(curves[count], axis=0).max() > _NEGLIGIBLE)
        distance = float(np.interp(valid, np.arange(len(distances)), distances))
        failure = Failure(
            PlanStatus.COLLISION,
            f"Beyond that, {validation.last_violation(validator)}. "
            "Move the path, lower the margin, or plan around the obstacle.",
        )
        end = curves[count - 1, 3] if count else self._start
        return JointPath(curves[:count], table[:count, 1:], end, distance, failure)

    def _kinematic_failure(self, q: Array) -> Failure:
        joint = self._continuation.limited_joint
        if joint >= 0 and min(abs(q[joint] - side[joint]) for side in self._bounds) < _NEGLIGIBLE:
            unit = "m" if self._chain.group.is_prismatic[joint] else "rad"
            return Failure(
                PlanStatus.JOINT_LIMITS,
                f"There, {self._chain.joint_names[joint]} reaches its limit of {q[joint]:.4g} "
                f"{unit}. Move the path, or start it from another solution of the first pose.",
            )
        return Failure(
            PlanStatus.SINGULARITY,
            "There, the arm is at a singularity, and a joint would have to jump. Move the path, "
            "or cross this part with a motion that need not be straight.",
        )

    def _explained(self, path: JointPath) -> JointPath:
        """The edge of the workspace is a singularity too, but needs other advice."""
        if not path.failure or path.failure.status is not PlanStatus.SINGULARITY:
            return path
        beyond = self._path.pose_at(path.distance + _BEYOND)
        if solve_ik(self._chain, beyond, path.end, self._goal):
            return path
        message = "The poses beyond that are out of the arm's reach. Move the path."
        jacobian = self._chain.jacobian(path.end, axes="tool")[: GOAL_ROWS[self._goal]]
        if len(path.end) < len(jacobian) and singular_values(jacobian)[-1] > _SINGULAR:
            message = (
                f"The arm has too few joints to match the goal '{self._goal}' on this line. "
                "Move the path, or choose a goal that leaves more open."
            )
        return path._replace(failure=Failure(PlanStatus.OUT_OF_REACH, message))


def _up_to(curve: Array, t: float) -> Array:
    """The part of a Bezier curve (4, n) from 0 to t, by De Casteljau's algorithm."""
    part = curve.copy()
    for i in range(1, 4):
        part[i:] = part[i - 1 : -1] + t * (part[i:] - part[i - 1 : -1])
    return part
