"""Each joint's limits, from the model and the settings together."""

import math
from typing import NamedTuple

from robokin_ros.declared_settings import one_for_each
from robokin_ros.model.chain import Chain, linkage_of
from robokin_ros.servo.servo_settings import ServoSettings

# The defaults, for a joint that turns and for one that slides.
FOLLOWING_ERROR = 0.2, 0.05
_MARGIN = 0.01, 0.001
_ACCELERATION = 5.0, 2.0


class JointLimits(NamedTuple):
    """In radians or metres, and seconds. `lower` and `upper` are inside the margin.

    The order is that of the kernel's Limits.
    """

    lower: float
    upper: float
    velocity: float
    acceleration: float
    following_error: float


def joint_limits(chain: Chain, settings: ServoSettings) -> list[JointLimits]:
    joints = linkage_of(chain).joints

    def each(name: str, turning: float, sliding: float) -> list[float]:
        defaults = [sliding if joint.kind == "prismatic" else turning for joint in joints]
        return one_for_each(settings, name, chain.joint_names) or defaults

    velocities = chain.velocity_limits.tolist()
    if settings.max_joint_velocity:
        given = zip(joints, each("max_joint_velocity", 0, 0), strict=True)
        velocities = [min(joint.velocity or math.inf, value) for joint, value in given]
    limits = []
    for joint, margin, velocity, acceleration, error in zip(
        joints,
        each("joint_limit_margin", *_MARGIN),
        velocities,
        each("max_joint_acceleration", *_ACCELERATION),
        each("max_following_error", *FOLLOWING_ERROR),
        strict=True,
    ):
        lower, upper = joint.soft_range
        margin = min(margin, (upper - lower) / 2)
        # One figure for both, since a step may speed one joint up while it slows another.
        acceleration = min(acceleration, joint.acceleration, joint.deceleration)
        limits.append(JointLimits(lower + margin, upper - margin, velocity, acceleration, error))
    return limits
