"""Read an octomap_msgs/Octomap as the boxes of its occupied leaves.

The data lists the octree's nodes depth first. In the full format, a node is its log-odds as a
float and one bit for each child. In the binary format, an inner node is two bits for each child.
"""

import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape

_MAX_NODES = 300_000  # reading more would stall the scene's thread
_ROOT_SIZE = 1 << 16  # in voxels
_OCCUPIED, _INNER = 2, 3  # in the binary format
_FULL_NODE, _BINARY_NODE = struct.Struct("<fB"), struct.Struct("<H")
_DAMAGED = "It is damaged. Send the whole data of an OcTree."

_Cube = tuple[int, int, int, int]  # the lowest corner and the size, in voxels


def read_octomap(message: Any, pose: Array) -> Shape | None:
    """The map as a cloud at this pose (4, 4), or None if nothing in it is occupied."""
    data, node = bytes(message.data), _BINARY_NODE if message.binary else _FULL_NODE
    if message.id != "OcTree" and not message.binary:
        raise RobokinError(f"It has the type '{message.id}'. Send an OcTree.")
    if len(data) > _MAX_NODES * node.size:
        raise RobokinError(f"It has over {_MAX_NODES:,} nodes. Use larger voxels.")
    if len(data) % node.size or not 0 < message.resolution < math.inf:
        raise RobokinError(_DAMAGED)
    if not (cubes := list(_occupied(node.iter_unpack(data), message.binary))):
        return None
    table = np.array(cubes) * message.resolution
    corners = np.stack([table[:, :3], table[:, :3] + table[:, 3:]], axis=1)
    return Shape("cloud", (0.0,), pose, corners=corners)


def _occupied(nodes: Iterator[tuple[Any, ...]], is_binary: bool) -> Iterator[_Cube]:
    stack = [(-_ROOT_SIZE // 2,) * 3 + (_ROOT_SIZE,)]
    for node in nodes:
        if not stack or (node[-1] and stack[-1][3] == 1):
            raise RobokinError(_DAMAGED)
        x, y, z, size = stack.pop()
        if not (is_binary or node[-1] or node[0] < 0):
            yield x, y, z, size
        half = size // 2
        for i in range(7, -1, -1) if node[-1] else ():
            kind = node[0] >> 2 * i & 3 if is_binary else _INNER * (node[1] >> i & 1)
            child = x + half * (i & 1), y + half * (i >> 1 & 1), z + half * (i >> 2), half
            if kind == _OCCUPIED:
                yield child
            elif kind == _INNER:
                stack.append(child)
    if stack:
        raise RobokinError(_DAMAGED)
