"""What rviz_node keeps and publishes for one tip: its target and its trail."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.nodes.common.conversions import NEWEST_ONLY, write_pose
from robokin_ros.nodes.rviz.draggable_target import DraggableTarget
from robokin_ros.servo.sources.twist import TwistCommand
from robokin_ros.support.conversions import read_twist


class TipView:
    """`prefix` is the tip's part of each topic. `dragged` gets this view, a pose and its frame."""

    def __init__(
        self,
        node: Node,
        prefix: str,
        dragged: Callable[["TipView", Array, str], None],
        menu: Mapping[str, Callable[[], None]],
    ) -> None:
        self.prefix, servo = prefix, f"servo_node/{prefix}"
        self._trail_out = node.create_publisher(Path, f"~/{prefix}trail", 5)
        self.targets_out = node.create_publisher(PoseStamped, f"{servo}pose_target_cmds", 1)
        self.draggable = DraggableTarget(node, prefix, partial(dragged, self), menu)
        self.twist = TwistCommand([0.0] * 6), -math.inf  # and when it was received
        node.create_subscription(Twist, f"{servo}cmd_vel", self._on_twist, NEWEST_ONLY)
        node.create_subscription(
            TwistStamped, f"{servo}delta_twist_cmds", self._on_stamped, NEWEST_ONLY
        )
        self.reset()

    def reset(self) -> None:
        self._trail: deque[tuple[float, Any]] = deque()
        self.target: Array | None = None  # until it is dragged, it is attached to the tool
        self.follow_until = -math.inf

    def extend_trail(self, tool: Array, frame: str, now: float, duration: float) -> None:
        point, trail = stamped(tool, frame), self._trail
        if not trail or point.pose.position != trail[-1][1].pose.position:
            trail.append((now, point))
        while len(trail) > 1 and now - trail[0][0] > duration:
            trail.popleft()
        if self._trail_out.get_subscription_count():
            self._trail_out.publish(Path(header=point.header, poses=[p for _, p in trail]))

    def _on_stamped(self, message: Any) -> None:
        self._on_twist(message.twist, message.header.frame_id)

    def _on_twist(self, message: Any, frame: str = "") -> None:
        self.twist = TwistCommand(read_twist(message), frame), time.monotonic()


def stamped(pose: Array, frame: str) -> Any:
    message = PoseStamped()
    message.header.frame_id = frame
    write_pose(pose, message.pose.position, message.pose.orientation)
    return message
