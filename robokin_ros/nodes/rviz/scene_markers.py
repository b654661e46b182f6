"""A scene as markers: its obstacles, what is in contact, and the nearest points."""

import numpy as np
from rclpy.duration import Duration
from visualization_msgs.msg import Marker

from robokin_ros.collision.highlights import in_contact, pair_to_highlight
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.surfaces import boxes_of
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.nodes.common.conversions import write_pose
from robokin_ros.nodes.rviz.markers import AMBER, RED, Colour, marker, points
from robokin_ros.state.frames import Frames

_GREY, _TEAL = (0.6, 0.65, 0.7), (0.2, 0.7, 0.7)
_FOR_EVER = Duration().to_msg()
_CONTACT_SCALE = 1.02  # slightly larger, so that the red is visible over the link itself


def obstacle_markers(scene: Scene, frames: Frames) -> list[Marker]:
    """Draw all obstacles, replacing earlier markers. RViz moves the attached ones by TF."""
    world, drawn = scene.world, [Marker(action=Marker.DELETEALL)]
    in_base = world.placed_shapes(scene.chain.group.midpoint)
    drawn[0].header.frame_id = frames.base
    for name, (solid, link) in world.obstacles().items():
        if solid.shape.kind == "cloud":
            drawn += _cloud(name, in_base[name][0], frames.base)
            continue
        if link is None or world.is_static(link):
            shown = _shape(name, in_base[name][0], _GREY, 1.0)
            shown.header.frame_id = frames.base
        else:
            pose = world.snapshot().local_pose(name)[0]
            shown = _shape(name, solid.shape._replace(pose=pose), _TEAL, 1.0)
            shown.header.frame_id = frames.of_link(link)
        shown.frame_locked, shown.lifetime = True, _FOR_EVER
        drawn.append(shown)
    return drawn


def contact_markers(scene: Scene, q: Array, size: float) -> list[Marker]:
    """Draw the closest points of the nearest pair, and what collides, in the base frame."""
    nearest = pair_to_highlight(scene, q)
    if not nearest.names:
        return []
    colour = AMBER if nearest.distance else RED
    ends = marker("nearest", Marker.SPHERE_LIST, [0.015 * size] * 3, colour, 1.0)
    line = marker("nearest", Marker.LINE_LIST, (0.004 * size, 0, 0), colour, 1.0)
    ends.points, line.points, line.id = points(nearest.points), points(nearest.points), 1
    drawn = [ends, line]
    if not nearest.distance:
        shapes = scene.world.placed_shapes(q)
        for name in sorted(in_contact(scene, q)):
            for shape in (one for one in shapes[name] if one.kind != "cloud"):
                drawn.append(_shape("contacts", shape, RED, _CONTACT_SCALE))
                drawn[-1].id = len(drawn)
    return drawn


def _cloud(name: str, shape: Shape, frame: str) -> list[Marker]:
    """A list has one size, so boxes are grouped by theirs, and drawn as the largest of a group."""
    centres, sizes = boxes_of(shape)
    groups, drawn = np.ceil(np.log2(sizes.max(axis=1))), list[Marker]()
    kind = Marker.SPHERE_LIST if shape.size[0] else Marker.CUBE_LIST
    for group in np.unique(groups):
        shown = marker(name, kind, sizes[groups == group].max(axis=0), _GREY, 1.0)
        write_pose(shape.pose, shown.pose.position, shown.pose.orientation)
        shown.id, shown.points = len(drawn), points(centres[groups == group])
        shown.header.frame_id, shown.frame_locked, shown.lifetime = frame, True, _FOR_EVER
        drawn.append(shown)
    return drawn


def _shape(name: str, shape: Shape, colour: Colour, growth: float) -> Marker:
    if shape.kind in ("box", "mesh"):
        kind, scale = Marker.CUBE, shape.size
    elif shape.kind == "sphere":
        kind, scale = Marker.SPHERE, (2 * shape.size[0],) * 3
    else:
        radius, length = shape.size
        length += 2 * radius * (shape.kind == "capsule")
        kind, scale = Marker.CYLINDER, (2 * radius, 2 * radius, length)
    shown = marker(name, kind, np.multiply(scale, growth), colour, 0.8)
    write_pose(shape.pose, shown.pose.position, shown.pose.orientation)
    if shape.file:
        shown.type, shown.mesh_resource = Marker.MESH_RESOURCE, f"file://{shape.file.absolute()}"
    elif shape.corners is not None:
        shown.type, shown.points = Marker.TRIANGLE_LIST, points(shape.corners.reshape(-1, 3))
    return shown
