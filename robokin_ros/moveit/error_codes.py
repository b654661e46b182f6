"""MoveIt's error codes, and the refusal that carries one."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from robokin_ros.errors import RobokinError
from robokin_ros.execution.move import Ending
from robokin_ros.state.joint_tracker import NotReadyError


class ErrorCode(IntEnum):
    """The codes of moveit_msgs/MoveItErrorCodes that are used here."""

    SUCCESS = 1
    FAILURE = 99999
    PLANNING_FAILED = -1
    INVALID_MOTION_PLAN = -2
    MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE = -3
    CONTROL_FAILED = -4
    TIMED_OUT = -6
    PREEMPTED = -7
    START_STATE_IN_COLLISION = -10
    START_STATE_VIOLATES_PATH_CONSTRAINTS = -11
    GOAL_IN_COLLISION = -12
    GOAL_VIOLATES_PATH_CONSTRAINTS = -13
    INVALID_GROUP_NAME = -15
    INVALID_GOAL_CONSTRAINTS = -16
    INVALID_ROBOT_STATE = -17
    INVALID_LINK_NAME = -18
    FRAME_TRANSFORM_FAILURE = -21
    COLLISION_CHECKING_UNAVAILABLE = -22
    ROBOT_STATE_STALE = -23
    START_STATE_INVALID = -26
    GOAL_STATE_INVALID = -27
    NO_IK_SOLUTION = -31


_CODES = {
    Ending.SUCCESS: ErrorCode.SUCCESS,
    Ending.BAD_REQUEST: ErrorCode.INVALID_MOTION_PLAN,
    Ending.START_OUTSIDE_LIMITS: ErrorCode.START_STATE_INVALID,
    Ending.START_IN_COLLISION: ErrorCode.START_STATE_IN_COLLISION,
    Ending.GOAL_OUTSIDE_LIMITS: ErrorCode.GOAL_STATE_INVALID,
    Ending.GOAL_IN_COLLISION: ErrorCode.GOAL_IN_COLLISION,
    Ending.GOAL_TILTED: ErrorCode.GOAL_VIOLATES_PATH_CONSTRAINTS,
    Ending.NO_IK_SOLUTION: ErrorCode.NO_IK_SOLUTION,
    Ending.TIMED_OUT: ErrorCode.TIMED_OUT,
    Ending.OUT_OF_REACH: ErrorCode.PLANNING_FAILED,
    Ending.JOINT_LIMITS: ErrorCode.PLANNING_FAILED,
    Ending.SINGULARITY: ErrorCode.PLANNING_FAILED,
    Ending.COLLISION: ErrorCode.PLANNING_FAILED,
    Ending.CANCELED: ErrorCode.PREEMPTED,
    Ending.PREEMPTED: ErrorCode.PREEMPTED,
    Ending.BLOCKED: ErrorCode.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE,
}


class RefusalError(RobokinError):
    """A request that fails, with the code for its reply."""

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(message)
        self.code = code


def code_of(ending: Ending) -> ErrorCode:
    return _CODES.get(ending, ErrorCode.CONTROL_FAILED)


@contextmanager
def refused_as(code: ErrorCode) -> Iterator[None]:
    """Turn any other RobokinError in the block into a RefusalError with this code."""
    try:
        yield
    except RefusalError:
        raise
    except RobokinError as error:
        if code is ErrorCode.FAILURE and isinstance(error, NotReadyError):
            code = ErrorCode.ROBOT_STATE_STALE
        raise RefusalError(code, str(error)) from None
