"""The distance between two convex shapes, by the Gilbert-Johnson-Keerthi algorithm (GJK).

The distance is that from the origin to the Minkowski difference A - B. GJK needs only each shape's
support function s(d), which gives its farthest point in the direction d. With v as the point of a
simplex that is closest to the origin, each iteration adds the vertex::

    w = s_A(-v) - s_B(v)

It then finds the new v, and drops the vertices that do not contribute to it. It stops when the two
sides of (v . w) / |v| <= distance <= |v| agree.

Source: https://github.com/MrHuggs/PyGJK (GJK.py), which implements the method of Gilbert, Johnson
and Keerthi.
"""

import cython
from cython.cimports.libc.math import INFINITY, copysign, sqrt
from cython.cimports.robokin_ros.kernel.collision.parts import (
    Box,
    rotated_half,
    squared_gap,
    unrotated_half,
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
    rotate,
    times,
    unapply,
    unrotate,
    vec,
)

_PRECISION = cython.declare(cython.double, 1e-8)  # m
_NODE_PRECISION = cython.declare(cython.double, 0.003)  # m, for a cloud's node that must be split
_ROUGHNESS = cython.declare(cython.double, 2)  # of gjk_plane, relative to the excess distance
_MAX_ITERATIONS = cython.declare(cython.int, 100)


def support(
    solid: cython.pointer(Solid), node: cython.pointer(Node), direction: Vec, vertex: cython.p_int
) -> Vec:
    """The support function: the solid's farthest point in a direction, without its radius.

    For a mesh or a cloud, it searches `node`. For a mesh, it writes the point's index to `vertex`.
    """
    half = solid.half
    if solid.kind == BOX:
        x, y = copysign(half.x, direction.x), copysign(half.y, direction.y)
        return vec(x, y, copysign(half.z, direction.z))
    if solid.kind == CYLINDER:
        across = sqrt(direction.x * direction.x + direction.y * direction.y)
        scale: cython.double = half.x / across if across > 0 else 0.0
        return vec(direction.x * scale, direction.y * scale, copysign(half.z, direction.z))
    if solid.kind == CLOUD:
        half = solid.vertices[node.first]
        x, y = copysign(half.x, direction.x), copysign(half.y, direction.y)
        return plus(node.ball.centre, vec(x, y, copysign(half.z, direction.z)))
    first: cython.int = node.first
    end: cython.int = first + node.count
    if node.cells:
        table = solid.pool + first + 2 * cube_map_cell(direction, node.cells)
        first, end = table[0], table[1]
    farthest: cython.double = -INFINITY
    best: cython.int = solid.pool[first]
    i: cython.int
    for i in range(first, end):
        candidate = solid.pool[i]
        reach = dot(solid.vertices[candidate], direction)
        best = candidate if reach > farthest else best
        farthest = max(farthest, reach)
    vertex[0] = best
    return solid.vertices[best]


def gjk_distance(
    pair: cython.pointer(Pair),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    guess: Vec,
    beyond: cython.double,
    within: cython.double,
) -> Gap:
    """The gap between the convex hulls of two patches. A primitive's patch is NULL.

    `guess` is a first direction from b to a. The search ends early once the distance is known to be
    over `beyond`, or at most `within`. In the first case, only the gap's distance is set. A large
    node of a cloud only gets a lower bound, since it must be split anyway.
    """
    return _gjk(pair, a, b, guess, beyond, within, cython.NULL)


def gjk_plane(
    pair: cython.pointer(Pair),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    guess: Vec,
    beyond: cython.double,
    within: cython.double,
    plane: cython.pointer(Plane),
) -> Gap:
    """Like `gjk_distance`, but a distance over `within` is only a rough lower bound.

    If it is above zero, this writes the plane that proves it.
    """
    return _gjk(pair, a, b, guess, beyond, within, plane)


