cimport cython
cimport numpy as cnp

from robokin_ros.kernel.collision.convex cimport Gap, Pair
from robokin_ros.kernel.collision.layout cimport Box, Layout, Part
from robokin_ros.kernel.numerics.vectors cimport between

cdef enum:
    MOST_DOUBTS = 16

cdef enum Task:
    ANY_CONTACT
    EVERY_CONTACT
    NEAREST_HULLS
    NEAREST
    NEIGHBOURS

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
    Meeting* listed  # for NEIGHBOURS
    int room, count


@cython.final
cdef class World:
    cdef Layout layout
    cdef object storage
    cdef int* pairs
    cdef int* batches  # of pairs between the same two bodies: those two, and where the pairs end
    cdef int batch_count
    cdef unsigned char* checked
    cdef int robot_owners, owners
    cdef double padding
    cdef readonly int joint_count

    cdef size_t scratch_size(self) noexcept nogil
    cdef bint is_touching(self, double* q, void* scratch, Query* query) noexcept nogil
    cdef int neighbours(self, Part* placed, double reach, Meeting* meetings, int room) noexcept nogil
    cdef Part* place(self, double* q, void* scratch) noexcept nogil
    cdef void _sweep(self, Part* placed, Query* query) noexcept nogil
    cdef inline Box* _covers(self, Part* placed) noexcept nogil
    cdef void _visit(self, Part* placed, int body, Query* query) noexcept nogil
    cdef void _meet_obstacle(
        self, Part* placed, int body, Part* obstacle, Query* query
    ) noexcept nogil
    cdef void _meet(self, Meeting meeting, Query* query) noexcept nogil
    cdef void _find_nearest(self, Part* placed, Query* query) noexcept nogil
    cdef cnp.ndarray postures(self, object q, int most_axes)

# Returns how far apart the two are when they touch, radii and padding left out.
cdef inline double pair_up(Meeting meeting, Pair* pair) noexcept nogil:
    pair.a, pair.b = meeting.a.solid, meeting.b.solid
    between(meeting.a.pose, meeting.b.pose, pair.pose)
    return pair.a.radius + pair.b.radius + meeting.padding

cdef bint touch(Meeting meeting, Gap* found) noexcept nogil
cdef bint _come_nearer(Meeting meeting, Query* query) noexcept nogil
