"""Read a robot from xacro.

The xacro library keeps global state, prints, and evaluates expressions that may never finish. So it
runs in a subprocess, with a time limit.
"""

import json
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path

from robokin_ros.errors import RobokinError
from robokin_ros.model.robot import Robot, description_of
from robokin_ros.readers.child_process import command_for
from robokin_ros.readers.urdf_reader import read_urdf

XacroArgs = Mapping[str, object] | Iterable[str]

_XACRO_TIMEOUT = 20  # s


def parse_xacro_args(given: XacroArgs) -> dict[str, str]:
    """Return the arguments from a mapping or from "name:=value" strings. Empty ones are skipped."""
    if isinstance(given, Mapping):
        # xacro files compare with 'true', as launch files spell it.
        return {str(k): str(v).lower() if isinstance(v, bool) else str(v) for k, v in given.items()}
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise RobokinError(
            f"xacro_args must be a mapping or a list of 'name:=value' strings, not {given!r}."
        )
    arguments: dict[str, str] = {}
    for entry in given:
        if entry == "":  # ROS has no way to write an empty list parameter
            continue
        name, separator, value = (part.strip() for part in str(entry).partition(":="))
        if not name or not separator:
            raise RobokinError(f"The xacro argument {entry!r} must be written name:=value.")
        if arguments.setdefault(name, value) != value:
            raise RobokinError(f"The xacro argument '{name}' is given two values. Remove one.")
    return arguments


def read_xacro(path: Path, arguments: dict[str, str]) -> Robot:
    """Expand the file, and read the URDF that it gives."""
    urdf, warnings = expand_xacro(path, arguments)
    robot = read_urdf(urdf, f"{path} (expanded)", warnings, path.absolute().parent)
    description_of(robot).tree.xacro_args = arguments
    return robot


def is_xacro(path: Path) -> bool:
    """Only the name decides, because expanding a file can run its code."""
    return path.name.lower().endswith((".xacro", ".xacro.urdf", ".xacro.xml", ".xacro.srdf"))


def expand_xacro(path: Path, arguments: dict[str, str]) -> tuple[str, list[str]]:
    """The XML text that the file gives, and warnings."""
    try:
        worker = subprocess.run(
            command_for("robokin_ros.readers.xacro_worker"),
            input=json.dumps([str(path.parent.resolve() / path.name), arguments]).encode(),
            capture_output=True,
            timeout=_XACRO_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        raise RobokinError(
            f"{path}: xacro did not finish in {_XACRO_TIMEOUT} s. Look for an endless macro or "
            "expression, or expand the file beforehand and load the URDF."
        ) from None
    except OSError as error:
        raise RobokinError(f"{path}: Python could not be started for xacro: {error}.") from None
    try:
        reply = json.loads(worker.stdout)
    except ValueError:
        last_line = worker.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RobokinError(
            f"{path}: xacro could not run ({last_line or f'exit status {worker.returncode}'}). "
            "Check that it is installed, or expand the file beforehand and load the URDF."
        ) from None
    if "error" in reply:
        raise RobokinError(f"{path}: {reply['error']}")
    return reply["urdf"], reply["warnings"]
