"""The demo's blocking client. It uses the nodes' topics and services as any program would."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from robokin_interfaces.action import Move
from robokin_interfaces.msg import MotionRequest, ServoStatus
from robokin_interfaces.srv import EditScene, SolveIK, UpdateScene
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from robokin_ros.execution.move import Ending
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.moveit.message_fields import nanoseconds
from robokin_ros.nodes.common.conversions import MEASUREMENTS, write_pose, write_twist
from robokin_ros.nodes.common.spin import closing_limited, start_ros
from robokin_ros.servo.status import Code
from robokin_ros.support.conversions import read_transform

# Other stop codes stay in the status until the next command, so they are not waited out.
_NOT_READY = (Code.NO_ROBOT, Code.NO_JOINT_STATES, Code.NO_SCENE)
_STALL = 0.05  # s between two messages that are due every 0.01 s


class GaveUpError(Exception):
    """A node ended, or did not answer in time."""


class Answer(NamedTuple):
    """The reply of solve_ik. `q` is (n,) in the chain's order, or None without a solution."""

    q: Array | None
    message: str


class Motion(NamedTuple):
    """The result of the action ~/move. `measured` has the joint states (N, n) meanwhile."""

    ending: Ending
    message: str
    measured: Array


class ArmClient:
    """A context manager. Its waits raise GaveUpError once `in_time` returns False."""

    def __init__(self, namespace: str, joints: list[str], in_time: Callable[[], bool]) -> None:
        self._prefix, self._joints, self._in_time = f"{namespace}/", joints, in_time
        self.poses: list[Array] = []  # every pose of the tool that /tf has given
        self.code, self.report = Code.NO_ROBOT, "nothing"  # from the servo's latest status
        self.obstruction = ""  # the message of its latest NEAR_COLLISION status
        self._pose_stamp = self._stop_stamp = 0  # ns; of the latest pose and stopped status
        # The times of the messages at each stage from a twist to /tf. A gap shows a stall.
        self._message_times: dict[str, list[float]] = {"twist": [], "command": [], "tf": []}
        self._states: list[Any] = []
        start_ros([])
        self._node = node = rclpy.create_node("demo", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        node.create_subscription(JointState, "joint_states", lambda m: self._states.append(m), 10)
        node.create_subscription(TFMessage, "/tf", self._on_tf, 100)
        node.create_subscription(ServoStatus, "servo_node/status", self._on_status, 10)
        node.create_subscription(
            Float64MultiArray,
            "servo_node/commands",
            lambda _: self._note_message("command"),
            MEASUREMENTS,
        )
        self._twists = node.create_publisher(TwistStamped, "servo_node/delta_twist_cmds", 1)
        self._solver = node.create_client(SolveIK, "solve_ik")
        self._updater = node.create_client(UpdateScene, "servo_node/update_scene")
        self._editor = node.create_client(EditScene, "servo_node/edit_scene")
        self._mover = ActionClient(node, Move, "planner_node/move")

    def __enter__(self) -> "ArmClient":
        return self

    def __exit__(self, *_: object) -> None:
        with closing_limited():
            self._executor.shutdown()
            self._mover.destroy()
            self._node.destroy_node()
            rclpy.try_shutdown()

    def wait(self, what: str, done: Callable[[], object]) -> None:
        while not done():
            if not self._in_time():
                raise GaveUpError(f"gave up waiting for {what}. servo_node said: {self.report}")
            self._executor.spin_once(timeout_sec=0.002)

    def joints_and_pose(self) -> tuple[Array, Array]:
        """Return joint positions (n,), and the pose (4, 4) on /tf that has the same stamp."""

        def matching() -> Any:
            recent = self._states[-100:]
            stamped = (s for s in recent if nanoseconds(s.header.stamp) == self._pose_stamp)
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
        """Add a box to the servo's scene: full sizes (3,) in m, and a pose (4, 4) in the base."""
        box = Marker(ns=name, type=Marker.CUBE)
        box.scale.x, box.scale.y, box.scale.z = size.tolist()
        write_pose(pose, box.pose.position, box.pose.orientation)
        self._change(self._updater, UpdateScene.Request(markers=[box]))

    def remove(self, name: str) -> None:
        marker = Marker(ns=name, action=Marker.DELETE)
        self._change(self._updater, UpdateScene.Request(markers=[marker]))

    def attach(self, name: str, link: str) -> None:
        """Make an obstacle move with a link."""
        request = EditScene.Request(operation=EditScene.Request.ATTACH, name=name, other=link)
        self._change(self._editor, request)

    def detach(self, name: str) -> None:
        self._change(self._editor, EditScene.Request(operation=EditScene.Request.DETACH, name=name))

    def move(self, q: Array) -> Motion:
        """Plan and move to joint positions (n,), at full speed."""
        goal = JointState(name=self._joints, position=q.tolist())
        request = MotionRequest(goal_joints=goal, velocity_scale=1.0, acceleration_scale=1.0)
        self.wait("planner_node", self._mover.server_is_ready)
        first, sent = len(self._states) - 1, self._mover.send_goal_async(Move.Goal(request=request))
        self.wait("planner_node to accept the goal", sent.done)
        self.wait("the motion's end", (ended := sent.result().get_result_async()).done)
        result, measured = ended.result().result, map(self._in_order, self._states[first:])
        return Motion(Ending(result.status), result.message, np.array(list(measured)))

    def stream(self, twist_at: Callable[[float], Array], duration: float) -> bool:
        """Send a twist (6,) in base axes at 100 Hz, then wait until the servo has stopped.

        Returns whether this client or a node stalled meanwhile, as on a busy computer.
        """
        self.wait("the servo", lambda: self.code not in _NOT_READY)
        self.wait("the servo's subscription", self._twists.get_subscription_count)
        start, message = time.monotonic(), TwistStamped()
        self._message_times = {source: [start] for source in self._message_times}

        def send() -> None:
            write_twist(twist_at(min(self._note_message("twist") - start, duration)), message.twist)
            self._twists.publish(message)

        timer = self._node.create_timer(0.01, send)
        sent = self._message_times["twist"]
        self.wait("the motion's end", lambda: sent[-1] > start + duration + 0.05)
        timer.cancel()
        end = time.monotonic()
        stalled = any(
            np.diff([*times, end]).max() > _STALL for times in self._message_times.values()
        )
        self._wait_until_stopped()
        return stalled

    def _wait_until_stopped(self) -> None:
        """Compare stamps, since after a stall the queues still hold an earlier stop and pose."""
        now = self._node.get_clock().now().nanoseconds
        self.wait("the servo to stop", lambda: self._stop_stamp > now)
        stopped = self._stop_stamp
        self.wait("the tool on /tf", lambda: self._pose_stamp > stopped)

    def _note_message(self, source: str) -> float:
        self._message_times[source].append(now := time.monotonic())
        return now

    def _call(self, client: Any, request: Any) -> Any:
        self.wait(f"the service {client.srv_name}", client.service_is_ready)
        future = client.call_async(request)
        self.wait(f"an answer from {client.srv_name}", future.done)
        return future.result()

    def _change(self, client: Any, request: Any) -> None:
        if not (reply := self._call(client, request)).success:
            raise GaveUpError(reply.message)

    def _in_order(self, state: Any) -> Array:
        return np.array([state.position[state.name.index(name)] for name in self._joints])

    def _on_tf(self, message: Any) -> None:
        for found in message.transforms:
            if found.child_frame_id.startswith(self._prefix):
                self._note_message("tf")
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
