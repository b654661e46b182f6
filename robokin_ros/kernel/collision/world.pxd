cimport cython
cimport numpy as cnp

from robokin_ros.kernel.collision.convex cimport Gap
from robokin_ros.kernel.collision.environment cimport Environment
from robokin_ros.kernel.collision.model cimport CollisionModel, LinkPairs
from robokin_ros.kernel.collision.pairs cimport CandidatePair
from robokin_ros.kernel.collision.parts cimport Box, Part
from robokin_ros.kernel.collision.rules cimport PairRules
from robokin_ros.kernel.collision.search cimport Query
from robokin_ros.kernel.numerics.memory cimport Allocator
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum:
    FEW_OBSTACLES = 16  # up to this many, testing them all is quicker than descending the tree

# The robot at one configuration. World.reserve allocates the buffers.
cdef struct PlacedRobot:
    Part* parts  # (part_capacity,) the model's parts, and then the attached obstacles
    Box* span_boxes  # (span_count,) one box around each span
    double* poses  # (frame_count, 12) the frames' transforms in the world
    double* positions  # of all joints of the tree
    int part_capacity


@cython.final
cdef class QueryBuffers:
    cdef Allocator memory
    cdef PlacedRobot placed


@cython.final
cdef class World:
    cdef readonly CollisionModel model
    cdef LinkPairs link_pairs
    cdef Environment environment
    cdef PairRules rules
    cdef Allocator memory
    cdef QueryBuffers idle_buffers  # None while a query has them
    cdef double* positions  # of all joints; those of the group are not used
    cdef double base_pose[12]  # in the world, at those positions
    cdef Vec mounting_point
    cdef readonly double padding
    cdef readonly int joint_count

    cdef int reserve(self, Allocator memory, PlacedRobot* placed) except -1
    cdef void place(self, double* q, PlacedRobot placed) noexcept nogil
    cdef Part* unplaced(self, int index) noexcept nogil
    cdef void update_span_boxes(self, PlacedRobot placed) noexcept nogil
    cdef bint is_touching(self, double* q, PlacedRobot placed, Query* query) noexcept nogil
    cdef void broad_phase(self, PlacedRobot placed, Query* query) noexcept nogil
    cdef void pair_with_robot(self, PlacedRobot placed, Part* obstacle, Query* query) noexcept nogil
    cdef void pair_with_static(
        self, Box* bounds, Part* parts, int count, Query* query
    ) noexcept nogil
    cdef bint is_checked(self, Part* a, Part* b, CandidatePair* pair) noexcept nogil
    cdef double widest_padding(self) noexcept nogil
    cdef Part* part_of(self, int id, PlacedRobot placed) noexcept nogil
    cdef object key_of(self, int owner)
    cdef int owner_of(self, object key) except -1
    cdef tuple in_base(self, Vec point)
    cdef cnp.ndarray configurations(self, object q, int max_axes)
    cdef QueryBuffers _take_buffers(self)
    cdef void _descend(
        self, int root, Box* bounds, Part* parts, int count, Query* query
    ) noexcept nogil
    cdef inline void _consider(self, Part* parts, int count, Part* b, Query* query) noexcept nogil
    cdef void _find_nearest(self, PlacedRobot placed, Query* query) noexcept nogil
