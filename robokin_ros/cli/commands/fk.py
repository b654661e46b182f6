"""Forward kinematics: print the pose of the tip for given joint positions.

examples:
  robokin fk planar_2r 90 45 --degrees
  robokin fk arm.urdf --tip tool0 0 -pi/2 1.2 0 -1e-3 0 --json
"""

import argparse

from robokin_ros import transforms
from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import print_json, print_line, print_table


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)
    shared.add_joints(parser)
    shared.add_degrees(parser)
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    chain = shared.load_chain(arguments)
    q = shared.read_joints(arguments, chain, arguments.q or [])
    pose = chain.fk(q)
    unit = shared.angle_unit(arguments)
    position, quaternion = pose[:3, 3], transforms.to_quaternion(pose)
    rpy = shared.in_units(transforms.to_rpy(pose), [unit])
    if arguments.json:
        result = {"position": position, "rpy": rpy, "quaternion": quaternion, "pose": pose}
        print_json(shared.describe_joints(arguments, chain, q) | result)
        return 0
    print_line(f"{'the tool on ' * bool(arguments.tool)}{chain.tip} in {chain.base}")
    print_table(
        [
            ["position (m)", *position],
            [f"roll pitch yaw ({unit})", *rpy],
            ["quaternion (x y z w)", *quaternion],
            *(["" if i else "matrix", *row] for i, row in enumerate(pose)),
        ]
    )
    return 0
