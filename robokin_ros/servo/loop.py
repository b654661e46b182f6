"""The servo for a program's own loop, with no ROS."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, Generic, NamedTuple, NoReturn, TypeVar, cast

from numpy import ndarray
from numpy.typing import ArrayLike

from robokin_ros.collision.scene import Scene, world_for
from robokin_ros.errors import RobokinError, listing, near_matches, require_choice, suggestion
from robokin_ros.kernel.numerics.arrays import Array, finite_array, positive
from robokin_ros.kernel.numerics.rigid import checked_pose
from robokin_ros.model.manipulator import Group, Manipulator, by_tip, require_manipulator
from robokin_ros.servo.machine import ServoMachine, State
from robokin_ros.servo.servo_settings import ServoSettings
from robokin_ros.servo.sources.command import Command
from robokin_ros.servo.sources.joints import JointPositionCommand, JointVelocityCommand
from robokin_ros.servo.sources.pose import PoseCommand
from robokin_ros.servo.sources.twist import TwistCommand
from robokin_ros.servo.status import Status
from robokin_ros.state.frames import Frames
from robokin_ros.state.joint_tracker import JointTracker
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.support.checks import shaped
from robokin_ros.support.conversions import (
    JointsLike,
    PoseLike,
    TwistLike,
    as_numbers,
    by_joint_name,
    require_joint_names,
)
from robokin_ros.support.declared_settings import Numbers, about, without_numpy

_LONGEST_STEP = 3600.0  # s
_STILL = (0.0,) * 6
_ONLY_FOR_THE_NODE = ("controller_joints", "rate", "command_timeout")
_KEYWORDS = {
    one.name: about(one) for one in fields(ServoSettings) if one.name not in _ONLY_FOR_THE_NODE
}
_T = TypeVar("_T")


class ServoCommand(NamedTuple):
    """What to send to the joints until the next step.

    Attributes:
        positions: The joint positions (n,), in rad or m, in the chain's order.
        velocities: The joint velocities (n,), in rad/s or m/s.
        status: What the servo is doing: its ``code``, ``message`` and ``speed_scale``.
    """

    positions: Array
    velocities: Array
    status: Status


class _Setting(Generic[_T]):
    """One of a Servo's settings, as an attribute."""

    def __set_name__(self, _: type, name: str) -> None:
        facts = _KEYWORDS[name]
        valid = f" Valid: {facts.constraint}." * bool(facts.limits)
        self._name, self.__doc__ = name, facts.description + valid + " Live." * facts.live

    def __get__(self, servo: Servo | None, _: object = None) -> _T:
        value: Any = self if servo is None else getattr(servo._settings, self._name)  # noqa: SLF001
        return cast(_T, value)

    def __set__(self, servo: Servo, value: _T) -> None:
        servo._change(self._name, value)  # noqa: SLF001


