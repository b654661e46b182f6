"""Joint velocities for a twist: exact away from singularities, and bounded through them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.kernel.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.servo.limits import JointLimits, stopping_speed
from robokin_ros.servo.mobility import Directions, Mobility
from robokin_ros.servo.status import FOLLOWING, Code, Status

_APPROACH_TIME = 0.15  # s: the time constant of the last part of the way into a singularity
_STEEPEST = 1.0  # no singular value changes much faster than this per radian
_FLAT = 0.01  # a slope below this leads nowhere
_PROBE = 1e-7  # rad or s, for a finite difference
_EXACTLY_SINGULAR = 1e-9
_LEAST_LEVERAGE = 0.05  # below this, the tool would have to spin to shift a little
_NOTICEABLE = 0.03  # the share of a twist that may go missing unreported
_LIMIT_AVOIDANCE = 2.0  # null-space speed at a limit, relative to the speed of the task

_NEAR_SINGULARITY = "Near a singularity, where one direction is slow or lost. Move away from it."
_INFEASIBLE = "The arm lacks the joints for a part of this motion, and follows the rest."


class Resolution(NamedTuple):
    velocities: list[float]  # of the joints
    accelerations: list[float]  # that the joints need to keep the twist steady, sign aside
    twist: Array  # that the velocities give
    status: Status  # why that falls short


class Resolver:
    def __init__(self, chain: Chain, limits: Sequence[JointLimits], threshold: float) -> None:
        self.mobility = Mobility(chain)
        self._limits = limits
        self._threshold = threshold
        self._chain = chain
        units = self.mobility.joint_units
        # Half is kept for the rest of the motion.
        self._deceleration = 0.5 * min(
            (joint.acceleration / unit for joint, unit in zip(limits, units, strict=True) if unit),
            default=1.0,
        )
        self._probe = _PROBE * units
        self._nudge = 100 * self._probe * np.cos(np.arange(len(units)))
        self._redundant = np.count_nonzero(units) > self.mobility.rank
        half_range = chain.upper / 2 - chain.lower / 2
        self._per_half_range = np.divide(1, half_range, out=0 * units, where=half_range > 0)

    def resolve(self, q: Array, twist: Array) -> Resolution:
        """For the tool's twist (6,) in base axes, at the joint positions q (n,)."""
        mobility = self.mobility
        matrix = mobility.matrix(q)
        directions = mobility.directions(matrix)
        weakest = directions.values[-1] if mobility.rank else 1.0
        if weakest < _EXACTLY_SINGULAR:
            # The lost direction is arbitrary here, and well defined a hair's breadth away.
            q = q + self._nudge
            matrix = mobility.matrix(q)
            directions = mobility.directions(matrix)
        wanted = twist / mobility.twist_units
        if mobility.steers_turn and mobility.rank < 6:
            wanted = _position_first(wanted, directions.lacking)
        gains = directions.values / np.maximum(directions.values, self._threshold) ** 2
        speeds, share = self._speeds(q, matrix, directions, gains, wanted)
        if weakest < self._threshold:
            speeds -= gains * _uncommanded(directions, speeds, share * wanted, self._threshold)
        rates = speeds @ directions.joints
        if self._redundant:
            rates += self._away_from_limits(q, directions.joints) * math.sqrt(rates @ rates)
        bend = (gains * (directions.twists @ self._curve(q, matrix, rates))) @ directions.joints
        velocities = rates * mobility.joint_units
        accelerations = (bend * mobility.joint_units).tolist()
        if mobility.rank == 6 and share == 1 and weakest >= self._threshold:
            return Resolution(velocities.tolist(), accelerations, twist, FOLLOWING)

        given = self._chain.jacobian(q) @ velocities
        status = FOLLOWING
        short = self._falls_short(given, share * twist)
        if share < 1 or (short and weakest < self._threshold):
            status = Status(Code.NEAR_SINGULARITY, _NEAR_SINGULARITY, share)
        elif short:
            status = Status(Code.INFEASIBLE, _INFEASIBLE, 1.0)
        return Resolution(velocities.tolist(), accelerations, given, status)

    def _speeds(
        self, q: Array, matrix: Array, directions: Directions, gains: Array, twist: Array
    ) -> tuple[Array, float]:
        """The joint speed along each direction, and the slowing that is common to them all."""
        threshold, common, caps = self._threshold, 1.0, {}
        parts = directions.twists @ twist
        speeds = gains * parts
        for i, (speed, value) in enumerate(
            zip(speeds.tolist(), directions.values.tolist(), strict=True)
        ):
            if value >= threshold and abs(speed) <= self._approach_speed(value / _STEEPEST):
                continue
            # How fast the singular value grows as the joints move the commanded way.
            slope = directions.twists[i] @ self._curve(q, matrix, directions.joints[i])
            slope = float(slope * np.sign(parts[i]))
            if slope < -_FLAT and abs(speed) > (cap := self._approach_speed(value / -slope)):
                # The joints must stop where this direction ends, or they would swing through
                # it. The others slow with it, until it is as good as lost.
                caps[i] = cap
                common = min(common, 1 - (1 - cap / abs(speed)) * min(1, value / threshold))
            elif slope > _FLAT and value < threshold / 4:
                # Damping alone would never bend a straight arm.
                speeds[i] = parts[i] / (4 * threshold)
                speeds[i] *= -1 if self._blocked(q, speeds[i] * directions.joints[i]) else 1
        if caps:
            speeds *= common
            for i, cap in caps.items():
                speeds[i] = min(max(speeds[i], -cap), cap)
        return speeds, common

    def _approach_speed(self, distance: float) -> float:
        return stopping_speed(distance, self._deceleration, _APPROACH_TIME)

    def _curve(self, q: Array, matrix: Array, rates: Array) -> Array:
        """(6,): the tool's acceleration while the joints keep these rates."""
        curve: Array = (self.mobility.matrix(q + rates * self._probe) - matrix) @ rates / _PROBE
        return curve

    def _falls_short(self, given: Array, wanted: Array) -> bool:
        units = self.mobility.twist_units
        rows = 3 if self._chain.default_goal == "position" and not wanted[3:].any() else 6
        ours, theirs = (given / units)[:rows].tolist(), (wanted / units)[:rows].tolist()
        return math.dist(ours, theirs) > _NOTICEABLE * math.hypot(*theirs) + 1e-4

    def _blocked(self, q: Array, rates: Array) -> bool:
        least = _FLAT * np.abs(rates).max()
        return any(
            (rate > least and position >= joint.upper)
            or (rate < -least and position <= joint.lower)
            for joint, position, rate in zip(self._limits, q, rates, strict=True)
        )

    def _away_from_limits(self, q: Array, task: Array) -> Array:
        """Joint rates at right angles to the task's (k, n), and noticeable only near a limit."""
        nearness = (q - self._chain._midpoint) * self._per_half_range
        push = -_LIMIT_AVOIDANCE * np.minimum(nearness * nearness, 1) ** 3 * nearness
        rates: Array = push - (task @ push) @ task
        return rates


def _position_first(twist: Array, lacking: Array) -> Array:
    """The twist with its turn changed so that it has no part along the `lacking` rows."""
    left, values, right = np.linalg.svd(lacking[:, 3:], full_matrices=False)
    gains = values**3 / np.maximum(values, _LEAST_LEVERAGE) ** 4
    return np.concatenate([twist[:3], twist[3:] - (gains * (lacking @ twist @ left)) @ right])


def _uncommanded(directions: Directions, speeds: Array, twist: Array, threshold: float) -> Array:
    """(k,): what damping would add to the twist, as parts along the other directions.

    A lost direction mixes shift and turn, so dropping it would move the tool's point during a
    pure turn, or tilt the tool during a pure shift. The loss is put on what was commanded.
    """
    weights = np.repeat([twist[:3] @ twist[:3], twist[3:] @ twist[3:]], 3)
    parts = np.zeros(len(speeds))
    for i in np.flatnonzero(directions.values < threshold):
        lost = directions.twists[i]
        spread = weights * lost
        missing = lost @ twist - directions.values[i] * speeds[i]
        others = (
            directions.twists @ spread * missing / (lost @ spread + 1e-9 * weights.sum() + 1e-300)
        )
        others[i] = 0
        parts += others
    return parts
