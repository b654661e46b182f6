"""Hold joint velocities to the limits, by slowing the whole motion wherever that is enough.

Vectors are lists of floats, one for each joint: at this size they are faster than arrays.
"""

import math
from collections.abc import Sequence

from robokin_ros.servo.limits import JointLimits, stopping_speed
from robokin_ros.servo.status import Code, Status

_APPROACH_TIME = 0.3  # s: the time constant of the last part of the way to a position limit
# A joint with a smaller part in the motion stops alone at its limit, so that rounding noise
# cannot block the others.
_BYSTANDER = 0.01


def allowed_scale(
    limits: Sequence[JointLimits],
    wanted: list[float],
    accelerations: list[float],
    commanded: list[float],
    measured: list[float],
    time_to_goal: float,
) -> tuple[float, Status | None]:
    """The largest share of `wanted` that the joints may move at, and the limit that sets it.

    `accelerations` are those that the path's curvature takes at the full velocity.
    `time_to_goal` (s) is how long the full velocity would take to where the motion must end.
    """
    effort = stopping_time = strain = 0.0
    for joint, velocity, acceleration in zip(limits, wanted, accelerations, strict=True):
        speed = abs(velocity)
        if abs(acceleration) > strain * joint.acceleration:
            strain = abs(acceleration) / joint.acceleration
        if speed > effort * joint.velocity:
            effort, busiest = speed / joint.velocity, joint
        if speed > stopping_time * joint.acceleration:
            stopping_time = speed / joint.acceleration
    if stopping_time < 1e-12:
        return 1.0, None

    # The motion brakes as one, so distances are in seconds at full velocity.
    to_limit = to_lead = math.inf
    for joint, velocity, ours, theirs in zip(limits, wanted, commanded, measured, strict=True):
        if velocity > _BYSTANDER * effort * joint.velocity:
            limit = (joint.upper - (ours if ours > theirs else theirs)) / velocity
            lead = (theirs + joint.following_error - ours) / velocity
        elif velocity < -_BYSTANDER * effort * joint.velocity:
            limit = (joint.lower - (ours if ours < theirs else theirs)) / velocity
            lead = (theirs - joint.following_error - ours) / velocity
        else:
            continue
        if limit < to_limit:
            to_limit, nearest = limit, joint
        if lead < to_lead:
            to_lead, slowest = lead, joint

    # Braking and the path's curvature get half of the acceleration each.
    for_curve = math.sqrt(0.5 / strain) if strain > 0.5 else 1.0
    for_limit = stopping_speed(to_limit, 0.5 / stopping_time, _APPROACH_TIME)
    for_goal = stopping_speed(time_to_goal, 0.5 / stopping_time, 0)
    for_lead = stopping_speed(to_lead, 1 / stopping_time, 0)
    scale = min(for_curve, 1 / effort, for_limit, for_goal, for_lead)
    if scale == 1:
        return scale, None
    if scale == for_limit:
        code = Code.JOINT_POSITION_LIMIT
        message = f"{nearest.name} is at or near its position limit. Move the other way."
    elif scale == for_lead:
        code = Code.FOLLOWING_ERROR
        message = (
            f"{slowest.name} is not keeping up with its command. Check that the controller is "
            "active and listens to this node, and that nothing blocks the arm."
        )
    elif scale == for_goal:
        code, message = Code.JOINT_ACCELERATION_LIMIT, "Braking for the target."
    elif scale == for_curve:
        code, message = Code.JOINT_ACCELERATION_LIMIT, "Slowed where the joints' path curves."
    else:
        code, message = Code.JOINT_VELOCITY_LIMIT, f"{busiest.name} is at its velocity limit."
    return scale, Status(code, message, scale)


def accelerate(
    limits: Sequence[JointLimits],
    previous: list[float],
    wanted: list[float],
    scale: float,
    dt: float,
) -> tuple[list[float], float | None]:
    """The velocity on the way from `previous` to `scale * wanted`, after `dt` seconds.

    Also returns the share of `wanted` that it amounts to, or None if it has arrived.
    """
    target = [scale * velocity for velocity in wanted]
    gap = _time_between(limits, previous, target)
    if gap <= dt:
        return target, None

    # A multiple of the wanted velocity keeps the tool on its path, also while it reverses.
    low, high = -math.inf, math.inf
    for joint, before, velocity in zip(limits, previous, wanted, strict=True):
        change = joint.acceleration * dt
        if velocity:
            first, second = (before - change) / velocity, (before + change) / velocity
            low, high = max(low, min(first, second)), min(high, max(first, second))
        elif abs(before) > change:
            low, high = math.inf, -math.inf
    if low <= high:
        share = min(max(scale, low), high)
        on_path = [share * velocity for velocity in wanted]
        # While it is too fast or going backwards, the path may cost half of the braking at most.
        if 0 <= share <= scale or _time_between(limits, on_path, target) <= gap - dt / 2:
            return on_path, min(max(share, 0.0), scale)

    blend = [a + (b - a) * dt / gap for a, b in zip(previous, target, strict=True)]
    along = sum(a * b for a, b in zip(blend, wanted, strict=True))
    length = sum(b * b for b in wanted)
    return blend, min(max(along / length, 0.0), scale) if length else 0.0


def enforce(
    limits: Sequence[JointLimits],
    velocities: list[float],
    previous: list[float],
    positions: list[float],
    dt: float,
    held_for: float,
) -> list[float]:
    """The last word, joint by joint: each can hold its velocity for `held_for` (s), then stop.

    If that was true of the previous velocities and they were held no longer, it never takes more
    than the acceleration limit, whatever `dt` is.
    """
    result = []
    for joint, velocity, before, q in zip(limits, velocities, previous, positions, strict=True):
        _, lower, upper, fastest, acceleration, _ = joint
        speed, room = (velocity, upper - q) if velocity > 0 else (-velocity, q - lower)
        if speed > fastest or speed * (speed / (2 * acceleration) + held_for) > room:
            speed = min(speed, fastest, stopping_speed(room, acceleration, held_for))
            change = acceleration * dt
            velocity = min(max(math.copysign(speed, velocity), before - change), before + change)
        result.append(velocity + 0.0)  # no negative zero
    return result


def _time_between(limits: Sequence[JointLimits], first: list[float], second: list[float]) -> float:
    """Seconds to change from one velocity to the other, at the acceleration limits."""
    longest = 0.0
    for joint, a, b in zip(limits, first, second, strict=True):
        if (time := abs(a - b) / joint.acceleration) > longest:
            longest = time
    return longest
