"""Print the Jacobian, its singular values, and the joint torques for a wrench.

The rows are the linear velocity of the tip's origin, then its angular velocity. The columns are
per radian or per metre, even with --degrees.

examples:
  robokin jacobian planar_2r 90 0 --degrees
  robokin jacobian ur5e 0 -1 1.5 0 1 0 --wrench 0 0 -20 0 0 0
"""

import argparse

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import print_json, print_line, print_table
from robokin_ros.model.measures import joint_torques, manipulability, singular_values
from robokin_ros.model.workspace import generic_singular_values

_ROWS = ("vx", "vy", "vz", "wx", "wy", "wz")
_SINGULAR = 1e-6


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)
    shared.add_joints(parser)
    parser.add_argument(
        "--axes",
        choices=("base", "tool"),
        default="base",
        help="the axes in which the Jacobian and the wrench are expressed (default: base)",
    )
    parser.add_argument(
        "--goal",
        choices=("pose", "position"),
        help="the rows for the singular values: all six, or the first three "
        "(default: from the robot's default goal)",
    )
    parser.add_argument(
        "--wrench",
        nargs=6,
        metavar=("FX", "FY", "FZ", "TX", "TY", "TZ"),
        help="the force and torque that the tip exerts at its origin, in N and N m",
    )
    shared.add_degrees(parser)
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    chain = shared.load_chain(arguments)
    q = shared.read_joints(arguments, chain, arguments.q or [])
    jacobian = chain.jacobian(q, axes=arguments.axes)
    goal = arguments.goal or ("position" if chain.default_goal == "position" else "pose")
    task_rows = jacobian[:3] if goal == "position" else jacobian
    values, volume = singular_values(task_rows), manipulability(task_rows)
    singular = bool(generic_singular_values(chain, q, goal)[-1] < _SINGULAR)
    torques = None
    if arguments.wrench:
        wrench = shared.read_numbers(arguments.wrench, "--wrench", [""] * 6)
        torques = joint_torques(jacobian, wrench)

    if arguments.json:
        result = {
            "axes": arguments.axes,
            "jacobian": jacobian,
            "goal": goal,
            "singular_values": values,
            "manipulability": volume,
            "singular": singular,
            "torques": torques,
        }
        print_json(shared.describe_joints(arguments, chain, q) | result)
        return 0
    print_line(f"{chain.tip} relative to {chain.base}, in {arguments.axes} axes")
    rows = [[name, *row] for name, row in zip(_ROWS, jacobian, strict=True)]
    if torques is not None:
        rows.append(["torque (N m, or N)", *torques])
    print_table(rows, ["", *chain.joint_names])
    print(f"\nFor the goal '{goal}', this configuration is {'' if singular else 'not '}singular.")
    print_table([["singular values", *values], ["manipulability", volume]])
    return 0
