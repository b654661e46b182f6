"""250 Hz streaming with 1 kHz joint states, while solve_ik is flooded with unreachable targets.

    ros_streaming.py [SECONDS]     for our nodes, then up to a minute for a bare timer and relay

Times are taken from the stamps that DDS gives a message as it is sent.
"""

import math
import sys
import time
from array import array
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor
from ros_actors import RATE, running
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage
from timing import report

from robokin_ros import load_robot
from robokin_ros.cli.processes import NodeProcesses, keep_ros_private
from robokin_ros.nodes.messages import nanoseconds
from robokin_ros.servo.mobility import Mobility

_ROBOT = "panda"  # it has no closed form, so refusing a target takes a whole search
_WARM_UP = 8.0  # s


class Driver:
    """An ideal arm, and a user who draws circles with it."""

    def __init__(self) -> None:
        chain = load_robot(_ROBOT).chain()
        self._state = JointState(name=chain.joint_names)
        self._state.position = Mobility(chain).ready_posture().tolist()
        self.ticks, self.delays = array("q"), array("q")
        self._node = node = rclpy.create_node("driver")
        self._states = node.create_publisher(JointState, "joint_states", 10)
        self._twists = node.create_publisher(Twist, "servo_node/cmd_vel", 1)
        node.create_subscription(Float64MultiArray, "servo_node/commands", self._on_command, 100)
        node.create_subscription(TFMessage, "/tf", self._on_tf, 100)
        node.create_timer(0.001, self._send_state)
        node.create_timer(0.02, self._send_twist)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def spin(self, seconds: float) -> None:
        del self.ticks[:], self.delays[:]
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once()

    def _send_state(self) -> None:
        self._state.header.stamp = self._node.get_clock().now().to_msg()
        self._states.publish(self._state)

    def _send_twist(self) -> None:
        twist, now = Twist(), time.monotonic()
        twist.linear.x, twist.linear.y = 0.03 * math.cos(now), 0.03 * math.sin(now)
        self._twists.publish(twist)

    def _on_command(self, message: Any, info: Any) -> None:
        self.ticks.append(info["source_timestamp"])
        self._state.position = message.data or self._state.position

    def _on_tf(self, message: Any, info: Any) -> None:
        stamp = nanoseconds(message.transforms[0].header.stamp)
        self.delays.append(info["source_timestamp"] - stamp)


def resident_megabytes(nodes: NodeProcesses) -> str:
    pages = (int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in nodes.pids)
    return " ".join(f"{count * 4096 / 1e6:.1f}" for count in pages)


def measure(driver: Driver, ours: bool, seconds: float) -> dict[str, Any]:
    arguments = ["-p", f"robot:={_ROBOT}", "-p", f"rate:={RATE}", "--log-level", "error"]
    with NodeProcesses() as nodes, running("flood", *(() if ours else ("timer", "relay"))):
        for name in ("ik_node", "fk_node", "servo_node")[: 3 if ours else 1]:
            nodes.start(name, arguments)
        driver.spin(_WARM_UP)
        before = resident_megabytes(nodes)
        driver.spin(seconds)
        after = resident_megabytes(nodes)
    jitter = np.abs(np.diff(driver.ticks) / 1e3 - 1e6 / RATE)
    return {
        "commands per second": len(driver.ticks) / seconds,
        "transforms per second": len(driver.delays) / seconds,
        "tick jitter, median us": np.median(jitter),
        "tick jitter, p99 us": np.percentile(jitter, 99),
        "joint state to TF, median us": np.median(driver.delays) / 1e3,
        "joint state to TF, p99 us": np.percentile(driver.delays, 99) / 1e3,
        "memory": f"{before} MB before, {after} MB after",
    }


if __name__ == "__main__":
    keep_ros_private()
    rclpy.init(args=[])
    duration, arm = float(sys.argv[1]) if sys.argv[1:] else 60.0, Driver()
    we, bare = measure(arm, True, duration), measure(arm, False, min(duration, 60))
    memory, _ = we.pop("memory"), bare.pop("memory")
    columns = {"ours": we, "bare": bare}
    table = {name: {k: f"{v:.1f}" for k, v in column.items()} for name, column in columns.items()}
    table["ratio (target 1.5)"] = {
        k: f"{we[k] / bare[k]:.2f}" + " SHORT" * bool(we[k] > 1.5 * bare[k])
        for k in we
        if "median" in k
    }
    report(f"Streaming for {duration:g} s", table)
    print(f"ik_node, fk_node and servo_node: {memory}")
