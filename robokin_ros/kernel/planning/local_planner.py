"""Connects two nearby configurations, and moves an invalid configuration to a valid one.

A configuration in which a pair is too near is retracted by a Newton step on the pair's distance d,
whose gradient by the joints is g::

    q += (required - d + excess) g / |g|^2

A segment that is invalid is split at a retracted or projected point, and its halves are connected
in turn. Paths can therefore follow the boundary of the valid space through a narrow passage, where
a random sample would seldom be valid.
"""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.collision.convex import Pair, support
from cython.cimports.robokin_ros.kernel.collision.epa import hull_penetration
from cython.cimports.robokin_ros.kernel.collision.pairs import make_pair
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, observe
from cython.cimports.robokin_ros.kernel.numerics import svd
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_vector
from cython.cimports.robokin_ros.kernel.numerics.bezier import bezier_of_line
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import Vec, dot, times, unrotate
from cython.cimports.robokin_ros.kernel.planning.polyline import Polyline, distance, interpolate
from cython.cimports.robokin_ros.kernel.planning.validator import MotionValidator

cnp.import_array()

_EXCESS = cython.declare(cython.double, 0.005)  # m
_DEEPEST = cython.declare(cython.double, 0.03)  # m; a deeper contact says little of the way out
_DAMPING = cython.declare(cython.double, 1e-4)  # m^2
_HULLS_APART = cython.declare(cython.double, 1e-4)  # m; their witness is then good enough
_RETRACTIONS = cython.declare(cython.int, 2)  # of the point at which a segment is split
_PROGRESS = cython.declare(cython.double, 0.8)  # each half must be shorter than this fraction


class LocalPlanner:
    """For one thread. Its own waypoints are between `lower` and `upper` (n,)."""

    def __cinit__(self, validator: MotionValidator, lower: object, upper: object):
        self.validator, self.n, self.memory = validator, validator.n, Allocator()
        self.lower, self.upper = self.memory.doubles(self.n), self.memory.doubles(self.n)
        size: cython.size_t = self.n * cython.sizeof(cython.double)
        memcpy(self.lower, data(finite_vector(lower, self.n, "The lower bounds")), size)
        memcpy(self.upper, data(finite_vector(upper, self.n, "The upper bounds")), size)
        self.line, self.gradient = self.memory.doubles(4 * self.n), self.memory.doubles(self.n)
        self.midpoints = self.memory.doubles(MAX_DEPTH * self.n)

    def make_valid(self, q: cython.p_double, retractions: cython.int) -> cython.bint:
        """Move q to a valid configuration, with at most this many steps. False if that fails."""
        i: cython.int
        for i in range(retractions + 1):
            if self.validator.orientation is not None and not self.validator.orientation.project(
                q, self.lower, self.upper
            ):
                return False
            if self.validator.check is None or self.validator.check.is_clear_at(q):
                return True
            if i == retractions or not self._retract(q):
                break
        return False

    def connect(
        self, start: cython.p_double, end: cython.p_double, detours: cython.int, path: Polyline
    ) -> cython.bint:
        """Append a valid path after `start`, up to `end`. If none is found, `path` is undefined.

        `detours` is how often a segment may be split in turn because a pair is too near.
        """
        return self._connect(start, end, detours, 0, path)

    def _connect(
        self,
        start: cython.p_double,
        end: cython.p_double,
        detours: cython.int,
        depth: cython.int,
        path: Polyline,
    ) -> cython.bint:
        middle, longest = self.midpoints + depth * self.n, distance(start, end, self.n)
        bezier_of_line(start, end, self.n, self.line)
        if self.validator.orientation is not None and not self.validator.orientation.holds_on(
            self.line
        ):
            interpolate(start, end, 0.5, self.n, middle)
            longest *= _PROGRESS
        elif self.validator.check is None or self.validator.check.is_clear_on(self.line):
            path.append(end)
            return True
        else:
            memcpy(middle, self.validator.check.q, self.n * cython.sizeof(cython.double))
            detours -= 1
            if detours < 0 or not self._retract(middle):
                return False
        return (
            depth + 1 < MAX_DEPTH
            and self.make_valid(middle, _RETRACTIONS)
            and max(distance(start, middle, self.n), distance(middle, end, self.n)) < longest
            and self._connect(start, middle, detours, depth + 1, path)
            and self._connect(middle, end, detours, depth + 1, path)
        )

    def _retract(self, q: cython.p_double) -> cython.bint:
        """Take one Newton step from q, where the last check failed. False if it has no gradient."""
        witness = cython.declare(Witness)
        both = cython.declare(Pair)
        direction = cython.declare(Vec)
        vertex: cython.int = 0
        j: cython.int
        pair, required = self.validator.check.too_near, self.validator.check.required.distance
        if not observe(pair, required + _EXCESS, _HULLS_APART, cython.address(witness)):
            return False
        if not dot(witness.normal, witness.normal) > 0:
            if not self.retracts_contacts:
                return False
            offset = make_pair(pair, cython.address(both))
            depth = hull_penetration(cython.address(both), cython.address(direction))
            if depth > _DEEPEST:
                return False
            witness.on_a = support(
                both.a, both.a.nodes, times(direction, -1), cython.address(vertex)
            )
            witness.normal, witness.distance = unrotate(both.pose, direction), -depth - offset
        self.validator.check.data.gradient(pair, cython.address(witness), self.gradient)
        step = max(required - witness.distance, 0.0) + _EXCESS
        step /= svd.dot(self.gradient, self.gradient, self.n) + _DAMPING
        for j in range(self.n):
            q[j] = min(max(q[j] + step * self.gradient[j], self.lower[j]), self.upper[j])
        return True
