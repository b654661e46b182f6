"""Read a MoveIt configuration package: its files, its arms and its controllers."""

import os
import shlex
from pathlib import Path
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.group import independent_joints
from robokin_ros.model.tree import Tree
from robokin_ros.readers.srdf_reader import PlanningGroup, planning_groups, read_srdf
from robokin_ros.support.checks import is_ros_name
from robokin_ros.text.decoding import read_text
from robokin_ros.text.packages import find_package
from robokin_ros.text.yaml_fields import MAX_YAML_BYTES, Field, parse_yaml

TRAJECTORY = "follow_joint_trajectory"
_SIMPLE_MANAGER = "moveit_simple_controller_manager"
# The action of each type of controller, in MoveIt's files and in those of ros2_control.
_ACTIONS = {
    "FollowJointTrajectory": TRAJECTORY,
    "JointTrajectoryController": TRAJECTORY,
    "ScaledJointTrajectoryController": TRAJECTORY,
    "GripperCommand": "gripper_cmd",
    "ParallelGripperCommand": "gripper_cmd",
    "GripperActionController": "gripper_cmd",
}


class ControllerEntry(NamedTuple):
    name: str
    joints: list[str]
    action: str  # its whole name
    is_trajectory: bool
    max_effort: float = 0.0


class MoveItConfig:
    """`source` is the package's name or its folder.

    Attributes:
        srdf: The SRDF file.
        urdf: The robot's file, or None if the package has none, as with Universal Robots'.
        xacro_args: Those for the robot's file, each as name:=value.
        joint_limits: The file joint_limits.yaml, or None.
    """

    def __init__(self, source: str) -> None:
        folder = Path(os.path.expanduser(source))
        if not os.path.isdir(folder):
            if "/" in source:
                raise RobokinError(f"There is no folder '{source}'. Give a moveit_config package.")
            folder = find_package(source, Path.cwd())
        self.folder = folder = folder.absolute()
        assistant = _entry(_read(folder / ".setup_assistant"), "moveit_setup_assistant_config")
        urdf, srdf = (
            _entry(assistant, key) or _entry(assistant, key.upper()) for key in ("urdf", "srdf")
        )
        named = _text(srdf, "relative_path")
        plain = self._only("config/*.srdf") or self._only("srdf/*.srdf")
        found = folder / named if named and os.path.isfile(folder / named) else None
        found = (
            plain or found or self._only("config/*.srdf.xacro") or self._only("srdf/*.srdf.xacro")
        )
        if not found:
            raise RobokinError(
                f"{folder} has no SRDF, or several, in config/. Give a MoveIt configuration "
                "package, or in its place the arguments srdf and joint_limits."
            )
        self.srdf = found
        self.urdf = self._only("config/*.urdf.xacro") or self._only("config/*.urdf")
        if not self.urdf and _text(urdf, "relative_path"):
            package = _text(urdf, "package")
            self.urdf = (find_package(package, folder) if package else folder) / _text(
                urdf, "relative_path"
            )
        try:
            self.xacro_args = shlex.split(_text(urdf, "xacro_args"))
        except ValueError:
            raise RobokinError(
                f"{folder}/.setup_assistant: close the quote in xacro_args."
            ) from None
        self.joint_limits = self._only("config/joint_limits.yaml")

    def arms(self, tree: Tree) -> tuple[list[str], list[str]]:
        """The tips of the arms, and the joints before them that no arm's group has.

        An arm is a serial group with an IK solver, that is not part of another or carried by one.
        """
        groups = planning_groups(read_srdf(self.srdf, tree), tree)
        grippers = {j for group in groups.values() if group.is_end_effector for j in group.joints}
        serial = {name: g for name, g in groups.items() if g.tip and grippers.isdisjoint(g.joints)}
        solved = _keys(_inside(_read(self.folder / "config/kinematics.yaml")))
        serial = {name: group for name, group in serial.items() if name in solved} or serial
        arms: list[PlanningGroup] = []
        for group in sorted(serial.values(), key=lambda one: -len(one.joints)):
            above = {joint.name for joint, _ in tree.path(tree.links[0], group.tip)}
            if not any(arm.joints[-1] in above or group.joints[-1] in arm.joints for arm in arms):
                arms.append(group)
        tips, moving = [arm.tip for arm in arms], {j for arm in arms for j in arm.joints}
        before = (j.name for tip in tips for j in independent_joints(tree, tree.links[0], tip))
        return tips, [name for name in dict.fromkeys(before) if name not in moving]

    def chain_tips(self) -> list[str]:
        """The tips of the SRDF's chains. Unlike `arms`, it needs no robot."""
        chains = (
            chain for group in read_srdf(self.srdf).all("group") for chain in group.all("chain")
        )
        return list(dict.fromkeys(chain.attributes.get("tip_link", "") for chain in chains))

    def controllers(self) -> list[ControllerEntry]:
        """Those that MoveIt would choose come first. Those of ros2_control's file come last."""
        files = sorted(
            self.folder.glob("config/*controllers.yaml"),
            key=lambda file: (file.name != "moveit_controllers.yaml", file.name),
        )
        tops = [top for file in files if (top := _read(file))]
        found = [one for top in tops for one in _moveit_controllers(_inside(top))]
        return found + [one for top in tops for one in _ros2_controllers(top)]

    def _only(self, pattern: str) -> Path | None:
        """The file that matches, if there is just one. Files of macros do not count."""
        files = [file for file in self.folder.glob(pattern) if "macro" not in file.name]
        return files[0] if len(files) == 1 and os.path.isfile(files[0]) else None


