cimport cython

from robokin_ros.kernel.collision.placement cimport Couple, Placement
from robokin_ros.kernel.servo.surroundings cimport Surroundings

cdef enum:
    MOST_FLOORS = 256

cdef struct Floor:  # of a pair that is within its margin at the start
    Couple couple  # with a = -1, any part and that obstacle
    double distance  # negative: they touch already


@cython.final
cdef class Lookout:
    cdef Surroundings surroundings
    cdef Placement ahead
    cdef object storage
    cdef double* q
    cdef Floor floors[MOST_FLOORS]
    cdef int floor_count
    cdef Couple blocking

    cdef double free_time(self, double* q, double* velocities, double horizon) except -1
    cdef double _safe_step(self, double* velocities, double longest, bint is_first) except -1
    cdef double _floor(self, Couple couple, double usual) noexcept nogil
    cdef double _lower_floor(self, Couple couple, double distance) noexcept nogil
