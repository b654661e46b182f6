"""Carries out one goal of move_action or execute_trajectory.

It waits for the arm to stand still, gets its trajectory, and then runs that part by part. Each part
is checked in the scene of that moment. The arm's parts are Moves, which the servo carries out.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from robokin_ros.errors import RobokinError, listing
from robokin_ros.execution.grippers import ARRIVED, ControllerGrip, GripperGoal, ServoGrip
from robokin_ros.execution.move import (
    READY_TIMEOUT,
    REPORT_TIMEOUT,
    STILL,
    Ending,
    Goal,
    Move,
    Outcome,
    Workspace,
    refusal_of,
)
from robokin_ros.execution.protocol import Report
from robokin_ros.execution.task import GivenTrajectoryTask
from robokin_ros.moveit.error_codes import ErrorCode, RefusalError, code_of
from robokin_ros.moveit.request_context import RequestContext
from robokin_ros.moveit.trajectories import split
from robokin_ros.planning.given_trajectory import Waypoints, checked_trajectory
from robokin_ros.planning.limits import motion_limits
from robokin_ros.planning.trajectory import Trajectory, of_joints
from robokin_ros.planning.validation import contact_at
from robokin_ros.servo.status import Code
from robokin_ros.state.requested_state import RequestedState
from robokin_ros.state.tracked_arm import Arm

_T = TypeVar("_T")
_LEAST_DURATION = 0.01  # s, of a gripper's jump to a single point


class Host(Protocol):
    """What an execution needs of its node."""

    @property
    def workspace(self) -> Workspace: ...

    @property
    def arm(self) -> Arm: ...

    @property
    def gripper_actions(self) -> Mapping[str, str]:
        """The action of each joint that has one."""

    def goal_for(self, task: Callable[..., Any], start: Mapping[str, float]) -> Goal:
        """The goal with the node's settings. `task(margin=, limits=)` makes its MotionTask."""

    def in_background(self, work: Callable[[RequestContext], _T]) -> "Future[_T]": ...

    def send_to_gripper(self, action: str, trajectory: Trajectory) -> GripperGoal:
        """Raises RobokinError if there is no such action."""

    def send_joints(self, positions: Mapping[str, float]) -> None:
        """Send a position command to the servo."""


class Execution:
    """Call `update` often, until it returns the outcome. `now` is seconds on a steady clock.

    `source` gives the trajectory, in another thread. After a blocked path, it is asked again up to
    `replans` times.
    """

    def __init__(
        self, host: Host, source: Callable[[RequestContext], Waypoints], replans: int = 0
    ) -> None:
        self._host, self._source, self._replans = host, source, replans
        self._first_source = source
        self._since: float | None = None
        self._trajectory: Future[Waypoints] | None = None
        self._parts: deque[Waypoints] | None = None
        self._part: Move | _GripperPart | None = None
        self._stop: Outcome | None = None
        self._notes: list[str] = []
        self._refusal: ErrorCode | None = None

    @property
    def state(self) -> str:
        """In the words of MoveIt's feedback."""
        return "PLANNING" if self._parts is None else "MONITOR"

    def code_for(self, outcome: Outcome) -> ErrorCode:
        return self._refusal or code_of(outcome.ending)

    def stop(self, outcome: Outcome) -> None:
        self._stop = self._stop or outcome
        if self._part:
            self._part.stop(outcome)

    def update(self, now: float) -> Outcome | None:
        try:
            return self._advance(now)
        except RobokinError as error:
            self._refusal = error.code if isinstance(error, RefusalError) else None
            self.stop(outcome := refusal_of(error))
            return outcome

    def _advance(self, now: float) -> Outcome | None:
        while self._part or not self._stop:
            if self._parts is None and not self._has_trajectory(now):
                return None
            if not self._part:
                if not self._parts:
                    return Outcome(Ending.SUCCESS, " ".join(self._notes) or ARRIVED.message)
                self._part = self._begin(self._parts.popleft(), now)
            if not (outcome := self._part.update(now)):
                return None
            plan, self._part = self._part.plan, None
            if outcome.ending is Ending.BLOCKED and self._replans > 0 and plan and not self._stop:
                self._replans, self._source = self._replans - 1, partial(_again, self._first_source)
                self._since = self._trajectory = self._parts = None
            elif outcome.ending is not Ending.SUCCESS:
                return outcome
            else:
                self._notes += filter(None, [plan.message if plan else ""])
                self._notes += [outcome.message] * (outcome != ARRIVED)
        return self._stop

    def _has_trajectory(self, now: float) -> bool:
        if self._trajectory is None:
            self._since = now if self._since is None else self._since
            report = _recent_report(self._host, now)
            if report and report.still_for < STILL and now < self._since + READY_TIMEOUT:
                return False
            self._trajectory = self._host.in_background(self._source)
        if not self._trajectory.done():
            return False
        parts = split(self._trajectory.result(), self._host.arm.chain.joint_names)
        for part in parts:  # so that the arm does not move if its gripper cannot
            if not self._is_for_arm(part):
                _joints_by_action(part.joint_names, self._host, now)
        self._parts = deque(parts)
        return True

    def _is_for_arm(self, part: Waypoints) -> bool:
        return part.joint_names[0] in self._host.arm.chain.joint_names

    def _begin(self, part: Waypoints, now: float) -> "Move | _GripperPart":
        host = self._host
        if not self._is_for_arm(part):
            return _GripperPart(host, part)
        if report := _recent_report(host, now):  # the servo counts a continuous joint's turns
            measured = dict(zip(report.joint_names, report.measured, strict=True))
            shift = [
                math.tau * round((measured.get(name, first) - first) / math.tau)
                if host.arm.tree.joints[name].kind == "continuous"
                else 0.0
                for name, first in zip(part.joint_names, part.positions[0], strict=True)
            ]
            part = part._replace(positions=part.positions + shift)
        start = dict(zip(part.joint_names, part.positions[0].tolist(), strict=True))
        goal = host.goal_for(partial(GivenTrajectoryTask, points=part), start)
        return Move(goal, host.workspace, now)


