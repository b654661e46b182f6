"""A request for a motion, as plain values in the base frame, and its planning."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from robokin_ros.collision.scene import DEFAULT_MARGIN, Scene
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator, tool_poses
from robokin_ros.planning.cartesian import plan_cartesian
from robokin_ros.planning.given_trajectory import Waypoints, checked_trajectory
from robokin_ros.planning.limits import motion_limits
from robokin_ros.planning.motion import LEAST_TILT, plan_motion
from robokin_ros.planning.results import Plan


@dataclass(frozen=True)
class MotionTask:
    """It has either `joints` or `poses`.

    Attributes:
        joints: The goal by name, in rad or m. The chain's other joints end where they start.
        poses: (N, 4, 4). There is one, unless `is_cartesian`. A group's are by their tips.
        limits: The keywords for the joints' limits and their scales.
        options: The planner's other keywords.
    """

    joints: Mapping[str, float] | None = None
    poses: Array | dict[str, Array] | None = None
    is_cartesian: bool = False
    margin: float = DEFAULT_MARGIN
    limits: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)

    def plan(self, chain: Manipulator, start: Sequence[float], scene: Scene | None) -> Plan:
        keywords: dict[str, Any] = {"scene": scene, "margin": self.margin}
        keywords |= {**self.limits, **self.options}
        if self.poses is None:
            given = self.joints or {}
            goal = [given.get(name, q) for name, q in zip(chain.joint_names, start, strict=True)]
            return plan_motion(chain, start, joints=goal, **keywords)
        if isinstance(self.poses, dict):
            return plan_motion(chain, start, pose=self.poses, **keywords)
        if self.is_cartesian:
            assert isinstance(chain, Chain)
            return plan_cartesian(chain, start, self.poses, **keywords)
        return plan_motion(chain, start, pose=self.poses[0], **keywords)

    def resumed(self, chain: Manipulator, first: Plan, start: Sequence[float]) -> "MotionTask":
        """The same task from another start, after the motion of its `first` plan was blocked."""
        task = self if self.poses is not None else replace(self, joints=_end_of(chain, first))
        if "max_tilt" not in self.options:
            return task
        # The tilt is measured from the new start, which has already used a part of it.
        axes = tool_poses(chain, [first.path[0], start])[:, 0, :3, 2]
        rest = self.options["max_tilt"] - math.acos(np.clip(axes[0] @ axes[1], -1, 1))
        return replace(task, options={**self.options, "max_tilt": max(rest, LEAST_TILT)})

    def correction(self, chain: Manipulator, plan: Plan) -> "MotionTask":
        """The task that takes an arm from near the end of a plan to its end."""
        return MotionTask(_end_of(chain, plan), margin=self.margin, limits=self.limits)


@dataclass(frozen=True)
class GivenTrajectoryTask(MotionTask):
    """Follows the `points` of another program, once they have been checked."""

    points: Waypoints | None = None

    def plan(self, chain: Manipulator, start: Sequence[float], scene: Scene | None) -> Plan:
        assert self.points
        scales = {"velocity_scale": 1.0, "acceleration_scale": 1.0}
        limits = motion_limits(chain, **(dict(self.limits) | scales))
        return checked_trajectory(chain, np.array(start), self.points, scene, limits)


def _end_of(chain: Manipulator, plan: Plan) -> dict[str, float]:
    return dict(zip(chain.joint_names, plan.path[-1].tolist(), strict=True))
