"""The servo's state machine.

IDLE      Sends nothing, except a velocity stop that the arm has not yet obeyed. A command starts
          MOVING, unless an interlock is active.
MOVING    Follows the last command. A timeout, a bad command or an interlock starts BRAKING. An
          interlock that halts, or a tracking fault, goes straight to HOLDING.
BRAKING   Stops within the acceleration limits, and then starts HOLDING.
HOLDING   Repeats the stop a few times, in case a message is lost, and then starts IDLE.

A stop for a fault runs to its end. A stop because commands ended gives way to a new command.
If the controller holds a position, a tracking fault goes straight to IDLE.

A planned trajectory is an exclusive command. It does not start while other commands move the arm,
and any command that would move the arm makes it brake to rest first. So the operator always wins.
"""

import math
from enum import Enum, auto

from robokin_ros.collision.world import CollisionWorld
from robokin_ros.errors import RobokinError, UnknownFrameError
from robokin_ros.kernel.servo.tracking_monitor import STANDSTILL_TIME
from robokin_ros.servo.collision_context import CollisionContext
from robokin_ros.servo.interlocks import Interlocks, Reaction
from robokin_ros.servo.monitors.clock import StepClock
from robokin_ros.servo.monitors.command_watchdog import CommandWatchdog
from robokin_ros.servo.monitors.foreign_motion import ForeignMotionMonitor
from robokin_ros.servo.outputs import OUTPUTS
from robokin_ros.servo.servo_settings import ServoSettings
from robokin_ros.servo.sources.command import Command, CommandTracker
from robokin_ros.servo.sources.twist import TwistCommand
from robokin_ros.servo.status import FOLLOWING, READY, Code, Status
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm

HOLD_MESSAGES = 5
_WAITING = Status(Code.FOLLOWING_ERROR, "Waiting for the controller.")
_HOW_TO_RESET = " Stop sending commands before you try again."
_STANDSTILL = TwistCommand([0.0] * 6)
_TIMED_OUT = Status(Code.COMMAND_TIMEOUT, "Commands stopped. Repeat a command to keep moving.")
INTERRUPTED = Status(Code.MOTION_STOPPED, "A command to the servo has stopped the planned motion.")
_BUSY = Status(Code.ARM_BUSY, "The servo is moving the arm. Stop sending commands to it.")
_NORMAL_STOPS = _TIMED_OUT, READY


class State(Enum):
    IDLE = auto()
    MOVING = auto()
    BRAKING = auto()
    HOLDING = auto()


# Looking a member up each time would slow a step by a tenth.
_IDLE, _MOVING, _BRAKING, _HOLDING = State
_INHIBIT, _BRAKE, _HALT = Reaction


