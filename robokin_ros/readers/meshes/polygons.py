"""Cut polygons into triangles."""

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.readers.meshes import require_triangle_count

Indices = NDArray[np.int64]

TRIANGULATE_IT = "Export the mesh as triangles."
_MOST_CUTTING_STEPS = 20_000_000  # a few seconds


class PolygonCutter:
    """Cuts one file's polygons, concave ones too, with a bound on the work for all of them."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._steps = 0

    def triangles(self, points: Array, indices: Indices, sizes: Indices) -> Array:
        """Shape (T, 3, 3). The polygons' `indices` into `points` (N, 3) follow one another."""
        require_triangle_count(self._source, int(np.maximum(sizes - 2, 0).sum()))
        starts = np.cumsum(sizes) - sizes
        parts = [np.empty((0, 3, 3))]
        for size in np.unique(sizes[sizes >= 3]):
            polygons = points[indices[starts[sizes == size, None] + np.arange(size)]]
            parts.append(polygons if size == 3 else self._cut(polygons))
        return np.concatenate(parts)

    def _cut(self, polygons: Array) -> Array:
        """Of polygons of one size, shape (P, size, 3)."""
        count, size, _ = polygons.shape
        fan = [(0, corner, corner + 1) for corner in range(1, size - 1)]
        cuts = np.tile(fan, (count, 1, 1))
        spokes = polygons[:, 1:] - polygons[:, :1]
        areas = np.cross(spokes[:, :-1], spokes[:, 1:])
        normals = areas.sum(axis=1)
        # A fan is exact unless one of its triangles faces backwards, by more than rounding.
        facing = np.einsum("ptk,pk->pt", areas, normals)
        folded = np.flatnonzero(facing.min(axis=1) < -1e-12 * facing.max(axis=1))
        if size == 4:
            cuts[folded] = (1, 2, 3), (1, 3, 0)
        else:
            for index in folded:
                axis = np.abs(normals[index]).argmax()
                across = [axis - 2, axis - 1] if normals[index, axis] > 0 else [axis - 1, axis - 2]
                cuts[index] = self._ears(polygons[index][:, across].tolist())
        triangles: Array = polygons[np.arange(count)[:, None, None], cuts]
        return triangles.reshape(-1, 3, 3)

    def _ears(self, flat: list[list[float]]) -> list[tuple[int, int, int]]:
        """Clip the corners of an anticlockwise outline, one by one."""

        def turn(a: int, b: int, c: int) -> float:
            (ax, ay), (bx, by), (cx, cy) = flat[a], flat[b], flat[c]
            return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

        left = list(range(len(flat)))
        dents = {b for b in left if turn(b - 1, b, (b + 1) % len(flat)) <= 0}
        cuts: list[tuple[int, int, int]] = []
        place = misses = 0
        while len(left) > 2:
            self._steps += 10 + len(dents)
            if self._steps > _MOST_CUTTING_STEPS:
                raise RobokinError(
                    f"{self._source} has too many corners in concave polygons. {TRIANGULATE_IT}"
                )
            place %= len(left)
            a, b, c = left[place - 2], left[place - 1], left[place]
            area = turn(a, b, c)
            # An outline that crosses itself may have no ear. Any cut covers all that it encloses.
            if misses > len(left) or area == 0 or (area > 0 and not any(
                turn(c, a, dent) >= 0 and turn(a, b, dent) >= 0 and turn(b, c, dent) >= 0
                and flat[dent] not in (flat[a], flat[b], flat[c])  # a slit to a hole repeats them
                for dent in dents
            )):  # fmt: skip
                cuts.append((a, b, c))
                del left[place - 1]
                dents.discard(b)
                misses = 0
            else:
                misses += 1
            place += 1
        return cuts