def _gjk(
    pair: cython.pointer(Pair),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    guess: Vec,
    beyond: cython.double,
    within: cython.double,
    plane: cython.pointer(Plane),
) -> Gap:
    simplex = cython.declare(SimplexVertex[4])
    gap = Gap(0, vec(0, 0, 0), vec(0, 0, 0), True, True)
    if pair.b.kind == CLOUD and a == pair.a.nodes:
        half, centre = pair.b.vertices[b.first], pair.a.centre
        offset = minus(unapply(pair.pose, centre), b.ball.centre)
        guess = rotate(pair.pose, minus(offset, lowest(highest(offset, times(half, -1)), half)))
        if not plane:
            gap = Gap(_box_distance(pair, b), centre, centre, True, False)
            if gap.distance > beyond or (b.left and b.ball.radius > length(pair.a.half)):
                return gap
            gap = Gap(0, vec(0, 0, 0), vec(0, 0, 0), True, True)
    nearest: Vec = guess if dot(guess, guess) > 0 else vec(1, 0, 0)
    squared = dot(nearest, nearest)
    precision: cython.double = _NODE_PRECISION if pair.b.kind == CLOUD and b.left else _PRECISION
    count: cython.int = 0
    i: cython.int
    for _ in range(_MAX_ITERATIONS):
        new = simplex + count
        new.a_vertex = new.b_vertex = 0
        new.on_a = support(pair.a, a, times(nearest, -1), cython.address(new.a_vertex))
        on_b = support(pair.b, b, unrotate(pair.pose, nearest), cython.address(new.b_vertex))
        on_b = apply(pair.pose, on_b)
        new.point, size = minus(new.on_a, on_b), sqrt(squared)
        bound = dot(nearest, new.point) / size
        if plane and bound > gap.distance:
            plane.normal = times(nearest, 1 / size)
            plane.offset = dot(plane.normal, on_b)
            precision = _PRECISION + _ROUGHNESS * max(bound - within, 0.0)
        gap.distance = max(gap.distance, bound)
        if gap.distance > beyond:
            return gap
        if count and size - gap.distance < precision:
            break
        previous: cython.double = squared if count else INFINITY
        count = _reduce_simplex(simplex, count + 1)
        nearest = vec(0, 0, 0)
        for i in range(count):
            nearest = plus(nearest, times(simplex[i].point, simplex[i].weight))
        squared = dot(nearest, nearest)
        if count == 4 or not within * within < squared < previous:
            break

    for i in range(count):
        gap.on_a = plus(gap.on_a, times(simplex[i].on_a, simplex[i].weight))
        gap.a_is_exact &= simplex[i].a_vertex == simplex[0].a_vertex
        gap.b_is_exact &= simplex[i].b_vertex == simplex[0].b_vertex
    gap.on_b = minus(gap.on_a, nearest)
    gap.a_is_exact |= pair.a.kind != MESH or not a.left
    gap.b_is_exact &= pair.b.kind != CLOUD
    gap.b_is_exact |= b == cython.NULL or not b.left
    return gap


def _box_distance(pair: cython.pointer(Pair), node: cython.pointer(Node)) -> cython.double:
    """A lower bound on the distance to a cloud's node, by bounding boxes in each solid's axes."""
    own, other = Box(pair.a.centre, pair.a.half), Box(node.ball.centre, pair.b.vertices[node.first])
    own_in_b = Box(unapply(pair.pose, own.centre), unrotated_half(pair.pose, own.half))
    other_in_a = Box(apply(pair.pose, other.centre), rotated_half(pair.pose, other.half))
    in_a = squared_gap(cython.address(own), cython.address(other_in_a))
    return sqrt(max(in_a, squared_gap(cython.address(own_in_b), cython.address(other))))


