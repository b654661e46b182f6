cimport cython
from libc.math cimport fabs

from robokin_ros.kernel.collision.convex cimport Solid
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum:
    FEW_OBSTACLES = 12  # meeting them all is quicker than guessing at a tree's branches

# A frame that turns about, or slides along, its own z. Frame 0 is the base.
cdef struct Frame:
    double origin[12]  # in its parent, which comes before it
    double multiplier
    int parent
    int joint
    bint prismatic

cdef struct Box:  # along the base's axes
    Vec centre
    Vec half

cdef struct Part:
    double pose[12]  # in its frame; once it is placed, in the base
    Box box  # once it is placed
    Solid* solid
    int frame
    int owner

cdef struct Body:  # parts that follow each other in the layout, and are on one frame
    int first
    int end

cdef struct Group:  # of obstacles
    Box box
    int left  # its two halves are left and left + 1
    int count  # of its members, if it is not halved
    int members[FEW_OBSTACLES]


@cython.final
cdef class Layout:
    cdef Frame* frames
    cdef Part* parts
    cdef Part* obstacles
    cdef Group* groups
    cdef Body* bodies
    cdef int frame_count, part_count, body_count, obstacle_count, group_count, joint_count
    cdef object forms

    cdef void place(self, double* q, double* poses, Part* placed, Box* covers) noexcept nogil
    cdef int _read(self, list given, Part* parts) except -1
    cdef int _group(self, int index, list members) except -1

# Twice a number's positive part is it plus its size, which needs no branch.
cdef inline double squared_gap(Box* a, Box* b) noexcept nogil:
    cdef double x = fabs(a.centre.x - b.centre.x) - (a.half.x + b.half.x)
    cdef double y = fabs(a.centre.y - b.centre.y) - (a.half.y + b.half.y)
    cdef double z = fabs(a.centre.z - b.centre.z) - (a.half.z + b.half.z)
    x, y, z = x + fabs(x), y + fabs(y), z + fabs(z)
    return (x * x + y * y + z * z) / 4

cdef inline void _bound(Part* part) noexcept nogil
cdef inline Box _between(Vec low, Vec high) noexcept nogil
cdef void* allocated(size_t size) except NULL
cdef int _copy(object matrix, double* destination) except -1