class ServoMachine:
    """Converts commands into the controller's messages. `now` is seconds on a steady clock.

    Its attributes are for reading. Only its methods change them.
    """

    def __init__(
        self, arm: Arm, settings: ServoSettings, is_timed: bool = False, is_shared: bool = True
    ) -> None:
        """`is_timed` says that a timer makes the steps, while commands wait in queues.

        `is_shared` says that other programs may command the arm.
        """
        self.output = OUTPUTS[settings.output](arm, settings)
        self._feedback = self.output.feedback
        self._clock = StepClock(has_queues=is_timed)
        self._is_timed = is_timed
        self._watchdog = CommandWatchdog(self._clock, settings.command_timeout)
        self.tracker = CommandTracker(arm, self.output, settings, self._watchdog)
        self._foreign_motion = ForeignMotionMonitor(self.output) if is_shared else None
        self._interlocks = Interlocks(
            self._clock, self._feedback, self._watchdog, self._foreign_motion
        )
        self.state, self.status = _IDLE, READY
        self.command: Command = _STANDSTILL  # the one that the chain follows
        self.last_stop = READY  # why the last motion ended
        self.is_cut_off = False  # whether the last step was idle, and had no usable joint states
        self._idle_status = READY  # to report when no interlock is active
        self._holds_left = 0

    @property
    def is_done(self) -> bool:
        """Whether nothing is left to send: it is idle, and the arm is at rest or cut off."""
        return self.state is _IDLE and (self.is_cut_off or not self.output.awaits_standstill)

    @property
    def is_followed(self) -> bool:
        """Whether the arm is moving while it is sent commands."""
        still_for = self._clock.time - self.tracker.encoders.still_since
        return not self.is_done and still_for < STANDSTILL_TIME

    @property
    def motion_time(self) -> float:
        return self._clock.time

    @property
    def retirement(self) -> Status | None:
        """The reason that was given to `retire`, if it was called."""
        return self._interlocks.retirement

    def rejection_reason(self, now: float) -> Status:
        """Why `submit` did not accept the last command."""
        return self._interlocks.first(_INHIBIT, now) or self.status

    def exclusive_refusal(self, now: float) -> Status | None:
        """Why an exclusive command could not start now, if it could not."""
        if reason := self._interlocks.first(_INHIBIT, now):
            return reason
        if self.state is _MOVING:  # a joystick at rest may go on sending zeros
            return None if self.command.is_standstill and self.output.is_at_rest else _BUSY
        is_ready = self.state is _IDLE or (self.state is _HOLDING and self.status in _NORMAL_STOPS)
        return None if is_ready else _BUSY

    def update_settings(self, settings: ServoSettings) -> None:
        """Apply the settings that are declared live."""
        self.tracker.update_settings(settings)
        self._watchdog.timeout = settings.command_timeout
        if collisions := self._feedback.collisions:
            collisions.constraints.set_margin(settings.collision_margin)

    def avoid(self, world: CollisionWorld, measures_others: bool = True) -> None:
        """Avoid collisions in this world from the next step on, in place of any other.

        Joints outside the chain count where they are measured, or else where the world has them.
        """
        context = self._feedback.collisions
        if context is None or context.world.robot is not world.robot:
            joints = self._feedback.tracker if measures_others else None
            context = CollisionContext(world, self.tracker.settings.collision_margin, joints)
            self._feedback.collisions = context
            self.output.setpoint.avoid(context.constraints, self.tracker.settings.evade)
        context.world, self._interlocks.no_scene = world, ""

    def lose_scene(self, reason: str) -> None:
        """Do not move until the next call of `avoid`."""
        self._interlocks.no_scene = reason

    def pause(self, is_paused: bool) -> None:
        self._interlocks.is_paused = is_paused

    def reject_controller(self, reason: Status | None) -> None:
        """Do not move, because the controller would misread the messages. None ends that."""
        self._interlocks.wrong_controller = reason

    def submit(self, command: Command, now: float) -> bool:
        """Follow this command from the next step on. Returns whether it was accepted."""
        tracker = self.tracker
        previous = self.command if self.state is _MOVING else None
        try:
            command.validate(tracker)
            if not self._may_take_over(command, now):
                return False
            if self.state is not _MOVING and not self._may_start(command, now):
                return False
            command.resolve(tracker, previous, now)
        except RobokinError as error:
            self.refuse(error, command.tip)
            return False
        if self.state is not _MOVING:
            self._start()
        command.begin(tracker, previous, now)
        command.received = self._watchdog.received = now
        if command.moves_chain:
            self.command = command
        return True

    def refuse(self, error: RobokinError, tip: int | None = None) -> None:
        """Stop, because a command cannot be followed. It may be for the tip with this index."""
        code = Code.BAD_COMMAND
        if isinstance(error, UnknownFrameError):
            code = Code.UNKNOWN_FRAME
        elif isinstance(error, NotReadyError):
            code = Code.NO_JOINT_STATES
        self._stop(self.tracker.about_tip(tip, Status(code, str(error))), remember=True)

    def release(self) -> None:
        """Commands have ended, so there is no need to wait for their timeout."""
        self._watchdog.received = -math.inf

    def finish(self, command: Command) -> None:
        """End a command that does not expire, if it is still followed. Other tips go on."""
        if not self.command.includes(command):
            return
        if self.state is _MOVING and (rest := self.command.without(command)):
            self.command = rest
        else:
            self._stop(READY)

    def interrupt(self, reason: Status) -> None:
        """Stop. No command can start before the arm is at rest."""
        if self.state is _MOVING:
            self._stop(reason)

    def retire(self, reason: Status) -> None:
        """Stop, and never start again."""
        self._interlocks.retirement = reason
        self._stop(reason)

    def halt(self, reason: Status) -> None:
        """Stop at once, whatever the acceleration limits."""
        self._stop(reason, remember=True)
        if self.state is _BRAKING:
            self.status = reason
            self.command.abort()
            self.output.halt()
            self._hold()

    def step(
        self, now: float, motion_time: float, is_controller_ready: bool = True
    ) -> list[float] | None:
        """The next message's positions or velocities in the controller's order; None: send none.

        `motion_time` is the clock that the arm moves by: `now`, or a simulator's. Until the
        controller is ready, a motion waits where it starts.
        """
        clock, feedback = self._clock, self._feedback
        dt = clock.tick(now, motion_time)
        if self._is_timed and dt and now == motion_time:
            dt = self.output.timed_step(dt)
        feedback.tracker.scale_timeout(clock.slowness, clock.update_period)
        self.output.setpoint.elapse(clock.elapsed)
        tracking_fault = self._read_joints(now)
        if feedback.collisions:
            feedback.collisions.update(now, clock.time)
        self.is_cut_off = self.state is _IDLE and bool(feedback.problem)
        if self.state is _IDLE:
            self.status = self._interlocks.first(_INHIBIT, now) or self._idle_status
            return self.output.message(clock) if self.output.watch(now) else None

        # The interlocks that brake include those that halt, and usually none is active.
        interlock = self._interlocks.first(_BRAKE, now)
        if reason := interlock and self._interlocks.first(_HALT, now):
            self.halt(reason)
        elif tracking_fault and self.state is not _HOLDING:
            self._abandon(tracking_fault)
        if self.state is _MOVING:
            self._move(now, dt, is_controller_ready, interlock)
        if self.state in (_MOVING, _BRAKING) and dt:
            self._complete_step(now, dt, is_controller_ready)
            if self.command.fault:
                self.halt(self.command.fault)
        if self.state is _HOLDING:
            self.output.watch(now)
            self._holds_left -= 1
            if not self._holds_left:
                self.state = _IDLE
        elif not dt or self.state is _IDLE:
            return None
        message = self.output.message(clock)
        return None if self.command.is_delegated else message

    def _read_joints(self, now: float) -> Status | None:
        """Returns the tracking fault that the new measurement shows, if any."""
        is_driven = self.state is not _IDLE
        self._feedback.read(now, self._clock.time, is_driven)
        if self._foreign_motion:
            self._foreign_motion.observe(self._clock.time, is_driven)
        return self.output.check_tracking(is_driven)

    def _may_take_over(self, command: Command, now: float) -> bool:
        if command.is_exclusive:
            return not self.exclusive_refusal(now)
        if not self.command.is_exclusive or self.state in (_IDLE, _HOLDING):
            return True
        if not (command.moves_chain or self.command.is_delegated):  # a gripper can move beside it
            return self.state is _MOVING
        if not command.is_standstill:
            self.interrupt(INTERRUPTED)
        return False

    def _may_start(self, command: Command, now: float) -> bool:
        if command.is_standstill and self.state is _IDLE and not self.tracker.settings.evade:
            return False  # another program may be using the controller
        if self._interlocks.latched_fault(now):
            if not command.is_standstill:
                self._watchdog.received = now
            return False
        if self.state is _IDLE:
            self._read_joints(now)  # a motion starts from the very latest
        elif self.status not in _NORMAL_STOPS:
            return False
        return not self._interlocks.first(_INHIBIT, now)

    def _start(self) -> None:
        if self.state is _IDLE:
            self.output.start()
        self.state, self.status, self._idle_status = _MOVING, FOLLOWING, READY
        self.command, self._interlocks.tracking_fault = _STANDSTILL, None
        for joint in self.output.auxiliary:
            joint.received = -math.inf

    def _move(
        self, now: float, dt: float, is_controller_ready: bool, interlock: Status | None
    ) -> None:
        watchdog = self._watchdog
        if lasting := self.command.lasting():
            self.command = lasting
            lasting.received = watchdog.received = now
        if interlock:
            self._stop(interlock)
        elif reason := self.command.ending:
            self._stop(reason, remember=True)
        elif not watchdog.is_current(watchdog.received, now):
            self._stop(_TIMED_OUT, remember=True)
        elif not (is_controller_ready or self.command.is_delegated):
            self.command.brake(self.tracker, dt)
            self.status = _WAITING
        elif dt:
            if not watchdog.is_current(self.command.received, now):  # only a gripper goes on
                self.command = _STANDSTILL
            try:
                self.status = self.tracker.follow(self.command, now, dt)
            except RobokinError as error:
                self.refuse(error)

    def _complete_step(self, now: float, dt: float, is_controller_ready: bool) -> None:
        """Brake if the motion is stopping, and advance the auxiliary joints and the output."""
        output, is_braking = self.output, self.state is _BRAKING
        if is_braking:
            self.command.brake(self.tracker, dt)
        may_move = is_controller_ready and not is_braking
        for joint in output.auxiliary:
            is_commanded = may_move and self._watchdog.is_current(joint.received, now)
            joint.advance(is_commanded, dt, output.setpoint.speed_scaling)
        output.advance(dt)
        if is_braking and output.is_at_rest and self.command.is_at_rest:
            self._hold()

    def _abandon(self, fault: Status) -> None:
        """End the motion of an arm that does not follow it."""
        self.halt(fault)
        self.output.stop(is_following=False)
        if self._foreign_motion:
            self._foreign_motion.end_settling()
        if self.output.holds_position:
            self.state = _IDLE  # either position, the commanded or the measured, could be a jump
        else:
            self.status = fault._replace(message=fault.message + _HOW_TO_RESET)
            self._interlocks.tracking_fault = self.status

    def _stop(self, reason: Status, remember: bool = False) -> None:
        """With `remember`, the reason is reported until the next command is accepted."""
        if self.state is _MOVING:
            self.state, self.status, self.last_stop = _BRAKING, reason, reason
        elif self.state is _IDLE or self.status in _NORMAL_STOPS:
            self.status = reason
        if remember:
            self._idle_status = reason

    def _hold(self) -> None:
        self.state, self._holds_left = _HOLDING, HOLD_MESSAGES
        self.output.stop(is_following=not self.command.is_abandoned)
        if self._foreign_motion:
            self._foreign_motion.expect_settling()
