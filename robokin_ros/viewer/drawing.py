"""The robot and the obstacles as nodes of viser's scene. Nodes are numbered, not named."""

from collections import defaultdict
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from robokin_ros import transforms
from robokin_ros.collision.shells import welded
from robokin_ros.collision.surfaces import boxes_of, triangles_of
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import AT_ORIGIN, Colour, Shape

RED, INK = (230, 40, 40), (45, 55, 72)
_LINK: Colour = (0.78, 0.8, 0.83, 1.0)
_GHOST = (60, 150, 230)
_OBSTACLE, _OBSTACLE_RED = (
    (120, 75, 35),
    (200, 6, 6),
)  # the colours of instances are linear, not sRGB
_STYLE: dict[str, Any] = {"flat_shading": True, "side": "double"}


def wxyz_of(poses: Array) -> Array:
    """The quaternions (..., 4) of poses, in viser's order."""
    return np.roll(transforms.to_quaternion(poses), 1, axis=-1)


class LinkMeshes:
    """The triangles of each link, in its frame, as one mesh for each colour."""

    def __init__(self, shapes: dict[str, list[Shape]]) -> None:
        self.problems: list[str] = []
        parts: dict[tuple[str, Colour], list[Array]] = defaultdict(list)
        for link, some in shapes.items():
            for shape in some:
                try:
                    parts[link, shape.colour or _LINK].append(triangles_of(shape))
                except RobokinError as error:
                    self.problems.append(str(error))
        self.parts = [
            (link, colour, *welded(np.concatenate(triangles)))
            for (link, colour), triangles in parts.items()
            if colour[3] > 0
        ]


class RobotDrawing:
    """One copy of the robot. With `ghost_links`, a translucent copy of those links."""

    def __init__(
        self, scene: Any, path: str, meshes: LinkMeshes, ghost_links: Collection[str] | None = None
    ) -> None:
        self.root = scene.add_frame(path, show_axes=False, visible=False)
        self._parts = []
        for number, (link, rgba, vertices, faces) in enumerate(meshes.parts):
            colour = tuple(int(255 * min(max(value, 0), 1)) for value in rgba[:3])
            style = _STYLE | {"opacity": rgba[3] if rgba[3] < 1 else None}
            if ghost_links is not None:
                if link not in ghost_links:
                    continue
                colour, style = _GHOST, {"opacity": 0.4, "cast_shadow": False, "flat_shading": True}
            node = scene.add_mesh_simple(f"{path}/{number}", vertices, faces, color=colour, **style)
            self._parts.append((link, colour, node))

    def draw(self, poses: dict[str, Array], in_contact: Collection[str]) -> None:
        placed = np.reshape([poses[link] for link, _, _ in self._parts], (-1, 4, 4))
        for (link, colour, node), pose, wxyz in zip(
            self._parts, placed, wxyz_of(placed), strict=True
        ):
            node.position, node.wxyz = pose[:3, 3], wxyz
            node.color = RED if link in in_contact else colour
        self.root.visible = True


class ObstacleDrawing:
    """All obstacles, as instances of one mesh for each kind of shape."""

    def __init__(self, scene: Any) -> None:
        self._scene, self._count = scene, 0
        self._nodes: dict[Hashable, Any] = {}

    def draw(self, shapes: dict[str, Shape], in_contact: Collection[str]) -> None:
        """`shapes` are by name, with their poses in the base."""
        batches: dict[Hashable, list[str]] = defaultdict(list)
        for name, shape in shapes.items():
            if shape.kind == "mesh":
                batches[shape.file or id(shape.corners), shape.size].append(name)
            elif shape.kind != "cloud" or np.asarray(shape.corners).size:
                batches[_unit_shape(shape).kind].append(name)
        for key in self._nodes.keys() - batches.keys():
            self._nodes.pop(key).remove()
        for key, names in batches.items():
            poses, scales = zip(*(_instances_of(shapes[name]) for name in names), strict=True)
            colours = [_OBSTACLE_RED if name in in_contact else _OBSTACLE for name in names]
            placed = np.concatenate(poses)
            instances = {
                "batched_wxyzs": wxyz_of(placed),
                "batched_positions": placed[:, :3, 3],
                "batched_scales": np.concatenate(scales),
                "batched_colors": np.repeat(
                    np.array(colours, np.uint8), list(map(len, poses)), axis=0
                ),
            }
            if key in self._nodes and len(self._nodes[key].batched_positions) != len(placed):
                self._nodes.pop(key).remove()
            if key in self._nodes:
                for attribute, values in instances.items():
                    setattr(self._nodes[key], attribute, values)
            else:
                self._count += 1
                vertices, faces = welded(triangles_of(_unit_shape(shapes[names[0]])))
                self._nodes[key] = self._scene.add_batched_meshes_simple(
                    f"/obstacles/{self._count}",
                    vertices,
                    faces,
                    lod="off",
                    cast_shadow=False,
                    **instances,
                    **_STYLE,
                )


def _unit_shape(shape: Shape) -> Shape:
    if shape.kind == "cloud":
        kind: Any = "sphere" if shape.size[0] else "box"
        return Shape(kind, (1.0,) if shape.size[0] else (1.0,) * 3, AT_ORIGIN)
    size = shape.size if shape.kind == "mesh" else (1.0,) * len(shape.size)
    return shape._replace(size=size, pose=AT_ORIGIN)


def _instances_of(shape: Shape) -> tuple[Array, Array]:
    """The poses (N, 4, 4) and the scales (N, 3) that turn `_unit_shape` into an obstacle."""
    if shape.kind == "cloud":
        centres, sizes = boxes_of(shape)
        poses = np.tile(shape.pose, (len(centres), 1, 1))
        poses[:, :3, 3] += centres @ shape.pose[:3, :3].T
        return poses, sizes / 2 if shape.size[0] else sizes
    size = (1.0,) if shape.kind == "mesh" else shape.size
    return shape.pose[None], np.array(
        [size if shape.kind == "box" else (size[0], size[0], size[-1])]
    )
