"""Convert shapes to the kernel's geometry."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from robokin_ros.collision.shells import shell_bits, welded
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.collision import geometry
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.readers.meshes.mesh_file import read_mesh

LARGEST_SIZE = 1e4  # m; a floor may be vast, but contacts must stay exact beside it
MAX_TRIANGLES = 4_000_000  # in one scene, where a mesh that is used again counts once
_FEW_COPIES = 4

MeshReader = Callable[[Path], Array]


@dataclass(frozen=True, eq=False)
class Mesh:
    geometry: geometry.Geometry
    triangles: int
    span: float  # m
    source: Hashable  # equal for meshes that can share this one


class Solid(NamedTuple):
    shape: Shape
    geometry: geometry.Geometry
    mesh: Mesh | None = None
    voxels: Array | None = None  # of a cloud from a sensor, as VoxelMap gives them

    @property
    def triangles(self) -> int:
        return self.mesh.triangles if self.mesh else 0


class SolidFactory:
    """Makes solids. It builds each mesh once, and keeps it for as long as a solid uses it."""

    def __init__(self) -> None:
        self._meshes: WeakValueDictionary[Hashable, Mesh] = WeakValueDictionary()

    def make(
        self,
        shape: Shape,
        triangles_in_use: int,
        is_filled: bool = False,
        read: MeshReader = read_mesh,
    ) -> Solid:
        """Build a shape's solid. With `is_filled`, even a mesh that is open has an inside."""
        if max(map(abs, shape.size)) > LARGEST_SIZE:
            raise RobokinError(f"A {shape.kind} is larger than {LARGEST_SIZE:g} m. Give metres.")
        if shape.kind == "cloud":
            return Solid(shape, _cloud(np.asarray(shape.corners), shape.size[0]))
        if shape.kind != "mesh":
            return Solid(shape, _primitive(shape))
        source = source_of(shape.file or shape.corners, shape.size), shape.is_hull
        if not (mesh := self._meshes.get((source, is_filled))):
            corners = mesh_corners(shape, read)
            _require_few_triangles(shape, triangles_in_use + len(corners))
            mesh = self._meshes[source, is_filled] = _mesh(shape, corners, source, is_filled)
        return Solid(shape, mesh.geometry, mesh)

    def __reduce__(self) -> tuple[Any, ...]:
        return SolidFactory, ()


def require_few_copies(shapes: Iterable[Shape]) -> None:
    """Refuse too many copies of files before the first is built. Each scale needs its own copy."""
    scales = defaultdict(set)
    for shape in shapes:
        if shape.file and not shape.is_hull:
            scales[shape.file].add(shape.size)
    total = 0
    for file, sizes in scales.items():
        if len(sizes) > _FEW_COPIES:
            total += len(sizes) * len(read_mesh(file))
            if total > MAX_TRIANGLES:
                raise RobokinError(
                    f"With {file} at {len(sizes)} scales, the scene has over {MAX_TRIANGLES:,} "
                    "triangles. Simplify the mesh, or use fewer scales."
                )


def mesh_corners(shape: Shape, read: MeshReader = read_mesh) -> Array:
    """A mesh's triangles (T, 3, 3) in its own frame, in metres."""
    corners = read(shape.file) if shape.file else np.asarray(shape.corners)
    return (_convex_hull(corners) if shape.is_hull else corners) * shape.size


def _convex_hull(corners: Array) -> Array:
    """The outward triangles (T, 3, 3) of the hull of points or triangles, by Quickhull."""
    from scipy.spatial import ConvexHull, QhullError

    points = corners.reshape(-1, 3)
    try:
        hull = ConvexHull(points)
    except QhullError:
        if corners.ndim == 3:  # a flat mesh is checked as it is
            return corners
        raise RobokinError("The vertices of a mesh enclose no volume. Correct them.") from None
    triangles: Array = points[hull.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    is_inward = (normals * hull.equations[:, :3]).sum(axis=1) < 0
    triangles[is_inward] = triangles[is_inward, ::-1]
    return triangles


def source_of(data: Any, scale: tuple[float, ...]) -> Hashable:
    """A cache key that identifies a mesh. `data` is its path, or an array of its corners."""
    if isinstance(data, np.ndarray):
        return data.tobytes(), scale
    try:
        status = os.stat(data)
    except (OSError, ValueError, TypeError):  # the mesh reader will report the error
        return object()
    return status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size, scale


def _primitive(shape: Shape) -> geometry.Geometry:
    if shape.kind == "box":
        x, y, z = shape.size
        return geometry.box((x / 2, y / 2, z / 2), 0.0)
    radius, length = (*shape.size, 0.0)[:2]
    if shape.kind == "cylinder" and radius:
        return geometry.cylinder(radius, length / 2)
    return geometry.box((0.0, 0.0, length / 2), radius)


def _cloud(boxes: Array, radius: float) -> geometry.Geometry:
    if not (np.abs(boxes) <= LARGEST_SIZE).all():
        raise RobokinError(f"A point is over {LARGEST_SIZE:g} m out. Give metres.")
    return geometry.cloud(boxes, radius, 0.0)


def _mesh(shape: Shape, corners: Array, source: Hashable, is_filled: bool) -> Mesh:
    if np.abs(corners).max() > LARGEST_SIZE:
        raise RobokinError(
            f"A point of {shape.file or 'the mesh'} is over {LARGEST_SIZE:g} m out. "
            "Scale it to metres."
        )
    vertices, triangles = welded(corners)
    shells = np.ones(len(triangles), int) if is_filled else shell_bits(vertices, triangles)
    span = float(np.ptp(vertices, axis=0).max())
    return Mesh(geometry.mesh(vertices, triangles, shells), len(corners), span, source)


def _require_few_triangles(shape: Shape, total: int) -> None:
    if total > MAX_TRIANGLES:
        raise RobokinError(
            f"With {shape.file or 'the mesh'}, the scene has over {MAX_TRIANGLES:,} triangles. "
            "Simplify its meshes."
        )
