"""Exact queries on two solids: their nearest triangles, and whether one is inside the other."""

import cython
from cython.cimports.libc.math import cos, fabs, sin, sqrt
from cython.cimports.robokin_ros.kernel.collision.convex import (
    CLOUD,
    CYLINDER,
    MESH,
    Gap,
    Node,
    Pair,
    Solid,
    gjk_distance,
    splits_first,
    support,
)
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    cross,
    dot,
    highest,
    length,
    lowest,
    minus,
    plus,
    times,
    unapply,
    vec,
)

# A patch is searched only if it may be nearer than the best one by this much (m).
_MIN_IMPROVEMENT = cython.declare(cython.double, 1e-7)
_RAYS = cython.declare(cython.int, 12)
# A point is inside a mesh if at most this many rays say otherwise, as one through a hole does.
_MAX_OUTSIDE_RAYS = cython.declare(cython.int, 3)
# An enclosure is allowed more, since the robot's base may be near a door.
_MAX_OUTSIDE_RAYS_OF_ENCLOSURE = cython.declare(cython.int, 4)


def hull_gap(pair: cython.pointer(Pair), beyond: cython.double, within: cython.double) -> Gap:
    """The gap between the two convex hulls. `beyond` and `within` are those of `gjk_distance`."""
    return gjk_distance(pair, pair.a.nodes, pair.b.nodes, first_guess(pair), beyond, within)


def first_guess(pair: cython.pointer(Pair)) -> Vec:
    """A direction from b to a, for GJK."""
    on_b = pair.b.centre
    if not pair.b.nodes:  # the centre of a large box is a poor guess of its closest point
        on_b = closest_point_in(pair.b, unapply(pair.pose, pair.a.centre))
    return minus(pair.a.centre, apply(pair.pose, on_b))


def refine(
    pair: cython.pointer(Pair),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    bound: cython.pointer(Gap),
    within: cython.double,
    best: cython.pointer(Gap),
) -> cython.bint:
    """Lower `best` to the true gap of two patches, by branch and bound. True if it was lowered.

    `bound` is the gap of their hulls, which is a lower bound and must be below `best`. A patch is
    split only if the closest point of its hull may not be on the mesh. The search ends as soon as
    the gap is at most `within`. A box of a cloud that is inside a mesh has a gap of zero.
    """
    gaps = cython.declare(Gap[2])
    if bound.a_is_exact and bound.b_is_exact:
        best[0] = bound[0]
        return True
    split_a: cython.bint = splits_first(pair, a, b, bound)
    halves = pair.a.nodes + a.left if split_a else pair.b.nodes + b.left
    guess = minus(bound.on_a, bound.on_b)
    improved: cython.bint = False
    i: cython.int
    for i in range(2):
        first, second = (halves + i if split_a else a), (b if split_a else halves + i)
        if not bound.distance > within:  # they overlap, so the last gap gives no direction
            guess = minus(
                first.ball.centre if first else pair.a.centre,
                apply(pair.pose, second.ball.centre if second else pair.b.centre),
            )
        gaps[i] = gjk_distance(pair, first, second, guess, best.distance, within)
    nearer: cython.int = gaps[1].distance < gaps[0].distance
    for i in range(2):
        half = i ^ nearer
        if gaps[half].distance <= max(best.distance - _MIN_IMPROVEMENT, within):
            first, second = (halves + half if split_a else a), (b if split_a else halves + half)
            improved |= refine(pair, first, second, gaps + half, within, best)
            if improved and best.distance <= within:
                return True
    if pair.b.kind == CLOUD and split_a and a == pair.a.nodes and not bound.distance > 0:
        centre = apply(pair.pose, b.ball.centre)
        if contains(pair.a, centre):
            best[0] = Gap(0, centre, centre, True, True)
            return True
    return improved


def inner_balls_touch(
    pair: cython.pointer(Pair), margin: cython.double, found: cython.pointer(Gap)
) -> cython.bint:
    """Whether balls inside the two solids are within `margin`: a quick proof of a deep contact."""
    a, b = pair.a, pair.b
    i: cython.int
    j: cython.int
    for i in range(b.inner_ball_count):
        centre, reach = apply(pair.pose, b.inner_balls[i].centre), b.inner_balls[i].radius + margin
        for j in range(a.inner_ball_count if a.kind == MESH else 1):
            other = a.inner_balls[j].centre if a.kind == MESH else closest_point_in(a, centre)
            radius: cython.double = a.inner_balls[j].radius if a.kind == MESH else 0.0
            direction = minus(centre, other)
            if dot(direction, direction) <= (reach + radius) * (reach + radius):
                closest_points_of_balls(other, radius, centre, b.inner_balls[i].radius, found)
                return True
    for i in range(0 if b.nodes else a.inner_ball_count):
        centre, reach = (
            unapply(pair.pose, a.inner_balls[i].centre),
            a.inner_balls[i].radius + margin,
        )
        other = closest_point_in(b, centre)
        if dot(minus(centre, other), minus(centre, other)) <= reach * reach:
            closest_points_of_balls(
                a.inner_balls[i].centre, a.inner_balls[i].radius, apply(pair.pose, other), 0, found
            )
            return True
    return False


def one_contains_the_other(pair: cython.pointer(Pair), found: cython.pointer(Gap)) -> cython.bint:
    """Whether a connected piece of one solid is inside the other. If so, write a common point.

    The surfaces must not cross, so that it is enough to test one point of each piece. For the boxes
    of a cloud, `refine` does this.
    """
    i: cython.int
    if pair.b.kind == CLOUD:
        return False
    for i in range(max(pair.b.piece_count, 1) if pair.a.shells else 0):
        found.on_a = found.on_b = apply(pair.pose, _point_of_piece(pair.b, i))
        if contains(pair.a, found.on_a):
            return True
    for i in range(max(pair.a.piece_count, 1) if pair.b.shells else 0):
        found.on_a = found.on_b = _point_of_piece(pair.a, i)
        if contains(pair.b, unapply(pair.pose, found.on_a)):
            return True
    return False


