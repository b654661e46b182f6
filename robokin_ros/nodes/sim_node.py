"""A kinematic simulation of an arm: it follows the servo's commands and publishes joint states."""

from typing import Any

from rclpy.qos import QoSPolicyKind, qos_profile_system_default
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import JointState

from robokin_ros.errors import RobokinError
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.robot import Robot
from robokin_ros.moveit.message_fields import nanoseconds
from robokin_ros.nodes.common.health import OK, WARN
from robokin_ros.nodes.common.node_settings import SimSettings
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.servo.controller import command_topic
from robokin_ros.nodes.sim_camera import SimCamera
from robokin_ros.servo.outputs.joint_order import JointOrder
from robokin_ros.sim.plant import Plant, initial_positions
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.support.declared_settings import one_for_each


class SimNode(RobotNode[SimSettings]):
    def __init__(self) -> None:
        super().__init__("sim_node", SimSettings)
        self._plant: Plant | None = None
        self._warning = ""
        self._message = JointState()
        self._true_state: tuple[dict[str, float], Any] | None = None  # for the camera's thread
        self._camera: SimCamera | None = None
        self._last_time = self.get_clock().now()
        self.find_robot()
        self._states_out = self.create_publisher(JointState, "joint_states", 10)
        kind, topic = command_topic(self.settings.output)
        # As ros2_control's controllers do: best effort on Fast DDS, and reliable on others.
        self.create_subscription(
            kind,
            f"servo_node/{topic}",
            self._on_command,
            qos_profile_system_default,
            qos_overriding_options=QoSOverridingOptions([QoSPolicyKind.RELIABILITY]),
        )
        self.create_timer(1 / self.settings.rate, self._tick)
        self.on_settings()

    def on_robot(self, robot: Robot) -> None:
        self.arm = self.make_arm(robot, 0.0)
        chain = self._locked_in_place(robot, self.arm)
        self._order = JointOrder(self.arm.chain.joint_names, self.settings.controller_joints).names
        positions = initial_positions(robot, chain, self.settings.initial_positions)
        positions = dict.fromkeys(self._order, 0.0) | positions
        self._plant = Plant(chain, positions, self.settings)
        tree, names = chain.group.tree, self._plant.names
        drives = ((name, tree.resolved_mimics[name]) for name in tree.joints_outwards)
        mimics = {name: one for name, one in drives if name not in names and one.source in names}
        self._mimics = [(names.index(one.source), one) for one in mimics.values()]
        self._message.name = [*names, *mimics]

    def on_settings(self) -> None:
        if self.settings.camera_scene and not self._camera:
            self._camera = SimCamera(self, lambda: self._true_state)
        if self._plant:
            self._advance(self._plant)
            self._plant.imperfections = self.settings

    def condition(self, arm: Arm) -> tuple[bytes, str]:
        return (WARN, self._warning) if self._warning else (OK, "Simulating.")

    def _locked_in_place(self, robot: Robot, arm: Arm) -> Manipulator:
        settings, group = self.settings, arm.group
        near_zero = [group.tree.joints[name].default_position for name in arm.locked]
        positions = one_for_each(settings, "locked_positions", arm.locked) or near_zero
        return settings.chain_of(robot, positions)

    def _on_command(self, message: Any) -> None:
        if self._plant is None:
            return
        self._advance(self._plant)
        self._warning = ""
        try:
            if self.settings.output == "trajectory":
                points = [
                    (nanoseconds(point.time_from_start) / 1e9, point.positions)
                    for point in message.points
                ]
                self._plant.command(message.joint_names, points)
            elif self.settings.output == "joint_state":
                self._plant.command(message.name, [(0.0, message.position)])
            else:
                is_velocity = self.settings.output == "velocity"
                self._plant.command(self._order, [(0.0, message.data)], is_velocity)
        except RobokinError as error:
            self._warning = f"Ignored a command. {error}"

    def _tick(self) -> None:
        if plant := self._plant:
            self._advance(plant)
            if self._camera:
                positions = dict(zip(plant.names, plant.positions.tolist(), strict=True))
                self._true_state = positions, self._last_time.to_msg()
            if report := plant.report():
                message = self._message
                message.header.stamp = self._last_time.to_msg()
                q, rates = report  # and the mimic joints, as ros2_control reports them
                message.position = q + [
                    one.multiplier * q[i] + one.offset for i, one in self._mimics
                ]
                message.velocity = rates + [one.multiplier * rates[i] for i, one in self._mimics]
                self._states_out.publish(message)

    def _advance(self, plant: Plant) -> None:
        now = self.get_clock().now()
        plant.advance((now.nanoseconds - self._last_time.nanoseconds) / 1e9)
        self._last_time = now
