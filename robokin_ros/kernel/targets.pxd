cdef int check_target(double* pose, bint uses_rotation, Py_ssize_t index) except -1
cdef void straighten(double* pose) noexcept nogil
