"""The URDF and the SRDF, where MoveIt's clients look for them."""

from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Empty, String

from robokin_ros.nodes.common.conversions import LATCHED
from robokin_ros.nodes.scene.move_group import OWN_MOVE_GROUP

_URDF, _SRDF = "robot_description", "robot_description_semantic"


class Descriptions:
    """pymoveit2 reads parameters of a node named move_group, and C++ clients read two topics."""

    def __init__(self, node: Node) -> None:
        self._node, self._texts = node, {_URDF: "", _SRDF: ""}
        self._sign = node.create_publisher(Empty, OWN_MOVE_GROUP, 1)
        self._srdf_out = node.create_publisher(String, _SRDF, LATCHED)
        self._urdf_out: Any = None
        self._named = Node(
            "move_group",
            namespace=node.get_namespace(),
            context=node.context,
            use_global_arguments=False,
            enable_rosout=False,
        )
        self._named.declare_parameters("", list(self._texts.items()))
        self._named.add_on_set_parameters_callback(self._on_set)
        node.executor.add_node(self._named)

    def set(self, urdf: str, srdf: str) -> None:
        self._texts = {_URDF: urdf, _SRDF: srdf}
        self._named.set_parameters([Parameter(k, value=text) for k, text in self._texts.items()])
        self._srdf_out.publish(String(data=srdf))

    def publish_missing_urdf(self) -> None:
        """Call this regularly. It publishes only while a client waits, and nothing else does.

        A controller manager must get the URDF of robot_state_publisher, and no other.
        """
        node, topic = self._node, self._node.resolve_topic_name(_URDF)
        readers = {one.node_name for one in node.get_subscriptions_info_by_topic(topic)}
        is_alone = node.count_publishers(topic) <= bool(self._urdf_out)
        if not (readers and is_alone and "controller_manager" not in readers):
            self._end_urdf()
        elif not self._urdf_out:
            self._urdf_out = node.create_publisher(String, _URDF, LATCHED)
            self._urdf_out.publish(String(data=self._texts[_URDF]))

    def destroy(self) -> None:
        if self._named.executor:
            self._named.executor.remove_node(self._named)
        self._named.destroy_node()
        self._end_urdf()
        for publisher in self._srdf_out, self._sign:
            self._node.destroy_publisher(publisher)

    def _end_urdf(self) -> None:
        if self._urdf_out:
            self._node.destroy_publisher(self._urdf_out)
            self._urdf_out = None

    def _on_set(self, parameters: list[Parameter]) -> Any:
        is_same = all(self._texts.get(one.name) == one.value for one in parameters)
        return SetParametersResult(successful=is_same, reason="Set parameters on planner_node.")
