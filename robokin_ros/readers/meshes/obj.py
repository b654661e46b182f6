"""Read Wavefront OBJ, and cut polygons into triangles."""

import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.readers.meshes import (
    EXPORT_IT,
    MOST_MESH_BYTES,
    MOST_TRIANGLES,
    SIMPLIFY_IT,
    not_a_number,
    pieces,
    require_triangle_count,
)
from robokin_ros.text.decoding import read_text

Indices = NDArray[np.int64]

TRIANGULATE_IT = "Export the mesh as triangles."
_MOST_CUTTING_STEPS = 20_000_000  # a few seconds
_NAMING = {"o", "g", "usemtl", "mtllib", "usemap", "maplib", "shadow_obj", "trace_obj"}
_NO_SURFACE = _NAMING | {
    *("vt", "vn", "vp", "vc", "s", "mg", "l", "p", "lod", "bevel", "c_interp", "d_interp"),
    *("cstype", "deg", "bmat", "step", "curv", "curv2", "parm", "end", "ctech", "stech"),
}
_TEXTURE_AND_NORMAL = re.compile(r"(?<=\d)/[-\d/]*")


def read_obj(path: Path) -> Array:
    """The corners of the faces' triangles, shape (T, 3, 3). Lines and points are ignored."""
    source, text = str(path), read_text(path, MOST_MESH_BYTES)
    require_triangle_count(source, text.count("\nf "))
    if text.count("\nv ") > 3 * MOST_TRIANGLES:
        raise RobokinError(f"{path} has over {3 * MOST_TRIANGLES:,} vertices. {SIMPLIFY_IT}")
    coordinates, indices = array("d"), array("q")
    sizes, defined, lines = array("q"), array("q"), array("q")  # of each face
    for line, words in _statements(text):
        keyword = words[0].lower()
        try:
            if keyword == "v":
                x, y, z = map(float, words[1:4])
                w = float(words[4]) if len(words) == 5 else 1.0  # more columns are a colour
                coordinates.extend((x / w, y / w, z / w))
            elif keyword == "f" and len(words) > 3:
                indices.extend(map(int, words[1:]))
                sizes.append(len(words) - 1)
                defined.append(len(coordinates) // 3)
                lines.append(line)
            elif keyword not in _NO_SURFACE:
                raise ValueError
        except (ValueError, ArithmeticError):
            raise RobokinError(f"{path}, line {line}: {_problem(keyword, words[1:])}") from None
    points, counts, written = (
        np.array(coordinates).reshape(-1, 3),
        np.array(sizes),
        np.array(indices),
    )
    # A negative index counts back from the last vertex before its face.
    corners = np.where(written < 0, written + np.repeat(defined, counts), written - 1)
    if (wrong := np.flatnonzero((corners < 0) | (corners >= len(points)))).size:
        raise RobokinError(
            f"{path}, line {np.repeat(lines, counts)[wrong[0]]}: there is no vertex "
            f"{written[wrong[0]]} among the file's {len(points)}, which count from 1. {EXPORT_IT}"
        )
    return PolygonCutter(source).triangles(points, corners, counts)


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each statement's last line and its words, of which a face keeps only vertex indices."""
    number, words = 0, list[str]()
    for piece in pieces(text.rstrip("\0\x1a"), "\n"):
        for line in _TEXTURE_AND_NORMAL.sub("", piece).removesuffix("\n").split("\n"):
            number += 1
            words += line.partition("#")[0].split()
            if not words:
                continue
            # After a name, a backslash ends a Windows path and must not swallow the next line.
            if words[-1][-1] == "\\" and words[0].lower() not in _NAMING:
                words[-1:] = words[-1].rstrip("\\").split()
            else:
                yield number, words
                words = []
    if words:
        yield number, words


def _problem(keyword: str, values: list[str]) -> str:
    if keyword == "v" and len(values) == 4 and re.fullmatch(r"[-+0.]+", values[3]):
        return "the vertex has a weight of 0. Remove its fourth number."
    if keyword == "v":
        return not_a_number(values)
    if keyword == "f":
        return f"a face needs three or more vertex numbers, like f 1 2 3. {EXPORT_IT}"
    return f"{keyword[:40]!r} is not a statement of a polygon mesh in OBJ. {TRIANGULATE_IT}"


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
