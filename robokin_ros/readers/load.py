"""Find a robot's file and hand it to the right reader."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import unquote

from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.mounting import mounted
from robokin_ros.model.robot import Robot, description_of
from robokin_ros.readers.joint_limits_reader import apply_joint_limits
from robokin_ros.readers.mjcf.reader import read_mjcf
from robokin_ros.readers.urdf_reader import read_urdf_element
from robokin_ros.readers.xacro_reader import XacroArgs, is_xacro, parse_xacro_args, read_xacro
from robokin_ros.readers.yaml_reader import read_yaml
from robokin_ros.support.checks import exact_transform
from robokin_ros.support.conversions import PoseLike
from robokin_ros.text.decoding import read_text_with_guess
from robokin_ros.text.packages import find_package, shipped_files
from robokin_ros.text.xml_elements import MAX_XML_BYTES, parse_xml
from robokin_ros.text.yaml_fields import MAX_YAML_BYTES

_FARTHEST = 100.0  # m, of a mount


def load_robot(
    source: str | os.PathLike[str],
    *,
    xacro_args: XacroArgs | None = None,
    joint_limits: str | os.PathLike[str] | None = None,
    mount: PoseLike | None = None,
) -> Robot:
    """Load a robot from a URDF, xacro, MJCF or YAML file.

    Meshes are not read until a ``Scene`` needs them. A xacro file can run Python code, so load only
    those that you trust.

    Args:
        source: A path, a ``file://`` or ``package://`` URI, or the name of a bundled robot:
            ``planar_2r``, ``planar_3r``, ``scara``, ``puma560``, ``ur5e``, ``panda`` or
            ``two_arms``. A YAML file holds a Denavit-Hartenberg table or a product of exponentials.
            A string that starts with ``<`` is the text of a URDF or an MJCF.
        xacro_args: The arguments of a xacro file, as a mapping or as a list of ``"name:=value"``
            strings.
        joint_limits: The path or URI of MoveIt's ``joint_limits.yaml``. Its velocity, acceleration
            and jerk limits replace the robot's. Its position limits narrow the range of planned
            motions and of the servo.
        mount: The pose (4, 4) of the robot's root link in the cell. The robot then gets a new root
            link, ``world``, which is the default base of its chains. If that name is taken, it is
            ``cell``.

    Returns:
        The robot. Call its ``chain`` method to get the kinematics.

    Raises:
        RobokinError: If a file cannot be found or is not valid, or if ``xacro_args`` is malformed
            or is given for a file that is not xacro.
    """
    arguments = {} if xacro_args is None else parse_xacro_args(xacro_args)
    if isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("<"):
        if arguments:
            raise RobokinError("XML text takes no xacro arguments. Give a .xacro file.")
        robot = _read_xml(source, "the XML text", None)
    else:
        robot = _read_robot(_locate(source), arguments)
    with_joint_limits(robot, joint_limits)
    return (
        robot if mount is None else mounted(robot, exact_transform(mount, "The mount", _FARTHEST))
    )


def with_joint_limits(robot: Robot, source: str | os.PathLike[str] | None) -> Robot:
    """Apply a joint_limits.yaml, if there is one, to a robot that was just read, and return it."""
    if source is not None:
        apply_joint_limits(description_of(robot).tree, find_file(source, "joint_limits.yaml"))
    return robot


def _read_xml(text: str, source: str, folder: Path | None) -> Robot:
    root = parse_xml(text, source)
    if root.tag == "mujoco":
        return read_mjcf(root, source, folder or Path.cwd())
    return read_urdf_element(root, source, folder=folder)


def _read_robot(path: Path, arguments: dict[str, str]) -> Robot:
    suffix = path.suffix.lower()
    if is_xacro(path):
        return read_xacro(path, arguments)
    if arguments:
        raise RobokinError(
            f"{path} takes no xacro arguments ({listing(arguments)}), since its name does not "
            "end in .xacro. Remove them, or rename the file."
        )
    is_yaml = suffix in (".yaml", ".yml")
    text, encoding_is_guessed = read_text_with_guess(
        path, MAX_YAML_BYTES if is_yaml else MAX_XML_BYTES
    )
    if is_yaml:
        robot = read_yaml(text, str(path))
    elif suffix in (".urdf", ".xml") or text.lstrip().startswith("<"):  # a pipe has no suffix
        robot = _read_xml(text, str(path), path.absolute().parent)
    else:
        raise RobokinError(
            f"{path} is not a robot file. Its name must end in .urdf, .xacro, .xml or .yaml."
        )
    names = robot.name, *robot.link_names, *robot.joint_names
    if encoding_is_guessed and (non_ascii := [name for name in names if not name.isascii()]):
        description_of(robot).tree.warnings.append(
            f"The file's encoding is ambiguous, so {listing(non_ascii)} may be garbled: it was "
            "read as Western European (cp1252). Save it as UTF-8."
        )
    return robot


def _bundled_robots() -> dict[str, Path]:
    files = [*shipped_files("config/robots/*.yaml"), *shipped_files("urdf/*.urdf")]
    return dict(sorted((file.stem, file) for file in files))


def _locate(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise RobokinError(f"The robot must be a path or a name, not {type(source).__name__}.")
    name = os.fsdecode(source)
    bundled = _bundled_robots()
    if name in bundled:
        return bundled[name]
    return find_file(name, "robot", f", or a bundled robot: {listing(bundled)}")


def find_file(source: object, what: str, alternative: str = "") -> Path:
    """Resolve a path, or a file:// or package:// URI. Errors call it "the `what` file"."""
    if not isinstance(source, str | os.PathLike):
        raise RobokinError(f"The {what} must be a path, not {type(source).__name__}.")
    name = os.fsdecode(source)
    if name.startswith("package://"):
        package, _, inside = name.removeprefix("package://").partition("/")
        folder = find_package(package, Path.cwd())
        if not os.path.exists(file := folder / inside.lstrip("/")):
            raise RobokinError(
                f"The package '{package}' in {folder} has no file '{inside}'. "
                "Check the path, and that the package installs the file."
            )
        return file
    path = os.path.expanduser(name)
    if name.startswith("file://"):
        path = unquote(name.removeprefix("file://"))
    if not os.path.exists(path):
        raise RobokinError(
            f"There is no file '{name}'{'' if os.path.isabs(path) else ' in ' + os.getcwd()}. "
            f"Give the path of the {what} file{alternative}."
        )
    return Path(path)
