"""Turn one frame of points into occupied voxels, by spatial hashing.

Each voxel keeps the bounding box of its points, so thinning opens no gap, and a flat surface stays
thin. Voxels of earlier frames stay until they are seen to be empty. That test projects each one
into a range image of the frame, which is far cheaper than casting a ray for each point.
"""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY, ceil, sqrt
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.robokin_ros.kernel.collision.convex import cube_map_cell
from cython.cimports.robokin_ros.kernel.collision.geometry import Corners
from cython.cimports.robokin_ros.kernel.collision.parts import Box
from cython.cimports.robokin_ros.kernel.collision.self_filter import INSIDE, OUTSIDE
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array, store_transform
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    dot,
    highest,
    length,
    lowest,
    minus,
    plus,
    times,
    unapply,
    vec,
)

from robokin_ros.errors import RobokinError

cnp.import_array()

MAX_VOXELS = 1 << 19
_MAX_VOXELS = cython.declare(cython.int, MAX_VOXELS)
_FINEST = cython.declare(cython.double, 0.001)  # m, of a voxel
_FAR_RESOLUTION = cython.declare(cython.double, 0.2)  # m
_EXTENT = cython.declare(cython.double, 1000)  # m from the origin, so that an index fits 21 bits
_DISTANT = cython.declare(cython.double, 100)  # m from the sensor, which no depth camera measures
_CELLS = cython.declare(cython.int, 256)  # along an edge of the range image: 0.45 degrees at most
_PROJECTED = cython.declare(cython.Py_ssize_t, 110_000)  # points, at most
_NEAR_ARM = cython.declare(cython.double, 0.1)  # m beyond the padding, in which no voxel expires


