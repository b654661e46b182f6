"""Cartesian commands in; joint commands out. The logic is in robokin_ros.servo."""

import math
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from robokin_interfaces.msg import ServoStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import SetBool

from robokin_ros.errors import RobokinError, listing
from robokin_ros.execution import protocol
from robokin_ros.execution.executor import TrajectoryExecutor
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.robot import Robot
from robokin_ros.moveit.message_fields import nanoseconds, read_pose
from robokin_ros.nodes.common.conversions import NEWEST_ONLY
from robokin_ros.nodes.common.health import OK, WARN
from robokin_ros.nodes.common.node_settings import ServoNodeSettings
from robokin_ros.nodes.common.polling import polled_subscription
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.moveit.servo_services import CommandType, ServoServices
from robokin_ros.nodes.scene.monitor import monitor_scene
from robokin_ros.nodes.servo.controller import Controller
from robokin_ros.nodes.servo.pose_action import PoseAction
from robokin_ros.nodes.servo.priority import claim_realtime
from robokin_ros.nodes.servo.trajectory_action import TrajectoryAction
from robokin_ros.servo.machine import ServoMachine, State
from robokin_ros.servo.manager import REPLACED, SHUTDOWN, ServoManager
from robokin_ros.servo.outputs import OUTPUTS
from robokin_ros.servo.pose_goal import Goal, PoseGoal, stopped_by
from robokin_ros.servo.sources.command import Command
from robokin_ros.servo.sources.joints import JointPositionCommand, JointVelocityCommand
from robokin_ros.servo.sources.pose import PoseCommand
from robokin_ros.servo.sources.twist import TwistCommand
from robokin_ros.servo.split_controller import ControllerTopic, SplitController
from robokin_ros.servo.status import Code, Status
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.support.conversions import read_twist

_STATUS_PERIOD = 0.1  # s, while the code stays the same
_SWITCH_INTERVAL = 0.0002  # s for which the thread that builds a scene may delay the loop
# The arm's commands and a gripper's may come together.
_FEW_NEWEST = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
_NORMAL = (
    *(Code.IDLE, Code.MOVING, Code.JOINT_ACCELERATION_LIMIT),
    *(Code.COMMAND_TIMEOUT, Code.PAUSED, Code.SHUTDOWN, Code.ARM_BUSY, Code.MOTION_STOPPED),
)
_NOT_FOLLOWING = (Code.FOLLOWING_ERROR, Code.NOT_FOLLOWING)
_NO_LISTENER = (
    "Waiting for a controller: nothing listens on {}. Remap it to the controller's topic "
    "(command_topic in a launch), and check the parameter 'output'."
)


