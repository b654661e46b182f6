"""The servo's output, in the form that the controller takes."""

from enum import Enum, auto
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robokin_ros.errors import RobokinError
from robokin_ros.nodes.servo.controller_discovery import ControllerDiscovery
from robokin_ros.nodes.servo.speed_scaling import SpeedScaling
from robokin_ros.servo.controller_facts import ControllerFacts
from robokin_ros.servo.machine import HOLD_MESSAGES
from robokin_ros.servo.outputs.output import Waypoint
from robokin_ros.servo.servo_settings import ServoSettings


def command_topic(output: str) -> tuple[Any, str]:
    """The message type for this kind of output, and the topic's name below the servo's."""
    if output == "trajectory":
        return JointTrajectory, "joint_trajectory"
    if output == "joint_state":
        return JointState, "joint_state_commands"
    return Float64MultiArray, "commands"


class _Link(Enum):
    CONFIRMED = auto()
    NEW = auto()  # the controller may not know this publisher yet
    PROBING = auto()  # one message awaits its acknowledgement


class Controller:
    """The ControllerLink over a topic. A new subscriber is first asked what it expects."""

    def __init__(self, node: Node, settings: ServoSettings, controller: str = "") -> None:
        """The topic is below the name of the `controller`, or else of the servo."""
        self._node, self._output = node, settings.output
        self._type, topic = command_topic(settings.output)
        self._topic = f"{controller or '~'}/{topic}"
        self._publisher = self._new_publisher()
        if self.topic == node.resolve_topic_name("joint_states"):  # where some drivers listen
            raise RobokinError(
                f"Commands on {self.topic} would be mistaken for measurements. Send them to "
                "another topic, and remap the driver's subscription to it."
            )
        self._link = _Link.CONFIRMED
        self._message = self._type()
        self._points: list[Any] = []
        self._discovery = ControllerDiscovery(node, self.topic, self._type)
        self._scaling = SpeedScaling(node, self.topic) if self._type is JointTrajectory else None
        self._is_open = self._has_sent = False
        self._zeros: list[list[float]] = []

    @property
    def topic(self) -> str:
        return str(self._publisher.topic_name)

    @property
    def is_listening(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    @property
    def facts(self) -> list[ControllerFacts]:
        return self._discovery.facts

    def update(self, now: float, is_followed: bool) -> None:
        """Call this before each step.

        While the arm follows, its controller is known, so a further subscriber does not stop it.
        """
        discovery = self._discovery
        discovery.update(self._publisher.get_subscription_count(), now)
        undisturbed = not discovery.is_waiting or (self._is_open and is_followed)
        self._is_open = discovery.knows_any and undisturbed
        if self._scaling:
            self._scaling.connect(discovery.facts)
        if self._zeros:
            self._publisher.publish(Float64MultiArray(data=self._zeros.pop()))

    def speed_scaling(self) -> float:
        return self._scaling.factor() if self._scaling else 1.0

    def is_ready(self) -> bool:
        """False while a subscriber is being asked, and until a new publisher is acknowledged."""
        if self._link is _Link.PROBING and self._publisher.wait_for_all_acked(Duration()):
            self._link = _Link.CONFIRMED
        return self._link is _Link.CONFIRMED and (self._is_open or not self._discovery.is_waiting)

    def send(self, names: list[str], values: list[float], waypoints: list[Waypoint]) -> None:
        """Until `is_ready`, the values must hold the arm still, and only one message is sent."""
        if not self._is_open:
            return
        if self._link is _Link.NEW and self.is_listening:
            self._link = _Link.PROBING
        elif self._link is not _Link.CONFIRMED:
            return
        if self._type is JointTrajectory:
            self._write_trajectory(names, waypoints)
        elif self._type is JointState:
            # No velocities: drivers disagree on their meaning, and the last would stay in force.
            self._message.header.stamp = self._node.get_clock().now().to_msg()
            self._message.name, self._message.position = names, values
        else:
            self._message.data = values
        self._publisher.publish(self._message)
        self._has_sent = True

    def recall(self) -> None:
        """Send zeros to a velocity controller, which still runs on a message that it misread."""
        if self._has_sent and self._type is Float64MultiArray:
            kinds = {facts.interface or self._output for facts in self.facts}
            if kinds == {"velocity"}:
                self._zeros = [[0.0] * len(facts.joints) for facts in self.facts] * HOLD_MESSAGES
        self._has_sent = False

    def discard_undelivered(self) -> None:
        """Replace the publisher, since DDS would resend its message when the network is back.

        This cannot help on rmw_zenoh, where the message is already in a TCP stream.
        """
        if not self._publisher.wait_for_all_acked(Duration()):
            self._node.destroy_publisher(self._publisher)
            self._publisher, self._link = self._new_publisher(), _Link.NEW

    def flush(self) -> None:
        """Wait briefly until the last message has been delivered."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.3))

    def _write_trajectory(self, names: list[str], waypoints: list[Waypoint]) -> None:
        """A zero stamp means "start now", whatever the controller's clock says.

        It has no velocities, since the controller rejects a trajectory that ends in motion.
        """
        while len(self._points) < len(waypoints):
            self._points.append(JointTrajectoryPoint())
        for point, (seconds, positions) in zip(self._points, waypoints, strict=False):
            time = point.time_from_start
            time.sec, time.nanosec = divmod(round(seconds * 1e9), 1_000_000_000)
            point.positions = positions
        self._message.joint_names, self._message.points = names, self._points[: len(waypoints)]

    def _new_publisher(self) -> Any:
        return self._node.create_publisher(self._type, self._topic, 1)