def _reduce_simplex(simplex: cython.pointer(SimplexVertex), count: cython.int) -> cython.int:
    """Keep the vertices that span the simplex's closest point to the origin. Returns how many."""
    weights = cython.declare(cython.double[4])
    kept: cython.int = 0
    i: cython.int
    weights[0] = 1
    if count == 2:
        _closest_on_edge(simplex[0].point, simplex[1].point, weights)
    elif count == 3:
        closest_on_triangle(simplex[0].point, simplex[1].point, simplex[2].point, weights)
    elif count == 4:
        _closest_on_tetrahedron(simplex, weights)
    for i in range(count):
        if weights[i] > 0:
            simplex[kept] = simplex[i]
            simplex[kept].weight = weights[i]
            kept += 1
    return kept


def _closest_on_edge(a: Vec, b: Vec, weights: cython.p_double) -> cython.void:
    """Write the barycentric coordinates of the edge's closest point to the origin."""
    edge = minus(b, a)
    along, total = -dot(a, edge), dot(edge, edge)
    weights[1] = 0.0 if along <= 0 else 1.0 if along >= total else along / total
    weights[0] = 1 - weights[1]


def closest_on_triangle(a: Vec, b: Vec, c: Vec, weights: cython.p_double) -> Vec:
    """Write the barycentric coordinates of the closest point to the origin, and return it."""
    points = cython.declare(Vec[3])
    areas = cython.declare(cython.double[3])
    ends = cython.declare(cython.double[2])
    points[0], points[1], points[2] = a, b, c
    normal = cross(minus(b, a), minus(c, a))
    areas[0] = dot(normal, cross(b, minus(c, b)))
    areas[1] = dot(normal, cross(c, minus(a, c)))
    areas[2] = dot(normal, cross(a, minus(b, a)))
    i: cython.int
    if areas[0] > 0 and areas[1] > 0 and areas[2] > 0:
        inverse = 1 / (areas[0] + areas[1] + areas[2])
        for i in range(3):
            weights[i] = areas[i] * inverse
        return plus(plus(times(a, weights[0]), times(b, weights[1])), times(c, weights[2]))
    least: cython.double = INFINITY
    nearest = a
    for i in range(3):  # the edge opposite each corner that the origin lies beyond
        if not areas[i] > 0:
            j: cython.int = (i + 1) % 3
            k: cython.int = (i + 2) % 3
            _closest_on_edge(points[j], points[k], ends)
            point = plus(times(points[j], ends[0]), times(points[k], ends[1]))
            if not dot(point, point) >= least:
                least, nearest = dot(point, point), point
                weights[i], weights[j], weights[k] = 0, ends[0], ends[1]
    return nearest


def _closest_on_tetrahedron(
    simplex: cython.pointer(SimplexVertex), weights: cython.p_double
) -> cython.void:
    """Write the barycentric coordinates of the tetrahedron's closest point to the origin."""
    volumes = cython.declare(cython.double[4])
    face = cython.declare(cython.double[3])
    a, b, c, d = simplex[0].point, simplex[1].point, simplex[2].point, simplex[3].point
    first, last = cross(a, b), cross(c, d)
    volumes[0], volumes[1] = dot(b, last), -dot(a, last)
    volumes[2], volumes[3] = dot(d, first), -dot(c, first)
    total = volumes[0] + volumes[1] + volumes[2] + volumes[3]
    # In a flat tetrahedron the volumes' signs are rounding noise, so all of its faces are tried.
    sizes = dot(a, a) + dot(b, b) + dot(c, c) + dot(d, d)
    is_flat: cython.bint = total * total < 1e-28 * sizes * sizes * sizes
    least: cython.double = INFINITY
    inside: cython.bint = True
    i: cython.int
    k: cython.int
    for i in range(4):
        if is_flat or not volumes[i] * total > 0:
            inside = False
            point = closest_on_triangle(
                simplex[(i + 1) % 4].point,
                simplex[(i + 2) % 4].point,
                simplex[(i + 3) % 4].point,
                face,
            )
            if not dot(point, point) >= least:
                least, weights[i] = dot(point, point), 0
                for k in range(3):
                    weights[(i + 1 + k) % 4] = face[k]
    if inside:
        for i in range(4):
            weights[i] = volumes[i] / total
