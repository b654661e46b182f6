"""A self-filter: finds the points that are on the robot, on what it holds, or on known obstacles.

A point is removed if it is within the padding of a true shape. Each point that is found on a shape
is the centre of a ball in which all points are removed, and that ball answers most later tests.
"""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.collision.contact import (
    closest_point_in,
    contains,
    hull_gap,
)
from cython.cimports.robokin_ros.kernel.collision.convex import (
    BOX,
    CLOUD,
    MESH,
    Ball,
    Gap,
    Node,
    Pair,
    Solid,
    closest_on_triangle,
)
from cython.cimports.robokin_ros.kernel.collision.data import CollisionData
from cython.cimports.robokin_ros.kernel.collision.pairs import (
    CONTACT_DISTANCE,
    CandidatePair,
    make_pair,
    touch,
)
from cython.cimports.robokin_ros.kernel.collision.parts import (
    Box,
    Part,
    absolute,
    is_within,
    merged,
    update_box,
)
from cython.cimports.robokin_ros.kernel.collision.search import NEIGHBOURS, Query
from cython.cimports.robokin_ros.kernel.collision.world import World
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, store_transform
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    compose,
    dot,
    length,
    minus,
    plus,
    unapply,
    vec,
)

cnp.import_array()

_SPLITS = cython.declare(cython.int, 2)  # of a box, before its points are tested one by one


