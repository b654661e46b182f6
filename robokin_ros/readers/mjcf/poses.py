"""The position and the orientation of an MJCF element."""

import math

import numpy as np

from robokin_ros import transforms
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.readers.mjcf.document import ORIENTATIONS, Document, Node

_ZEROS = (0.0,) * 6
_TINY = 1e-9


def pose_of(node: Node, document: Document) -> Array:
    """The element's pose (4, 4) in its parent."""
    if ends := segment_of(node):
        start, end = ends
        pose = _minimal_rotation_to(direction(node, "fromto", start - end))
        pose[:3, 3] = (start + end) / 2
        return pose
    pose = _orientation(node, document)
    pose[:3, 3] = node.numbers("pos", _ZEROS[:3])
    return pose


def segment_of(node: Node) -> tuple[Array, Array] | None:
    """The two points (3,) of a geom or a site that has the attribute fromto."""
    if node.tag not in ("geom", "site") or not node.text("fromto"):
        return None
    ends = np.array(node.numbers("fromto", _ZEROS))
    return ends[:3], ends[3:]


def quaternion_pose(node: Node, key: str) -> Array:
    """The rotation (4, 4) of an attribute that is written w, x, y, z."""
    wxyz = direction(node, key, np.array(node.numbers(key, (1.0, 0.0, 0.0, 0.0))))
    return transforms.from_quaternion(np.roll(wxyz, -1))


def direction(node: Node, key: str, vector: Array) -> Array:
    """The unit vector. `key` is the attribute that it came from."""
    if (length := math.hypot(*vector)) <= _TINY:
        raise node.error(f"has a {key} that gives no direction. Correct it.")
    return vector / length


def _orientation(node: Node, document: Document) -> Array:
    key = next((key for key in ORIENTATIONS[1:] if node.text(key)), "quat")
    if key == "quat":
        return quaternion_pose(node, key)
    values = np.array(node.numbers(key, _ZEROS[: {"axisangle": 4, "xyaxes": 6}.get(key, 3)]))
    if key == "axisangle":
        axis = direction(node, key, values[:3])
        return transforms.from_axis_angle(axis, values[3] * document.angle_unit)
    if key == "zaxis":
        return _minimal_rotation_to(direction(node, key, values))
    pose = np.eye(4)
    if key == "xyaxes":  # Gram-Schmidt
        x = direction(node, key, values[:3])
        y = direction(node, key, values[3:] - (values[3:] @ x) * x)
        pose[:3, :3] = np.column_stack([x, y, np.cross(x, y)])
        return pose
    for letter, angle in zip(document.euler_sequence, values * document.angle_unit, strict=True):
        step = transforms.from_axis_angle(np.eye(3)["xyz".index(letter.lower())], angle)
        pose = pose @ step if letter.islower() else step @ pose  # a capital is a fixed axis
    return pose


def _minimal_rotation_to(z: Array) -> Array:
    """The smallest rotation (4, 4) that takes the z axis to a unit vector."""
    sine = math.hypot(z[0], z[1])
    axis = [-z[1] / sine, z[0] / sine, 0] if sine > 1e-10 else [1, 0, 0]
    return transforms.from_axis_angle(axis, math.atan2(sine, z[2]))
