"""Shapes that are prepared for collision checks. All are immutable, and in metres."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.robokin_ros.kernel.collision.contact import (
    count_outside_rays,
    hull_gap,
    refine,
)
from cython.cimports.robokin_ros.kernel.collision.convex import (
    BOX,
    CLOUD,
    CYLINDER,
    MESH,
    Ball,
    Gap,
    Node,
    Pair,
    Solid,
)
from cython.cimports.robokin_ros.kernel.collision.patches import Patches
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    highest,
    length,
    lowest,
    minus,
    plus,
    set_identity,
    times,
    vec,
)

from robokin_ros.errors import RobokinError

cnp.import_array()

_SAMPLES = 200
_MAX_DEPTH = cython.declare(cython.int, 60)  # of a cloud's hierarchy; below it, nodes are halved
_MAX_RAY_TESTS = 50_000  # so that a heap of overlapping triangles gets fewer samples


def box(half: tuple, radius: cython.double) -> Geometry:
    """A box with these half sizes, inflated by the radius. It can also be a capsule or a sphere."""
    geometry: Geometry = Geometry()
    geometry.solid.kind, geometry.solid.radius = BOX, radius
    geometry.solid.half = vec(half[0], half[1], half[2])
    return geometry


def cylinder(radius: cython.double, half_length: cython.double) -> Geometry:
    """A cylinder along z, with its centre at the origin."""
    geometry: Geometry = Geometry()
    geometry.solid.kind, geometry.solid.half = CYLINDER, vec(radius, radius, half_length)
    return geometry


def mesh(vertices: object, triangles: object, shells: object) -> Geometry:
    """A mesh of `vertices` (V, 3) and `triangles` (T, 3), which are indices of vertices.

    `shells` (T,) gives each triangle one of 31 bits for its shell, or 0 if that shell has no
    inside. Triangles belong to one connected piece if they have a vertex index in common.
    """
    patches: Patches = Patches(vertices, triangles, shells)
    points, corners, bits = patches.arrays
    pieces: cnp.ndarray = np.unique(components(corners, len(points))[corners[:, 0]])
    geometry: Geometry = Geometry()
    solid = cython.address(geometry.solid)
    half = np.ptp(points[np.ravel(corners)], axis=0) / 2
    geometry.patches, geometry.memory = patches, Allocator()
    solid.kind, solid.centre = MESH, patches.nodes.ball.centre
    solid.half, solid.shells = vec(half[0], half[1], half[2]), np.bitwise_or.reduce(bits)
    solid.nodes, solid.vertices, solid.pool = patches.nodes, patches.vertices, patches.pool
    solid.piece_count = len(pieces)
    solid.piece_vertices = cython.cast(
        cython.p_int, geometry.memory.array(solid.piece_count, cython.sizeof(cython.int))
    )
    size: cython.size_t = solid.piece_count * cython.sizeof(cython.int)
    memcpy(solid.piece_vertices, cnp.PyArray_DATA(pieces), size)
    solid.inner_balls = geometry.inner_balls
    samples: cython.int = int(
        min(_SAMPLES, _MAX_RAY_TESTS / _leaves_per_ray(solid.nodes, len(corners)))
    )
    with cython.nogil:
        geometry._find_inner_balls(samples)
    return geometry


@cython.cfunc
def _leaves_per_ray(nodes: cython.pointer(Node), triangles: cython.int) -> cython.double:
    """About how many leaves a ray must visit: their balls' cross sections over the root's."""
    area: cython.double = 0
    i: cython.int
    for i in range(2 * triangles - 1):
        if not nodes[i].left:
            area += nodes[i].ball.radius * nodes[i].ball.radius
    return 1 + area / (nodes.ball.radius * nodes.ball.radius + 1e-300)


def cloud(boxes: object, radius: cython.double, filter_padding: cython.double) -> Geometry:
    """Axis-aligned boxes (N, 2, 3), each as its lowest and highest corner, inflated by the radius.

    They get a bounding volume hierarchy, which is built top-down by midpoint splits.
    """
    corners: cnp.ndarray = finite_array(np.array(boxes), "The boxes")  # a copy, which is reordered
    if np.shape(corners)[1:] != (2, 3):
        raise RobokinError("The boxes must have shape (N, 2, 3).")
    count: cython.int = len(corners)
    geometry: Geometry = Geometry()
    solid = cython.address(geometry.solid)
    geometry.boxes, geometry.memory = corners, Allocator()
    solid.kind, solid.radius, solid.filter_padding = CLOUD, radius, filter_padding
    if count:
        first = cython.cast(cython.pointer(Corners), data(corners))
        nodes = geometry.memory.array(2 * count - 1, cython.sizeof(Node))
        halves = geometry.memory.array(2 * count - 1, cython.sizeof(Vec))
        solid.nodes = cython.cast(cython.pointer(Node), nodes)
        solid.vertices = cython.cast(cython.pointer(Vec), halves)
        with cython.nogil:
            _split(solid, first, count, 0, 1, 0)
        solid.centre, solid.half = solid.nodes.ball.centre, solid.vertices[0]
    return geometry


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _split(
    solid: cython.pointer(Solid),
    boxes: cython.pointer(Corners),
    count: cython.int,
    index: cython.int,
    unused: cython.int,
    depth: cython.int,
) -> cython.void:
    """Write the node `index` for these boxes. Its descendants are the nodes from `unused` on."""
    low, high, node = boxes.low, boxes.high, solid.nodes + index
    i: cython.int
    for i in range(1, count):
        low, high = lowest(low, boxes[i].low), highest(high, boxes[i].high)
    half, twice_centre = times(minus(high, low), 0.5), plus(low, high)
    node.ball, node.first = Ball(times(twice_centre, 0.5), length(half)), index
    solid.vertices[index] = half
    if count == 1:
        return
    axis: cython.int = 0 if half.x >= max(half.y, half.z) else 1 if half.y >= half.z else 2
    middle = cython.cast(cython.p_double, cython.address(twice_centre))[axis]
    below: cython.int = 0
    for i in range(count):  # without a branch, which the processor could not predict
        values = cython.cast(cython.p_double, boxes + i)
        is_below: cython.int = values[axis] + values[axis + 3] < middle
        boxes[i], boxes[below] = boxes[below], boxes[i]
        below += is_below
    if below in (0, count) or depth > _MAX_DEPTH:
        below = count // 2
    node.left = unused
    _split(solid, boxes, below, unused, unused + 2, depth + 1)
    _split(solid, boxes + below, count - below, unused + 1, unused + 2 * below, depth + 1)


def components(cells: object, vertex_count: cython.int) -> object:
    """For each vertex, the representative vertex of its connected component, by union-find.

    `cells` (N, k) are edges or triangles, as indices of vertices.
    """
    indices: cnp.ndarray = np.array(cells, np.intc, order="C", ndmin=2)
    count: cython.Py_ssize_t = cnp.PyArray_SIZE(indices)
    if count and not 0 <= indices.min() <= indices.max() < vertex_count:
        raise RobokinError("A cell names a vertex that does not exist.")
    result: cnp.ndarray = np.arange(vertex_count, dtype=np.intc)
    parents = cython.cast(cython.p_int, cnp.PyArray_DATA(result))
    vertices = cython.cast(cython.p_int, cnp.PyArray_DATA(indices))
    width: cython.Py_ssize_t = cnp.PyArray_DIM(indices, 1)
    i: cython.Py_ssize_t
    with cython.nogil:
        for i in range(count):
            first = _root(parents, vertices[i - i % width])
            parents[_root(parents, vertices[i])] = first
        for i in range(vertex_count):
            parents[i] = _root(parents, i)
    return result


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _root(parents: cython.p_int, vertex: cython.int) -> cython.int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex]
    return vertex


class Geometry:
    def __reduce__(self):
        half = self.solid.half
        if self.solid.kind == BOX:
            return box, ((half.x, half.y, half.z), self.solid.radius)
        if self.solid.kind == CYLINDER:
            return cylinder, (half.x, half.z)
        if self.solid.kind == CLOUD:
            return cloud, (self.boxes, self.solid.radius, self.solid.filter_padding)
        return mesh, self.patches.arrays

    def _find_inner_balls(self, samples: cython.int) -> cython.void:
        """Choose inner balls greedily: each at the deepest sample point outside the others."""
        balls = cython.declare(Ball[200])
        half = self.solid.half
        i: cython.int
        for i in range(200):
            # A low-discrepancy sequence in the unit cube, which starts at the centre.
            x, y, z = (0.5 + 0.81917 * i) % 1, (0.5 + 0.67104 * i) % 1, (0.5 + 0.5497 * i) % 1
            offset = vec(half.x * (x - 0.5), half.y * (y - 0.5), half.z * (z - 0.5))
            offset = vec(1.7 * offset.x, 1.7 * offset.y, 1.7 * offset.z)
            balls[i].centre = plus(self.solid.centre, offset)
            balls[i].radius = self._depth(balls[i].centre) if i < samples else 0.0
        while self.solid.inner_ball_count < MAX_INNER_BALLS:
            deepest: Ball = balls[0]
            for i in range(200):
                if balls[i].radius > deepest.radius:
                    deepest = balls[i]
            if deepest.radius <= 0:
                break
            self.inner_balls[self.solid.inner_ball_count] = deepest
            self.solid.inner_ball_count += 1
            for i in range(200):
                if length(minus(balls[i].centre, deepest.centre)) < deepest.radius:
                    balls[i].radius = 0

    def _depth(self, point: Vec) -> cython.double:
        """The distance to the surface if every ray finds the point inside, and otherwise 0."""
        spot = cython.declare(Solid)
        pair = cython.declare(Pair)
        best = cython.declare(Gap)
        if not self.solid.shells or count_outside_rays(cython.address(self.solid), point, 0):
            return 0
        memset(cython.address(spot), 0, cython.sizeof(Solid))
        pair.a, pair.b = cython.address(self.solid), cython.address(spot)
        set_identity(pair.pose)
        pair.pose[3], pair.pose[7], pair.pose[11] = point.x, point.y, point.z
        best.distance = INFINITY
        bound = hull_gap(cython.address(pair), INFINITY, 0)
        refine(
            cython.address(pair),
            self.solid.nodes,
            cython.NULL,
            cython.address(bound),
            0,
            cython.address(best),
        )
        return best.distance - 1e-6
