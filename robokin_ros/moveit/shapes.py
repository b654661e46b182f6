"""The shapes of a moveit_msgs/CollisionObject."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.kinematic_model import frame_along
from robokin_ros.model.shapes import Shape
from robokin_ros.moveit.message_fields import MAX_MESSAGE_TRIANGLES
from robokin_ros.support.conversions import read_transform

_BOX, _SPHERE, _CYLINDER, _CONE = 1, 2, 3, 4
_DIMENSIONS = {_BOX: 3, _SPHERE: 1, _CYLINDER: 2, _CONE: 2}
_CONE_SIDES = 64
_PLANE_WIDTH = 100.0  # in arm lengths
_THINNEST = 1e-4  # m, in place of zero
_UNSCALED = (1.0, 1.0, 1.0)


def read_moveit_pose(pose: Any) -> Array:
    """Convert a Pose to (4, 4). As in MoveIt, a quaternion of zeros means no rotation."""
    q = pose.orientation
    return read_transform(pose.position, q if any((q.x, q.y, q.z, q.w)) else None)


def shape_poses(message: Any) -> list[Array]:
    """Return the (4, 4) poses of the primitives, meshes and planes in the object's frame.

    A shape without a pose gets the identity.
    """
    poses = []
    for what, shapes, given in (
        ("primitives", message.primitives, message.primitive_poses),
        ("meshes", message.meshes, message.mesh_poses),
        ("planes", message.planes, message.plane_poses),
    ):
        if len(given) > len(shapes):
            raise RobokinError(f"It has {len(shapes)} {what} and {len(given)} poses for them.")
        poses += [*map(read_moveit_pose, given), *[np.eye(4)] * (len(shapes) - len(given))]
    return poses


def read_shapes(message: Any, reach: float) -> list[Shape]:
    """Return the shapes in the order of `shape_poses`. `reach` is the arm's, in m."""
    return [
        *map(read_primitive, message.primitives),
        *map(_mesh, message.meshes),
        *(_plane(plane, reach) for plane in message.planes),
    ]


def read_primitive(primitive: Any) -> Shape:
    if primitive.type not in _DIMENSIONS:
        raise RobokinError(
            f"It has a primitive of type {primitive.type}. Use BOX (1), SPHERE (2), CYLINDER (3), "
            "CONE (4) or a mesh."
        )
    count = _DIMENSIONS[primitive.type]
    size = tuple(primitive.dimensions[:count])
    if len(size) < count or not all(0 <= value < math.inf for value in size):
        raise RobokinError(
            f"A primitive has the dimensions {list(primitive.dimensions)}. "
            f"Give {count} that are not negative, in metres."
        )
    size = tuple(value or _THINNEST for value in size)
    if primitive.type == _CONE:
        return Shape("mesh", _UNSCALED, np.eye(4), corners=_cone(*size))
    if primitive.type == _CYLINDER:
        return Shape("cylinder", size[::-1], np.eye(4))  # the message has the height first
    return Shape("box" if primitive.type == _BOX else "sphere", size, np.eye(4))


def _cone(height: float, radius: float) -> Array:
    """Return the triangles (T, 3, 3) of a pyramid around the cone: centred, with its apex up."""
    angles = np.arange(_CONE_SIDES) * math.tau / _CONE_SIDES
    outer = radius / math.cos(math.pi / _CONE_SIDES)
    rim = np.column_stack([outer * np.cos(angles), outer * np.sin(angles), 0 * angles - height / 2])
    top, onward = np.broadcast_to([0, 0, height / 2], rim.shape), np.roll(rim, -1, axis=0)
    return np.concatenate([np.stack([rim, onward, top], 1), np.stack([onward, rim, -top], 1)])


def _mesh(mesh: Any) -> Shape:
    if not 0 < len(mesh.triangles) <= MAX_MESSAGE_TRIANGLES:
        raise RobokinError(
            f"A mesh has {len(mesh.triangles):,} triangles. Give 1 to {MAX_MESSAGE_TRIANGLES:,}, "
            "or send its file as a marker."
        )
    vertices = np.array([(point.x, point.y, point.z) for point in mesh.vertices])
    indices = np.array([triangle.vertex_indices for triangle in mesh.triangles])
    if indices.max() >= len(vertices) or not np.isfinite(vertices).all():
        raise RobokinError("A mesh needs a finite vertex for each index of its triangles.")
    return Shape("mesh", _UNSCALED, np.eye(4), corners=vertices[indices])


def _plane(plane: Any, reach: float) -> Shape:
    """Return a thin box where ax + by + cz + d = 0. As in MoveIt, neither side of it is solid."""
    *normal, offset = map(float, plane.coef)
    length = math.hypot(*normal)
    if not (0 < length < math.inf and math.isfinite(offset)):
        raise RobokinError("A plane needs finite coefficients, of which the first three are not 0.")
    pose = frame_along(np.array(normal) / length) @ transforms.translation([0, 0, -offset / length])
    width = _PLANE_WIDTH * min(max(reach, 1.0), 10.0)
    return Shape("box", (width, width, _THINNEST), pose)


def write_shape(shape: Shape, make: Callable[..., Any]) -> Any:
    """Return a SolidPrimitive or a Mesh. `make(kind, **fields)` makes a message."""
    if shape.corners is None:
        kind = {"box": _BOX, "sphere": _SPHERE, "cylinder": _CYLINDER}[shape.kind]
        size = shape.size[::-1] if kind == _CYLINDER else shape.size
        return make("SolidPrimitive", type=kind, dimensions=list(map(float, size)))
    points, indices = np.unique(shape.corners.reshape(-1, 3), axis=0, return_inverse=True)
    vertices = [make("Point", x=x, y=y, z=z) for x, y, z in points.tolist()]
    faces = [make("MeshTriangle", vertex_indices=one) for one in indices.reshape(-1, 3).tolist()]
    return make("Mesh", vertices=vertices, triangles=faces)
