"""A robot among obstacles: whether anything touches, and what comes nearest."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.cpython.mem import PyMem_Free
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.collision.contact import (
    bound_gap,
    close_in,
    cores_touch,
    one_holds_the_other,
    refine,
)
from cython.cimports.robokin_ros.kernel.collision.convex import Gap, Pair
from cython.cimports.robokin_ros.kernel.collision.layout import (
    Box,
    Layout,
    Part,
    allocated,
    squared_gap,
)
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array
from cython.cimports.robokin_ros.kernel.numerics.vectors import apply

from robokin_ros.errors import RobokinError

cnp.import_array()

_TOUCH = cython.declare(cython.double, 1e-7)  # m; anything nearer is in contact
_LARGEST_POSITION = cython.declare(cython.double, 1e9)  # rad or m; beyond it a square may overflow


class World:
    """Immutable, and safe to share between threads.

    Parts have owners, which count from 0 with the robot's first. `checked` (robot's owners, all
    owners) says whose parts must keep apart. Obstacles must keep `padding` (m) from the robot.
    """

    def __cinit__(self, layout: Layout, checked: object, padding: cython.double):
        table: cnp.ndarray = np.array(checked, np.uint8, order="C", ndmin=2)
        self.robot_owners, self.owners = np.shape(table)
        i: cython.int
        for i in range(layout.part_count + layout.obstacle_count):
            most = self.robot_owners if i < layout.part_count else self.owners
            if not 0 <= layout.parts[i].owner < min(most, self.owners):
                raise RobokinError(f"Part {i} has an owner that the table lacks.")
        owners = [layout.parts[i].owner for i in range(layout.part_count)]
        sizes = [layout.bodies[i].end - layout.bodies[i].first for i in range(layout.body_count)]
        pairs: cnp.ndarray
        batches: cnp.ndarray
        pairs, batches = _batched(np.argwhere(np.triu(table[np.ix_(owners, owners)], 1)), sizes)
        self.layout, self.padding, self.storage = layout, padding, (table, pairs, batches)
        self.checked = cython.cast(cython.p_uchar, cnp.PyArray_DATA(table))
        self.pairs = cython.cast(cython.p_int, cnp.PyArray_DATA(pairs))
        self.batches = cython.cast(cython.p_int, cnp.PyArray_DATA(batches))
        self.batch_count = len(batches)
        self.joint_count = layout.joint_count

    def collides(self, q: object, most: cython.Py_ssize_t) -> object:
        """(n,) -> bool, or (N, n) -> (N,). None, with nothing done, if N is over `most`."""
        query = cython.declare(Query)
        postures: cnp.ndarray = self.postures(q, 2)
        is_one: cython.bint = cnp.PyArray_NDIM(postures) == 1
        count: cython.Py_ssize_t = 1 if is_one else cnp.PyArray_DIM(postures, 0)
        if count > most:
            return None
        values: cython.p_double = data(postures)
        one: cython.uchar = 0
        results: cnp.ndarray = None if is_one else np.empty(count, bool)
        result = cython.address(one)
        if not is_one:
            result = cython.cast(cython.p_uchar, cnp.PyArray_DATA(results))
        i: cython.Py_ssize_t
        scratch = allocated(self.scratch_size())
        with cython.nogil:
            for i in range(count):
                posture = values + i * self.joint_count
                result[i] = self.is_touching(posture, scratch, cython.address(query))
        PyMem_Free(scratch)
        return one != 0 if is_one else results

    def contacts(self, q: object) -> cnp.ndarray:
        """Which owners touch, in the shape of `checked`. Each pair is marked once."""
        query = cython.declare(Query)
        posture: cnp.ndarray = self.postures(q, 1)
        values: cython.p_double = data(posture)
        touching: cnp.ndarray = np.zeros((self.robot_owners, self.owners), bool)
        query.task, query.limit, query.done = EVERY_CONTACT, _TOUCH, False
        query.touching = cython.cast(cython.p_uchar, cnp.PyArray_DATA(touching))
        scratch = allocated(self.scratch_size())
        with cython.nogil:
            self._sweep(self.place(values, scratch), cython.address(query))
        PyMem_Free(scratch)
        return touching

    def nearest(self, q: object) -> tuple:
        """(distance less the padding, two owners, their nearest points); () if there is no pair."""
        query = cython.declare(Query)
        posture: cnp.ndarray = self.postures(q, 1)
        values: cython.p_double = data(posture)
        scratch = allocated(self.scratch_size())
        try:
            with cython.nogil:
                if self.is_touching(values, scratch, cython.address(query)):
                    query.limit = 0
                else:
                    self._find_nearest(
                        cython.cast(cython.pointer(Part), scratch), cython.address(query)
                    )
            if query.limit == INFINITY:
                return ()
            a, b = query.found.a, query.found.b
            gap = cython.address(query.gap)
            close_in(gap.on_a, a.solid.radius, gap.on_b, b.solid.radius, gap)
            first, second = apply(a.pose, gap.on_a), apply(a.pose, gap.on_b)
            points = (first.x, first.y, first.z), (second.x, second.y, second.z)
            return query.limit, a.owner, b.owner, points
        finally:
            PyMem_Free(scratch)

    def scratch_size(self) -> cython.size_t:
        frames: cython.size_t = 12 * self.layout.frame_count * cython.sizeof(cython.double)
        covers: cython.size_t = self.layout.body_count * cython.sizeof(Box)
        return self.layout.part_count * cython.sizeof(Part) + frames + covers

    def is_touching(
        self, q: cython.p_double, scratch: cython.p_void, query: cython.pointer(Query)
    ) -> cython.bint:
        """The scratch then begins with the placed parts, and `query.found` is a pair that does."""
        i: cython.int
        query.task, query.limit, query.done, query.doubt_count = ANY_CONTACT, _TOUCH, False, 0
        self._sweep(self.place(q, scratch), query)
        for i in range(0 if query.done else query.doubt_count):
            if touch(query.doubts[i], cython.address(query.gap)):
                query.found = query.doubts[i]
                return True
        return query.done

    def neighbours(
        self,
        placed: cython.pointer(Part),
        reach: cython.double,
        meetings: cython.pointer(Meeting),
        room: cython.int,
    ) -> cython.int:
        """Count the checked pairs whose boxes are within `reach`, and write those that fit."""
        query = cython.declare(Query)
        query.task, query.limit, query.done = NEIGHBOURS, reach, False
        query.listed, query.room, query.count = meetings, room, 0
        self._sweep(placed, cython.address(query))
        return query.count

    def place(self, q: cython.p_double, scratch: cython.p_void) -> cython.pointer(Part):
        placed = cython.cast(cython.pointer(Part), scratch)
        poses = cython.cast(cython.p_double, placed + self.layout.part_count)
        self.layout.place(q, poses, placed, self._covers(placed))
        return placed

    def _covers(self, placed: cython.pointer(Part)) -> cython.pointer(Box):
        poses = cython.cast(cython.p_double, placed + self.layout.part_count)
        return cython.cast(cython.pointer(Box), poses + 12 * self.layout.frame_count)

    def _find_nearest(
        self, placed: cython.pointer(Part), query: cython.pointer(Query)
    ) -> cython.void:
        """The pair with the nearest hulls gives a distance that rules out most others."""
        query.task, query.limit = NEAREST_HULLS, INFINITY
        self._sweep(placed, query)
        least = query.limit
        if least < INFINITY and not (query.gap.a_is_exact and query.gap.b_is_exact):
            query.task, query.limit = NEAREST, INFINITY
            _come_nearer(query.found, query)
            if query.limit > least + _TOUCH:
                query.doubts[0] = query.found  # the one pair that need not be met again
                self._sweep(placed, query)

    def _sweep(self, placed: cython.pointer(Part), query: cython.pointer(Query)) -> cython.void:
        """Meet each pair whose boxes are within the query's limit, until it is done."""
        covers = self._covers(placed)
        i: cython.int
        k: cython.int
        # The robot's own pairs are few and near, so they narrow the search among the obstacles.
        for i in range(self.batch_count):
            batch, reach = self.batches + 3 * i, max(query.limit, 0.0)
            if squared_gap(covers + batch[0], covers + batch[1]) > reach * reach:
                continue
            for k in range(self.batches[3 * i - 1] if i else 0, batch[2]):
                a, b = placed + self.pairs[2 * k], placed + self.pairs[2 * k + 1]
                reach = max(query.limit, 0.0)
                if squared_gap(cython.address(a.box), cython.address(b.box)) <= reach * reach:
                    self._meet(Meeting(a, b, 0), query)
                    if query.done:
                        return
        for i in range(self.layout.body_count - 1 if self.layout.obstacle_count else -1, -1, -1):
            if placed[self.layout.bodies[i].first].frame and not query.done:
                self._visit(placed, i, query)

    def _visit(
        self, placed: cython.pointer(Part), body: cython.int, query: cython.pointer(Query)
    ) -> cython.void:
        """Meet the obstacles that are near the body."""
        waiting = cython.declare(cython.int[64])  # deeper than any tree of halves
        cover = self._covers(placed) + body
        count: cython.int = 1
        i: cython.int
        waiting[0] = 0
        while count and not query.done:
            count -= 1
            group = self.layout.groups + waiting[count]
            reach = max(query.limit + self.padding, 0.0)
            if squared_gap(cover, cython.address(group.box)) > reach * reach:
                continue
            if not group.count:
                waiting[count], waiting[count + 1] = group.left, group.left + 1
                count += 2
            for i in range(group.count):
                obstacle = self.layout.obstacles + group.members[i]
                if squared_gap(cover, cython.address(obstacle.box)) <= reach * reach:
                    self._meet_obstacle(placed, body, obstacle, query)

    def _meet_obstacle(
        self,
        placed: cython.pointer(Part),
        body: cython.int,
        obstacle: cython.pointer(Part),
        query: cython.pointer(Query),
    ) -> cython.void:
        i: cython.int
        for i in range(self.layout.bodies[body].first, self.layout.bodies[body].end):
            part, reach = placed + i, max(query.limit + self.padding, 0.0)
            apart = squared_gap(cython.address(part.box), cython.address(obstacle.box))
            is_checked: cython.bint = self.checked[part.owner * self.owners + obstacle.owner]
            if apart <= reach * reach and is_checked and not query.done:
                self._meet(Meeting(part, obstacle, self.padding), query)

    def _meet(self, meeting: Meeting, query: cython.pointer(Query)) -> cython.void:
        pair = cython.declare(Pair)
        if query.task == NEIGHBOURS:
            if query.count < query.room:
                query.listed[query.count] = meeting
            query.count += 1
            return
        if query.task == EVERY_CONTACT:
            mark = query.touching + meeting.a.owner * self.owners + meeting.b.owner
            mark[0] = mark[0] or touch(meeting, cython.address(query.gap))
            return
        if query.task == NEAREST:
            if meeting.a != query.doubts[0].a or meeting.b != query.doubts[0].b:
                _come_nearer(meeting, query)
            return
        margin = pair_up(meeting, cython.address(pair))
        reach = query.limit + margin
        gap = bound_gap(cython.address(pair), reach, reach if query.task == ANY_CONTACT else 0.0)
        if gap.distance > reach:
            return
        query.found, query.gap = meeting, gap
        if query.task == NEAREST_HULLS:
            query.limit = gap.distance - margin
        elif (gap.a_is_exact and gap.b_is_exact) or cores_touch(
            cython.address(pair), margin, cython.address(query.gap)
        ):
            query.done = True
        elif query.doubt_count < MOST_DOUBTS:
            query.doubts[query.doubt_count] = meeting
            query.doubt_count += 1
        else:
            query.done = touch(meeting, cython.address(query.gap))

    def postures(self, q: object, most_axes: cython.int) -> cnp.ndarray:
        postures: cnp.ndarray = finite_array(q, "Joint positions")
        axes: cython.int = cnp.PyArray_NDIM(postures)
        n: cython.int = self.joint_count
        if not 1 <= axes <= most_axes or cnp.PyArray_DIM(postures, axes - 1) != n:
            shapes = f"({n},)" + f" or (N, {n})" * (most_axes - 1)
            raise RobokinError(
                f"Joint positions must have shape {shapes}, one value for each joint, "
                f"not {np.shape(postures)}."
            )
        values: cython.p_double = data(postures)
        i: cython.Py_ssize_t
        for i in range(cnp.PyArray_SIZE(postures)):
            if not -_LARGEST_POSITION < values[i] < _LARGEST_POSITION:
                raise RobokinError(f"{values[i]:g} is no joint's position. Give radians or metres.")
        return postures


