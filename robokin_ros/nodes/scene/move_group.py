"""MoveIt's topics about the scene, and the first copy of a real move_group's scene."""

import math
from typing import Any

from rclpy.node import Node

from robokin_ros.nodes.common.polling import PolledClient

MONITORED_SCENE = "monitored_planning_scene"
# planner_node has a publisher here for as long as it has a node named move_group.
OWN_MOVE_GROUP = "_robokin_move_group"
_GRAPH_PERIOD, _RETRY_PERIOD = 0.25, 2.0  # s


def object_topics() -> dict[str, Any]:
    """The message type of each topic that clients write. Empty without moveit_msgs."""
    try:
        from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
    except ImportError:
        return {}
    return {
        "collision_object": CollisionObject,
        "attached_collision_object": AttachedCollisionObject,
        "planning_scene": PlanningScene,
    }


def count_own_move_groups(node: Node) -> int:
    return int(node.count_publishers(node.resolve_topic_name(OWN_MOVE_GROUP)))


class SceneFetcher:
    """Asks a real move_group for its whole scene whenever one appears. Needs moveit_msgs."""

    def __init__(self, node: Node) -> None:
        from moveit_msgs.srv import GetPlanningScene

        self._node, self._request = node, GetPlanningScene.Request()
        self._client = PolledClient(node, GetPlanningScene, "get_planning_scene")
        self._server: int | None = None  # its count of scene publishers, which a restart changes
        self._looked = self._asked = -math.inf
        self.is_waiting = False

    def poll(self, now: float, is_incomplete: bool) -> Any:
        """The PlanningScene if it has just arrived. While `is_incomplete`, it is asked again."""
        node, is_new = self._node, False
        if now >= self._looked + _GRAPH_PERIOD:
            self._looked, server = now, None
            if self._client.has_server and not count_own_move_groups(node):
                server = node.count_publishers(node.resolve_topic_name(MONITORED_SCENE))
            is_new, self._server = server != self._server, server
        is_due = (is_incomplete or self.is_waiting) and now >= self._asked + _RETRY_PERIOD
        if self._server is None:
            self.is_waiting = False
        elif is_new or is_due:
            self._client.send(self._request)
            self._asked, self.is_waiting = now, True
        elif self.is_waiting and (reply := self._client.take()):
            self.is_waiting = False
            return reply.scene
        return None
