"""Singularity measures and statics, computed from a Jacobian.

Each function takes one Jacobian (m, n) or a batch (N, m, n). Pass only the rows that matter to the
task: ``jacobian[:2]`` for the position of a planar arm, or ``jacobian[:3]`` for a position in
space.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array, finite_array, positive
from robokin_ros.support.checks import shaped


def singular_values(jacobian: ArrayLike) -> Array:
    """Return the singular values of a Jacobian.

    They are the diagonal of ``S`` in the singular value decomposition ``J = U S V^T``, and the
    lengths of the semi-axes of the manipulability ellipsoid. A small value means that the end
    effector can hardly move in one direction.

    Args:
        jacobian: One Jacobian, shape (m, n), or a batch, shape (N, m, n). Pass only the rows of
            your task, such as ``jacobian[:3]`` for the position. With all six rows, the values mix
            metres and radians.

    Returns:
        The k = min(m, n) singular values, largest first. The shape is (k,), or (N, k) for a batch.

    Raises:
        RobokinError: If the Jacobian is not finite or has the wrong shape.
    """
    return np.asarray(np.linalg.svd(checked_jacobian(jacobian), compute_uv=False), float)


def manipulability(jacobian: ArrayLike) -> Any:
    """Return Yoshikawa's manipulability measure.

    It is the product of the singular values, and is zero at a singularity::

        w = s_1 s_2 ... s_k = sqrt(det(J J^T))

    If the Jacobian has more rows than columns, the product equals ``sqrt(det(J^T J))`` instead. The
    `Robotics Toolbox for Python <https://github.com/petercorke/robotics-toolbox-python>`__
    describes this measure, from Yoshikawa's "Manipulability of Robotic Mechanisms" (1985).

    Args:
        jacobian: One Jacobian, shape (m, n), or a batch, shape (N, m, n). Pass only the rows of
            your task, such as ``jacobian[:2]`` for the position of a planar arm.

    Returns:
        A float, or an array of shape (N,) for a batch. Its unit depends on the rows: it is m^3 for
        the three position rows of a revolute arm.

    Raises:
        RobokinError: If the Jacobian is not finite or has the wrong shape.
    """
    return _scalar_or_array(singular_values(jacobian).prod(axis=-1))


def is_singular(jacobian: ArrayLike, threshold: float = 1e-6) -> Any:
    """Return whether the smallest singular value of a Jacobian is below a threshold.

    Args:
        jacobian: One Jacobian, shape (m, n), or a batch, shape (N, m, n). Pass only the rows of
            your task, such as ``jacobian[:3]`` for the position.
        threshold: A positive number, in the units of the Jacobian. Raise it to also detect
            configurations that are near a singularity.

    Returns:
        A bool, or a bool array of shape (N,) for a batch.

    Raises:
        RobokinError: If the Jacobian is not finite or has the wrong shape, or the threshold is not
            a positive, finite number.
    """
    return _scalar_or_array(
        singular_values(jacobian)[..., -1] < positive(threshold, "The threshold")
    )


def joint_torques(jacobian: ArrayLike, wrench: ArrayLike) -> Array:
    """Return the joint torques with which the end effector exerts a wrench.

    This is the static relation, without gravity, friction or inertia::

        torques = J^T wrench

    See `Modern Robotics, section 5.2
    <https://modernrobotics.northwestern.edu/nu-gm-book-resource/5-2-statics-of-open-chains/>`__.

    Args:
        jacobian: One Jacobian, shape (m, n), or a batch, shape (N, m, n).
        wrench: One value for each row of the Jacobian, in the same axes. For six rows, that is the
            force in N and then the torque in N m, at the origin of the tool frame. The shape is
            (m,). A batch may also have one wrench for each Jacobian, shape (N, m).

    Returns:
        The torque of each revolute joint in N m, and the force of each prismatic joint in N. The
        shape is (n,), or (N, n) for a batch.

    Raises:
        RobokinError: If an argument is not finite, or the shapes do not match.
    """
    matrix = checked_jacobian(jacobian)
    torques: Array = np.einsum("...ij,...i->...j", matrix, per_row(wrench, "The wrench", matrix))
    return torques


def checked_jacobian(jacobian: ArrayLike) -> Array:
    """Return the Jacobian as a finite array of shape (m, n) or (N, m, n), or raise."""
    matrix = finite_array(jacobian, "The Jacobian")
    if matrix.ndim not in (2, 3) or 0 in matrix.shape[-2:]:
        raise RobokinError(f"The Jacobian must have shape (m, n) or (N, m, n), not {matrix.shape}.")
    return matrix


def per_row(vector: Any, what: str, jacobian: Array) -> Array:
    """Check that a vector has one value per row of the Jacobian. A batch may use one for all."""
    return shaped(vector, what, *dict.fromkeys([jacobian.shape[-2:-1], jacobian.shape[:-1]]))


def _scalar_or_array(values: Any) -> Any:
    return values if values.ndim else values.item()
