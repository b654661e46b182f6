"""A kinematic arm for demos and tests: the servo's output in, joint states out."""

from typing import Any

from sensor_msgs.msg import JointState

from robokin_ros.errors import RobokinError
from robokin_ros.model.robot import Robot
from robokin_ros.nodes.common.conversions import nanoseconds
from robokin_ros.nodes.common.health import OK, WARN
from robokin_ros.nodes.common.node_settings import SimSettings
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.servo.controller import command_topic
from robokin_ros.servo.layout import Layout
from robokin_ros.sim.plant import Plant, initial_positions
from robokin_ros.state.tracked_arm import Arm


class SimNode(RobotNode[SimSettings]):
    def __init__(self) -> None:
        super().__init__("sim_node", SimSettings)
        self._plant: Plant | None = None
        self._complaint = ""
        self._message = JointState()
        self._last_time = self.get_clock().now()
        self.find_robot()
        self._states_out = self.create_publisher(JointState, "joint_states", 10)
        kind, topic = command_topic(self.settings.output)
        # Reliable, like a controller under most DDS implementations.
        self.create_subscription(kind, f"servo_node/{topic}", self._on_command, 1)
        self.create_timer(1 / self.settings.rate, self._tick)

    def on_robot(self, robot: Robot) -> None:
        self.arm = self.make_arm(robot, 0.0)
        self._order = Layout(self.arm.chain.joint_names, self.settings.controller_joints).names
        positions = initial_positions(robot, self.arm.chain, self.settings.initial_positions)
        self._plant = Plant(dict.fromkeys(self._order, 0.0) | positions, self.settings.lag)
        self._message.name = self._plant.names

    def condition(self, arm: Arm) -> tuple[bytes, str]:
        return (WARN, self._complaint) if self._complaint else (OK, "Simulating.")

    def _on_command(self, message: Any) -> None:
        if self._plant is None:
            return
        self._advance(self._plant)
        self._complaint = ""
        try:
            if self.settings.output == "velocity":
                self._plant.command_velocities(self._order, message.data)
            elif self.settings.output == "position":
                self._plant.command_positions(self._order, message.data, 0.0)
            elif message.points:
                end = message.points[-1]
                duration = nanoseconds(end.time_from_start) / 1e9
                self._plant.command_positions(message.joint_names, end.positions, duration)
        except RobokinError as error:
            self._complaint = f"Ignored a command. {error}"

    def _tick(self) -> None:
        if plant := self._plant:
            self._advance(plant)
            message = self._message
            message.header.stamp = self._last_time.to_msg()
            message.position, message.velocity = plant.sample()
            self._states_out.publish(message)

    def _advance(self, plant: Plant) -> None:
        now = self.get_clock().now()
        plant.advance((now.nanoseconds - self._last_time.nanoseconds) / 1e9)
        self._last_time = now
