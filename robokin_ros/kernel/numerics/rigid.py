"""Check that a 4x4 matrix is a rigid transform, and repair its rounding."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array, load_transform

from robokin_ros.errors import RobokinError

cnp.import_array()

# Admits a matrix typed to three decimals.
_ROUNDING = cython.declare(cython.double, 2e-3)


def checked_pose(value: object, what: str) -> cnp.ndarray:
    """Return `value` as a rigid transform (4, 4), or raise. `what` names it in errors."""
    given: cnp.ndarray = finite_array(value, what)
    if cnp.PyArray_NDIM(given) != 2 or not _ends_in_poses(given):
        raise RobokinError(f"{what} must have shape (4, 4), not {np.shape(given)}.")
    _require_rigid(data(given), what, -1)
    return given


def checked_poses(value: object, what: str) -> cnp.ndarray:
    """Like `checked_pose`, for any shape (..., 4, 4)."""
    given: cnp.ndarray = finite_array(value, what)
    if cnp.PyArray_NDIM(given) < 2 or not _ends_in_poses(given):
        raise RobokinError(f"{what} must have shape (4, 4) or (N, 4, 4), not {np.shape(given)}.")
    i: cython.Py_ssize_t
    for i in range(cnp.PyArray_SIZE(given) // 16):
        _require_rigid(data(given) + 16 * i, what, i if cnp.PyArray_NDIM(given) > 2 else -1)
    return given


def exact_pose(value: object, what: str, farthest: cython.double = INFINITY) -> cnp.ndarray:
    """Check a pose (4, 4), and return a copy whose rotation is exactly orthonormal.

    No coordinate of its position may exceed `farthest` (m). `what` names the pose in errors.
    """
    given: cnp.ndarray = checked_pose(value, what)
    pose: cython.p_double = data(given)
    if max(fabs(pose[3]), fabs(pose[7]), fabs(pose[11])) > farthest:
        raise RobokinError(f"{what} is farther away than {farthest:g} m. Give metres.")
    result: cnp.ndarray = load_transform(pose)
    orthonormalise(data(result))
    return result


def pose_of(
    x: cython.double,
    y: cython.double,
    z: cython.double,
    i: cython.double,
    j: cython.double,
    k: cython.double,
    w: cython.double,
) -> cnp.ndarray:
    """The pose (4, 4) with the position (x, y, z) and the unit quaternion (i, j, k, w)."""
    m = cython.declare(cython.double[12])
    set_rotation(m, i, j, k, w)
    m[3], m[7], m[11] = x, y, z
    return load_transform(m)


def set_rotation(
    m: cython.p_double, i: cython.double, j: cython.double, k: cython.double, w: cython.double
) -> cython.void:
    """Write the 3x3 part of a transform for a unit quaternion."""
    m[0], m[1], m[2] = 1 - 2 * (j * j + k * k), 2 * (i * j - k * w), 2 * (i * k + j * w)
    m[4], m[5], m[6] = 2 * (i * j + k * w), 1 - 2 * (i * i + k * k), 2 * (j * k - i * w)
    m[8], m[9], m[10] = 2 * (i * k - j * w), 2 * (j * k + i * w), 1 - 2 * (i * i + j * j)


def has_last_row(pose: cython.p_double) -> cython.bint:
    """Whether the last row of a 4x4 matrix is (0, 0, 0, 1)."""
    return fabs(pose[12]) + fabs(pose[13]) + fabs(pose[14]) + fabs(pose[15] - 1) <= 1e-9


def is_rotation(pose: cython.p_double) -> cython.bint:
    """Whether the 3x3 part is a rotation matrix, apart from rounding."""
    products = cython.declare(cython.double[9])
    return _orthogonality_error(pose, products) <= _ROUNDING and _determinant(pose) > 0


def orthonormalise(pose: cython.p_double) -> cython.void:
    """Replace a 3x3 part R that passed `is_rotation` by the nearest rotation.

    It iterates R <- R - (R R' - I) R / 2, which converges quadratically.
    """
    excess = cython.declare(cython.double[9])
    i: cython.int
    j: cython.int
    for _ in range(3):  # each pass doubles the correct digits
        if _orthogonality_error(pose, excess) < 1e-14:
            return
        for j in range(3):
            x, y, z = pose[j], pose[4 + j], pose[8 + j]
            for i in range(3):
                pose[4 * i + j] -= (excess[i] * x + excess[3 + i] * y + excess[6 + i] * z) / 2


@cython.cfunc
@cython.exceptval(check=False)
def _ends_in_poses(array: cnp.ndarray) -> cython.bint:
    rank: cython.int = cnp.PyArray_NDIM(array)
    return cnp.PyArray_DIM(array, rank - 2) == 4 and cnp.PyArray_DIM(array, rank - 1) == 4


@cython.cfunc
def _require_rigid(pose: cython.p_double, what: str, index: cython.Py_ssize_t) -> cython.int:
    """`index` is the pose's place in a batch, or -1."""
    if not has_last_row(pose):
        fault = "must end in the row 0 ... 0 1. Is the matrix transposed?"
    elif not is_rotation(pose):
        fault = "must hold a rotation: orthonormal to three decimals, and right-handed."
    else:
        return 0
    raise RobokinError(f"{what} {fault}" if index < 0 else f"{what} at index {index} {fault}")


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _orthogonality_error(pose: cython.p_double, excess: cython.p_double) -> cython.double:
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
@cython.nogil
@cython.exceptval(check=False)
def _determinant(pose: cython.p_double) -> cython.double:
    return (
        pose[8] * (pose[1] * pose[6] - pose[2] * pose[5])
        + pose[9] * (pose[2] * pose[4] - pose[0] * pose[6])
        + pose[10] * (pose[0] * pose[5] - pose[1] * pose[4])
    )
