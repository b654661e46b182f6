"""The service plan_motion, the action ~/move, and MoveIt's planning interface.

Plans are made in other threads, so that a long search never delays a stop.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from robokin_interfaces.srv import PlanMotion

from robokin_ros.errors import RobokinError
from robokin_ros.execution.grippers import read_gripper_actions
from robokin_ros.execution.move import Ending, Goal, Move, Outcome, outcome_of, refusal_of
from robokin_ros.execution.queue import MotionQueue
from robokin_ros.execution.task import MotionTask
from robokin_ros.model.robot import Robot
from robokin_ros.nodes.common.health import WARN
from robokin_ros.nodes.common.node_settings import PlannerSettings
from robokin_ros.nodes.common.polling import PolledService
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.common.trajectories import write_trajectory
from robokin_ros.nodes.moveit.replies import has_moveit_msgs
from robokin_ros.nodes.planner.move_action import move_server
from robokin_ros.nodes.planner.move_group import MoveGroupServer
from robokin_ros.nodes.planner.requests import read_task
from robokin_ros.nodes.planner.workspace import Connections, NodeWorkspace
from robokin_ros.nodes.scene.monitor import SceneMonitor, monitor_scene
from robokin_ros.planning.controller_points import points_of
from robokin_ros.servo.status import Code
from robokin_ros.state.requested_state import RequestedState, read_state
from robokin_ros.state.tracked_arm import Arm

_PERIOD = 0.01  # s between two updates of a move
_STOP_TIMEOUT = 4.0  # s of braking at shutdown; `ros2 launch` escalates its signal after five
_DELIVERY = 0.2  # s after that, after which a plan that is still being made is given up
_SERVICE_WAIT = 0.2  # s after which the service's thread looks whether the node is ending
_SHUTDOWN = Outcome(Ending.STOPPED, "planner_node is shutting down.", Code.SHUTDOWN)
_MODEL_CHANGED = Outcome(Ending.STOPPED, "Stopped for a new robot_description.", Code.MODEL_CHANGED)


class PlannerNode(RobotNode[PlannerSettings]):
    def __init__(self) -> None:
        # First, since rclpy also destroys a node that failed to start.
        self._pool = ThreadPoolExecutor(4)  # a plan for a canceled goal may still be searching
        self._move_group: MoveGroupServer | None = None
        super().__init__("planner_node", PlannerSettings)
        self.tf.start()  # now, so that the first request can use a TF frame
        self._connections = Connections(self, self._pool, self._update)
        self._timer = self.create_timer(_PERIOD, self._update, clock=self.steady_clock)
        self._goals, self._stop_by = MotionQueue(self._wake), float("inf")
        self._move_server = move_server(self, self._goals, self._begin)
        self.find_robot()
        self._scenes = monitor_scene(self)
        self._workspace = NodeWorkspace(self._connections, self._scenes)
        self._service = PolledService(self, PlanMotion, "plan_motion")
        self.repeat_in_thread(self._serve, 0.0, lambda: None)
        if self.settings.moveit and has_moveit_msgs(self, "MoveIt's planning interface is"):
            scenes = self._scenes or SceneMonitor(self)
            self._move_group = MoveGroupServer(
                self._connections, self._goals, scenes, lambda: self._robot
            )

    def on_robot(self, robot: Robot) -> None:
        self._goals.stop(_MODEL_CHANGED)
        arm = self.make_arm(robot, self.settings.joint_state_timeout)
        for name in read_gripper_actions(self.settings.gripper_actions):
            if arm.tree.own_joint(name).name in arm.chain.joint_names:
                raise RobokinError(
                    f"gripper_actions names '{name}', which the servo moves. Remove that entry, "
                    "or choose a tip_link before the joint."
                )
        self._robot, self.arm = robot, arm

    def on_fault(self, error: Exception) -> str:
        message = super().on_fault(error)
        self._goals.abort(Outcome(Ending.STOPPED, message, Code.INTERNAL_ERROR))
        return message

    def condition(self, arm: Arm) -> tuple[bytes, str]:
        self._connections.read_report()  # so that an old report is not taken for a new one
        if problem := self._scenes and self._scenes.problem:
            return WARN, problem
        return super().condition(arm)

    def wind_down(self) -> bool:
        self._goals.stop(_SHUTDOWN)
        self._stop_by = min(self._stop_by, time.monotonic() + _STOP_TIMEOUT)
        if time.monotonic() > self._stop_by:
            self._goals.abort(_SHUTDOWN)
            return self._move_server.is_done and time.monotonic() > self._stop_by + _DELIVERY
        return self._move_server.is_done and (not self._move_group or self._move_group.is_done)

    def destroy_node(self) -> None:
        if self._move_group:
            self._move_group.destroy()
        super().destroy_node()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _wake(self) -> None:
        self._timer.reset()
        self._update()

    def _update(self) -> None:
        self._connections.read_joints()
        with self._connections.report_lock:  # a move must see one report throughout its update
            self._connections.read_report()
            self._goals.update(time.monotonic())
        if not self._goals:
            self._timer.cancel()

    def _begin(self, request: Any) -> Move | Outcome:
        def task(measured: dict[str, float]) -> MotionTask:
            return self._task(request, RequestedState(self._connections.arm, measured))

        tolerance = request.goal_tolerance or self.settings.goal_tolerance
        try:
            if not 0 < tolerance <= 1:
                raise RobokinError(f"goal_tolerance must be from 0 to 1 rad, not {tolerance:g}.")
            start = read_state(
                self._connections.arm, request.start.name, request.start.position
            ).given
        except RobokinError as error:
            return refusal_of(error)
        return Move(Goal(task, tolerance, request.replan, start), self._workspace, time.monotonic())

    def _task(self, request: Any, state: RequestedState) -> MotionTask:
        return read_task(request, state, self.settings, self._connections.read_report())

    def _serve(self) -> None:
        """Runs in a thread of its own, which is also faster than the executor."""
        self._service.wait(_SERVICE_WAIT)
        for call, response, send in self._service.take():
            try:
                outcome = self._answer(call.request, response)
            except RobokinError as error:
                outcome = refusal_of(error)
            except Exception as error:
                outcome = Outcome(Ending.BAD_REQUEST, RobotNode.on_fault(self, error))
            response.status, response.message = int(outcome.ending), outcome.message
            response.success = outcome.ending is Ending.SUCCESS
            if not self.is_ending:
                send()

    def _answer(self, request: Any, response: Any) -> Outcome:
        self._connections.read_joints()
        state = read_state(arm := self._connections.arm, request.start.name, request.start.position)
        chain = arm.chain_at(state.given_or_measured)
        start, task = state.given_or_measured(chain.joint_names), self._task(request, state)
        plan = self._workspace.plan_now(task, chain, start, state).plan
        response.fraction = plan.fraction
        if plan.trajectory:
            points = points_of(plan.trajectory.polynomial)
            write_trajectory(chain.joint_names, points, response.trajectory)
        return outcome_of(plan)
