from robokin_ros.kernel.collision.placement cimport Placement

cdef bint is_way_free(Placement place, double* start, double* end, double* scratch) except -1
cdef bint _is_stretch_free(
    Placement place, double* start, double* scratch, double middle, double half, double turning
) except -1
