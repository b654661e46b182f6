"""The servo's side: it turns the planner's orders into commands, and reports on them."""

from collections.abc import Callable, Sequence

from robokin_ros.errors import listing
from robokin_ros.execution.protocol import Order, Report
from robokin_ros.servo.machine import ServoMachine, State
from robokin_ros.servo.manager import REPLACED
from robokin_ros.servo.sources.delegated import DelegatedTrajectory, GoalLink
from robokin_ros.servo.sources.trajectory import TrajectoryCommand
from robokin_ros.servo.status import Code, Status

REPORT_PERIOD = 0.05  # s, while nothing changes
_OLDEST_ORDER = 0.5  # s, or command_timeout if that is longer
# A joint this near to its command is taken to be there, so that it is sent exactly to the goal.
_AT_COMMAND = 0.003, 0.0006  # rad and m
STOPPED_BY_PLANNER = Status(Code.MOTION_STOPPED, "The planner has stopped the motion.")
_LATE = Status(Code.COMMAND_TIMEOUT, "The trajectory arrived too late. Send the goal again.")
_UNCHECKED = Status(
    Code.BAD_COMMAND,
    "The servo checks collisions, but the planner does not. Give both nodes the same scene.",
)


class TrajectoryExecutor:
    """`goal_link` gives the controller's action if it can be used. `now` is on a steady clock."""

    def __init__(self, goal_link: Callable[[], GoalLink | None]) -> None:
        self._goal_link = goal_link
        self._id, self._progress = "", 0.0
        self._running: tuple[ServoMachine, TrajectoryCommand] | None = None
        self._ending: Status | None = None
        self._last_state: object = None
        self._report_due = 0.0

    def take(self, order: Order, machine: ServoMachine, now: float) -> None:
        oldest = max(_OLDEST_ORDER, machine.tracker.settings.command_timeout)
        is_recent = 0 <= now - order.report_time < oldest
        if order.id != self._id and order.motion and not self._running:
            self._id, self._progress = order.id, 0.0
            self._ending = self._start(order, machine, now) if is_recent else _LATE
        elif order.id == self._id and self._running:
            machine, command = self._running
            if is_recent:
                command.confirm(now)
            if not order.may_go_on and machine.command is command:
                machine.interrupt(STOPPED_BY_PLANNER)

    def report(self, machine: ServoMachine, now: float) -> Report | None:
        """Call this after each step. Returns a report if one is due."""
        self._update(machine)
        state = self._id, self._ending, machine.state
        if state == self._last_state and now < self._report_due:
            return None
        self._last_state, self._report_due = state, now + REPORT_PERIOD
        tracker, output = machine.tracker, machine.output
        start = measured = [average for average, _, _ in tracker.encoders.averages()]
        if output.holds_position:
            joints = zip(
                tracker.setpoint.positions(), measured, tracker.arm.group.is_prismatic, strict=True
            )
            start = [
                sent if abs(sent - at) < _AT_COMMAND[int(kind)] else at for sent, at, kind in joints
            ]
        return Report(
            now,
            tracker.joint_names,
            measured,
            start,
            tracker.encoders.time - tracker.encoders.still_since,
            output.feedback.chain.problem,
            [joint.velocity for joint in output.limits],
            [joint.acceleration for joint in output.limits],
            [joint.jerk for joint in output.limits],
            tracker.settings.collision_margin,
            machine.exclusive_refusal(now),
            machine.status,
            self._id,
            self._progress,
            self._ending,
            {joint.name: joint.limits[:2] for joint in output.auxiliary if joint.limits},
        )

    def _start(self, order: Order, machine: ServoMachine, now: float) -> Status | None:
        """Returns why the motion did not start, if it did not."""
        assert order.motion
        if list(order.joint_names) != machine.tracker.joint_names:
            return Status(
                Code.BAD_COMMAND, other_joints(order.joint_names, machine.tracker.joint_names)
            )
        if machine.output.feedback.collisions and not order.is_collision_checked:
            return _UNCHECKED
        link = self._goal_link()
        command = (
            DelegatedTrajectory(order.motion, link) if link else TrajectoryCommand(order.motion)
        )
        if not machine.submit(command, now):
            return machine.exclusive_refusal(now) or machine.status
        self._running = machine, command
        return None

    def _update(self, present: ServoMachine) -> None:
        if not self._running:
            return
        machine, command = self._running
        self._progress = command.time
        if machine is not present:
            self._running, self._ending = None, REPLACED
        elif machine.command is not command or machine.state in (State.HOLDING, State.IDLE):
            self._running, self._ending = None, command.fault or machine.last_stop


def other_joints(planned: Sequence[str], commanded: Sequence[str]) -> str:
    return (
        f"The planner has the joints {listing(planned)}, but the servo has {listing(commanded)}. "
        "Give both nodes the same robot, base_link, tip links and locked_joints."
    )
