cimport cython

from robokin_ros.kernel.collision.data cimport PairId
from robokin_ros.kernel.numerics.memory cimport Allocator
from robokin_ros.kernel.numerics.qp cimport QuadraticProgram
from robokin_ros.kernel.servo.constraints cimport FeasibleSet
from robokin_ros.kernel.servo.differential_ik cimport DifferentialIK
from robokin_ros.kernel.servo.distance_constraints cimport MAX_CONSTRAINTS, DistanceConstraints

cdef enum:
    MAX_DEMANDS = 8

cdef struct Demand:  # a pair that must open
    int index  # of its constraint
    double speed  # in arm lengths a second

cdef struct Observer:  # of the distance between a part and a cloud, in m
    PairId id
    double expected  # if the cloud had stayed as it was
    double residual  # the expected minus the measured distance


@cython.final
cdef class Evasion:
    cdef Allocator memory
    cdef DistanceConstraints constraints
    cdef DifferentialIK ik
    cdef QuadraticProgram qp  # for the rates (n,), and then each demand's shortfall
    cdef Py_ssize_t n
    cdef Demand demands[MAX_DEMANDS]  # the most urgent first
    cdef Observer observers[MAX_CONSTRAINTS]
    cdef Observer next_observers[MAX_CONSTRAINTS]
    cdef int demand_count, observer_count
    cdef double* jacobian  # (6 k, n)
    cdef double* row  # (n + MAX_DEMANDS,) of the QP, while it is built

    cdef bint evade(
        self, FeasibleSet feasible, double* velocities, bint is_cartesian, double dt
    ) noexcept nogil
    cdef void _find_demands(self, double* velocities, double dt) noexcept nogil
    cdef Observer _observe(self, int index, double* velocities, double dt) noexcept nogil
    cdef void _solve(self, FeasibleSet feasible, double tool_weight) noexcept nogil
    cdef void _write_gradient(self, int index) noexcept nogil
    cdef void _clear_row(self) noexcept nogil
