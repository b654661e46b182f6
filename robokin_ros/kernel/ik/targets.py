"""Check a target, and repair its rounding. Its `size` is 16 for a pose, and 3 for a position."""

import cython
from cython.cimports.libc.math import fabs

from robokin_ros.errors import RobokinError

# Admits a matrix typed to three decimals.
_ROUNDING = cython.declare(cython.double, 2e-3)


def check_target(
    pose: cython.p_double, size: cython.int, uses_rotation: cython.bint, index: cython.Py_ssize_t
) -> cython.int:
    """Raise unless a pose is a rigid transform. `index` is its row in a batch, or -1."""
    products = cython.declare(cython.double[9])
    if size == 3:
        return 0
    if fabs(pose[12]) + fabs(pose[13]) + fabs(pose[14]) + fabs(pose[15] - 1) > 1e-9:
        fault = "last row must be 0 0 0 1. Is the matrix transposed?"
    elif uses_rotation and not (_skew(pose, products) <= _ROUNDING and _determinant(pose) > 0):
        fault = (
            "3x3 part must be a rotation: orthonormal to three decimals, and right-handed. "
            "Build it with robokin_ros.transforms."
        )
    else:
        return 0
    raise RobokinError(f"The target's {fault}" if index < 0 else f"Target {index}'s {fault}")


def load_target(
    source: cython.p_double, size: cython.int, straighten: cython.bint, pose: cython.p_double
) -> cython.void:
    """Write a checked target as a transform, in the layout of kinematics.py."""
    i: cython.int
    for i in range(12):
        pose[i] = source[i] if size == 16 else source[i // 4] if i % 4 == 3 else i % 5 == 0
    if straighten:
        _straighten(pose)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _straighten(pose: cython.p_double) -> cython.void:
    """Replace a checked 3x3 part by the nearest rotation, with Newton's iteration for that."""
    excess = cython.declare(cython.double[9])
    i: cython.int
    j: cython.int
    for _ in range(3):  # each pass doubles the correct digits
        if _skew(pose, excess) < 1e-14:
            return
        for j in range(3):
            x, y, z = pose[j], pose[4 + j], pose[8 + j]
            for i in range(3):
                pose[4 * i + j] -= (excess[i] * x + excess[3 + i] * y + excess[6 + i] * z) / 2


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _skew(pose: cython.p_double, excess: cython.p_double) -> cython.double:
    """Write R R' - I for the 3x3 part R, and return the size of its largest element."""
    largest: cython.double = 0
    i: cython.int
    j: cython.int
    for i in range(3):
        for j in range(3):
            a, b = pose + 4 * i, pose + 4 * j
            excess[3 * i + j] = a[0] * b[0] + a[1] * b[1] + a[2] * b[2] - (i == j)
            if fabs(excess[3 * i + j]) > largest:
                largest = fabs(excess[3 * i + j])
    return largest


@cython.cfunc
@cython.exceptval(check=False)
def _determinant(pose: cython.p_double) -> cython.double:
    return (
        pose[8] * (pose[1] * pose[6] - pose[2] * pose[5])
        + pose[9] * (pose[2] * pose[4] - pose[0] * pose[6])
        + pose[10] * (pose[0] * pose[5] - pose[1] * pose[4])
    )
