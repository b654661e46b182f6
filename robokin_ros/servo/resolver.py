"""Joint velocities for a twist: exact away from singularities, and bounded through them."""

import math
from collections.abc import Sequence

import numpy as np

from robokin_ros.kernel.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.servo.limits import JointLimits, stopping_speed
from robokin_ros.servo.mobility import Level, Mobility
from robokin_ros.servo.status import FOLLOWING, Code, Status

_APPROACH_TIME = 0.15  # s: the time constant of the last part of the way into a singularity
_STEEPEST = 1.0  # no singular value changes much faster than this per radian
_FLAT = 0.01  # a slope below this leads nowhere
_PROBE = 1e-6  # rad, for a finite difference
_NOTICEABLE = 0.03  # the share of a twist that may go missing unreported
_LIMIT_AVOIDANCE = 2.0  # null-space speed at a limit, relative to the speed of the task

_NEAR_SINGULARITY = "Near a singularity, where one direction is slow or lost. Move away from it."
_INFEASIBLE = "The arm lacks the joints for a part of this motion, and follows the rest."


class Resolver:
    def __init__(self, chain: Chain, limits: Sequence[JointLimits], threshold: float) -> None:
        self.mobility = Mobility(chain)
        self._limits = limits
        self._threshold = threshold
        self._turn_is_free = chain.default_goal == "position"
        units = self.mobility.joint_units
        # Half is kept for the rest of the motion.
        self._deceleration = 0.5 * min(
            (joint.acceleration / unit for joint, unit in zip(limits, units, strict=True) if unit),
            default=1.0,
        )
        self._redundant = np.count_nonzero(units) > self.mobility.rank
        self._midpoint = chain._midpoint
        half_range = chain.upper / 2 - chain.lower / 2
        self._per_half_range = np.divide(1, half_range, out=0 * units, where=half_range > 0)

    def resolve(self, q: Array, twist: Array) -> tuple[Array, Array, Status]:
        """The joint velocities (n,), the twist that they give (6,), and why that falls short.

        Both twists are the tool's, in base axes.
        """
        mobility = self.mobility
        matrix = mobility.matrix(q)
        levels = mobility.levels(matrix)
        wanted = twist / mobility.twist_units
        rates, share, singular = np.zeros(len(q)), 1.0, False
        for number, level in enumerate(levels):
            missing = share * wanted - matrix @ rates if number else wanted
            speeds, slowing = self._speeds(q, matrix, level, levels[:number], missing)
            rates = slowing * rates + speeds @ level.joints if number else speeds @ level.joints
            share *= slowing
            singular |= level.values[-1] < self._threshold
        if self._redundant:
            rates += self._away_from_limits(q, levels) * math.sqrt(rates @ rates)
        velocities = rates * mobility.joint_units
        if mobility.rank == 6 and share == 1 and not singular:
            return velocities, twist, FOLLOWING

        given = matrix @ rates
        rows = 3 if self._turn_is_free and not twist[3:].any() else 6
        shortfall = math.dist(given[:rows].tolist(), (share * wanted[:rows]).tolist())
        short = shortfall > _NOTICEABLE * share * math.hypot(*wanted.tolist()) + 1e-4
        status = FOLLOWING
        if share < 1 or (short and singular):
            status = Status(Code.NEAR_SINGULARITY, _NEAR_SINGULARITY, share)
        elif short:
            status = Status(Code.INFEASIBLE, _INFEASIBLE, 1.0)
        return velocities, given * mobility.twist_units, status

    def _speeds(
        self, q: Array, matrix: Array, level: Level, earlier: list[Level], twist: Array
    ) -> tuple[Array, float]:
        """The joint speed along each of a level's directions, and the slowing common to all."""
        threshold, common = self._threshold, 1.0
        parts, values = (level.twists @ twist).tolist(), level.values.tolist()
        speeds, caps = [], {}
        for i, (part, value) in enumerate(zip(parts, values, strict=True)):
            speed = part / value if value >= threshold else part * value / threshold**2
            if value < threshold or abs(speed) > self._approach_speed(value / _STEEPEST):
                slope = self._slope(q, matrix, level, i, earlier) * math.copysign(1, part)
                if slope < -_FLAT and abs(speed) > (cap := self._approach_speed(value / -slope)):
                    # The joints must stop where this direction ends, or they would swing
                    # through it. The others slow with it, until it is as good as lost.
                    caps[i] = cap
                    common = min(common, 1 - (1 - cap / abs(speed)) * min(1, value / threshold))
                elif slope > _FLAT and value < threshold / 4:
                    # Damping alone would never bend a straight arm.
                    speed = part / (4 * threshold)
                    speed *= -1 if self._blocked(q, speed * level.joints[i]) else 1
            speeds.append(speed)
        result = np.array(speeds)
        if caps:
            result *= common
            for i, cap in caps.items():
                result[i] = min(max(result[i], -cap), cap)
        return result, common

    def _approach_speed(self, distance: float) -> float:
        return stopping_speed(distance, self._deceleration, _APPROACH_TIME)

    def _slope(self, q: Array, matrix: Array, level: Level, i: int, earlier: list[Level]) -> float:
        """How fast singular value i grows as the joints move along its own direction."""
        direction = level.joints[i]
        moved = self.mobility.matrix(q + _PROBE * direction * self.mobility.joint_units)
        curve = (moved - matrix) @ direction / _PROBE
        for twists, values, joints in earlier:  # these will take back their part of it
            gains = values / np.maximum(values, self._threshold) ** 2
            curve = curve - matrix @ ((gains * (twists @ curve)) @ joints)
        return float(level.twists[i] @ curve)

    def _blocked(self, q: Array, rates: Array) -> bool:
        least = _FLAT * np.abs(rates).max()
        return any(
            (rate > least and position >= joint.upper)
            or (rate < -least and position <= joint.lower)
            for joint, position, rate in zip(self._limits, q, rates, strict=True)
        )

    def _away_from_limits(self, q: Array, levels: list[Level]) -> Array:
        """Joint rates that leave the tool still, and are noticeable only near a limit."""
        nearness = (q - self._midpoint) * self._per_half_range
        push: Array = -_LIMIT_AVOIDANCE * np.minimum(nearness * nearness, 1) ** 3 * nearness
        for level in levels:
            push -= (level.joints @ push) @ level.joints
        return push
