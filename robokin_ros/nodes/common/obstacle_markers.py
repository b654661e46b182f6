"""Read visualization_msgs/Markers as changes to the obstacles."""

import math
import time
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from robokin_ros.collision.entries import AS_FILED, write_entry
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.nodes.common.conversions import read_pose
from robokin_ros.state.tracked_arm import Arm

MOST_LISTED_TRIANGLES = 20_000  # each point is an object, and so many hold up the whole process
_TYPES = "CUBE (1), SPHERE (2), CYLINDER (3), MESH_RESOURCE (10) or TRIANGLE_LIST (11)"


def read_markers(
    markers: Iterable[Any], arm: Arm, present: Collection[str], filed: Collection[str]
) -> dict[str, str]:
    """Entries by name, empty for a removal.

    `present` are the names that earlier markers have added, and `filed` those of the scene's file.
    """
    entries: dict[str, str] = {}
    for marker in markers:
        name = f"{marker.ns}/{marker.id}" if marker.id or not marker.ns else marker.ns
        if marker.action == Marker.DELETEALL:
            added = [*present, *(name for name, entry in entries.items() if entry)]
            entries |= {
                name: AS_FILED * (name in filed) for name in added if _is_in(name, marker.ns)
            }
        elif marker.action == Marker.DELETE:
            entries[name] = ""
        else:
            try:
                entries[name] = _entry(marker, arm)
            except RobokinError as error:
                raise RobokinError(f"The obstacle '{name}' cannot be added. {error}") from None
    return entries


def _is_in(name: str, namespace: str) -> bool:
    start, _, number = name.rpartition("/")
    return namespace in ("", name) or (namespace == start and number.lstrip("-").isdigit())


def _entry(marker: Any, arm: Arm) -> str:
    if marker.action != Marker.ADD:
        raise RobokinError(
            f"There is no action {marker.action}. Use ADD (0), DELETE (2) or DELETEALL (3)."
        )
    link, origin = _anchor(marker, arm)
    shape = _shape(marker, origin @ read_pose(marker.pose))
    is_file = marker.type == Marker.MESH_RESOURCE
    if is_file and not marker.mesh_resource:
        raise RobokinError("Its mesh_resource is empty. Give package://NAME/PATH or file:///PATH.")
    return write_entry(shape, link, marker.mesh_resource if is_file else "")


def _anchor(marker: Any, arm: Arm) -> tuple[str, Array]:
    """The link that it stays with, and its frame's pose (4, 4) in that."""
    frame = marker.header.frame_id
    if arm.frames.is_base(frame):
        return arm.chain.base, np.eye(4)
    if marker.frame_locked and (found := arm.frames.link_of(frame)):
        return found
    pose = arm.frames.pose(frame, lambda names: arm.joints.positions(names, time.monotonic()))
    if marker.frame_locked:
        raise RobokinError(
            f"Only the robot's links can carry it, and '{frame}' is none. Clear frame_locked, "
            "and send it again whenever it has moved."
        )
    return arm.chain.base, pose


def _shape(marker: Any, pose: Array) -> Shape:
    x, y, z = scale = marker.scale.x, marker.scale.y, marker.scale.z
    is_mesh = marker.type in (Marker.MESH_RESOURCE, Marker.TRIANGLE_LIST)
    if not is_mesh and marker.type not in (Marker.CUBE, Marker.SPHERE, Marker.CYLINDER):
        raise RobokinError(f"Its type is {marker.type}. Use {_TYPES}.")
    if not all(0 < (abs(value) if is_mesh else value) < math.inf for value in scale):
        meaning = "factors, such as 1" if is_mesh else "full sizes in metres"
        raise RobokinError(f"Its scale is ({x:g}, {y:g}, {z:g}). Give three {meaning}.")
    if marker.type == Marker.CUBE:
        return Shape("box", scale, pose)
    if is_mesh:
        corners = _corners(marker.points) if marker.type == Marker.TRIANGLE_LIST else None
        return Shape("mesh", scale, pose, corners=corners)
    diameters = scale if marker.type == Marker.SPHERE else (x, y)
    if not math.isclose(min(diameters), max(diameters), rel_tol=1e-6):
        raise RobokinError(
            f"Its scale ({x:g}, {y:g}, {z:g}) makes it oval. Give equal diameters, or a mesh."
        )
    if marker.type == Marker.SPHERE:
        return Shape("sphere", (x / 2,), pose)
    return Shape("cylinder", (x / 2, z), pose)


def _corners(points: Any) -> Array:
    if not points or len(points) % 3 or len(points) > 3 * MOST_LISTED_TRIANGLES:
        raise RobokinError(
            f"It has {len(points):,} points. Give three for each of 1 to "
            f"{MOST_LISTED_TRIANGLES:,} triangles, or a file as a MESH_RESOURCE."
        )
    corners: Array = np.array([(point.x, point.y, point.z) for point in points])
    if not np.isfinite(corners).all():
        raise RobokinError("Its points must be finite numbers.")
    return corners.reshape(-1, 3, 3)
