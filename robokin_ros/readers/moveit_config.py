"""Read a MoveIt configuration package: its files, its arms and its controllers."""

import glob
import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.group import independent_joints
from robokin_ros.model.tree import Tree
from robokin_ros.readers.load import find_file
from robokin_ros.readers.srdf_reader import PlanningGroup, planning_groups, read_srdf
from robokin_ros.readers.xacro_reader import is_xacro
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
    """`source` is the package's name or its folder. `srdf` replaces the package's own.

    For a package with several robots, it may go on to the folder with one robot's files.

    Attributes:
        srdf: The SRDF file.
        joint_limits: The file joint_limits.yaml, or None.
    """

    def __init__(self, source: str, srdf: str = "") -> None:
        folder, (package, _, inside) = Path(os.path.expanduser(source)), source.partition("/")
        if not os.path.isdir(folder) and package.isidentifier():
            folder = find_package(package, Path.cwd()) / inside
        if not os.path.isdir(folder):
            raise RobokinError(f"There is no folder '{source}'. Give a moveit_config package.")
        self._folder = folder = folder.absolute()
        self._config = folder / "config" if os.path.isdir(folder / "config") else folder
        self._assistant = _read(folder / ".setup_assistant")
        self.srdf = find_file(srdf, "SRDF") if srdf else self._own_srdf()
        self.joint_limits = _only(self._config.glob("joint_limits.yaml"))

    def urdf(self) -> tuple[Path, list[str]] | None:
        """The robot's file and its xacro arguments. Some packages have none."""
        entry, stem = self._of_assistant("urdf"), glob.escape(self.srdf.name.partition(".")[0])
        patterns = f"{stem}.urdf.xacro", "*.urdf.xacro", "*.urdf"
        file = next(filter(None, (_only(self._config.glob(one)) for one in patterns)), None)
        if not file and (path := _text(entry, "relative_path")):
            package = _text(entry, "package")
            file = (find_package(package, self._folder) if package else self._folder) / path
        try:
            arguments = shlex.split(_text(entry, "xacro_args"))
        except ValueError:
            raise RobokinError(f"{self._folder}/.setup_assistant has an open quote.") from None
        return (file, arguments if is_xacro(file) else []) if file else None

    def arms(self, tree: Tree) -> tuple[list[str], list[str]]:
        """The tips of the arms, and the joints before them that no arm's group has.

        An arm is a serial group with an IK solver, that is not part of another or carried by one.
        """
        groups = planning_groups(read_srdf(self.srdf, tree), tree)
        solved = _keys(_inside(_read(self._config / "kinematics.yaml")))
        # Several makers name the arm itself as the end effector's group.
        effectors = [one for one in groups.values() if one.is_end_effector]
        longest = (
            max(len(group.joints) * bool(group.tip) for group in groups.values()) if groups else 0
        )
        grippers = {
            j for one in effectors if not one.tip or len(one.joints) < longest for j in one.joints
        }
        serial = {name: g for name, g in groups.items() if g.tip and grippers.isdisjoint(g.joints)}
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
            self._config.glob("*controllers.yaml"),
            key=lambda file: (file.name != "moveit_controllers.yaml", file.name),
        )
        tops = [top for file in files if (top := _read(file))]
        found = [one for top in tops for one in _moveit_controllers(_inside(top))]
        return found + [one for top in tops for one in _ros2_controllers(top)]

    def _of_assistant(self, key: str) -> Field | None:
        section = _entry(self._assistant, "moveit_setup_assistant_config")
        return _entry(section, key) or _entry(section, key.upper())

    def _own_srdf(self) -> Path:
        named = self._folder / _text(self._of_assistant("srdf"), "relative_path")
        plain, xacro = (
            [*self._config.glob(pattern), *self._folder.glob(f"srdf/{pattern}")]
            for pattern in ("*.srdf", "*.srdf.xacro")
        )
        if found := _only(plain) or _only([named]) or _only(xacro):
            return found
        robots = sorted({str(file.parent) for file in self._config.glob("*/*.srdf")})
        fix = f"Give one of {listing(robots)}." if robots else "Also give the argument srdf."
        raise RobokinError(f"{self._config} has no SRDF, or several. {fix}")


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
        if not (kind in _ACTIONS and joints and is_ros_name(whole)):
            assert manager
            raise (entry or manager).error(
                f"the controller '{name}' needs its joints, a valid action_ns, and the type "
                "FollowJointTrajectory, GripperCommand or ParallelGripperCommand."
            )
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


def _only(files: Iterable[Path]) -> Path | None:
    """The file, if there is just one. Those of macros do not count."""
    found = [file for file in files if os.path.isfile(file) and "macro" not in file.name]
    return found[0] if len(found) == 1 else None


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
    """The Setup Assistant writes some keys twice."""
    found = field.named_entries(may_repeat=True).get(key) if field and field.is_mapping else None
    return None if found is None or found.is_empty else found


def _keys(field: Field | None) -> list[str]:
    return list(field.named_entries(may_repeat=True)) if field and field.is_mapping else []


def _text(field: Field | None, key: str) -> str:
    return "".join(_texts(field, key)[:1])


def _texts(field: Field | None, key: str) -> list[str]:
    if not (entry := _entry(field, key)):
        return []
    return [one.text() for one in (entry.items() if entry.is_list else [entry])]


def _is_true(field: Field | None, key: str) -> bool:
    return bool((entry := _entry(field, key)) and entry.boolean())
