cimport cython

from robokin_ros.kernel.collision.placement cimport Couple
from robokin_ros.kernel.numerics.projection cimport HalfSpace
from robokin_ros.kernel.servo.lookout cimport Lookout
from robokin_ros.kernel.servo.resolver cimport Resolver
from robokin_ros.kernel.servo.supervisor cimport Supervisor
from robokin_ros.kernel.servo.surroundings cimport MOST_THREATS, Surroundings


@cython.final
cdef class Avoidance:
    cdef Surroundings surroundings
    cdef Lookout lookout
    cdef Resolver resolver
    cdef Py_ssize_t n
    cdef object storage
    cdef double* scratch  # room for four vectors
    cdef double horizon  # s in which the room that is left may be used up
    cdef HalfSpace spaces[MOST_THREATS + 2]
    cdef Couple blamed

    cdef int survey(self, double* q, double* velocities, Supervisor supervisor) except -1
    cdef double allowed_scale(self, double* velocities, double most) noexcept nogil
    cdef double deflect(self, double* twist, double scale) noexcept nogil
    cdef bint keep_clear(
        self, double* q, double* before, double* chosen, double dt, double held_for
    ) except -1
    cdef void _bound(self, int index, double scale, double noise) noexcept nogil
    cdef double _noise(self, double* velocities) noexcept nogil
