"""Shapes as flat faces, each an array (k, 3) of its corners in metres."""

import numpy as np

from robokin_ros.collision.solids import mesh_corners
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape

_SIDES, _RINGS = 20, 5  # of a round shape, and of each half of a ball
_CELLS = 24  # along a mesh; finer detail would not show, and takes Matplotlib minutes


def faces_within(shape: Shape, low: Array, high: Array) -> list[Array]:
    """What is left of it in the box between two corners (3,)."""
    faces = _faces(shape)
    if shape.kind == "box" and np.allclose(np.abs(shape.pose[:3, :3]).max(axis=0), 1):
        squeezed = np.clip(faces, low, high)  # so a vast table keeps its sides
        return list(squeezed) if np.ptp(squeezed, axis=(0, 1)).all() else []
    kept = []
    for face in faces:
        if (face < low).any() or (face > high).any():
            for axis in range(3):
                face = _cut(face, face[:, axis] - low[axis])
                face = _cut(face, high[axis] - face[:, axis])
        if len(face):
            kept.append(face)
    return kept


def _faces(shape: Shape) -> list[Array]:
    """In the frame that its pose is in."""
    if shape.kind == "mesh":
        faces = _coarsened(mesh_corners(shape))
    elif shape.kind == "box":
        top = np.array([[-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1]]) / 2
        sides = [sign * np.roll(top, turn, axis=1) for turn in range(3) for sign in (1, -1)]
        faces = np.multiply(sides, shape.size)
    else:
        faces = _turned(_outline(shape))
    return list(faces @ shape.pose[:3, :3].T + shape.pose[:3, 3])


def _cut(face: Array, heights: Array) -> Array:
    """The part whose heights over a plane are not negative."""
    corners = []
    for i in range(len(face)):
        if (heights[i - 1] < 0) != (heights[i] < 0):
            share = heights[i - 1] / (heights[i - 1] - heights[i])
            corners.append(face[i - 1] + share * (face[i] - face[i - 1]))
        if heights[i] >= 0:
            corners.append(face[i])
    return np.reshape(corners, (-1, 3))


def _outline(shape: Shape) -> Array:
    """(m, 2): the distance from z, and z."""
    radius, length = (*shape.size, 0.0)[:2]
    angles = np.linspace(0, np.pi / 2, _RINGS + 1)
    upper = np.column_stack([np.sin(angles), np.cos(angles)])
    if shape.kind == "cylinder":
        upper = np.array([[0, 0], [1, 0]])
    upper = upper * radius + [0, length / 2]
    return np.vstack([upper, upper[::-1] * [1, -1]])


def _turned(outline: Array) -> Array:
    angles = np.linspace(0, 2 * np.pi, _SIDES + 1)[:, None]
    radii, heights = outline.T
    grid = np.dstack([radii * np.cos(angles), radii * np.sin(angles), heights + 0 * angles])
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return quads.reshape(-1, 4, 3)


def _coarsened(triangles: Array) -> Array:
    """A fine mesh's corners move to a grid, and the triangles that then coincide become one."""
    if len(triangles) <= 2 * _CELLS**2:
        return triangles
    low = triangles.min(axis=(0, 1))
    cell = np.maximum(triangles.max(axis=(0, 1)) - low, 1e-9) / _CELLS
    grid = (_CELLS + 1,) * 3
    steps = np.rint((triangles - low) / cell).astype(int)
    numbers = np.sort(np.ravel_multi_index(tuple(np.moveaxis(steps, 2, 0)), grid), axis=1)
    numbers = np.unique(numbers[(np.diff(numbers, axis=1) > 0).all(axis=1)], axis=0)
    coarse: Array = low + cell * np.stack(np.unravel_index(numbers, grid), axis=2)
    return coarse
