"""Forward kinematics: publish each end effector's transform, pose and twist from joint states."""

import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage

from robokin_ros.model.robot import Robot
from robokin_ros.nodes.common.conversions import LATCHED, MEASUREMENTS, write_pose, write_twist
from robokin_ros.nodes.common.health import OK, WARN
from robokin_ros.nodes.common.node_settings import FkSettings
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm


class _Tool:
    """One tip's publishers. Messages are reused: making one costs more than the kinematics."""

    def __init__(self, node: Node, prefix: str) -> None:
        self._pose_out = node.create_publisher(PoseStamped, f"~/{prefix}pose", 10)
        self._twist_out = node.create_publisher(TwistStamped, f"~/{prefix}twist", 10)
        self.transform = TransformStamped()
        self._header = self.transform.header
        self._pose = PoseStamped(header=self._header)
        self._pose.pose.orientation = self.transform.transform.rotation
        self._twist = TwistStamped(header=self._header)

    def use(self, arm: Arm, frame: str) -> None:
        self._joints = arm.joints
        self._names, self._kinematics = arm.frames.path_to(frame)  # with any locked joints
        self._name_set = frozenset(self._names)
        self._header.frame_id, self.transform.child_frame_id = arm.frames.base, frame

    def update(self, named: Sequence[str], stamp: Any) -> bool:
        """Set `transform` after a message that `named` these joints. Returns whether it is new."""
        if self._name_set.isdisjoint(named):
            return False
        try:
            self._q = self._joints.positions(self._names, time.monotonic())
        except NotReadyError:  # reported by condition()
            return False
        self._header.stamp, transform = stamp, self.transform.transform
        write_pose(self._kinematics.fk(self._q), transform.translation, transform.rotation)
        return True

    def publish_pose_and_twist(self) -> None:
        if self._pose_out.get_subscription_count():
            position, xyz = self._pose.pose.position, self.transform.transform.translation
            position.x, position.y, position.z = xyz.x, xyz.y, xyz.z
            self._pose_out.publish(self._pose)
        if self._twist_out.get_subscription_count() and (
            velocities := self._joints.velocities(self._names)
        ):
            write_twist(self._kinematics.jacobian(self._q, False) @ velocities, self._twist.twist)
            self._twist_out.publish(self._twist)


class FkNode(RobotNode[FkSettings]):
    def __init__(self) -> None:
        super().__init__("fk_node", FkSettings)
        self._tf_out = self.create_publisher(TFMessage, "/tf", 100)
        self._tools = [_Tool(self, prefix) for prefix in self.settings.tip_prefixes]
        self._tf_message = TFMessage()
        self._unstamped = False
        self._static_out: Any = None
        self.create_subscription(JointState, "joint_states", self.on_joint_state, MEASUREMENTS)
        self.find_robot()

    def on_robot(self, robot: Robot) -> None:
        self.arm = arm = self.make_arm(robot, self.settings.joint_state_timeout)
        for tool, frame in zip(self._tools, arm.frames.tools, strict=True):
            tool.use(arm, frame)
        if self.settings.mount is not None:
            self._publish_mount(arm)
        if self.settings.child_frame.lstrip("/") in robot.link_names:
            self.get_logger().warning(
                f"child_frame '{self.settings.child_frame}' is a link of the robot. If "
                "robot_state_publisher runs too, that frame gets two parents; choose another name."
            )

    def _publish_mount(self, arm: Arm) -> None:
        """Connect the robot's own TF tree to the frame that the mount adds."""
        (mount,), message = arm.group.tree.joints_below[arm.group.base], TransformStamped()
        message.header.frame_id = arm.frames.base
        message.child_frame_id = arm.frames.of_link(mount.child)
        write_pose(mount.origin, message.transform.translation, message.transform.rotation)
        self._static_out = self._static_out or self.create_publisher(
            TFMessage, "/tf_static", LATCHED
        )
        self._static_out.publish(TFMessage(transforms=[message]))

    def on_joint_state(self, message: Any) -> None:
        super().on_joint_state(message)
        if self.arm is None:
            return
        stamp = message.header.stamp
        if is_unstamped := not (stamp.sec or stamp.nanosec):
            stamp = self.get_clock().now().to_msg()
        if updated := [tool for tool in self._tools if tool.update(message.name, stamp)]:
            self._unstamped = is_unstamped
            self._tf_message.transforms[:] = [tool.transform for tool in updated]
            self._tf_out.publish(self._tf_message)
            for tool in updated:
                tool.publish_pose_and_twist()

    def condition(self, arm: Arm) -> tuple[bytes, str]:
        level, message = super().condition(arm)
        if level == OK and self._unstamped:
            return WARN, (
                "The joint states have zero stamps, so the time of arrival is used. "
                "Set header.stamp in the driver: robot_state_publisher needs it."
            )
        return level, message
