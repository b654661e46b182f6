"""Run fk_node, ik_node, servo_node and planner_node, without ros2 launch.

  robokin up panda --sim
  robokin up two_arms --tips left_tool right_tool --sim
  robokin up arm.urdf --tip tool0 --ros-args -r servo_node:~/commands:=/arm_controller/commands

Ctrl-C stops the arm, then the nodes.
"""

import argparse
import time
from contextlib import suppress

from robokin_ros.cli.arguments import add_robot, add_tips, pose_parameters, read_locked, read_robot
from robokin_ros.cli.executables import require_ros
from robokin_ros.cli.output import note
from robokin_ros.cli.processes import NodeProcesses, parameter_arguments, robot_arguments
from robokin_ros.cli.scene_arguments import add_scene, scene_parameters
from robokin_ros.collision.scene_settings import SceneSettings
from robokin_ros.nodes.common.node_settings import RobotSettings

_NODES = ["fk_node", "ik_node", "servo_node", "planner_node"]
_RESPAWN_DELAY = 1.0  # s


def configure(parser: argparse.ArgumentParser) -> None:
    add_robot(parser)
    add_tips(parser)
    add_scene(parser)
    parser.add_argument("--sim", action="store_true", help="also run a simulated arm")
    parser.add_argument(
        "--respawn", action="store_true", help="start a node again if it ends, with its obstacles"
    )
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="what follows goes to every node: -p name:=value, -r from:=to, --params-file FILE",
    )


def run(arguments: argparse.Namespace) -> int:
    robot = read_robot(arguments)  # one message for a bad robot, not one from each node
    checks, locked = scene_parameters(arguments), read_locked(arguments, robot)
    if locked and not arguments.sim:
        note("locked joints use their measured positions; the values of --lock are only for --sim.")
    if not arguments.ros_args:  # which may name the links
        tips = {"tip_link": arguments.tip or "", "tip_links": arguments.tips}
        settings = RobotSettings(
            base_link=arguments.base or "",
            locked_joints=tuple(locked),
            **tips,
            **pose_parameters(arguments),
        )
        chain = settings.chain_of(robot, list(locked.values()))
        if checks:
            SceneSettings(**checks).scene_for(chain)
    more = parameter_arguments({**checks, "tip_links": arguments.tips})
    ours = [*robot_arguments(arguments, locked), *more]
    require_ros()
    with suppress(KeyboardInterrupt), NodeProcesses() as nodes:
        for node in ["sim_node"] * arguments.sim + _NODES:
            nodes.start(node, [*arguments.ros_args, "--ros-args", *ours])
        # A node that refuses its input would only do so again.
        while (status := nodes.exit_status()) is None or (arguments.respawn and status != 2):
            time.sleep(0.1 if status is None else _RESPAWN_DELAY)
            if status is not None:
                note(f"a node ended with status {status}, and is started again.")
                nodes.restart_ended()
        return 2 if status == 2 else 1
    return 0
