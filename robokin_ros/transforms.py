"""Rotations and homogeneous transforms, in metres and radians.

A pose is a (4, 4) homogeneous transform ``[[R, p], [0, 1]]``, with the rotation matrix ``R`` and
the translation ``p``. A planar pose has the same structure with shape (3, 3). The transform
``a_from_b`` is the pose of frame b in frame a, and it maps coordinates in b to coordinates in a.

Rotations follow the right-hand rule. Quaternions are in the order x, y, z, w, as in ROS messages.
Roll, pitch and yaw rotate about the fixed x, y and z axes, in that order, as in URDF.

All arguments must be finite. A rotation matrix must be right-handed, and orthonormal to about three
decimals, so that one copied from a printed table is accepted.

Every function also takes batches. An argument then has more dimensions in front of the shape that
is given here, such as (N, 4, 4), and so has the result. Arguments broadcast as in NumPy.

A pose may also be SciPy's ``RigidTransform``, or ROS's ``Pose`` or ``Transform``. SciPy's
``Rotation`` and ROS's ``Quaternion`` count as a pose with no translation.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array, finite_array
from robokin_ros.kernel.numerics.rigid import checked_poses
from robokin_ros.kernel.numerics.rotations import (
    poses_from_quaternions,
    poses_from_rpy,
    quaternions_of,
    rpy_of,
    vectors,
)
from robokin_ros.support.checks import numbers
from robokin_ros.support.conversions import PoseLike, as_numbers

__all__ = [
    "apply",
    "compose",
    "from_axis_angle",
    "from_planar",
    "from_quaternion",
    "from_rpy",
    "interpolate",
    "invert",
    "rotation_x",
    "rotation_y",
    "rotation_z",
    "to_axis_angle",
    "to_planar",
    "to_quaternion",
    "to_rpy",
    "translation",
]

_ORIGIN = (0.0, 0.0, 0.0)
_PLANAR: Any = (
    ...,
    *np.ix_([0, 1, 3], [0, 1, 3]),
)  # where a planar transform lies in a spatial one


def rotation_x(angle: ArrayLike) -> Array:
    """Return the transform that rotates about the x axis.

    Args:
        angle: The angle in rad. A positive angle rotates y towards z.

    Returns:
        A (4, 4) transform with no translation.

    Raises:
        RobokinError: If the angle is not finite.
    """
    return _rotation_about(0, angle)


def rotation_y(angle: ArrayLike) -> Array:
    """Return the transform that rotates about the y axis.

    Args:
        angle: The angle in rad. A positive angle rotates z towards x.

    Returns:
        A (4, 4) transform with no translation.

    Raises:
        RobokinError: If the angle is not finite.
    """
    return _rotation_about(1, angle)


def rotation_z(angle: ArrayLike) -> Array:
    """Return the transform that rotates about the z axis.

    Args:
        angle: The angle in rad. A positive angle rotates x towards y.

    Returns:
        A (4, 4) transform with no translation.

    Raises:
        RobokinError: If the angle is not finite.
    """
    return _rotation_about(2, angle)


def translation(xyz: PoseLike) -> Array:
    """Return the transform that translates by a vector.

    Args:
        xyz: The translation in m, shape (3,).

    Returns:
        A (4, 4) transform with no rotation.

    Raises:
        RobokinError: If ``xyz`` is not three finite numbers.
    """
    return _placed(np.eye(4), xyz)


def compose(first: PoseLike, *others: PoseLike) -> Array:
    """Multiply transforms from left to right.

    For example, ``compose(a_from_b, b_from_c)`` is ``a_from_c``.

    Args:
        first: A (4, 4) transform, or a planar (3, 3) transform.
        *others: More transforms of the same shape.

    Returns:
        The matrix product, as a new array of that shape.

    Raises:
        RobokinError: If an argument is not a rigid transform, or the shapes differ.
    """
    product = _transforms(first).copy()
    for other in others:
        factor = _transforms(other, "Each transform", product.shape[-1:])
        _batch_shape(product.shape[:-2], factor.shape[:-2])
        product = product @ factor
    return product


def invert(transform: PoseLike) -> Array:
    """Return the inverse of a rigid transform.

    The inverse of a rotation is its transpose, so no matrix inversion is needed::

        inverse([[R, p], [0, 1]]) = [[R^T, -R^T p], [0, 1]]

    Args:
        transform: ``a_from_b``, shape (4, 4), or (3, 3) in the plane.

    Returns:
        ``b_from_a``, with the same shape.

    Raises:
        RobokinError: If the matrix is not a rigid transform.
    """
    matrix = _transforms(transform)
    inverse, transposed = np.zeros(matrix.shape), matrix[..., :-1, :-1].swapaxes(-1, -2)
    inverse[..., :-1, :-1], inverse[..., -1, -1] = transposed, 1
    inverse[..., :-1, -1:] = -(transposed @ matrix[..., :-1, -1:])
    return inverse


def apply(transform: PoseLike, points: PoseLike) -> Array:
    """Transform points: each point ``x`` becomes ``R x + p``.

    Args:
        transform: ``a_from_b``, shape (4, 4), or (3, 3) in the plane.
        points: Points in frame b, in m. The shape is (..., 3), or (..., 2) in the plane.

    Returns:
        The points in frame a, in m, with the same shape.

    Raises:
        RobokinError: If the matrix is not a rigid transform, or the points are not finite or have
            the wrong shape.
    """
    matrix, array = _transforms(transform), numbers(points, "Points")
    if array.shape[-1:] != (width := matrix.shape[-1] - 1,):
        raise RobokinError(f"Points must have shape (..., {width}), not {array.shape}.")
    if matrix.ndim == 2:  # one matrix product is much faster than one for each point
        return array @ matrix[:-1, :-1].T + matrix[:-1, -1]
    _batch_shape(matrix.shape[:-2], array.shape[:-1])
    moved: Array = (matrix[..., :-1, :-1] @ array[..., None])[..., 0] + matrix[..., :-1, -1]
    return moved


def interpolate(start: PoseLike, end: PoseLike, fraction: ArrayLike) -> Array:
    """Return the pose at a fraction of the way from one pose to another.

    The position moves on the straight line. The orientation rotates about one axis at a constant
    rate, the short way round. This is spherical linear interpolation (slerp)::

        R = R_start exp(fraction log(R_start^T R_end))

    Args:
        start: The pose at the fraction 0, shape (4, 4).
        end: The pose at the fraction 1, shape (4, 4).
        fraction: One number, or shape (N,), such as ``np.linspace(0, 1, 50)``. Values outside 0 to
            1 extrapolate.

    Returns:
        The (4, 4) pose, or (N, 4, 4) for N fractions.

    Raises:
        RobokinError: If a pose is not a rigid transform, or a fraction is not finite.
    """
    first, last = _transforms(start, "The start", (4,)), _transforms(end, "The end", (4,))
    fractions = finite_array(fraction, "The fraction")
    _batch_shape(first.shape[:-2], last.shape[:-2], fractions.shape)
    first, last = (from_quaternion(to_quaternion(pose), pose[..., :3, 3]) for pose in (first, last))
    axis, angle = to_axis_angle(invert(first) @ last)
    poses: Array = first @ from_axis_angle(axis, fractions * angle)
    weights = fractions[..., None]
    poses[..., :3, 3] = (1 - weights) * first[..., :3, 3] + weights * last[..., :3, 3]
    return poses


def from_rpy(rpy: ArrayLike, xyz: PoseLike = _ORIGIN) -> Array:
    """Build a pose from roll, pitch and yaw, as a URDF ``<origin>`` does.

    The rotations are about the fixed axes (extrinsic x-y-z Euler angles)::

        R = Rz(yaw) Ry(pitch) Rx(roll)

    This is the convention of ``Rotation::setFromRPY`` in `urdfdom_headers
    <https://github.com/ros/urdfdom_headers>`__.

    Args:
        rpy: Roll, pitch and yaw in rad, shape (3,).
        xyz: The position in m, shape (3,). The default is the origin.

    Returns:
        The (4, 4) pose.

    Raises:
        RobokinError: If an argument is not three finite numbers.
    """
    return _placed(poses_from_rpy(rpy), xyz)


def to_rpy(rotation: PoseLike) -> Array:
    """Return the roll, pitch and yaw of a rotation. This is the inverse of ``from_rpy``.

    With ``Rij`` for the element in row i and column j, counted from 0::

        yaw   = atan2(R10, R00)
        pitch = atan2(-R20, sqrt(R00^2 + R10^2))
        roll  = atan2(R02 sin(yaw) - R12 cos(yaw), R11 cos(yaw) - R01 sin(yaw))

    At gimbal lock, where pitch is -pi/2 or pi/2, the angles are not unique. Yaw is then 0.

    Args:
        rotation: A (3, 3) rotation matrix, or a (4, 4) pose whose position is ignored.

    Returns:
        Roll, pitch and yaw in rad, shape (3,). Pitch is in [-pi/2, pi/2], and the other two are in
        [-pi, pi].

    Raises:
        RobokinError: If the matrix has another shape or does not hold a rotation.
    """
    return rpy_of(_rotations(rotation))


def from_quaternion(xyzw: PoseLike, xyz: PoseLike = _ORIGIN) -> Array:
    """Build a pose from a quaternion and a position.

    For the unit quaternion with vector part ``v = (x, y, z)``, and with ``[v]`` for the
    skew-symmetric matrix of ``v``::

        R = I + 2 w [v] + 2 [v]^2

    Args:
        xyzw: The quaternion in the order x, y, z, w, shape (4,). It is normalised first.
        xyz: The position in m, shape (3,). The default is the origin.

    Returns:
        The (4, 4) pose.

    Raises:
        RobokinError: If the quaternion is zero, or an argument is not finite or has the wrong
            shape.
    """
    return _placed(poses_from_quaternions(as_numbers(xyzw, "The quaternion")), xyz)


def to_quaternion(rotation: PoseLike) -> Array:
    """Return the unit quaternion of a rotation.

    The largest component is computed from the diagonal of the matrix, and the other three from its
    off-diagonal elements. This is accurate for all angles, including pi.

    Args:
        rotation: A (3, 3) rotation matrix, or a (4, 4) pose whose position is ignored.

    Returns:
        The quaternion in the order x, y, z, w, shape (4,), with ``w >= 0``.

    Raises:
        RobokinError: If the matrix has another shape or does not hold a rotation.
    """
    return quaternions_of(_rotations(rotation))


def from_axis_angle(axis: PoseLike, angle: ArrayLike, xyz: PoseLike = _ORIGIN) -> Array:
    """Build a pose from a rotation axis, an angle and a position.

    The rotation is the exponential map of SO(3), which Rodrigues' formula gives. With ``[u]`` for
    the skew-symmetric matrix of the unit axis::

        R = I + sin(angle) [u] + (1 - cos(angle)) [u]^2

    See ``MatrixExp3`` in the `Modern Robotics library
    <https://github.com/NxRLab/ModernRobotics>`__. Here it is computed from the equivalent
    quaternion ``(u sin(angle / 2), cos(angle / 2))``.

    Args:
        axis: The direction of the axis, shape (3,). It is normalised first.
        angle: The angle in rad, by the right-hand rule.
        xyz: The position in m, shape (3,). The default is the origin.

    Returns:
        The (4, 4) pose.

    Raises:
        RobokinError: If the axis is zero, or an argument is not finite or has the wrong shape.
    """
    axes = vectors(as_numbers(axis, "The axis"), 3, "The axis")
    half, lengths = finite_array(angle, "The angle") / 2, np.hypot.reduce(axes, axis=-1)
    if (shortest := lengths.min(initial=1)) <= 1e-9:
        raise RobokinError(f"The axis has length {shortest:g}, so it gives no direction.")
    xyzw = np.empty((*_batch_shape(half.shape, lengths.shape), 4))
    xyzw[..., :3], xyzw[..., 3] = axes * (np.sin(half) / lengths)[..., None], np.cos(half)
    return from_quaternion(xyzw, xyz)


def to_axis_angle(rotation: PoseLike) -> tuple[Array, Any]:
    """Return the axis and the angle of a rotation.

    Their product is the rotation vector, or the logarithm on SO(3). They are computed from the unit
    quaternion ``(v, w)``, which keeps them accurate near the angles 0 and pi::

        angle = 2 atan2(norm(v), w)
        axis  = v / norm(v)

    Args:
        rotation: A (3, 3) rotation matrix, or a (4, 4) pose whose position is ignored.

    Returns:
        The unit axis, shape (3,), and the angle in rad, in [0, pi]. If the angle is 0, the axis is
        z.

    Raises:
        RobokinError: If the matrix has another shape or does not hold a rotation.
    """
    quaternion = to_quaternion(rotation)
    sine = np.hypot.reduce(quaternion[..., :3], axis=-1, keepdims=True)
    axis = np.zeros_like(quaternion[..., :3])
    axis[..., 2] = 1
    np.divide(quaternion[..., :3], sine, out=axis, where=sine > 0)
    angle = 2 * np.arctan2(sine[..., 0], quaternion[..., 3])
    return axis, angle if angle.ndim else float(angle)


def from_planar(x: ArrayLike, y: ArrayLike, angle: ArrayLike) -> Array:
    """Build a planar pose from a position and an angle.

    Args:
        x: The position along the x axis, in m.
        y: The position along the y axis, in m.
        angle: The anticlockwise rotation, in rad.

    Returns:
        The (3, 3) homogeneous transform.

    Raises:
        RobokinError: If an argument is not finite.
    """
    xs, ys, angles = (finite_array(value, "A planar pose") for value in (x, y, angle))
    poses = np.zeros((*_batch_shape(xs.shape, ys.shape, angles.shape), 3, 3))
    poses[..., :2, :2] = _rotation_about(2, angles)[..., :2, :2]
    poses[..., 0, 2], poses[..., 1, 2], poses[..., 2, 2] = xs, ys, 1
    return poses


def to_planar(transform: ArrayLike) -> Array:
    """Return the position and the angle of a planar pose.

    Args:
        transform: A (3, 3) homogeneous transform, as ``from_planar`` returns.

    Returns:
        x and y in m, and the angle in rad, in [-pi, pi]. The shape is (3,).

    Raises:
        RobokinError: If the matrix is not a planar rigid transform.
    """
    m = _transforms(transform, "A planar transform", (3,))
    return np.stack([m[..., 0, 2], m[..., 1, 2], np.arctan2(m[..., 1, 0], m[..., 0, 0])], axis=-1)


def _rotation_about(axis: int, angle: ArrayLike) -> Array:
    angles = finite_array(angle, "The angle")
    rpy = np.zeros((*angles.shape, 3))
    rpy[..., axis] = angles
    return poses_from_rpy(rpy) + 0.0  # adding zero turns -0 into 0


def _placed(poses: Array, xyz: PoseLike) -> Array:
    """Set the translations of new poses (..., 4, 4)."""
    if xyz is _ORIGIN:
        return poses
    positions = vectors(as_numbers(xyz, "The position"), 3, "The position")
    if positions.ndim > 1:
        batch = _batch_shape(poses.shape[:-2], positions.shape[:-1])
        poses = np.broadcast_to(poses, (*batch, 4, 4)).copy()
    poses[..., :3, 3] = positions
    return poses


def _batch_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        sizes = " and ".join(str(shape) for shape in shapes if shape)
        raise RobokinError(
            f"Batches of the shapes {sizes} do not match. Give equal ones."
        ) from None


def _matrices(value: PoseLike, what: str, sizes: tuple[int, ...]) -> Array:
    """The argument as square matrices of one of these sizes. A quaternion message is a rotation."""
    if hasattr(value, "w"):
        value = from_quaternion(value)
    matrices = finite_array(as_numbers(value, what, allow_rotation=True), what)
    if matrices.ndim < 2 or not matrices.shape[-2] == matrices.shape[-1] in sizes:
        wanted = " or ".join(str((size, size)) for size in sizes)
        raise RobokinError(f"{what} must have shape {wanted}, not {matrices.shape}.")
    return matrices


def _transforms(
    value: PoseLike, what: str = "A transform", sizes: tuple[int, ...] = (4, 3)
) -> Array:
    poses = matrices = _matrices(value, what, sizes)
    if matrices.shape[-1] == 3:
        poses = np.zeros((*matrices.shape[:-2], 4, 4))
        poses[_PLANAR], poses[..., 2, 2] = matrices, 1
    checked_poses(poses, what)
    return matrices


def _rotations(value: PoseLike) -> Array:
    """The rotations of an argument, as poses (..., 4, 4) with no translation."""
    matrices = _matrices(value, "A rotation", (3, 4))
    poses = np.zeros((*matrices.shape[:-2], 4, 4))
    poses[..., :3, :3], poses[..., 3, 3] = matrices[..., :3, :3], 1
    return poses
