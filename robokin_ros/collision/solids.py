"""Shapes in the kernel's form."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.collision import forms
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.readers.meshes.mesh_file import read_mesh

LARGEST_SIZE = 1e4  # m; a floor may be vast, but contacts must stay exact beside it
MOST_TRIANGLES = 4_000_000  # in one scene

MeshReader = Callable[[Path], Array]


class Solid(NamedTuple):
    shape: Shape
    form: forms.Form
    triangles: int = 0
    source: Hashable = None  # equal for meshes that have one form
    span: float = 0.0  # of a mesh, m


def make_solids(
    shapes: list[Shape],
    triangles_in_use: int = 0,
    replaced: Solid | None = None,
    read: MeshReader = read_mesh,
) -> list[Solid]:
    """A mesh is prepared once, if several of them or the solid that they replace share it."""
    meshes = {replaced.source: replaced} if replaced else {}
    solids = []
    for shape in shapes:
        if max(np.abs(shape.pose[:3, 3]).max(), *map(abs, shape.size)) > LARGEST_SIZE:
            raise RobokinError(
                f"A {shape.kind} is larger, or farther away, than {LARGEST_SIZE:g} m. Give metres."
            )
        if shape.kind != "mesh":
            solids.append(Solid(shape, _primitive(shape)))
            continue
        if (source := _source(shape)) not in meshes:
            corners = mesh_corners(shape, read)
            triangles_in_use += len(corners)
            _require_manageable(shape.file or "the mesh", corners, triangles_in_use)
            form, span = forms.mesh(*_welded(corners)), float(np.ptp(corners, axis=(0, 1)).max())
            meshes[source] = Solid(shape, form, len(corners), source, span)
        solids.append(meshes[source]._replace(shape=shape))
        meshes[source] = meshes[source]._replace(triangles=0)  # they count once
    return solids


def mesh_corners(shape: Shape, read: MeshReader = read_mesh) -> Array:
    """(T, 3, 3): a mesh's triangles in its own frame, in metres."""
    corners = read(shape.file) if shape.file else np.asarray(shape.corners)
    return corners * shape.size


def _source(shape: Shape) -> Hashable:
    if shape.file is None:
        return np.asarray(shape.corners).tobytes(), shape.size
    try:
        status = shape.file.stat()
    except (OSError, ValueError):  # the reader says why
        return object()
    return shape.file, shape.size, status.st_mtime_ns, status.st_size


def _primitive(shape: Shape) -> forms.Form:
    if shape.kind == "box":
        return forms.box(tuple(size / 2 for size in shape.size), 0.0)
    radius, length = (*shape.size, 0.0)[:2]
    if shape.kind == "cylinder" and radius:
        return forms.cylinder(radius, length / 2)
    return forms.box((0.0, 0.0, length / 2), radius)


def _require_manageable(file: Path | str, corners: Array, total: int) -> None:
    if total > MOST_TRIANGLES:
        raise RobokinError(
            f"With {file}, the scene has over {MOST_TRIANGLES:,} triangles. Simplify its meshes."
        )
    if np.abs(corners).max() > LARGEST_SIZE:
        raise RobokinError(f"A point of {file} is over {LARGEST_SIZE:g} m out. Scale it to metres.")


def _welded(corners: Array) -> tuple[Array, NDArray[np.intp]]:
    """Each vertex once, and each triangle once: a two-sided surface would have no inside."""
    points = corners.reshape(-1, 3)
    firsts, numbers = _distinct_rows(points)
    triangles = numbers.reshape(-1, 3)
    return points[firsts], triangles[np.sort(_distinct_rows(np.sort(triangles, axis=1))[0])]


def _distinct_rows(rows: NDArray[np.generic]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each first occurs, and which each row is. Several times faster than np.unique."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    numbers = np.empty(len(rows), np.intp)
    numbers[order] = np.cumsum(is_new) - 1
    return order[is_new], numbers
