"""What the arm is near: each threat as a distance that is linear in the joints.

Both the commanded and the measured posture are looked at, since the arm lags and sags. One pair
has one nearest point, so the other wall of a corner is known only by having been met before.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.collision.layout import squared_gap
from cython.cimports.robokin_ros.kernel.collision.placement import Couple, Placement
from cython.cimports.robokin_ros.kernel.collision.witnesses import (
    Witness,
    distance_by,
    find_way_out,
    observe,
    still_stands,
)
from cython.cimports.robokin_ros.kernel.collision.world import Meeting, World
from cython.cimports.robokin_ros.kernel.numerics import vectors
from cython.cimports.robokin_ros.kernel.numerics.arrays import data
from cython.cimports.robokin_ros.kernel.numerics.svd import dot

from robokin_ros.errors import RobokinError

_SAME = cython.declare(cython.double, 1e-5)  # m
_NEGLIGIBLE = cython.declare(cython.double, 0.3)  # of the margin: a lag that needs no second look


class Surroundings:
    """For one thread. `margins` (robot's owners, all owners) are at most `margin`, in metres."""

    def __cinit__(self, world: World, margin: cython.double, margins: object):
        table = np.array(margins, float, order="C")
        if np.shape(table) != (world.robot_owners, world.owners) or not np.all(table > 0):
            raise RobokinError("Each pair of owners needs a margin above zero.")
        self.commanded, self.measured = Placement(world), Placement(world)
        self.n, self.margin = world.joint_count, margin
        scratch = np.zeros((MOST_THREATS + 1) * self.n)
        self.storage = table, scratch
        self.margins, self.sag, self.gradients = data(table), data(scratch), data(scratch) + self.n

    def survey(
        self, q: cython.p_double, measured: cython.p_double, travel: cython.p_double
    ) -> cython.int:
        """Find the threats within this travel of the joints. Set `sag` first."""
        lag: cython.p_double = self.gradients
        i: cython.int
        j: cython.Py_ssize_t
        self.count = 0
        self.commanded.place(q)
        sags: cython.bint = dot(self.sag, self.sag, self.n) > 0
        self._look(self.commanded, COMMANDED, travel, self.commanded.move(self.sag) if sags else 0)
        for j in range(self.n):
            lag[j] = q[j] - measured[j]
        if self.commanded.move(lag) > _NEGLIGIBLE * self.margin:
            self.measured.place(measured)
            self._look(self.measured, MEASURED, travel, 0)
        self._open_ways_out()
        for i in range(self.remembered_count):
            self._recall(self.remembered + i)
        self.remembered_count = 0
        for i in range(self.count):
            self._weigh(i)
        return 0

    def sharpen(self, index: cython.int) -> cython.void:
        """Make exact a threat that was judged by its hulls."""
        threat = self.threats + index
        if threat.source == MEASURED:
            meeting = self.measured.meeting(threat.couple)
        else:
            meeting = self.commanded.meeting(threat.couple)
        observe(meeting, INFINITY, INFINITY, cython.address(threat.witness))
        self._weigh(index)

    def remember(self, couple: Couple, witness: cython.pointer(Witness)) -> cython.void:
        """For the next survey alone."""
        if self.remembered_count < MOST_REMEMBERED and witness.distance > 0:
            self.remembered[self.remembered_count] = Threat(couple, witness[0], REMEMBERED, 0)
            self.remembered_count += 1

    def margin_of(self, meeting: Meeting) -> cython.double:
        return self.margins[meeting.a.owner * self.commanded.world.owners + meeting.b.owner]

    def _look(
        self, place: Placement, source: Source, travel: cython.p_double, least: cython.double
    ) -> cython.int:
        witness = cython.declare(Witness)
        found = cython.address(witness)
        i: cython.int
        for i in range(place.find_neighbours(least + 2 * self.margin + place.move(travel))):
            meeting = place.meetings[i]
            margin = self.margin_of(meeting)
            reach = least + 2 * margin + place.speed(meeting)
            apart = squared_gap(cython.address(meeting.a.box), cython.address(meeting.b.box))
            if apart > (reach + meeting.padding) ** 2 or not observe(meeting, reach, margin, found):
                continue
            threat = self._vacancy(witness.distance)
            if threat and (
                vectors.length(witness.normal) > 0
                or find_way_out(place.world, place.placed, meeting, found)
            ):
                threat[0] = Threat(place.couple(meeting), witness, source, 0)
                self.count += threat == self.threats + self.count
        return 0

    def _vacancy(self, distance: cython.double) -> cython.pointer(Threat):
        """The next place, or that of the farthest threat if this one is nearer, or NULL."""
        farthest: cython.pointer(Threat) = cython.NULL
        i: cython.int
        if self.count < MOST_THREATS:
            return self.threats + self.count
        for i in range(self.count):
            if self.threats[i].witness.distance > distance:
                farthest, distance = self.threats + i, self.threats[i].witness.distance
        return farthest

    def _open_ways_out(self) -> cython.void:
        """A finger that has gone right through a wall must come back through it."""
        i: cython.int
        k: cython.int
        for i in range(self.count):
            stuck = self.threats + i
            for k in range(self.count if stuck.witness.distance < 0 else 0):
                other = cython.address(self.threats[k].witness)
                if (
                    self.threats[k].couple.b == stuck.couple.b
                    and 0 < other.distance < -stuck.witness.distance
                    and vectors.dot(other.normal, stuck.witness.normal) < -0.5
                ):
                    other.normal = vectors.vec(0, 0, 0)

    def _recall(self, old: cython.pointer(Threat)) -> cython.void:
        """Add it, unless it is known already or its plane has come away from the surface."""
        witness, meeting = cython.address(old.witness), self.commanded.meeting(old.couple)
        witness.distance = distance_by(witness, meeting)
        i: cython.int
        for i in range(self.count):
            new = self.threats + i
            if new.couple.a == old.couple.a and new.couple.b == old.couple.b:
                way = vectors.minus(new.witness.on_a, witness.on_a)
                if new.source != MEASURED and (
                    (new.source == COMMANDED and witness.distance < new.witness.distance - _SAME)
                    or (
                        vectors.length(way) < 0.1 * self.margin
                        and vectors.dot(new.witness.normal, witness.normal) > 0.999
                    )
                ):
                    return
        threat = self._vacancy(witness.distance)
        if threat and witness.distance > 0 and still_stands(witness, meeting, witness.distance):
            threat[0] = old[0]
            self.count += threat == self.threats + self.count

    def _weigh(self, index: cython.int) -> cython.void:
        threat, gradient = self.threats + index, self.gradients + index * self.n
        meeting = self.commanded.meeting(threat.couple)
        self.commanded.gradient(meeting, cython.address(threat.witness), gradient)
        sagged: cython.double = 0 if threat.source == MEASURED else dot(gradient, self.sag, self.n)
        room = threat.witness.distance - max(sagged, 0.0) - self.margin_of(meeting)
        threat.room = max(room, 0.0)
