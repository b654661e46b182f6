"""The arguments of the subcommands that can check collisions."""

import argparse

from robokin_ros.cli.output import warn
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_file import load_scene
from robokin_ros.model.chain import Chain


def add_scene(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("collisions, which each of these turns on")
    group.add_argument("--avoid-collisions", action="store_true", help="of the robot with itself")
    group.add_argument("--scene", metavar="FILE", help="a YAML file of obstacles")
    group.add_argument("--srdf", metavar="FILE", help="MoveIt's list of links that may touch")


def read_scene(arguments: argparse.Namespace, chain: Chain) -> Scene | None:
    """None unless collisions are asked for. Its warnings go to stderr."""
    if arguments.scene is not None:
        scene = load_scene(arguments.scene, chain, srdf=arguments.srdf)
    elif arguments.avoid_collisions or arguments.srdf is not None:
        scene = Scene(chain, srdf=arguments.srdf)
    else:
        return None
    warn(scene.warnings)
    return scene
