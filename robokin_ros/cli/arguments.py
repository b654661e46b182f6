"""Arguments that the subcommands share."""

import argparse

from robokin_ros.model.chain import Chain
from robokin_ros.model.load import load_robot


def add_robot(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """ROBOT, --base and --tip. With a default, ROBOT may be left out."""
    parser.add_argument(
        "robot",
        metavar="ROBOT",
        nargs="?" if default else None,
        default=default,
        help="a robot file, or a bundled robot such as ur5e or panda",
    )
    parser.add_argument("--base", metavar="LINK", help="the first link (default: the root)")
    parser.add_argument("--tip", metavar="LINK", help="the last link (default: the obvious one)")


def load_chain(arguments: argparse.Namespace) -> Chain:
    """The chain that the arguments of `add_robot` name."""
    return load_robot(arguments.robot).chain(arguments.base, arguments.tip)