class SelfFilter:
    """For the robot at `q` (n,), and for points in a frame with the `pose` (4, 4) in the base.

    `padding` is in m. Not thread-safe.
    """

    def __cinit__(self, world: World, q: object, pose: object, padding: cython.double):
        in_base = cython.declare(cython.double[12])
        row: cnp.ndarray = world.configurations(q, 1)
        self.data, self.padding = CollisionData(world.model), padding
        self.data.bind(world)
        self.data.place(data(row))
        store_transform(pose, in_base)
        compose(world.base_pose, in_base, self.pose)
        memcpy(self.probe.pose, self.pose, cython.sizeof(self.pose))
        i: cython.int
        for i in range(self.data.part_count):
            box = cython.address(self.data.placed.parts[i].box)
            self.robot = merged(cython.address(self.robot), box) if i else box[0]
        for i in range(world.environment.slot_count):
            obstacle = world.environment.obstacles + i
            if obstacle.leaf >= 0 and obstacle.solid.kind != CLOUD:
                box, known = cython.address(obstacle.part.box), cython.address(self.obstacles)
                self.obstacles = merged(known, box) if self.has_obstacles else box[0]
                self.has_obstacles = True
        self.box.kind, self.removed.radius = BOX, -1
        self.probe.solid, self.probe.body, self.probe.owner = cython.address(self.box), -1, -1

    def overlap(self, box: Box) -> Overlap:
        """Whether none, some or all of the points in a box are removed. PARTLY may be a guess."""
        radius = length(box.half)
        self._find_near(box, self.padding)
        if not self.near_count:
            return OUTSIDE
        if self._is_in_ball(box):
            return INSIDE
        distance = self._distance(
            box.centre, self.padding + radius, max(self.padding - radius, 0.0)
        )
        if distance > self.padding + CONTACT_DISTANCE:
            return PARTLY if distance < INFINITY else OUTSIDE
        return INSIDE if self._is_inside(box, _SPLITS) else PARTLY

    def removes(self, point: Vec) -> cython.bint:
        box = Box(point, vec(0, 0, 0))
        if self._is_in_ball(box):
            return True
        self._find_near(box, self.padding)
        return self._distance(point, self.padding, self.padding / 2) < INFINITY

    def displaces(self, box: Box) -> cython.bint:
        """Whether a box from an earlier frame touches a link, or is within an obstacle's padding.

        Links get no padding here, or the arm would erase what it comes near.
        """
        i: cython.int
        self._find_near(box, self.padding)
        for i in range(self.near_count):
            is_link: cython.bint = self.near[i].id < self.data.model.part_count
            if self._touches(self.near[i], 0.0 if is_link else self.padding):
                return True
        return False

    def is_near_arm(self, box: Box, reach: cython.double) -> cython.bint:
        """Whether a box is within `reach` (m) of a part that can move."""
        i: cython.int
        self._find_near(box, reach)
        for i in range(self.near_count):
            part = self.near[i]
            if part.body != self.data.model.world_frame and self._touches(part, reach):
                return True
        return False

    def _find_near(self, box: Box, reach: cython.double) -> cython.void:
        """The broad phase. It places the probe, and lists the parts near it, the robot's first."""
        pairs: cython.pointer(CandidatePair) = self.pairs
        query = cython.declare(Query)
        probe, placed = cython.address(self.probe), self.data.placed
        bounds, centre = cython.address(probe.box), apply(self.pose, box.centre)
        i: cython.int
        probe.pose[3], probe.pose[7], probe.pose[11] = centre.x, centre.y, centre.z
        self.box.half, self.near_count = box.half, 0
        update_box(probe)
        is_near: cython.bint = is_within(cython.address(self.robot), bounds, reach)
        for i in range(self.data.part_count if is_near else 0):
            part = placed.parts + i
            if is_within(cython.address(part.box), bounds, reach) and self.near_count < MAX_NEAR:
                self.near[self.near_count] = part
                self.near_count += part.solid.kind != CLOUD
        if not (self.has_obstacles and is_within(cython.address(self.obstacles), bounds, reach)):
            return
        query.task, query.limit, query.done, query.count = NEIGHBOURS, reach, False, 0
        query.neighbours, query.capacity = pairs, MAX_NEAR - self.near_count
        self.data.world.pair_with_static(bounds, probe, 1, cython.address(query))
        for i in range(min(query.count, query.capacity)):
            self.near[self.near_count] = pairs[i].b
            self.near_count += pairs[i].b.solid.kind != CLOUD

    def _touches(self, part: cython.pointer(Part), padding: cython.double) -> cython.bint:
        gap = cython.declare(Gap)
        probe = cython.address(self.probe)
        return touch(CandidatePair(part, probe, padding, -1), cython.address(gap))

    def _is_inside(self, box: Box, splits: cython.int) -> cython.bint:
        """Whether balls within the padding cover a box, which may be halved `splits` times over."""
        if self._is_in_ball(box):
            return True
        half, step = box.half, vec(0, 0, 0)
        if half.x >= max(half.y, half.z):
            half.x = step.x = half.x / 2
        elif half.y >= half.z:
            half.y = step.y = half.y / 2
        else:
            half.z = step.z = half.z / 2
        side: cython.int
        for side in range(2):
            piece = Box(plus(box.centre, step) if side else minus(box.centre, step), half)
            if not self._is_in_ball(piece) and not (
                splits
                and self._distance(piece.centre, self.padding, self.padding - length(half))
                < INFINITY
                and self._is_inside(piece, splits - 1)
            ):
                return False
        return True

    def _is_in_ball(self, box: Box) -> cython.bint:
        offset, radius = minus(box.centre, self.removed.centre), self.removed.radius
        farthest = plus(absolute(offset), box.half)
        return radius >= 0 and dot(farthest, farthest) <= radius * radius

    def _distance(self, point: Vec, reach: cython.double, within: cython.double) -> cython.double:
        """The distance of a point from the near parts, or infinity if it is over `reach`.

        The search ends at any distance up to `within`. It sets `removed` around what it finds.
        """
        pair = cython.declare(Pair)
        best = cython.declare(Ball)
        probe = cython.address(self.probe)
        least: cython.double = INFINITY
        i: cython.int
        point, self.box.half = apply(self.pose, point), vec(0, 0, 0)
        probe.pose[3], probe.pose[7], probe.pose[11] = point.x, point.y, point.z
        for i in range(self.near_count):
            part = self.near[i]
            solid, local = part.solid, unapply(part.pose, point)
            limit = min(reach + CONTACT_DISTANCE, least) + solid.radius
            if solid.kind != MESH:
                best.centre = closest_point_in(solid, local)
                best.radius = length(minus(best.centre, local))
            else:
                make_pair(CandidatePair(part, probe, 0, -1), cython.address(pair))
                hull, best.radius = hull_gap(cython.address(pair), limit, limit).distance, limit
                if hull > limit:
                    continue
                _find_nearest(solid, solid.nodes, local, within, cython.address(best))
                if (
                    best.radius == limit
                    and least == INFINITY
                    and not hull
                    and contains(solid, local)
                ):
                    best = Ball(local, 0)
            if best.radius < limit:
                centre = unapply(self.pose, apply(part.pose, best.centre))
                least = best.radius - solid.radius
                self.removed = Ball(centre, self.padding + solid.radius)
            if least <= within:
                break
        return least


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _find_nearest(
    mesh: cython.pointer(Solid),
    node: cython.pointer(Node),
    point: Vec,
    within: cython.double,
    best: cython.pointer(Ball),
) -> cython.void:
    """Lower `best` to a patch's closest point and its distance, until that is at most `within`.

    It is branch and bound on the bounding spheres, which for a point is far quicker than GJK.
    """
    values = cython.declare(cython.double[3])
    i: cython.int
    if not node.left:
        corners = mesh.pool + node.first
        a, b = minus(mesh.vertices[corners[0]], point), minus(mesh.vertices[corners[1]], point)
        offset = closest_on_triangle(a, b, minus(mesh.vertices[corners[2]], point), values)
        if length(offset) < best.radius:
            best[0] = Ball(plus(point, offset), length(offset))
        return
    halves = mesh.nodes + node.left
    for i in range(2):
        values[i] = length(minus(halves[i].ball.centre, point)) - halves[i].ball.radius
    nearer: cython.int = values[1] < values[0]
    for i in range(2):
        if values[i ^ nearer] < best.radius > within:
            _find_nearest(mesh, halves + (i ^ nearer), point, within, best)
