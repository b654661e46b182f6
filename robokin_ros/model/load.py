"""Find a robot's file and hand it to the right reader."""

import os
from pathlib import Path

from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.config import read_config
from robokin_ros.model.fields import MOST_YAML_BYTES
from robokin_ros.model.markup import MOST_XML_BYTES
from robokin_ros.model.robot import Robot
from robokin_ros.model.text import read_text
from robokin_ros.model.urdf import read_urdf


def load_robot(source: str | os.PathLike[str]) -> Robot:
    """Load a URDF or YAML file, or a bundled robot by name."""
    path = _locate(source)
    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml"):
        return read_config(read_text(path, MOST_YAML_BYTES), str(path))
    if suffix in (".urdf", ".xml"):
        return read_urdf(read_text(path, MOST_XML_BYTES), str(path))
    raise RobokinError(f"{path} is not a kind of robot file. Its name must end in .urdf or .yaml.")


def _bundled_robots() -> dict[str, Path]:
    # Found from this file, since AMENT_PREFIX_PATH is unset on the ROS wheels.
    package = Path(__file__).resolve().parents[1]
    for folder in (package.parent, *(prefix / "share/robokin_ros" for prefix in package.parents)):
        if (folder / "config/robots").is_dir():
            files = [*folder.glob("config/robots/*.yaml"), *folder.glob("urdf/*.urdf")]
            return dict(sorted((file.stem, file) for file in files))
    return {}


def _locate(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise RobokinError(f"The robot must be a path or a name, not {type(source).__name__}.")
    name = os.fsdecode(source)
    if name.lstrip().startswith("<"):
        raise RobokinError(
            "The robot must be a path or a name, not XML. Save the URDF to a file, or give it "
            "to a node as robot_description."
        )
    bundled = _bundled_robots()
    if name in bundled:
        return bundled[name]
    path = os.path.expanduser(name)
    if not os.path.exists(path):
        raise RobokinError(
            f"There is no file '{name}'{'' if os.path.isabs(path) else ' in ' + os.getcwd()}. "
            f"Give the path of a robot file, or a bundled robot: {listing(bundled)}."
        )
    return Path(path)
