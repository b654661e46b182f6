"""Conversions between rotation matrices and other forms, for one rotation or for a batch.

Each function maps over the leading dimensions of a finite array. `transforms` has the formulas.
"""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY, atan2, cos, hypot, sin, sqrt
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array
from cython.cimports.robokin_ros.kernel.numerics.rigid import checked_poses, set_rotation

from robokin_ros.errors import RobokinError

cnp.import_array()


def poses_from_rpy(value: object) -> cnp.ndarray:
    """(..., 3) -> (..., 4, 4), with no translation."""
    angles: cnp.ndarray = vectors(value, 3, "Roll, pitch and yaw")
    poses: cnp.ndarray = np.zeros((*np.shape(angles)[:-1], 4, 4))
    a: cython.p_double = data(angles)
    m: cython.p_double = data(poses)
    for _ in range(cnp.PyArray_SIZE(angles) // 3):
        cr, cp, cy, sr, sp, sy = cos(a[0]), cos(a[1]), cos(a[2]), sin(a[0]), sin(a[1]), sin(a[2])
        m[0], m[1], m[2] = cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr
        m[4], m[5], m[6] = sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr
        m[8], m[9], m[10], m[15] = -sp, cp * sr, cp * cr, 1
        a, m = a + 3, m + 16
    return poses


def poses_from_quaternions(value: object) -> cnp.ndarray:
    """(..., 4) -> (..., 4, 4), with no translation. Each quaternion (x, y, z, w) is normalised."""
    quaternions: cnp.ndarray = vectors(value, 4, "The quaternion")
    poses: cnp.ndarray = np.zeros((*np.shape(quaternions)[:-1], 4, 4))
    q: cython.p_double = data(quaternions)
    m: cython.p_double = data(poses)
    for _ in range(cnp.PyArray_SIZE(quaternions) // 4):
        length = hypot(hypot(q[0], q[1]), hypot(q[2], q[3]))
        if not 1e-9 < length < INFINITY:
            raise RobokinError(f"The quaternion has length {length:g}, so it gives no direction.")
        set_rotation(m, q[0] / length, q[1] / length, q[2] / length, q[3] / length)
        m[15] = 1
        q, m = q + 4, m + 16
    return poses


def rpy_of(value: object) -> cnp.ndarray:
    """(..., 4, 4) -> (..., 3)."""
    poses: cnp.ndarray = checked_poses(value, "The matrix")
    angles: cnp.ndarray = np.empty((*np.shape(poses)[:-2], 3))
    a: cython.p_double = data(angles)
    m: cython.p_double = data(poses)
    for _ in range(cnp.PyArray_SIZE(angles) // 3):
        cos_pitch = hypot(m[0], m[4])
        a[2] = atan2(m[4], m[0]) if cos_pitch > 1e-12 else 0.0
        # Roll is computed after undoing the yaw, so it makes up for yaw's error near gimbal lock.
        c, s = cos(a[2]), sin(a[2])
        a[0], a[1] = atan2(s * m[2] - c * m[6], c * m[5] - s * m[1]), atan2(-m[8], cos_pitch)
        a, m = a + 3, m + 16
    return angles


def quaternions_of(value: object) -> cnp.ndarray:
    """(..., 4, 4) -> (..., 4): unit quaternions (x, y, z, w) with w >= 0.

    The elements of R give the quaternion q multiplied by four times any one of its components. For
    example, for w::

        4 w q = (R21 - R12, R02 - R20, R10 - R01, 1 + trace(R))

    The multiple for the largest component is normalised, so nothing is divided by a small number.
    This is Markley's method ("Unit Quaternion from Rotation Matrix", 2008), as cited by
    `Rotation.from_matrix` in https://github.com/scipy/scipy.
    """
    poses: cnp.ndarray = checked_poses(value, "The matrix")
    quaternions: cnp.ndarray = np.empty((*np.shape(poses)[:-2], 4))
    q: cython.p_double = data(quaternions)
    m: cython.p_double = data(poses)
    for _ in range(cnp.PyArray_SIZE(quaternions) // 4):
        xx, yy, zz = m[0], m[5], m[10]
        largest = max(xx + yy + zz, xx, yy, zz)
        if largest == xx:
            x, y, z, w = 1 + xx - yy - zz, m[1] + m[4], m[2] + m[8], m[9] - m[6]
        elif largest == yy:
            x, y, z, w = m[1] + m[4], 1 - xx + yy - zz, m[6] + m[9], m[2] - m[8]
        elif largest == zz:
            x, y, z, w = m[2] + m[8], m[6] + m[9], 1 - xx - yy + zz, m[4] - m[1]
        else:
            x, y, z, w = m[9] - m[6], m[2] - m[8], m[4] - m[1], 1 + xx + yy + zz
        length = sqrt(x * x + y * y + z * z + w * w) * (-1 if w < 0 else 1)
        q[0], q[1], q[2], q[3] = x / length, y / length, z / length, w / length
        q, m = q + 4, m + 16
    return quaternions


def vectors(value: object, length: cython.Py_ssize_t, what: str) -> cnp.ndarray:
    """Return `value` as a finite array (..., length), or raise. `what` names it in errors."""
    array: cnp.ndarray = finite_array(value, what)
    rank: cython.int = cnp.PyArray_NDIM(array)
    if not rank or cnp.PyArray_DIM(array, rank - 1) != length:
        raise RobokinError(
            f"{what} must have shape ({length},) or (N, {length}), not {np.shape(array)}."
        )
    return array
