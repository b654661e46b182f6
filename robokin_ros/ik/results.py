"""What IK returns. Finding no solution is a result, not an exception."""

from dataclasses import dataclass
from enum import Enum

from robokin_ros.kernel.arrays import Array


class IKStatus(str, Enum):
    """How a search ended. Each member equals its own name in lower case."""

    SUCCESS = "success"
    OUT_OF_REACH = "out_of_reach"
    JOINT_LIMITS = "joint_limits"
    TOO_FAR_FROM_SEED = "too_far_from_seed"
    NOT_FOUND = "not_found"
    TIMED_OUT = "timed_out"

    def __str__(self) -> str:
        return self.value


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
    """`q` has shape (k, n), nearest the seed first. `complete`: no branch can be missing."""

    q: Array
    complete: bool
