"""move_group's planning interface, while no real move_group runs. Needs moveit_msgs.

The logic is in robokin_ros.moveit. Each service always replies.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Empty

from robokin_ros.errors import RobokinError
from robokin_ros.execution.move import Ending, Outcome
from robokin_ros.execution.queue import MotionQueue
from robokin_ros.model.robot import Robot
from robokin_ros.moveit.error_codes import ErrorCode
from robokin_ros.moveit.planning import PLANNERS, plan_cartesian_request
from robokin_ros.moveit.scene_writer import write_scene
from robokin_ros.moveit.state_validity import check_state
from robokin_ros.nodes.moveit.descriptions import Descriptions
from robokin_ros.nodes.moveit.fallback_services import FallbackServices
from robokin_ros.nodes.moveit.replies import make
from robokin_ros.nodes.planner.move_group_actions import MoveGroupActions
from robokin_ros.nodes.planner.move_group_host import MoveGroupHost
from robokin_ros.nodes.planner.workspace import Connections
from robokin_ros.nodes.scene.monitor import SceneMonitor
from robokin_ros.sim.mock_hardware import without_hardware
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.text.xml_elements import write_xml

_PERIOD = 0.5  # s between two looks at the graph
_STOPPED = Outcome(Ending.CANCELED, "Stopped by trajectory_execution_event.")
_WITHDRAWN = Outcome(Ending.CANCELED, "Stopped, since another move_group has started.")


class MoveGroupServer:
    """`robot` gives the robot of the node's arm."""

    def __init__(
        self,
        connections: Connections,
        queue: MotionQueue,
        scenes: SceneMonitor,
        robot: Callable[[], Robot],
    ) -> None:
        from moveit_msgs import srv

        self._host, self._queue, self._robot = MoveGroupHost(connections, scenes), queue, robot
        self._node = node = connections.node
        self._actions: MoveGroupActions | None = None
        self._descriptions: Descriptions | None = None
        self._described: Arm | None = None
        self._is_offered = False
        slow = {
            "plan_kinematic_path": (srv.GetMotionPlan, self._plan),
            "compute_cartesian_path": (srv.GetCartesianPath, self._plan_cartesian),
            "check_state_validity": (srv.GetStateValidity, self._check_state),
            "get_planning_scene": (srv.GetPlanningScene, self._get_scene),
            "apply_planning_scene": (srv.ApplyPlanningScene, self._apply_scene),
            "clear_octomap": (Empty, self._clear_octomap),
        }
        services = {name: (kind, self._in_thread(work)) for name, (kind, work) in slow.items()} | {
            "query_planner_interface": (srv.QueryPlannerInterfaces, _list_planners),
            "get_planner_params": (srv.GetPlannerParams, lambda _, response: response),
            "set_planner_params": (srv.SetPlannerParams, self._set_planner_params),
        }
        FallbackServices(node, services, self._on_change)
        node.create_subscription(String, "trajectory_execution_event", self._on_event, 10)
        node.create_timer(_PERIOD, self._maintain, clock=node.steady_clock)

    @property
    def is_done(self) -> bool:
        return not self._actions or all(server.is_done for server in self._actions.servers)

    def destroy(self) -> None:
        if self._descriptions:
            self._descriptions.destroy()
            self._descriptions = None

    def _on_change(self, is_offered: bool) -> None:
        self._is_offered = is_offered
        if is_offered:
            self._descriptions = Descriptions(self._node)
            self._actions = MoveGroupActions(self._host, self._queue)
        else:
            self.destroy()
            if not self.is_done:
                self._queue.stop(_WITHDRAWN)
        self._maintain()

    def _maintain(self) -> None:
        if self._actions and not self._is_offered and self.is_done:
            for server in self._actions.servers:
                server.destroy()
            self._actions = None
        self._host.grippers.connect()
        if not (self._descriptions and (arm := self._node.arm)):
            return
        if arm is not self._described:
            self._described = arm
            with self._host.replies.error_code():
                urdf = write_xml(without_hardware(self._robot()))
                self._descriptions.set(urdf, self._host.replies.groups_of(arm).srdf)
        if self._node.settings.robot or self._node.settings.robot_description:
            self._descriptions.publish_missing_urdf()

    def _on_event(self, message: Any) -> None:
        if message.data == "stop":
            self._queue.stop(_STOPPED)

    def _in_thread(self, work: Callable[[Any, Any], None]) -> Callable[[Any, Any], Any]:
        """A service's callback that leaves the executor free to stop the arm."""

        async def callback(request: Any, response: Any) -> Any:
            done = Future(executor=self._node.executor)
            submit = self._host.connections.submit
            submit(partial(work, request, response), then=partial(done.set_result, response))
            return await done

        return callback

    def _plan(self, call: Any, response: Any) -> None:
        host, request, reply = self._host, call.motion_plan_request, response.motion_plan_response
        reply.group_name = request.group_name
        with host.replies.error_code(reply.error_code):
            (context := host.context()).start_at(request.start_state)
            host.plan(request, context, reply, reply.trajectory)

    def _plan_cartesian(self, request: Any, response: Any) -> None:
        host = self._host
        with host.replies.error_code(response.error_code):
            (context := host.context()).start_at(request.start_state)
            planned = plan_cartesian_request(request, context)
            host.write(planned, response.start_state, response.solution)
            host.replies.write(response.error_code, ErrorCode.SUCCESS, planned.message)
            response.fraction = float(planned.fraction)

    def _check_state(self, request: Any, response: Any) -> None:
        with self._host.replies.error_code():
            check_state(request, response, self._host.context(), make)

    def _get_scene(self, request: Any, response: Any) -> None:
        with self._host.replies.error_code():
            self._host.connections.read_joints()
            store = self._host.scenes.copy_of_store(must_be_complete=False)
            response.scene = write_scene(store, request.components.components, make)

    def _apply_scene(self, request: Any, response: Any) -> None:
        with self._host.replies.error_code():
            self._host.connections.read_joints()
            try:
                self._host.scenes.apply_planning_scene(request.scene)
            except RobokinError as error:
                raise RobokinError(f"{error} The scene stays as it was.") from None
            response.success = True

    def _clear_octomap(self, *_: Any) -> None:
        with self._host.replies.error_code():
            self._host.scenes.clear_octomap()

    def _set_planner_params(self, request: Any, response: Any) -> Any:
        if keys := ", ".join(request.params.keys):
            self._node.get_logger().warning(f"set_planner_params has no effect here: {keys}.")
        return response


def _list_planners(_: Any, response: Any) -> Any:
    fields = {"name": "robokin_ros", "pipeline_id": "robokin_ros", "planner_ids": list(PLANNERS)}
    response.planner_interfaces = [make("PlannerInterfaceDescription", **fields)]
    return response
