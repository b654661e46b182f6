"""A tracker sends 300 boxes at 15 Hz to servo_node: latency, CPU and memory.

    ros_obstacles.py [SECONDS]     of boxes that get fresh names in every message; 30 by default

Every sixth message has one more box, which touches the tool of the arm. The latency runs from that
message's sending until the servo's status changes to NEAR_COLLISION, so it includes a tick.
"""

import math
import os
import sys
import time
from bisect import bisect
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from robokin_interfaces.msg import ServoStatus
from ros_actors import running
from ros_streaming import resident_megabytes
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from timing import report
from visualization_msgs.msg import Marker, MarkerArray

from robokin_ros import load_robot
from robokin_ros.cli.processes import NodeProcesses, keep_ros_private
from robokin_ros.nodes.common.polling import reader_of

_BOXES, _RATE, _EVERY = 300, 15.0, 6
_START = [0.3, -1.2, 1.5, -1.9, -1.4, 0.2]
_WARM_UP = 5.0  # s
_TICK = 0.01  # s


class Tracker:
    """It is also an arm at rest, and a user who tells it to."""

    def __init__(self) -> None:
        chain, self._node = load_robot("ur5e").chain(), rclpy.create_node("tracker")
        node, self._frame = self._node, 0
        self._state = JointState(name=chain.joint_names, position=_START)
        self._states = node.create_publisher(JointState, "joint_states", 10)
        self._twists = node.create_publisher(Twist, "servo_node/cmd_vel", 1)
        self._markers = node.create_publisher(MarkerArray, "obstacles", 10)
        self._statuses = reader_of(node, ServoStatus, "servo_node/status", QoSProfile(depth=100))
        node.create_subscription(Float64MultiArray, "servo_node/commands", id, 1)
        tool = chain.fk(_START)[:3, 3].tolist()
        # Made beforehand, or the tracker would take as much of the two cores as a node.
        self._messages = [_message(frame, tool) for frame in range(10 * _EVERY)]

    def run(self, seconds: float, ids: str) -> tuple[list[float], int]:
        """The latencies in ms, and how many statuses were NO_SCENE. With no `ids`, no boxes."""
        arrivals, statuses, twist = [], [], Twist()
        twist.linear.x, start, count = 1e-9, time.monotonic(), 0
        while (elapsed := time.monotonic() - start) < seconds:
            self._state.header.stamp = self._node.get_clock().now().to_msg()
            self._states.publish(self._state)
            self._twists.publish(twist)
            if ids and elapsed * _RATE >= count:
                message, count = self._next(ids == "fresh"), count + 1
                if not self._frame % _EVERY:
                    arrivals.append(time.time_ns())
                self._markers.publish(message)
            statuses += [(one.code, info["source_timestamp"]) for one, info in self._statuses()]
            time.sleep(_TICK)
        late = sum(code == ServoStatus.NO_SCENE for code, _ in statuses)
        return latencies_of(arrivals, statuses), late

    def _next(self, is_fresh: bool) -> bytes:
        self._frame += 1
        message = self._messages[self._frame % len(self._messages)]
        return message.replace(b"box000000", b"box%06d" % (self._frame * is_fresh))


def _message(frame: int, tool: list[float]) -> bytes:
    places = np.random.default_rng(0).uniform([1, -1, 0], [2, 1, 1], (_BOXES, 3))
    places += 0.1 * math.sin(math.tau * frame / (10 * _EVERY))
    boxes = [_box("box000000", i, place) for i, place in enumerate(places.tolist())]
    boxes += [_box("probe", 0, tool)] * (frame % _EVERY == 0)
    return bytes(serialize_message(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *boxes])))


def _box(name: str, number: int, place: list[float]) -> Any:
    box = Marker(ns=name, id=number, type=Marker.CUBE)
    box.scale.x = box.scale.y = box.scale.z = 0.05
    box.pose.position.x, box.pose.position.y, box.pose.position.z = place
    return box


def latencies_of(arrivals: list[int], statuses: list[tuple]) -> list[float]:
    """In ms. Only a change of the status counts, since the servo also repeats it."""
    changes = (
        stamp
        for (before, _), (code, stamp) in pairwise(statuses)
        if before != code == ServoStatus.NEAR_COLLISION
    )
    firsts = {}
    for stamp in changes:
        if index := bisect(arrivals, stamp):
            firsts.setdefault(index, (stamp - arrivals[index - 1]) / 1e6)
    return list(firsts.values())


def cpu_seconds(pids: list[int]) -> Any:
    fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return np.array([int(one[11]) + int(one[12]) for one in fields]) / os.sysconf("SC_CLK_TCK")


def load(
    tracker: Tracker, pids: list[int], seconds: float, ids: str
) -> tuple[Any, list[float], int]:
    """Each process's fraction of a core, and what `Tracker.run` returns."""
    tracker.run(_WARM_UP, ids)
    before, (latencies, late) = cpu_seconds(pids), tracker.run(seconds, ids)
    return (cpu_seconds(pids) - before) / seconds, latencies, late


def measure(tracker: Tracker, seconds: float, ids: str, *others: str) -> dict[str, str]:
    with running("marker_reader") as (reader,):
        (bare,), _, _ = load(tracker, [reader], 15, ids)
    with NodeProcesses() as nodes:
        for name in ("servo_node", *others):
            nodes.start(
                name, ["-p", "robot:=ur5e", "-p", "avoid_collisions:=true", "--log-level", "error"]
            )
        idle = load(tracker, nodes.pids, 10, "")[0][0]
        tracker.run(_WARM_UP, ids)
        before = resident_megabytes(nodes)
        (busy, *_), latencies, late = load(tracker, nodes.pids, seconds, ids)
        after = resident_megabytes(nodes)
    ours, theirs = (1e6 * part / (_BOXES * _RATE) for part in (busy - idle, bare))
    if len(latencies) < 10:
        return {"statuses NO_SCENE": f"{late}, and no latency: the servo did not keep up. SHORT"}
    first, *_, last = map(np.median, np.array_split(latencies, 10))
    median = np.median(latencies)
    return {
        "latency, median / p95 / longest ms (target 50)": " / ".join(
            f"{value:.0f}" for value in np.percentile(latencies, [50, 95, 100])
        )
        + " SHORT" * bool(median > 50),
        "median of the first / last tenth": f"{first:.0f} / {last:.0f}",
        "statuses NO_SCENE": str(late),
        "servo_node's CPU without / with the stream, %": f"{100 * idle:.0f} / {100 * busy:.0f}",
        "us a marker: servo_node / bare rclpy": f"{ours:.0f} / {theirs:.0f}",
        "ratio (target at most 1.5)": f"{ours / theirs:.2f}" + " SHORT" * bool(ours > 1.5 * theirs),
        "MB of each node, before / after": f"{before} / {after}",
    }


if __name__ == "__main__":
    keep_ros_private()
    rclpy.init(args=[])
    sender, duration = Tracker(), float(sys.argv[1]) if sys.argv[1:] else 30.0
    results = {
        "same ids": measure(sender, 30, "same"),
        "fresh ids": measure(sender, duration, "fresh"),
        "same ids, beside ik_node": measure(sender, 30, "same", "ik_node"),
    }
    report(f"{_BOXES} boxes at {_RATE:g} Hz", results)
