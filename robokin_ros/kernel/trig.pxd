cdef struct Phase:
    double cos
    double sin

cdef Phase phase_of(double angle) noexcept nogil
cdef double angle_of(double x, double y) noexcept nogil
