"""Read a large mesh in another process: work on a long text holds up every thread of this one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.readers.child_process import command_for
from robokin_ros.readers.meshes.mesh_file import read_mesh

_SMALL = 1 << 20  # bytes


def read_mesh_apart(path: Path) -> Array:
    """As read_mesh."""
    if not os.path.isfile(path) or os.path.getsize(path) < _SMALL:
        return read_mesh(path)
    try:
        with tempfile.TemporaryFile() as result:
            worker = subprocess.run(
                command_for(__name__),
                input=os.fsencode(path),
                stdout=result,
                stderr=subprocess.PIPE,
            )
            if not worker.returncode:
                result.seek(0)
                return np.fromfile(result).reshape(-1, 3, 3)
    except OSError as error:
        raise RobokinError(f"{path}: no process could be started to read it: {error}.") from None
    said = worker.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    raise RobokinError(said or f"Reading {path} ended with the status {worker.returncode}.")


def main() -> None:
    try:
        corners = read_mesh(Path(os.fsdecode(sys.stdin.buffer.read())))
    except RobokinError as error:
        sys.exit(str(error))
    sys.stdout.buffer.write(corners.astype(float).tobytes())
