"""Draw a scene's obstacles, the links in contact and the nearest points, on 2D or 3D axes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from robokin_ros.collision.highlights import caption_of, in_contact, pair_to_highlight
from robokin_ros.collision.scene import Clearance, Scene
from robokin_ros.collision.surfaces import faces_within
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.pictures.canvas import INK, LIGHT, Axes

_GREY, _RED = (0.55, 0.62, 0.7), (0.9, 0.15, 0.15)
_PADDING = 0.3  # obstacles are drawn this far around the arm, as a fraction of its extent


@dataclass(frozen=True)
class SceneDrawing:
    """What to draw for one configuration. Each face is (k, 3), in m in the base frame."""

    obstacles: list[Array]
    contacts: list[Array]
    nearest: Clearance

    @property
    def caption(self) -> str:
        return caption_of(self.nearest)

    def draw_flat(self, axes: Axes, plane: tuple[int, int], *, outlined: bool = False) -> None:
        """Draw the projection on two base axes. Outlines show obstacles that others would hide."""
        from matplotlib.collections import PolyCollection

        for faces, colour, order in ((self.obstacles, "#c3ccd8", 1.5), (self.contacts, _RED, 1.8)):
            flat = [face[:, plane] for face in faces]
            axes.add_collection(PolyCollection(flat, color=colour, linewidth=0.3, zorder=order))
        if outlined:
            flat = [face[:, plane] for face in self.obstacles]
            style: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.3}
            axes.add_collection(PolyCollection(flat, zorder=2.2, alpha=0.5, **style))
        axes.plot(*self.nearest.points[:, plane].T, **self._nearest_style())

    def draw_solid(self, axes: Axes) -> None:
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        for faces, colour, order in ((self.obstacles, _GREY, 1.5), (self.contacts, _RED, 1.8)):
            if faces:
                lit = [(*np.multiply(colour, _brightness(face)), 0.4) for face in faces]
                axes.add_collection3d(
                    Poly3DCollection(faces, facecolors=lit, linewidth=0, zorder=order)
                )
        axes.plot(*self.nearest.points.T, **self._nearest_style())

    def _nearest_style(self) -> dict[str, object]:
        colour = INK if self.nearest.distance else _RED
        return {"color": colour, "marker": "x", "markersize": 5, "linewidth": 1, "zorder": 8}


def scene_drawings(
    scene: Scene, configurations: Array, low: Array, high: Array
) -> Iterator[SceneDrawing]:
    """Yield a drawing for each configuration, clipped to the box from `low` to `high` (3,)."""
    for q in configurations:
        shapes, touching = scene.world.placed_shapes(q), in_contact(scene, q)
        obstacles, contacts = (
            [
                face
                for name in names
                for one in shapes[name]
                for face in faces_within(one, low, high)
            ]
            for names in (sorted(set(scene.obstacle_names) - touching), sorted(touching))
        )
        yield SceneDrawing(obstacles, contacts, pair_to_highlight(scene, q))


def drawings_around(scene: Scene, configurations: Array, points: Array) -> list[SceneDrawing]:
    """Return a drawing for each configuration, of what is near these points (m, 3)."""
    padding = _PADDING * np.ptp(points, axis=0).max()
    low, high = points.min(axis=0) - padding, points.max(axis=0) + padding
    return list(scene_drawings(scene, configurations, low, high))


def _brightness(face: Array) -> float:
    normal = np.cross(face, np.roll(face, -1, axis=0)).sum(axis=0)
    return float(0.65 + 0.35 * abs(normal @ LIGHT) / max(np.linalg.norm(normal), 1e-18))
