"""A blocking client of the nodes, for the demo: what any user's program would do."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.executors import SingleThreadedExecutor
from robokin_interfaces.msg import ServoStatus
from robokin_interfaces.srv import SolveIK, UpdateScene
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.nodes.common.conversions import (
    MEASUREMENTS,
    nanoseconds,
    read_transform,
    write_pose,
    write_twist,
)
from robokin_ros.nodes.common.spin import closing_limited, start_ros
from robokin_ros.servo.status import Code

# Any other reason for a stop stays on show until the next command.
_NOT_READY = (Code.NO_ROBOT, Code.NO_JOINT_STATES, Code.NO_SCENE)
_HELD_UP = 0.05  # s between two messages that are due every 0.01


class GaveUpError(Exception):
    """A node ended, or did not answer in time."""


class Answer(NamedTuple):
    q: Array | None
    message: str


class ArmClient:
    """A context manager. Its waits raise GaveUpError once `in_time` returns False."""

    def __init__(self, namespace: str, joints: list[str], in_time: Callable[[], bool]) -> None:
        self._prefix, self._joints, self._in_time = f"{namespace}/", joints, in_time
        self.poses: list[Array] = []  # every pose of the tool that /tf has given
        self.code, self.report = Code.NO_ROBOT, "nothing"  # the servo's latest
        self.obstruction = ""  # its latest word on a collision that it avoided
        self._pose_stamp = self._stop_stamp = 0  # of the latest pose, and word of a standstill
        # When each process on the way from a twist to /tf last showed that it runs.
        self._beats: dict[str, list[float]] = {"twist": [], "command": [], "tf": []}
        self._states: deque[Any] = deque(maxlen=100)
        start_ros([])
        self._node = node = rclpy.create_node("demo", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        node.create_subscription(JointState, "joint_states", lambda m: self._states.append(m), 10)
        node.create_subscription(TFMessage, "/tf", self._on_tf, 100)
        node.create_subscription(ServoStatus, "servo_node/status", self._on_status, 10)
        node.create_subscription(
            Float64MultiArray, "servo_node/commands", lambda _: self._beat("command"), MEASUREMENTS
        )
        self._twists = node.create_publisher(TwistStamped, "servo_node/delta_twist_cmds", 1)
        self._solver = node.create_client(SolveIK, "solve_ik")
        self._updater = node.create_client(UpdateScene, "servo_node/update_scene")

    def __enter__(self) -> "ArmClient":
        return self

    def __exit__(self, *_: object) -> None:
        with closing_limited():
            self._executor.shutdown()
            self._node.destroy_node()
            rclpy.try_shutdown()

    def wait(self, what: str, done: Callable[[], object]) -> None:
        while not done():
            if not self._in_time():
                raise GaveUpError(f"gave up waiting for {what}. servo_node said: {self.report}")
            self._executor.spin_once(timeout_sec=0.002)

    def joints_and_pose(self) -> tuple[Array, Array]:
        """A joint state (n,), and the pose (4, 4) on /tf that has its stamp."""

        def matching() -> Any:
            stamped = (s for s in self._states if nanoseconds(s.header.stamp) == self._pose_stamp)
            return next(stamped, None)

        self.wait("the tool on /tf", matching)
        return self._in_order(matching()), self.poses[-1]

    def solve_ik(self, target: Array) -> Answer:
        request = SolveIK.Request()
        write_pose(target, request.target.pose.position, request.target.pose.orientation)
        reply = self._call(self._solver, request)
        q = self._in_order(reply.solutions[0]) if reply.success else None
        return Answer(q, reply.message)

    def add_box(self, name: str, size: Array, pose: Array) -> None:
        """Full sizes (3,), and a pose (4, 4) in the base. It returns once the servo has it."""
        box = Marker(ns=name, type=Marker.CUBE)
        box.scale.x, box.scale.y, box.scale.z = size.tolist()
        write_pose(pose, box.pose.position, box.pose.orientation)
        if not (reply := self._call(self._updater, UpdateScene.Request(markers=[box]))).success:
            raise GaveUpError(reply.message)

    def stream(self, twist_at: Callable[[float], Array], duration: float) -> bool:
        """Send a twist (6,) in base axes at 100 Hz, then wait until the servo has stopped.

        Returns whether the computer held up this client or a node on the way.
        """
        self.wait("the servo", lambda: self.code not in _NOT_READY)
        self.wait("the servo's subscription", self._twists.get_subscription_count)
        start, message = time.monotonic(), TwistStamped()
        self._beats = {source: [start] for source in self._beats}

        def send() -> None:
            write_twist(twist_at(min(self._beat("twist") - start, duration)), message.twist)
            self._twists.publish(message)

        timer = self._node.create_timer(0.01, send)
        self.wait("the motion's end", lambda: self._beats["twist"][-1] > start + duration + 0.05)
        timer.cancel()
        end = time.monotonic()
        held_up = any(np.diff([*times, end]).max() > _HELD_UP for times in self._beats.values())
        self._wait_for_rest()
        return held_up

    def _wait_for_rest(self) -> None:
        """By the stamps, since after a hold-up the queues still hold an earlier stop and pose."""
        now = self._node.get_clock().now().nanoseconds
        self.wait("the servo to stop", lambda: self._stop_stamp > now)
        stopped = self._stop_stamp
        self.wait("the tool on /tf", lambda: self._pose_stamp > stopped)

    def _beat(self, source: str) -> float:
        self._beats[source].append(now := time.monotonic())
        return now

    def _call(self, client: Any, request: Any) -> Any:
        self.wait(f"the service {client.srv_name}", client.service_is_ready)
        future = client.call_async(request)
        self.wait(f"an answer from {client.srv_name}", future.done)
        return future.result()

    def _in_order(self, state: Any) -> Array:
        return np.array([state.position[state.name.index(name)] for name in self._joints])

    def _on_tf(self, message: Any) -> None:
        for found in message.transforms:
            if found.child_frame_id.startswith(self._prefix):
                self._beat("tf")
                self._pose_stamp = nanoseconds(found.header.stamp)
                self.poses.append(
                    read_transform(found.transform.translation, found.transform.rotation)
                )

    def _on_status(self, message: Any) -> None:
        self.code, self.report = Code(message.code), message.message
        if self.code is Code.IDLE or self.code >= Code.NO_ROBOT:
            self._stop_stamp = nanoseconds(message.header.stamp)
        if self.code is Code.NEAR_COLLISION:
            self.obstruction = message.message
