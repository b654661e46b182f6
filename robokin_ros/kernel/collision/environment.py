"""The obstacles. Each keeps its slot in an array, so a change to one does not move the others."""

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.robokin_ros.kernel.collision.aabb_tree import AabbTree
from cython.cimports.robokin_ros.kernel.collision.parts import update_box
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator

# Shared by all copies, so that equal revisions mean equal contents. The GIL protects it.
_last_revision = cython.declare(cython.longlong, 0)


class Environment:
    """Static obstacles are in a tree, and attached ones in a list. A WorldEditor changes it."""

    def __cinit__(self):
        self.memory, self.tree, self.slots, self.entries = Allocator(), AabbTree(), {}, []
        self.newest = self.unused = -1

    def copy(self) -> "Environment":
        other: Environment = Environment()
        other.tree = self.tree.copy()
        if self.capacity:
            other._reserve(self.capacity)
            memcpy(other.obstacles, self.obstacles, self.slot_count * cython.sizeof(Obstacle))
            memcpy(other.attached, self.attached, self.attached_count * cython.sizeof(cython.int))
        other.slot_count = self.slot_count
        other._point_at_solids()
        other.slots, other.entries = self.slots.copy(), list(self.entries)
        other.attached_count, other.revision = self.attached_count, self.revision
        other.newest, other.unused = self.newest, self.unused
        other.largest_filter_padding = self.largest_filter_padding
        return other

    def add(self, key: object) -> cython.int:
        """Returns a slot. The caller fills it and its entry, and then calls `update`."""
        slot: cython.int = self.unused
        if slot >= 0:
            self.unused = self.obstacles[slot].older
        else:
            if self.slot_count == self.capacity:
                self._reserve(2 * self.capacity + 8)
            self.entries.append(None)
            slot, self.slot_count = self.slot_count, self.slot_count + 1
        obstacle = self.obstacles + slot
        memset(obstacle, 0, cython.sizeof(Obstacle))
        obstacle.leaf = obstacle.attached_index = -1
        obstacle.part.solid, obstacle.created = cython.address(obstacle.solid), _last_revision + 1
        self.slots[key] = slot
        return slot

    def update(self, slot: cython.int, is_static: cython.bint) -> cython.void:
        """Record that an obstacle's shape, frame or pose has changed."""
        obstacle = self.obstacles + slot
        self._unlink(slot)
        self.largest_filter_padding = max(
            self.largest_filter_padding, obstacle.solid.filter_padding
        )
        if is_static:
            update_box(cython.address(obstacle.part))
            obstacle.leaf = self.tree.insert(cython.address(obstacle.part.box), slot)
        else:
            obstacle.attached_index, self.attached[self.attached_count] = self.attached_count, slot
            self.attached_count += 1
        obstacle.revision, obstacle.newer, obstacle.older = self.revision, -1, self.newest
        if self.newest >= 0:
            self.obstacles[self.newest].newer = slot
        self.newest = slot

    def remove(self, key: object) -> cython.int:
        slot: cython.int = self.slots.pop(key)
        self._unlink(slot)
        self.obstacles[slot].older, self.unused = self.unused, slot
        self.entries[slot] = None
        return 0

    def _unlink(self, slot: cython.int) -> cython.void:
        """Take an obstacle out of the tree and the lists, and start a new revision."""
        global _last_revision
        _last_revision += 1
        self.revision, obstacle = _last_revision, self.obstacles + slot
        if not is_in_use(obstacle):
            return
        if obstacle.leaf >= 0:
            self.tree.remove(obstacle.leaf)
        else:
            self.attached_count -= 1
            last = self.attached[self.attached_count]
            self.attached[obstacle.attached_index], self.obstacles[last].attached_index = (
                last,
                obstacle.attached_index,
            )
        obstacle.leaf = obstacle.attached_index = -1
        if obstacle.older >= 0:
            self.obstacles[obstacle.older].newer = obstacle.newer
        if obstacle.newer >= 0:
            self.obstacles[obstacle.newer].older = obstacle.older
        else:
            self.newest = obstacle.older

    def _reserve(self, capacity: cython.int) -> cython.int:
        """Grow the buffers to this many slots."""
        self.tree.reserve(capacity)
        self.attached = cython.cast(
            cython.p_int, self.memory.resize(self.attached, capacity, cython.sizeof(cython.int))
        )
        self.obstacles = cython.cast(
            cython.pointer(Obstacle),
            self.memory.resize(self.obstacles, capacity, cython.sizeof(Obstacle)),
        )
        self.capacity = capacity
        self._point_at_solids()
        return 0

    def _point_at_solids(self) -> cython.void:
        """Point each part at its own solid again, after the obstacles have moved in memory."""
        slot: cython.int
        for slot in range(self.slot_count):
            self.obstacles[slot].part.solid = cython.address(self.obstacles[slot].solid)
