"""What IK returns. When there is no solution, IK does not raise: check ``result.success``."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.ik.solver import OUTCOMES
from robokin_ros.kernel.numerics.arrays import Array


class IKStatus(str, Enum):
    """How an IK request ended.

    Each member is also a string, and equals its own name in lower case.

    Attributes:
        SUCCESS: A solution was found.
        OUT_OF_REACH: The target is farther away than the arm is long, or a complete method has
            shown that it has no solution even without joint limits.
        JOINT_LIMITS: A solution exists outside the joint limits, and none was found inside them.
        TOO_FAR_FROM_SEED: A solution exists, but none was found within ``max_joint_distance`` of
            the seed. For a path: no solution of the first pose was found near the seed.
        NOT_FOUND: The numerical search found no solution. One may still exist.
        TIMED_OUT: The timeout ended the search before it found a solution.
        COLLISION: Each solution that was found collides. For a path, the motion to the solution
            may be what collides.
        JUMP: Only for a path. The next pose has solutions, but none was found within
            ``max_joint_step`` of the previous configuration.
    """

    SUCCESS = "success"
    OUT_OF_REACH = "out_of_reach"
    JOINT_LIMITS = "joint_limits"
    TOO_FAR_FROM_SEED = "too_far_from_seed"
    NOT_FOUND = "not_found"
    TIMED_OUT = "timed_out"
    COLLISION = "collision"
    JUMP = "jump"

    def __str__(self) -> str:
        return self.value


STATUSES = tuple(map(IKStatus, OUTCOMES))  # by the kernel's index


@dataclass(slots=True, eq=False)
class _Outcome:
    status: IKStatus
    message: str

    @property
    def success(self) -> bool:
        """Whether ``status`` is ``IKStatus.SUCCESS``. It is also the result's truth value."""
        return self.status is IKStatus.SUCCESS

    def __bool__(self) -> bool:
        return self.success


@dataclass(slots=True, eq=False)
class IKResult(_Outcome):
    """The result of :func:`solve_ik`. Its truth value is ``success``.

    Attributes:
        success: Whether a solution was found.
        status: How the request ended.
        message: A sentence for the user. After a failure, it gives the reason and what to try.
        position_error: The distance from the tool to the target, in m. After a failure, it is that
            of the closest attempt.
        orientation_error: The angle between the tool and the target, in rad. After a failure, it
            is that of the closest attempt. For the goal ``"axis"`` it is the angle between the z
            axes, and for ``"position"`` it is 0.
        q: The joint positions, shape (n,), in rad or m, in the order of ``chain.joint_names``.
            After a failure it is ``None``, so that a near miss cannot be sent to the robot.
    """

    position_error: float
    orientation_error: float
    q: Array | None


@dataclass(slots=True, eq=False)
class IKSolutions(_Outcome):
    """The result of :func:`solve_ik_all`. Its truth value is ``success``.

    Attributes:
        success: Whether at least one solution was found.
        status: How the request ended.
        message: A sentence for the user. It says why the list may be incomplete, or why there is
            no solution.
        position_error: The distance from the tool to the target, in m, for the first solution.
            After a failure, it is that of the closest attempt.
        orientation_error: The angle between the tool and the target, in rad, for the same
            configuration. It is 0 for the goal ``"position"``.
        q: The solutions, shape (k, n), in rad or m, with the preferred one first. After a failure,
            k is 0.
        complete: True only if no exact solution can be missing. It is false after a numerical
            search, and at a singularity with infinitely many solutions.
    """

    position_error: float
    orientation_error: float
    q: Array
    complete: bool


@dataclass(slots=True, eq=False)
class IKBatch:
    """The result of :func:`solve_ik_batch`, with one entry for each of its N targets.

    A batch has no truth value, and ``bool(batch)`` raises :class:`RobokinError`. Use
    ``batch.success.all()`` or ``batch.success.any()``.

    Attributes:
        success: Whether each target was solved, shape (N,).
        status: How each request ended, as a list of N members of :class:`IKStatus`.
        position_error: The distance from the tool to each target, shape (N,), in m. For a failure,
            it is that of the closest attempt.
        orientation_error: The angle between the tool and each target, shape (N,), in rad, for the
            same configurations. It is 0 for the goal ``"position"``.
        q: The joint positions, shape (N, n), in rad or m. The row of a failure is NaN.
    """

    success: NDArray[np.bool_]
    status: list[IKStatus]
    position_error: Array
    orientation_error: Array
    q: Array

    def __bool__(self) -> bool:
        raise RobokinError("A batch is neither true nor false. Use .success.all() or .any().")


@dataclass(slots=True, eq=False)
class IKPath(_Outcome):
    """The result of :func:`solve_ik_path`. Its truth value is ``success``.

    Attributes:
        success: Whether the whole path can be followed.
        status: ``IKStatus.SUCCESS``, or why the next pose cannot be followed.
        message: A sentence for the user. After a failure, it names the first pose that cannot be
            followed, and gives the reason.
        q: The joint positions, shape (k, n), in rad or m, with one row for each pose. After a
            failure, it has rows only for the first k poses, which can be followed.
    """

    q: Array