def choose_controllers(
    entries: list[ControllerEntry], chain_joints: list[str], tree: Tree
) -> tuple[list[str], dict[str, ControllerEntry]]:
    """The names of the chain's trajectory controllers, and the controller of each other joint."""
    taken, names, others = set[str](), [], dict[str, ControllerEntry]()
    for entry in entries:
        joints = [name for name in entry.joints if name in tree.own_joints]
        if not taken.isdisjoint(joints):
            continue
        if set(joints).isdisjoint(chain_joints):
            others |= dict.fromkeys(joints if entry.is_trajectory else joints[:1], entry)
        elif entry.is_trajectory:
            names.append(entry.name)
        else:
            continue
        taken.update(joints)
    if names and (missing := [name for name in chain_joints if name not in taken]):
        raise RobokinError(
            f"The MoveIt configuration has no trajectory controller for {listing(missing)}. "
            "Give command_topic, or choose tips that its controllers reach."
        )
    return names, others


def _moveit_controllers(top: Field | None) -> list[ControllerEntry]:
    manager = _entry(top, _SIMPLE_MANAGER) or top  # some packages leave that key to their launch
    found = []
    for name in _texts(manager, "controller_names"):
        entry = _entry(manager, name)
        if _is_true(entry, "parallel"):
            assert entry
            raise entry.error(
                f"'{name}' takes the sum of two joints, which is not supported. Remove it from "
                "controller_names, and command it directly."
            )
        joints = _texts(entry, "command_joint") or _texts(entry, "joints")
        kind, action = _text(entry, "type"), _text(entry, "action_ns")
        effort = field.number() if (field := _entry(entry, "max_effort")) else 0.0
        whole = f"{name}/{action}" if action else name
        if kind in _ACTIONS and is_ros_name(whole):
            one = ControllerEntry(name, joints, whole, _ACTIONS[kind] == TRAJECTORY, effort)
            found.append((not _is_true(entry, "default"), one))
    return [one for _, one in sorted(found, key=lambda pair: pair[0])]


def _ros2_controllers(top: Field) -> list[ControllerEntry]:
    manager, found = _inside(_entry(top, "controller_manager")), []
    for name in _keys(manager):
        action = _ACTIONS.get(_text(_entry(manager, name), "type").rpartition("/")[2])
        own = _inside(_entry(top, name))
        if action and is_ros_name(name):
            joints = _texts(own, "joints") or _texts(own, "joint")
            found.append(ControllerEntry(name, joints, f"{name}/{action}", action == TRAJECTORY))
    return found


def _read(file: Path) -> Field | None:
    text = read_text(file, MAX_YAML_BYTES) if os.path.isfile(file) else ""
    has_content = any(line.strip()[:1] not in ("", "#") for line in text.splitlines())
    return parse_yaml(text, str(file), "the file", "its keys") if has_content else None


def _inside(field: Field | None) -> Field | None:
    """A section without the levels that a ROS parameter file adds."""
    for key in ("/**", "ros__parameters", "robot_description_kinematics"):
        field = _entry(field, key) or field
    return field


def _entry(field: Field | None, key: str) -> Field | None:
    found = field.named_entries().get(key) if field and field.is_mapping else None
    return None if found is None or found.is_empty else found


def _keys(field: Field | None) -> list[str]:
    return list(field.named_entries()) if field and field.is_mapping else []


def _text(field: Field | None, key: str) -> str:
    return "".join(_texts(field, key)[:1])


def _texts(field: Field | None, key: str) -> list[str]:
    if not (entry := _entry(field, key)):
        return []
    return [one.text() for one in (entry.items() if entry.is_list else [entry])]


def _is_true(field: Field | None, key: str) -> bool:
    return bool((entry := _entry(field, key)) and entry.boolean())
