"""Show a robot's tree, and its chain's joints, limits and reach.

If the tip cannot be chosen automatically, the candidates are listed. With --avoid-collisions,
it also lists the links that have no collision shapes and the link pairs that are not checked.
Warnings go to stderr.

examples:
  robokin info ur5e --degrees
  robokin info package://my_description/urdf/arm.urdf.xacro --tip tool0
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import print_json, print_line, print_table, warn
from robokin_ros.cli.scene_arguments import add_scene, read_scene
from robokin_ros.collision.ignored_pairs import RIGID
from robokin_ros.collision.scene import Scene
from robokin_ros.errors import listing
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.robot import description_of
from robokin_ros.model.tips import AmbiguousTipError
from robokin_ros.model.tree import Joint, Tree

_MAX_INDENT = 60
# The attributes of a joint, which are also the keys in JSON, and their column titles.
_MOTION_LIMITS = {
    "soft_lower": "soft lower",
    "soft_upper": "soft upper",
    "acceleration": "acceleration /s^2",
    "deceleration": "deceleration /s^2",
    "jerk": "jerk /s^3",
}


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)
    shared.add_tips(parser)
    add_scene(parser)
    shared.add_degrees(parser)
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    robot = shared.read_robot(arguments)
    tree = description_of(robot).tree
    summary: dict[str, Any] | None = None
    shapes: dict[str, Any] | None = None
    candidates: tuple[str, ...] = ()
    try:
        chain = shared.read_chain_or_group(arguments, robot)
        summary, warnings = _summary(arguments, chain), chain.warnings
        if scene := read_scene(arguments, chain):
            shapes, warnings = _shapes(scene), warnings + scene.warnings
    except AmbiguousTipError as error:
        candidates, warnings = error.candidates, tree.warnings
        warn(warnings)

    if arguments.json:
        print_json(
            {
                "name": robot.name,
                "angle_unit": shared.angle_unit(arguments),
                "links": tree.links,
                "joints": [_joint_entry(joint) for joint in tree.joints.values()],
                "chain": summary,
                "collisions": shapes,
                "tip_candidates": candidates,
                "warnings": warnings,
            }
        )
        return 0
    print_line(f"Robot {robot.name}, from {tree.source}")
    print()
    print_table(_tree_rows(tree), ["link", "parent joint", "type"])
    print()
    if summary is None:
        print_line(f"Name the tip with --tip; the candidates are {listing(candidates)}.")
        return 0
    kind = "Chain" if summary["tip"] else "Group"
    print_line(f"{kind} from {summary['base']} to {' and '.join(summary['tips'])}")
    print()
    columns = [
        summary[key] for key in ("joint_names", "lower", "upper", "velocity_limits", "units")
    ]
    print_table(zip(*columns, strict=True), ["joint", "lower", "upper", "velocity /s", "unit"])
    if given := {k: v for k, v in _MOTION_LIMITS.items() if np.isfinite(summary[k]).any()}:
        print("\nFurther limits, for the servo\n")
        columns = [summary[key] for key in ("joint_names", *given, "units")]
        print_table(zip(*columns, strict=True), ["joint", *given.values(), "unit"])
    if summary["tip"]:
        centre = ", ".join(f"{round(value, 4) + 0.0:g}" for value in summary["reach_centre"])
        print(f"\nReach: at most {summary['reach']:.4g} m from ({centre})")
    if shapes:
        _print_shapes(shapes)
    return 0


def _shapes(scene: Scene) -> dict[str, Any]:
    robot, links = scene.world.robot, scene.world.tree.links
    ignored = ((sorted(pair, key=links.index), why) for pair, why in robot.ignored.items())
    return {
        "links_with_shapes": list(robot.solids),
        "links_without_shapes": [link for link in links if link not in robot.solids],
        "triangles": robot.triangles,
        "ignored_pairs": [{"links": pair, "reason": why} for pair, why in ignored],
        "obstacles": scene.obstacle_names,
    }


def _print_shapes(shapes: dict[str, Any]) -> None:
    count, pairs = len(shapes["links_with_shapes"]), shapes["ignored_pairs"]
    print(f"\nCollision shapes on {count} links, with {shapes['triangles']} triangles")
    print_line(f"Links without any: {', '.join(shapes['links_without_shapes']) or 'none'}")
    print_line(f"Obstacles: {listing(shapes['obstacles']) or 'none'}")
    rows = [[*pair["links"], pair["reason"]] for pair in pairs if pair["reason"] != RIGID]
    print(f"\nPairs that are ignored, besides those where {RIGID}\n")
    print_table(sorted(rows, key=lambda row: row[2]), ["link", "link", "reason"])


def _summary(arguments: argparse.Namespace, chain: Manipulator) -> dict[str, Any]:
    units, group = shared.joint_units(arguments, chain), chain.group
    limits = np.array([chain.lower, chain.upper, chain.velocity_limits])
    lower, upper, velocity = shared.in_units(limits, units)
    joints, has_one_tip = group.joints, len(group.tips) == 1
    further = np.array([[getattr(joint, key) for joint in joints] for key in _MOTION_LIMITS])
    return {
        "base": chain.base,
        "tip": group.tips[0] if has_one_tip else None,
        "tips": list(group.tips),
        "joint_names": chain.joint_names,
        "units": units,
        "lower": lower,
        "upper": upper,
        "velocity_limits": velocity,
        **dict(zip(_MOTION_LIMITS, shared.in_units(further, units), strict=True)),
        "reach": group.reach if has_one_tip else None,
        "reach_centre": group.workspaces[0][0] if has_one_tip else None,
        "default_goal": chain.default_goal,
    }


def _joint_entry(joint: Joint) -> dict[str, str | None]:
    return {
        "name": joint.name,
        "type": joint.kind,
        "parent": joint.parent,
        "child": joint.child,
        "mimics": joint.mimic.source if joint.mimic else None,
    }


def _tree_rows(tree: Tree) -> Iterator[list[str]]:
    """Yield a row for each link. Only branches are indented, so a long arm stays in one column."""
    indents = {tree.links[0]: ""}
    yield [tree.links[0]]
    for link in tree.links[1:]:
        joint = tree.joint_above[link]
        indent, siblings = indents[joint.parent], tree.joints_below[joint.parent]
        if len(siblings) > 1:
            shown = indent + "+- "
            indent += "   " if joint is siblings[-1] else "|  "
        else:
            shown = indent
        indents[link] = indent[:_MAX_INDENT]
        follows = f", mimics {joint.mimic.source}" if joint.mimic else ""
        yield [shown + link, joint.name, joint.kind + follows]
