cdef double rotation_error(double* pose, double* target, double* error) noexcept nogil
cdef double axis_error(double* pose, double* target, double* error) noexcept nogil
