"""Closed-form IK: every branch of an ideal arm, as candidates to check on the true model.

An arm is links[0] Z(0) links[1] Z(1) ... links[n], where Z(i) is turn i: joint i's rotation about
its own z. "The frame before turn i" is the product up to links[i], and "the frame after" includes
Z(i). Parallel axes point the same way. Limits play no part here.

Each family finds a quantity that most of its turns leave unchanged, such as a distance or a height
along an axis. That gives an equation in one or two turns, which is one of the subproblems. With
those turns known, the rest is a shorter arm. Where a subproblem has several roots, the branch
under way forks. Vectors are homogeneous, so the same code carries points and directions.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.ik.homogeneous import (
    column,
    dot,
    to_child,
    to_parent,
    turned,
    turned_back,
)
from cython.cimports.robokin_ros.kernel.ik.subproblems import (
    DETERMINED,
    MISSED,
    Conditioning,
    Sinusoid,
    Turn,
    Vector,
    is_miss,
    projection,
    turn_onto,
    turn_pairs,
    turns_to_zero,
)
from cython.cimports.robokin_ros.kernel.numerics.trig import angle_of

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import finite_array

# Each family, and how many turns it may have.
FAMILIES = {
    "planar_position": (1, 2),
    "planar_pose": (2, 3),
    "spatial_position": (3,),
    "spherical_wrist": (6,),
    "three_parallel": (6,),
}

_X = cython.declare(Vector, Vector(1, 0, 0, 0))
_Z = cython.declare(Vector, Vector(0, 0, 1, 0))
_ORIGIN = cython.declare(Vector, Vector(0, 0, 0, 1))


class ClosedForm:
    """One arm of one of FAMILIES. Immutable, and safe to share between threads.

    `links` is (n + 1, 4, 4) for n turns, in units of `size` (m). `joints` has (index, sign) for
    each turn, then for a planar arm's slide along z, if it has one. `defect` bounds how far the
    arm is from its family's ideal, in those units. `marker` (3,) is in the tool's frame: the
    point that three turns place, or the direction that orients a planar arm. With `backwards`,
    the links run from the tool to the base.
    """

    def __cinit__(self, family, links, joints, size, defect, marker, backwards):
        frames = finite_array(links, "The links")
        count = len(frames) - 1
        if (
            count not in FAMILIES.get(family, ())
            or frames.shape[1:] != (4, 4)
            or not 0 <= len(joints) - count <= family.startswith("planar")
            or sorted([index for index, _ in joints]) != list(range(len(joints)))
        ):
            raise RobokinError(f"These links and joints do not make an arm of the kind {family}.")
        kind: cython.int = list(FAMILIES).index(family)
        self.family, self.turn_count = cython.cast(Family, kind), count
        self.slides, self.backwards = len(joints) > count, backwards
        self.size, self.defect = size, defect
        x, y, z = finite_array(marker, "The marker")
        self.marker = Vector(x, y, z, not family.startswith("planar"))
        for i, frame in enumerate(frames):
            self.links[i] = np.ravel(frame[:3]).tolist()
        for i, (index, sign) in enumerate(joints):
            self.joints[i], self.scales[i] = index, sign if i < count else sign * size

    def solve(
        self,
        target: cython.p_double,
        guess: cython.p_double,
        strict: cython.bint,
        found: cython.pointer(Candidates),
    ) -> cython.void:
        """Write the candidates for a transform. `guess` has the joint values for free turns.

        Another guess changes neither the number nor the order of the candidates. Unless
        `strict`, the guess also stands for a turn that is only nearly free.
        """
        work = cython.declare(Work)
        i: cython.int
        for i in range(12):
            work.target[i] = target[i] / self.size if i % 4 == 3 else target[i]
        for i in range(self.turn_count):
            work.guess[i] = guess[self.joints[i]] * self.scales[i]
        found.count, found.conditioning = 0, Conditioning(strict, INFINITY, self.defect, True)
        work.found, work.conditioning = found, cython.address(found.conditioning)
        work.changed = 0
        branch = PartialBranch(DETERMINED, self.defect)
        if self.family in (PLANAR_POSITION, PLANAR_POSE):
            self._planar(cython.address(work), branch)
        elif self.family == THREE_PARALLEL:
            self._three_parallel(cython.address(work), branch)
        else:
            self._spatial(cython.address(work), branch)

    def _planar(self, work: cython.pointer(Work), branch: PartialBranch) -> cython.void:
        """Planar arms and SCARAs: every axis is parallel, so the slide alone sets the height."""
        n = self.turn_count
        goal = self._at_target(work, _ORIGIN)
        rise = goal.z
        i: cython.int
        for i in range(1, n + 1):
            rise -= column(self.links[i], 3).z
        if self.slides:
            work.q[self.joints[n]] = rise * self.scales[n]
        elif is_miss(rise, self.defect):
            branch.status = MISSED
        # The marker as the last link holds it, and as the target wants it.
        held, wanted = to_parent(self.links[n], self.marker), self._at_target(work, self.marker)
        if self.family == PLANAR_POSITION:
            self._in_plane(work, branch, 0, n, goal, held, wanted)
            return
        # The tool's direction gives the sum of the turns, and so the place of the last axis.
        total = turn_onto(
            cython.address(held), cython.address(wanted), 0, branch.error, work.conditioning
        )
        tool = turned(total, column(self.links[n], 3))
        branch.error += total.error
        last_axis = Vector(goal.x - tool.x, goal.y - tool.y, 0, 1)
        self._in_plane(work, branch, 0, n - 1, last_axis, held, wanted)

    def _in_plane(
        self,
        work: cython.pointer(Work),
        branch: PartialBranch,
        first: cython.int,
        count: cython.int,
        goal: Vector,
        held: Vector,
        wanted: Vector,
    ) -> cython.void:
        """Finish a branch with parallel turns, starting at `first`.

        One or two (`count`) take the end of their last link to `goal`. If a turn remains, it
        points the direction `held`, in its own frame, along `wanted`.
        """
        elbows = cython.declare(Turn[2])
        last = first + count
        end = column(self.links[last], 3)
        i: cython.int
        if count == 2:  # the elbow alone sets the distance from the shoulder: the law of cosines
            back = to_child(self.links[first + 1], _ORIGIN)
            back.z = end.z = goal.z = 0
            excess = (dot(goal, goal) - dot(back, back) - dot(end, end)) / 2
            stretch = projection(end, back, excess)
            turns_to_zero(stretch, work.guess[first + 1], branch.error, work.conditioning, elbows)
        for i in range(count):
            fork, reached = branch, end
            if count == 2:
                _fix_turn(work, cython.address(fork), first + 1, elbows[i])
                reached = to_parent(self.links[first + 1], turned(elbows[i], end))
            shoulder = _solve_turn(work, cython.address(fork), first, reached, goal)
            if self.family != PLANAR_POSITION:
                left = self._across(first, shoulder, wanted)
                if count == 2:
                    left = self._across(first + 1, elbows[i], left)
                _solve_turn(work, cython.address(fork), last, held, left)
            self._add_candidate(work, fork)

    def _spatial(self, work: cython.pointer(Work), branch: PartialBranch) -> cython.void:
        """Any three turns that place a point: the tool, or the centre of a spherical wrist."""
        from_base = cython.declare(Sinusoid[2])
        from_point = cython.declare(Sinusoid[2])
        waists = cython.declare(Turn[4])
        elbows = cython.declare(Turn[4])
        i: cython.int
        point = self.marker
        goal = self._at_target(work, point)
        for i in range(self.turn_count, 2, -1):
            point = to_parent(self.links[i], point)

        # Turn 1 changes neither the point's height along its axis nor the distance from its
        # origin. Each is a sinusoid in turn 0 from the goal's side, and in turn 2 from the point's.
        axis, origin = column(self.links[1], 2), column(self.links[1], 3)
        from_base[0] = projection(axis, goal, -dot(axis, origin))
        from_base[1] = projection(origin, goal, -(dot(goal, goal) + dot(origin, origin)) / 2)
        axis, origin = to_child(self.links[2], _Z), to_child(self.links[2], _ORIGIN)
        from_point[0] = projection(point, axis, -dot(axis, origin))
        from_point[1] = projection(point, origin, -(dot(point, point) + dot(origin, origin)) / 2)
        count = turn_pairs(
            from_base, from_point, work.guess[0], work.guess[2], work.conditioning, waists, elbows
        )

        # The axes that the last frame must have, for the wrist to supply.
        x = self._at_target(work, to_child(self.links[self.turn_count], _X))
        z = self._at_target(work, to_child(self.links[self.turn_count], _Z))
        for i in range(count):
            waist, elbow, fork = waists[i], elbows[i], branch
            reached = to_parent(self.links[2], turned(elbow, point))
            _fix_turn(work, cython.address(fork), 0, waist)
            _fix_turn(work, cython.address(fork), 2, elbow)
            shoulder = _solve_turn(
                work, cython.address(fork), 1, reached, self._across(0, waist, goal)
            )
            if self.family == SPATIAL_POSITION:
                self._add_candidate(work, fork)
            else:
                self._wrist(
                    work,
                    fork,
                    self._across(2, elbow, self._across(1, shoulder, self._across(0, waist, x))),
                    self._across(2, elbow, self._across(1, shoulder, self._across(0, waist, z))),
                )

    def _wrist(
        self, work: cython.pointer(Work), branch: PartialBranch, x: Vector, z: Vector
    ) -> cython.void:
        """Finish a branch with turns 3 to 5, given the last frame's axes as seen before turn 3."""
        bends = cython.declare(Turn[2])
        # Turn 4 alone sets the angle between axes 3 and 5. Turn 3 then points axis 5 along z, and
        # turn 5 brings x into place.
        last_axis = column(self.links[5], 2)
        tilt = projection(last_axis, to_child(self.links[4], _Z), -z.z)
        turns_to_zero(tilt, work.guess[4], branch.error, work.conditioning, bends)
        i: cython.int
        for i in range(2):
            bend, fork = bends[i], branch
            bent = to_parent(self.links[4], turned(bend, last_axis))
            _fix_turn(work, cython.address(fork), 4, bend)
            roll = _solve_turn(work, cython.address(fork), 3, bent, z)
            left = self._across(4, bend, self._across(3, roll, x))
            _fix_turn(work, cython.address(fork), 5, Turn(left.x, left.y, DETERMINED, 0))
            self._add_candidate(work, fork)

    def _three_parallel(self, work: cython.pointer(Work), branch: PartialBranch) -> cython.void:
        """Six turns, of which 1, 2 and 3 are parallel, as on a UR."""
        from_base = cython.declare(Sinusoid[2])
        from_wrist = cython.declare(Sinusoid[2])
        waists = cython.declare(Turn[4])
        bends = cython.declare(Turn[4])
        last = cython.declare(cython.double[12])  # the frame after turn 5, seen before turn 0
        i: cython.int
        for i in range(4):
            v = self._at_target(
                work, to_child(self.links[6], Vector(i == 0, i == 1, i == 2, i == 3))
            )
            last[i], last[4 + i], last[8 + i] = v.x, v.y, v.z

        # The parallel turns change nothing along their axis: neither the last axis's slope nor
        # its origin's height. Each is a sinusoid in turn 0, and also a sinusoid in turn 4.
        axis, up = column(self.links[1], 2), to_child(self.links[4], _Z)
        height = dot(axis, column(self.links[1], 3))
        for i in range(2, 5):
            height += column(self.links[i], 3).z
        from_base[0] = projection(axis, column(last, 2), 0)
        from_base[1] = projection(axis, column(last, 3), -height)
        from_wrist[0] = projection(column(self.links[5], 2), up, 0)
        from_wrist[1] = projection(column(self.links[5], 3), up, 0)
        count = turn_pairs(
            from_base, from_wrist, work.guess[0], work.guess[4], work.conditioning, waists, bends
        )

        for i in range(count):
            waist, bend, fork = waists[i], bends[i], branch
            # Turn 5 must bring the parallel axis, as the tool sees it, to where turn 4 puts it.
            seen = to_child(last, turned(waist, axis))
            _fix_turn(work, cython.address(fork), 0, waist)
            _fix_turn(work, cython.address(fork), 4, bend)
            roll = _solve_turn(work, cython.address(fork), 5, seen, self._across(4, bend, up))
            # What is left is a planar arm, which must place the frame after turn 3.
            goal = turned_back(roll, self._across(4, bend, to_child(self.links[4], _ORIGIN)))
            wanted = turned_back(roll, self._across(4, bend, to_child(self.links[4], _X)))
            goal = self._across(0, waist, to_parent(last, goal))
            wanted = self._across(0, waist, to_parent(last, wanted))
            self._in_plane(work, fork, 1, 2, goal, _X, wanted)

    def _at_target(self, work: cython.pointer(Work), v: Vector) -> Vector:
        """Where the target puts a vector of the tool's frame, in the frame before turn 0."""
        placed = to_child(work.target, v) if self.backwards else to_parent(work.target, v)
        return to_child(self.links[0], placed)

    def _across(self, index: cython.int, turn: Turn, v: Vector) -> Vector:
        """Carry a vector from the frame before turn `index` to the frame before the next."""
        return to_child(self.links[index + 1], turned_back(turn, v))

    def _add_candidate(self, work: cython.pointer(Work), branch: PartialBranch) -> cython.void:
        """Add the branch under way to the candidates."""
        i: cython.int
        for i in range(self.turn_count):
            if work.changed >> i & 1:
                turn = work.turns[i]
                work.q[self.joints[i]] = angle_of(turn.cos, turn.sin) * self.scales[i]
        work.found.branches[work.found.count].q = work.q
        work.found.branches[work.found.count].status = branch.status
        work.changed = 0
        work.found.count += 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _solve_turn(
    work: cython.pointer(Work),
    branch: cython.pointer(PartialBranch),
    index: cython.int,
    start: Vector,
    end: Vector,
) -> Turn:
    """Set turn `index` so that it takes `start` to `end`."""
    turn = turn_onto(
        cython.address(start),
        cython.address(end),
        work.guess[index],
        branch.error,
        work.conditioning,
    )
    _fix_turn(work, branch, index, turn)
    return turn


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _fix_turn(
    work: cython.pointer(Work), branch: cython.pointer(PartialBranch), index: cython.int, turn: Turn
) -> cython.void:
    work.turns[index].cos, work.turns[index].sin = turn.cos, turn.sin
    work.changed |= 1 << index
    if branch.status == DETERMINED:
        branch.status = turn.status
    # Nothing that follows a plain miss can bring the branch back.
    branch.error = 0 if branch.status == MISSED else branch.error + turn.error
