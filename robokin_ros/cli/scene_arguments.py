"""The arguments of the subcommands that can check collisions."""

import argparse
from typing import Any

from robokin_ros.cli.output import warn
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_settings import SceneSettings
from robokin_ros.errors import RobokinError
from robokin_ros.model.chain import Chain


def add_scene(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("collisions, which each of these turns on")
    group.add_argument("--avoid-collisions", action="store_true", help="of the robot with itself")
    group.add_argument("--scene", metavar="FILE", help="a YAML file of obstacles")
    group.add_argument("--srdf", metavar="FILE", help="MoveIt's list of links that may touch")


def scene_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """The nodes' parameters for those arguments that were given."""
    for name in ("scene", "srdf"):
        if getattr(arguments, name) == "":  # as from a variable that is not set
            raise RobokinError(f"--{name} is empty. Give the path of a file.")
    names = ("avoid_collisions", "scene", "srdf")
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name)}


def read_scene(arguments: argparse.Namespace, chain: Chain) -> Scene | None:
    """None unless collisions are asked for. Its warnings go to stderr."""
    if not (parameters := scene_parameters(arguments)):
        return None
    scene = SceneSettings(**parameters).scene_for(chain)
    warn(scene.warnings)
    return scene
