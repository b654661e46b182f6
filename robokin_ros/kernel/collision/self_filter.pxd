cimport cython

from robokin_ros.kernel.collision.convex cimport Ball, Solid
from robokin_ros.kernel.collision.data cimport CollisionData
from robokin_ros.kernel.collision.pairs cimport CandidatePair
from robokin_ros.kernel.collision.parts cimport Box, Part
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum:
    MAX_NEAR = 64

cdef enum Overlap:  # of a box with the padded shapes
    OUTSIDE
    PARTLY
    INSIDE


@cython.final
cdef class SelfFilter:
    cdef CollisionData data
    cdef double padding
    cdef double pose[12]  # of the points' frame in the world
    cdef Box robot  # around all of its parts
    cdef Box obstacles  # around the static ones that are no clouds, if `has_obstacles`
    cdef bint has_obstacles
    cdef Solid box  # the shape of `probe`
    cdef Part probe  # the point or the box that is being tested
    cdef Part* near[MAX_NEAR]  # the parts that the broad phase has found for it
    cdef CandidatePair pairs[MAX_NEAR]  # those with static obstacles, during that search
    cdef int near_count
    cdef Ball removed  # the last ball that was found to be within the padding

    cdef Overlap overlap(self, Box box) noexcept nogil
    cdef bint removes(self, Vec point) noexcept nogil
    cdef bint displaces(self, Box box) noexcept nogil
    cdef bint is_near_arm(self, Box box, double reach) noexcept nogil
    cdef void _find_near(self, Box box, double reach) noexcept nogil
    cdef bint _touches(self, Part* part, double padding) noexcept nogil
    cdef bint _is_inside(self, Box box, int splits) noexcept nogil
    cdef inline bint _is_in_ball(self, Box box) noexcept nogil
    cdef double _distance(self, Vec point, double reach, double within) noexcept nogil