def touch(meeting: Meeting, found: cython.pointer(Gap)) -> cython.bint:
    both = cython.declare(Pair)
    pair = cython.address(both)
    margin = pair_up(meeting, pair)
    found.distance = reach = margin + _TOUCH
    bound = bound_gap(pair, reach, reach)
    return bound.distance <= reach and (
        cores_touch(pair, margin, found)
        or refine(pair, pair.a.nodes, pair.b.nodes, cython.address(bound), reach, found)
        or one_holds_the_other(pair, found)
    )


def _come_nearer(meeting: Meeting, query: cython.pointer(Query)) -> cython.bint:
    """Lower the query's limit to this pair's true distance, if that is less."""
    both = cython.declare(Pair)
    best = cython.declare(Gap)
    pair = cython.address(both)
    margin = pair_up(meeting, pair)
    best.distance = query.limit + margin
    bound = bound_gap(pair, best.distance, 0)
    if bound.distance < best.distance and refine(
        pair, pair.a.nodes, pair.b.nodes, cython.address(bound), 0, cython.address(best)
    ):
        query.found, query.gap, query.limit = meeting, best, best.distance - margin
        return True
    return False


def _batched(pairs: object, sizes: list) -> tuple:
    """Pairs (P, 2) of parts in the order of their bodies, which have these sizes, and batches."""
    bodies = np.repeat(np.arange(len(sizes)), np.array(sizes, int))[pairs]
    order = np.lexsort(bodies.T[::-1])
    couples, counts = np.unique(bodies, axis=0, return_counts=True)
    batches = np.column_stack([couples, np.cumsum(counts)])
    return np.array(pairs[order], np.intc, order="C"), np.array(batches, np.intc, order="C")
