"""One 6-DOF interactive marker, served over RViz's protocol.

The interactive_markers package is not among the ROS wheels, and one marker needs little of it.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Quaternion
from rclpy.duration import Duration
from rclpy.node import Node
from visualization_msgs.msg import (
    InteractiveMarker,
    InteractiveMarkerControl,
    InteractiveMarkerFeedback,
    InteractiveMarkerPose,
    InteractiveMarkerUpdate,
    Marker,
)
from visualization_msgs.srv import GetInteractiveMarkers

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.nodes.common.conversions import read_pose, write_pose
from robokin_ros.nodes.rviz.markers import Colour, marker

_NAME = "target"
_UNMOVED = 1e-5  # m or rad; RViz keeps a pose in single precision
_REMEMBERED = 20  # poses
_Control = InteractiveMarkerControl


class DraggableTarget:
    """Calls `dragged(pose, frame)` when a user moves it."""

    def __init__(self, node: Node, dragged: Callable[[Array, str], None]) -> None:
        self._node, self._dragged = node, dragged
        self._marker: Any = None
        self._look: tuple[str, float, Colour] | None = None
        self._pose = self._pressed = np.eye(4)
        # RViz may be some updates behind, while the target rides on the tool.
        self._unmoved: deque[Array] = deque(maxlen=_REMEMBERED)
        self._sequence = 0
        self._updates = node.create_publisher(InteractiveMarkerUpdate, f"~/{_NAME}/update", 100)
        node.create_subscription(
            InteractiveMarkerFeedback, f"~/{_NAME}/feedback", self._on_feedback, 100
        )
        node.create_service(
            GetInteractiveMarkers, f"~/{_NAME}/get_interactive_markers", self._on_get
        )

    def show(self, pose: Array, frame: str, size: float, colour: Colour) -> None:
        """Sends only what changed. The stamp stays zero, which locks the marker to its frame."""
        same_look = (frame, size, colour) == self._look
        if same_look and np.array_equal(pose, self._pose):
            return
        if not same_look:
            self._marker = _interactive_marker(frame, size, colour)
        self._look, self._pose = (frame, size, colour), pose
        self._unmoved.append(pose)
        shown = self._marker
        write_pose(pose, shown.pose.position, shown.pose.orientation)
        self._sequence += 1  # RViz starts over unless each is exactly one more than the last
        update = InteractiveMarkerUpdate(
            server_id=self._node.get_fully_qualified_name(),
            seq_num=self._sequence,
            type=InteractiveMarkerUpdate.UPDATE,
        )
        if same_look:
            update.poses = [InteractiveMarkerPose(header=shown.header, pose=shown.pose, name=_NAME)]
        else:
            update.markers = [shown]
        self._updates.publish(update)

    def _on_get(self, _: Any, response: Any) -> Any:
        response.sequence_number = self._sequence
        response.markers = [self._marker] if self._marker else []
        return response

    def _on_feedback(self, feedback: Any) -> None:
        """RViz sends the unchanged pose before a press and before a release: that is no drag."""
        if feedback.marker_name != _NAME:
            return
        try:
            pose = read_pose(feedback.pose)
            distances = [np.abs(pose - known).max() for known in (*self._unmoved, self._pressed)]
            if min(distances) < _UNMOVED:
                self._pressed = pose  # it stays while the button is held
            elif feedback.event_type == feedback.POSE_UPDATE:
                self._dragged(pose, feedback.header.frame_id)
                self._unmoved.clear()
                self._pressed = pose
        except RobokinError as error:
            self._node.get_logger().warning(f"Ignored a drag. {error}", throttle_duration_sec=5)


def _interactive_marker(frame: str, size: float, colour: Colour) -> Any:
    whole = InteractiveMarker(name=_NAME, scale=0.2 * size)
    whole.header.frame_id = frame
    ball = marker(_NAME, Marker.SPHERE, [0.09 * size] * 3, colour, 0.9)
    ball.lifetime = Duration().to_msg()
    whole.controls = [
        _Control(
            name="ball", interaction_mode=_Control.MOVE_3D, always_visible=True, markers=[ball]
        )
    ]
    # A control acts along its own x. RViz adds the arrows and the rings.
    half = math.sqrt(0.5)
    along = {"x": Quaternion(), "y": Quaternion(z=half, w=half), "z": Quaternion(y=-half, w=half)}
    for axis, orientation in along.items():
        for verb, mode in (("move", _Control.MOVE_AXIS), ("rotate", _Control.ROTATE_AXIS)):
            whole.controls.append(
                _Control(name=f"{verb}_{axis}", interaction_mode=mode, orientation=orientation)
            )
    return whole
