"""How long the joints can keep their velocities, by conservative advancement.

Each step is no longer than the nearest pair needs to close its gap, so no wall is too thin.
A pair may come as near as its floor: half of its margin, or of its gap at the start.
"""

import cython
import numpy as np
from cython.cimports.robokin_ros.kernel.collision.layout import squared_gap
from cython.cimports.robokin_ros.kernel.collision.placement import Couple, Placement
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, observe
from cython.cimports.robokin_ros.kernel.numerics.arrays import data
from cython.cimports.robokin_ros.kernel.servo.surroundings import Surroundings

_MOST_STEPS = cython.declare(cython.int, 100)
# Radians of all joints in one step. A part's velocity then changes by about this share.
_BEND = cython.declare(cython.double, 0.1)
_TOUCHING = cython.declare(cython.double, 1e-4)  # m; a pair that starts so near is left alone
_ARRIVED = cython.declare(cython.double, 1.2)  # floors; the steps would never quite reach one


class Lookout:
    """For one thread. What it runs into is `blocking`, and the surroundings remember it."""

    def __cinit__(self, surroundings: Surroundings):
        self.surroundings, self.ahead = surroundings, Placement(surroundings.commanded.world)
        self.storage = np.zeros(surroundings.n)
        self.q = data(self.storage)

    def free_time(
        self, q: cython.p_double, velocities: cython.p_double, horizon: cython.double
    ) -> cython.double:
        """In seconds, and at most `horizon`."""
        time: cython.double = 0
        turning = self.ahead.turning(velocities)
        i: cython.int
        j: cython.Py_ssize_t
        self.floor_count = 0
        for i in range(_MOST_STEPS):
            for j in range(self.surroundings.n):
                self.q[j] = q[j] + velocities[j] * time
            left = horizon - time
            step = self._safe_step(velocities, min(left, _BEND / turning), i == 0)
            if step == left:
                return horizon
            if step == 0:
                break
            time += step
        return time

    def _safe_step(
        self, velocities: cython.p_double, longest: cython.double, is_first: cython.bint
    ) -> cython.double:
        witness = cython.declare(Witness)
        found = cython.address(witness)
        ahead: Placement = self.ahead
        usual = self.surroundings.margin
        i: cython.int
        ahead.place(self.q)
        fastest = (1 + _BEND) * ahead.move(velocities)
        for i in range(ahead.find_neighbours(usual + fastest * longest)):
            meeting = ahead.meetings[i]
            margin, speed = self.surroundings.margin_of(meeting), ahead.speed(meeting)
            reach = max(margin * is_first, _ARRIVED * margin / 2 + (1 + _BEND) * speed * longest)
            apart = squared_gap(cython.address(meeting.a.box), cython.address(meeting.b.box))
            if apart > (reach + meeting.padding) ** 2:
                continue
            couple = ahead.couple(meeting)
            floor = self._floor(couple, margin / 2)
            if floor < 0 or not observe(meeting, reach, margin, found):
                continue
            if is_first and witness.distance < margin:
                floor = self._lower_floor(couple, witness.distance)
                if floor < 0:
                    continue
            if witness.distance < _ARRIVED * floor:
                self.blocking = couple
                self.surroundings.remember(couple, found)
                return 0
            closing = ahead.closing_speed(meeting, found) if witness.separates else speed
            # Links that are built close together would take countless steps.
            slack = witness.distance - floor + (usual - margin) / 4
            if slack < (closing + _BEND * speed) * longest:
                longest, self.blocking = slack / (closing + _BEND * speed), couple
        return longest

    def _floor(self, couple: Couple, usual: cython.double) -> cython.double:
        i: cython.int
        for i in range(self.floor_count):
            known = self.floors[i].couple
            if known.b == couple.b and known.a in (couple.a, -1):
                usual = min(usual, self.floors[i].distance)
        return usual

    def _lower_floor(self, couple: Couple, distance: cython.double) -> cython.double:
        floor: cython.double = distance / 2 if distance > _TOUCHING else -1.0
        if floor < 0 and couple.b >= self.ahead.layout.part_count:
            couple.a = -1  # the way out may lead other parts through it
        if self.floor_count < MOST_FLOORS:
            self.floors[self.floor_count] = Floor(couple, floor)
            self.floor_count += 1
        return floor
