cimport cython

from robokin_ros.kernel.collision.geometry cimport Corners
from robokin_ros.kernel.collision.self_filter cimport SelfFilter
from robokin_ros.kernel.numerics.memory cimport Allocator
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef struct Occupied:  # a row of the result
    Corners box  # around the voxel's points
    double size  # of the voxel, m
    double seen  # s

cdef enum State:
    KEPT
    REMOVED
    SPLIT  # its points are tested one by one, and those that stay go into smaller voxels

cdef struct Voxel:
    unsigned long long key
    int count  # of its points in this frame
    int parent  # the voxel that was split to give this one; its own index if there is none
    Occupied occupied
    State state

cdef struct Image:  # the coordinates of a frame's points, with strides in bytes
    char* coordinates[3]
    Py_ssize_t rows, columns, row_stride, column_stride
    bint is_double


@cython.final
cdef class VoxelMap:
    cdef Allocator memory
    # The arguments of the present call.
    cdef SelfFilter filter  # None if no points are removed
    cdef double resolution, fine_resolution, far_resolution, time
    cdef double pose[12]  # of the sensor
    cdef Vec centre
    cdef double radius
    # The buffers, which are kept between calls.
    cdef Voxel* voxels  # (capacity,)
    cdef int* table  # (4 capacity,) a hash table with linear probing: 1 + a voxel's index, or 0
    cdef int count, capacity, shift
    cdef int* indices  # (most_points,) each point's voxel, or -1
    cdef Py_ssize_t most_points
    cdef float* depths  # the range image: a cube map of the least squared range in each direction
    cdef readonly Py_ssize_t point_count, distant_count

    cdef int _insert(self, Image image) except -1 nogil
    cdef void _project(self, Image image) noexcept nogil
    cdef int _filter(self, Image image) except -1 nogil
    cdef void _remove_speckles(self, int min_points) noexcept nogil
    cdef int _remember(self, Occupied* old, double memory) except -1 nogil
    cdef bint _is_seen_empty(self, Vec centre, double radius) noexcept nogil
    cdef inline int* _slot(self, unsigned long long key, double size) noexcept nogil
    cdef inline int _add(self, Vec point, double size, double scale) except -1 nogil
    cdef int _append(self, int* slot, unsigned long long key, Occupied occupied) except -1 nogil
    cdef int _reserve(self, int capacity) except -1 nogil
