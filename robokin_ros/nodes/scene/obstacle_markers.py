"""Read visualization_msgs/Markers as changes to the obstacles."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from robokin_ros.collision.entries import HIDDEN, Changes, Entry, entry_of
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.moveit.message_fields import MAX_MESSAGE_TRIANGLES, read_pose
from robokin_ros.state.anchors import Anchor, Anchors

_TYPES = (
    "CUBE (1), SPHERE (2), CYLINDER (3), CUBE_LIST (6), SPHERE_LIST (7), POINTS (8), "
    "MESH_RESOURCE (10) or TRIANGLE_LIST (11)"
)
_MAX_LIST_POINTS = 100_000
_LISTS = _CUBES, _SPHERES, _POINTS = Marker.CUBE_LIST, Marker.SPHERE_LIST, Marker.POINTS
_ADD, _DELETE, _DELETEALL = Marker.ADD, Marker.DELETE, Marker.DELETEALL  # slow to look up
_CUBE, _SPHERE, _CYLINDER = Marker.CUBE, Marker.SPHERE, Marker.CYLINDER
_FILE, _TRIANGLES = Marker.MESH_RESOURCE, Marker.TRIANGLE_LIST
# An anchor, and a frame's pose (4, 4) in it. None for the identity.
_Place = tuple[Anchor, Array | None]


def read_markers(markers: Iterable[Any], store: SceneStore) -> Changes:
    """Return the changes that the markers make to the store. Each frame is looked up once."""
    live, changes, places = store.require_live(), Changes(), dict[tuple[str, bool], _Place]()
    for marker in markers:
        space, number, action = marker.ns, marker.id, marker.action
        name = f"{space}/{number}" if number or not space else space
        if action == _DELETEALL:
            changes |= {
                key: None
                for key, value in (store.values | changes).items()
                if isinstance(value, Entry) and value.is_marker and _is_in(str(key), space)
            }
        elif action == _DELETE or (action == _ADD and marker.type in _LISTS and not marker.points):
            changes[name] = HIDDEN if name in live.initial_names else None
        else:
            try:
                if action != _ADD:
                    raise RobokinError(
                        f"There is no action {action}. Use ADD (0), DELETE (2) or DELETEALL (3)."
                    )
                if (frame := (marker.header.frame_id, marker.frame_locked)) not in places:
                    anchor, origin = _anchor(*frame, live.anchors)
                    places[frame] = anchor, None if np.array_equal(origin, np.eye(4)) else origin
                changes[name] = _entry(marker, *places[frame])
            except RobokinError as error:
                raise RobokinError(f"The obstacle '{name}' cannot be added. {error}") from None
    return changes


def _is_in(name: str, namespace: str) -> bool:
    start, _, number = name.rpartition("/")
    return namespace in ("", name) or (namespace == start and number.lstrip("-").isdigit())


def _entry(marker: Any, anchor: Anchor, origin: Array | None) -> Entry:
    pose = read_pose(marker.pose)
    shape = _shape(marker, pose if origin is None else origin @ pose)
    is_file = marker.type == _FILE
    if is_file and not marker.mesh_resource:
        raise RobokinError("Its mesh_resource is empty. Give package://NAME/PATH or file:///PATH.")
    return entry_of(shape, anchor, marker.mesh_resource if is_file else "", is_marker=True)


def _anchor(frame: str, is_locked: bool, anchors: Anchors) -> tuple[Anchor, Array]:
    """Return the frame that the obstacle is fixed to, and the pose (4, 4) of `frame` in it."""
    if is_locked and (found := anchors.frames.link_of(frame or anchors.frames.base)):
        return Anchor(found[0]), found[1]
    place = anchors.static(frame)
    if is_locked:
        raise RobokinError(
            f"It can be attached only to the robot's links, and '{frame}' is not one. Clear "
            "frame_locked, and send it again whenever it has moved."
        )
    return place


def _shape(marker: Any, pose: Array) -> Shape:
    given, kind = marker.scale, marker.type
    x, y, z = scale = given.x, given.y, given.z
    is_mesh = kind in (_FILE, _TRIANGLES)
    if kind == _POINTS:  # it has a width and a height
        x, y, z = scale = (max(x, y),) * 3
    if not is_mesh and kind not in (_CUBE, _SPHERE, _CYLINDER, *_LISTS):
        raise RobokinError(f"Its type is {kind}. Use {_TYPES}.")
    if not (math.isfinite(x + y + z) and (all(scale) if is_mesh else min(scale) > 0)):
        meaning = "factors, such as 1" if is_mesh else "full sizes in metres"
        raise RobokinError(f"Its scale is ({x:g}, {y:g}, {z:g}). Give three {meaning}.")
    if kind == _CUBE:
        return Shape("box", scale, pose)
    if is_mesh:
        corners = _corners(marker.points) if kind == _TRIANGLES else None
        return Shape("mesh", scale, pose, corners=corners)
    if kind == _CUBES:
        return _cloud(marker.points, np.divide(scale, 2), 0.0, pose)
    diameters = (x, y) if kind == _CYLINDER else scale
    if not math.isclose(min(diameters), max(diameters), rel_tol=1e-6):
        raise RobokinError(
            f"Its scale ({x:g}, {y:g}, {z:g}) makes it oval. Give equal diameters, or a mesh."
        )
    if kind in _LISTS:
        return _cloud(marker.points, np.zeros(3), x / 2, pose)
    if kind == _SPHERE:
        return Shape("sphere", (x / 2,), pose)
    return Shape("cylinder", (x / 2, z), pose)


def _cloud(points: Any, half: Array, radius: float, pose: Array) -> Shape:
    if len(points) > _MAX_LIST_POINTS:
        raise RobokinError(
            f"It has {len(points):,} points. Give {_MAX_LIST_POINTS:,} at most, or a PointCloud2."
        )
    return Shape("cloud", (radius,), pose, corners=_array(points)[:, None] + [-half, half])


def _corners(points: Any) -> Array:
    if not points or len(points) % 3 or len(points) > 3 * MAX_MESSAGE_TRIANGLES:
        raise RobokinError(
            f"It has {len(points):,} points. Give three for each of 1 to "
            f"{MAX_MESSAGE_TRIANGLES:,} triangles, or a file as a MESH_RESOURCE."
        )
    return _array(points).reshape(-1, 3, 3)


def _array(points: Any) -> Array:
    values: Array = np.array([(point.x, point.y, point.z) for point in points])
    if not np.isfinite(values).all():
        raise RobokinError("Its points must be finite numbers.")
    return values
