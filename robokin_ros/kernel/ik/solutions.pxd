cimport cython

from robokin_ros.kernel.collision.world cimport PlacedRobot, World
from robokin_ros.kernel.ik.ranges cimport Range
from robokin_ros.kernel.ik.search cimport Residual, Iterate, Search

cdef enum:
    MAX_SOLUTIONS = 32  # a 6R arm has at most 16, but a redundant arm has infinitely many

cdef enum Preference:  # in the order of PREFERENCES
    SEED
    MANIPULABILITY
    LIMITS

cdef struct Solution:
    double* q  # [n]
    Residual residual
    double squared_seed_distance
    double score  # by the preference; higher is better

cdef double squared_seed_distance(Range* ranges, double* q, Py_ssize_t n) noexcept nogil


@cython.final
cdef class Solutions:
    cdef Search search
    cdef Range* limits  # [n], owned by the PreparedArm
    cdef Preference preference
    cdef bint redundant
    cdef Solution* ranked  # [MAX_SOLUTIONS], best first
    cdef double* configurations  # [MAX_SOLUTIONS][n], in the order of discovery, for `ranked`
    cdef int count
    cdef World world
    cdef PlacedRobot placed
    cdef bint checks_collisions
    cdef int colliding_count
    cdef Solution first_colliding

    cdef int set_up(self, Search search, object world) except -1
    cdef bint add(self) noexcept nogil
    cdef bint _collides(self, Iterate* new) noexcept nogil
    cdef inline int _find_same(self, Iterate* new, int index) noexcept nogil
    cdef inline bint _same(self, Solution* known, Iterate* new) noexcept nogil
    cdef bint _improves(self, Solution* known, Iterate* duplicate) noexcept nogil
    cdef double _score(self) noexcept nogil
