"""The nodes' parameters. Imports no ROS, so that arguments can be checked before a node starts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields

from robokin_ros import transforms
from robokin_ros.collision.scene import DEFAULT_MARGIN
from robokin_ros.collision.scene_settings import CloudSettings, SceneSettings
from robokin_ros.errors import RobokinError, listing
from robokin_ros.execution.grippers import read_gripper_actions
from robokin_ros.ik.solve import PREFERENCES, TOLERANCE
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.mounting import mounted
from robokin_ros.model.robot import Robot, description_of
from robokin_ros.model.tree import Joint
from robokin_ros.planning.limits import RateLimitSettings
from robokin_ros.planning.motion import TIMEOUT
from robokin_ros.readers.load import find_file, load_robot, with_joint_limits
from robokin_ros.readers.urdf_reader import read_urdf
from robokin_ros.servo.servo_settings import OutputSettings, ServoSettings
from robokin_ros.sim.depth_camera import CameraSettings
from robokin_ros.sim.imperfections import Imperfections
from robokin_ros.support.checks import is_ros_name
from robokin_ros.support.declared_settings import Names, Numbers, Settings, setting

_ZEROS = (0.0, 0.0, 0.0)


def _off_centre_position(joint: Joint) -> float:
    """A position inside the limits but off their middle, where arms are often singular."""
    reach = 1.0 if joint.kind == "prismatic" else 2.0
    middle = joint.default_position
    return 0.3 * max(joint.lower, middle - reach) + 0.7 * min(joint.upper, middle + reach)


def _joint_state_timeout(default: float) -> float:
    return setting(
        default,
        "A joint's position counts as unknown when its last measurement is this old.",
        "s",
        (0.01, 3600),
    )


@dataclass(frozen=True)
class RobotSettings(Settings):
    """The parameters that every node has."""

    robot: str = setting(
        "", "A URDF, xacro, MJCF or YAML file, a package:// path, or the name of a bundled robot."
    )
    xacro_args: Names = setting((), "Arguments for a xacro robot, each as name:=value.")
    robot_description: str = setting(
        "", "URDF text, used if robot is empty. If both are empty, the topic is read."
    )
    joint_limits: str = setting(
        "",
        "MoveIt's joint_limits.yaml, as a file or a package:// path. "
        "It overrides the robot's limits.",
    )
    base_link: str = setting("", "The chain's first link. Empty: the root link.")
    tip_link: str = setting("", "The chain's last link. Empty: it is chosen automatically.")
    tip_links: Names = setting(
        (), "In place of tip_link: the last links of several arms, which then move together."
    )
    tool_xyz: Numbers = setting(
        _ZEROS, "The tool's position in the tip link.", "m", (-10, 10), length=3
    )
    tool_rpy: Numbers = setting(
        _ZEROS, "The tool's roll, pitch and yaw in the tip link.", "rad", (-6.3, 6.3), length=3
    )
    mount_xyz: Numbers = setting(
        (),
        "The position of base_link in the cell. If set, the base is a new frame, world.",
        "m",
        (-100, 100),
        length=3,
    )
    mount_rpy: Numbers = setting(
        (), "Likewise, its roll, pitch and yaw.", "rad", (-6.3, 6.3), length=3
    )
    locked_joints: Names = setting(
        (), "Joints that IK and the servo must not move. Their measured positions are used."
    )
    frame_prefix: str = setting("", "A prefix for each TF frame, as in robot_state_publisher.")
    child_frame: str = setting(
        "", "The tool's TF frame. Empty: the tip link's name followed by _fk."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tip_link and any(self.tip_links):
            raise RobokinError("Give either tip_link or tip_links, and leave the other empty.")
        if len(self.tips) > 1 and self.child_frame:
            raise RobokinError("child_frame is for one tip. With tip_links, leave it empty.")
        if len(set(self.tip_prefixes)) < len(self.tips):
            raise RobokinError(
                f"Two of the tip_links {listing(self.tips)} would get the same topics. "
                "List each once, or rename a link."
            )

    @property
    def tips(self) -> list[str]:
        """At least one name. An empty name means that the tip is chosen automatically."""
        return [name for name in self.tip_links if name] or [self.tip_link]

    @property
    def tip_prefixes(self) -> list[str]:
        """For each tip, what comes before the last part of its topics, such as "left_tool/"."""
        if len(self.tips) == 1:
            return [""]
        names = (re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") for name in self.tips)
        return [f"{name}/" if name[:1].isalpha() else f"tip_{name}/" for name in names]

    def load(self) -> Robot | None:
        """The robot, or None if it is to come from the topic."""
        if self.robot:
            return self._completed(load_robot(self.robot, xacro_args=self.xacro_args))
        if self.robot_description:
            return self.read_description(self.robot_description, "the parameter robot_description")
        if self.joint_limits:  # so that a wrong path is reported before the robot arrives
            find_file(self.joint_limits, "joint_limits.yaml")
        return None

    def read_description(self, urdf: str, source: str) -> Robot:
        """The robot of this URDF text, with its limits and mount. Messages call it `source`."""
        return self._completed(read_urdf(urdf, source))

    @property
    def mount(self) -> Array | None:
        """The pose (4, 4) of base_link in the cell, if it is set."""
        if not (self.mount_xyz or self.mount_rpy):
            return None
        return transforms.from_rpy(self.mount_rpy or _ZEROS, self.mount_xyz or _ZEROS)

    def _completed(self, robot: Robot) -> Robot:
        with_joint_limits(robot, self.joint_limits or None)
        return robot if self.mount is None else mounted(robot, self.mount, self.base_link)

    def chain_of(self, robot: Robot, locked_positions: Sequence[float] = ()) -> Manipulator:
        """Build the chain or the group.

        Without `locked_positions`, locked joints are where the arm is unlikely to be singular.
        """
        tool, tree = transforms.from_rpy(self.tool_rpy, self.tool_xyz), description_of(robot).tree
        locked = {
            name: _off_centre_position(tree.own_joint(name)) for name in self.locked_joints if name
        }
        locked.update(zip(list(locked), locked_positions, strict=False))
        base = self.base_link if self.mount is None else None
        if len(tips := self.tips) > 1:
            return robot.group(tips, base=base, tool=tool, locked=locked)
        return robot.chain(base, tips[0], tool=tool, locked=locked)


@dataclass(frozen=True)
class CheckingSettings(CloudSettings, SceneSettings):
    """The parameters of the nodes that can check collisions."""

    moveit: bool = setting(True, "Offer MoveIt's services, and take obstacles from its topics.")
    moveit_group: str = setting(
        "",
        "The only group_name that compute_ik accepts, and the arm's group if no SRDF names one. "
        "Empty: any name.",
    )
    scene_timeout: float = setting(
        0.25,
        "The scene counts as out of date when an update has waited this long.",
        "s",
        (0.05, 3600),
        live=True,
    )
    scene_state_file: str = setting(
        "", "A file in which the nodes save changes to the scene, to read them after a restart."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.topics:
            object.__setattr__(self, "avoid_collisions", True)


@dataclass(frozen=True)
class FkSettings(RobotSettings):
    joint_state_timeout: float = _joint_state_timeout(2.0)


@dataclass(frozen=True)
class IkSettings(CheckingSettings, RobotSettings):
    joint_state_timeout: float = _joint_state_timeout(2.0)
    default_goal: str = setting(
        "",
        "Used if a request has no goal. Empty: the robot's default, which is usually pose.",
        choices=("", "pose", "position", "axis"),
        live=True,
    )
    prefer: str = setting(
        "seed",
        "Which solution comes first. With seed, it is the one nearest to the seed.",
        choices=PREFERENCES,
        live=True,
    )
    position_tolerance: float = setting(
        TOLERANCE, "Used if a request has none.", "m", (1e-12, 1), live=True
    )
    orientation_tolerance: float = setting(
        TOLERANCE, "Used if a request has none.", "rad", (1e-12, 3.2), live=True
    )
    max_joint_distance: float = setting(
        0.0, "Used if a request has none. 0: no limit.", "rad or m", (0, 100), live=True
    )
    timeout: float = setting(
        0.0, "Used if a request has none. 0: no time limit.", "s", (0, 60), live=True
    )


@dataclass(frozen=True)
class ServoNodeSettings(ServoSettings, CheckingSettings, RobotSettings):
    joint_state_timeout: float = _joint_state_timeout(0.25)
    realtime: bool = setting(
        True, "Run the loop at a low real-time priority, if the user is allowed to."
    )
    follow_joint_trajectory: bool = setting(
        True,
        "With trajectory output, send planned motions to the controller's action if it has one. "
        "If false, they are streamed.",
    )
    controllers: Names = setting(
        (),
        "Trajectory controllers to send to, in place of the servo's own topic. Each gets its own "
        "joints. Setting this makes the output trajectory.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if names := [name for name in self.controllers if name]:
            if len(set(names)) < len(names) or not all(map(is_ros_name, names)):
                raise RobokinError(f"controllers has {listing(names)}. Name each controller once.")
            object.__setattr__(self, "output", "trajectory")
        if self.evade:
            object.__setattr__(self, "avoid_collisions", True)


@dataclass(frozen=True)
class PlannerSettings(RateLimitSettings, CheckingSettings, RobotSettings):
    joint_state_timeout: float = _joint_state_timeout(2.0)
    velocity_scale: float = setting(
        0.1, "Used if a request has none. joint_limits can lower it.", limits=(0.001, 1), live=True
    )
    acceleration_scale: float = setting(
        0.2, "Used if a request has none. joint_limits can lower it.", limits=(0.001, 1), live=True
    )
    collision_margin: float = setting(
        DEFAULT_MARGIN,
        "Used if a request has no margin. If the servo's is larger, that is used.",
        "m",
        (0.001, 0.2),
        live=True,
    )
    planning_timeout: float = setting(
        TIMEOUT, "Used if a request has no timeout.", "s", (0.001, 60), live=True
    )
    goal_tolerance: float = setting(
        0.005,
        "Used if a request has none. A prismatic joint gets a fifth of it, in m.",
        "rad",
        (1e-5, 1),
        live=True,
    )
    gripper_actions: Names = setting(
        (), "For MoveIt's goals, the action that moves each gripper joint, as joint:=action."
    )
    gripper_max_effort: float = setting(
        0.0,
        "It is sent to those actions. 0: the controller decides.",
        "N or N m",
        (0, 1e4),
        live=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        read_gripper_actions(self.gripper_actions)


@dataclass(frozen=True)
class SimSettings(CameraSettings, Imperfections, OutputSettings, RobotSettings):
    rate: float = setting(100.0, "Joint states per second.", "Hz", (1, 2000))
    initial_positions: Numbers = setting(
        (),
        "One value for each joint from base to tip. Empty: far from any singularity.",
        "rad or m",
        (-1000, 1000),
    )
    locked_positions: Numbers = setting(
        (),
        "One value for each of locked_joints. Empty: zero, or the limit nearest to zero.",
        "rad or m",
        (-1000, 1000),
    )


@dataclass(frozen=True)
class RvizSettings(CheckingSettings, RobotSettings):
    joint_state_timeout: float = _joint_state_timeout(2.0)
    follow_target: bool = setting(
        False,
        "If true, dragging the target moves the arm. If false, it only shows a preview.",
        live=True,
    )
    trail_duration: float = setting(
        10.0, "How long the tool's trail stays visible.", "s", (0, 60), live=True
    )


NODE_SETTINGS: dict[str, type[RobotSettings]] = {
    "fk_node": FkSettings,
    "ik_node": IkSettings,
    "servo_node": ServoNodeSettings,
    "planner_node": PlannerSettings,
    "sim_node": SimSettings,
    "rviz_node": RvizSettings,
}
PARAMETER_NAMES = {one.name for kind in NODE_SETTINGS.values() for one in fields(kind)}
