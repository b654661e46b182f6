"""Where every solid is: the robot's for given joint positions, and the obstacles in a tree."""

import cython
import numpy as np
from cython.cimports.cpython.mem import PyMem_Free, PyMem_Malloc
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.robokin_ros.kernel.collision.forms import Form
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_vector
from cython.cimports.robokin_ros.kernel.numerics.trig import Phase, phase_of
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    compose,
    highest,
    lowest,
    minus,
    plus,
    times,
    vec,
)

from robokin_ros.errors import RobokinError


class Layout:
    """Immutable. Transforms are 4x4.

    `frames`, from number 1 on, are (parent, origin, joint, multiplier, prismatic). `parts` and
    `obstacles` are (form, frame, pose, owner); an obstacle's frame is the base.
    """

    def __cinit__(self, joint_count: cython.int, frames: list, parts: list, obstacles: list):
        self.joint_count, self.frame_count = joint_count, len(frames) + 1
        self.part_count, self.obstacle_count = len(parts), len(obstacles)
        self.forms = [part[0] for part in parts + obstacles]
        self.frames = cython.cast(
            cython.pointer(Frame), allocated(self.frame_count * cython.sizeof(Frame))
        )
        self.parts = cython.cast(
            cython.pointer(Part), allocated(len(self.forms) * cython.sizeof(Part))
        )
        self.groups = cython.cast(
            cython.pointer(Group), allocated((len(obstacles) // 2 + 1) * cython.sizeof(Group))
        )
        self.obstacles = self.parts + self.part_count
        i: cython.int
        for i in range(1, self.frame_count):
            frame = self.frames + i
            frame.parent, origin, frame.joint, frame.multiplier, frame.prismatic = frames[i - 1]
            if not (0 <= frame.parent < i and 0 <= frame.joint < joint_count):
                raise RobokinError(f"Frame {i} names a parent or a joint that does not exist.")
            _copy(origin, frame.origin)
        self._read(parts + obstacles, self.parts)
        self.bodies = cython.cast(cython.pointer(Body), allocated(len(parts) * cython.sizeof(Body)))
        for i in range(self.part_count):
            if i == 0 or self.parts[i].frame != self.parts[i - 1].frame:
                self.bodies[self.body_count].first = i
                self.body_count += 1
            self.bodies[self.body_count - 1].end = i + 1
        if obstacles:
            self.group_count = 1
            self._group(0, list(range(len(obstacles))))

    def __dealloc__(self):
        PyMem_Free(self.frames)
        PyMem_Free(self.parts)
        PyMem_Free(self.groups)
        PyMem_Free(self.bodies)

    def place(
        self,
        q: cython.p_double,
        poses: cython.p_double,
        placed: cython.pointer(Part),
        covers: cython.pointer(Box),
    ) -> cython.void:
        """Write the transform of each frame, the robot's parts, and a box around each body."""
        turn = cython.declare(Phase)
        i: cython.int
        k: cython.int
        memset(poses, 0, 12 * cython.sizeof(cython.double))
        poses[0] = poses[5] = poses[10] = 1
        for i in range(1, self.frame_count):
            frame, pose = self.frames + i, poses + 12 * i
            amount = frame.multiplier * q[frame.joint]
            compose(poses + 12 * frame.parent, frame.origin, pose)
            if frame.prismatic:
                for k in range(0, 12, 4):
                    pose[k + 3] += amount * pose[k + 2]
            else:
                phase_of(amount, cython.address(turn))
                for k in range(0, 12, 4):
                    x, y = pose[k], pose[k + 1]
                    pose[k], pose[k + 1] = turn.cos * x + turn.sin * y, turn.cos * y - turn.sin * x
        for i in range(self.part_count):
            part = self.parts + i
            placed[i].solid, placed[i].frame, placed[i].owner = part.solid, part.frame, part.owner
            compose(poses + 12 * part.frame, part.pose, placed[i].pose)
            _bound(placed + i)
        for i in range(self.body_count):
            box = placed[self.bodies[i].first].box
            low, high = minus(box.centre, box.half), plus(box.centre, box.half)
            for k in range(self.bodies[i].first + 1, self.bodies[i].end):
                box = placed[k].box
                low = lowest(low, minus(box.centre, box.half))
                high = highest(high, plus(box.centre, box.half))
            covers[i] = _between(low, high)

    def _read(self, given: list, parts: cython.pointer(Part)) -> cython.int:
        i: cython.int
        form: Form
        for i in range(len(given)):
            form, parts[i].frame, pose, parts[i].owner = given[i]
            if form is None or not 0 <= parts[i].frame < self.frame_count:
                raise RobokinError(f"Part {i} lacks a form, or names a frame that does not exist.")
            parts[i].solid = cython.address(form.solid)
            _copy(pose, parts[i].pose)
            _bound(parts + i)
        return 0

    def _group(self, index: cython.int, members: list) -> cython.int:
        """Halve the obstacles along the axis on which their centres lie farthest apart."""
        group = self.groups + index
        centres = []
        low = high = self.obstacles[cython.cast(cython.int, members[0])].box.centre
        member: cython.int
        for member in members:
            box = self.obstacles[member].box
            low = lowest(low, minus(box.centre, box.half))
            high = highest(high, plus(box.centre, box.half))
            centres.append((box.centre.x, box.centre.y, box.centre.z))
        group.box = _between(low, high)
        if len(members) <= FEW_OBSTACLES:
            for member in range(len(members)):
                group.members[member] = members[member]
            group.count = len(members)
            return 0
        spreads = [max(values) - min(values) for values in zip(*centres, strict=True)]
        axis = spreads.index(max(spreads))
        ordered = sorted(zip([place[axis] for place in centres], members, strict=True))
        members, middle = [entry[1] for entry in ordered], len(members) // 2
        group.count, group.left, self.group_count = 0, self.group_count, self.group_count + 2
        self._group(group.left, members[:middle])
        return self._group(group.left + 1, members[middle:])


def _bound(part: cython.pointer(Part)) -> cython.void:
    m: cython.p_double = part.pose
    half, radius = part.solid.half, part.solid.radius
    part.box.half = vec(
        fabs(m[0]) * half.x + fabs(m[1]) * half.y + fabs(m[2]) * half.z + radius,
        fabs(m[4]) * half.x + fabs(m[5]) * half.y + fabs(m[6]) * half.z + radius,
        fabs(m[8]) * half.x + fabs(m[9]) * half.y + fabs(m[10]) * half.z + radius,
    )
    part.box.centre = apply(m, part.solid.centre)


def _between(low: Vec, high: Vec) -> Box:
    return Box(times(plus(low, high), 0.5), times(minus(high, low), 0.5))


def allocated(size: cython.size_t) -> cython.p_void:
    memory = PyMem_Malloc(size)
    if memory is cython.NULL:
        raise MemoryError
    return memory


def _copy(matrix: object, destination: cython.p_double) -> cython.int:
    flat = finite_vector(np.ravel(matrix), 16, "A transform")
    memcpy(destination, data(flat), 12 * cython.sizeof(cython.double))
    return 0
