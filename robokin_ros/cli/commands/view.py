"""Show the arm in a browser, with sliders, a target to drag, and a planner.

The page only previews, and never commands an arm. It needs the pip extra 'view'. Ctrl-C ends it.

examples:
  robokin view ur5e --scene examples/table.yaml
  robokin view two_arms --tips left_tool right_tool
"""

import argparse

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import note, warn
from robokin_ros.cli.scene_arguments import add_scene, read_scene
from robokin_ros.viewer import show
from robokin_ros.viewer.server import DEFAULT_PORT, LOOPBACK


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)
    shared.add_tips(parser)
    shared.add_joints(parser, "the joint positions at the start (default: away from singularities)")
    shared.add_degrees(parser)
    add_scene(parser)
    parser.add_argument(
        "--host", default=LOOPBACK, help="the address to listen on (default: only this machine)"
    )
    parser.add_argument(
        "--port",
        type=int,
        default=DEFAULT_PORT,
        help="the first port to try (default: %(default)s)",
    )
    shared.show_joints_as_optional(parser)


def run(arguments: argparse.Namespace) -> int:
    arm = shared.read_chain_or_group(arguments, shared.read_robot(arguments))
    q = shared.read_joints(arguments, arm, arguments.q) if arguments.q else None
    with show(
        arm, scene=read_scene(arguments, arm), host=arguments.host, port=arguments.port
    ) as viewer:
        if q is not None:
            viewer.set_joints(q)
        warn(viewer.warnings)
        if arguments.host not in (LOOPBACK, "localhost", "::1"):
            note("the page has no password, so anyone who can reach this address can open it.")
        print(f"Open {viewer.url} in a browser. Ctrl-C ends the viewer.", flush=True)
        viewer.wait()
    return 0
