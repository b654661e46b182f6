"""A robot among obstacles: the broad phase, the collision check and the distance query."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.collision.contact import closest_points_of_balls
from cython.cimports.robokin_ros.kernel.collision.convex import CLOUD
from cython.cimports.robokin_ros.kernel.collision.model import CollisionModel
from cython.cimports.robokin_ros.kernel.collision.pairs import (
    CONTACT_DISTANCE,
    CandidatePair,
    collide,
)
from cython.cimports.robokin_ros.kernel.collision.parts import (
    Box,
    Part,
    is_within,
    merged,
    place_part,
)
from cython.cimports.robokin_ros.kernel.collision.rules import (
    ALLOWED,
    ANY,
    DEFAULT,
    FORBIDDEN,
    Rule,
)
from cython.cimports.robokin_ros.kernel.collision.search import (
    ANY_CONTACT,
    NEAREST,
    NEAREST_HULLS,
    Query,
    examine,
    update_nearest,
)
from cython.cimports.robokin_ros.kernel.numerics.arrays import (
    data,
    finite_array,
    listed,
    load_transform,
)
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    between,
    column,
    length,
    unapply,
    unrotate,
)

from robokin_ros.errors import RobokinError

cnp.import_array()

MAX_JOINT_POSITION = 1e9  # rad or m; beyond it a square may overflow
_MAX_JOINT_POSITION = cython.declare(cython.double, MAX_JOINT_POSITION)


class QueryBuffers:
    """The buffers of one call of `World.collides` or `World.nearest`."""

    def __cinit__(self):
        self.memory = Allocator()


class World:
    """The robot and its obstacles, as made by a WorldEditor.

    It never changes while anyone else refers to it, so threads may share it. Links and obstacles
    are identified by keys. Results are in the base frame.
    """

    def __cinit__(self, model: CollisionModel):
        self.model, self.joint_count, self.memory = model, model.joint_count, Allocator()
        self.positions = self.memory.doubles(model.tree.joint_count)

    @property
    def revision(self) -> int:
        """A number that is equal for two worlds only if their obstacles are equal."""
        return self.environment.revision

    @property
    def obstacle_count(self) -> int:
        return len(self.environment.slots)

    @property
    def attached_count(self) -> int:
        return self.environment.attached_count

    def record(self, key: object) -> object:
        """The record that was stored with an obstacle, or None if there is no such obstacle."""
        slot = self.environment.slots.get(key)
        return None if slot is None else self.environment.entries[slot][2]

    def records(self) -> dict:
        """The obstacles' records by key, in the order in which they were added."""
        entries = self.environment.entries
        return {key: entries[slot][2] for key, slot in self.environment.slots.items()}

    def pair_rules(self) -> list:
        """Each rule as (key, key, whether they may touch, margin). A value not set is None.

        For the defaults of one link or obstacle, the first key is empty.
        """
        found = []
        i: cython.int
        for i in range(self.rules.count):
            rule = self.rules.rules[i]
            allowed = None if rule.permission == DEFAULT else rule.permission == ALLOWED
            margin = rule.margin if rule.margin >= 0 else None
            first = "" if rule.first == ANY else self.key_of(rule.first)
            found.append((first, self.key_of(rule.second), allowed, margin))
        return found

    def joint_positions(self) -> list:
        return listed(self.positions, self.model.tree.joint_count)

    def local_pose(self, key: object) -> tuple:
        """An obstacle's pose (4, 4) and its velocity (3,) or None, as `move` would take them."""
        pose = cython.declare(cython.double[12])
        obstacle = self.environment.obstacles + cython.cast(cython.int, self.environment.slots[key])
        origin: cython.p_double = self.base_pose
        if obstacle.link >= 0:
            origin = self.model.links[obstacle.link].pose
        between(origin, obstacle.part.pose, pose)
        velocity = unrotate(origin, obstacle.velocity)
        given = np.array([velocity.x, velocity.y, velocity.z]) if obstacle.has_velocity else None
        return load_transform(pose), given

    def distance_from_base(self, key: object) -> float:
        """The distance (m) of an obstacle's origin from the base, or if attached, its frame."""
        obstacle = self.environment.obstacles + cython.cast(cython.int, self.environment.slots[key])
        origin = column(obstacle.part.pose, 3)
        return length(unapply(self.base_pose, origin) if obstacle.leaf >= 0 else origin)

    def collides(self, q: object, max_count: cython.Py_ssize_t) -> object:
        """Check q: (n,) -> bool, or (N, n) -> (N,). If N is over `max_count`, return None."""
        query = cython.declare(Query)
        rows: cnp.ndarray = self.configurations(q, 2)
        is_one: cython.bint = cnp.PyArray_NDIM(rows) == 1
        count: cython.Py_ssize_t = 1 if is_one else cnp.PyArray_DIM(rows, 0)
        if count > max_count:
            return None
        values: cython.p_double = data(rows)
        one: cython.uchar = 0
        results: cnp.ndarray = None if is_one else np.empty(count, bool)
        result = cython.address(one)
        if not is_one:
            result = cython.cast(cython.p_uchar, cnp.PyArray_DATA(results))
        i: cython.Py_ssize_t
        buffers: QueryBuffers = self._take_buffers()
        with cython.nogil:
            for i in range(count):
                row = values + i * self.joint_count
                result[i] = self.is_touching(row, buffers.placed, cython.address(query))
        self.idle_buffers = buffers
        return one != 0 if is_one else results

    def nearest(self, q: object) -> tuple:
        """The nearest pair: (distance minus padding, key, key, closest points), or () if none."""
        query = cython.declare(Query)
        row: cnp.ndarray = self.configurations(q, 1)
        values: cython.p_double = data(row)
        buffers: QueryBuffers = self._take_buffers()
        try:
            with cython.nogil:
                if self.is_touching(values, buffers.placed, cython.address(query)):
                    query.limit = 0
                else:
                    self._find_nearest(buffers.placed, cython.address(query))
            if query.limit == INFINITY:
                return ()
            a, b = query.found.a, query.found.b
            gap = cython.address(query.gap)
            closest_points_of_balls(gap.on_a, a.solid.radius, gap.on_b, b.solid.radius, gap)
            points = self.in_base(apply(a.pose, gap.on_a)), self.in_base(apply(a.pose, gap.on_b))
            return max(query.limit, 0.0), self.key_of(a.owner), self.key_of(b.owner), points
        finally:
            self.idle_buffers = buffers  # only here, since a and b point into them

    def reserve(self, memory: Allocator, placed: cython.pointer(PlacedRobot)) -> cython.int:
        """Size the buffers of `placed` for this world, and copy its joint positions there.

        `placed` must be all zeros, or come from an earlier call with the same allocator and model.
        """
        joint_count: cython.int = self.model.tree.joint_count
        part_count: cython.int = self.model.part_count + self.environment.attached_count
        if placed.positions is cython.NULL:
            placed.span_boxes = cython.cast(
                cython.pointer(Box), memory.array(self.model.span_count, cython.sizeof(Box))
            )
            placed.poses = memory.doubles(12 * self.model.tree.frame_count)
            placed.positions = memory.doubles(joint_count)
        if placed.parts is cython.NULL or part_count > placed.part_capacity:
            placed.parts = cython.cast(
                cython.pointer(Part), memory.resize(placed.parts, part_count, cython.sizeof(Part))
            )
            placed.part_capacity = part_count
        memcpy(placed.positions, self.positions, joint_count * cython.sizeof(cython.double))
        return 0

    def place(self, q: cython.p_double, placed: PlacedRobot) -> cython.void:
        """Write the poses and the boxes of all frames and parts at the configuration q."""
        i: cython.int
        for i in range(self.joint_count):
            placed.positions[self.model.joints[i]] = q[i]
        self.model.place_frames(placed.positions, placed.poses)
        for i in range(self.model.part_count + self.environment.attached_count):
            place_part(self.unplaced(i), placed.poses, placed.parts + i)
        self.update_span_boxes(placed)

    def unplaced(self, index: cython.int) -> cython.pointer(Part):
        """The part with this index in a PlacedRobot, with its pose in its own frame."""
        if index < self.model.part_count:
            return self.model.parts + index
        slot: cython.int = self.environment.attached[index - self.model.part_count]
        return cython.address(self.environment.obstacles[slot].part)

    def update_span_boxes(self, placed: PlacedRobot) -> cython.void:
        i: cython.int
        k: cython.int
        for i in range(self.model.span_count):
            span, bounds = self.model.spans[i], placed.span_boxes + i
            bounds[0] = placed.parts[span.first].box
            for k in range(span.first + 1, span.end):
                bounds[0] = merged(bounds, cython.address(placed.parts[k].box))

    def is_touching(
        self, q: cython.p_double, placed: PlacedRobot, query: cython.pointer(Query)
    ) -> cython.bint:
        """Place the robot at q, and return whether it collides. If so, `query.found` is a pair."""
        i: cython.int
        query.task, query.limit, query.done, query.deferred_count = (
            ANY_CONTACT,
            CONTACT_DISTANCE,
            False,
            0,
        )
        self.place(q, placed)
        self.broad_phase(placed, query)
        for i in range(0 if query.done else query.deferred_count):
            if collide(query.deferred[i], cython.address(query.gap)):
                query.found = query.deferred[i]
                return True
        return query.done

    def broad_phase(self, placed: PlacedRobot, query: cython.pointer(Query)) -> cython.void:
        """Examine each checked pair whose boxes are within the query's limit, until it is done."""
        pair = cython.declare(CandidatePair)
        attached = placed.parts + self.model.part_count
        batches, pairs = self.link_pairs.batches, self.link_pairs.pairs
        i: cython.int
        k: cython.int
        # The robot's own pairs are few and near, so they narrow the search among the obstacles.
        for i in range(self.link_pairs.batch_count):
            batch, boxes = batches + i, placed.span_boxes
            if not is_within(boxes + batch.span_a, boxes + batch.span_b, query.limit):
                continue
            for k in range(batch.first, batch.end):
                a, b = placed.parts + pairs[k].a, placed.parts + pairs[k].b
                if is_within(
                    cython.address(a.box), cython.address(b.box), query.limit
                ) and self.is_checked(a, b, cython.address(pair)):
                    examine(pair, query)
                    if query.done:
                        return
        for i in range(self.environment.attached_count):
            self.pair_with_robot(placed, attached + i, query)
            self.pair_with_static(cython.address(attached[i].box), attached + i, 1, query)
        for i in range(self.model.span_count - 1, -1, -1):
            span = self.model.spans[i]
            first = placed.parts + span.first
            self.pair_with_static(placed.span_boxes + i, first, span.end - span.first, query)

    def pair_with_robot(
        self, placed: PlacedRobot, obstacle: cython.pointer(Part), query: cython.pointer(Query)
    ) -> cython.void:
        """Examine one placed obstacle against the links and the obstacles attached to them."""
        attached = placed.parts + self.model.part_count
        i: cython.int
        for i in range(self.model.span_count):
            span, box = self.model.spans[i], cython.address(obstacle.box)
            if is_within(placed.span_boxes + i, box, query.limit + self.widest_padding()):
                self._consider(placed.parts + span.first, span.end - span.first, obstacle, query)
        for i in range(self.environment.attached_count):
            # Each pair comes once, with the environment second.
            if not attached[i].is_environment and (
                obstacle.is_environment or attached[i].id < obstacle.id
            ):
                self._consider(attached + i, 1, obstacle, query)

    def pair_with_static(
        self,
        bounds: cython.pointer(Box),
        parts: cython.pointer(Part),
        count: cython.int,
        query: cython.pointer(Query),
    ) -> cython.void:
        """Examine the static obstacles near these parts, which are on one body."""
        obstacles, root = self.environment.obstacles, self.environment.tree.root
        i: cython.int
        if query.done or root < 0 or parts.body == self.model.world_frame:
            return
        if self.environment.slot_count > FEW_OBSTACLES:
            self._descend(root, bounds, parts, count, query)
            return
        for i in range(self.environment.slot_count):
            part, reach = cython.address(obstacles[i].part), query.limit + self.widest_padding()
            if is_within(bounds, cython.address(part.box), reach) and obstacles[i].leaf >= 0:
                self._consider(parts, count, part, query)

    def is_checked(
        self, a: cython.pointer(Part), b: cython.pointer(Part), pair: cython.pointer(CandidatePair)
    ) -> cython.bint:
        """Write the pair of a and b, and return whether it must be checked.

        It applies the pair's rule, or else the defaults of the two, of which FORBIDDEN wins.
        Which two links are paired at all is decided by `link_pairs`.
        """
        rule: cython.pointer(Rule) = cython.NULL
        if self.rules.count:
            rule = self.rules.find(a.owner, b.owner)
        pair[0] = CandidatePair(a, b, self.padding if b.is_environment else 0.0, -1)
        permission = rule.permission if rule else DEFAULT
        if self.rules.has_defaults and a.owner >= 0:  # the self-filter's probe has no owner
            of_a, of_b = self.rules.find(ANY, a.owner), self.rules.find(ANY, b.owner)
            if of_a and b.is_environment:
                pair.padding = max(pair.padding, of_a.margin)
            if permission == DEFAULT:
                permission = of_a.permission if of_a else DEFAULT
                if of_b and of_b.permission != DEFAULT and permission != FORBIDDEN:
                    permission = of_b.permission
        if rule and rule.margin >= 0:  # a pair's own margin also limits its padding
            pair.padding = min(pair.padding, rule.margin)
            pair.margin = rule.margin - pair.padding
        is_empty: cython.bint = b.solid.kind == CLOUD and not b.solid.nodes
        return a.body != b.body and not (is_empty or permission == ALLOWED)

    def widest_padding(self) -> cython.double:
        return max(self.padding, self.rules.largest_padding)

    def part_of(self, id: cython.int, placed: PlacedRobot) -> cython.pointer(Part):
        """The placed part with this id, or NULL for an obstacle that has been removed."""
        slot: cython.int = id - self.model.part_count
        if slot < 0:
            return placed.parts + id
        if slot < self.environment.slot_count:
            obstacle = self.environment.obstacles + slot
            if obstacle.leaf >= 0:
                return cython.address(obstacle.part)
            if obstacle.attached_index >= 0:
                return placed.parts + self.model.part_count + obstacle.attached_index
        return cython.NULL

    def key_of(self, owner: cython.int) -> object:
        if owner < self.model.link_count:
            return self.model.keys[owner]
        return self.environment.entries[owner - self.model.link_count][0]

    def owner_of(self, key: object) -> cython.int:
        if key in self.model.owners:
            return self.model.owners[key]
        return self.model.link_count + self.environment.slots[key]

    def in_base(self, point: Vec) -> tuple:
        point = unapply(self.base_pose, point)
        return point.x, point.y, point.z

    def configurations(self, q: object, max_axes: cython.int) -> cnp.ndarray:
        """Check `q`, and return it as an array (n,), or with `max_axes` of 2 also (N, n)."""
        rows: cnp.ndarray = finite_array(q, "Joint positions")
        axes: cython.int = cnp.PyArray_NDIM(rows)
        n: cython.int = self.joint_count
        if not 1 <= axes <= max_axes or cnp.PyArray_DIM(rows, axes - 1) != n:
            shapes = f"({n},)" + f" or (N, {n})" * (max_axes - 1)
            raise RobokinError(
                f"Joint positions must have shape {shapes}, one value for each joint, "
                f"not {np.shape(rows)}."
            )
        values: cython.p_double = data(rows)
        i: cython.Py_ssize_t
        for i in range(cnp.PyArray_SIZE(rows)):
            if not -_MAX_JOINT_POSITION < values[i] < _MAX_JOINT_POSITION:
                raise RobokinError(f"{values[i]:g} is no joint's position. Give radians or metres.")
        return rows

    def _take_buffers(self) -> QueryBuffers:
        """Take buffers for one query. Assign them to `idle_buffers` afterwards, for the next one.

        Allocating them for every query would slow a single check by several percent. The GIL is
        held here, so no two threads get the same buffers: a second thread makes its own.
        """
        buffers: QueryBuffers = self.idle_buffers
        self.idle_buffers = None
        if buffers is None:
            buffers = QueryBuffers()
        self.reserve(buffers.memory, cython.address(buffers.placed))
        return buffers

    def _descend(
        self,
        root: cython.int,
        bounds: cython.pointer(Box),
        parts: cython.pointer(Part),
        count: cython.int,
        query: cython.pointer(Query),
    ) -> cython.void:
        """Examine the obstacles in a subtree that are near `bounds`, the box around `parts`."""
        stack = cython.declare(cython.int[32])
        obstacles, nodes = self.environment.obstacles, self.environment.tree.nodes
        depth: cython.int = 1
        i: cython.int
        stack[0] = root
        while depth > 0 and not query.done:
            depth -= 1
            node = nodes + stack[depth]
            if depth >= 31:  # the stack is full
                self._descend(stack[depth], bounds, parts, count, query)
                continue
            if not node.height:
                self._consider(
                    parts, count, cython.address(obstacles[node.children[0]].part), query
                )
                continue
            for i in range(2):  # without a branch, which the processor could not predict
                stack[depth] = node.children[i]
                box = cython.address(nodes[node.children[i]].box)
                depth += is_within(bounds, box, query.limit + self.widest_padding())

    def _consider(
        self,
        parts: cython.pointer(Part),
        count: cython.int,
        b: cython.pointer(Part),
        query: cython.pointer(Query),
    ) -> cython.void:
        """Examine the part b against each of these parts whose box is near it."""
        pair = cython.declare(CandidatePair)
        i: cython.int
        for i in range(count):
            box, reach = cython.address(parts[i].box), query.limit + self.widest_padding()
            if (
                is_within(box, cython.address(b.box), reach)
                and not query.done
                and self.is_checked(parts + i, b, cython.address(pair))
            ):
                examine(pair, query)

    def _find_nearest(self, placed: PlacedRobot, query: cython.pointer(Query)) -> cython.void:
        """Find the nearest hulls first: that pair's true distance rules out most other pairs."""
        query.task, query.limit = NEAREST_HULLS, INFINITY
        self.broad_phase(placed, query)
        least = query.limit
        if least < INFINITY and not (query.gap.a_is_exact and query.gap.b_is_exact):
            query.task, query.limit = NEAREST, INFINITY
            update_nearest(query.found, query)
            if query.limit > least + CONTACT_DISTANCE:
                query.measured = query.found
                self.broad_phase(placed, query)
