"""Shapes as flat faces, each an array (k, 3) of its corners in metres."""

import numpy as np

from robokin_ros.collision.solids import mesh_corners
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape

_THINNEST = 0.002  # m, so that a single point of a cloud can be seen
_SIDES, _RINGS = 20, 5  # segments around a round shape, and along each hemisphere
_GRID_CELLS = 24  # per axis of a mesh; finer detail is invisible, and takes Matplotlib minutes


def faces_within(shape: Shape, low: Array, high: Array) -> list[Array]:
    """Return the shape's faces, clipped to the axis-aligned box from `low` to `high` (3,)."""
    faces = _faces(shape)
    if shape.kind == "cloud":  # its boxes are small, so they need no clipping
        centres = faces.mean(axis=1)
        return list(faces[((low <= centres) & (centres <= high)).all(axis=1)])
    if shape.kind == "mesh" and len(faces) > 2 * _GRID_CELLS**2:
        faces = clustered(faces, np.maximum(np.ptp(faces, axis=(0, 1)), 1e-9) / _GRID_CELLS)
    if shape.kind == "box" and np.allclose(np.abs(shape.pose[:3, :3]).max(axis=0), 1):
        clamped = np.clip(faces, low, high)  # so that a huge table keeps its sides
        return list(clamped) if np.ptp(clamped, axis=(0, 1)).all() else []
    kept = []
    for face in faces:
        if (face < low).any() or (face > high).any():
            for axis in range(3):
                face = _clip(face, face[:, axis] - low[axis])
                face = _clip(face, high[axis] - face[:, axis])
        if len(face):
            kept.append(face)
    return kept


def triangles_of(shape: Shape) -> Array:
    """Return the shape's outward triangles (T, 3, 3), transformed by its pose."""
    faces = _faces(shape)
    return faces if shape.kind == "mesh" else faces[:, [[0, 2, 1], [0, 3, 2]]].reshape(-1, 3, 3)


def boxes_of(shape: Shape) -> tuple[Array, Array]:
    """Return the centres (N, 3) and the full sizes (N, 3) of a box or a cloud, in its own frame."""
    if shape.kind == "box":
        return np.zeros((1, 3)), np.array([shape.size])
    low, high = np.asarray(shape.corners).transpose(1, 0, 2)
    return (low + high) / 2, np.maximum(high - low + 2 * shape.size[0], _THINNEST)


def _faces(shape: Shape) -> Array:
    """Return a mesh's triangles or a primitive's quadrilaterals, transformed by its pose."""
    if shape.kind == "mesh":
        faces = mesh_corners(shape)
    elif shape.kind in ("box", "cloud"):
        top = np.array([[-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1]]) / 2
        sides = [
            sign * np.roll(top[::-sign], axis, axis=1) for axis in range(3) for sign in (1, -1)
        ]
        centres, sizes = boxes_of(shape)
        faces = (np.multiply(sides, sizes[:, None, None]) + centres[:, None, None]).reshape(
            -1, 4, 3
        )
    else:
        faces = _revolved(_outline(shape))
    placed: Array = faces @ shape.pose[:3, :3].T + shape.pose[:3, 3]
    return placed


def _clip(face: Array, heights: Array) -> Array:
    """Clip a polygon to a half-space: one step of the Sutherland-Hodgman algorithm.

    `heights` are the corners' signed distances from the plane, and the part above it is kept. An
    edge from a to b crosses the plane at a + (b - a) h_a / (h_a - h_b). See
    https://rosettacode.org/wiki/Sutherland-Hodgman_polygon_clipping.
    """
    corners = []
    for i in range(len(face)):
        if (heights[i - 1] < 0) != (heights[i] < 0):
            fraction = heights[i - 1] / (heights[i - 1] - heights[i])
            corners.append(face[i - 1] + fraction * (face[i] - face[i - 1]))
        if heights[i] >= 0:
            corners.append(face[i])
    return np.reshape(corners, (-1, 3))


def _outline(shape: Shape) -> Array:
    """Return the profile (m, 2) of a round shape, as the distance from the z axis and z."""
    radius, length = (*shape.size, 0.0)[:2]
    angles = np.linspace(0, np.pi / 2, _RINGS + 1)
    upper = np.column_stack([np.sin(angles), np.cos(angles)])
    if shape.kind == "cylinder":
        upper = np.array([[0, 0], [1, 0]])
    upper = upper * radius + [0, length / 2]
    return np.vstack([upper, upper[::-1] * [1, -1]])


def _revolved(outline: Array) -> Array:
    """Return the quadrilaterals (k, 4, 3) of a profile that is revolved about z."""
    angles = np.linspace(0, 2 * np.pi, _SIDES + 1)[:, None]
    radii, heights = outline.T
    grid = np.dstack([radii * np.cos(angles), radii * np.sin(angles), heights + 0 * angles])
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return quads.reshape(-1, 4, 3)


def clustered(triangles: Array, cell: Array | float) -> Array:
    """Simplify a mesh by vertex clustering, on a grid with this cell size in m.

    The corners in a cell move to the outermost one. Degenerate and repeated triangles are removed.
    https://docs.rs/crate/vertex_clustering describes this method of Rossignac and Borrel.
    """
    points = triangles.reshape(-1, 3)
    steps = np.rint((points - points.min(axis=0)) / cell).astype(int)
    cells = np.ravel_multi_index(tuple(steps.T), tuple(steps.max(axis=0) + 1))
    order = np.argsort(-np.linalg.norm(points - points.mean(axis=0), axis=1), kind="stable")
    occupied, firsts = np.unique(cells[order], return_index=True)
    triples = np.sort(np.searchsorted(occupied, cells).reshape(-1, 3), axis=1)
    triples = np.unique(triples[(np.diff(triples, axis=1) > 0).all(axis=1)], axis=0)
    coarse: Array = points[order[firsts]][triples]
    return coarse
