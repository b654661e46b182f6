"""Changes to a World, by copy-on-write.

A world that nobody else refers to is changed in place. Any other world is copied first, so the
world that a reader holds never changes. Without such a reader, a change costs O(log n).

No Python code may run between `_make_private` and the end of a change, because another thread could
then take the half-changed world. So that code creates no container, which could start the garbage
collector, and drops no last reference to a Python object.
"""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.cpython.object import PyObject
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.robokin_ros.kernel.collision.contact import mark_enclosures
from cython.cimports.robokin_ros.kernel.collision.convex import CLOUD
from cython.cimports.robokin_ros.kernel.collision.environment import Environment
from cython.cimports.robokin_ros.kernel.collision.geometry import Geometry
from cython.cimports.robokin_ros.kernel.collision.model import CollisionModel, LinkPairs
from cython.cimports.robokin_ros.kernel.collision.parts import Part
from cython.cimports.robokin_ros.kernel.collision.rules import (
    ALLOWED,
    ANY,
    DEFAULT,
    FORBIDDEN,
    PairRules,
    Rule,
)
from cython.cimports.robokin_ros.kernel.collision.world import World
from cython.cimports.robokin_ros.kernel.numerics.arrays import (
    data,
    finite_vector,
    store_transform,
)
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    apply,
    compose,
    rotate,
    unapply,
    vec,
)

from robokin_ros.errors import RobokinError

cnp.import_array()


