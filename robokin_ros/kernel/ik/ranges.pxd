cdef struct Range:  # of one joint
    double lower
    double upper
    double seed
    bint periodic  # a whole turn changes nothing

cdef double inside(Range* joint, double value) noexcept nogil
cdef double nearest_copy(Range* joint, double value, double slack) noexcept nogil
cdef double separation(Range* joint, double a, double b) noexcept nogil
cdef double sample(Range* joint, Py_ssize_t index) noexcept nogil
