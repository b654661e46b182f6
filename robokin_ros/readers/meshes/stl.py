"""Read STL, binary or text. Normals are ignored: exporters often leave them wrong."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.readers.meshes import (
    EXPORT_IT,
    MOST_MESH_BYTES,
    not_a_number,
    pieces,
    require_triangle_count,
)
from robokin_ros.text.decoding import read_text

_HEADER = 84  # bytes, of which the last four count the triangles
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_FACET = (
    "facet",
    "normal",
    *"nnn",
    "outer",
    "loop",
    *("vertex", *"ccc") * 3,
    "endloop",
    "endfacet",
)
_KEYWORDS = [(place, word) for place, word in enumerate(_FACET) if len(word) > 1]
_COORDINATES = [place for place, word in enumerate(_FACET) if word == "c"]
# A name runs to the end of its line, unless facets follow on the same line.
_SOLID = re.compile(r"solid.*?(?=facet\s+normal\s|\n|\Z)")


def read_stl(path: Path) -> Array:
    """The triangles' corners, shape (T, 3, 3)."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    # "solid" begins many binary files too. Their count has a zero byte, but so has UTF-16.
    if b"\0" in head[:_HEADER] and b"vertex" not in head[_HEADER:].replace(b"\0", b"").lower():
        return _read_binary(path, int.from_bytes(head[_HEADER - 4 : _HEADER], "little"))
    return _read_text(read_text(path, MOST_MESH_BYTES).lower(), str(path))


def _read_binary(path: Path, count: int) -> Array:
    size, needed = path.stat().st_size, _HEADER + count * _RECORD.itemsize
    if size < needed:
        raise RobokinError(
            f"{path} is cut short, or is not STL: it has {size:,} bytes, and its header promises "
            f"{needed:,}. {EXPORT_IT}"
        )
    require_triangle_count(str(path), count)
    data = path.read_bytes()
    rest = data[needed:]
    if len(rest) >= _RECORD.itemsize and b"\0" in rest.strip(b"\0"):  # not padding or a remark
        raise RobokinError(
            f"{path} has {len(rest):,} bytes of data after the {count:,} triangles that its header "
            f"counts, which may be more triangles. {EXPORT_IT}"
        )
    return np.frombuffer(data[_HEADER:needed], _RECORD)["corners"].astype(np.float64)


def _read_text(text: str, source: str) -> Array:
    if not re.match(r"\s*solid", text):
        raise RobokinError(
            f"{source} is neither binary STL nor text that begins with 'solid'. {EXPORT_IT}"
        )
    if "endsolid" not in text[text.rfind("endfacet") + 1 :].replace("end solid", "endsolid"):
        raise RobokinError(f"{source} is cut short: it does not end with 'endsolid'. {EXPORT_IT}")
    require_triangle_count(source, text.count("endfacet"))
    parts, line = [], 1
    for piece in pieces(text, "endfacet\n"):
        facets = _SOLID.sub("", piece.replace("endsolid", "solid").replace("end solid", "solid"))
        parts.append(_corners(facets.rstrip("\0\x1a \n"), source, line))
        line += piece.count("\n")
    return np.concatenate(parts)


def _corners(facets: str, source: str, first_line: int) -> Array:
    """Of text that holds only whole facets, so that each word's place says what it is."""
    words, step = facets.split(), len(_FACET)
    count = len(words) // step

    def error(place: int, problem: str) -> RobokinError:
        word = next(islice(re.finditer(r"\S+", facets), min(place, len(words) - 1), None))
        line = first_line + facets.count("\n", 0, word.start())
        return RobokinError(f"{source}, line {line}: {problem}")

    if len(words) % step or any(words[at::step].count(key) != count for at, key in _KEYWORDS):
        for place, word in enumerate(words):
            if len(key := _FACET[place % step]) > 1 and word != key:
                raise error(place, f"'{word[:40]}' stands where '{key}' belongs. {EXPORT_IT}")
        raise error(len(words), f"the facet is incomplete. {EXPORT_IT}")
    corners = np.empty((count, 9))
    for column, place in enumerate(_COORDINATES):
        numbers = words[place::step]
        try:
            corners[:, column] = np.fromiter(map(float, numbers), np.float64, count)
        except ValueError:
            raise RobokinError(f"{source}: {not_a_number(numbers)}") from None
    return corners.reshape(-1, 3, 3)