class WorldEditor:
    """Changes `world`, which is the current state. Only one thread at a time may make changes.

    `positions` are those of all joints. The robot must keep `padding` (m) from obstacles that are
    fixed to the world or to the base.
    """

    def __init__(self, pairs: LinkPairs, positions: object, padding: cython.double):
        world: World = World(pairs.model)
        world.link_pairs, world.environment, world.rules = pairs, Environment(), PairRules(0)
        world.padding, self.world = padding, world
        values = finite_vector(positions, pairs.model.tree.joint_count, "The positions")
        self.set_positions(dict(enumerate(values.tolist())))

    def copy(self) -> "WorldEditor":
        other: WorldEditor = WorldEditor.__new__(WorldEditor)
        other.world = self.world
        return other

    def put(self, key, geometry: Geometry, record, link, pose):
        """Add or replace an obstacle, and store `record` with it. The pose (4, 4) must be rigid.

        With a `link`, the pose is in that link and the obstacle is attached to it. With None, the
        pose is in the current base frame and the obstacle is static.
        """
        if geometry is None or key in self.world.model.owners:
            raise RobokinError("An obstacle needs a geometry, and a key that no link has.")
        owner: cython.int = -1 if link is None else self.world.model.owners[link]
        self._store((key, geometry, record), owner, pose, None)

    def move(self, key, pose, velocity):
        """Set an obstacle's pose, and its velocity (3,) or None, in the same frame as for `put`."""
        slot: cython.int = self.world.environment.slots[key]
        link: cython.int = self.world.environment.obstacles[slot].link
        self._store(self.world.environment.entries[slot], link, pose, velocity)

    def remove(self, key):
        """Remove an obstacle, and the rules of its pairs."""
        slot: cython.int = self.world.environment.slots[key]
        entry = self.world.environment.entries[slot]
        rules = self.world.rules.without(self.world.model.link_count + slot)
        self._make_private(True)
        self.world.environment.remove(key)
        self.world.rules = rules
        del entry  # only here, since freeing the record may run Python code

    def set_allowed(self, first, second, allowed):
        """Set whether two links or obstacles may touch. None restores the default.

        For two links, the caller must then call `set_link_pairs`. With an empty `first`, it sets
        the default for all pairs of `second`.
        """
        rule = self._rule_of(first, second)
        rule.permission = DEFAULT if allowed is None else ALLOWED if allowed else FORBIDDEN
        self._apply(rule)

    def set_margin(self, first, second, margin):
        """Set a pair's own margin (m), or with an empty `first`, a padding. None removes it."""
        rule = self._rule_of(first, second)
        rule.margin = -1.0 if margin is None else margin
        self._apply(rule)

    def set_link_pairs(self, pairs: LinkPairs):
        if pairs is None or pairs.model is not self.world.model:
            raise RobokinError("The pairs are of another model.")
        self._make_private(False)
        self.world.link_pairs = pairs

    def set_positions(self, positions: dict):
        """Set joint positions by the joints' indices in the tree. They must be finite floats."""
        model: CollisionModel = self.world.model
        joint: cython.int
        for joint, value in positions.items():
            if not (0 <= joint < model.tree.joint_count and isinstance(value, float)):
                raise RobokinError(f"The tree has no joint {joint}, or its position is no float.")
        memory: Allocator = Allocator()
        poses = memory.doubles(12 * model.tree.frame_count)
        self._make_private(False)
        for joint, value in positions.items():
            self.world.positions[joint] = value
        model.place_frames(self.world.positions, poses)
        model.link_pose(model.base, poses, self.world.base_pose)
        self.world.mounting_point = model.mounting_point(poses)

    def _store(self, entry: tuple, link: cython.int, pose: object, velocity: object) -> cython.int:
        """Add or update the obstacle (key, geometry, record). `link` is -1 for a static one."""
        given = cython.declare(cython.double[12])
        local = cython.declare(cython.double[12])
        origin = cython.declare(cython.double[12])
        model: CollisionModel = self.world.model
        geometry: Geometry = entry[1]
        frame: cython.int = model.world_frame if link < 0 else model.links[link].frame
        base = model.links + model.base
        if geometry.solid.kind == CLOUD and frame not in (model.world_frame, base.frame):
            raise RobokinError("Points cannot be attached to a link that moves. Attach a shape.")
        source: cython.p_double = self.world.base_pose
        if link >= 0:
            source = model.links[link].pose
        memcpy(origin, source, cython.sizeof(origin))
        store_transform(pose, given)
        compose(origin, given, local)
        linear = vec(0, 0, 0)
        if velocity is not None:
            values: cnp.ndarray = finite_vector(velocity, 3, "The velocity")
            linear = rotate(origin, vec(data(values)[0], data(values)[1], data(values)[2]))

        slot: cython.int = self.world.environment.slots.get(entry[0], -1)
        old = self.world.environment.entries[slot] if slot >= 0 else None
        if slot >= 0 and old[1] is geometry and velocity is None:
            obstacle = self.world.environment.obstacles + slot
            is_same: cython.bint = not memcmp(local, obstacle.part.pose, cython.sizeof(local))
            if is_same and obstacle.link == link and not obstacle.has_velocity:
                return 0
        self._make_private(True)
        environment: Environment = self.world.environment
        if slot < 0:
            slot = environment.add(entry[0])
        environment.entries[slot], obstacle = entry, environment.obstacles + slot
        obstacle.solid, obstacle.link = geometry.solid, link
        obstacle.velocity, obstacle.has_velocity = linear, velocity is not None
        part: cython.pointer(Part) = cython.address(obstacle.part)
        memcpy(part.pose, local, cython.sizeof(local))
        part.frame, part.body = frame, model.bodies[frame]
        part.owner, part.id = model.link_count + slot, model.part_count + slot
        part.is_environment = frame in (model.world_frame, base.frame)
        if part.is_environment:
            point = self.world.mounting_point
            if frame != model.world_frame:
                point = apply(base.pose, unapply(self.world.base_pose, point))
            mark_enclosures(part.solid, unapply(local, point))
        environment.update(slot, frame == model.world_frame)
        return 0

    def _rule_of(self, first: object, second: object) -> Rule:
        """The pair's current rule, or the default one."""
        a: cython.int = self.world.owner_of(first) if first else ANY
        b = self.world.owner_of(second)
        known = self.world.rules.find(a, b)
        return known[0] if known else Rule(min(a, b), max(a, b), DEFAULT, -1)

    def _apply(self, rule: Rule) -> cython.int:
        rules = self.world.rules.with_rule(rule)
        self._make_private(False)
        self.world.rules = rules
        return 0

    def _make_private(self, with_environment: cython.bint) -> cython.int:
        """Copy the world if it is shared. `with_environment` does the same for its obstacles."""
        if reference_count(cython.cast(cython.pointer(PyObject), self.world)) == 1 and not (
            with_environment
            and reference_count(cython.cast(cython.pointer(PyObject), self.world.environment)) > 1
        ):
            return 0
        old: World = self.world
        new: World = World(old.model)
        new.link_pairs, new.rules, new.padding = old.link_pairs, old.rules, old.padding
        new.environment = old.environment.copy() if with_environment else old.environment
        size: cython.size_t = old.model.tree.joint_count * cython.sizeof(cython.double)
        memcpy(new.positions, old.positions, size)
        memcpy(new.base_pose, old.base_pose, cython.sizeof(old.base_pose))
        new.mounting_point = old.mounting_point
        old = None
        self.world = new
        return 0
