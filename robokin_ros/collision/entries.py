"""Changes to a scene as plain values that any node with the same robot can apply, and as text."""

import base64
import json
import math
from typing import Any, Final, NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import AT_ORIGIN, Shape
from robokin_ros.readers.meshes.mesh_paths import find_mesh
from robokin_ros.state.anchors import Anchor

_SIZES = {"box": 3, "sphere": 1, "cylinder": 2, "mesh": 3, "cloud": 1}
_CORNERS = {"mesh": 3, "cloud": 2}  # of a triangle or a box
UNREADABLE_STATE = "It is not from a node of this release."


class Membership(NamedTuple):
    """An obstacle's place in an object of several shapes. Poses are bytes, as in an Entry."""

    whole: str  # the name of the whole object
    is_attached: bool
    origin: bytes  # the object's pose in its anchor
    offset: bytes  # the part's pose in the object
    own: bytes  # the shape's pose in the part
    touch_links: tuple[str, ...] = ()  # which it may touch while it is attached
    subframes: tuple[tuple[str, bytes], ...] = ()  # their names, and poses in the object


class Entry(NamedTuple):
    """One obstacle. Arrays are kept as bytes, so that entries are quick to compare."""

    kind: str
    size: tuple[float, ...]  # as in Shape.size
    pose: bytes  # (4, 4) in the anchor
    anchor: Anchor
    is_marker: bool = False  # DELETEALL removes only these
    resource: str = ""  # a mesh's file, which each node must be able to find
    modified: int = 0  # that file's time (ns), so that a rewritten file counts as a change
    corners: bytes = b""  # for a mesh with no file, its triangles (T, 3, 3); a cloud's boxes
    member: Membership | None = None

    def shape(self) -> Shape:
        file = find_mesh(self.resource, None) if self.resource else None
        count = _CORNERS.get(self.kind, 0)
        corners = np.frombuffer(self.corners).reshape(-1, count, 3) if self.corners else None
        return Shape(self.kind, self.size, AT_ORIGIN, file, corners)  # type: ignore[arg-type]

    def as_member(self, anchor: Anchor, member: Membership) -> "Entry":
        """A copy with the pose that the membership gives. Equal arguments give equal entries."""
        pose = matrix(member.origin) @ matrix(member.offset) @ matrix(member.own)
        return self._replace(pose=pose.tobytes(), anchor=anchor, member=member)


HIDDEN: Final = "hidden"  # the value of an obstacle of the scene's file that has been removed
ALLOWED, MARGIN = "allowed", "margin"
FILE_ORIGIN: Final = ("file origin", "", "")
CLOUDS_CLEARED: Final = ("clouds cleared", "", "")

# The key of an obstacle is its name, and the value is an Entry or HIDDEN. The key of a pair comes
# from `pair_key`, and the value is a bool or a float. The value of FILE_ORIGIN is the base's pose,
# as bytes, at the time when the file's obstacles were placed. The value of CLOUDS_CLEARED is the
# time (s) of the last request to clear the cameras' memory.
Key = str | tuple[str, str, str]
Value = Entry | str | bool | float | bytes
# None restores what the scene's file says. For a key that is not in the file, that removes it.
Changes = dict[Key, Value | None]


def pair_key(what: str, first: str, second: str) -> tuple[str, str, str]:
    """The key of a pair's setting, whatever the order of the names. `what` is ALLOWED or MARGIN.

    With one empty name, it is the other's default for ALLOWED, or its padding for MARGIN.
    """
    return what, min(first, second), max(first, second)


def matrix(pose: bytes) -> Array:
    """A read-only view (4, 4) of a pose that is stored as bytes."""
    return np.ndarray((4, 4), float, pose)


def entry_of(shape: Shape, anchor: Anchor, resource: str = "", is_marker: bool = False) -> Entry:
    """The entry of a shape whose pose is in the anchor. `resource` names a mesh's file."""
    modified = find_mesh(resource, None).stat().st_mtime_ns if resource else 0
    corners = b"" if shape.corners is None else shape.corners.astype(float).tobytes()
    pose = shape.pose.tobytes()
    return Entry(shape.kind, shape.size, pose, anchor, is_marker, resource, modified, corners)


def write_value(value: Value) -> str:
    """Encode a value as one line of JSON, with arrays in Base64."""
    return _ENCODER.encode(value)


def read_key(text: str) -> Key:
    match _parsed(text):
        case str(name):
            return name
        case [str(what), str(first), str(second)]:
            return what, first, second
    raise RobokinError(UNREADABLE_STATE)


def read_value(key: Key, text: str) -> Value:
    value = _parsed(text)
    try:
        if isinstance(key, str):
            return HIDDEN if value == HIDDEN else _entry(*value)
        if key == FILE_ORIGIN:
            return _numbers(value, 16)
    except (ValueError, TypeError, KeyError):
        raise RobokinError(UNREADABLE_STATE) from None
    if isinstance(value, bool) and key[0] == ALLOWED:
        return value
    is_number = key[0] == MARGIN or key == CLOUDS_CLEARED
    if isinstance(value, float) and is_number and 0 <= value < math.inf:
        return value
    raise RobokinError(UNREADABLE_STATE)


def _entry(
    kind: str,
    size: list[float],
    pose: str,
    anchor: tuple[str, bool],
    is_marker: bool,
    resource: str,
    modified: int,
    corners: str,
    member: Any,
) -> Entry:
    sizes = tuple(map(float, size))
    if len(sizes) != _SIZES[kind] or not all(abs(one) < math.inf for one in sizes):
        raise ValueError(size)
    if kind == "cloud":
        is_valid = bool(corners) and not resource
    else:
        is_valid = bool(resource or corners) == (kind == "mesh") and all(sizes)
    if not is_valid or (kind != "mesh" and min(sizes) < 0):
        raise ValueError(kind)
    if member is not None:
        member = _membership(*member)
    frame, is_link = anchor
    placed, fixed_in = _numbers(pose, 16), Anchor(str(frame), bool(is_link))
    triangles = _numbers(corners, 3 * _CORNERS[kind], repeats=True) if corners else b""
    file, time = str(resource), int(modified)
    return Entry(kind, sizes, placed, fixed_in, bool(is_marker), file, time, triangles, member)


def _membership(
    whole: str,
    is_attached: bool,
    origin: str,
    offset: str,
    own: str,
    touch_links: Any = (),
    subframes: Any = (),
) -> Membership:
    poses = _numbers(origin, 16), _numbers(offset, 16), _numbers(own, 16)
    frames = tuple((str(name), _numbers(pose, 16)) for name, pose in subframes)
    return Membership(str(whole), bool(is_attached), *poses, tuple(map(str, touch_links)), frames)


def _numbers(text: str, count: int, repeats: bool = False) -> bytes:
    """Decode `count` finite doubles from Base64, or with `repeats`, any multiple of that many."""
    data = base64.b64decode(text)
    numbers = np.frombuffer(data)
    has_right_count = len(numbers) % count == 0 if repeats else len(numbers) == count
    if not (has_right_count and np.isfinite(numbers).all()):
        raise ValueError(text)
    return data


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise RobokinError(UNREADABLE_STATE) from None


_ENCODER = json.JSONEncoder(
    separators=(",", ":"), default=lambda data: base64.b64encode(data).decode()
)
