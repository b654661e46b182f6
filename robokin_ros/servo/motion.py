"""The commanded joint positions and velocities, advanced one step at a time."""

import math

import numpy as np

from robokin_ros.kernel.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.servo.governor import accelerate, allowed_scale, enforce
from robokin_ros.servo.limits import joint_limits
from robokin_ros.servo.resolver import Resolver
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.status import FOLLOWING, Code, Status

LONGEST_STEP = 0.1  # s; time beyond it is dropped, not caught up
# A velocity controller does not correct its own drift, so the estimate of where it has taken the
# arm leans towards the measurement, with this time constant in seconds.
_LEAN = 2.0
_LONGEST_LAG = 0.5  # s; a lead that this explains is travel still to come, not drift


class Motion:
    """Builds on its own last command: building on the measurement would sag and run slow."""

    def __init__(self, chain: Chain, settings: ServoSettings) -> None:
        self.settings = settings
        self._limits = joint_limits(chain, settings)
        self._resolver = Resolver(chain, self._limits, settings.singularity_threshold)
        self.mobility = self._resolver.mobility
        self._continuous = np.flatnonzero(np.isinf(chain.upper)).tolist()
        self._by_velocity = settings.output == "velocity"
        self.restart([0.0] * len(self._limits))

    def restart(self, positions: list[float]) -> None:
        """Stand still at these positions."""
        self.positions = positions
        self.velocities = [0.0] * len(positions)
        self._heading: Array | None = None  # the last twist that was not zero

    def observe(self, measured: list[float]) -> list[float]:
        """The measurement, with continuous joints on the same turn as the command."""
        for i in self._continuous:
            ours = self.positions[i]
            measured[i] = ours + math.remainder(measured[i] - ours, math.tau)
        return measured

    def displaced_joint(self, measured: list[float]) -> str | None:
        """A joint that is farther from its command than falling behind can explain."""
        if not self._by_velocity:
            for joint, ours, theirs in zip(self._limits, self.positions, measured, strict=True):
                if abs(ours - theirs) > 2 * joint.following_error:
                    return joint.name
        return None

    def ahead(self, dt: float) -> Array:
        """(n,): the positions midway through the coming step, where it is most accurate."""
        lead = dt * (1.5 if self._by_velocity else 0.5)
        return np.array(
            [q + v * lead for q, v in zip(self.positions, self.velocities, strict=True)]
        )

    def follow(
        self, twist: Array, midway: Array, time_to_goal: float, measured: list[float], dt: float
    ) -> Status:
        """Advance by `dt` seconds towards the tool's twist (6,), in base axes."""
        if self._by_velocity:
            self._lean_towards(measured, dt)
        share = self._within_caps(twist)
        if share == math.inf:  # no twist
            self.brake(dt)
            return FOLLOWING
        capped = share < 1
        share = min(share, 1.0)
        self._heading = twist * share if capped else twist
        wanted, accelerations, given, status = self._resolver.resolve(midway, self._heading)
        if given is not self._heading and (further := self._within_caps(given)) < 1 - 1e-6:
            wanted = [velocity * further for velocity in wanted]
            accelerations = [acceleration * further**2 for acceleration in accelerations]
            share, capped = share * further, True
        if capped and status is FOLLOWING:
            message = "Slowed to max_linear_speed or max_angular_speed."
            status = Status(Code.SPEED_LIMIT, message, 1.0)
        share *= status.speed_scale

        scale, limit = allowed_scale(
            self._limits, wanted, accelerations, self.positions, measured, time_to_goal / share
        )
        reached = self._advance(wanted, scale, dt)
        if reached is not None and reached < scale:
            limit = Status(Code.JOINT_ACCELERATION_LIMIT, "Changing speed.", reached)
        if limit:
            return Status(limit.code, limit.message, share * limit.speed_scale)
        return status if share == 1 else Status(status.code, status.message, share)

    def brake(self, dt: float) -> None:
        """Advance by `dt` seconds towards standstill, along the tool's path where that is quick."""
        if any(self.velocities) and self._heading is not None:
            wanted = self._resolver.resolve(self.ahead(dt), self._heading).velocities
            self._advance(wanted, 0.0, dt)

    def _advance(self, wanted: list[float], scale: float, dt: float) -> float | None:
        previous = self.velocities
        velocities, reached = accelerate(self._limits, previous, wanted, scale, dt)
        if self._by_velocity:
            # The last command ran until now, and this one runs until a tick that may be late.
            self._integrate(dt)
            held_for = LONGEST_STEP
        else:
            held_for = dt
        self.velocities = enforce(self._limits, velocities, previous, self.positions, dt, held_for)
        if not self._by_velocity:
            self._integrate(dt)
        return reached

    def _integrate(self, dt: float) -> None:
        self.positions = [q + v * dt for q, v in zip(self.positions, self.velocities, strict=True)]

    def _lean_towards(self, measured: list[float], dt: float) -> None:
        positions = []
        for joint, ours, velocity, theirs in zip(
            self._limits, self.positions, self.velocities, measured, strict=True
        ):
            lead = min(max(ours - theirs, -joint.following_error), joint.following_error)
            low, high = sorted((0.0, velocity * _LONGEST_LAG))
            drift = lead - min(max(lead, low), high)
            positions.append(theirs + lead - drift * dt / _LEAN)
        self.positions = positions

    def _within_caps(self, twist: Array) -> float:
        """The multiple of the twist that just meets the speed caps."""
        x, y, z, roll, pitch, yaw = twist.tolist()
        use = max(
            math.hypot(x, y, z) / self.settings.max_linear_speed,
            math.hypot(roll, pitch, yaw) / self.settings.max_angular_speed,
        )
        return 1 / use if use > 1e-12 else math.inf
