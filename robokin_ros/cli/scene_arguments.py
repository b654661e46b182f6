"""The arguments of the subcommands that can check collisions."""

import argparse
from typing import Any

from robokin_ros.cli.output import warn
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_settings import SceneSettings
from robokin_ros.errors import RobokinError
from robokin_ros.model.manipulator import Manipulator


def add_scene(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("collision checking (any of these options turns it on)")
    group.add_argument("--avoid-collisions", action="store_true", help="check for self-collisions")
    group.add_argument("--scene", metavar="FILE", help="a YAML file of obstacles")
    group.add_argument("--srdf", metavar="FILE", help="an SRDF of link pairs that are not checked")
    group.add_argument(
        "--use-visuals",
        action="store_true",
        help="check links with no collision shape by their visuals",
    )


def scene_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the node parameters for the collision options that were given."""
    for name in ("scene", "srdf"):
        if getattr(arguments, name) == "":  # probably an unset shell variable
            raise RobokinError(f"--{name} is empty. Give the path of a file.")
    names = ("avoid_collisions", "scene", "srdf", "use_visuals")
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name)}


def read_scene(arguments: argparse.Namespace, chain: Manipulator) -> Scene | None:
    """Return the scene, or None if no collision option was given. Warnings go to stderr."""
    if not (parameters := scene_parameters(arguments)):
        return None
    scene = SceneSettings(**parameters).scene_for(chain)
    warn(scene.warnings)
    return scene
