"""Visuals for a robot with no shapes: a cylinder at each joint, and rods between them."""

import math

import numpy as np

from robokin_ros import transforms
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.kinematic_model import frame_along
from robokin_ros.model.shapes import Colour, Shape
from robokin_ros.model.tree import Joint, Tree

_METAL, _BLUE, _ORANGE = (0.75, 0.76, 0.78, 1.0), (0.35, 0.6, 0.8, 1.0), (0.9, 0.55, 0.15, 1.0)
_ROD_RADIUS = 0.026  # as a fraction of the arm's length
_ZERO, _Z = np.zeros(3), np.array([0.0, 0.0, 1.0])


def rod_radius(tree: Tree) -> float:
    length = sum(math.hypot(*j.origin[:3, 3]) + min(_travel(j), 1) for j in tree.joints.values())
    return _ROD_RADIUS * (length or 1.0)


def rods(above: Joint | None, below: Joint, radius: float) -> list[tuple[Array, Array]]:
    """Return the end points of up to two rods from a link's origin to a joint on that link.

    The first runs along the axis of the link's own joint, and the second is perpendicular to it, as
    on most real arms.
    """
    axis, end = above.axis if above else _Z, below.origin[:3, 3]
    bend = (end @ axis) * axis
    return [(a, b) for a, b in ((_ZERO, bend), (bend, end)) if math.dist(a, b) > radius / 10]


def prismatic_rod(joint: Joint | None) -> list[tuple[Array, Array]]:
    """Return a rod that connects a prismatic joint's child to its parent at every position.

    The list is empty for any other joint.
    """
    if not (joint and _travel(joint)):
        return []
    return [(-max(joint.upper, 0) * joint.axis, max(-joint.lower, 0) * joint.axis)]


def link_visuals(tree: Tree) -> dict[str, list[Shape]]:
    """The shapes of each link."""
    radius = rod_radius(tree)
    visuals = {}
    for index, link in enumerate(tree.links):
        thickness = radius * (1.15 - 0.5 * index / len(tree.links))  # slimmer towards the tip
        visuals[link] = _link_shapes(tree.joint_above.get(link), tree.joints_below[link], thickness)
    return visuals


def _link_shapes(above: Joint | None, below: list[Joint], radius: float) -> list[Shape]:
    axis = above.axis if above else _Z
    shapes = []
    if above is None:
        shapes.append(_cylinder(-0.3 * radius * axis, 0.3 * radius * axis, 2.6 * radius, _METAL))
    elif above.moves:
        shapes.append(_cylinder(-1.7 * radius * axis, 1.7 * radius * axis, 1.4 * radius, _BLUE))
        shapes += (_cylinder(a, b, 0.6 * radius, _METAL) for a, b in prismatic_rod(above))
    elif not below:
        shapes.append(Shape("sphere", (1.2 * radius,), np.eye(4), colour=_ORANGE))
    for joint in below:
        pieces = rods(above, joint, radius)
        shapes += (_cylinder(a, b, radius, _METAL) for a, b in pieces)
        if len(pieces) == 2:
            bend = transforms.translation(pieces[0][1])
            shapes.append(Shape("sphere", (radius,), bend, colour=_METAL))
    return shapes


def _travel(joint: Joint) -> float:
    return abs(joint.upper - joint.lower) if joint.kind == "prismatic" else 0.0


def _cylinder(start: Array, end: Array, radius: float, colour: Colour) -> Shape:
    length = math.dist(start, end)
    pose = frame_along((end - start) / length) if length else np.eye(4)
    pose[:3, 3] = (start + end) / 2
    return Shape("cylinder", (radius, length), pose, colour=colour)
