"""servo_node's ticks, with and without a camera that sends 640 by 480 points at 30 Hz.

    ros_cameras.py [SECONDS]     for each case; 15 by default

Times are taken from the stamps that DDS gives a message as it is sent. The latency runs from a
frame in which a post touches the tool to the status NEAR_COLLISION.
"""

import struct
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from robokin_interfaces.msg import ServoStatus
from ros_actors import running
from ros_obstacles import cpu_seconds
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray
from timing import report

from robokin_ros import Scene, load_robot, transforms
from robokin_ros.cli.processes import NodeProcesses, keep_ros_private, parameter_arguments
from robokin_ros.nodes.common.polling import reader_of

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from rigs.depth_frames import camera, cloud_message, looking_at

_RATE, _EVERY, _WARM_UP = 30.0, 10, 4.0
_Q = np.ones(6)  # where the driver of ros_actors is
_EYE = looking_at([0.8, -1.0, 0.8], [0, 0, -0.2])


class Camera:
    """It is also a user who tells the arm to stay."""

    def __init__(self) -> None:
        self._node = node = rclpy.create_node("camera")
        self._clouds = node.create_publisher(PointCloud2, "points", 2)
        self._twists = node.create_publisher(Twist, "servo_node/cmd_vel", 1)
        deep = QoSProfile(depth=1000)
        self._statuses = reader_of(node, ServoStatus, "servo_node/status", deep)
        self._commands = reader_of(node, Float64MultiArray, "servo_node/commands", deep)
        truth = Scene(load_robot("ur5e").chain())
        truth.add_box("room", (5, 5, 3), transforms.translation([0, 0, 0.5]))
        self._frames = [self._frame(truth)]
        truth.add_cylinder("post", 0.1, 0.3, truth.chain.fk(_Q))
        self._frames.append(self._frame(truth))

    def _frame(self, truth: Scene) -> bytearray:
        points = camera(640, 480).points(truth, _Q, _EYE)
        return bytearray(serialize_message(cloud_message(points, "camera_optical_frame", step=20)))

    def run(self, seconds: float) -> tuple[list[int], list[float], int]:
        """The stamps of the commands, the latencies in ms, and how many statuses were NO_SCENE."""
        ticks, latencies, late, sent_at, twist = [], [], 0, 0, Twist()
        twist.linear.x, start = 1e-9, time.monotonic()
        for count in range(round(seconds * _RATE)):
            time.sleep(max(start + count / _RATE - time.monotonic(), 0))
            frame = self._frames[count % _EVERY < 2]
            struct.pack_into("<iI", frame, 4, *divmod(time.time_ns() - 20_000_000, 10**9))
            data = bytes(frame)
            sent_at = sent_at if count % _EVERY else time.time_ns()
            self._clouds.publish(data)
            self._twists.publish(twist)
            ticks += [info["source_timestamp"] for _, info in self._commands()]
            for status, info in self._statuses():
                late, stamp = late + (status.code == ServoStatus.NO_SCENE), info["source_timestamp"]
                if status.code == ServoStatus.NEAR_COLLISION and 0 < sent_at < stamp:
                    latencies.append((stamp - sent_at) / 1e6)
                    sent_at = 0
        return ticks, latencies, late


def measure(sender: Camera, rate: float, has_camera: bool, seconds: float) -> dict[str, str]:
    parameters = {
        "robot": "ur5e",
        "rate": rate,
        "avoid_collisions": True,
        "point_clouds": ["points"] if has_camera else None,
        "camera_xyz": _EYE[:3, 3].tolist(),
        "camera_rpy": transforms.to_rpy(_EYE).tolist(),
    }
    with NodeProcesses() as nodes:
        nodes.start("servo_node", [*parameter_arguments(parameters), "--log-level", "error"])
        sender.run(_WARM_UP)
        before = cpu_seconds(nodes.pids)
        ticks, latencies, late = sender.run(seconds)
        load = (cpu_seconds(nodes.pids) - before)[0] / seconds
    jitter = np.percentile(np.abs(np.diff(ticks) / 1e3 - 1e6 / rate), [50, 99, 100])
    return {
        "tick jitter, median / p99 / worst us": " / ".join(f"{value:.0f}" for value in jitter),
        "latency, median ms": f"{np.median(latencies):.0f}" if latencies else "",
        "statuses NO_SCENE": str(late),
        "CPU, %": f"{100 * load:.0f}",
    }


if __name__ == "__main__":
    keep_ros_private()
    rclpy.init(args=[])
    duration, source = float(sys.argv[1]) if sys.argv[1:] else 15.0, Camera()
    with running("driver"):
        table = {
            f"{rate:g} Hz{', camera' * has_camera}": measure(source, rate, has_camera, duration)
            for rate in (100.0, 250.0)
            for has_camera in (False, True)
        }
    report("servo_node with a camera", table)
