"""A solve_ik call between two processes, beside an empty handler of the same service type."""

from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from robokin_interfaces.srv import SolveIK
from ros_actors import running
from timing import Contender, race, report

from robokin_ros import load_robot
from robokin_ros.cli.processes import NodeProcesses, keep_ros_private
from robokin_ros.nodes.common.conversions import write_pose

_CALLS = 5000


def measure(robot: str) -> dict[str, str]:
    chain, requests = load_robot(robot).chain(), []
    for q in np.random.default_rng(0).uniform(chain.lower, chain.upper, (_CALLS, len(chain.lower))):
        requests.append(SolveIK.Request())
        pose = requests[-1].target.pose
        write_pose(chain.fk(q), pose.position, pose.orientation)
    node, executor = rclpy.create_node("caller"), SingleThreadedExecutor()
    executor.add_node(node)

    def caller(service: str) -> Contender:
        client = node.create_client(SolveIK, service)
        if not client.wait_for_service(30):
            raise SystemExit(f"{service} did not start.")

        def call(request: Any) -> Any:
            future = client.call_async(request)
            while not future.done():
                executor.spin_once()
            return future.result()

        return Contender(call, requests, lambda reply: reply.success)

    with NodeProcesses() as nodes, running("empty_service"):
        nodes.start("ik_node", ["-p", f"robot:={robot}", "--log-level", "error"])
        ours, empty = caller("solve_ik"), caller("empty")
        race({"ours": ours, "empty": empty})
    executor.shutdown()
    node.destroy_node()
    cost = ours.median / empty.median
    return {
        "solve_ik": f"{ours.median:.0f}",
        "empty handler": f"{empty.median:.0f}",
        "ratio (target 1.3)": f"{cost:.2f}" + " SHORT" * (cost > 1.3),
        "solved, %": f"{100 * np.mean(ours.results):.2f}",
    }


if __name__ == "__main__":
    keep_ros_private()
    rclpy.init(args=[])
    report(
        "A service call: median us", {name: measure(name) for name in ("ur5e", "panda", "puma560")}
    )
