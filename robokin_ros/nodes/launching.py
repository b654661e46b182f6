"""The code behind the launch files. The nodes themselves need neither launch nor launch_ros."""

import atexit
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import yaml
from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from launch import LaunchDescription
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_settings import SceneSettings
from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.robot import Robot, description_of
from robokin_ros.nodes import moveit_setup
from robokin_ros.nodes.common.node_settings import RobotSettings
from robokin_ros.nodes.launch_arguments import argument_warnings
from robokin_ros.nodes.launch_exit import end_launch
from robokin_ros.nodes.rviz.view_config import fitted_config, needs_prefixed_urdf, prefixed_urdf
from robokin_ros.readers.moveit_config import MoveItConfig
from robokin_ros.servo.servo_settings import OutputSettings
from robokin_ros.sim.mock_hardware import CONTROLLERS, controller_parameters, mock_description
from robokin_ros.support.declared_settings import Settings

_S = TypeVar("_S", bound=Settings)
_PACKAGE = "robokin_ros"
_HELP = {
    "robot": "A URDF, xacro, MJCF or YAML file, a package:// path, or a bundled robot",
    "moveit_config": "A MoveIt configuration package, for the robot, SRDF, limits and controllers",
    "xacro_args": "Arguments for a xacro robot: 'name:=value other:=value'",
    "joint_limits": "MoveIt's joint_limits.yaml, which overrides the robot's limits",
    "base_link": "The chain's first link. Empty: the root",
    "tip_link": "The chain's last link. Empty: chosen from the model, such as tool0",
    "tip_links": "In place of tip_link, the last links of several arms: 'left_tool right_tool'",
    "locked_joints": "Joints that the chain must not move: 'torso_joint other_joint'",
    "frame_prefix": "Put before each TF frame, as in robot_state_publisher",
    "namespace": "The namespace of the nodes, their topics and their services",
    "params_file": "A ROS parameter file, such as a copy of config/kinematics.yaml",
    "output": "The commands: position (the default), velocity, trajectory or joint_state",
    "command_topic": "The controller's topic, such as /forward_position_controller/commands",
    "joint_states_topic": "The driver's measurements. Empty: joint_states",
    "avoid_collisions": "Whether IK and the servo check the robot against itself and obstacles",
    "scene": "A YAML file of obstacles, which turns that check on",
    "srdf": "An SRDF file of links that may touch, which also turns that check on",
    "use_visuals": "Whether links with no collision shape are checked by their visual shapes",
    "point_clouds": "Topics of depth cameras that show obstacles: '/left/points /right/points'",
    "evade": "Whether an arm that has a command gives way to what approaches it",
    "respawn": "Whether a node that ends is started again. Otherwise it ends the launch",
    "moveit": "Whether to offer MoveIt's services, such as compute_ik. Empty: true",
    "use_sim_time": "Whether to follow /clock",
    "rviz": "Whether to open RViz",
    "follow_target": "Whether dragging the target in RViz moves the arm",
    "robot_state_publisher": "Whether to start it. Empty: for RViz with a DH or PoE robot",
}
_ROS2_CONTROL = (
    *("controller_manager", "joint_state_broadcaster", "robot_state_publisher"),
    *("forward_command_controller", "joint_trajectory_controller"),
)
_TEXTS = (
    *("robot", "joint_limits", "base_link", "tip_link", "frame_prefix"),
    *("output", "scene", "srdf"),
)
_NODE_FLAGS = (
    "use_sim_time",
    "follow_target",
    "avoid_collisions",
    "use_visuals",
    "evade",
    "moveit",
)
_FLAGS = (*_NODE_FLAGS, "rviz", "robot_state_publisher", "respawn")
_COMMAND_TOPICS = ("~/commands", "~/joint_trajectory", "~/joint_state_commands")
_RESPAWN_DELAY = 1.0  # s
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def describe(
    nodes: Sequence[str],
    defaults: Mapping[str, str | None],
    *,
    mock_hardware: bool = False,
    avoid_collisions: bool = False,
) -> LaunchDescription:
    """Make the launch description that starts these nodes.

    The launch arguments are checked when the launch starts. A bad one raises ``RobokinError``
    then, before any node runs.

    Args:
        nodes: The executables to start, such as ``"fk_node"``.
        defaults: Default values of launch arguments, by name. ``None`` leaves an argument out.
            Any other argument is empty by default, which keeps the parameter file's value.
        mock_hardware: Also start ros2_control with mock hardware, and connect the servo to it.
        avoid_collisions: Check collisions by default, if the robot's shapes can be read.

    Returns:
        The description, for a launch file's ``generate_launch_description`` to return.
    """
    names = [name for name in _HELP if defaults.get(name, "") is not None]

    def start(context: Any) -> list[Any]:
        values = context.launch_configurations
        for warning in argument_warnings(values, names):
            get_logger(_PACKAGE).warning(warning)
        # Absolute, so that arguments are set under each node's full name and override the file.
        namespace = prefix_namespace(
            values.get("ros_namespace") or "/", values["namespace"] or None
        )
        given = {name: values[name] for name in names if values[name]}
        if "moveit_config" in given and given.get("robot") == defaults.get("robot"):
            given.pop("robot", None)
        kind = _MockHardwareLaunch if mock_hardware else _Launch
        launch = kind(given, make_namespace_absolute(namespace) or "/")
        if avoid_collisions:
            launch.avoid_collisions_if_possible()
        return launch.actions(nodes)

    arguments = [
        DeclareLaunchArgument(name, default_value=defaults.get(name, ""), description=_HELP[name])
        for name in names
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


class _Launch:
    """One launch. It checks its arguments first, so that a mistake starts no node."""

    def __init__(self, given: dict[str, str], namespace: str) -> None:
        self._given, self._namespace = given, namespace
        self._flags = {name: _flag(name, given[name]) for name in _FLAGS if name in given}
        self._values: dict[str, Any] = {name: given[name] for name in _TEXTS if name in given}
        OutputSettings(output=given.get("output", "position"))
        if "xacro_args" in given:
            self._values["xacro_args"] = _words(given["xacro_args"])
        for name in given.keys() & {"locked_joints", "tip_links", "point_clouds"}:
            self._values[name] = re.findall(r"[^\s,'\"\[\]]+", given[name]) or [""]
        self._config: MoveItConfig | None = None
        if "moveit_config" in given:
            self._config = MoveItConfig(given["moveit_config"], given.get("srdf", ""))
            self._values = moveit_setup.robot_parameters(self._config, self._values)
        self._settings = _settings(RobotSettings, self._values)
        self._robot = self._settings.load()
        self._chain = self._settings.chain_of(self._robot) if self._robot else None
        self._files = [os.path.expanduser(given["params_file"])] if "params_file" in given else []
        if self._files and not os.path.isfile(self._files[0]):  # launch_ros would only warn
            raise RobokinError(f"There is no params_file '{self._files[0]}'. Check the path.")
        self._notes: list[Any] = []
        checks = _settings(SceneSettings, self._values | self._flags)
        if self._chain and checks.avoid_collisions:
            checks.scene_for(self._chain)

    def avoid_collisions_if_possible(self) -> None:
        """Turn collision checks on, unless the arguments decide or the meshes are missing."""
        if self._chain and not {*self._given, *self._values} & {
            "avoid_collisions",
            "scene",
            "srdf",
        }:
            try:
                Scene(self._chain)
                self._flags["avoid_collisions"] = True
            except RobokinError as error:
                self._notes.append(LogInfo(msg=f"Running without collision checks. {error}"))

    def actions(self, nodes: Sequence[str]) -> list[Any]:
        rviz = self._flags.get("rviz", False)
        ours = dict.fromkeys([*nodes, *["rviz_node"] * rviz])
        defaults = _default_parameters(self._controller_parameters("sim_node" in nodes))
        actions = [*self._notes, *(self._package_node(name, defaults) for name in ours)]
        # A robot that has a URDF usually has a robot_state_publisher already.
        has_no_urdf = self._robot is not None and description_of(self._robot).document is None
        if self._flags.get("robot_state_publisher", rviz and has_no_urdf):
            actions += self._state_publisher()
        elif rviz and self._robot and "robot_state_publisher" not in self._flags:
            # Without one, RViz shows no arm and no error.
            note = "If RViz shows no arm, start your driver or give robot_state_publisher:=true."
            actions.append(LogInfo(msg=note))
        return actions + (self._rviz() if rviz else [])

    def _controller_parameters(self, is_simulated: bool) -> dict[str, Any]:
        """Those that follow from moveit_config. A params_file can override them."""
        if not self._config or (is_simulated and not self._chain):
            return {}
        if is_simulated and self._chain:
            return {"controller_joints": moveit_setup.simulated_joints(self._chain)}
        with_arm = not self._given.keys() & {"command_topic", "output"}
        return moveit_setup.controller_parameters(self._config, self._chain, with_arm)

    def _package_node(self, name: str, defaults: str) -> Any:
        flags = {k: v for k, v in self._flags.items() if k in _NODE_FLAGS}
        ending: dict[str, Any] = {"on_exit": end_launch(name)}
        if self._flags.get("respawn"):
            ending = {"respawn": True, "respawn_delay": _RESPAWN_DELAY}
        topic = self._given.get("command_topic") if name == "servo_node" else None
        remappings = [(ours, topic) for ours in _COMMAND_TOPICS if topic]
        if measurements := self._given.get("joint_states_topic"):
            remappings.append(("joint_states", measurements))
        return self._node(
            _PACKAGE,
            name,
            parameters=[defaults, *self._files, _typed(self._values | flags)],
            remappings=remappings,
            **ending,
        )

    def _state_publisher(self) -> list[Any]:
        if self._robot is None:
            raise RobokinError("robot_state_publisher:=true needs the argument robot:=FILE.")
        if "robot_state_publisher" not in get_packages_with_prefixes():
            return [LogInfo(msg="robot_state_publisher is not installed, so links get no TF.")]
        values = {
            "robot_description": self._description(self._robot),
            "frame_prefix": self._settings.frame_prefix,
            "use_sim_time": self._flags.get("use_sim_time", False),
        }
        return [self._node(*["robot_state_publisher"] * 2, parameters=[_typed(values)])]

    def _description(self, robot: Robot) -> str:
        return robot.to_urdf()

    def _rviz(self) -> list[Any]:
        if "rviz2" not in get_packages_with_prefixes():
            return [LogInfo(msg="rviz2 is not installed; running without it.")]
        if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            return [LogInfo(msg="There is no display; running without RViz.")]
        urdf_file, actions = self._urdf_for_rviz()
        shipped = get_package_share_path(_PACKAGE) / "config/robokin.rviz"
        view, removal = _temporary(
            fitted_config(shipped.read_text(), self._settings, self._chain, urdf_file), ".rviz"
        )
        sim_time = {"use_sim_time": self._flags.get("use_sim_time", False)}
        rviz = self._node("rviz2", "rviz2", arguments=["-d", view], parameters=[sim_time])
        return [*actions, rviz, removal]

    def _urdf_for_rviz(self) -> tuple[str, list[Any]]:
        """Return a URDF file for RViz, or "" if it can use the topic, and the actions needed."""
        if not needs_prefixed_urdf(self._settings):
            return "", []
        if self._robot is None:
            note = "RViz cannot draw the links. Give robot:=FILE, or end frame_prefix with a slash."
            return "", [LogInfo(msg=note)]
        file, removal = _temporary(prefixed_urdf(self._robot.to_urdf(), self._settings), ".urdf")
        return file, [removal]

    def _node(self, package: str, name: str, **more: Any) -> Any:
        # These make several nodes, which must not share one name.
        named = {} if package in ("rviz2", "controller_manager") else {"name": name}
        return Node(
            package=package,
            executable=name,
            namespace=self._namespace,
            output="screen",
            **named,
            **more,
        )


class _MockHardwareLaunch(_Launch):
    def actions(self, nodes: Sequence[str]) -> list[Any]:
        if self._chain is None or "output" not in self._given:
            raise RobokinError("Mock hardware needs the arguments robot and output.")
        if self._given["output"] not in CONTROLLERS:
            raise RobokinError(
                f"This launch has no controller for output:={self._given['output']}. Choose one "
                f"of {listing(CONTROLLERS)}, or use demo.launch.py for a simulated arm."
            )
        if missing := [name for name in _ROS2_CONTROL if name not in get_packages_with_prefixes()]:
            raise RobokinError(
                f"Not installed: {listing(missing)}. Install ros2_control and ros2_controllers, "
                "as `rosdep install` does."
            )
        active, topic = CONTROLLERS[self._given["output"]]
        self._given["command_topic"] = f"{active}/{topic}"
        self._flags["robot_state_publisher"] = True
        shipped = get_package_share_path(_PACKAGE) / "config/ros2_control.yaml"
        joints = self._controller_parameters().get("controller_joints", self._chain.joint_names)
        file, removal = _temporary(controller_parameters(shipped.read_text(), joints), ".yaml")
        manager = self._node(
            "controller_manager",
            "ros2_control_node",
            parameters=[file],
            remappings=[("~/robot_description", "robot_description")],  # before Jazzy
            on_exit=end_launch("The controller manager"),
        )
        others = [name for name, _ in CONTROLLERS.values() if name != active]
        # The broadcaster starts last, so the arm takes commands once joint states arrive.
        spawners = [
            self._node("controller_manager", "spawner", arguments=[*names, "--param-file", file])
            for names in ([active, "joint_state_broadcaster"], [*others, "--inactive"])
        ]
        return [*super().actions(nodes), manager, *spawners, removal]

    def _controller_parameters(self, is_simulated: bool = True) -> dict[str, Any]:
        return super()._controller_parameters(True)

    def _description(self, robot: Robot) -> str:
        return mock_description(robot, self._settings.chain_of(robot))


def _settings(kind: type[_S], values: Mapping[str, Any]) -> _S:
    return kind(**{one.name: values[one.name] for one in fields(kind) if one.name in values})


def _default_parameters(more: Mapping[str, Any]) -> str:
    """Write a parameter file that also names a new scene_state_file. Both are removed at exit."""
    folder = Path(tempfile.mkdtemp(prefix="robokin_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    values = {"/**": {"ros__parameters": {"scene_state_file": str(folder / "scene"), **more}}}
    (folder / "defaults.yaml").write_text(yaml.safe_dump(values))
    return str(folder / "defaults.yaml")


def _temporary(text: str, suffix: str) -> tuple[str, Any]:
    """Write a temporary file. Return its path, and an action that removes it after the launch."""
    with tempfile.NamedTemporaryFile("w", suffix=suffix, delete=False) as file:
        file.write(text)
    remove = OnShutdown(on_shutdown=lambda *_: Path(file.name).unlink(missing_ok=True))
    return file.name, RegisterEventHandler(remove)


def _flag(name: str, text: str) -> bool:
    if text.lower() not in _BOOLEANS:
        raise RobokinError(f"{name} must be true or false, not '{text}'.")
    return _BOOLEANS[text.lower()]


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        raise RobokinError(f"xacro_args has a quote that is not closed: {text}") from None


def _typed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Mark strings as strings, so that launch does not parse them as YAML."""
    return {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in values.items()
    }
