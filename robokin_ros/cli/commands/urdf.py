"""Print the whole robot as plain, valid URDF.

A robot from URDF, xacro or MJCF keeps its shapes. A robot from YAML gets simple generated visuals.

examples:
  robokin urdf panda > panda.urdf
  robokin urdf arm.urdf.xacro --xacro-arg prefix:=left_
"""

import argparse
import sys

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import note, warn
from robokin_ros.model.robot import description_of


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)


def run(arguments: argparse.Namespace) -> int:
    robot = shared.read_robot(arguments)
    if arguments.base or arguments.tip or arguments.tool:
        shared.read_chain(arguments, robot)
        note("the whole robot is printed; --base, --tip and --tool are only checked.")
    else:
        warn(description_of(robot).tree.warnings)
    if arguments.joint_limits:
        note("of the limits in --joint-limits, only the velocities are written.")
    sys.stdout.buffer.write(robot.to_urdf().encode())  # XML is UTF-8 whatever the locale
    return 0
