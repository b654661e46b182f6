"""Draw a robot's own meshes, on 2D or 3D axes."""

from dataclasses import dataclass

import numpy as np

from robokin_ros import transforms
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.surfaces import clustered, triangles_of
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.appearance import all_link_poses, readable_shapes
from robokin_ros.model.chain import Chain
from robokin_ros.pictures.canvas import LIGHT, Axes

_CELLS = 90  # along the arm's length, in a picture of one configuration; finer detail is slow
_LARGEST_LINK = 3.0  # in arm lengths; a larger one is the floor or the room


@dataclass(frozen=True)
class LinkDrawing:
    """The triangles (T, 3, 3) of all links in one configuration, in m in the base frame."""

    triangles: Array

    def draw_flat(self, axes: Axes, plane: tuple[int, int], colour: str) -> None:
        from matplotlib.collections import PolyCollection

        tint = self._colours(colour).mean(axis=0)
        axes.add_collection(
            PolyCollection(list(self.triangles[..., plane]), color=tint, linewidth=0.3, zorder=1.6)
        )

    def draw_solid(self, axes: Axes, colour: str) -> None:
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        colours = self._colours(colour)
        axes.add_collection3d(
            Poly3DCollection(
                self.triangles, facecolors=colours, edgecolors=colours, linewidth=0.2, zorder=1.6
            )
        )

    def _colours(self, colour: str) -> Array:
        """A pale version of the colour for each triangle (T, 3), shaded by its direction."""
        from matplotlib.colors import to_rgb

        a, b, c = self.triangles.swapaxes(0, 1)
        normals = np.cross(b - a, c - a)
        facing = np.abs(normals @ LIGHT) / np.maximum(np.linalg.norm(normals, axis=1), 1e-18)
        return np.outer(0.6 + 0.4 * facing, 0.6 + 0.4 * np.array(to_rgb(colour)))


def link_drawings(
    chain: Chain, configurations: Array, scene: Scene | None
) -> tuple[list[LinkDrawing], list[str]]:
    """A drawing for each configuration (k, n), or none if the robot has no meshes; and warnings."""
    group = chain.group
    if not any(group.tree.shape_source.has_meshes(purpose) for purpose in ("collision", "visual")):
        return [], []
    length = min(max(group.reach, 0.05), 5.0)
    cell = length / _CELLS * len(configurations) ** 0.3
    shapes, problems = readable_shapes(group.tree, "collision", "visual")
    try:
        parts = [(link, triangles_of(shape)) for link, some in shapes.items() for shape in some]
    except RobokinError as error:
        problems.append(str(error))
    if problems:
        return [], [f"The meshes are not drawn. {problems[0]}"]
    small = (part for part in parts if np.ptp(part[1], axis=(0, 1)).max() < _LARGEST_LINK * length)
    parts = [(link, clustered(triangles, cell)) for link, triangles in small]
    others = scene.world.snapshot().joint_positions() if scene else group.default_positions
    drawings = []
    for q in configurations if parts else ():
        poses = all_link_poses(group, q, others)
        placed = [transforms.apply(poses[link], triangles) for link, triangles in parts]
        drawings.append(LinkDrawing(np.concatenate(placed)))
    return drawings, []
