cimport cython

from robokin_ros.kernel.collision.convex cimport Ball, Solid
from robokin_ros.kernel.collision.patches cimport Patches
from robokin_ros.kernel.numerics.memory cimport Allocator
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum:
    MAX_INNER_BALLS = 12

cdef struct Corners:  # of an axis-aligned box
    Vec low
    Vec high


@cython.final
cdef class Geometry:
    cdef Solid solid
    cdef Ball inner_balls[MAX_INNER_BALLS]
    cdef Patches patches  # owns a mesh's nodes, vertices and pool
    cdef Allocator memory  # owns a mesh's piece_vertices, or a cloud's nodes and vertices
    cdef object boxes  # of a cloud

    cdef void _find_inner_balls(self, int samples) noexcept nogil
    cdef double _depth(self, Vec point) noexcept nogil