class VoxelMap:
    """For each frame, call `begin` and then `integrate`. Lengths are in m. Not thread-safe.

    Reusing one saves the page faults of new buffers, which would take a quarter of the time.
    """

    def __cinit__(self):
        self.memory = Allocator()
        cells = self.memory.array(6 * _CELLS * _CELLS, cython.sizeof(cython.float))
        self.depths = cython.cast(cython.p_float, cells)
        self._reserve(4096)

    def begin(
        self,
        resolution: cython.double,
        time: cython.double,
        filter: object,
        centre: tuple,
        radius: cython.double,
    ):
        """Start a frame that was taken at `time` (s).

        Farther than `radius` from `centre` (3,), voxels are larger. A camera's noise grows with the
        distance, and would put each point of a far wall into a voxel of its own.
        """
        if not resolution >= 2 * _FINEST:
            raise RobokinError(f"The resolution must be at least {2 * _FINEST} m.")
        self.filter, self.time = filter, time
        self.count = self.point_count = self.distant_count = 0
        self.resolution = self.fine_resolution = resolution
        self.centre = vec(centre[0], centre[1], centre[2])
        self.radius, self.far_resolution = radius, max(resolution, _FAR_RESOLUTION)
        if self.filter is not None:  # so small that no box of kept points can reach a shape
            splits = ceil(resolution / max(self.filter.padding / 4, 2 * _FINEST))
            self.fine_resolution = resolution / max(splits, 2.0)
        self._reserve(self.capacity)

    def integrate(
        self,
        coordinates: tuple,
        pose: object,
        min_points: cython.int,
        earlier: object,
        memory: cython.double,
    ) -> object:
        """Return the occupied voxels (N, 8).

        A row is the lowest and the highest corner of a box, the voxel's size, and when it was seen.

        Args:
            coordinates: x, y and z in the sensor's frame. They are 2D arrays of float32 or float64,
                with the same shape and strides. A point that is zero or not finite is left out.
            pose: The sensor's, shape (4, 4).
            min_points: A voxel stays if it and its 26 neighbours hold this many points.
            earlier: The result for the frame before.
            memory: The seconds for which a voxel stays after it was last seen.
        """
        image: Image = _image_of(coordinates)
        rows: cnp.ndarray = finite_array(earlier, "The earlier voxels")
        old = cython.cast(cython.pointer(Occupied), data(rows))
        old_count: cython.Py_ssize_t = cnp.PyArray_SIZE(rows) // 8 if memory > 0 else 0
        kept: cython.int = 0
        i: cython.Py_ssize_t
        if image.rows * image.columns > self.most_points:
            i = image.rows * image.columns
            indices = self.memory.resize(self.indices, i, cython.sizeof(cython.int))
            self.indices, self.most_points = cython.cast(cython.p_int, indices), i
        store_transform(pose, self.pose)
        with cython.nogil:
            self._insert(image)
            if old_count:
                self._project(image)
            if self.filter is not None:
                self._filter(image)
            if min_points > 1:
                self._remove_speckles(min_points)
            for i in range(old_count):
                self._remember(old + i, memory)
            for i in range(self.count):
                kept += self.voxels[i].state == KEPT
        self.filter = None  # which refers to the world
        result: cnp.ndarray = np.empty((kept, 8))
        row = cython.cast(cython.pointer(Occupied), data(result))
        for i in range(self.count):
            if self.voxels[i].state == KEPT:
                row[0] = self.voxels[i].occupied
                row += 1
        return result

    def _insert(self, image: Image) -> cython.int:
        """Add the points to their voxels, and write `indices`."""
        # Copies in local variables stay in registers, since no store can change them.
        pose = cython.declare(cython.double[12])
        memcpy(pose, self.pose, cython.sizeof(pose))
        centre, near_squared, index = self.centre, self.radius * self.radius, self.indices
        near, near_scale = self.resolution, 1 / self.resolution
        far, far_scale = self.far_resolution, 1 / self.far_resolution
        holes: cython.Py_ssize_t = 0
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for i in range(image.rows):
            for j in range(image.columns):
                seen, index[0] = _point_at(cython.address(image), i, j), -1
                point = apply(pose, seen)
                squared, offset = dot(seen, seen), minus(point, centre)
                if not 0 < squared < _DISTANT * _DISTANT:
                    holes += not 0 < squared < INFINITY
                    self.distant_count += 0 < squared < INFINITY
                if squared > 0 and dot(point, point) < _EXTENT * _EXTENT:
                    is_near: cython.bint = dot(offset, offset) < near_squared
                    size, scale = (near if is_near else far), (near_scale if is_near else far_scale)
                    index[0] = self._add(point, size, scale)
                index += 1
        self.point_count = image.rows * image.columns - holes
        return 0

    def _project(self, image: Image) -> cython.void:
        """Fill the range image. A large frame has many points in a cell, so some are skipped."""
        stride: cython.Py_ssize_t = 1 + image.rows * image.columns // _PROJECTED
        i: cython.Py_ssize_t
        for i in range(6 * _CELLS * _CELLS):
            self.depths[i] = INFINITY
        for i in range(image.rows):
            j: cython.Py_ssize_t = i % stride
            while j < image.columns:
                point = _point_at(cython.address(image), i, j)
                squared = dot(point, point)
                if 1e-30 < squared < 1e30:
                    depth = self.depths + cube_map_cell(point, _CELLS)
                    depth[0] = min(depth[0], cython.cast(cython.float, squared))
                j += stride

    def _filter(self, image: Image) -> cython.int:
        """Remove whole voxels where that is possible, and single points from the others."""
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for i in range(self.count):
            voxel = self.voxels + i
            overlap = self.filter.overlap(_centred(voxel.occupied.box))
            if overlap != OUTSIDE:
                voxel.state, voxel.count = REMOVED if overlap == INSIDE else SPLIT, 0
        for i in range(image.rows):
            for j in range(image.columns):
                parent = self.indices[i * image.columns + j]
                if parent >= 0 and self.voxels[parent].state == SPLIT:
                    point = apply(self.pose, _point_at(cython.address(image), i, j))
                    if not self.filter.removes(point):
                        fine = self._add(point, self.fine_resolution, 1 / self.fine_resolution)
                        self.voxels[fine].parent = parent
                        self.voxels[parent].count += 1
        return 0

    def _remove_speckles(self, min_points: cython.int) -> cython.void:
        """Radius outlier removal, with the 26 neighbouring voxels in place of a ball."""
        i: cython.int
        k: cython.longlong
        for i in range(self.count):
            voxel = self.voxels + i
            total = voxel.count
            if voxel.parent != i:
                if self.voxels[voxel.parent].state == REMOVED:
                    voxel.state = REMOVED
                continue
            for k in range(27 if 0 < total < min_points else 0):
                step = ((k // 9 - 1) * (1 << 21) + k // 3 % 3 - 1) * (1 << 21) + k % 3 - 1
                slot = self._slot(voxel.key + step, voxel.occupied.size)
                total += self.voxels[slot[0] - 1].count if step and slot[0] else 0
                if total >= min_points:
                    break
            if total < min_points:
                voxel.state = REMOVED

    def _remember(self, old: cython.pointer(Occupied), memory: cython.double) -> cython.int:
        """Keep a voxel of the frame before, unless something shows that it is gone."""
        box, kept = _centred(old.box), old[0]
        has_filter: cython.bint = self.filter is not None
        if not (length(box.centre) < _EXTENT and old.size >= _FINEST):
            return 0
        key = _key_of(box.centre, 1 / old.size)
        size = max(old.size, self.resolution)
        coarse = self._slot(_key_of(box.centre, 1 / size), size)[0] - 1
        # A voxel that is seen again never shrinks, since a part of it may be hidden now.
        same = self._slot(key, old.size)[0] - 1
        same = coarse if coarse >= 0 and self.voxels[coarse].state == KEPT else same
        if same >= 0 and self.voxels[same].state == KEPT:
            new = cython.address(self.voxels[same].occupied.box)
            both = Corners(lowest(old.box.low, new.low), highest(old.box.high, new.high))
            if not (has_filter and self.filter.displaces(_centred(both))):
                new[0] = both
                return 0
        if self._is_seen_empty(box.centre, length(box.half)):
            return 0
        if has_filter and self.filter.displaces(box):
            return 0
        if not 0 <= self.time - old.seen <= memory:
            if not (has_filter and self.filter.is_near_arm(box, self.filter.padding + _NEAR_ARM)):
                return 0
            kept.seen = self.time
        self._append(cython.NULL, 0, kept)
        return 0

    def _is_seen_empty(self, centre: Vec, radius: cython.double) -> cython.bint:
        """Whether the nearest point in a box's direction lies behind it. A hole shows nothing."""
        point = unapply(self.pose, centre)
        distance = length(point)
        k: cython.int
        if not distance > radius + _FINEST:
            return False
        cell: cython.int = cube_map_cell(point, _CELLS)
        least: cython.float = self.depths[cell]
        for k in range(9 if least == INFINITY else 0):  # a sparse image leaves some cells empty
            row: cython.int = cell // _CELLS % _CELLS + k // 3 - 1
            column: cython.int = cell % _CELLS + k % 3 - 1
            if 0 <= row < _CELLS and 0 <= column < _CELLS:
                least = min(least, self.depths[cell + (k // 3 - 1) * _CELLS + k % 3 - 1])
        return distance + radius + _FINEST < sqrt(least) < INFINITY

    def _slot(self, key: cython.ulonglong, size: cython.double) -> cython.p_int:
        """The table's entry for a voxel, or the unused one that it would get."""
        multiplier: cython.ulonglong = 0x9E3779B97F4A7C15  # Fibonacci hashing
        at: cython.size_t = (key * multiplier) >> self.shift
        while self.table[at]:
            voxel = self.voxels + self.table[at] - 1
            if voxel.key == key and voxel.occupied.size == size:
                break
            at = (at + 1) & (4 * self.capacity - 1)
        return self.table + at

    def _add(self, point: Vec, size: cython.double, scale: cython.double) -> cython.int:
        """Add a point to its voxel, and return that voxel's index. `scale` is 1 / size."""
        key = _key_of(point, scale)
        slot = self._slot(key, size)
        index: cython.int = slot[0] - 1
        if index < 0:
            index = self._append(slot, key, Occupied(Corners(point, point), size, self.time))
        voxel = self.voxels + index
        box = cython.address(voxel.occupied.box)
        box.low, box.high = lowest(box.low, point), highest(box.high, point)
        voxel.count += 1
        return index

    def _append(self, slot: cython.p_int, key: cython.ulonglong, occupied: Occupied) -> cython.int:
        """Make a voxel, and return its index. With a key of zero, it is not in the table."""
        index: cython.int = self.count
        self.voxels[index] = Voxel(key, 0, index, occupied, KEPT)
        self.count += 1
        if key:
            slot[0] = self.count
        if self.count == self.capacity:
            self._reserve(2 * self.capacity)
        return index

    def _reserve(self, capacity: cython.int) -> cython.int:
        """Size the buffers to a capacity that is a power of two, and fill the table again."""
        i: cython.int
        if capacity > _MAX_VOXELS:
            with cython.gil:
                raise RobokinError(
                    f"The points fill over {MAX_VOXELS:,} voxels. Give metres, or a coarser "
                    "resolution."
                )
        voxels = self.memory.resize(self.voxels, capacity, cython.sizeof(Voxel))
        self.voxels = cython.cast(cython.pointer(Voxel), voxels)
        table = self.memory.resize(self.table, 4 * capacity, cython.sizeof(cython.int))
        self.table = cython.cast(
            cython.p_int, memset(table, 0, 4 * capacity * cython.sizeof(cython.int))
        )
        self.capacity, self.shift = capacity, 62
        while capacity > 1:
            capacity, self.shift = capacity // 2, self.shift - 1
        for i in range(self.count):
            if self.voxels[i].key:
                self._slot(self.voxels[i].key, self.voxels[i].occupied.size)[0] = i + 1
        return 0


@cython.cfunc
def _image_of(coordinates: tuple) -> Image:
    image = cython.declare(Image)
    first: cnp.ndarray = coordinates[0]
    layouts = {(array.shape, array.strides, array.dtype) for array in coordinates}
    i: cython.int
    if len(layouts) != 1 or np.ndim(first) != 2 or first.dtype not in ("f4", "f8"):
        raise RobokinError("The coordinates must be 2D arrays of floats, with one layout.")
    for i in range(3):
        one: cnp.ndarray = coordinates[i]
        image.coordinates[i] = cnp.PyArray_BYTES(one)
    image.rows, image.columns = cnp.PyArray_DIM(first, 0), cnp.PyArray_DIM(first, 1)
    image.row_stride, image.column_stride = (
        cnp.PyArray_STRIDE(first, 0),
        cnp.PyArray_STRIDE(first, 1),
    )
    image.is_double = cnp.PyArray_ITEMSIZE(first) == 8
    return image


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _point_at(image: cython.pointer(Image), i: cython.Py_ssize_t, j: cython.Py_ssize_t) -> Vec:
    """A message's fields may be unaligned, so they are copied out."""
    doubles = cython.declare(cython.double[3])
    floats = cython.declare(cython.float[3])
    offset: cython.Py_ssize_t = i * image.row_stride + j * image.column_stride
    k: cython.int
    if image.is_double:
        for k in range(3):
            memcpy(cython.address(doubles[k]), image.coordinates[k] + offset, 8)
        return vec(doubles[0], doubles[1], doubles[2])
    for k in range(3):
        memcpy(cython.address(floats[k]), image.coordinates[k] + offset, 4)
    return vec(floats[0], floats[1], floats[2])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _key_of(point: Vec, scale: cython.double) -> cython.ulonglong:
    """A voxel's three indices, in 21 bits each. It is never zero. `scale` is 1 / its size."""
    middle: cython.double = (1 << 20) + 0.5  # so that a table at z = 0 fills one layer, not two
    x = cython.cast(cython.longlong, point.x * scale + middle)
    y = cython.cast(cython.longlong, point.y * scale + middle)
    return x << 42 | y << 21 | cython.cast(cython.longlong, point.z * scale + middle)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _centred(box: Corners) -> Box:
    return Box(times(plus(box.low, box.high), 0.5), times(minus(box.high, box.low), 0.5))
