cimport cython

from robokin_ros.kernel.collision.layout cimport Layout, Part
from robokin_ros.kernel.numerics.vectors cimport Vec
from robokin_ros.kernel.collision.witnesses cimport Witness
from robokin_ros.kernel.collision.world cimport Meeting, World

cdef struct Twist:  # in the base
    Vec turn
    Vec shift  # of the point at the base's origin

cdef struct Couple:  # two parts, by their numbers in the layout, whatever the posture
    int a
    int b


@cython.final
cdef class Placement:
    cdef World world
    cdef Layout layout
    cdef Part* placed
    cdef double* poses  # of the frames
    cdef Twist* twists
    cdef Meeting* meetings
    cdef int room

    cdef void place(self, double* q) noexcept nogil
    cdef double move(self, double* rates) noexcept nogil
    cdef double turning(self, double* rates) noexcept nogil
    cdef double extent(self) noexcept nogil
    cdef int find_neighbours(self, double reach) except -1
    cdef double speed(self, Meeting meeting) noexcept nogil
    cdef double closing_speed(self, Meeting meeting, Witness* witness) noexcept nogil
    cdef void gradient(self, Meeting meeting, Witness* witness, double* result) noexcept nogil
    cdef Couple couple(self, Meeting meeting) noexcept nogil
    cdef Meeting meeting(self, Couple couple) noexcept nogil
    cdef Twist _between(self, Meeting meeting, double* radius) noexcept nogil
    cdef Twist _unit_twist(self, int frame) noexcept nogil
