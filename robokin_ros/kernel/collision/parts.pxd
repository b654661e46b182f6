# Inlined into each module that uses it.
from libc.math cimport fabs

from robokin_ros.kernel.collision.convex cimport Solid
from robokin_ros.kernel.numerics.vectors cimport (
    Vec, apply, column, compose, dot, highest, lowest, minus, plus, row, times, vec
)

cdef struct Box:  # an axis-aligned bounding box
    Vec centre
    Vec half

# One shape of a link, or an obstacle.
cdef struct Part:
    double pose[12]  # in its frame, or in the world after place_part
    Box box  # in the world, after place_part
    Solid* solid
    int frame
    int body  # equal for parts that the group's joints do not move relative to each other
    int owner  # its link's index; for an obstacle, link_count + its slot
    int id  # its index in the model; for an obstacle, the model's part_count + its slot
    bint is_environment  # an obstacle that is fixed to the world or to the base

# The squared distance between two boxes. It uses 2 max(x, 0) = x + |x|, which needs no branch.
cdef inline double squared_gap(Box* a, Box* b) noexcept nogil:
    cdef double x = fabs(a.centre.x - b.centre.x) - (a.half.x + b.half.x)
    cdef double y = fabs(a.centre.y - b.centre.y) - (a.half.y + b.half.y)
    cdef double z = fabs(a.centre.z - b.centre.z) - (a.half.z + b.half.z)
    x, y, z = x + fabs(x), y + fabs(y), z + fabs(z)
    return (x * x + y * y + z * z) / 4

cdef inline bint is_within(Box* a, Box* b, double reach) noexcept nogil:
    reach = max(reach, 0.0)
    return squared_gap(a, b) <= reach * reach

cdef inline Box merged(Box* a, Box* b) noexcept nogil:
    cdef Vec low = lowest(minus(a.centre, a.half), minus(b.centre, b.half))
    cdef Vec high = highest(plus(a.centre, a.half), plus(b.centre, b.half))
    cdef Box result
    result.centre, result.half = times(plus(low, high), 0.5), times(minus(high, low), 0.5)
    return result

cdef inline Vec absolute(Vec a) noexcept nogil:
    return vec(fabs(a.x), fabs(a.y), fabs(a.z))

# The half sizes of the axis-aligned box around a box that the transform `m` has rotated.
cdef inline Vec rotated_half(double* m, Vec half) noexcept nogil:
    cdef double x = dot(absolute(row(m, 0)), half)
    return vec(x, dot(absolute(row(m, 1)), half), dot(absolute(row(m, 2)), half))

# The same for the inverse of `m`.
cdef inline Vec unrotated_half(double* m, Vec half) noexcept nogil:
    cdef double x = dot(absolute(column(m, 0)), half)
    return vec(x, dot(absolute(column(m, 1)), half), dot(absolute(column(m, 2)), half))

cdef inline void update_box(Part* part) noexcept nogil:
    cdef double radius = part.solid.radius
    part.box.half = plus(rotated_half(part.pose, part.solid.half), vec(radius, radius, radius))
    part.box.centre = apply(part.pose, part.solid.centre)

# Write a copy of the part with its pose and box in the world. `poses` are those of all frames.
cdef inline void place_part(Part* part, double* poses, Part* placed) noexcept nogil:
    placed.solid, placed.frame, placed.body = part.solid, part.frame, part.body
    placed.owner, placed.id, placed.is_environment = part.owner, part.id, part.is_environment
    compose(poses + 12 * part.frame, part.pose, placed.pose)
    update_box(placed)

cdef inline Part translated(Part* part, Vec translation) noexcept nogil:
    cdef Part moved = part[0]
    moved.pose[3] += translation.x
    moved.pose[7] += translation.y
    moved.pose[11] += translation.z
    moved.box.centre = plus(moved.box.centre, translation)
    return moved
