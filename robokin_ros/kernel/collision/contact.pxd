from robokin_ros.kernel.collision.convex cimport Gap, Node, Pair, Solid
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef struct Crossings:
    int count
    int outwards  # the crossings from inside to outside, minus those from outside to inside

cdef Gap hull_gap(Pair* pair, double beyond, double within) noexcept nogil
cdef Vec first_guess(Pair* pair) noexcept nogil
cdef bint refine(Pair* pair, Node* a, Node* b, Gap* bound, double within, Gap* best) noexcept nogil
cdef bint inner_balls_touch(Pair* pair, double margin, Gap* found) noexcept nogil
cdef bint one_contains_the_other(Pair* pair, Gap* found) noexcept nogil
cdef bint contains(Solid* mesh, Vec point) noexcept nogil
cdef int count_outside_rays(Solid* mesh, Vec point, int limit) noexcept nogil
cdef void mark_enclosures(Solid* solid, Vec point) noexcept nogil
cdef void closest_points_of_balls(
    Vec a, double a_radius, Vec b, double b_radius, Gap* found
) noexcept nogil
cdef Vec closest_point_in(Solid* solid, Vec point) noexcept nogil
cdef inline Vec _point_of_piece(Solid* solid, int index) noexcept nogil
cdef bint _contains(Solid* solid, Vec point, int max_outside) noexcept nogil
cdef void _cast_ray(
    Solid* mesh, Node* node, Vec start, Vec direction, Crossings* found
) noexcept nogil
