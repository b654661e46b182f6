"""servo_node's ticks, with and without a camera that sends 640 by 480 points at 30 Hz.

    ros_cameras.py [SECONDS]     for each case; 15 by default

Times are taken from the stamps that DDS gives a message as it is sent. In the last case, a post
appears around the tool every half second. The latency runs from its first frame until the status
changes to NEAR_COLLISION.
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
from ros_obstacles import cpu_seconds, latencies_of
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray
from timing import report

from robokin_ros import Scene, load_robot, transforms
from robokin_ros.cli.processes import NodeProcesses, keep_ros_private, parameter_arguments
from robokin_ros.nodes.common.polling import reader_of

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from rigs.depth_frames import camera, cloud_message, looking_at

_RATE, _WARM_UP = 30.0, 4.0
_EVERY, _WITH_POST = 15, range(5, 10)  # frames
_CASES = ("no camera", "camera", "post")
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

    def run(self, seconds: float, has_post: bool) -> tuple[list[int], list[int], list[tuple]]:
        """The stamps of the commands and of the post's arrivals, and each status with its stamp."""
        ticks, arrivals, statuses, twist = [], [], [], Twist()
        twist.linear.x, start = 1e-9, time.monotonic()
        for count in range(round(seconds * _RATE)):
            time.sleep(max(start + count / _RATE - time.monotonic(), 0))
            frame = self._frames[has_post and count % _EVERY in _WITH_POST]
            struct.pack_into("<iI", frame, 4, *divmod(time.time_ns() - 20_000_000, 10**9))
            data = bytes(frame)
            if has_post and count % _EVERY == _WITH_POST.start:
                arrivals.append(time.time_ns())
            self._clouds.publish(data)
            self._twists.publish(twist)
            ticks += [info["source_timestamp"] for _, info in self._commands()]
            statuses += [(one.code, info["source_timestamp"]) for one, info in self._statuses()]
        return ticks, arrivals, statuses


def measure(sender: Camera, rate: float, case: str, seconds: float) -> dict[str, str]:
    parameters = {
        "robot": "ur5e",
        "rate": rate,
        "avoid_collisions": True,
        "point_clouds": None if case == "no camera" else ["points"],
        "cloud_min_points": 3.0,  # or speckles beside the arm would always be near
        "camera_xyz": _EYE[:3, 3].tolist(),
        "camera_rpy": transforms.to_rpy(_EYE).tolist(),
    }
    with NodeProcesses() as nodes:
        nodes.start("servo_node", [*parameter_arguments(parameters), "--log-level", "error"])
        sender.run(_WARM_UP, False)
        before = cpu_seconds(nodes.pids)
        ticks, arrivals, statuses = sender.run(seconds, case == "post")
        load = (cpu_seconds(nodes.pids) - before)[0] / seconds
    jitter = np.percentile(np.abs(np.diff(ticks) / 1e3 - 1e6 / rate), [50, 99, 100])
    latencies, codes = latencies_of(arrivals, statuses), [code for code, _ in statuses]
    return {
        "tick jitter, median / p99 / worst us": " / ".join(f"{value:.0f}" for value in jitter),
        "posts noticed": f"{len(latencies)} of {len(arrivals)}",
        "latency, median / worst ms": (
            f"{np.median(latencies):.0f} / {max(latencies):.0f}" if latencies else ""
        ),
        "statuses NEAR_COLLISION": str(codes.count(ServoStatus.NEAR_COLLISION)),
        "statuses NO_SCENE": str(codes.count(ServoStatus.NO_SCENE)),
        "CPU, %": f"{100 * load:.0f}",
    }


if __name__ == "__main__":
    keep_ros_private()
    rclpy.init(args=[])
    duration, source = float(sys.argv[1]) if sys.argv[1:] else 15.0, Camera()
    with running("driver"):
        for hertz in (100.0, 250.0):
            table = {case: measure(source, hertz, case, duration) for case in _CASES}
            report(f"servo_node at {hertz:g} Hz", table)
