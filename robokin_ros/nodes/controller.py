"""The servo's output, in the form that a ros2_control controller takes."""

from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robokin_ros.servo.settings import ServoSettings


def command_topic(output: str) -> tuple[Any, str]:
    """The message type for this kind of output, and the topic's name below the servo's."""
    if output == "trajectory":
        return JointTrajectory, "joint_trajectory"
    return Float64MultiArray, "commands"


class Controller:
    def __init__(self, node: Node, settings: ServoSettings) -> None:
        self._node = node
        self._type, self._topic = command_topic(settings.output)
        self._publisher = self._new_publisher()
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
        if self._point is None:
            self._message.data = values
        else:
            self._message.joint_names, self._point.positions = names, values
        self._publisher.publish(self._message)

    def forget(self) -> None:
        """Drop what has not been delivered, which DDS would send again when a link heals."""
        self._node.destroy_publisher(self._publisher)
        self._publisher = self._new_publisher()

    def flush(self) -> None:
        """Wait briefly until the last message has been delivered."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.3))

    def _new_publisher(self) -> Any:
        return self._node.create_publisher(self._type, f"~/{self._topic}", 1)
