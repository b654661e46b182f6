"""Joint velocities from a twist."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import RobokinError, require_choice
from robokin_ros.kernel.numerics.arrays import Array, positive
from robokin_ros.model.measures import checked_jacobian, per_row
from robokin_ros.support.conversions import TwistLike

_METHODS = ("inverse", "pseudo_inverse", "damped")
_NEGLIGIBLE = 1e-10  # a singular value below this fraction of the largest is rounding noise


def joint_velocities(
    jacobian: ArrayLike, twist: TwistLike, method: str = "damped", *, damping: float = 0.01
) -> Array:
    """Compute the joint velocities that give a twist, by solving ``J qd = twist``.

    All three methods use the singular value decomposition of ``J``:

    - ``"inverse"`` is exact. It needs a square Jacobian that is not singular.
    - ``"pseudo_inverse"`` is the Moore-Penrose solution: of all velocities with the least squared
      error, the smallest. It grows without bound near a singularity.
    - ``"damped"`` is damped least squares, ``qd = J^T (J J^T + damping^2 I)^-1 twist``. Its norm is
      never more than ``norm(twist) / (2 * damping)``. The README of
      https://github.com/luminolous/diffik-panda explains the method.

    Args:
        jacobian: A Jacobian (m, n), or a stack of them (N, m, n).
        twist: One value for each row of the Jacobian, in the same axes: (m,) or (N, m). Linear
            velocities are in m/s, and angular ones in rad/s.
        method: ``"inverse"``, ``"pseudo_inverse"`` or ``"damped"``.
        damping: The damping factor of the method ``"damped"``. It must be above zero.

    Returns:
        The joint velocities (n,) or (N, n), in rad/s or m/s.

    Raises:
        RobokinError: If an argument is not valid, or if ``"inverse"`` has no answer.
    """
    require_choice("method", method, _METHODS)
    matrix = checked_jacobian(jacobian)
    wanted = per_row(twist, "The twist", matrix)
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    usable = values > _NEGLIGIBLE * values[..., :1]
    if method == "inverse" and not (matrix.shape[-2] == matrix.shape[-1] and usable.all()):
        raise RobokinError(
            f"This {matrix.shape[-2]}x{matrix.shape[-1]} Jacobian has no inverse: it must be "
            "square and not singular. Use the method 'pseudo_inverse' or 'damped'."
        )
    if method == "damped":
        lengths = np.hypot(values, positive(damping, "damping"))  # squares could underflow
        gains = values / lengths / lengths
    else:
        gains = np.divide(1, values, out=np.zeros_like(values), where=usable)
    velocities: Array = np.einsum("...kn,...k,...mk,...m->...n", right, gains, left, wanted)
    return velocities
