"""The distance between two convex bounds, by the method of Gilbert, Johnson and Keerthi.

It walks a simplex through the set of differences of their points, towards the origin. All that it
needs of a bound is its support: its farthest point in a direction.
"""

import cython
from cython.cimports.libc.math import INFINITY, copysign, fabs, sqrt
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    cross,
    dot,
    minus,
    plus,
    times,
    unrotate,
    vec,
)

_PRECISION = cython.declare(cython.double, 1e-8)  # m
_MOST_STEPS = cython.declare(cython.int, 100)


def cell_of(direction: Vec, cells: cython.int) -> cython.int:
    """Which cell of a cube's six faces the direction points at. It must not be zero."""
    x, y, z = fabs(direction.x), fabs(direction.y), fabs(direction.z)
    face: cython.int = 4 + (direction.z < 0)
    across, u, v = z, direction.x, direction.y
    if x >= y and x >= z:
        face, across, u, v = direction.x < 0, x, direction.y, direction.z
    elif y >= z:
        face, across, u, v = 2 + (direction.y < 0), y, direction.z, direction.x
    scale = 0.5 * cells / across
    i: cython.int = min(max(cython.cast(cython.int, (u + across) * scale), 0), cells - 1)
    j: cython.int = min(max(cython.cast(cython.int, (v + across) * scale), 0), cells - 1)
    return (face * cells + i) * cells + j


def support(
    solid: cython.pointer(Solid), node: cython.pointer(Node), direction: Vec, vertex: cython.p_int
) -> Vec:
    """For a mesh, of the patch `node`, and it writes the index of that `vertex`."""
    half = solid.half
    if solid.kind == BOX:
        x, y = copysign(half.x, direction.x), copysign(half.y, direction.y)
        return vec(x, y, copysign(half.z, direction.z))
    if solid.kind == CYLINDER:
        across = sqrt(direction.x * direction.x + direction.y * direction.y)
        scale: cython.double = half.x / across if across > 0 else 0.0
        return vec(direction.x * scale, direction.y * scale, copysign(half.z, direction.z))
    first: cython.int = node.first
    end: cython.int = first + node.count
    if node.cells:
        table = solid.pool + first + 2 * cell_of(direction, node.cells)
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


def gap_between(
    pair: cython.pointer(Pair),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    guess: Vec,
    beyond: cython.double,
    within: cython.double,
) -> Gap:
    """`guess` points from b to a. It ends early once the gap is known to be `beyond` or `within`.

    If it is beyond, only its distance is set.
    """
    corners = cython.declare(Corner[4])
    gap = Gap(0, vec(0, 0, 0), vec(0, 0, 0), True, True)
    nearest: Vec = guess if dot(guess, guess) > 0 else vec(1, 0, 0)
    squared = dot(nearest, nearest)
    count: cython.int = 0
    i: cython.int
    for _ in range(_MOST_STEPS):
        new = corners + count
        new.a_vertex = new.b_vertex = 0
        new.on_a = support(pair.a, a, times(nearest, -1), cython.address(new.a_vertex))
        on_b = support(pair.b, b, unrotate(pair.pose, nearest), cython.address(new.b_vertex))
        new.point = minus(new.on_a, apply(pair.pose, on_b))
        size = sqrt(squared)
        gap.distance = max(gap.distance, dot(nearest, new.point) / size)
        if gap.distance > beyond:
            return gap
        if count and size - gap.distance < _PRECISION:
            break
        was: cython.double = squared if count else INFINITY
        count = _reduce(corners, count + 1)
        nearest = vec(0, 0, 0)
        for i in range(count):
            nearest = plus(nearest, times(corners[i].point, corners[i].weight))
        squared = dot(nearest, nearest)
        if count == 4 or not within * within < squared < was:
            break

    for i in range(count):
        gap.on_a = plus(gap.on_a, times(corners[i].on_a, corners[i].weight))
        gap.a_is_exact &= corners[i].a_vertex == corners[0].a_vertex
        gap.b_is_exact &= corners[i].b_vertex == corners[0].b_vertex
    gap.on_b = minus(gap.on_a, nearest)
    gap.a_is_exact |= pair.a.kind != MESH or not a.left
    gap.b_is_exact |= pair.b.kind != MESH or not b.left
    return gap


def _reduce(corners: cython.pointer(Corner), count: cython.int) -> cython.int:
    """Keep the corners whose weighted sum is nearest the origin. Returns how many."""
    weights = cython.declare(cython.double[4])
    kept: cython.int = 0
    i: cython.int
    weights[0] = 1
    if count == 2:
        _weigh_edge(corners[0].point, corners[1].point, weights)
    elif count == 3:
        _weigh_triangle(corners[0].point, corners[1].point, corners[2].point, weights)
    elif count == 4:
        _weigh_tetrahedron(corners, weights)
    for i in range(count):
        if weights[i] > 0:
            corners[kept] = corners[i]
            corners[kept].weight = weights[i]
            kept += 1
    return kept


def _weigh_edge(a: Vec, b: Vec, weights: cython.p_double) -> cython.void:
    edge = minus(b, a)
    along, whole = -dot(a, edge), dot(edge, edge)
    weights[1] = 0.0 if along <= 0 else 1.0 if along >= whole else along / whole
    weights[0] = 1 - weights[1]


def _weigh_triangle(a: Vec, b: Vec, c: Vec, weights: cython.p_double) -> Vec:
    """Returns the nearest point too."""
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
        share = 1 / (areas[0] + areas[1] + areas[2])
        for i in range(3):
            weights[i] = areas[i] * share
        return plus(plus(times(a, weights[0]), times(b, weights[1])), times(c, weights[2]))
    least: cython.double = INFINITY
    nearest = a
    for i in range(3):  # the edge opposite each corner that the origin lies beyond
        if not areas[i] > 0:
            j: cython.int = (i + 1) % 3
            k: cython.int = (i + 2) % 3
            _weigh_edge(points[j], points[k], ends)
            point = plus(times(points[j], ends[0]), times(points[k], ends[1]))
            if not dot(point, point) >= least:
                least, nearest = dot(point, point), point
                weights[i], weights[j], weights[k] = 0, ends[0], ends[1]
    return nearest


def _weigh_tetrahedron(corners: cython.pointer(Corner), weights: cython.p_double) -> cython.void:
    volumes = cython.declare(cython.double[4])
    face = cython.declare(cython.double[3])
    a, b, c, d = corners[0].point, corners[1].point, corners[2].point, corners[3].point
    first, last = cross(a, b), cross(c, d)
    volumes[0], volumes[1] = dot(b, last), -dot(a, last)
    volumes[2], volumes[3] = dot(d, first), -dot(c, first)
    whole = volumes[0] + volumes[1] + volumes[2] + volumes[3]
    # The signs of a flat one are rounding noise, so all of its faces are tried.
    sizes = dot(a, a) + dot(b, b) + dot(c, c) + dot(d, d)
    is_flat: cython.bint = whole * whole < 1e-28 * sizes * sizes * sizes
    least: cython.double = INFINITY
    inside: cython.bint = True
    i: cython.int
    k: cython.int
    for i in range(4):
        if is_flat or not volumes[i] * whole > 0:
            inside = False
            point = _weigh_triangle(
                corners[(i + 1) % 4].point,
                corners[(i + 2) % 4].point,
                corners[(i + 3) % 4].point,
                face,
            )
            if not dot(point, point) >= least:
                least, weights[i] = dot(point, point), 0
                for k in range(3):
                    weights[(i + 1 + k) % 4] = face[k]
    if inside:
        for i in range(4):
            weights[i] = volumes[i] / whole
