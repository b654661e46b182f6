"""Read the triangles of a mesh file, whatever its format."""

import stat
from pathlib import Path

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.readers.meshes import EXPORT_IT, MAX_MESH_BYTES, MAX_TRIANGLES
from robokin_ros.readers.meshes.dae import read_dae
from robokin_ros.readers.meshes.gltf import read_gltf
from robokin_ros.readers.meshes.obj import read_obj
from robokin_ros.readers.meshes.stl import read_stl
from robokin_ros.text.decoding import require_size
from robokin_ros.text.numbers import LARGEST_NUMBER

__all__ = ["MAX_MESH_BYTES", "MAX_TRIANGLES", "read_mesh"]

_READERS = {
    ".stl": read_stl,
    ".obj": read_obj,
    ".dae": read_dae,
    ".glb": read_gltf,
    ".gltf": read_gltf,
}


def read_mesh(path: Path) -> Array:
    """Return the corners of the file's triangles in m, shape (T, 3, 3) with T >= 1.

    They are placed as MoveIt places them. STL and OBJ have no unit, so their numbers are read as
    metres. Degenerate triangles are kept.
    """
    try:
        _require_mesh_file(path)
        with np.errstate(all="ignore"):  # what overflows is refused below
            triangles = _READERS[path.suffix.lower()](path)
    except OSError as error:
        raise RobokinError(
            f"{path} cannot be read: {error.strerror}. Check its path and permissions."
        ) from None
    if not len(triangles):
        raise RobokinError(f"{path} has no triangles. Export the part's surfaces into it.")
    plausible = np.abs(triangles) < LARGEST_NUMBER
    if not plausible.all():
        where = np.unravel_index(plausible.argmin(), plausible.shape)
        raise RobokinError(
            f"{path}: triangle {where[0] + 1} has the coordinate {triangles[where]:g}, which is "
            f"not a finite number of a plausible size. {EXPORT_IT}"
        )
    return triangles


def _require_mesh_file(path: Path) -> None:
    try:
        status = path.stat()
    except ValueError:
        raise RobokinError(f"{str(path)!r} is not a valid path. Correct it.") from None
    if not stat.S_ISREG(status.st_mode):  # opening a FIFO would wait for ever
        raise RobokinError(f"{path} is not a regular file. Give the path of the mesh file.")
    if path.suffix.lower() not in _READERS:
        raise RobokinError(
            f"{path} does not end in .stl, .dae, .obj, .glb or .gltf. Convert it to one of them."
        )
    require_size(str(path), status.st_size, MAX_MESH_BYTES)
    with path.open("rb") as stream:
        head = stream.read(64)
    if not head:
        raise RobokinError(f"{path} is empty. {EXPORT_IT}")
    if b"version https://git-lfs" in head:
        raise RobokinError(
            f"{path} is a Git LFS pointer, not the mesh. Run `git lfs pull` in its repository."
        )
