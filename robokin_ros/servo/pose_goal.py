"""Supervise a motion to one pose, until it arrives, is blocked or is stopped."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.servo.machine import ServoMachine, State
from robokin_ros.servo.sources.pose import PoseCommand
from robokin_ros.servo.status import Code, Status

_TOLERANCES = 0.001, 0.01  # m and rad
_SETTLING_TIME = 0.2  # s within the tolerances, so that passing through does not count as arriving
_FILTER_TIME = 0.15  # s: the time constant of the low-pass filter on the error
_PROGRESS_TIMEOUT = 2.0  # s
_PROGRESS = 1e-4, 5e-4  # m and rad; near the target, a fraction of the error is enough
_PROGRESS_FRACTION = 0.02
_PATH_TOLERANCE = 0.01  # m from the straight line
# Under these statuses the tool may leave its line.
_AT_LIMIT = Code.JOINT_POSITION_LIMIT
_DEVIATING = Code.NEAR_COLLISION, Code.NEAR_SINGULARITY, Code.INFEASIBLE, _AT_LIMIT
# s of waiting: for TF, which is only listened to once it is needed, and for an arm to settle.
_START_TIMEOUTS = {Code.UNKNOWN_FRAME: 1.0, Code.ARM_BUSY: 2.0}
_NOT_SETTLING = "Raise the tolerances if the arm has backlash or coarse encoders."


class Ending(IntEnum):
    """The values of `status` in the result of robokin_interfaces/MoveToPose."""

    SUCCESS = 0
    CANCELED = 1
    PREEMPTED = 2
    BLOCKED = 3
    STOPPED = 4


class Outcome(NamedTuple):
    ending: Ending
    message: str
    code: Code = Code.IDLE


class Goal(NamedTuple):
    """PoseCommand's arguments, and tolerances in m and rad. A tolerance of zero is the default."""

    pose: Array
    frame: str = ""
    stamp: int = 0
    tolerances: tuple[float, float] = (0.0, 0.0)
    tip: int = 0


CANCELED = Outcome(Ending.CANCELED, "Canceled.")
PREEMPTED = Outcome(Ending.PREEMPTED, "Another command took over.")


def stopped_by(status: Status) -> Outcome:
    return Outcome(Ending.STOPPED, status.message, status.code)


class PoseGoal:
    """Submits a PoseCommand that does not expire. Call `update` before each step of the machine.

    `errors` are the remaining position error (m) and orientation error (rad).
    """

    def __init__(self, machine: ServoMachine, goal: Goal, now: float) -> None:
        if not all(0 <= tolerance < math.inf for tolerance in goal.tolerances):
            raise RobokinError(f"Tolerances must be finite and not negative: {goal.tolerances}.")
        self._machine, self._goal, self._began = machine, goal, now
        self._tolerances = [a or b for a, b in zip(goal.tolerances, _TOLERANCES, strict=True)]
        self._outcome: Outcome | None = None
        self.errors = math.nan, math.nan
        self._best = [math.inf, math.inf]
        self._line: Array | None = None  # from the tool to the target, when it last went straight
        self._error: Array = np.empty(0)  # (2, 3): the translation, and the rotation vector
        self._filtered = self._error
        self._last_measured = self._last_progress = self._last_outside = machine.motion_time
        self._command: PoseCommand | None = None
        self._start(now)

    def update(self, now: float) -> Outcome | None:
        """Returns the outcome, once the servo no longer moves the arm for this goal."""
        machine = self._machine
        is_ours = machine.command.includes(self._command)
        if self._command and not (self._outcome and self._outcome.ending is Ending.SUCCESS):
            self._measure(self._command)
        if self._outcome is None:
            if machine.state is not State.MOVING and not self._command:
                self._start(now)
            elif machine.state is not State.MOVING:
                self._outcome = stopped_by(machine.last_stop)
            elif not is_ours:
                self._outcome = PREEMPTED
            elif outcome := self._check_progress():
                self.end(outcome)
        is_over = machine.state in (State.IDLE, State.MOVING)  # the latter for another command
        return self._outcome if is_over else None

    def end(self, outcome: Outcome) -> Outcome:
        """Brake. Returns this outcome, or the earlier one if the goal had already ended."""
        if self._outcome is None:
            self._outcome = outcome
            if self._command:
                self._machine.finish(self._command)
        return self._outcome

    def _start(self, now: float) -> None:
        goal = self._goal
        command = PoseCommand(goal.pose, goal.frame, goal.stamp, expires=False, tip=goal.tip)
        if self._machine.submit(command, now):
            self._command = command
        else:
            reason = self._machine.rejection_reason(now)
            if self._machine.command.is_exclusive and self._machine.state is not State.IDLE:
                return  # the planned motion is braking
            if now >= self._began + _START_TIMEOUTS.get(reason.code, 0.0):
                self._outcome = stopped_by(reason)

    def _measure(self, command: PoseCommand) -> None:
        time = self._machine.motion_time
        self._error = error = np.reshape(command.error(self._machine.tracker), (2, 3))
        # Under speed scaling, the time without progress counts at the scaled rate.
        slowing = 1 - self._machine.output.setpoint.speed_scaling
        self._last_progress += slowing * (time - self._last_measured)
        before = self._filtered if self._filtered.size else error
        decay = math.exp((self._last_measured - time) / _FILTER_TIME)
        self._filtered, self._last_measured = error + decay * (before - error), time
        # The filtered error lags, and a single measurement is noisy, so the smaller one counts.
        position, orientation = np.linalg.norm([error, self._filtered], axis=2).min(axis=0).tolist()
        self.errors = position, orientation

    def _check_progress(self) -> Outcome | None:
        translation = self._error[0]
        time, (code, message, _) = self._machine.motion_time, self._machine.status
        outside = [i for i in (0, 1) if self.errors[i] > self._tolerances[i]]
        if not outside:
            has_settled = time > self._last_outside + _SETTLING_TIME
            return Outcome(Ending.SUCCESS, "Arrived.") if has_settled else None
        self._last_outside = time
        if self._machine.output.setpoint.is_evading:  # the approach starts again from here
            self._best, self._line = [math.inf, math.inf], None
        for i in outside:
            error = self.errors[i]
            if error + min(_PROGRESS[i], _PROGRESS_FRACTION * error) < self._best[i]:
                self._best[i], self._last_progress = error, time
        slides = self._machine.tracker.settings.at_limits == "slide"
        if self._line is None or code not in _DEVIATING or (slides and code is _AT_LIMIT):
            self._line = translation
        along = min(max(translation @ self._line / (self._line @ self._line or 1), 0), 1)
        if math.dist(translation, along * self._line) > _PATH_TOLERANCE:
            return Outcome(Ending.BLOCKED, f"The tool would leave its line. {message}", code)
        if time > self._last_progress + _PROGRESS_TIMEOUT:
            cause = _NOT_SETTLING if code is Code.MOVING else message
            return Outcome(Ending.BLOCKED, f"The tool gets no nearer. {cause}", code)
        return None
