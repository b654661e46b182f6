"""The interface of a command, and the tracker that makes the setpoint follow one."""

import math
from functools import partial

from robokin_ros.kernel.servo.velocity_scaling import Cause
from robokin_ros.servo.monitors.command_watchdog import CommandWatchdog
from robokin_ros.servo.outputs.output import Output
from robokin_ros.servo.servo_settings import ServoSettings
from robokin_ros.servo.status import FOLLOWING, Status
from robokin_ros.servo.status_messages import cause_status, scaling_status
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm

IMPLAUSIBLE = 1e6  # m, m/s or rad/s: such a value is corrupt, and not a wish to go fast
_CAUSES_WITH_A_PAIR = int(Cause.OBSTACLE), int(Cause.INTRUSION), int(Cause.EVASION)
_CAUSES_WITH_A_TIP = int(Cause.SPEED_CAP), int(Cause.SINGULARITY), int(Cause.INFEASIBLE)

# The Cause that limited a step, the index of its joint or tip, and the fraction of the speed.
StepResult = tuple[int, int, float]


class Command:
    """One request to move. ServoMachine calls the methods in the order in which they are listed.

    `now` is seconds on a steady clock. `previous` is the command that is being followed, if any.
    """

    expires = True  # unless it is repeated within command_timeout
    moves_chain = True  # if not, the chain goes on with its own command
    is_standstill = False  # such a command holds a moving arm, but does not start an idle servo
    is_exclusive = False  # such a command needs an arm at rest, and any other command stops it
    is_delegated = False  # the controller follows it by itself, and must be sent no messages
    received = -math.inf
    tip: int | None = None  # its index, if the command is for one tip

    # Set by the command itself.
    ending: Status | None = None  # why the servo must brake
    fault: Status | None = None  # why it must halt
    is_at_rest = True  # whether a delegated command has ended its motion
    is_abandoned = False  # whether the controller has stopped somewhere else than at the setpoint

    def validate(self, tracker: "CommandTracker") -> None:
        """Raise RobokinError if the values are unusable."""

    def resolve(self, tracker: "CommandTracker", previous: "Command | None", now: float) -> None:
        """Look up the frame. Raise RobokinError if the command cannot be followed now."""

    def begin(self, tracker: "CommandTracker", previous: "Command | None", now: float) -> None:
        """The command is accepted, and the setpoint is where the motion starts or goes on."""

    def lasting(self) -> "Command | None":
        """The command to follow from now on, if it or one that it includes does not expire."""
        return None if self.expires else self

    def follow(self, tracker: "CommandTracker", now: float, dt: float) -> StepResult:
        """Advance the setpoint by `dt` seconds. Raise RobokinError if a frame is lost."""
        raise NotImplementedError

    def brake(self, tracker: "CommandTracker", dt: float) -> None:
        """Slow the setpoint down for `dt` seconds."""
        tracker.setpoint.brake(dt)

    def abort(self) -> None:
        """The servo halts."""

    def includes(self, command: "Command | None") -> bool:
        """Whether following this command also follows that one."""
        return command is self

    def without(self, command: "Command") -> "Command | None":
        """What is left to follow when a command that this one includes has ended."""
        return None


class CommandTracker:
    """Advances the output's setpoint along a command, and holds what commands work with."""

    def __init__(
        self, arm: Arm, output: Output, settings: ServoSettings, watchdog: CommandWatchdog
    ) -> None:
        self.watchdog, self.clock = watchdog, watchdog.clock
        self.arm, self.output, self.setpoint = arm, output, output.setpoint
        self.joint_names, self.encoders = arm.chain.joint_names, output.feedback.chain.encoders
        self.tips = arm.group.tips
        self.chains = arm.group.all_kinematics.chains  # with the locked joints as measured
        self.update_settings(settings)

    def update_settings(self, settings: ServoSettings) -> None:
        self.settings = settings
        self.setpoint.max_linear_speed = settings.max_linear_speed
        self.setpoint.max_angular_speed = settings.max_angular_speed

    def follow(self, command: Command, now: float, dt: float) -> Status:
        """Make one step. Raises RobokinError if a frame or a locked joint is lost."""
        if (arm := self.arm).locked:
            kinematics = arm.group.kinematics_at(arm.joints.positions(arm.locked, now))
            self.setpoint.set_kinematics(kinematics)
            self.chains = kinematics.chains
        cause, index, speed_scale = command.follow(self, now, dt)
        scaling = self.output.speed_scaling
        if not (cause and scaling):
            return scaling_status(scaling, speed_scale) if scaling < 1 else FOLLOWING
        if cause in _CAUSES_WITH_A_PAIR:
            return cause_status(cause, self.setpoint.limiting_pair(), speed_scale)
        if cause not in _CAUSES_WITH_A_TIP:
            return cause_status(cause, [self.joint_names[index]], speed_scale)
        return self.about_tip(index, cause_status(cause, (), speed_scale))

    def about_tip(self, tip: int | None, status: Status) -> Status:
        """The status with the tip's name before its message, if there are several tips."""
        if tip is None or len(self.tips) == 1:
            return status
        return status._replace(message=f"{self.tips[tip]}: {status.message}")

    def singularity_distance(self, now: float) -> float:
        """How far the measured configuration is from a singularity; NaN while it is unknown."""
        mobility = self.output.mobility
        try:
            measured = partial(self.arm.joints.positions, now=now)
            mobility.chain = self.arm.chain_at(measured)
            return mobility.singularity_distance(measured(self.joint_names))
        except NotReadyError:
            return math.nan
