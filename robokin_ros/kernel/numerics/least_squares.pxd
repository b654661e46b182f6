cdef void damped_step(
    double* jacobian, int rows, Py_ssize_t columns, double* error, double damping, double* step
) noexcept nogil
cdef void transposed_step(
    double* jacobian, int rows, Py_ssize_t columns, double* error, double* step
) noexcept nogil
cdef double volume(double* jacobian, int rows, Py_ssize_t columns) noexcept nogil
