"""A timed motion of the joints."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.polynomial import PiecewisePolynomial


class Trajectory:
    """The joints' positions as a function of time, from rest to rest. It never changes.

    :func:`plan_motion`, :func:`plan_cartesian` and :func:`time_parameterize` make it. It can be
    pickled.

    Attributes:
        joint_names: The names of its n joints, in the order of the chain.
    """

    __slots__ = ("joint_names", "polynomial")

    def __init__(self, joint_names: Sequence[str], polynomial: PiecewisePolynomial) -> None:
        # `polynomial` is the interface for the other parts of this package. It is not public.
        self.joint_names, self.polynomial = list(joint_names), polynomial

    @property
    def duration(self) -> float:
        """The time from the start to the end, in s."""
        return self.polynomial.duration

    def sample(self, t: ArrayLike) -> tuple[Array, Array, Array]:
        """Evaluate the motion at one time, or at many.

        Up to the time 0 the joints rest at the start, and from ``duration`` on at the end.

        Args:
            t: The time since the start, in s: a number, or shape (m,).

        Returns:
            The positions (rad or m), the velocities (per s) and the accelerations (per s²). Each
            has shape (n,) for a number, and otherwise (m, n).

        Raises:
            RobokinError: If ``t`` has another shape, or a time is not finite.
        """
        return self.polynomial.sample(t)

    def __repr__(self) -> str:
        return f"<Trajectory of {len(self.joint_names)} joints: {self.duration:.3f} s>"


def of_joints(trajectory: Trajectory, names: Sequence[str]) -> Trajectory:
    """The motion of some of the joints. For use inside this package."""
    motion, columns = trajectory.polynomial, list(map(trajectory.joint_names.index, names))
    return Trajectory(names, PiecewisePolynomial(motion.times, motion.coefficients[:, :, columns]))
