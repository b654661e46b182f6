cimport cython

from robokin_ros.kernel.collision.aabb_tree cimport AabbTree
from robokin_ros.kernel.collision.convex cimport Solid
from robokin_ros.kernel.collision.parts cimport Part
from robokin_ros.kernel.numerics.memory cimport Allocator
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef struct Obstacle:
    Part part  # in the world if it is static, and otherwise in its frame
    int leaf  # its node in the AABB tree if it is static, or else -1
    int attached_index  # in Environment.attached, or -1 if it is static
    Solid solid  # its own copy, since whether a shell is an enclosure depends on its pose
    int link  # in which its pose is given; -1 for the base
    bint has_velocity
    Vec velocity  # in the axes of its frame, m/s
    long long created, revision  # from one counter, which each change advances
    int newer, older  # slots in the order of their revisions; -1 at the ends


@cython.final
cdef class Environment:
    cdef Allocator memory
    cdef Obstacle* obstacles  # (capacity,) by slot
    cdef int* attached  # (capacity,) the slots of the attached obstacles
    cdef AabbTree tree
    cdef int slot_count, attached_count, capacity
    cdef int newest  # the slot that changed last, or -1
    cdef int unused  # the first in the list of unused slots, which `older` links, or -1
    cdef long long revision
    cdef double largest_filter_padding  # m, of all the clouds that it has had
    cdef dict slots  # by key
    cdef list entries  # by slot: (key, geometry, record), or None

    cdef Environment copy(self)
    cdef int add(self, object key) except -1
    cdef void update(self, int slot, bint is_static) noexcept
    cdef int remove(self, object key) except -1
    cdef void _unlink(self, int slot) noexcept
    cdef int _reserve(self, int capacity) except -1
    cdef void _point_at_solids(self) noexcept

cdef inline bint is_in_use(Obstacle* obstacle) noexcept nogil:
    return obstacle.leaf >= 0 or obstacle.attached_index >= 0
