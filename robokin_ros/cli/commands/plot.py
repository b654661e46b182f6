"""Draw the arm, or every IK solution for a target, to a file.

No display is needed. A robot that has meshes is drawn with them, and a planar arm is drawn in 2D.
If the target has no solution, the arm and the target are still drawn, and the exit status is 1.
With a scene, the picture also shows the obstacles. Links in collision are red, and crosses mark
the nearest points.

examples:
  robokin plot panda --output panda.png
  robokin plot planar_2r --position 1.5 0.5 0 --workspace --output branches.svg
"""

import argparse

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import note, warn
from robokin_ros.cli.scene_arguments import add_scene, read_scene
from robokin_ros.ik.results import IKStatus
from robokin_ros.ik.solve import solve_ik_all
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.mobility import Mobility
from robokin_ros.pictures.configurations import save_arm

_MAX_LABELLED = 8  # joints


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)
    shared.add_joints(
        parser,
        "the joint positions to draw (default: away from limits and singularities); "
        "with a target, the IK seed",
    )
    parser.add_argument("--output", metavar="FILE", required=True, help="a .png, .svg or .pdf")
    parser.add_argument(
        "--workspace", action="store_true", help="shade the workspace by manipulability"
    )
    shared.add_degrees(parser)
    shared.add_target(parser, required=False)
    add_scene(parser)
    shared.show_joints_as_optional(parser)


def run(arguments: argparse.Namespace) -> int:
    robot = shared.read_robot(arguments)
    chain = shared.read_chain(arguments, robot)
    scene = read_scene(arguments, chain)
    seed = shared.read_joints(arguments, chain, arguments.q) if arguments.q else None
    configurations = (Mobility(chain).ready_configuration() if seed is None else seed)[None]
    title, target, status = f"{robot.name}: {chain.base} to {chain.tip}", None, 0
    if arguments.position or arguments.rpy or arguments.quaternion or arguments.goal:
        pose, goal = shared.read_target(arguments)
        solutions = solve_ik_all(chain, pose, seed, goal, scene=scene)
        note(solutions.message)
        target, count = pose[:3, 3], len(solutions.q)
        found = f"{count} IK solution{'s' * (count != 1)}{'' if solutions.complete else ' found'}"
        place = ", ".join(f"{value:g}" for value in target)
        title = f"{robot.name}: {found} for the {goal} at ({place}) m"
        status = int(not solutions.success)
        if solutions.status == IKStatus.COLLISION:  # draw the solutions that collide
            solutions = solve_ik_all(chain, pose, seed, goal)
            title = f"{robot.name}: each IK solution for the {goal} at ({place}) m collides"
        configurations = solutions.q if solutions.success else configurations
    warnings = save_arm(
        arguments.output,
        chain,
        configurations,
        title=title,
        labels=[_label(arguments, chain, q) for q in configurations],
        target=target,
        workspace=arguments.workspace,
        scene=scene,
    )
    warn(warnings)
    return status


def _label(arguments: argparse.Namespace, chain: Chain, q: Array) -> str:
    if len(q) > _MAX_LABELLED:
        return ""
    units = shared.joint_units(arguments, chain)
    words = (
        f"{round(value)}°"
        if unit == "deg"
        else f"{round(value, 2) + 0.0:.2f}" + " m" * (unit == "m")
        for value, unit in zip(shared.in_units(q, units), units, strict=True)
    )
    return ", ".join(words)
