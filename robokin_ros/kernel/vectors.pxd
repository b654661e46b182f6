cdef struct Vector:
    double x
    double y
    double z
    double w  # 1 for a point, 0 for a direction

cdef enum Fate:
    DETERMINED
    FREE  # any angle would do: a singularity
    MISSED  # no angle does; this one comes closest

cdef struct Turn:  # a rotation about z
    double cos
    double sin
    Fate fate
    double doubt  # a bound on the angle's error, rad

cdef double dot(Vector a, Vector b) noexcept nogil
cdef Vector column(double* frame, int index) noexcept nogil
cdef Vector to_parent(double* frame, Vector v) noexcept nogil
cdef Vector to_child(double* frame, Vector v) noexcept nogil
cdef Vector spin(Turn turn, Vector v) noexcept nogil
cdef Vector unspin(Turn turn, Vector v) noexcept nogil