class Servo:
    """The control loop of ``servo_node``, for a program that has its own loop and no ROS.

    Call :meth:`step` regularly, from one thread. Send the positions that it returns to the arm, or
    the velocities if ``output="velocity"``.

    Each setting is also an attribute. A live one, such as ``servo.max_linear_speed``, can be set
    between two steps. Setting any other raises ``RobokinError``.

    Args:
        chain: The joints to move, from ``robot.chain()`` or ``robot.group()``.
        scene: The scene in which to avoid collisions. It may change between two steps. Without it,
            no collisions are checked.
        max_linear_speed: This and the following keywords are the motion parameters of
            ``servo_node``. ``output`` is ``"position"`` or ``"velocity"``. For a target that a hand
            leads, give ``**robokin_ros.TELEOPERATION``.

    Raises:
        RobokinError: If a setting is unknown or out of range, or the scene is for another chain.
    """

    max_linear_speed = _Setting[float]()
    max_angular_speed = _Setting[float]()
    pose_gain = _Setting[float]()
    feed_forward = _Setting[float]()
    collision_margin = _Setting[float]()
    command_frame = _Setting[str]()
    output = _Setting[str]()
    position_only = _Setting[bool]()
    at_limits = _Setting[str]()
    evade = _Setting[bool]()
    singularity_threshold = _Setting[float]()
    max_joint_velocity = _Setting[Numbers]()
    max_joint_acceleration = _Setting[Numbers]()
    max_joint_jerk = _Setting[Numbers]()
    joint_limit_margin = _Setting[Numbers]()
    max_following_error = _Setting[Numbers]()

    def __init__(
        self,
        chain: Manipulator,
        *,
        scene: Scene | None = None,
        max_linear_speed: float = ServoSettings.max_linear_speed,
        max_angular_speed: float = ServoSettings.max_angular_speed,
        pose_gain: float = ServoSettings.pose_gain,
        feed_forward: float = ServoSettings.feed_forward,
        collision_margin: float = ServoSettings.collision_margin,
        command_frame: str = ServoSettings.command_frame,
        output: str = ServoSettings.output,
        position_only: bool = ServoSettings.position_only,
        at_limits: str = ServoSettings.at_limits,
        evade: bool = ServoSettings.evade,
        singularity_threshold: float = ServoSettings.singularity_threshold,
        max_joint_velocity: ArrayLike | None = ServoSettings.max_joint_velocity,
        max_joint_acceleration: ArrayLike | None = ServoSettings.max_joint_acceleration,
        max_joint_jerk: ArrayLike | None = ServoSettings.max_joint_jerk,
        joint_limit_margin: ArrayLike | None = ServoSettings.joint_limit_margin,
        max_following_error: ArrayLike | None = ServoSettings.max_following_error,
        **unknown: NoReturn,
    ) -> None:
        settings = {name: value for name, value in locals().items() if name in _KEYWORDS}
        require_manipulator(chain, "A servo")
        for name in unknown:
            raise _unknown_setting(name)
        require_choice("output", output, ("position", "velocity"))
        self._settings = ServoSettings(**{k: without_numpy(v) for k, v in settings.items()})
        self._chain = chain
        locked, self._shape = chain.group.locked, (len(chain.joint_names),)
        self._all_names, self._locked = [*chain.joint_names, *locked], list(locked.values())
        self._joints = JointTracker(chain.group.tree.own_joints, _LONGEST_STEP)
        arm = Arm("", chain, Frames(chain), self._joints)
        # The caller sends a command in every step, so it is the arm's only owner.
        self._machine = ServoMachine(arm, self._settings, is_shared=False)
        self._time = 0.0
        tips = chain.tips if isinstance(chain, Group) else []
        # What errors call an argument, and each tip's part of it.
        self._labels = {
            what: (f"The {what}{'s' * bool(tips)}", [f"The {what} of '{tip}'" for tip in tips])
            for what in ("twist", "pose")
        }
        if scene is not None:
            self._machine.avoid(world_for(chain, scene), measures_others=False)

    def step(
        self,
        q_measured: JointsLike,
        dt: float,
        *,
        twist: TwistLike | Mapping[str, TwistLike] | None = None,
        pose: PoseLike | Mapping[str, PoseLike] | None = None,
        joint_positions: JointsLike | None = None,
        joint_velocities: JointsLike | None = None,
    ) -> ServoCommand:
        """Compute the next joint command.

        Give at most one of the four kinds of command, and give it again in every step. With no
        command, the servo brakes.

        For a group, ``twist`` and ``pose`` have a value for each tip, or are a dict by the tips'
        names. A tip that is left out holds still.

        Args:
            q_measured: The measured joint positions (n,), in rad or m.
            dt: The seconds since the last step. Over 0.25 s, the servo takes the loop to have
                stalled: it stops the arm, and reports ``CLOCK_FAULT``.
            twist: The linear (m/s) and then the angular (rad/s) velocity (6,) of the tool's origin,
                in the axes of ``command_frame``. That frame is the base by default.
            pose: The tool's target (4, 4) in ``command_frame``, in metres. It may move.
            joint_positions: The joints' target (n,), in rad or m. It may move.
            joint_velocities: The joints' velocities (n,), in rad/s or m/s. If this or
                ``joint_positions`` is a dict or a ``JointState``, it may leave joints out.

        Returns:
            The command for the arm, and the status. A command that cannot be followed does not
            raise: the servo brakes, and the status says why.

        Raises:
            RobokinError: If an argument has the wrong shape or is not finite, or if more than one
                command is given.
        """
        shape, machine = self._shape, self._machine
        if type(q_measured) is not ndarray:
            q_measured = self._chain.group.ordered(q_measured, "The measured joints")
        q = shaped(q_measured, "The measured joints", shape)
        if not (dt := positive(dt, "dt")) < _LONGEST_STEP:
            raise RobokinError(f"dt must be the seconds since the last step, not {dt:g}.")
        absent = twist is None, pose is None, joint_positions is None, joint_velocities is None
        if absent.count(False) > 1:
            raise RobokinError(
                "Give only one of twist, pose, joint_positions and joint_velocities."
            )
        commands: list[Command] = []
        if pose is not None:
            commands = self._for_tips(pose, _pose_command, "pose")
        elif twist is not None:
            commands = self._for_tips(twist, _twist_command, "twist")
        elif joint_positions is not None:
            commands = [JointPositionCommand(self._by_name(joint_positions, "position"))]
        elif joint_velocities is not None:
            commands = [JointVelocityCommand(self._by_name(joint_velocities, "velocity"))]

        measured = q.tolist() + self._locked
        if not self._time:  # so that the first step has a length
            self._joints.update(self._all_names, measured, (), 0, 0.0)
            machine.step(0.0, 0.0)
        now = vars(self)["_time"] = self._time + dt  # __setattr__ would slow each step
        self._joints.update(self._all_names, measured, (), 0, now)
        for command in commands:
            if not (machine.submit(command, now) or command.is_standstill):
                break
        if not commands:
            machine.release()
        message = machine.step(now, now)
        is_idle = message is None and machine.state is State.IDLE
        positions, velocities = machine.output.positions_and_velocities(message, q, dt, is_idle)
        return ServoCommand(positions, velocities, machine.status)

    def __setattr__(self, name: str, value: Any) -> None:
        # A program may keep its own attributes here, but not one that it would take for a setting.
        if name[0] != "_" and name not in _KEYWORDS and type(self) is Servo:
            if name in ("scene", "chain"):
                raise RobokinError(f"A Servo keeps its {name}. Make a new Servo for another one.")
            if name in _ONLY_FOR_THE_NODE or near_matches(name, _KEYWORDS):
                raise _unknown_setting(name)
        object.__setattr__(self, name, value)

    def _change(self, name: str, value: object) -> None:
        if not _KEYWORDS[name].live:
            live = listing(other for other, facts in _KEYWORDS.items() if facts.live)
            raise RobokinError(
                f"'{name}' cannot change. Give it to a new Servo. These can change: {live}."
            )
        changes: dict[str, Any] = {name: without_numpy(value)}
        self._settings = replace(self._settings, **changes)
        self._machine.update_settings(self._settings)

    def _for_tips(self, given: Any, make: _Maker, what: str) -> list[Command]:
        whole, each = self._labels[what]
        if not each:
            return [make(given, whole, 0)]
        commands = []
        for tip, value in enumerate(by_tip(self._chain, given, whole)):
            is_given = value is not None
            commands.append(
                make(value, each[tip], tip) if is_given else _twist_command(_STILL, "", tip)
            )
        return commands

    def _by_name(self, values: Any, field: str) -> dict[str, float]:
        what, names = "The joint command", self._chain.joint_names
        if (given := by_joint_name(values, what, field)) is not None:
            if given is values:
                require_joint_names(given, names, what)
            if not (names := [name for name in names if name in given]):
                raise RobokinError(f"{what} names none of the chain's joints.")
            values = [given[name] for name in names]
        checked = shaped(finite_array(values, what), what, (len(names),))  # a Twist is refused
        return dict(zip(names, checked.tolist(), strict=True))


def _unknown_setting(name: str) -> RobokinError:
    return RobokinError(f"A Servo has no setting '{name}'. {suggestion(name, _KEYWORDS)}")


_Maker = Callable[[Any, str, int], Command]


def _twist_command(twist: TwistLike, what: str, tip: int) -> Command:
    return TwistCommand(shaped(twist, what, (6,)).tolist(), "", tip)


def _pose_command(pose: PoseLike, what: str, tip: int) -> Command:
    pose = pose if type(pose) is ndarray else as_numbers(pose, what)
    return PoseCommand(checked_pose(pose, what), "", 0, True, tip)
