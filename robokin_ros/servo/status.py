"""What the servo reports. The codes are those of robokin_interfaces/ServoStatus."""

from enum import IntEnum
from typing import NamedTuple


class ServoCode(IntEnum):
    """The kind of a servo's status. From 10 the servo is slowed, and from 30 it is stopped."""

    IDLE = 0
    MOVING = 1
    # Following the command in part
    SPEED_LIMIT = 10
    JOINT_VELOCITY_LIMIT = 11
    JOINT_ACCELERATION_LIMIT = 12
    JOINT_POSITION_LIMIT = 13
    FOLLOWING_ERROR = 14
    NEAR_SINGULARITY = 15
    INFEASIBLE = 16
    NEAR_COLLISION = 17
    # Stopping or stopped
    NO_ROBOT = 30
    NO_JOINT_STATES = 31
    COMMAND_TIMEOUT = 32
    PAUSED = 33
    BAD_COMMAND = 34
    UNKNOWN_FRAME = 35
    CLOCK_FAULT = 36
    MODEL_CHANGED = 37
    SHUTDOWN = 38
    ARM_DISPLACED = 39
    INTERNAL_ERROR = 40
    NOT_FOLLOWING = 41
    WRONG_CONTROLLER = 42
    NO_SCENE = 43
    ARM_BUSY = 44
    MOTION_STOPPED = 45


Code = ServoCode


class Status(NamedTuple):
    """What the servo is doing, and why.

    Attributes:
        code: A ``ServoCode``. It has the value of the same constant in the message ``ServoStatus``.
        message: A sentence for people. It names the joint or the obstacle, and what to do.
        speed_scale: The fraction of the commanded speed that the limits allow, from 0 to 1.
    """

    code: ServoCode
    message: str
    speed_scale: float = 0.0


READY = Status(Code.IDLE, "Ready for a command.")
FOLLOWING = Status(Code.MOVING, "Following the command.", 1.0)
