"""The distinct solutions of one target, best first."""

import cython
from cython.cimports.libc.math import INFINITY, M_PI, fabs, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.collision.search import Query
from cython.cimports.robokin_ros.kernel.ik.ranges import Range, separation
from cython.cimports.robokin_ros.kernel.ik.search import Iterate, Search
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator

from robokin_ros.errors import RobokinError

PREFERENCES = ("seed", "manipulability", "limits")

# Two solutions are the same if no joint differs by the first bound (rad or m), and distinct if some
# joint differs by more than the second. In between, it depends on their accuracy.
_ALWAYS_SAME = cython.declare(cython.double, 1e-5)
_NEVER_SAME = cython.declare(cython.double, 1e-2)
# Mirror-image branches have the same score except for rounding, which must not decide their order.
_TIE = cython.declare(cython.double, 1e-5)


def squared_seed_distance(
    ranges: cython.pointer(Range), q: cython.p_double, n: cython.Py_ssize_t
) -> cython.double:
    total: cython.double = 0
    i: cython.Py_ssize_t
    for i in range(n):
        total += (q[i] - ranges[i].seed) * (q[i] - ranges[i].seed)
    return total


@cython.no_gc  # for speed, as in Solver
@cython.cclass
class Solutions:
    """Collects the solutions that a search finds. Its owner sets `limits` and `preference`.

    With a `world`, solutions that collide are not ranked. They are counted, and the first is kept.
    """

    def set_up(self, search: Search, world: object) -> cython.int:
        """Call once, before anything else. `world` may be None."""
        self.search, self.world, self.checks_collisions = search, world, world is not None
        if self.checks_collisions and self.world.joint_count != search.n:
            raise RobokinError("The world and the arm must have the same joints.")
        memory: Allocator = search.memory
        # Every solve pays for these, so the large ones are not filled with zeros.
        self.ranked = cython.cast(
            cython.pointer(Solution),
            memory.resize(cython.NULL, MAX_SOLUTIONS, cython.sizeof(Solution)),
        )
        self.configurations = cython.cast(
            cython.p_double,
            memory.resize(cython.NULL, MAX_SOLUTIONS * search.n, cython.sizeof(cython.double)),
        )
        if self.checks_collisions:
            self.first_colliding.q = memory.doubles(search.n)
            self.world.reserve(memory, cython.address(self.placed))
        return 0

    def add(self) -> cython.bint:
        """Add the search's `best`, or let it replace a worse duplicate. True if it is new."""
        best: cython.pointer(Iterate) = cython.address(self.search.best)
        n: cython.Py_ssize_t = self.search.n
        entry = cython.declare(Solution)
        index: cython.int = self._find_same(best, 0)
        is_new: cython.bint = index == self.count
        if index == MAX_SOLUTIONS or not (is_new or self._improves(self.ranked + index, best)):
            return False
        # Sameness is not transitive: what lies between two solutions must replace neither.
        if not is_new and self._find_same(best, index + 1) < self.count:
            return False
        if self.checks_collisions and self._collides(best):
            return False
        self.count += is_new
        entry.q = self.configurations + index * n if is_new else self.ranked[index].q
        memcpy(entry.q, best.q, n * cython.sizeof(cython.double))
        entry.residual, entry.score = best.residual, self._score()
        entry.squared_seed_distance = squared_seed_distance(self.search.ranges, entry.q, n)
        while index > 0 and _precedes(entry, self.ranked[index - 1]):
            self.ranked[index] = self.ranked[index - 1]
            index -= 1
        while index + 1 < self.count and _precedes(self.ranked[index + 1], entry):
            self.ranked[index] = self.ranked[index + 1]
            index += 1
        self.ranked[index] = entry
        return is_new

    def _collides(self, new: cython.pointer(Iterate)) -> cython.bint:
        query = cython.declare(Query)
        n: cython.Py_ssize_t = self.search.n
        if not self.world.is_touching(new.q, self.placed, cython.address(query)):
            return False
        if not self.colliding_count:
            memcpy(self.first_colliding.q, new.q, n * cython.sizeof(cython.double))
            self.first_colliding.residual = new.residual
        self.colliding_count += 1
        return True

    def _find_same(self, new: cython.pointer(Iterate), index: cython.int) -> cython.int:
        """The first solution from `index` on that is the same as `new`, or else `count`."""
        while index < self.count and not self._same(self.ranked + index, new):
            index += 1
        return index

    def _same(self, known: cython.pointer(Solution), new: cython.pointer(Iterate)) -> cython.bint:
        gap: cython.double = 0
        i: cython.Py_ssize_t
        for i in range(self.search.n - 1, -1, -1):  # branches often differ only in the last joints
            if _NEVER_SAME < fabs(known.q[i] - new.q[i]) < 2 * M_PI - _NEVER_SAME:
                return False
            gap = max(gap, separation(self.search.ranges + i, known.q[i], new.q[i]))
            if gap > _NEVER_SAME:
                return False
        # Where two branches meet, a joint is known only to the square root of the tool's error.
        uncertainty = 10 * sqrt(sqrt(max(known.residual.cost, new.residual.cost)))
        return self.redundant or gap < max(uncertainty, _ALWAYS_SAME)

    def _improves(
        self, known: cython.pointer(Solution), duplicate: cython.pointer(Iterate)
    ) -> cython.bint:
        """Whether the duplicate is full turns nearer the seed, or else more accurate.

        Half a turn from the seed, both sides are equally near, so accuracy decides there too.
        """
        i: cython.Py_ssize_t
        for i in range(self.search.n):
            seed = self.search.ranges[i].seed
            if fabs(fabs(duplicate.q[i] - seed) - fabs(known.q[i] - seed)) > _NEVER_SAME:
                return (
                    squared_seed_distance(self.search.ranges, duplicate.q, self.search.n)
                    < known.squared_seed_distance
                )
        return duplicate.residual.cost < known.residual.cost

    def _score(self) -> cython.double:
        if self.preference == MANIPULABILITY:
            return self.search.manipulability()
        margin: cython.double = 1  # to the nearest limit, as a fraction of that joint's range
        i: cython.Py_ssize_t
        if self.preference == LIMITS:
            for i in range(self.search.n):
                q, lower, upper = self.search.best.q[i], self.limits[i].lower, self.limits[i].upper
                if 0 < upper - lower < INFINITY:
                    margin = min(margin, min(q - lower, upper - q) / (upper - lower))
        return margin


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _precedes(a: Solution, b: Solution) -> cython.bint:
    if fabs(a.score - b.score) > _TIE * max(a.score, b.score):
        return a.score > b.score
    return a.squared_seed_distance < b.squared_seed_distance
