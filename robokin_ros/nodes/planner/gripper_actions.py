"""The clients of the grippers' actions, whose types are found in the ROS graph."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from rclpy.action import ActionClient
from rclpy.node import Node

from robokin_ros.moveit.error_codes import ErrorCode, RefusalError
from robokin_ros.nodes.common.trajectories import write_trajectory
from robokin_ros.planning.controller_points import points_of
from robokin_ros.planning.trajectory import Trajectory

_KINDS = ("GripperCommand", "ParallelGripperCommand", "FollowJointTrajectory")
_SUCCEEDED = 4  # action_msgs/GoalStatus


class GripperActions:
    def __init__(self, node: Node, actions: Iterable[str]) -> None:
        self._node, self._actions = node, set(actions)
        self._clients: dict[str, tuple[Any, Any]] = {}  # with their types

    def connect(self) -> None:
        """Call this regularly, so that a client has found its server before it is needed."""
        node = self._node
        for action in self._actions - self._clients.keys():
            topic = node.resolve_topic_name(f"{action}/_action/feedback")
            types = {one.topic_type for one in node.get_publishers_info_by_topic(topic)}
            for name in (k for k in _KINDS if f"control_msgs/action/{k}_FeedbackMessage" in types):
                with suppress(ImportError, AttributeError):
                    from control_msgs import action as kinds

                    kind = getattr(kinds, name)
                    self._clients[action] = ActionClient(node, kind, action), kind

    def send(self, action: str, trajectory: Trajectory, max_effort: float) -> "SentGoal":
        """A gripper's own controller gets only the last position."""
        client, kind = self._clients.get(action, (None, None))
        if not (client and client.server_is_ready()):
            raise RefusalError(
                ErrorCode.CONTROL_FAILED,
                f"Nothing offers the action {action}. Start the gripper's controller, check "
                "gripper_actions, and check that control_msgs is installed.",
            )
        goal, names = kind.Goal(), trajectory.joint_names
        end = trajectory.sample(trajectory.duration)[0].tolist()
        if kind.__name__ == "FollowJointTrajectory":
            write_trajectory(names, points_of(trajectory.polynomial), goal.trajectory)
        elif len(names) > 1:
            message = f"{action} takes one position. Give it one joint in gripper_actions."
            raise RefusalError(ErrorCode.CONTROL_FAILED, message)
        elif kind.__name__ == "GripperCommand":
            goal.command.position, goal.command.max_effort = end[0], float(max_effort)
        else:
            goal.command.name, goal.command.position = names, end
            goal.command.effort = [float(max_effort)] if max_effort else []
        return SentGoal(action, client.send_goal_async(goal))


class SentGoal:
    """A GripperGoal. `answer` is the future of its handle."""

    def __init__(self, action: str, answer: Any) -> None:
        self._action, self._is_canceled = action, False
        self._handle: Any = None
        self.has_succeeded, self.failure = False, ""
        answer.add_done_callback(self._on_answer)

    def cancel(self) -> None:
        self._is_canceled = True
        if self._handle:
            self._handle.cancel_goal_async()

    def _on_answer(self, answer: Any) -> None:
        if not (handle := answer.result()).accepted:
            self.failure = f"{self._action} has rejected the goal. Check that it is active."
            return
        self._handle = handle
        handle.get_result_async().add_done_callback(self._on_result)
        if self._is_canceled:
            self.cancel()

    def _on_result(self, answer: Any) -> None:
        reply, self._handle = answer.result(), None
        self.has_succeeded = reply.status == _SUCCEEDED
        if getattr(reply.result, "stalled", False) and not self.has_succeeded:
            self.failure = f"{self._action} has stalled. To grasp, set its allow_stalling."
        elif not self.has_succeeded:
            self.failure = f"{self._action} has ended the goal early. See its log."
