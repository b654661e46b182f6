"""What a move needs of planner_node: the servo, the scene, and threads to plan in."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from robokin_ros.collision.live_scene import MeasuredScene, as_measured
from robokin_ros.collision.scene import Scene
from robokin_ros.errors import RobokinError
from robokin_ros.execution import protocol
from robokin_ros.execution.move import Planned
from robokin_ros.execution.task import MotionTask
from robokin_ros.model.manipulator import Manipulator, tool_poses
from robokin_ros.nodes.common.conversions import write_pose
from robokin_ros.nodes.common.node_settings import PlannerSettings
from robokin_ros.nodes.common.polling import polled_subscription
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.scene.monitor import SceneMonitor
from robokin_ros.planning.results import Plan
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.requested_state import RequestedState
from robokin_ros.state.tracked_arm import Arm

_T = TypeVar("_T")
_PATH_POSES = 60


class Connections:
    """The node's topics and threads. `wake` is called in the executor after work in a thread."""

    def __init__(
        self, node: RobotNode[PlannerSettings], pool: ThreadPoolExecutor, wake: Callable[[], None]
    ) -> None:
        self.node, self.read_joints = node, node.watch_joint_states()
        self.report: tuple[protocol.Report, float] | None = None
        self.report_lock = threading.RLock()
        self._poll_reports = polled_subscription(
            node, String, f"servo_node/{protocol.REPORTS}", self._on_report, QoSProfile(depth=1)
        )
        self.orders = node.create_publisher(String, f"servo_node/{protocol.ORDERS}", 10)
        self.paths = [
            node.create_publisher(Path, f"~/{prefix}planned_path", 1)
            for prefix in node.settings.tip_prefixes
        ]
        self._pool, self._finished = pool, node.create_guard_condition(wake)

    @property
    def arm(self) -> Arm:
        if self.node.arm is None:
            raise NotReadyError(self.node.no_robot)
        return self.node.arm

    def read_report(self) -> protocol.Report | None:
        with self.report_lock:
            self._poll_reports()
            return self.report[0] if self.report else None

    def submit(
        self, work: Callable[[], _T], then: Callable[[], None] = lambda: None
    ) -> "Future[_T]":
        """Do the work in another thread, and call `then` there when the future is done."""

        def finish(_: object) -> None:
            if not self.node.is_ending:
                then()
                self._finished.trigger()

        future = self._pool.submit(work)
        future.add_done_callback(finish)
        return future

    def _on_report(self, message: Any) -> None:
        try:
            self.report = protocol.decode_report(message.data), time.monotonic()
        except RobokinError as error:
            self.node.get_logger().error(str(error), throttle_duration_sec=5.0)


class NodeWorkspace:
    """The Workspace of a Move. Without `scenes`, it checks no collisions."""

    def __init__(self, connections: Connections, scenes: SceneMonitor | None) -> None:
        self._connections, self._scenes = connections, scenes
        self._measured_scene = MeasuredScene()

    @property
    def chain(self) -> Manipulator:
        arm = self._connections.arm
        return arm.chain_at(partial(arm.joints.positions, now=time.monotonic()))

    @property
    def report(self) -> tuple[protocol.Report, float] | None:
        return self._connections.report

    def scene(self) -> Scene | None:
        if self._scenes is None:
            return None
        last_known = self._connections.arm.joints.last_known
        return self._measured_scene.get(self._scenes.current(), self.chain, last_known)

    def plan(self, task: MotionTask, start: list[float]) -> "Future[Planned]":
        state = RequestedState(self._connections.arm, {})
        return self._connections.submit(partial(self.plan_now, task, self.chain, start, state))

    def send(self, order: protocol.Order) -> None:
        self._connections.orders.publish(String(data=protocol.encode_order(order)))

    def plan_now(
        self, task: MotionTask, chain: Manipulator, start: list[float], state: RequestedState
    ) -> Planned:
        """Never runs in the executor's thread."""
        scenes = self._scenes
        scene = as_measured(scenes.complete(), chain, state.last_known) if scenes else None
        plan = task.plan(chain, start, scene)
        for tip, publisher in enumerate(self._connections.paths):
            if publisher.get_subscription_count():
                publisher.publish(self._tool_path(plan, chain, tip, state.arm.frames.base))
        return Planned(plan, chain, scene)

    def _tool_path(self, plan: Plan, chain: Manipulator, tip: int, frame: str) -> Any:
        """It is empty if there is no trajectory."""
        path = Path()
        path.header.frame_id, path.header.stamp = (
            frame,
            self._connections.node.get_clock().now().to_msg(),
        )
        if trajectory := plan.trajectory:
            q = trajectory.sample(np.linspace(0, trajectory.duration, _PATH_POSES))[0]
            for pose in tool_poses(chain, q)[:, tip]:
                path.poses.append(stamped := PoseStamped(header=path.header))
                write_pose(pose, stamped.pose.position, stamped.pose.orientation)
        return path
