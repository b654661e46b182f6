"""move_group's compute_ik and compute_fk. Each always replies."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped

from robokin_ros.moveit.error_codes import ErrorCode
from robokin_ros.moveit.kinematics import compute_fk, compute_ik
from robokin_ros.moveit.robot_state import model_frame
from robokin_ros.nodes.common.conversions import write_pose
from robokin_ros.nodes.common.node_settings import IkSettings
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.moveit.fallback_services import FallbackServices
from robokin_ros.nodes.moveit.replies import Replies, has_moveit_msgs
from robokin_ros.nodes.scene.monitor import SceneMonitor
from robokin_ros.state.tracked_arm import Arm


def offer_ik_services(
    node: RobotNode[IkSettings], arm: Callable[[], Arm], scenes: SceneMonitor | None
) -> None:
    """Offer them if moveit_msgs is installed. `arm` returns the up-to-date arm, or raises."""
    if has_moveit_msgs(node, "compute_ik and compute_fk are"):
        from moveit_msgs.srv import GetPositionFK, GetPositionIK

        # A request may ask for a collision check even without the parameter avoid_collisions.
        callbacks = _Callbacks(node, arm, scenes or SceneMonitor(node))
        services = {
            "compute_ik": (GetPositionIK, callbacks.on_ik),
            "compute_fk": (GetPositionFK, callbacks.on_fk),
        }
        FallbackServices(node, services)


class _Callbacks:
    def __init__(
        self, node: RobotNode[IkSettings], arm: Callable[[], Arm], scenes: SceneMonitor
    ) -> None:
        self._node, self._arm, self._scenes = node, arm, scenes
        self._replies = Replies(node, quiet=ErrorCode.NO_IK_SOLUTION)

    def on_ik(self, request: Any, response: Any) -> Any:
        with self._replies.error_code(response.error_code):
            arm, state = self._arm(), response.solution.joint_state
            groups, settings = self._replies.groups_of(arm), self._node.settings
            joints = compute_ik(groups, request.ik_request, settings, self._scenes.complete)
            state.header.frame_id = model_frame(arm)
            state.name, state.position = list(joints), list(joints.values())
        return response

    def on_fk(self, request: Any, response: Any) -> Any:
        with self._replies.error_code(response.error_code):
            arm, now = self._arm(), self._node.get_clock().now().to_msg()
            for link, matrix in compute_fk(arm, request):
                pose = PoseStamped()
                pose.header.frame_id = request.header.frame_id or model_frame(arm)
                pose.header.stamp = now
                write_pose(matrix, pose.pose.position, pose.pose.orientation)
                response.fk_link_names.append(link)
                response.pose_stamped.append(pose)
        return response
