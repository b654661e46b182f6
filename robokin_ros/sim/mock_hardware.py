"""What ros2_control needs in order to run any robot on its mock hardware."""

from collections.abc import Sequence
from typing import Any

import yaml

from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.robot import Robot
from robokin_ros.sim.plant import initial_positions
from robokin_ros.text.xml_elements import Element, parse_xml, write_xml

# For each output: its controller in config/ros2_control.yaml, and that controller's topic.
CONTROLLERS = {
    "position": ("forward_position_controller", "commands"),
    "velocity": ("forward_velocity_controller", "commands"),
    "trajectory": ("joint_trajectory_controller", "joint_trajectory"),
}


def mock_description(robot: Robot, chain: Manipulator) -> str:
    """Return the robot's URDF, with mock hardware instead of its own <ros2_control> hardware."""
    root = without_hardware(robot)
    plugin = Element("plugin", text="mock_components/GenericSystem")
    hardware = Element("hardware", {}, [plugin, _parameter("calculate_dynamics", "true")])
    joints = [_joint(name, start) for name, start in initial_positions(robot, chain, ()).items()]
    system = Element("ros2_control", {"name": "mock", "type": "system"}, [hardware, *joints])
    return write_xml(Element("robot", root.attributes, [*root.children, system]))


def without_hardware(robot: Robot) -> Element:
    """Return the <robot> element of its URDF, without the tags for ros2_control."""
    root = parse_xml(robot.to_urdf(), robot.name)
    root.attributes.pop("version", None)  # older parsers refuse a newer one
    kept = [child for child in root.children if child.tag not in ("ros2_control", "transmission")]
    return Element("robot", root.attributes, kept)


def controller_parameters(shipped: str, joints: Sequence[str]) -> str:
    """Return the YAML text `shipped`, with these joints set for each controller."""
    sections: dict[str, Any] = yaml.safe_load(shipped)
    for name, _ in CONTROLLERS.values():
        sections[f"/**/{name}"]["ros__parameters"]["joints"] = list(joints)
    return yaml.safe_dump(sections)


def _joint(name: str, start: float) -> Element:
    initial = _parameter("initial_value", repr(start))
    interfaces = [
        Element("command_interface", {"name": "position"}),
        Element("command_interface", {"name": "velocity"}),
        Element("state_interface", {"name": "position"}, [initial]),
        Element("state_interface", {"name": "velocity"}),
    ]
    return Element("joint", {"name": name}, interfaces)


def _parameter(name: str, value: str) -> Element:
    return Element("param", {"name": name}, text=value)
