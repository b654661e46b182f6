cdef void damped_step(
    double* jacobian, int rows, Py_ssize_t columns, double* error, double damping, double* step
) noexcept nogil
