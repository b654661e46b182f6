"""The margin of each pair: the distance that the servo and the planner keep between the two.

A pair that is close in most configurations gets less than the default margin, or it would block
its joints. Its gap is measured in sampled configurations when it first comes near, and the margin
is then cached.

The servo's margin for a cloud is larger by the filter padding, since the arm would erase nearer
points. A plan needs no more, since it is made before the arm comes near.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.robokin_ros.kernel.collision.data import id_of, is_same
from cython.cimports.robokin_ros.kernel.collision.model import CollisionModel
from cython.cimports.robokin_ros.kernel.collision.pairs import CandidatePair
from cython.cimports.robokin_ros.kernel.collision.parts import Part, is_within, place_part
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, observe
from cython.cimports.robokin_ros.kernel.collision.world import World
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator

from robokin_ros.errors import RobokinError

SAMPLES = SAMPLE_COUNT
_FEWEST_APART = cython.declare(cython.int, 3)  # collision-free samples, for a median
_GAP_PER_MARGIN = cython.declare(cython.double, 4)  # a margin is the median gap divided by this
_LEAST_MARGIN = cython.declare(cython.double, 1e-5)  # m
_RESTING_GAP = cython.declare(cython.double, 2e-4)  # m; the margin of a pair that may touch


class Margins:
    """`samples` is (SAMPLES, joints of the tree): the sampled configurations. Not thread-safe."""

    def __cinit__(self, model: CollisionModel, samples: object):
        count: cython.int = model.tree.joint_count
        size: cython.int = 12 * model.tree.frame_count
        table = finite_array(np.array(samples), "The samples")
        if np.shape(table) != (SAMPLE_COUNT, count):
            raise RobokinError(f"The samples must have shape ({SAMPLES}, {count}).")
        self.model, self.memory = model, Allocator()
        self.samples = self.memory.doubles(SAMPLE_COUNT * count)
        memcpy(self.samples, data(table), SAMPLE_COUNT * count * cython.sizeof(cython.double))
        self.positions = self.memory.doubles(count)
        self.configuration = self.memory.doubles(count)
        self.sample_poses = self.memory.doubles(SAMPLE_COUNT * size)
        self.group_sample_poses = self.memory.doubles(SAMPLE_COUNT * size)
        i: cython.int
        for i in range(SAMPLE_COUNT):
            model.place_frames(self.samples + i * count, self.sample_poses + i * size)

    def set_default(self, margin: cython.double) -> cython.void:
        if margin != self.default_margin:
            self.default_margin = margin
            memset(self.cache, 0, cython.sizeof(self.cache))

    def place_samples(self, positions: cython.p_double) -> cython.void:
        """Compute `group_sample_poses`, for these positions of all joints of the tree."""
        count: cython.int = self.model.tree.joint_count
        size: cython.size_t = count * cython.sizeof(cython.double)
        i: cython.int
        j: cython.int
        memcpy(self.positions, positions, size)
        memcpy(self.configuration, self.positions, size)
        for i in range(SAMPLE_COUNT):
            for j in range(self.model.joint_count):
                self.configuration[self.model.joints[j]] = self.samples[
                    i * count + self.model.joints[j]
                ]
            poses = self.group_sample_poses + 12 * self.model.tree.frame_count * i
            self.model.place_frames(self.configuration, poses)
        self.epoch += 1

    def for_pair(self, world: World, pair: CandidatePair) -> cython.double:
        """The pair's margin, in metres. It is always above zero."""
        if pair.margin >= 0:
            return max(pair.margin, _RESTING_GAP)
        id = id_of(pair)
        revision: cython.longlong = max(_revision(world, id.a), _revision(world, id.b))
        epoch: cython.int = self.epoch if pair.b.is_environment else 1
        first: cython.size_t = cython.cast(cython.size_t, id.a) * 40503 + 4 * id.b
        i: cython.int
        for i in range(4):  # linear probing, which ends by replacing the last entry
            entry = self.cache + (first + i) % CACHE_SIZE
            if not entry.epoch or is_same(entry.id, id):
                break
        if not (is_same(entry.id, id) and entry.revision == revision and entry.epoch == epoch):
            entry[0] = CachedMargin(id, revision, epoch, self._measure(world, pair))
        return entry.margin

    def _measure(self, world: World, pair: CandidatePair) -> cython.double:
        """A fraction of the pair's median gap, over the samples in which the two are apart."""
        gaps: cython.p_double = self.gaps
        parts = cython.declare(Part[2])
        witness = cython.declare(Witness)
        first, second = _unplaced(world, pair.a.id), _unplaced(world, pair.b.id)
        poses = self.group_sample_poses if pair.b.is_environment else self.sample_poses
        padding = pair.b.solid.filter_padding
        full = self.default_margin + padding
        reach = 2 * full if padding else _GAP_PER_MARGIN * full
        apart: cython.int = 0
        far: cython.int = 0
        i: cython.int
        pair.a, pair.b = parts, parts + 1
        for i in range(SAMPLE_COUNT):
            place_part(first, poses + 12 * self.model.tree.frame_count * i, pair.a)
            place_part(second, poses + 12 * self.model.tree.frame_count * i, pair.b)
            if not (
                is_within(
                    cython.address(pair.a.box), cython.address(pair.b.box), reach + pair.padding
                )
                and observe(pair, reach, INFINITY, cython.address(witness))
            ):
                witness.distance, far = INFINITY, far + 1
            # A cloud is many things at once, so only a link that is always near gets less.
            if 2 * far > SAMPLE_COUNT or (padding and far):
                return full
            if witness.distance > 0:
                k: cython.int = apart
                while k and gaps[k - 1] < witness.distance:  # the largest first
                    gaps[k], k = gaps[k - 1], k - 1
                gaps[k], apart = witness.distance, apart + 1
        if apart < _FEWEST_APART:
            return full
        gap = gaps[apart // 2]
        least = gap - self.default_margin if padding else 0.0  # it gives up little of a padding
        return min(max(gap / _GAP_PER_MARGIN, least, _LEAST_MARGIN), full)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _unplaced(world: World, id: cython.int) -> cython.pointer(Part):
    """The part with this id, with its pose relative to the frame that it is attached to."""
    if id < world.model.part_count:
        return world.model.parts + id
    return cython.address(world.environment.obstacles[id - world.model.part_count].part)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _revision(world: World, id: cython.int) -> cython.longlong:
    """The revision of the obstacle with this id, or 0 for a part of the robot."""
    if id < world.model.part_count:
        return 0
    return world.environment.obstacles[id - world.model.part_count].revision
