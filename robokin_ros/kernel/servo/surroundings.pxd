cimport cython

from robokin_ros.kernel.collision.placement cimport Couple, Placement
from robokin_ros.kernel.collision.witnesses cimport Witness
from robokin_ros.kernel.collision.world cimport Meeting

cdef enum:
    MOST_THREATS = 64
    MOST_REMEMBERED = 8

cdef enum Source:
    COMMANDED
    MEASURED
    REMEMBERED

cdef struct Threat:
    Couple couple
    Witness witness
    Source source
    double room  # by which the two may still close in


@cython.final
cdef class Surroundings:
    cdef Placement commanded, measured
    cdef Py_ssize_t n
    cdef double margin
    cdef object storage
    cdef double* margins  # by owner and owner
    cdef double* sag
    cdef double* gradients  # of each threat's distance, at the commanded posture
    cdef Threat threats[MOST_THREATS]
    cdef Threat remembered[MOST_REMEMBERED]
    cdef int count, remembered_count

    cdef int survey(self, double* q, double* measured, double* travel) except -1
    cdef void sharpen(self, int index) noexcept nogil
    cdef void remember(self, Couple couple, Witness* witness) noexcept nogil
    cdef double margin_of(self, Meeting meeting) noexcept nogil
    cdef int _look(self, Placement place, Source source, double* travel, double least) except -1
    cdef Threat* _vacancy(self, double distance) noexcept nogil
    cdef void _open_ways_out(self) noexcept nogil
    cdef void _recall(self, Threat* old) noexcept nogil
    cdef void _weigh(self, int index) noexcept nogil