class _GripperPart:
    """Checks a part from where its joints are measured, and then sends it to their controllers."""

    def __init__(self, host: Host, points: Waypoints) -> None:
        self._host, self._checked = host, host.in_background(partial(_checked, points))
        self._grips: list[ControllerGrip | ServoGrip] | None = None
        self._outcome, self._stop = ARRIVED, False
        self.plan = None

    def stop(self, outcome: Outcome) -> None:
        if not self._stop:
            self._outcome, self._stop = outcome, True
            for grip in self._grips or ():
                grip.stop()

    def update(self, now: float) -> Outcome | None:
        if self._grips is None and self._checked.done() and not self._stop:
            self._grips = []
            self._send(self._checked.result(), self._grips, now)
        for grip in [] if self._stop else list(self._grips or ()):
            if outcome := grip.update(now):
                assert self._grips
                self._grips.remove(grip)
                if outcome.ending is not Ending.SUCCESS:
                    self.stop(outcome)
                    break
                self._outcome = self._outcome if outcome == ARRIVED else outcome
        return self._outcome if self._stop or self._grips == [] else None

    def _send(
        self, trajectory: Trajectory, grips: list[ControllerGrip | ServoGrip], now: float
    ) -> None:
        host = self._host
        for action, names in _joints_by_action(trajectory.joint_names, host, now).items():
            own = of_joints(trajectory, names)
            if action:
                grips.append(ControllerGrip(host.send_to_gripper(action, own), own, now))
            else:
                kinds = [host.arm.tree.joints[name].kind == "prismatic" for name in names]
                measured = RequestedState(host.arm, {}).given_or_measured
                assert host.workspace.report
                ranges = [host.workspace.report[0].auxiliary[name] for name in names]
                grips.append(ServoGrip(host.send_joints, measured, own, kinds, ranges, now))


def _again(source: Callable[[RequestContext], Waypoints], context: RequestContext) -> Waypoints:
    """A plan may start in contact, but after a collision a person must decide on that."""
    chain = context.chain(context.arm.chain.joint_names)
    if pair := contact_at(
        context.scene(chain).world.snapshot(), context.positions(chain.joint_names)
    ):
        code = ErrorCode.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE
        raise RefusalError(code, f"The arm has stopped, and {pair}. Check the cell.")
    return source(context)


def _recent_report(host: Host, now: float) -> Report | None:
    report, received = host.workspace.report or (None, -math.inf)
    return report if now < received + REPORT_TIMEOUT else None


def _joints_by_action(names: list[str], host: Host, now: float) -> dict[str, list[str]]:
    """The action is empty for the joints that the servo moves. Raises if nothing moves one."""
    report, found = _recent_report(host, now), dict[str, list[str]]()
    for name in names:
        found.setdefault(host.gripper_actions.get(name, ""), []).append(name)
    if report and report.refusal and report.refusal.code is Code.PAUSED:
        raise RefusalError(ErrorCode.CONTROL_FAILED, report.refusal.message)
    if missing := [n for n in found.get("", ()) if not (report and n in report.auxiliary)]:
        raise RefusalError(
            ErrorCode.CONTROL_FAILED,
            f"No controller is known for {listing(missing)}. Set gripper_actions, or if the arm's "
            "controller has the joint, check that servo_node runs and lists it in its log.",
        )
    return found


def _checked(points: Waypoints, context: RequestContext) -> Trajectory:
    """A gripper starts from anywhere, so a single point is enough."""
    if len(points.times) == 1:
        times = np.array([0, max(points.times[0], _LEAST_DURATION)])
        q = np.array([context.positions(points.joint_names), points.positions[0]])
        points = Waypoints(points.joint_names, times, q, np.zeros_like(q))
    chain = context.chain(points.joint_names)
    start = np.array(context.positions(chain.joint_names))
    limits = motion_limits(chain, velocity_scale=1.0, acceleration_scale=1.0)
    trajectory = checked_trajectory(chain, start, points, context.scene(chain), limits).trajectory
    assert trajectory
    return trajectory
