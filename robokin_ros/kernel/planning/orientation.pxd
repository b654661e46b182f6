from robokin_ros.kernel.kinematics.chain cimport Kinematics
from robokin_ros.kernel.numerics.memory cimport Allocator
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum IntervalResult:
    HOLDS
    VIOLATED
    UNDECIDED


cdef class OrientationConstraint:
    cdef Kinematics chain
    cdef Allocator memory
    cdef int n
    cdef double certified  # the limit of the measure
    cdef double accepted  # a larger measure at a tested configuration is a violation
    cdef double pose[12]  # of the tool, at the last configuration
    cdef double* jacobian  # (6, n)
    cdef double* q  # (n,)
    cdef double* rates  # (n,)

    cdef double measure_at(self, double* q) noexcept nogil
    cdef void accept(self, double measure) noexcept nogil
    cdef bint holds_on(self, double* control_points) noexcept nogil
    cdef bint project(self, double* q, double* lower, double* upper) noexcept nogil
    cdef Vec _correction(self) noexcept nogil
    cdef IntervalResult _judge(self, Vec rotation, double remainder) noexcept nogil
    cdef bint _holds_around(
        self, double* control_points, double middle, double half, double acceleration
    ) noexcept nogil


cdef class TiltConstraint(OrientationConstraint):
    cdef Vec upright  # the direction to stay near, in the base frame
    cdef double max_tilt  # rad

    cdef double measure_at(self, double* q) noexcept nogil
    cdef Vec _axis_at(self, double* q) noexcept nogil
    cdef Vec _correction(self) noexcept nogil
    cdef IntervalResult _judge(self, Vec rotation, double remainder) noexcept nogil


cdef class AngleBounds(OrientationConstraint):
    cdef double target[12]
    cdef double axes[12]
    cdef bint is_euler
    cdef double tolerances[3]
    cdef double angles[3]  # of `pose`

    cdef double measure_at(self, double* q) noexcept nogil
    cdef void _find_angles(self) noexcept nogil
    cdef double _largest_ratio(self, double growth) noexcept nogil
    cdef Vec _correction(self) noexcept nogil
    cdef IntervalResult _judge(self, Vec rotation, double remainder) noexcept nogil
