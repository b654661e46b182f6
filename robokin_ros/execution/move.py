"""The planner's side: one goal, from its planning until the arm is measured there.

WAITING    For the servo to be ready, and for the arm to stand still.
PLANNING   From where the arm is.
EXECUTING  Confirms the motion to the servo again and again, while the rest of it is clear. If it
           is blocked, the servo brakes, and WAITING may follow.
SETTLING   For the arm to come to rest. If that is beside the goal, as after sagging, WAITING
           follows for a short correction.
STOPPING   After a cancel, for an arm that lags to come to rest.
"""

import math
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from enum import Enum, IntEnum, auto
from typing import NamedTuple, Protocol

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.errors import RobokinError, UnknownFrameError
from robokin_ros.execution.executor import STOPPED_BY_PLANNER, other_joints
from robokin_ros.execution.protocol import Order, Report
from robokin_ros.execution.task import MotionTask
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.planning.recheck import TrajectoryRecheck
from robokin_ros.planning.results import Plan
from robokin_ros.planning.validation import contact_at
from robokin_ros.servo.status import READY, Code, Status
from robokin_ros.state.joint_tracker import NotReadyError

# In seconds.
READY_TIMEOUT = 2.0  # for the servo, the arm's standstill and TF
REPORT_TIMEOUT = 1.0
STILL = 0.15  # without movement
_LEAST_SETTLING = 0.5  # before a correction, since the arm may follow with a delay
_SETTLING_TIMEOUT = 3.0
_LAG = 0.25  # by which the arm may be behind its command, when the rest of a motion is checked
_CONFIRMATION_PERIOD = 0.02
# In rad. A prismatic joint gets _PRISMATIC of each, in m.
_START_TOLERANCE = 0.01
_LARGEST_CORRECTION = 0.05  # in total; an arm that is farther off may be pressing on something
_PRISMATIC = 0.2

_LOST_SERVO = (
    "The connection to servo_node was lost. Check that it runs, and that no computer is overloaded."
)
_MAX_REPLANS = 10
_MAX_CORRECTIONS = 2


class Ending(IntEnum):
    """The values of `status` in robokin_interfaces' Move and PlanMotion."""

    SUCCESS = 0
    BAD_REQUEST = 1
    UNKNOWN_FRAME = 2
    NOT_READY = 3
    START_OUTSIDE_LIMITS = 10
    START_IN_COLLISION = 11
    GOAL_OUTSIDE_LIMITS = 12
    GOAL_IN_COLLISION = 13
    GOAL_TILTED = 14
    NO_IK_SOLUTION = 15
    TIMED_OUT = 16
    OUT_OF_REACH = 20
    JOINT_LIMITS = 21
    SINGULARITY = 22
    COLLISION = 23
    CANCELED = 30
    PREEMPTED = 31
    BUSY = 32
    START_MISMATCH = 33
    BLOCKED = 34
    STOPPED = 35
    NOT_REACHED = 36


class Outcome(NamedTuple):
    ending: Ending
    message: str
    code: Code = Code.IDLE


class Planned(NamedTuple):
    plan: Plan
    chain: Manipulator
    scene: Scene | None


class Goal(NamedTuple):
    """`task` makes the task for the arm's positions by name. It may raise a RobokinError."""

    task: Callable[[dict[str, float]], MotionTask]
    tolerance: float  # rad
    may_replan: bool = True
    start: Mapping[str, float] = {}  # where the arm must be, by name


class Workspace(Protocol):
    """What a move needs of its node."""

    @property
    def chain(self) -> Manipulator: ...

    @property
    def report(self) -> tuple[Report, float] | None:
        """The servo's last report, and when it arrived."""

    def scene(self) -> Scene | None:
        """The same object until something changes. Raises NotReadyError if it is out of date."""

    def plan(self, task: MotionTask, start: list[float]) -> "Future[Planned]": ...

    def send(self, order: Order) -> None: ...


class Phase(Enum):
    WAITING = auto()
    PLANNING = auto()
    EXECUTING = auto()
    SETTLING = auto()
    STOPPING = auto()


_ACTIVITIES = {
    Phase.WAITING: "Waiting for the servo, and for the arm to be at rest.",
    Phase.PLANNING: "Planning.",
    Phase.EXECUTING: "Moving.",
    Phase.SETTLING: "Waiting for the arm to come to rest at the goal.",
    Phase.STOPPING: "Waiting for the arm to come to rest.",
}


def refusal_of(error: RobokinError) -> Outcome:
    if isinstance(error, UnknownFrameError):
        return Outcome(Ending.UNKNOWN_FRAME, str(error))
    ending = Ending.NOT_READY if isinstance(error, NotReadyError) else Ending.BAD_REQUEST
    return Outcome(ending, str(error))


def outcome_of(plan: Plan) -> Outcome:
    return Outcome(Ending[plan.status.name], plan.message)


