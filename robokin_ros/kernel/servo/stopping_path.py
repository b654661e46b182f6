"""How long the joints can keep their velocities without a collision, by conservative advancement.

The configuration advances along a straight line in joint space. Each time step is so short that no
pair can get nearer than its least distance, so even a thin wall is never skipped::

    step = min over the pairs of (distance - least distance) / (a bound on the closing speed)

The least distance is half of the pair's margin, or half of its distance at the start if that is
less. For a pair in contact, only the faces that do not touch yet are checked here. A pair
whose margin has been reduced, because its links are always close, gets longer steps than this.

Source: https://github.com/bulletphysics/bullet3, btContinuousConvexCollision.h and .cpp in
src/BulletCollision/NarrowPhaseCollision, which implement the method of Mirtich's thesis.
"""

import cython
from cython.cimports.robokin_ros.kernel.collision.data import CollisionData, PairId, id_of, is_same
from cython.cimports.robokin_ros.kernel.collision.manifold import observe_uncovered
from cython.cimports.robokin_ros.kernel.collision.pairs import CandidatePair
from cython.cimports.robokin_ros.kernel.collision.parts import is_within
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, observe
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.servo.distance_constraints import DistanceConstraints

_MAX_STEPS = cython.declare(cython.int, 100)
# The most radians in one step, summed over the revolute joints. A part's velocity then changes by
# about this fraction.
_MAX_ROTATION = cython.declare(cython.double, 0.1)
# A pair blocks the path at this multiple of its least distance, which the steps never quite reach.
_BLOCKING_RATIO = cython.declare(cython.double, 1.2)


class StoppingPathCheck:
    """Use it after `constraints.update`. Not thread-safe.

    The pair that ends the path is stored in `blocking`, and remembered for the next update.
    """

    def __cinit__(self, constraints: DistanceConstraints):
        self.constraints, self.memory = constraints, Allocator()
        self.q = self.memory.doubles(constraints.n)

    def collision_free_time(
        self, q: cython.p_double, velocities: cython.p_double, horizon: cython.double
    ) -> cython.double:
        """The seconds, up to `horizon`, for which these velocities are collision-free from `q`."""
        time: cython.double = 0
        rotation_rate = self.constraints.ahead.total_angular_speed(velocities)
        i: cython.int
        j: cython.Py_ssize_t
        self.close_count = 0
        for i in range(_MAX_STEPS):
            for j in range(self.constraints.n):
                self.q[j] = q[j] + velocities[j] * time
            left = horizon - time
            step = self._safe_step(velocities, min(left, _MAX_ROTATION / rotation_rate), i == 0)
            if step == left:
                return horizon
            if step == 0:
                break
            time += step
        return time

    def _safe_step(
        self, velocities: cython.p_double, longest: cython.double, is_first: cython.bint
    ) -> cython.double:
        """The shortest `_pair_step` of all near pairs, at the configuration `self.q`."""
        ahead: CollisionData = self.constraints.ahead
        i: cython.int
        ahead.place(self.q)
        fastest = (1 + _MAX_ROTATION) * ahead.move(velocities)
        for i in range(ahead.find_neighbours(self.constraints.widest_margin() + fastest * longest)):
            step = self._pair_step(ahead.pairs[i], longest, is_first)
            if step < longest:
                longest, self.blocking = step, id_of(ahead.pairs[i])
            if not longest:
                break
        return longest

    def _pair_step(
        self, pair: CandidatePair, longest: cython.double, is_first: cython.bint
    ) -> cython.double:
        """The time, at most `longest`, in which this pair cannot reach its least distance."""
        witness = cython.declare(Witness)
        found, id = cython.address(witness), id_of(pair)
        first, second = cython.address(pair.a.box), cython.address(pair.b.box)
        speed = self.constraints.ahead.speed(pair)
        travel = (1 + _MAX_ROTATION) * speed * longest
        if not is_within(first, second, self.constraints.widest_margin() + travel + pair.padding):
            return longest
        margin, contact = self.constraints.margin_of(pair), self.constraints.contact_of(id)
        reach = max(margin * is_first, _BLOCKING_RATIO * margin / 2 + travel)
        if not (
            is_within(first, second, reach + pair.padding)
            and (
                observe_uncovered(contact, pair, reach, found)
                if contact
                else observe(pair, reach, margin, found)
            )
        ):
            return longest
        if is_first and witness.distance < margin and self.close_count < MAX_CLOSE_PAIRS:
            self.close_pairs[self.close_count] = LeastDistance(id, witness.distance / 2)
            self.close_count += 1
        least_distance = self._least_distance(id, margin / 2)
        if witness.distance <= max(_BLOCKING_RATIO * least_distance, 0.0):
            self.constraints.remember(id, found)
            return 0
        closing = self.constraints.ahead.closing_speed(pair, found) if witness.separates else speed
        slack = witness.distance - least_distance
        if pair.margin < 0:  # links that are built close together would take countless steps
            slack += max(self.constraints.margins.default_margin - margin, 0.0) / 4
        rate = closing + _MAX_ROTATION * speed
        return slack / rate if slack < rate * longest else longest

    def _least_distance(self, id: PairId, fallback: cython.double) -> cython.double:
        i: cython.int
        for i in range(self.close_count):
            if is_same(self.close_pairs[i].id, id):
                return self.close_pairs[i].distance
        return fallback
