"""A URDF joint's limits for motion: its soft limits, acceleration, deceleration and jerk.

Most programs skip them, so published files are careless here. What cannot be meant is left out
with a warning, and the robot still loads.
"""

import math
from dataclasses import replace

from robokin_ros.errors import listing
from robokin_ros.model.tree import Joint
from robokin_ros.text.numbers import is_decimal
from robokin_ros.text.xml_elements import Element

RATES = ("acceleration", "deceleration", "jerk")
SOFT_LIMITS = ("soft_lower_limit", "soft_upper_limit")


def with_motion_limits(
    joints: list[Joint], elements: list[Element]
) -> tuple[list[Joint], list[str]]:
    """The joints with what their elements add, and at most one warning."""
    unusable: list[str] = []
    read = [_read(j, e, unusable) if j.moves else j for j, e in zip(joints, elements, strict=True)]
    warning = (
        f"The servo cannot keep to {listing(unusable)}. Give positive numbers for rates, and "
        "soft limits that leave a range within the joint's limits."
    )
    return read, [warning] * any(unusable)


def _read(joint: Joint, element: Element, unusable: list[str]) -> Joint:
    def number(part: Element, key: str, least: float, absent: float) -> float:
        text = part.attributes.get(key)
        if text is None or text.strip().lower().lstrip("+-") in ("inf", "infinity"):
            return absent
        if is_decimal(text.strip()) and float(text) >= least:
            return float(text)
        unusable.append(f'{key}="{text[:20]}" (line {part.line})')
        return absent

    limit, safety = element.first("limit"), element.first("safety_controller")
    # As for a velocity, zero stands for unknown.
    acceleration, deceleration, jerk = (number(limit, k, 0, math.inf) or math.inf for k in RATES)
    joint = replace(joint, acceleration=acceleration, deceleration=deceleration, jerk=jerk)
    if joint.kind == "continuous" or joint.lower == joint.upper:
        return joint
    softened = replace(
        joint,
        soft_lower=number(safety, SOFT_LIMITS[0], -math.inf, -math.inf),
        soft_upper=number(safety, SOFT_LIMITS[1], -math.inf, math.inf),
    )
    lower, upper = softened.soft_range
    if lower < upper or joint.lower > joint.upper:  # the latter is refused elsewhere
        return softened
    unusable.append(f"the soft limits of {joint.label}")
    return joint