def contains(mesh: cython.pointer(Solid), point: Vec) -> cython.bint:
    """Whether a point is inside a shell of the mesh that has an inside."""
    return mesh.shells != 0 and _contains(mesh, point, _MAX_OUTSIDE_RAYS)


def count_outside_rays(mesh: cython.pointer(Solid), point: Vec, limit: cython.int) -> cython.int:
    """The ray-crossing test: count the rays from the point that find it outside the mesh.

    A ray finds the point outside if both of these rules do::

        even-odd rule:           the number of crossings is even
        nonzero winding rule:    outward crossings - inward crossings = 0

    The first does not depend on how the triangles face, and the second handles pieces that overlap.
    Counting stops once the count exceeds `limit`.

    Source of the two rules, for polygons:
    http://graphics.stanford.edu/courses/cs248-04/finalhelp/final_review_files/slide0057.htm.
    """
    outside: cython.int = 0
    i: cython.int
    for i in range(_RAYS):
        # A golden spiral, which lines up with no axis.
        z: cython.double = (2 * (i * 5 % _RAYS) + 1.1) / _RAYS - 1
        azimuth: cython.double = 2.39996 * (i * 5 % _RAYS) + 0.3
        direction = vec(sqrt(1 - z * z) * cos(azimuth), sqrt(1 - z * z) * sin(azimuth), z)
        found = Crossings(0, 0)
        _cast_ray(mesh, mesh.nodes, point, direction, cython.address(found))
        outside += found.count % 2 == 0 and found.outwards == 0
        if outside > limit:
            break
    return outside


def mark_enclosures(solid: cython.pointer(Solid), point: Vec) -> cython.void:
    """Make the shells that contain the point hollow, if the mesh as a whole contains it.

    The point is at the robot's base, so such a shell is an enclosure, like the walls of a cell.
    """
    shell: Solid = solid[0]
    i: cython.int
    if not (solid.shells and _contains(solid, point, _MAX_OUTSIDE_RAYS_OF_ENCLOSURE)):
        return
    for i in range(31):
        shell.shells = solid.shells & (1 << i)
        if shell.shells and _contains(cython.address(shell), point, _MAX_OUTSIDE_RAYS_OF_ENCLOSURE):
            solid.shells, solid.inner_ball_count = solid.shells ^ shell.shells, 0


def closest_points_of_balls(
    a: Vec, a_radius: cython.double, b: Vec, b_radius: cython.double, found: cython.pointer(Gap)
) -> cython.void:
    """Write the closest points of two balls, or one common point if they overlap."""
    direction = minus(b, a)
    apart = length(direction)
    out = min(a_radius, apart)
    back = min(b_radius, apart - out)
    direction = times(direction, 1 / apart if apart > 0 else 0.0)
    found.on_a, found.on_b = plus(a, times(direction, out)), minus(b, times(direction, back))


def closest_point_in(solid: cython.pointer(Solid), point: Vec) -> Vec:
    """The point of a box or a cylinder that is closest to `point`. `solid.radius` is left out."""
    nearest = lowest(highest(point, times(solid.half, -1)), solid.half)
    if solid.kind == CYLINDER:
        scale = solid.half.x / max(sqrt(point.x * point.x + point.y * point.y), solid.half.x)
        nearest.x, nearest.y = point.x * scale, point.y * scale
    return nearest


def _point_of_piece(solid: cython.pointer(Solid), index: cython.int) -> Vec:
    """Any point of the connected piece with this index."""
    return solid.vertices[solid.piece_vertices[index]] if solid.kind == MESH else solid.centre


def _contains(solid: cython.pointer(Solid), point: Vec, max_outside: cython.int) -> cython.bint:
    """Whether a point is inside a mesh. Its box and one support plane reject most points early."""
    direction, half = minus(point, solid.centre), solid.half
    vertex: cython.int = 0
    if fabs(direction.x) > half.x or fabs(direction.y) > half.y or fabs(direction.z) > half.z:
        return False
    if length(direction) > 0:
        farthest = support(solid, solid.nodes, direction, cython.address(vertex))
        if dot(minus(point, farthest), direction) > 0:
            return False
    return count_outside_rays(solid, point, max_outside) <= max_outside


def _cast_ray(
    mesh: cython.pointer(Solid),
    node: cython.pointer(Node),
    start: Vec,
    direction: Vec,
    found: cython.pointer(Crossings),
) -> cython.void:
    """Add the crossings of a ray with the triangles of a patch to `found`."""
    offset = minus(node.ball.centre, start)
    along = max(dot(offset, direction), 0.0)
    if dot(offset, offset) - along * along > node.ball.radius * node.ball.radius:
        return
    if node.left:
        _cast_ray(mesh, mesh.nodes + node.left, start, direction, found)
        _cast_ray(mesh, mesh.nodes + node.left + 1, start, direction, found)
        return
    corners = mesh.pool + node.first
    if not corners[3] & mesh.shells:
        return
    a, b = minus(mesh.vertices[corners[0]], start), minus(mesh.vertices[corners[1]], start)
    c = minus(mesh.vertices[corners[2]], start)
    # The ray passes each edge on the same side, and the triangle lies ahead.
    volume = dot(a, cross(b, c))
    if (
        dot(direction, cross(a, b)) * volume > 0
        and dot(direction, cross(b, c)) * volume > 0
        and dot(direction, cross(c, a)) * volume > 0
    ):
        found.count += 1
        found.outwards += 1 if volume > 0 else -1
