"""Arguments that the subcommands share. `add_*` functions declare them, and `read_*` parse them."""

import argparse
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros import transforms
from robokin_ros.cli.output import note, warn
from robokin_ros.errors import RobokinError, listing
from robokin_ros.kernel.ik.search import GOALS
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.mounting import mounted
from robokin_ros.model.robot import Robot, description_of
from robokin_ros.readers.load import load_robot
from robokin_ros.text.numbers import parse_number

_JOINTS_HELP = "one position for each joint, in the order of 'robokin info'"
_MAX_PLAUSIBLE_ANGLE = 7.0  # rad: just over 2 pi
_MAX_OFFSETS = {"tool": 10.0, "mount": 100.0}  # m, as for the nodes
_PRINTED_ROUNDING = 1e-6  # a limit copied from a table may lie this far outside the true one


def add_robot(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """ROBOT and the options that describe it. With a default, ROBOT is optional."""
    parser.add_argument(
        "robot",
        metavar="ROBOT",
        nargs="?" if default else None,
        default=default,
        help="a URDF, xacro, MJCF or YAML file, a package:// path, or a bundled robot such as ur5e",
    )
    parser.add_argument("--base", metavar="LINK", help="the base link (default: the root link)")
    parser.add_argument(
        "--tip", metavar="LINK", help="the end-effector link (default: chosen automatically)"
    )
    for name, what in (("tool", "the tool in the tip link"), ("mount", "the base in the cell")):
        parser.add_argument(
            flag(name), nargs="+", metavar="X", help=f"the pose of {what}: X Y Z [ROLL PITCH YAW]"
        )
    parser.add_argument(
        "--lock",
        metavar="JOINT=VALUE",
        action="append",
        default=[],
        help="lock a joint at this position, and leave it out of the chain; may be repeated",
    )
    parser.add_argument(
        "--xacro-arg",
        dest="xacro_args",
        metavar="NAME:=VALUE",
        action="append",
        default=[],
        help="an argument of a xacro file; may be repeated",
    )
    parser.add_argument(
        "--joint-limits",
        metavar="FILE",
        help="MoveIt's joint_limits.yaml, which overrides the robot's limits of motion",
    )


def add_tips(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tips", metavar="LINK", nargs="+", help="in place of --tip, the links of several arms"
    )


def load_chain(arguments: argparse.Namespace) -> Chain:
    """The chain that the arguments of `add_robot` name. Its warnings go to stderr."""
    return read_chain(arguments, read_robot(arguments))


def read_robot(arguments: argparse.Namespace) -> Robot:
    """Load the robot that the arguments of `add_robot` name."""
    robot = load_robot(
        arguments.robot, xacro_args=arguments.xacro_args, joint_limits=arguments.joint_limits
    )
    mount = _read_pose(arguments, "mount")
    return robot if mount is None else mounted(robot, mount, arguments.base)


def read_chain(arguments: argparse.Namespace, robot: Robot) -> Chain:
    """Return the robot's chain for the arguments of `add_robot`. Its warnings go to stderr."""
    chain = robot.chain(tip=arguments.tip, **_chain_options(arguments, robot))
    if not arguments.tip and not description_of(robot).tip:
        note(f"chose the tip '{chain.tip}'; use --tip to choose another.")
    warn(chain.warnings)
    return chain


def read_chain_or_group(arguments: argparse.Namespace, robot: Robot) -> Manipulator:
    """Like `read_chain`, for a command that also has --tips."""
    if not arguments.tips:
        return read_chain(arguments, robot)
    if arguments.tip:
        raise RobokinError("Give either --tip or --tips.")
    group = robot.group(arguments.tips, **_chain_options(arguments, robot))
    warn(group.warnings)
    return group


def _chain_options(arguments: argparse.Namespace, robot: Robot) -> dict[str, Any]:
    return {
        "base": None if arguments.mount else arguments.base,
        "tool": _read_pose(arguments, "tool"),
        "locked": read_locked(arguments, robot),
    }


def pose_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """The node parameters for --tool and --mount."""
    parameters = {}
    for name in ("tool", "mount"):
        if (pose := _read_pose(arguments, name)) is not None:
            parameters[f"{name}_xyz"] = pose[:3, 3].tolist()
            parameters[f"{name}_rpy"] = transforms.to_rpy(pose).tolist()
    return parameters


def _read_pose(arguments: argparse.Namespace, name: str) -> Array | None:
    """The pose (4, 4) of --tool or --mount, if it is given."""
    if (words := getattr(arguments, name)) is None:
        return None
    if (count := len(split_numbers(words))) not in (3, 6):
        raise RobokinError(
            f"{flag(name)} needs X Y Z, or X Y Z ROLL PITCH YAW, not {count} values. "
            "Put the robot and any joint positions before it."
        )
    angles = "deg" if getattr(arguments, "degrees", False) else "rad"
    values = np.zeros(6)
    values[:count] = read_numbers(words, flag(name), (["m"] * 3 + [angles] * 3)[:count])
    if np.abs(values[:3]).max() > (limit := _MAX_OFFSETS[name]):
        raise RobokinError(f"{flag(name)} is over {limit:g} m away. Give metres.")
    return pose_from_rpy(values[3:], values[:3])


def read_locked(arguments: argparse.Namespace, robot: Robot) -> dict[str, float]:
    """The positions of --lock, in radians and metres."""
    locked: dict[str, float] = {}
    for entry in arguments.lock:
        name, separator, value = entry.replace(":=", "=").rpartition("=")
        if not separator:
            raise RobokinError(f"--lock needs JOINT=VALUE, such as {entry}=0.")
        joint = description_of(robot).tree.own_joint(name.strip())
        if joint.name in locked:
            raise RobokinError(f"--lock names '{joint.name}' twice. Remove one.")
        angles = "deg" if getattr(arguments, "degrees", False) else "rad"
        unit = "m" if joint.kind == "prismatic" else angles
        (locked[joint.name],) = read_numbers([value], f"--lock {joint.name}", [unit])
    return locked


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def add_degrees(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--degrees", action="store_true", help="angles are in degrees; lengths stay in metres"
    )


def angle_unit(arguments: argparse.Namespace) -> str:
    """The unit of the angles that the user types and sees."""
    return "deg" if arguments.degrees else "rad"


def joint_units(arguments: argparse.Namespace, chain: Manipulator) -> list[str]:
    """The unit of each joint's position, as the user types and sees it."""
    return ["m" if prismatic else angle_unit(arguments) for prismatic in chain.group.is_prismatic]


def in_units(values: Array, units: Sequence[str]) -> Array:
    """Convert SI values (..., n) for display. `units` has n entries, or one for all."""
    with np.errstate(over="ignore"):  # a limit of 1e308 means no limit
        return np.asarray(values / _unit_scales(units))


def flag(name: str) -> str:
    """The flag for an argument's name, which is often a keyword of the library."""
    return "--" + name.replace("_", "-")


def split_numbers(words: Sequence[str]) -> list[str]:
    """The text of each number, without brackets and commas."""
    return [text for word in " ".join(words).split() if (text := word.strip("[](),"))]


def read_numbers(words: Sequence[str], what: str, units: Sequence[str]) -> Array:
    """Parse one number for each unit, and convert to SI. Brackets and commas are accepted."""
    texts = split_numbers(words)
    values = [
        parse_number(text, f"each value of {what}", in_degrees=unit == "deg")
        for text, unit in zip(texts, units, strict=False)
    ]
    if len(texts) != len(units):
        raise RobokinError(f"{what} needs {len(units)} values, not {len(texts)}.")
    return np.asarray(values * _unit_scales(units))


def read_positive(text: str, name: str, unit: str) -> float:
    """Parse the value of the argument `name`, which must be above zero, and convert it to SI."""
    (value,) = read_numbers([text], flag(name), [unit])
    if value <= 0:
        raise RobokinError(f"{flag(name)} must be above zero, not {text}.")
    return float(value)


def add_joints(parser: argparse.ArgumentParser, help: str = _JOINTS_HELP) -> None:
    """Add the optional positional Q ... as `q`, for `read_joints`. It is None if left out."""
    # With nargs="*", older Pythons would refuse a flag between ROBOT and the numbers.
    parser.add_argument("q", metavar="Q", nargs="+", help=help).required = False


def show_joints_as_optional(parser: argparse.ArgumentParser) -> None:
    """Call this last. argparse would show Q as required."""
    parser.usage = parser.format_usage().removeprefix("usage: ").replace("Q [Q ...]", "[Q ...]")


def read_joints(
    arguments: argparse.Namespace,
    chain: Manipulator,
    words: Sequence[str],
    name: str = "the joint vector",
) -> Array:
    """Parse a configuration (n,) to rad and m. Warn of any joint outside its limits."""
    what = f"{name} ({listing(chain.joint_names)})"
    q = read_numbers(words, what, joint_units(arguments, chain))
    outside = (q < chain.lower - _PRINTED_ROUNDING) | (q > chain.upper + _PRINTED_ROUNDING)
    if outside.any():
        names = listing(name for name, out in zip(chain.joint_names, outside, strict=True) if out)
        hint = (
            " Is --degrees missing?"
            if not arguments.degrees and abs(q).max() > _MAX_PLAUSIBLE_ANGLE
            else ""
        )
        warn([f"Outside the joint limits: {names}.{hint}"])
    return q


def add_target(parser: argparse.ArgumentParser, *, required: bool) -> None:
    """--position, --rpy or --quaternion, and --goal."""
    target = parser.add_argument_group("the target pose of the tip, in the base frame")
    target.add_argument(
        "--position", nargs=3, metavar=("X", "Y", "Z"), required=required, help="in metres"
    )
    orientation = target.add_mutually_exclusive_group()
    orientation.add_argument(
        "--rpy", nargs=3, metavar=("ROLL", "PITCH", "YAW"), help="about the fixed X, Y and Z axes"
    )
    orientation.add_argument(
        "--quaternion", nargs=4, metavar=("X", "Y", "Z", "W"), help="w is last"
    )
    target.add_argument(
        "--goal",
        choices=list(GOALS),
        help="what must match; 'axis' means the position and the direction of the z axis "
        "(default: pose if an orientation is given, else position)",
    )


def read_target(arguments: argparse.Namespace) -> tuple[Array, str]:
    """The pose (4, 4) and the goal that the arguments of `add_target` name."""
    if not arguments.position:
        raise RobokinError("the target has no position. Add --position X Y Z.")
    xyz = read_numbers(arguments.position, "--position", ["m"] * 3)
    if arguments.rpy:
        rpy = read_numbers(arguments.rpy, "--rpy", [angle_unit(arguments)] * 3)
        return pose_from_rpy(rpy, xyz), arguments.goal or "pose"
    if arguments.quaternion:
        xyzw = read_numbers(arguments.quaternion, "--quaternion", [""] * 4)
        return transforms.from_quaternion(xyzw, xyz), arguments.goal or "pose"
    if arguments.goal not in (None, "position"):
        raise RobokinError(f"the goal '{arguments.goal}' needs --rpy or --quaternion.")
    return transforms.translation(xyz), "position"


def pose_from_rpy(rpy: ArrayLike, xyz: ArrayLike) -> Array:
    """As transforms.from_rpy, but refuses angles that can only be degrees read as radians."""
    if np.abs(rpy).max() > _MAX_PLAUSIBLE_ANGLE:
        raise RobokinError(
            "roll, pitch and yaw must be within one full turn. Is --degrees missing?"
        )
    return transforms.from_rpy(rpy, xyz)


def describe_joints(arguments: argparse.Namespace, chain: Chain, q: Array) -> dict[str, object]:
    """Return the first keys of a JSON result about joint positions (n,) or (k, n)."""
    return {
        "base": chain.base,
        "tip": chain.tip,
        "angle_unit": angle_unit(arguments),
        "joint_names": chain.joint_names,
        "q": in_units(q, joint_units(arguments, chain)),
    }


def _unit_scales(units: Sequence[str]) -> Array:
    return np.array([math.pi / 180 if unit == "deg" else 1.0 for unit in units])
