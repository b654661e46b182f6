"""The servo's output, in the form that a ros2_control controller takes."""

from enum import Enum, auto
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robokin_ros.servo.servo_settings import ServoSettings


def command_topic(output: str) -> tuple[Any, str]:
    """The message type for this kind of output, and the topic's name below the servo's."""
    if output == "trajectory":
        return JointTrajectory, "joint_trajectory"
    return Float64MultiArray, "commands"


class _Link(Enum):
    TRUSTED = auto()
    NEW = auto()  # the controller may not know this publisher yet
    GREETED = auto()  # one message awaits its acknowledgement


class Controller:
    def __init__(self, node: Node, settings: ServoSettings) -> None:
        self._node = node
        self._type, self._topic = command_topic(settings.output)
        self._publisher = self._new_publisher()
        self._link = _Link.TRUSTED
        self._message = self._type()
        self._point = None
        if self._type is JointTrajectory:
            # A zero stamp means "start now", whatever the controller's clock says. With no
            # velocities, the point passes a controller that wants to end at rest.
            period = Duration(seconds=1 / settings.rate).to_msg()
            self._point = JointTrajectoryPoint(time_from_start=period)
            self._message.points = [self._point]

    @property
    def topic(self) -> str:
        return str(self._publisher.topic_name)

    @property
    def is_listening(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, names: list[str], values: list[float]) -> None:
        """Until `is_reconnected`, the values must be a standstill, and only the first go out."""
        if self._link is _Link.NEW and self.is_listening:
            self._link = _Link.GREETED
        elif self._link is not _Link.TRUSTED:
            return
        if self._point is None:
            self._message.data = values
        else:
            self._message.joint_names, self._point.positions = names, values
        self._publisher.publish(self._message)

    def discard_undelivered(self) -> None:
        """DDS would send it again when a link heals. Only a new publisher forgets."""
        if not self._publisher.wait_for_all_acked(Duration()):
            self._node.destroy_publisher(self._publisher)
            self._publisher, self._link = self._new_publisher(), _Link.NEW

    def is_reconnected(self) -> bool:
        """False from a discard until the controller has acknowledged a message."""
        if self._link is _Link.GREETED and self._publisher.wait_for_all_acked(Duration()):
            self._link = _Link.TRUSTED
        return self._link is _Link.TRUSTED

    def flush(self) -> None:
        """Wait briefly until the last message has been delivered."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.3))

    def _new_publisher(self) -> Any:
        return self._node.create_publisher(self._type, f"~/{self._topic}", 1)
