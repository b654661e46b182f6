"""Take a tour of the nodes, on a simulated arm.

Starts them as real processes, reads the tool from /tf, calls solve_ik, and streams a circle.
If the robot's shapes can be read, it also drives at a table and carries a part around a block.
The nodes stay on this machine in a ROS domain of their own, so the tour cannot reach a real robot.
The exit status is 1 if a check fails.
"""

import argparse
import os
import time

from robokin_ros.cli.arguments import add_robot, load_chain
from robokin_ros.cli.executables import require_ros
from robokin_ros.cli.output import print_line, warn
from robokin_ros.cli.processes import (
    NodeProcesses,
    keep_ros_private,
    parameter_arguments,
    robot_arguments,
)
from robokin_ros.cli.scene_arguments import add_scene, read_scene, scene_parameters
from robokin_ros.collision.scene import Scene
from robokin_ros.errors import RobokinError
from robokin_ros.model.chain import Chain
from robokin_ros.model.mobility import Mobility
from robokin_ros.pictures.paths import save_paths

_NODES = ("sim_node", "fk_node", "ik_node", "planner_node", "servo_node")
_TIME_ALLOWED = 80.0  # s, which leaves time for the laps that may be repeated


def configure(parser: argparse.ArgumentParser) -> None:
    add_robot(parser, default="ur5e")
    parser.add_argument("--output", metavar="FILE", help="save a picture of the streamed path")
    add_scene(parser)


def run(arguments: argparse.Namespace) -> int:
    deadline = time.monotonic() + _TIME_ALLOWED
    chain = load_chain(arguments)
    scene = read_scene(arguments, chain) or _own_scene(chain)
    require_ros()
    keep_ros_private()
    from robokin_ros.cli.tour import Tour
    from robokin_ros.nodes.demo_client import ArmClient, GaveUpError

    name = f"demo_{os.getpid()}"
    ros_arguments = [
        *robot_arguments(arguments, chain.group.locked),
        *parameter_arguments({"frame_prefix": f"{name}/", "avoid_collisions": bool(scene)}),
        *parameter_arguments(scene_parameters(arguments)),
        *("-p", "servo_node:realtime:=false"),  # it shares the cores with the simulated arm
        *("-r", f"__ns:=/{name}", "--log-level", "error"),
    ]
    print_line(f"{arguments.robot}: {len(chain.joint_names)} joints, {chain.base} to {chain.tip}")
    print(f"Starting {', '.join(_NODES)} ...", flush=True)
    with NodeProcesses() as nodes:
        for node in _NODES:
            nodes.start(node, ros_arguments)

        def in_time() -> bool:
            return time.monotonic() < deadline and nodes.exit_status() is None

        with ArmClient(name, chain.joint_names, in_time) as client:
            try:
                tour = Tour(chain, client, scene)
                passed = tour.run()
            except GaveUpError as error:
                print(f"FAILED: {error}", flush=True)  # first, since closing ROS can hang
                return 1
    if arguments.output and len(tour.measured):
        save_paths(arguments.output, tour.commanded, tour.measured)
        print(f"   picture    {arguments.output}")
    print("\nAll checks passed." if passed else "\nA check FAILED.")
    return 0 if passed else 1


def _own_scene(chain: Chain) -> Scene | None:
    """Return a scene of the robot alone, or None if its shapes are missing or in collision."""
    try:
        scene = Scene(chain)
    except RobokinError as error:
        warn([f"The tour checks no collisions. {error}"])
        return None
    if not (nearest := scene.clearance(Mobility(chain).ready_configuration())).distance:
        pair = " and ".join(nearest.names)
        warn([f"The tour checks no collisions, since {pair} touch at its start. Give --srdf."])
        return None
    return scene
