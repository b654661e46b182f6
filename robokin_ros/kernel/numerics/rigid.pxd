cimport numpy as cnp

cpdef cnp.ndarray checked_pose(object value, str what)
cpdef cnp.ndarray checked_poses(object value, str what)
cdef void set_rotation(double* m, double i, double j, double k, double w) noexcept nogil
cdef bint has_last_row(double* pose) noexcept nogil
cdef bint is_rotation(double* pose) noexcept nogil
cdef void orthonormalise(double* pose) noexcept nogil
