"""Solids that are ready to be checked. All are immutable, and in metres."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset
from cython.cimports.robokin_ros.kernel.collision.contact import bound_gap, rays_that_leave, refine
from cython.cimports.robokin_ros.kernel.collision.convex import (
    BOX,
    CYLINDER,
    MESH,
    Ball,
    Gap,
    Pair,
    Solid,
)
from cython.cimports.robokin_ros.kernel.collision.patches import Patches
from cython.cimports.robokin_ros.kernel.numerics.vectors import Vec, length, minus, plus, vec

cnp.import_array()


def box(half: tuple, radius: cython.double) -> Form:
    """Grown by the radius, so that it is also a capsule or a sphere."""
    form: Form = Form()
    form.solid.kind, form.solid.radius = BOX, radius
    form.solid.half = vec(half[0], half[1], half[2])
    return form


def cylinder(radius: cython.double, half_length: cython.double) -> Form:
    form: Form = Form()
    form.solid.kind, form.solid.half = CYLINDER, vec(radius, radius, half_length)
    return form


def mesh(vertices: object, triangles: object) -> Form:
    """Pieces are connected where triangles share a vertex's index."""
    patches: Patches = Patches(vertices, triangles)
    seeds: cnp.ndarray = patches.storage[1]
    form: Form = Form()
    solid = cython.address(form.solid)
    half = np.ptp(patches.storage[0][np.ravel(triangles)], axis=0) / 2
    form.patches = patches
    solid.kind, solid.centre = MESH, patches.nodes.ball.centre
    solid.half = vec(half[0], half[1], half[2])
    solid.nodes, solid.vertices, solid.pool = patches.nodes, patches.vertices, patches.pool
    solid.seeds, solid.seed_count = cython.cast(cython.p_int, cnp.PyArray_DATA(seeds)), len(seeds)
    solid.cores = form.cores
    with cython.nogil:
        form._find_cores()  # noqa: SLF001
    return form


class Form:
    def _find_cores(self) -> cython.void:
        """Of evenly spread points, take the deepest that no earlier ball has covered."""
        balls = cython.declare(Ball[200])
        half = self.solid.half
        i: cython.int
        for i in range(200):
            # Steps that fill a cube evenly; the first point is its middle.
            x, y, z = (0.5 + 0.81917 * i) % 1, (0.5 + 0.67104 * i) % 1, (0.5 + 0.5497 * i) % 1
            offset = vec(half.x * (x - 0.5), half.y * (y - 0.5), half.z * (z - 0.5))
            offset = vec(1.7 * offset.x, 1.7 * offset.y, 1.7 * offset.z)
            balls[i].centre = plus(self.solid.centre, offset)
            balls[i].radius = self._depth(balls[i].centre)
        while self.solid.core_count < MOST_CORES:
            deepest: Ball = balls[0]
            for i in range(200):
                if balls[i].radius > deepest.radius:
                    deepest = balls[i]
            if deepest.radius <= 0:
                break
            self.cores[self.solid.core_count] = deepest
            self.solid.core_count += 1
            for i in range(200):
                if length(minus(balls[i].centre, deepest.centre)) < deepest.radius:
                    balls[i].radius = 0

    def _depth(self, point: Vec) -> cython.double:
        """The distance to the surface if the point is inside beyond doubt, or else 0."""
        spot = cython.declare(Solid)
        pair = cython.declare(Pair)
        best = cython.declare(Gap)
        if rays_that_leave(cython.address(self.solid), point, 0):
            return 0
        memset(cython.address(spot), 0, cython.sizeof(Solid))
        memset(pair.pose, 0, cython.sizeof(pair.pose))
        pair.a, pair.b = cython.address(self.solid), cython.address(spot)
        pair.pose[0] = pair.pose[5] = pair.pose[10] = 1
        pair.pose[3], pair.pose[7], pair.pose[11] = point.x, point.y, point.z
        best.distance = INFINITY
        bound = bound_gap(cython.address(pair), INFINITY, 0)
        refine(
            cython.address(pair),
            self.solid.nodes,
            cython.NULL,
            cython.address(bound),
            0,
            cython.address(best),
        )
        return best.distance - 1e-6
