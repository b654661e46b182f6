"""Services that are offered only while no other node offers them."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node, NodeNameNonExistentError

from robokin_ros.nodes.common import timing
from robokin_ros.nodes.scene.move_group import count_own_move_groups

_PERIOD = 0.5  # s
_CONFIRMED = 1.0  # s for which a move_group must seem foreign, since DDS finds things one by one
_STARTING = 30.0  # s for which a new node may still add services


class FallbackServices:
    """`services` gives each name's type and callback.

    Two servers of one name would both reply. So these services start only after DDS has had time
    to discover another server. If one appears, they are removed until the node restarts: clients
    rely on that server's scene, which this node does not have. `on_change` is called with True
    before they start, and with False after they have been removed.
    """

    def __init__(
        self,
        node: Node,
        services: Mapping[str, tuple[Any, Callable[..., Any]]],
        on_change: Callable[[bool], None] = lambda _: None,
    ) -> None:
        self._node, self._services, self._on_change = node, services, on_change
        self._foreign_since = math.inf
        self._names = {node.resolve_service_name(name) for name in services}
        self._offered: list[Any] = []
        self._first_seen: dict[tuple[str, str], float] = {}
        self._due = time.monotonic() + timing.DISCOVERY_TIME
        self._timer = node.create_timer(
            _PERIOD, self._check_graph, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def _check_graph(self) -> None:
        node, names = self._node, ", ".join(self._services)
        if other := self._other_server():
            self._timer.cancel()
            for service in self._offered:
                node.destroy_service(service)
            if self._offered:
                self._on_change(False)
            node.get_logger().warning(f"Leaving {names} to {other}, until this node is restarted.")
        elif not self._offered and self._due <= time.monotonic() < self._foreign_since:
            self._on_change(True)
            self._offered = [
                node.create_service(kind, name, callback, callback_group=ReentrantCallbackGroup())
                for name, (kind, callback) in self._services.items()
            ]
            node.get_logger().info(f"Answering {names}.")

    def _other_server(self) -> str:
        node, now, here = self._node, time.monotonic(), self._node.get_namespace()
        nodes = node.get_node_names_and_namespaces()
        # move_group is known by its name, since it is slow to start its services.
        is_foreign = nodes.count(("move_group", here)) > count_own_move_groups(node)
        self._foreign_since = min(self._foreign_since, now) if is_foreign else math.inf
        if now >= self._foreign_since + _CONFIRMED:
            return f"{here.rstrip('/')}/move_group"
        # A node with our own name is an earlier run, which DDS remembers for a while after a kill.
        others = set(nodes) - {(node.get_name(), here)}
        self._first_seen = {other: self._first_seen.get(other, now) for other in others}
        for (name, namespace), since in self._first_seen.items():
            if now < since + _STARTING and self._serves(name, namespace):  # that search is slow
                return f"{namespace.rstrip('/')}/{name}"
        return ""

    def _serves(self, name: str, namespace: str) -> bool:
        with suppress(NodeNameNonExistentError, RuntimeError):  # it has just ended
            offered = self._node.get_service_names_and_types_by_node(name, namespace)
            return any(service in self._names for service, _ in offered)
        return False
