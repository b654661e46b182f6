cimport cython

cdef enum:
    MOST_SAMPLES = 100


@cython.final
cdef class TargetMotion:
    cdef int size, count
    cdef double usual_speed
    cdef object storage
    cdef double times[MOST_SAMPLES]  # the oldest first
    cdef double* values  # a row for each
    cdef double* velocity
    cdef double* latest  # the velocity over the last span
    cdef double* usual_lead
    cdef double* scratch
    cdef double ages[MOST_SAMPLES]  # these three are scratch too
    cdef double bend[MOST_SAMPLES]
    cdef double column[MOST_SAMPLES]
    cdef double heard, due
    cdef bint is_new, knows_lead

    cdef void take(self, double* change, double now) noexcept nogil
    cdef void pursue(
        self, double* error, double* lead, double gain, double feed, double now, double dt
    ) noexcept nogil
    cdef void _estimate(self) noexcept nogil
    cdef double _noise(self) noexcept nogil
    cdef double _rate(self, int end, int stride, int k) noexcept nogil
    cdef void _fit_slope(self, int first, double* slope) noexcept nogil
    cdef double _fit_bend(self, double* acceleration) noexcept nogil
