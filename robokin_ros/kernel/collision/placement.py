"""The robot at one posture of a world: which parts are near what, and how fast they move."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.cpython.mem import PyMem_Free
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memset
from cython.cimports.robokin_ros.kernel.collision.layout import Part, allocated
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, observe
from cython.cimports.robokin_ros.kernel.collision.world import Meeting, World
from cython.cimports.robokin_ros.kernel.numerics.arrays import data
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    apply,
    column,
    cross,
    dot,
    length,
    minus,
    plus,
    rotate,
    times,
    vec,
)

cnp.import_array()


class Placement:
    """For one thread."""

    def __cinit__(self, world: World):
        self.world, self.layout = world, world.layout
        self.placed = cython.cast(cython.pointer(Part), allocated(world.scratch_size()))
        self.poses = cython.cast(cython.p_double, self.placed + self.layout.part_count)
        size: cython.size_t = self.layout.frame_count * cython.sizeof(Twist)
        self.twists = cython.cast(cython.pointer(Twist), allocated(size))
        memset(self.twists, 0, size)

    def __dealloc__(self):
        PyMem_Free(self.placed)
        PyMem_Free(self.twists)
        PyMem_Free(self.meetings)

    def distances(self, q: object, reach: cython.double) -> cnp.ndarray:
        """Between the robot's owners and all owners, at a posture (n,). Beyond `reach`: inf."""
        witness = cython.declare(Witness)
        posture: cnp.ndarray = self.world.postures(q, 1)
        table: cnp.ndarray = np.full((self.world.robot_owners, self.world.owners), INFINITY)
        values: cython.p_double = data(table)
        self.place(data(posture))
        count: cython.int = self.find_neighbours(reach)
        i: cython.int
        with cython.nogil:
            for i in range(count):
                meeting = self.meetings[i]
                least = values + meeting.a.owner * self.world.owners + meeting.b.owner
                if observe(meeting, min(reach, least[0]), INFINITY, cython.address(witness)):
                    least[0] = min(least[0], max(witness.distance, 0.0))
        return table

    def place(self, q: cython.p_double) -> cython.void:
        self.world.place(q, self.placed)

    def move(self, rates: cython.p_double) -> cython.double:
        """Set the joints' rates. Returns a bound on the speed of any part against any other."""
        fastest: cython.double = 0
        i: cython.int
        for i in range(1, self.layout.frame_count):
            frame, own = self.layout.frames + i, self._unit_twist(i)
            rate, parent = rates[frame.joint], self.twists + frame.parent
            self.twists[i].turn = plus(parent.turn, times(own.turn, rate))
            self.twists[i].shift = plus(parent.shift, times(own.shift, rate))
        for i in range(self.layout.part_count):
            part = self.placed + i
            twist = self.twists[part.frame]
            speed = length(plus(twist.shift, cross(twist.turn, part.box.centre)))
            fastest = max(fastest, speed + length(twist.turn) * length(part.solid.half))
        return 2 * fastest

    def turning(self, rates: cython.p_double) -> cython.double:
        """The sum of the rates of all turns."""
        total: cython.double = 0
        i: cython.int
        for i in range(1, self.layout.frame_count):
            frame = self.layout.frames + i
            total += 0 if frame.prismatic else fabs(frame.multiplier * rates[frame.joint])
        return total

    def extent(self) -> cython.double:
        """A bound on how far any point that moves is from any joint's origin."""
        joints: cython.double = 0
        points: cython.double = 0
        i: cython.int
        first = column(self.poses + 12 * min(1, self.layout.frame_count - 1), 3)
        for i in range(1, self.layout.frame_count):
            joints = max(joints, length(minus(column(self.poses + 12 * i, 3), first)))
        for i in range(self.layout.part_count):
            box = self.placed[i].box
            if self.placed[i].frame:
                points = max(points, length(minus(box.centre, first)) + length(box.half))
        return joints + points

    def find_neighbours(self, reach: cython.double) -> cython.int:
        """Fill `meetings` with the pairs whose boxes are within reach. Returns how many."""
        count: cython.int = self.world.neighbours(self.placed, reach, self.meetings, self.room)
        if count > self.room:
            larger = allocated(2 * cython.sizeof(Meeting) * count)
            PyMem_Free(self.meetings)
            self.meetings, self.room = cython.cast(cython.pointer(Meeting), larger), 2 * count
            self.world.neighbours(self.placed, reach, self.meetings, self.room)
        return count

    def speed(self, meeting: Meeting) -> cython.double:
        """A bound on how fast the distance between the two changes."""
        radius = cython.declare(cython.double)
        twist = self._between(meeting, cython.address(radius))
        return length(twist.shift) + length(twist.turn) * radius

    def closing_speed(self, meeting: Meeting, witness: cython.pointer(Witness)) -> cython.double:
        """A bound on how fast any point nears the witness's plane."""
        radius = cython.declare(cython.double)
        twist = self._between(meeting, cython.address(radius))
        normal = rotate(meeting.b.pose, witness.normal)
        return length(cross(normal, twist.turn)) * radius - dot(normal, twist.shift)

    def gradient(
        self, meeting: Meeting, witness: cython.pointer(Witness), result: cython.p_double
    ) -> cython.void:
        """Write how the witness's distance grows with each joint."""
        point, normal = apply(meeting.a.pose, witness.on_a), rotate(meeting.b.pose, witness.normal)
        a: cython.int = meeting.a.frame
        b: cython.int = meeting.b.frame
        memset(result, 0, self.layout.joint_count * cython.sizeof(cython.double))
        while a != b:  # up to the frame that carries both
            frame, own = self.layout.frames + max(a, b), self._unit_twist(max(a, b))
            growth = dot(normal, plus(own.shift, cross(own.turn, point)))
            if a > b:
                result[frame.joint], a = result[frame.joint] + growth, frame.parent
            else:
                result[frame.joint], b = result[frame.joint] - growth, frame.parent

    def couple(self, meeting: Meeting) -> Couple:
        is_own: cython.bint = meeting.b.owner < self.world.robot_owners
        second = meeting.b - (self.placed if is_own else self.layout.parts)
        return Couple(meeting.a - self.placed, second)

    def meeting(self, couple: Couple) -> Meeting:
        if couple.b < self.layout.part_count:
            return Meeting(self.placed + couple.a, self.placed + couple.b, 0)
        return Meeting(self.placed + couple.a, self.layout.parts + couple.b, self.world.padding)

    def _between(self, meeting: Meeting, radius: cython.p_double) -> Twist:
        """The first's motion against the second, at the middle of the smaller, and its radius."""
        a, b = meeting.a, meeting.b
        is_smaller: cython.bint = dot(a.solid.half, a.solid.half) < dot(b.solid.half, b.solid.half)
        smaller = a if is_smaller else b
        turn = minus(self.twists[a.frame].turn, self.twists[b.frame].turn)
        shift = minus(self.twists[a.frame].shift, self.twists[b.frame].shift)
        radius[0] = length(smaller.solid.half)
        return Twist(turn, plus(shift, cross(turn, smaller.box.centre)))

    def _unit_twist(self, frame: cython.int) -> Twist:
        """Of a frame against its parent, while its joint moves at a rate of 1."""
        pose: cython.p_double = self.poses + 12 * frame
        axis = times(column(pose, 2), self.layout.frames[frame].multiplier)
        if self.layout.frames[frame].prismatic:
            return Twist(vec(0, 0, 0), axis)
        return Twist(axis, cross(column(pose, 3), axis))
