cimport cython

from robokin_ros.kernel.collision.clearance cimport RequiredClearance
from robokin_ros.kernel.collision.continuous cimport ContinuousCheck
from robokin_ros.kernel.planning.orientation cimport OrientationConstraint
from robokin_ros.kernel.numerics.memory cimport Allocator


@cython.final
cdef class MotionValidator:
    cdef ContinuousCheck check  # None without a scene, as is `clearance`
    cdef RequiredClearance clearance
    cdef OrientationConstraint orientation  # None if the tool may rotate freely
    cdef Allocator memory
    cdef int n
    cdef double* line  # (4, n) the segment that is being checked

    cdef bint is_curve_valid(self, double* control_points) except -1 nogil
    cdef bint is_segment_valid(self, double* start, double* end) except -1 nogil
    cdef double _valid_fraction(self, double* control_points) except -1 nogil
