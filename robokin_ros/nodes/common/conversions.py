"""Conversions between ROS messages and arrays, and the QoS that each kind of topic needs."""

from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.numerics.rotations import quaternions_of

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Best effort also matches reliable publishers. The queue is deep enough for several of them.
MEASUREMENTS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
# Holds all that arrives at 2 kHz between two polls at 20 Hz.
POLLED_MEASUREMENTS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
# Neither queued nor sent again, so that an old command is never acted on.
NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# ROS's default keeps ten, and drops the oldest call without an answer.
SERVICE_CALLS = QoSProfile(depth=1000)
_GOALS = ("", "pose", "position", "axis")


def goal_named(number: int) -> str:
    """The IK goal for a request's GOAL constant. It is empty for the default."""
    if number >= len(_GOALS):
        raise RobokinError(f"There is no goal {number}. Use 1 (pose), 2 (position) or 3 (axis).")
    return _GOALS[number]


def write_pose(matrix: Array, position: Any, quaternion: Any) -> None:
    """Fill a point or vector and a quaternion from a (4, 4) pose."""
    position.x, position.y, position.z = matrix[:3, 3].tolist()
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = quaternions_of(matrix).tolist()


def write_twist(values: Array, twist: Any) -> None:
    """Fill a geometry_msgs/Twist from (6,) values in the order of `read_twist`."""
    linear, angular = twist.linear, twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = values.tolist()
