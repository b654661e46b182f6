"""Joint velocities from a twist."""

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import RobokinError, require_choice
from robokin_ros.kernel.numerics.arrays import Array, positive
from robokin_ros.model.measures import checked_jacobian, per_row

_METHODS = ("inverse", "pseudo_inverse", "damped")
_NEGLIGIBLE = 1e-10  # a singular value below this share of the largest is rounding noise


def joint_velocities(
    jacobian: ArrayLike, twist: ArrayLike, method: str = "damped", *, damping: float = 0.01
) -> Array:
    """Solve J qd = twist for qd (rad/s or m/s): (m, n) -> (n,), or (N, m, n) -> (N, n).

    The twist has one value for each row of the Jacobian, in the same axes.
    "inverse" is exact, and refuses a Jacobian that is singular or not square.
    "pseudo_inverse" is the least-squares answer of least norm, unbounded near a singularity.
    "damped" is J' (J J' + damping^2 I)^-1 twist, never longer than |twist| / (2 damping).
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
