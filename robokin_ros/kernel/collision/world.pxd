cimport cython
cimport numpy as cnp

from robokin_ros.kernel.collision.convex cimport Gap, Pair
from robokin_ros.kernel.collision.layout cimport Box, Layout, Part

cdef enum:
    MOST_DOUBTS = 16

cdef enum Task:
    ANY_CONTACT
    EVERY_CONTACT
    NEAREST_HULLS
    NEAREST

cdef struct Meeting:
    Part* a
    Part* b
    double padding

cdef struct Query:
    Task task
    double limit  # a pair that is farther apart, less its padding, is of no interest
    bint done
    Meeting found
    Gap gap  # of that pair, without its radii
    Meeting doubts[MOST_DOUBTS]  # pairs whose hulls touch, left until the cheap ones are through
    int doubt_count
    unsigned char* touching  # for EVERY_CONTACT: by owner and owner


@cython.final
cdef class World:
    cdef Layout layout
    cdef object storage
    cdef int* pairs
    cdef int pair_count
    cdef unsigned char* checked
    cdef int robot_owners, owners
    cdef double padding
    cdef readonly int joint_count

    cdef size_t scratch_size(self) noexcept nogil
    cdef bint is_touching(self, double* q, void* scratch, Query* query) noexcept nogil
    cdef Part* _place(self, double* q, void* scratch) noexcept nogil
    cdef void _sweep(self, Part* placed, Query* query) noexcept nogil
    cdef void _visit(self, Part* part, Query* query) noexcept nogil
    cdef void _meet(self, Meeting meeting, Query* query) noexcept nogil
    cdef void _find_nearest(self, Part* placed, Query* query) noexcept nogil
    cdef cnp.ndarray _postures(self, object q, int most_axes)

cdef inline double _squared_gap(Box* a, Box* b) noexcept nogil
cdef inline double _pair_up(Meeting meeting, Pair* pair) noexcept nogil
cdef bint _touch(Meeting meeting, Gap* found) noexcept nogil
cdef bint _come_nearer(Meeting meeting, Query* query) noexcept nogil
