"""What the planners return. When there is no plan, they do not raise: check ``plan.success``."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.planning.trajectory import Trajectory


class PlanStatus(str, Enum):
    """How a planning request ended.

    Each member is also a string, and equals its own name in lower case.

    Attributes:
        SUCCESS: The plan reaches the goal.
        START_OUTSIDE_LIMITS: The start is far outside a joint limit.
        START_IN_COLLISION: The start collides, and no motion out of the contact was found.
        GOAL_OUTSIDE_LIMITS: The goal is outside a joint limit.
        GOAL_IN_COLLISION: The goal collides. For a pose, each of its solutions does.
        GOAL_TILTED: The tool is tilted by more than ``max_tilt`` at the goal.
        NO_IK_SOLUTION: No configuration was found for the goal pose.
        TIMED_OUT: The search found no path before the timeout. One may still exist.
        OUT_OF_REACH: A Cartesian path leaves the arm's workspace.
        JOINT_LIMITS: A Cartesian path needs a joint to pass its limit.
        SINGULARITY: A Cartesian path needs a joint to jump, as it does at a singularity.
        COLLISION: On a Cartesian path, two links or obstacles come nearer than their margin.
    """

    SUCCESS = "success"
    START_OUTSIDE_LIMITS = "start_outside_limits"
    START_IN_COLLISION = "start_in_collision"
    GOAL_OUTSIDE_LIMITS = "goal_outside_limits"
    GOAL_IN_COLLISION = "goal_in_collision"
    GOAL_TILTED = "goal_tilted"
    NO_IK_SOLUTION = "no_ik_solution"
    TIMED_OUT = "timed_out"
    OUT_OF_REACH = "out_of_reach"
    JOINT_LIMITS = "joint_limits"
    SINGULARITY = "singularity"
    COLLISION = "collision"

    def __str__(self) -> str:
        return self.value


class Failure(NamedTuple):
    """Why a step of planning has failed. For use inside this package."""

    status: PlanStatus
    message: str


class Slowdown(NamedTuple):
    """A part of a Cartesian path on which a joint's limit keeps the tool below its speed.

    Attributes:
        start: Where the part begins, as the tool's distance along the path, in m.
        end: Where it ends, in m.
        speed: The tool's lowest speed that the limit forces there, in m/s.
        joint: The name of the joint that is at its limit.
    """

    start: float
    end: float
    speed: float
    joint: str


@dataclass(slots=True, eq=False)
class Plan:
    """The result of :func:`plan_motion` or :func:`plan_cartesian`. Its truth value is ``success``.

    Attributes:
        success: Whether the plan reaches the goal.
        status: How the request ended.
        message: A sentence for the user. After a failure, it says what failed, where and why.
        path: The waypoints, shape (k, n), in rad or m. The first is the start. If there is no
            trajectory, k is 0.
        trajectory: The timed motion. After a failure of ``plan_motion`` it is ``None``. After a
            failure of ``plan_cartesian``, it covers the part that can be followed, unless the
            start itself is at fault.
        fraction: How much of the path can be followed, from 0 to 1. For ``plan_motion``, it is 0
            or 1.
        slowdowns: For ``plan_cartesian`` with a ``speed``: where the tool must be slower.
    """

    status: PlanStatus
    message: str
    path: Array
    trajectory: Trajectory | None
    fraction: float
    slowdowns: tuple[Slowdown, ...] = ()

    @property
    def success(self) -> bool:
        """Whether ``status`` is ``PlanStatus.SUCCESS``. It is also the plan's truth value."""
        return self.status is PlanStatus.SUCCESS

    def __bool__(self) -> bool:
        return self.success
