"""Read the standard ROS messages that both MoveIt's messages and the nodes' own contain."""

from typing import Any

from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.support.conversions import read_transform

# Each point of a mesh in a message is a Python object. Unpacking more would stall the process.
MAX_MESSAGE_TRIANGLES = 20_000


def read_pose(pose: Any, with_orientation: bool = True) -> Array:
    """Convert a geometry_msgs/Pose to a (4, 4) matrix. The quaternion is normalised."""
    return read_transform(pose.position, pose.orientation if with_orientation else None)


def nanoseconds(stamp: Any) -> int:
    """Convert a Time or Duration message to nanoseconds."""
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)
