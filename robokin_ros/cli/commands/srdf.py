"""Print an SRDF of the link pairs that collide in many configurations, for you to review.

Usually only the coarse collision shapes of such a pair overlap, and the real links do not touch.
Delete each line whose links can really collide. Then pass the file with --srdf, or to a node as
the parameter srdf.

examples:
  robokin srdf baxter.urdf --tips left_gripper right_gripper > baxter.srdf
  robokin srdf arm.urdf --srdf moveit.srdf > arm.srdf    # with the pairs of that file too
"""

import argparse
import sys
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import note
from robokin_ros.collision.ignored_pairs import ALWAYS, IN_SRDF
from robokin_ros.collision.scene import Scene

_REVIEW = " A pair that is listed here is never checked. Delete those that can really collide. "


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)
    shared.add_tips(parser)
    parser.add_argument("--srdf", metavar="FILE", help="also include this SRDF's disabled pairs")
    parser.add_argument("--use-visuals", action="store_true", help="as in the other commands")


def run(arguments: argparse.Namespace) -> int:
    robot = shared.read_robot(arguments)
    chain = shared.read_chain_or_group(arguments, robot)
    geometry = Scene(chain, srdf=arguments.srdf, use_visuals=arguments.use_visuals).world.robot
    reasons = {
        pair: f"touch in {fraction:.0%} of all configurations"
        for pair, fraction in geometry.suspicious.items()
    } | {pair: why for pair, why in geometry.ignored.items() if why == ALWAYS}
    reasons |= dict.fromkeys(sorted(geometry.disabled, key=sorted), IN_SRDF)
    root = Element("robot", name=robot.name)
    root.append(Comment(_REVIEW))
    for pair, reason in reasons.items():
        first, second = sorted(pair)
        SubElement(root, "disable_collisions", link1=first, link2=second, reason=reason)
    indent(root)
    sys.stdout.buffer.write(tostring(root, "utf-8", xml_declaration=True) + b"\n")
    count = len(geometry.suspicious)
    note(
        f"review the pairs before you use it ({count} suspicious)."
        if count
        else "no pair is suspicious."
    )
    return 0
