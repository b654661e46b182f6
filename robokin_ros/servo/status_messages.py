"""Put the kernel's reasons for slowing or stopping into words."""

from collections.abc import Sequence

from robokin_ros.kernel.servo.tracking_monitor import Fault
from robokin_ros.kernel.servo.velocity_scaling import Cause
from robokin_ros.servo.status import Code, Status

_CAUSES: dict[int, tuple[Code, str]] = {
    Cause.SPEED_CAP: (Code.SPEED_LIMIT, "Slowed to max_linear_speed or max_angular_speed."),
    Cause.JOINT_VELOCITY: (Code.JOINT_VELOCITY_LIMIT, "{} is at its velocity limit."),
    Cause.CHANGING_SPEED: (Code.JOINT_ACCELERATION_LIMIT, "Changing speed."),
    Cause.CURVATURE: (Code.JOINT_ACCELERATION_LIMIT, "Slowed where the path of {} curves."),
    Cause.GOAL_AHEAD: (Code.JOINT_ACCELERATION_LIMIT, "Braking for the target."),
    Cause.STOPPING_DISTANCE: (
        Code.JOINT_VELOCITY_LIMIT,
        "{} is slowed, so that it can stop within max_following_error.",
    ),
    Cause.JOINT_POSITION: (
        Code.JOINT_POSITION_LIMIT,
        "{} is at or near its position limit. Move the other way.",
    ),
    Cause.STOPPED_ON_LINE: (
        Code.JOINT_POSITION_LIMIT,
        "{} is at or near its position limit. Move the other way, or set at_limits to slide, "
        "which lets the tool leave its line.",
    ),
    Cause.OFF_LINE: (
        Code.JOINT_POSITION_LIMIT,
        "{} is at or near its position limit, so the tool leaves its line to get nearer.",
    ),
    Cause.FOLLOWING_ERROR: (
        Code.FOLLOWING_ERROR,
        "{} is not keeping up with its command. Check that the controller is active and listens "
        "to this node, and that nothing blocks the arm.",
    ),
    Cause.SINGULARITY: (
        Code.NEAR_SINGULARITY,
        "Near a singularity, where one direction is slow or lost. Move away from it.",
    ),
    Cause.INFEASIBLE: (
        Code.INFEASIBLE,
        "The arm has too few joints for this motion, and follows the part that it can.",
    ),
    Cause.ORIENTATION_RELAXED: (
        Code.JOINT_POSITION_LIMIT,
        "{} is at or near its position limit, so the orientation is given up for the position.",
    ),
    Cause.OBSTACLE: (Code.NEAR_COLLISION, "Keeping {} clear of {}. Move along or away."),
    Cause.INTRUSION: (
        Code.NEAR_COLLISION,
        "{} is too near {}, or they are coming closer. The arm does not move away by itself.",
    ),
    Cause.EVASION: (
        Code.NEAR_COLLISION,
        "{} gives way to {}, as far as the arm's limits allow.",
    ),
}
_FAULTS: dict[int, tuple[Code, str]] = {
    Fault.DISPLACED: (
        Code.ARM_DISPLACED,
        "Something else moved {}. Check that nothing else commands the arm, and that only one node "
        "publishes its joint states.",
    ),
    Fault.BLOCKED: (
        Code.NOT_FOLLOWING,
        "{} does not follow its command. Check that nothing blocks it, that the controller is "
        "active and takes velocities, and the order of controller_joints.",
    ),
    Fault.REVERSED: (
        Code.NOT_FOLLOWING,
        "{} moves against its command. Check its sign in the driver, the order of "
        "controller_joints, and that nothing pushes it.",
    ),
    Fault.PUSHED: (
        Code.NOT_FOLLOWING,
        "{} moves more than it is commanded to. Check that nothing pushes or commands it, and the "
        "order of controller_joints.",
    ),
}


def fault_status(fault: int, joint: str) -> Status:
    code, message = _FAULTS[fault]
    return Status(code, message.format(joint))


def scaling_status(factor: float, speed_scale: float) -> Status:
    message = f"The controller's speed scaling is {factor:.0%}. See the speed slider."
    return Status(Code.SPEED_LIMIT, message, speed_scale)


def cause_status(cause: int, names: Sequence[str], speed_scale: float) -> Status:
    """`names` are the limiting joint, or the limiting pair of links and obstacles."""
    code, message = _CAUSES[cause]
    return Status(code, message.format(*names), speed_scale)