class Move:
    """Call `update` often, until it returns the outcome. `now` is seconds on a steady clock."""

    _task: MotionTask
    _future: "Future[Planned]"

    def __init__(self, goal: Goal, workspace: Workspace, now: float) -> None:
        self._goal, self._workspace = goal, workspace
        self.phase, self._since = Phase.WAITING, now
        self._first: Planned | None = None
        self._current: Planned | None = None
        self._recheck: TrajectoryRecheck | None = None
        self._id, self._confirmation_due = "", 0.0
        self._stop: Outcome | None = None  # why the motion must end early
        self._blocked = ""  # why the present or the last trajectory was given up
        self._replans, self._corrections = 0, list[Array]()

    @property
    def goal_error(self) -> float:
        """The largest distance of a measured joint from its goal, or NaN if that is unknown."""
        errors = self._errors()
        return math.nan if errors is None else float(np.abs(errors).max())

    @property
    def progress(self) -> tuple[float, float]:
        """The fraction of the trajectory that is done, and the seconds that are left."""
        if self._corrections or self.phase is Phase.SETTLING:
            return 1.0, 0.0
        if not (self.phase is Phase.EXECUTING and self._current and self._current.plan.trajectory):
            return 0.0, 0.0
        duration, done = self._current.plan.trajectory.duration, self._time_done()
        return done / duration, duration - done

    @property
    def plan(self) -> Plan | None:
        """The first plan, once there is one."""
        return self._first.plan if self._first else None

    @property
    def activity(self) -> str:
        """What is going on, in words."""
        known = self._workspace.report
        if self.phase is Phase.EXECUTING and known:
            return known[0].status.message
        return _ACTIVITIES[self.phase]

    def stop(self, outcome: Outcome) -> None:
        """Brake, and then end with this outcome. An earlier reason to stop is kept."""
        self._stop, self._confirmation_due = self._stop or outcome, 0.0

    def update(self, now: float) -> Outcome | None:
        if self._stop and self.phase not in (Phase.EXECUTING, Phase.STOPPING):
            return self._stop
        report, received = self._workspace.report or (None, -math.inf)
        if report is None or now > received + REPORT_TIMEOUT:
            return self._without_servo(now)
        if self.phase is Phase.STOPPING:
            is_over = report.still_for >= STILL or now > self._since + _SETTLING_TIMEOUT
            return self._stop if is_over or report.problem else None
        try:
            if self.phase is Phase.WAITING and (outcome := self._wait(report, now)):
                return outcome
            if self.phase is Phase.PLANNING:
                return self._start(report, now) if self._future.done() else None
        except RobokinError as error:
            return refusal_of(error)
        if self.phase is Phase.EXECUTING:
            return self._execute(report, now)
        return self._settle(report, received, now) if self.phase is Phase.SETTLING else None

    def _without_servo(self, now: float) -> Outcome | None:
        if self.phase is not Phase.WAITING:
            return Outcome(Ending.STOPPED, _LOST_SERVO)
        message = "No servo_node answers, and it is the one that moves the arm. Start it."
        return Outcome(Ending.NOT_READY, message) if now > self._since + READY_TIMEOUT else None

    def _wait(self, report: Report, now: float) -> Outcome | None:
        is_late, chain = now > self._since + READY_TIMEOUT, self._workspace.chain
        if report.joint_names != chain.joint_names:
            return Outcome(Ending.NOT_READY, other_joints(chain.joint_names, report.joint_names))
        if report.refusal or report.still_for < STILL:
            refusal = report.refusal or Status(Code.ARM_BUSY, "The arm does not come to rest.")
            return _stopped_by(refusal) if is_late or refusal.code is Code.PAUSED else None
        if self._first is None:
            measured = dict(zip(report.joint_names, report.measured, strict=True))
            if mismatch := self._start_mismatch(measured):
                return mismatch
            try:
                task = self._task = self._goal.task(measured)
            except UnknownFrameError:
                if is_late:
                    raise
                return None
        elif self._corrections:
            assert self._current
            task = self._task.correction(chain, self._current.plan)
        else:
            task = self._task.resumed(self._first.chain, self._first.plan, report.start)
        self._future = self._workspace.plan(task, report.start)
        self._enter(Phase.PLANNING, now)
        return None

    def _start_mismatch(self, measured: dict[str, float]) -> Outcome | None:
        for (name, at), unit in zip(measured.items(), self._units(), strict=True):
            if not abs(at - (given := self._goal.start.get(name, at))) <= _START_TOLERANCE * unit:
                return Outcome(
                    Ending.START_MISMATCH,
                    f"{name} is at {at:.4g}, but the request starts at {given:.4g}. "
                    "Plan from where the arm is, by leaving the start empty.",
                )
        return None

    def _start(self, report: Report, now: float) -> Outcome | None:
        planned = self._future.result()
        plan, chain, scene = planned
        if (
            self._blocked
            and scene
            and (pair := contact_at(scene.world.snapshot(), report.measured))
        ):
            # A plan may start in contact, but after a collision a person must decide on that.
            return Outcome(Ending.BLOCKED, f"The arm has stopped, and {pair}. Check the cell.")
        if not (plan and plan.trajectory):
            if self._corrections:
                return self._not_reached()
            if self._blocked:
                message = f"{self._blocked} There is no other plan. {plan.message}"
                return Outcome(Ending.BLOCKED, message)
            return outcome_of(plan)
        self._first, self._current, self._blocked = self._first or planned, planned, ""
        if not plan.trajectory.duration:
            self._enter(Phase.SETTLING, now)
            return None
        if scene:
            self._recheck = TrajectoryRecheck(plan.trajectory, scene, self._task.margin)
        self._id = uuid.uuid4().hex
        motion, names = plan.trajectory.polynomial, tuple(chain.joint_names)
        self._workspace.send(Order(self._id, report.time, True, motion, names, scene is not None))
        self._enter(Phase.EXECUTING, now)
        return self._execute(report, now)

    def _execute(self, report: Report, now: float) -> Outcome | None:
        if report.id == self._id and report.ending:
            return self._after_motion(report.ending, now)
        if report.id != self._id and now > self._since + REPORT_TIMEOUT:
            message = (
                "The servo has lost the trajectory, or was started again. Send the goal again."
            )
            return Outcome(Ending.STOPPED, message)
        if self._recheck and not (self._stop or self._blocked):
            try:
                scene = self._workspace.scene()
                if pair := scene and self._recheck.obstruction(scene, self._time_done() - _LAG):
                    self._blocked, self._confirmation_due = f"The path is blocked: {pair}.", 0.0
            except RobokinError as error:
                self.stop(Outcome(Ending.STOPPED, str(error), Code.NO_SCENE))
        if now >= self._confirmation_due:
            self._confirmation_due = now + _CONFIRMATION_PERIOD
            self._workspace.send(Order(self._id, report.time, not (self._stop or self._blocked)))
        return None

    def _after_motion(self, ending: Status, now: float) -> Outcome | None:
        if self._stop and self._stop.ending is Ending.CANCELED:
            self._enter(Phase.STOPPING, now)
        elif self._stop:
            return self._stop
        elif ending == READY:
            self._blocked = ""
            self._enter(Phase.SETTLING, now)
        elif not (self._blocked and ending == STOPPED_BY_PLANNER):
            return _stopped_by(ending)
        elif self._task.is_cartesian or not self._goal.may_replan or self._replans == _MAX_REPLANS:
            return Outcome(Ending.BLOCKED, f"{self._blocked} The arm has stopped.")
        else:
            self._replans += 1
            self._enter(Phase.WAITING, now)
        return None

    def _settle(self, report: Report, received: float, now: float) -> Outcome | None:
        errors, waited, units = self._errors(), now - self._since, self._units()
        assert errors is not None
        is_late = waited > _SETTLING_TIMEOUT
        if report.problem:
            return _stopped_by(Status(Code.NO_JOINT_STATES, report.problem))
        if received <= self._since or (report.still_for < STILL and not is_late):
            return None
        if (np.abs(errors) <= self._goal.tolerance * units).all():
            return Outcome(Ending.SUCCESS, "Arrived.")
        if waited < _LEAST_SETTLING:
            return None
        is_small = (np.abs(sum(self._corrections, errors)) <= _LARGEST_CORRECTION * units).all()
        if is_late or not is_small or len(self._corrections) == _MAX_CORRECTIONS:
            return self._not_reached()
        self._corrections.append(errors)
        self._enter(Phase.WAITING, now)
        return None

    def _not_reached(self) -> Outcome:
        errors = self._errors()
        assert errors is not None
        i = int(np.abs(errors / self._units()).argmax())
        return Outcome(
            Ending.NOT_REACHED,
            f"{self._workspace.chain.joint_names[i]} has stopped {abs(errors[i]):.3g} from its "
            "goal. Check that nothing blocks the arm, or raise goal_tolerance.",
        )

    def _enter(self, phase: Phase, now: float) -> None:
        self.phase, self._since = phase, now

    def _time_done(self) -> float:
        known = self._workspace.report
        return known[0].progress if known and known[0].id == self._id else 0.0

    def _errors(self) -> Array | None:
        known, planned = self._workspace.report, self._current
        if not (known and planned and known[0].joint_names == planned.chain.joint_names):
            return None
        return np.asarray(planned.plan.path[-1] - known[0].measured)

    def _units(self) -> Array:
        return np.where(self._workspace.chain.group.is_prismatic, _PRISMATIC, 1.0)


def _stopped_by(status: Status) -> Outcome:
    endings = {Code.ARM_BUSY: Ending.BUSY, Code.MOTION_STOPPED: Ending.PREEMPTED}
    return Outcome(endings.get(status.code, Ending.STOPPED), status.message, status.code)
