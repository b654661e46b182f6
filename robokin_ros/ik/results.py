"""What IK returns. Finding no solution is a result, not an exception."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.ik.solver import OUTCOMES
from robokin_ros.kernel.numerics.arrays import Array


class IKStatus(str, Enum):
    """How a search ended. Each member equals its own name in lower case."""

    SUCCESS = "success"
    OUT_OF_REACH = "out_of_reach"
    JOINT_LIMITS = "joint_limits"
    TOO_FAR_FROM_SEED = "too_far_from_seed"
    NOT_FOUND = "not_found"
    TIMED_OUT = "timed_out"
    COLLISION = "collision"
    JUMP = "jump"  # only along a path

    def __str__(self) -> str:
        return self.value


STATUSES = tuple(map(IKStatus, OUTCOMES))  # by the kernel's index


@dataclass(slots=True, eq=False)
class _Outcome:
    status: IKStatus
    message: str
    position_error: float  # m, of the (first) solution or else of the closest attempt
    orientation_error: float  # rad, likewise; 0 for a position goal

    @property
    def success(self) -> bool:
        return self.status is IKStatus.SUCCESS

    def __bool__(self) -> bool:
        return self.success


@dataclass(slots=True, eq=False)
class IKResult(_Outcome):
    """`q` has shape (n,), and is None on failure so that a near miss cannot be commanded."""

    q: Array | None


@dataclass(slots=True, eq=False)
class IKSolutions(_Outcome):
    """`q` has shape (k, n), the preferred solution first. `complete`: no branch is missing."""

    q: Array
    complete: bool


@dataclass(slots=True, eq=False)
class IKBatch:
    """One row for each of N targets, as in IKResult. `q` is (N, n), with NaN for a failure."""

    success: NDArray[np.bool_]
    status: list[IKStatus]
    position_error: Array
    orientation_error: Array
    q: Array

    def __bool__(self) -> bool:
        raise RobokinError("A batch is neither true nor false. Use .success.all() or .any().")


@dataclass(slots=True, eq=False)
class IKPath:
    """`q` (k, n) has a row for every pose, or for as many from the start as can be followed."""

    status: IKStatus
    message: str
    q: Array

    @property
    def success(self) -> bool:
        return self.status is IKStatus.SUCCESS

    def __bool__(self) -> bool:
        return self.success
