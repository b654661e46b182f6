"""The commanded joint positions and velocities, advanced one step at a time.

Each step builds on the last command: building on the measurement would sag and run slow.
"""

import cython
import numpy as np
from cython.cimports.libc.math import M_PI, fabs, isfinite, remainder, sqrt
from cython.cimports.robokin_ros.kernel.numerics.arrays import data
from cython.cimports.robokin_ros.kernel.numerics.svd import dot
from cython.cimports.robokin_ros.kernel.servo.governor import (
    Cause,
    Limits,
    accelerate,
    allowed_scale,
    enforce,
)
from cython.cimports.robokin_ros.kernel.servo.resolver import Resolver

from robokin_ros.errors import RobokinError

LONGEST_STEP = 0.1  # s; time beyond it is dropped, not caught up
_LONGEST_STEP = cython.declare(cython.double, LONGEST_STEP)
# A velocity controller does not correct its own drift, so the estimate of where it has taken the
# arm leans towards the measurement, with this time constant in seconds.
_LEAN = cython.declare(cython.double, 2)
# A lead that this much lag explains, in seconds, is travel still to come and not drift.
_LONGEST_LAG = cython.declare(cython.double, 0.5)
_NO_LIMIT = cython.declare(cython.double, 1e99)


@cython.final
@cython.cclass
class Setpoint:
    """For one thread. With `by_velocity`, it is the velocities that the controller is sent."""

    max_linear_speed = cython.declare(cython.double, visibility="public")  # m/s
    max_angular_speed = cython.declare(cython.double, visibility="public")  # rad/s

    resolver: Resolver
    limits: cython.pointer(Limits)
    n: cython.Py_ssize_t
    by_velocity: cython.bint
    storage: object
    position: cython.p_double
    velocity: cython.p_double
    measured: cython.p_double
    scratch: cython.p_double
    heading: cython.double[6]  # the last twist that was not zero

    def __cinit__(self, resolver: Resolver, by_velocity: cython.bint):
        self.resolver, self.limits, self.n = resolver, resolver.limits, resolver.n
        self.by_velocity = by_velocity
        self.storage = np.zeros(4 * self.n)
        self.position = data(self.storage)
        self.velocity, self.measured = self.position + self.n, self.position + 2 * self.n
        self.scratch = self.position + 3 * self.n

    def positions(self) -> list:
        return _listed(self.position, self.n)

    def velocities(self) -> list:
        return _listed(self.velocity, self.n)

    def midway(self, dt: cython.double) -> list:
        """The positions midway through the coming step, where a Jacobian is most accurate."""
        return _listed(self._midway(dt), self.n)

    def restart(self, positions: object):
        """Stand still at these positions."""
        i: cython.Py_ssize_t
        _read(positions, self.position, self.n)
        for i in range(self.n):
            self.velocity[i] = 0

    def observe(self, measured: object) -> cython.Py_ssize_t:
        """Take in the measured positions.

        Returns a joint that is farther from its command than falling behind explains, or -1.
        """
        displaced: cython.Py_ssize_t = -1
        i: cython.Py_ssize_t
        _read(measured, self.measured, self.n)
        for i in range(self.n):
            gap = self.measured[i] - self.position[i]
            if self.limits[i].upper > _NO_LIMIT:  # a continuous joint may be reported wrapped
                gap = remainder(gap, 2 * M_PI)
                self.measured[i] = self.position[i] + gap
            if fabs(gap) > 2 * self.limits[i].following_error:
                displaced = i
        return displaced

    def follow(self, twist: object, time_to_goal: cython.double, dt: cython.double) -> tuple:
        """Advance by `dt` seconds towards the tool's twist, in base axes.

        Returns the Cause that holds it back, the joint to blame, and the share of its speed.
        """
        asked = cython.declare(cython.double[6])
        resolver: Resolver = self.resolver
        i: cython.Py_ssize_t
        _read(twist, asked, 6)
        if self.by_velocity:
            self._lean_towards_measured(dt)
        use = self._use_of_caps(asked)
        if use < 1e-12:
            self.brake(dt)
            return cython.cast(cython.int, Cause.NOTHING), 0, 1.0
        share = 1 / max(use, 1.0)
        for i in range(6):
            self.heading[i] = asked[i] * share
        cause: Cause = resolver.resolve(self._midway(dt), self.heading)
        # An arm that lacks joints may turn the tool faster than it was asked to.
        use = self._use_of_caps(resolver.given)
        if use > 1 + 1e-6:
            share /= use
            for i in range(self.n):
                resolver.velocities[i] /= use
                resolver.accelerations[i] /= use * use
        if share < 1 and cause == Cause.NOTHING:
            cause = Cause.SPEED_CAP
        share *= resolver.share

        verdict = allowed_scale(
            self.limits,
            self.n,
            resolver.velocities,
            resolver.accelerations,
            self.position,
            self.measured,
            time_to_goal / share,
        )
        reached = max(self._advance(verdict.scale, dt), 0.0)
        if reached < verdict.scale:
            cause = Cause.CHANGING_SPEED
        elif verdict.cause != Cause.NOTHING:
            cause = verdict.cause
        return cython.cast(cython.int, cause), verdict.joint, share * min(reached, verdict.scale)

    @cython.ccall
    def brake(self, dt: cython.double):
        """Advance by `dt` seconds towards rest, along the tool's path where that is quick."""
        self.resolver.resolve(self._midway(dt), self.heading)
        self._advance(0, dt)

    @cython.cfunc
    @cython.exceptval(check=True)
    def _advance(self, scale: cython.double, dt: cython.double) -> cython.double:
        """Towards this share of the resolver's velocities. Returns the share that is reached."""
        wanted, chosen = self.resolver.velocities, self.scratch
        reached = accelerate(self.limits, self.n, self.velocity, wanted, scale, dt, chosen)
        i: cython.Py_ssize_t
        if not isfinite(dot(chosen, chosen, self.n)):
            raise FloatingPointError("A joint velocity is not finite.")
        for i in range(self.n):
            joint, before = self.limits + i, self.velocity[i]
            if self.by_velocity:
                # The last command ran until now, and this one runs until a tick that may be late.
                self.position[i] += before * dt
                velocity = enforce(joint, chosen[i], before, self.position[i], dt, _LONGEST_STEP)
            else:
                velocity = enforce(joint, chosen[i], before, self.position[i], dt, dt)
                self.position[i] += velocity * dt
            self.velocity[i] = velocity
        return reached

    @cython.cfunc
    @cython.exceptval(check=False)
    def _midway(self, dt: cython.double) -> cython.p_double:
        i: cython.Py_ssize_t
        for i in range(self.n):
            self.scratch[i] = self.position[i] + self.velocity[i] * dt * (0.5 + self.by_velocity)
        return self.scratch

    @cython.cfunc
    @cython.exceptval(check=False)
    def _lean_towards_measured(self, dt: cython.double) -> cython.void:
        i: cython.Py_ssize_t
        for i in range(self.n):
            most = self.limits[i].following_error
            lead = min(max(self.position[i] - self.measured[i], -most), most)
            to_come = self.velocity[i] * _LONGEST_LAG
            drift = lead - min(max(lead, min(to_come, 0.0)), max(to_come, 0.0))
            self.position[i] = self.measured[i] + lead - drift * dt / _LEAN

    @cython.cfunc
    @cython.exceptval(check=False)
    def _use_of_caps(self, twist: cython.p_double) -> cython.double:
        """1 where the twist just meets the speed caps."""
        linear, angular = sqrt(dot(twist, twist, 3)), sqrt(dot(twist + 3, twist + 3, 3))
        return max(linear / self.max_linear_speed, angular / self.max_angular_speed)


@cython.cfunc
def _read(values: object, destination: cython.p_double, length: cython.Py_ssize_t):
    """Short lists are read directly, since making an array of one costs more than a step."""
    i: cython.Py_ssize_t
    if len(values) != length or not isfinite(sum(values)):
        raise RobokinError(f"Expected {length} finite numbers, not {values}.")
    for i in range(length):
        destination[i] = values[i]


@cython.cfunc
def _listed(values: cython.p_double, length: cython.Py_ssize_t) -> list:
    return [values[i] for i in range(length)]
