"""Read glTF 2.0, as a .gltf file or as its binary form .glb.

The axes are taken as they are in the file. Source: the specification,
https://registry.khronos.org/glTF/specs/2.0/glTF-2.0.html.
"""

import base64
import json
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from robokin_ros import transforms
from robokin_ros.errors import RobokinError, listing
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.readers.meshes import EXPORT_IT, MAX_MESH_BYTES, require_triangle_count
from robokin_ros.text.decoding import read_text, require_size

_COMPONENTS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
# A file may require these, which change only its looks or the types of its numbers.
_HARMLESS = (
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "KHR_mesh_quantization",
)
_MAX_INSTANCES = 100_000  # of nodes and primitives together


def read_gltf(path: Path) -> Array:
    """The corners (T, 3, 3) of the default scene's triangles. Lines and points are ignored."""
    try:
        return _Asset(path).triangles()
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        struct.error,
    ) as error:
        # The document is arbitrary JSON, so any of its values may be missing or of a wrong type.
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise RobokinError(f"{path} is not valid glTF ({cause}). {EXPORT_IT}") from None


class _Asset:
    def __init__(self, path: Path) -> None:
        self._path, self._instances = path, 0
        self._buffers: dict[int, bytes] = {}
        self._primitives: dict[int, Array] = {}
        data = path.read_bytes()
        if data[:4] == b"glTF":
            chunks = dict(_chunks(data))
            self._json, self._binary = json.loads(chunks[b"JSON"]), chunks.get(b"BIN\0", b"")
        else:
            self._json, self._binary = json.loads(read_text(path, MAX_MESH_BYTES)), b""
        if not self._json["asset"]["version"].startswith("2."):
            raise ValueError("only version 2 is read")
        required = self._json.get("extensionsRequired", [])
        unknown = [name for name in required if not name.startswith(_HARMLESS)]
        if "EXT_mesh_gpu_instancing" in self._json.get("extensionsUsed", []):
            unknown.append("EXT_mesh_gpu_instancing")
        if unknown:
            raise self._unsupported(listing(dict.fromkeys(unknown)))

    def triangles(self) -> Array:
        parts, count = [np.empty((0, 3, 3))], 0
        for mesh, matrix in self._placed_meshes():
            for primitive in mesh["primitives"]:
                self._count_instance()
                if id(primitive) not in self._primitives:
                    self._primitives[id(primitive)] = self._corners(primitive)
                corners = self._primitives[id(primitive)]
                require_triangle_count(str(self._path), count := count + len(corners))
                parts.append(corners @ matrix[:3, :3].T + matrix[:3, 3])
        return np.concatenate(parts)

    def _placed_meshes(self) -> Iterator[tuple[Any, Array]]:
        nodes = self._json.get("nodes", [])
        if self._json.get("scenes"):
            roots = self._item("scenes", self._json.get("scene", 0)).get("nodes", [])
        else:
            children = {child for node in nodes for child in node.get("children", [])}
            roots = [index for index in range(len(nodes)) if index not in children]
        stack = [(index, np.eye(4)) for index in roots]
        while stack:
            index, above = stack.pop()
            self._count_instance()
            node = self._item("nodes", index)
            matrix = above @ _local_matrix(node)
            stack += ((child, matrix) for child in node.get("children", []))
            if "mesh" in node:
                mesh = self._item("meshes", node["mesh"])
                if "skin" in node or any(node.get("weights", mesh.get("weights", []))):
                    raise self._unsupported("a skin or morph targets")
                yield mesh, matrix

    def _corners(self, primitive: Any) -> Array:
        mode = primitive.get("mode", _TRIANGLES)
        if mode in range(_TRIANGLES) or "POSITION" not in primitive["attributes"]:
            return np.empty((0, 3, 3))
        points = self._accessor(primitive["attributes"]["POSITION"], "VEC3").astype(float)
        indices: NDArray[Any] = np.arange(len(points))
        if "indices" in primitive:
            indices = self._accessor(primitive["indices"], "SCALAR")[:, 0]
        require_triangle_count(str(self._path), len(indices) // (3 if mode == _TRIANGLES else 1))
        if mode == _TRIANGLES:
            return np.take(points, indices.reshape(-1, 3), axis=0)
        if mode not in (_STRIP, _FAN):
            raise ValueError(f"a primitive has the mode {mode}")
        i = np.arange(max(len(indices) - 2, 0))
        triples = (i, i + 1 + i % 2, i + 2 - i % 2) if mode == _STRIP else (i + 1, i + 2, 0 * i)
        return np.take(points, indices[np.column_stack(triples)], axis=0)

    def _accessor(self, index: int, kind: str) -> NDArray[Any]:
        accessor = self._item("accessors", index)
        if accessor["type"] != kind:
            raise ValueError(f"accessor {index} is not a {kind}")
        if "sparse" in accessor or "bufferView" not in accessor:
            raise self._unsupported("sparse or compressed data")
        view = self._item("bufferViews", accessor["bufferView"])
        start, length = _whole(view.get("byteOffset", 0)), _whole(view["byteLength"])
        data = memoryview(self._buffer(view["buffer"]))[start : start + length]
        dtype, width = np.dtype(_COMPONENTS[accessor["componentType"]]), 3 if kind == "VEC3" else 1
        count, offset = _whole(accessor["count"]), _whole(accessor.get("byteOffset", 0))
        stride = _whole(view.get("byteStride", 0)) or width * dtype.itemsize
        if stride < width * dtype.itemsize or (
            offset + (count - 1) * stride + width * dtype.itemsize > len(data)
        ):
            raise ValueError(f"accessor {index} does not fit its buffer")
        values = np.ndarray((count, width), dtype, data, offset, (stride, dtype.itemsize))
        if accessor.get("normalized"):
            return np.asarray(np.maximum(values / np.iinfo(dtype).max, -1))
        return values

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            uri = self._item("buffers", index).get("uri")
            if uri is None:
                self._buffers[index] = self._binary
            elif uri.startswith("data:"):
                self._buffers[index] = base64.b64decode(uri.partition(",")[2])
            else:
                if not os.path.isfile(file := self._path.parent / unquote(uri)):
                    raise RobokinError(
                        f"{self._path} needs the file '{uri[:200]}' beside it. Copy it."
                    )
                size = file.stat().st_size + sum(map(len, self._buffers.values()))
                require_size(str(file), size, MAX_MESH_BYTES)
                self._buffers[index] = file.read_bytes()
        return self._buffers[index]

    def _item(self, kind: str, index: int) -> Any:
        if not _whole(index) < len(self._json.get(kind, [])):
            raise ValueError(f"it has no number {index} among its {kind}")
        return self._json[kind][index]

    def _count_instance(self) -> None:
        self._instances += 1
        if self._instances > _MAX_INSTANCES:
            raise ValueError(f"its nodes form a cycle, or it has over {_MAX_INSTANCES:,} parts")

    def _unsupported(self, what: str) -> RobokinError:
        return RobokinError(f"{self._path} uses {what}, which is not read. Export it without that.")


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and the contents of the first two chunks of a .glb."""
    start, (end,) = 12, struct.unpack_from("<I", data, 8)
    for _ in range(2):
        if start < end:
            length, kind = struct.unpack_from("<I4s", data, start)
            if (start := start + 8 + length) > len(data):
                raise ValueError("it is cut short")
            yield kind, data[start - length : start]


def _local_matrix(node: Any) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    try:
        rotation, xyz = node.get("rotation", [0, 0, 0, 1]), node.get("translation", [0, 0, 0])
        pose = transforms.from_quaternion(rotation, xyz).reshape(4, 4)
    except RobokinError as error:
        raise ValueError(error) from None
    pose[:3, :3] *= np.array(node.get("scale", [1, 1, 1]), float).reshape(3)
    return pose


def _whole(value: object) -> int:
    if type(value) is not int or value < 0:
        raise ValueError(f"{str(value)[:40]} is not a whole number from 0 up")
    return value
