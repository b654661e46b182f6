"""The servo's states, and every transition between them.

IDLE      silent, but for a velocity's stop that the arm has not been seen to obey.
          A command starts MOVING.
MOVING    follows the last command. A fault starts BRAKING, or in an emergency HOLDING.
BRAKING   stops within the acceleration limits, then HOLDING.
HOLDING   repeats the stop a few times, in case a message is lost, then IDLE.

An arm that something else moves under position output goes straight to IDLE.
A stop runs to its end, except that a new command takes over from one that a timeout began.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from robokin_ros.errors import RobokinError, UnknownFrameError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.servo.governor import Cause
from robokin_ros.kernel.servo.supervisor import PATIENCE, Fault
from robokin_ros.model.chain import linkage_of
from robokin_ros.model.mobility import Mobility
from robokin_ros.servo.clock import StepClock
from robokin_ros.servo.commands import PoseCommand, TwistCommand, heeds_orientation, pose_command
from robokin_ros.servo.guard import Guard
from robokin_ros.servo.layout import Layout
from robokin_ros.servo.limits import joint_limits
from robokin_ros.servo.motion import fault_status, make_setpoint, status_of
from robokin_ros.servo.outputs import OUTPUTS, Parts
from robokin_ros.servo.sensing import Sensor
from robokin_ros.servo.servo_settings import ServoSettings
from robokin_ros.servo.status import FOLLOWING, READY, Code, Status
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm

HOLD_MESSAGES = 5
_ABSURD = 1e6  # m, m/s or rad/s: garbage, not a wish to go fast
_PAUSED = Status(Code.PAUSED, "Paused. Call pause_servo with false to resume.")
_WAITING = Status(Code.FOLLOWING_ERROR, "Waiting for the controller.")
_RELEASE = " Stop sending commands before you try again."
_TIMED_OUT = Status(Code.COMMAND_TIMEOUT, "Commands stopped. Repeat a command to keep moving.")


class State(Enum):
    IDLE = auto()
    MOVING = auto()
    BRAKING = auto()
    HOLDING = auto()


class Servo:
    """Turns Cartesian commands into joint commands. `now` is seconds on a steady clock."""

    def __init__(self, arm: Arm, settings: ServoSettings) -> None:
        self._arm = arm
        self._names = arm.chain.joint_names
        self.layout = Layout(self._names, settings.controller_joints)
        self._mobility = Mobility(arm.chain, settings.position_only)
        self.heeds_orientation = heeds_orientation(arm.chain, settings.position_only)
        arm.joints.track(self.layout.extra)
        self._sensor = Sensor(arm, self._names)
        self._extra = [Sensor(arm, [name]) for name in self.layout.extra]
        self._locked = [Sensor(arm, arm.locked)] if arm.locked else []
        limits = joint_limits(arm.chain, settings)
        self._setpoint = make_setpoint(
            arm.chain, self._mobility, limits, self._sensor.encoders, settings
        )
        errors, period = [joint.following_error for joint in limits], 1 / settings.rate
        self.output = OUTPUTS[settings.output](
            Parts(self._setpoint, self.layout, self._sensor, self._extra, errors, period)
        )
        self.update_settings(settings)
        self._clock = StepClock()
        self.state = State.IDLE
        self.paused = False
        self.controller_ready = True  # without it, a motion waits at its start
        self.veto: Status | None = None  # a reason from outside not to move
        self.no_scene = ""  # why obstacles that are to be avoided are not known
        self.is_cut_off = False  # idle, and hearing nothing usable from the arm
        self.status = READY
        self._at_rest = READY  # what to report when idle with nothing wrong
        self.retired: Status | None = None
        self._command: TwistCommand | PoseCommand = TwistCommand([0.0] * 6, "")
        self._received = -math.inf
        self._holds_left = 0
        self._guard: Guard | None = None
        self._astray: Status | None = None  # why the last motion lost the arm

    @property
    def is_done(self) -> bool:
        """Whether all is sent that can be: idle, and the arm at rest or out of sight."""
        return self.state is State.IDLE and (self.is_cut_off or not self.output.awaits_rest)

    @property
    def is_followed(self) -> bool:
        """Whether the arm is moving while it is sent commands."""
        return not self.is_done and self._clock.time - self._sensor.encoders.still_since < PATIENCE

    def update_settings(self, settings: ServoSettings) -> None:
        """Take over the settings that are declared live."""
        self._settings = settings
        self._setpoint.max_linear_speed = settings.max_linear_speed
        self._setpoint.max_angular_speed = settings.max_angular_speed

    def keep_to(self, guard: Guard) -> None:
        """Avoid this scene from the next step on, in place of any other."""
        if guard is not self._guard:
            self._setpoint.avoid(guard.surroundings)
        self._guard, self.no_scene = guard, ""

    def command_twist(self, twist: Sequence[float], frame: str, now: float) -> None:
        """Linear (m/s) then angular (rad/s) velocity of the tool, in the axes of `frame`."""
        command = TwistCommand(twist, frame or self._settings.command_frame)
        if not sum(map(abs, twist)) < _ABSURD:
            self.refuse(RobokinError(f"The twist {list(twist)} is not a finite, plausible speed."))
        # A zero twist keeps a moving servo holding, but must not take over an idle controller.
        elif (any(twist) or self.state is not State.IDLE) and self._listens(now, any(twist)):
            try:
                if command.frame:  # it is refused now if it cannot be placed
                    command.in_base(self._arm.frames, lambda names: self._measure(names, now))
                self._accept(command, now)
            except RobokinError as error:
                self.refuse(error)

    def command_pose(self, pose: Array, frame: str, now: float) -> None:
        """A target (4, 4) for the tool, fixed in the base from where `frame` is now."""
        frame = frame or self._settings.command_frame
        if not np.abs(pose).max() < _ABSURD:
            self.refuse(RobokinError("The pose target is not a finite, plausible position."))
        elif self._listens(now):
            running = self._command if self.state is State.MOVING else None
            try:
                self._accept(pose_command(self._arm, pose, frame, running, now), now)
            except RobokinError as error:
                self.refuse(error)

    def refuse(self, error: RobokinError) -> None:
        """Stop because a command cannot be followed."""
        code = Code.BAD_COMMAND
        if isinstance(error, UnknownFrameError):
            code = Code.UNKNOWN_FRAME
        elif isinstance(error, NotReadyError):
            code = Code.NO_JOINT_STATES
        self._stop(Status(code, str(error)), remember=True)

    def retire(self, reason: Status) -> None:
        """Stop, and never start again."""
        self.retired = reason
        self._stop(reason)

    def halt(self, reason: Status) -> None:
        """An emergency stop: at once, whatever the acceleration limits."""
        self._stop(reason, remember=True)
        if self.state is State.BRAKING:
            self.status = reason
            self._setpoint.halt()
            self._hold()

    def step(self, now: float, motion_time: float) -> list[float] | None:
        """The next message's positions or velocities in the controller's order; None: send none.

        `motion_time` is the clock that the arm moves by: `now`, or a simulator's.
        """
        clock = self._clock
        dt = clock.tick(now, motion_time)
        self._arm.joints.allow_for(clock.slowness, clock.beat)
        self._setpoint.elapse(clock.elapsed)
        fault = self._sense(now)
        self.is_cut_off = False
        if self.state is not State.IDLE:
            return self._active_step(now, dt, fault)
        lost = self._lost_joints()
        self.status, self.is_cut_off = self._hindrance(now) or lost or self._at_rest, bool(lost)
        return self.output.message(clock) if self.output.watch(now) else None

    def singularity_distance(self, now: float) -> float:
        """Of the measured posture; NaN while that is unknown."""
        try:
            self._place_locked(now)
            return self._mobility.singularity_distance(self._measure(self._names, now))
        except NotReadyError:
            return math.nan

    def _sense(self, now: float) -> int:
        """Read the joints. Returns the Fault that they show."""
        time, driven = self._clock.time, self.state is not State.IDLE
        for sensor in (*self._extra, *self._locked):
            sensor.read(now, time, False)
        # A position holds the arm after the stop, too. A velocity does not.
        if self._sensor.read(now, time, driven) and (driven or self._settings.output != "velocity"):
            return self._setpoint.supervise()
        return Fault.NONE

    def _active_step(self, now: float, dt: float, fault: int) -> list[float] | None:
        if self._clock.fault:
            self.halt(Status(Code.CLOCK_FAULT, self._clock.fault))
        elif fault and self.state is not State.HOLDING:
            self._let_go(fault_status(fault, self._names[self._setpoint.suspect]))
        if self.state is State.MOVING:
            self._move(now, dt)
        if self.state is State.BRAKING and dt:
            self._setpoint.brake(dt)
            if not any(self._setpoint.velocities()):
                self._hold()
        if self.state is State.HOLDING:
            self.output.watch(now)
            self._holds_left -= 1
            if not self._holds_left:
                self.state = State.IDLE
        elif not dt or self.state is State.IDLE:
            return None
        return self.output.message(self._clock)

    def _let_go(self, reason: Status) -> None:
        """The arm goes its own way."""
        self.halt(reason)
        self.output.stop(astray=True)
        if self._settings.output == "velocity":
            self._astray = reason._replace(message=reason.message + _RELEASE)
            self.status = self._astray
        else:
            self.state = State.IDLE  # either position, ours or the measured, could be a jump

    def _move(self, now: float, dt: float) -> None:
        if self.veto:
            self.halt(self.veto)
        elif self.paused:
            self._stop(_PAUSED)
        elif self.no_scene:
            self._stop(Status(Code.NO_SCENE, self.no_scene))
        elif self._sensor.problem:
            self._stop(Status(Code.NO_JOINT_STATES, self._sensor.problem))
        elif not self._is_commanded(now):
            self._stop(_TIMED_OUT, remember=True)
        elif not self.controller_ready:
            self._setpoint.brake(dt)
            self.status = _WAITING
        elif dt:
            try:
                self.status = self._follow(now, dt)
            except RobokinError as error:  # its frame, or a locked joint, was lost
                self.refuse(error)

    def _is_commanded(self, now: float) -> bool:
        # A sender on a simulator's clock cannot repeat itself between two of its beats.
        age = now - self._received
        return age <= self._settings.command_timeout or age <= 1.5 * self._clock.beat

    def _follow(self, now: float, dt: float) -> Status:
        command, time_to_goal = self._command, math.inf
        if self._locked:
            self._place_locked(now)

        def joints(names: Sequence[str]) -> list[float]:
            ours = dict(zip(self._names, self._setpoint.midway(dt), strict=True))
            return [ours[n] if n in ours else self._measure([n], now)[0] for n in names]

        if isinstance(command, TwistCommand):
            twist = command.in_base(self._arm.frames, joints)
        else:
            time_to_goal = 1 / self._settings.pose_gain
            tool = self._mobility.chain.fk(self._sensor.encoders.positions())
            remaining = command.error_from(tool, self.heeds_orientation)
            twist = [part / time_to_goal for part in remaining]
        cause, joint, speed_scale = self._setpoint.follow(twist, time_to_goal, dt)
        if self._guard and cause == Cause.OBSTACLE:
            culprits = [self._guard.owners[owner] for owner in self._setpoint.culprits()]
            return status_of(cause, culprits, speed_scale)
        return status_of(cause, [self._names[joint]], speed_scale)

    def _place_locked(self, now: float) -> None:
        self._mobility.chain = chain = self._arm.chain_at(lambda names: self._measure(names, now))
        self._setpoint.steer(linkage_of(chain).geometry.kinematics)

    def _measure(self, names: Sequence[str], now: float) -> list[float]:
        return self._arm.joints.positions(names, now)

    def _hindrance(self, now: float) -> Status | None:
        """What keeps the servo from starting, besides a lack of joint states."""
        if reason := self.retired or self.veto:
            return reason
        if self.paused:
            return _PAUSED
        if self.no_scene:
            return Status(Code.NO_SCENE, self.no_scene)
        if self._clock.fault:
            return Status(Code.CLOCK_FAULT, self._clock.fault)
        if self._astray and self._is_commanded(now):
            return self._astray
        if jumping := self._arm.joints.jumping(self._names, now):
            return fault_status(Fault.DISPLACED, jumping[0])
        return None

    def _lost_joints(self) -> Status | None:
        sensors = self._sensor, *self._extra, *self._locked
        problem = next((one.problem for one in sensors if one.problem), "")
        return Status(Code.NO_JOINT_STATES, problem) if problem else None

    def _listens(self, now: float, wants_motion: bool = True) -> bool:
        if self.state is State.MOVING:
            return True
        if self._astray and self._is_commanded(now):
            # A held joystick must not start the faulty motion again and again.
            self._received = now if wants_motion else self._received
            return False
        if self.state is State.IDLE:
            self._sense(now)  # a motion starts from the very latest
        elif self.status is not _TIMED_OUT:
            return False
        return not (self._hindrance(now) or self._lost_joints())

    def _accept(self, command: TwistCommand | PoseCommand, now: float) -> None:
        if self.state is State.IDLE:
            self.output.start()
        if self.state is not State.MOVING:
            self.state, self.status, self._at_rest = State.MOVING, FOLLOWING, READY
            self._astray = None
        self._command, self._received = command, now

    def _stop(self, reason: Status, remember: bool = False) -> None:
        """With `remember`, the reason stays on show until the next command is accepted."""
        if self.state is State.MOVING:
            self.state, self.status = State.BRAKING, reason
        elif self.state is State.IDLE or self.status is _TIMED_OUT:
            self.status = reason
        if remember:
            self._at_rest = reason

    def _hold(self) -> None:
        self.state, self._holds_left = State.HOLDING, HOLD_MESSAGES
        self.output.stop(astray=False)