class ServoNode(RobotNode[ServoNodeSettings]):
    def __init__(self) -> None:
        self._ticked = threading.Event()
        super().__init__("servo_node", ServoNodeSettings)
        names = [name for name in self.settings.controllers if name] or [""]
        parts = [Controller(self, self.settings, name) for name in names]
        self._controller: ControllerTopic = SplitController(parts) if parts[1:] else parts[0]
        self._status_out = self.create_publisher(ServoStatus, "~/status", 10)
        self._status = ServoStatus()
        self._status_due = 0.0
        prefixes = self.settings.tip_prefixes
        self._actions = [
            PoseAction(self, f"~/{prefix}move_to_pose", partial(self._on_goal, tip))
            for tip, prefix in enumerate(prefixes)
        ]
        scenes = self._scenes = monitor_scene(self)
        if scenes:
            sys.setswitchinterval(_SWITCH_INTERVAL)
        world = (lambda: scenes.current().world) if scenes else None
        self._manager = ServoManager(self.settings, self._controller, self._on_replaced, world)
        self.find_robot()
        if not OUTPUTS[self.settings.output].holds_position:
            self.get_logger().warning(
                "Velocity output: if this process is killed or loses its link, the controller "
                "keeps its last velocity. Prefer position output, or give the driver a timeout."
            )
        self._read_joints = self.polled_joint_states()
        self._subscribe_for_tips(TwistStamped, "delta_twist_cmds", self._on_stamped)
        self._subscribe_for_tips(Twist, "cmd_vel", self._on_twist)
        self._subscribe_for_tips(PoseStamped, "pose_target_cmds", self._on_pose)
        self.create_subscription(JointState, "~/joint_cmds", self._on_joints, _FEW_NEWEST)
        with suppress(ImportError):
            from control_msgs.msg import JointJog

            self.create_subscription(JointJog, "~/delta_joint_cmds", self._on_jog, _FEW_NEWEST)
        self._trajectory_action = TrajectoryAction(self)
        self._trajectories = TrajectoryExecutor(self._goal_link)
        self._reports_out = self.create_publisher(String, f"~/{protocol.REPORTS}", 1)
        self._read_orders = polled_subscription(
            self, String, f"~/{protocol.ORDERS}", self._on_order, QoSProfile(depth=10)
        )
        self.create_service(SetBool, "~/pause_servo", self._on_pause)
        self._moveit = ServoServices(self, self._pause)
        if self.settings.moveit:
            self._moveit.offer(self.settings.avoid_collisions)
        self.create_timer(1 / self.settings.rate, self._tick, clock=self.steady_clock)
        if self.settings.realtime and claim_realtime():
            self.get_logger().info("The loop has a real-time priority.")

    @property
    def _servo(self) -> ServoMachine | None:
        return self._manager.machine

    def on_robot(self, robot: Robot) -> None:
        self._manager.set_arm(self.make_arm(robot, self.settings.joint_state_timeout))

    def on_settings(self) -> None:
        self._manager.update_settings(self.settings)
        if self._servo:
            self._log_settings(self._servo)

    def on_fault(self, error: Exception) -> str:
        message = super().on_fault(error)
        if self._servo:
            self._servo.halt(Status(Code.INTERNAL_ERROR, message))
        return message

    def wait_for_slack(self) -> None:
        self._ticked.clear()
        self._ticked.wait(2 / self.settings.rate)

    def wind_down(self) -> bool:
        if self._servo is None:
            return True
        now = time.monotonic()
        if not self._manager.shut_down(now):
            return False
        self._end_goals(SHUTDOWN)
        if not all(action.server.is_done for action in self._actions):
            return False
        self._publish_status(SHUTDOWN, now)
        self._controller.flush()
        return True

    def condition(self, arm: Arm) -> tuple[bytes, str]:
        code, message, _ = self._current_status()
        if code is Code.NO_JOINT_STATES:
            return self.without_joint_states(message)
        if code is Code.NO_SCENE and self._scenes and not self._scenes.problem:
            return OK, message
        if code in _NORMAL and not self._controller.is_listening:
            return WARN, _NO_LISTENER.format(self._controller.topic)
        return (OK if code in _NORMAL else WARN), message

    def _subscribe_for_tips(self, kind: Any, topic: str, take: Callable[[int, Any], None]) -> None:
        """With several tips, a command on the topic of a single tip is refused."""
        names = [f"~/{prefix}{topic}" for prefix in self.settings.tip_prefixes]
        for tip, name in enumerate(names):
            self.create_subscription(kind, name, partial(take, tip), NEWEST_ONLY)
        if len(names) > 1:
            choices = listing(map(self.resolve_topic_name, names))
            error = RobokinError(f"With tip_links, send the command to one of {choices}.")

            def refuse(_: Any) -> None:
                if self._servo:
                    self._servo.refuse(error)

            self.create_subscription(kind, f"~/{topic}", refuse, NEWEST_ONLY)

    def _end_goals(self, reason: Status) -> None:
        for action in self._actions:
            action.end(stopped_by(reason))

    def _on_replaced(self, servo: ServoMachine) -> None:
        self._end_goals(REPLACED)
        self.arm = servo.tracker.arm
        self._log_settings(servo)

    def _log_settings(self, servo: ServoMachine) -> None:
        """ROS silently drops a file's section for a misspelt node, so say what is in force."""
        settings, log, order = self.settings, self.get_logger(), servo.output.joint_order
        log.info(
            f"{settings.output} commands on {self._controller.topic}, at most "
            f"{settings.max_linear_speed:g} m/s and {settings.max_angular_speed:g} rad/s."
        )
        if (facts := self._controller.facts) and list(facts[0].joints) == order.names:
            log.info(f"The joints of {facts[0].node}: {', '.join(order.names)}.")
        if order.auxiliary:
            names = ", ".join(order.auxiliary)
            log.info(f"Not in the chain, and held still unless commanded: {names}.")
        if settings.command_frame and settings.command_frame not in servo.tracker.arm.frames:
            log.warning(f"command_frame '{settings.command_frame}' is no link; TF must give it.")

    def _on_stamped(self, tip: int, message: Any) -> None:
        if self._moveit.accepts(CommandType.TWIST):
            self._on_twist(tip, message.twist, message.header.frame_id)

    def _on_twist(self, tip: int, message: Any, frame: str = "") -> None:
        self._submit(lambda _: TwistCommand(read_twist(message), frame, tip), tip)

    def _on_pose(self, tip: int, message: Any) -> None:
        if self._moveit.accepts(CommandType.POSE):
            self._submit(lambda servo: PoseCommand(*_read_target(message, servo), tip=tip), tip)

    def _on_joints(self, message: Any) -> None:
        """If a message has both positions and velocities, as a leader arm's has, use positions."""
        if message.position:
            self._submit(lambda _: JointPositionCommand(_by_name(message.name, message.position)))
        else:
            self._submit(lambda _: JointVelocityCommand(_by_name(message.name, message.velocity)))

    def _on_jog(self, message: Any) -> None:
        if self._moveit.accepts(CommandType.JOINT_JOG):
            names, velocities = message.joint_names, message.velocities
            self._submit(lambda _: JointVelocityCommand(_by_name(names, velocities)))

    def _submit(self, read: Callable[[ServoMachine], Command], tip: int | None = None) -> None:
        """`read` makes the command from a message, or raises if the message is malformed."""
        if servo := self._servo_for_command():
            try:
                servo.submit(read(servo), time.monotonic())
            except RobokinError as error:
                servo.refuse(error, tip)

    def _on_goal(self, tip: int, request: Any) -> PoseGoal | Status:
        if not (servo := self._servo_for_command()):
            return self._current_status()
        tolerances = request.position_tolerance, request.orientation_tolerance
        try:
            goal = Goal(*_read_target(request.target, servo), tolerances, tip)
            return PoseGoal(servo, goal, time.monotonic())
        except RobokinError as error:
            servo.refuse(error, tip)
            return Status(Code.BAD_COMMAND, str(error))

    def _on_order(self, message: Any) -> None:
        try:
            order = protocol.decode_order(message.data)
        except RobokinError as error:
            self.get_logger().error(str(error), throttle_duration_sec=5.0)
            return
        if self._servo:
            self._trajectories.take(order, self._servo, time.monotonic())

    def _goal_link(self) -> TrajectoryAction | None:
        return self._trajectory_action if self._trajectory_action.is_available else None

    def _report_to_planner(self, now: float) -> None:
        if self._servo and (report := self._trajectories.report(self._servo, now)):
            self._reports_out.publish(String(data=protocol.encode_report(report)))
            is_one = isinstance(self._controller, Controller)  # two actions would not keep in step
            if (
                is_one
                and self.settings.output == "trajectory"
                and self.settings.follow_joint_trajectory
            ):
                self._trajectory_action.connect(self._controller.facts)

    def _servo_for_command(self) -> ServoMachine | None:
        if self._servo and self._servo.state is State.IDLE:
            self._read_joints()  # a motion starts from the very latest
        return self._servo

    def _on_pause(self, request: Any, response: Any) -> Any:
        response.success, response.message = True, self._pause(request.data)
        return response

    def _pause(self, is_paused: bool) -> str:
        self._manager.pause(is_paused)
        return "Paused." if is_paused else "Ready for commands."

    def _tick(self) -> None:
        for action in self._actions:
            action.update(self._current_status())
        self._read_joints()
        self._read_orders()
        now, clock = time.monotonic(), self.get_clock()
        self._manager.step(now, clock.now().nanoseconds / 1e9 if clock.ros_time_is_active else now)
        status = self._current_status()
        if status.code != self._status.code or now >= self._status_due:
            self._publish_status(status, now)
        self._report_to_planner(now)
        self._manager.hand_over()
        self._ticked.set()

    def _current_status(self) -> Status:
        status = self._servo.status if self._servo else Status(Code.NO_ROBOT, self.no_robot)
        if status.code in _NOT_FOLLOWING and not self._controller.is_listening:
            cause = _NO_LISTENER.format(self._controller.topic)
            return status._replace(message=f"{cause} {status.message}")
        return status

    def _publish_status(self, status: Status, now: float) -> None:
        message = self._status
        message.header.stamp = self.get_clock().now().to_msg()
        message.code, message.message = int(status.code), status.message
        message.speed_scale = float(status.speed_scale)
        message.singularity_distance = (
            self._servo.tracker.singularity_distance(now) if self._servo else math.nan
        )
        self._status_out.publish(message)
        self._status_due = now + _STATUS_PERIOD


def _read_target(message: Any, servo: ServoMachine) -> tuple[Array, str, int]:
    """The pose (4, 4), the frame and the stamp (ns) of a PoseStamped."""
    q = message.pose.orientation
    # Even where it does not count, an orientation shows that the message was filled in.
    is_given = 1e-6 < math.hypot(q.x, q.y, q.z) < 2 and math.isfinite(q.w)
    pose = read_pose(message.pose, servo.output.tracks_orientation or is_given)
    return pose, message.header.frame_id, nanoseconds(message.header.stamp)


def _by_name(names: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    if not len(values) == len(names) == len(set(names)):
        raise RobokinError(
            f"The joint command has {len(names)} names and {len(values)} values. "
            "Name each joint once, with one value."
        )
    return dict(zip(names, values, strict=True))
