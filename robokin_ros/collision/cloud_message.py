"""Read a serialized sensor_msgs/PointCloud2 without copying its points."""

import struct
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.collision.point_clouds import Coordinates, require_few_points
from robokin_ros.errors import RobokinError, listing

_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # by the start of a message in CDR
_FLOATS = {7: "f4", 8: "f8"}  # by PointField's datatype
_DAMAGED = "It is no valid PointCloud2. Check its publisher."


class CloudMessage(NamedTuple):
    frame: str
    stamp: int  # ns
    coordinates: Coordinates  # in m in that frame


class _Cdr:
    """Reads values in turn. Each is aligned to its size, counted from the end of the header."""

    def __init__(self, data: bytes) -> None:
        if not (order := _BYTE_ORDERS.get(data[:2])):
            raise RobokinError(_DAMAGED)
        self._data, self._order, self._at = memoryview(data), order, 4

    def number(self, kind: str = "I") -> int:
        size = struct.calcsize(kind)
        self._at += -self._at % size
        value: int = struct.unpack(self._order + kind, self._take(size))[0]
        return value

    def sequence(self) -> memoryview:
        return self._take(self.number())

    def text(self) -> str:
        return bytes(self.sequence()[:-1]).decode(errors="replace")

    def _take(self, size: int) -> memoryview:
        self._at += size
        if self._at > len(self._data):
            raise RobokinError(_DAMAGED)
        return self._data[self._at - size : self._at]


def decode_cloud(data: bytes) -> CloudMessage:
    """Raises RobokinError with the reason, if the message is malformed or too large."""
    cdr = _Cdr(data)
    stamp, frame = cdr.number("i") * 1_000_000_000 + cdr.number(), cdr.text()
    height, width = cdr.number(), cdr.number()
    fields = {}
    for _ in range(cdr.number()):
        name, offset, datatype, _count = cdr.text(), cdr.number(), cdr.number("B"), cdr.number()
        fields[name] = offset, datatype
    order = ">" if cdr.number("B") else "<"
    point_step, row_step, points = cdr.number(), cdr.number(), cdr.sequence()
    if not (height and width):
        if len(points):
            raise RobokinError("It has data, but a height or a width of zero. Set both.")
        return CloudMessage(frame, stamp, (np.empty((0, 0)),) * 3)
    require_few_points(height * width, "Its points")
    if height == 1 and row_step != len(points):  # many publishers do not set it for a single row
        row_step = width * point_step
    if not (0 < width * point_step <= row_step and len(points) == height * row_step):
        raise RobokinError(
            f"Its {len(points):,} bytes are not {height} rows of {width} points, with a point_step "
            f"of {point_step} and a row_step of {row_step}. Check its publisher."
        )
    views: list[Any] = []
    for axis in "xyz":
        if axis not in fields:
            raise RobokinError(f"It has no field {axis}, only {listing(fields) or 'none'}.")
        offset, datatype = fields[axis]
        if datatype not in _FLOATS:
            raise RobokinError(f"Its field {axis} is no FLOAT32 or FLOAT64. Give metres in those.")
        kind = np.dtype(order + _FLOATS[datatype])
        if offset + kind.itemsize > point_step:
            raise RobokinError(f"Its field {axis} lies beyond its point_step. Check its publisher.")
        views.append(np.ndarray((height, width), kind, points, offset, (row_step, point_step)))
    if any(view.dtype != views[0].dtype or not view.dtype.isnative for view in views):
        with np.errstate(invalid="ignore"):  # a signalling NaN is a hole like any other
            views = [view.astype(float) for view in views]
    return CloudMessage(frame, stamp, tuple(views))
