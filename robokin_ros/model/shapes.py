"""The shapes of links and obstacles."""

from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from robokin_ros.kernel.numerics.arrays import Array

AT_ORIGIN = np.eye(4)
AT_ORIGIN.flags.writeable = False

Purpose = Literal["collision", "visual"]
Colour = tuple[float, ...]  # red, green, blue and opacity, each from 0 to 1


class Shape(NamedTuple):
    """A primitive, a mesh, or a cloud of boxes.

    Attributes:
        size: In m. For a box, its three side lengths. For a sphere, the radius. For a cylinder or a
            capsule, the radius and the length along z, without a capsule's caps. For a mesh, three
            scale factors. For a cloud, the radius by which its boxes are inflated.
        pose: Shape (4, 4), in the frame of its link or in the base frame.
        file: The file of a mesh.
        corners: The triangles (T, 3, 3) of a mesh that has no file. For a hull, any points (V, 3).
            For a cloud, the lowest and the highest corner (N, 2, 3) of each box.
        is_hull: Whether the shape is the convex hull of the mesh.
    """

    kind: Literal["box", "sphere", "cylinder", "capsule", "mesh", "cloud"]
    size: tuple[float, ...]
    pose: Array
    file: Path | None = None
    corners: Array | None = None
    is_hull: bool = False
    colour: Colour | None = None


class ShapeSource:
    """A robot's shapes, which are read only when they are needed. This base class has none.

    Attributes:
        link_radius: Of the capsules that replace the shapes, in m.
        foot: Where the arm begins in its root link, shape (3,), in m.
    """

    def __init__(self, link_radius: float | None = None, foot: Array = AT_ORIGIN[:3, 3]) -> None:
        self.link_radius, self.foot = link_radius, foot

    def links_with(self, purpose: Purpose) -> list[str]:
        return []

    def has_meshes(self, purpose: Purpose) -> bool:
        return False

    def shapes(self, link: str, purpose: Purpose) -> list[Shape]:
        """Raises if one cannot be read, because skipping it would hide collisions."""
        return []

    def excluded_pairs(self) -> tuple[set[frozenset[str]], list[str]]:
        """The pairs of links that the robot's file does not let collide, and any warning."""
        return set(), []

    def warnings(self) -> list[str]:
        """What a user should know of the collision shapes."""
        return []

    def all_shapes(self, purpose: Purpose) -> dict[str, list[Shape]]:
        return {link: self.shapes(link, purpose) for link in self.links_with(purpose)}
