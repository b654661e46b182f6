"""What MoveIt's requests need of planner_node."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any, TypeVar

from sensor_msgs.msg import JointState

from robokin_ros.execution.grippers import GripperGoal, read_gripper_actions
from robokin_ros.execution.move import Goal
from robokin_ros.moveit.error_codes import ErrorCode, refused_as
from robokin_ros.moveit.planning import Planned, plan_request
from robokin_ros.moveit.request_context import Defaults, RequestContext
from robokin_ros.moveit.scene_writer import write_state
from robokin_ros.moveit.trajectories import as_points
from robokin_ros.nodes.common.trajectories import write_trajectory
from robokin_ros.nodes.moveit.replies import Replies, make
from robokin_ros.nodes.planner.gripper_actions import GripperActions
from robokin_ros.nodes.planner.requests import margin_and_limits
from robokin_ros.nodes.planner.workspace import Connections, NodeWorkspace
from robokin_ros.nodes.scene.monitor import SceneMonitor
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.state.tracked_arm import Arm

_T = TypeVar("_T")


class MoveGroupHost:
    """It is the Host of each Execution."""

    def __init__(self, connections: Connections, scenes: SceneMonitor) -> None:
        self.connections, self.node, self.scenes = connections, connections.node, scenes
        self.workspace, self.replies = NodeWorkspace(connections, scenes), Replies(self.node)
        self.gripper_actions = read_gripper_actions(self.node.settings.gripper_actions)
        self.grippers = GripperActions(self.node, self.gripper_actions.values())
        self._joints_out = self.node.create_publisher(JointState, "servo_node/joint_cmds", 1)
        display = type(make("DisplayTrajectory"))
        self._display_out = self.node.create_publisher(display, "display_planned_path", 1)

    @property
    def arm(self) -> Arm:
        return self.connections.arm

    def context(self) -> RequestContext:
        """It may wait for the scene, so it never runs in the executor's thread."""
        self.connections.read_joints()
        with refused_as(ErrorCode.COLLISION_CHECKING_UNAVAILABLE):
            store = self.scenes.copy_of_store(must_be_complete=True)
        groups = self.replies.groups_of(store.require_live().anchors.arm)
        margin, limits = self._margin_and_limits()
        is_humble = not hasattr(make("MoveItErrorCodes"), "message")
        timeout = self.node.settings.planning_timeout
        return RequestContext(groups, store, Defaults(margin, timeout, limits, is_humble))

    def plan(self, request: Any, context: RequestContext, reply: Any, trajectory: Any) -> Planned:
        """Plan for a MotionPlanRequest, and fill the start and the time of its reply."""
        began = time.monotonic()
        try:
            planned = plan_request(request, context)
        finally:
            reply.planning_time = time.monotonic() - began
        self.write(planned, reply.trajectory_start, trajectory)
        return planned

    def write(self, planned: Planned, start: Any, trajectory: Any) -> None:
        """Fill a RobotState and a RobotTrajectory, and show them in RViz."""
        write_state(planned.start, start)
        start.is_diff = True  # so that whoever applies it keeps the attached objects
        joints = trajectory.joint_trajectory
        joints.header.frame_id, joints.points = start.joint_state.header.frame_id, []
        write_trajectory(planned.points.joint_names, as_points(planned.points), joints)
        if self._display_out.get_subscription_count():
            shown = {"trajectory_start": start, "trajectory": [trajectory]}
            self._display_out.publish(make("DisplayTrajectory", model_id=self.arm.name, **shown))

    def goal_for(self, task: Callable[..., Any], start: Mapping[str, float]) -> Goal:
        def task_at(_: dict[str, float]) -> Any:
            margin, limits = self._margin_and_limits()
            settings = self.node.settings  # the scales are for a correction at the end
            limits["velocity_scale"] = settings.velocity_scale
            limits["acceleration_scale"] = settings.acceleration_scale
            return task(margin=margin, limits=limits)

        return Goal(task_at, self.node.settings.goal_tolerance, False, start)

    def in_background(self, work: Callable[[RequestContext], _T]) -> "Future[_T]":
        return self.connections.submit(lambda: work(self.context()))

    def send_to_gripper(self, action: str, trajectory: Trajectory) -> GripperGoal:
        return self.grippers.send(action, trajectory, self.node.settings.gripper_max_effort)

    def send_joints(self, positions: Mapping[str, float]) -> None:
        self._joints_out.publish(JointState(name=list(positions), position=[*positions.values()]))

    def _margin_and_limits(self) -> tuple[float, dict[str, Any]]:
        report = self.connections.read_report()
        return margin_and_limits(self.node.settings, self.arm.chain.joint_names, report)
