"""Each joint's limits, from the model and the settings together."""

import math
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.chain import Chain, linkage_of
from robokin_ros.servo.servo_settings import ServoSettings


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
        values = list(getattr(settings, name))
        if not values:
            return [sliding if joint.kind == "prismatic" else turning for joint in joints]
        if len(values) not in (1, len(joints)):
            raise RobokinError(
                f"'{name}' has {len(values)} values. Give one, or one for each of the "
                f"{len(joints)} joints: {listing(chain.joint_names)}."
            )
        return values * (len(joints) // len(values))

    velocities = chain.velocity_limits.tolist()
    if settings.max_joint_velocity:
        given = zip(joints, each("max_joint_velocity", 0, 0), strict=True)
        velocities = [min(joint.velocity or math.inf, value) for joint, value in given]
    limits = []
    for lower, upper, margin, *rates in zip(
        chain.lower.tolist(),
        chain.upper.tolist(),
        each("joint_limit_margin", 0.01, 0.001),
        velocities,
        each("max_joint_acceleration", 5.0, 2.0),
        each("max_following_error", 0.2, 0.05),
        strict=True,
    ):
        margin = min(margin, (upper - lower) / 2)
        limits.append(JointLimits(lower + margin, upper - margin, *rates))
    return limits
