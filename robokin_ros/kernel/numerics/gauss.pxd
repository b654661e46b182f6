cdef double eliminate(double* matrix, int rows, int columns, int count) noexcept nogil
cdef void substitute(double* matrix, int rows, int columns) noexcept nogil
