cdef struct Phase:
    double cos
    double sin

cdef void phase_of(double angle, Phase* phase) noexcept nogil
cdef double angle_of(double x, double y) noexcept nogil
