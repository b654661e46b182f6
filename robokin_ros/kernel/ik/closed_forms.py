"""Closed-form IK by subproblem decomposition: every branch of an arm with ideal geometry.

The branches are only candidates, which `branches.py` checks on the true model. Joint limits play
no part here. With Z(i) the rotation of revolute joint i about its own z, counted from 0::

    tool pose = links[0] Z(0) links[1] Z(1) ... links[n]

"The frame before joint i" is the product up to links[i], and "the frame after" includes Z(i).
Parallel axes point in the same direction.

Each family of arms has a quantity that most of its joints leave unchanged, such as a distance or a
height along an axis. That gives an equation in one or two angles, which `subproblems.py` solves.
Each root starts a branch, in which the remaining joints form a shorter arm. Vectors are
homogeneous, so the same code transforms points and directions.

Source: the decomposition is that of Elias and Wen's IK-Geo, https://github.com/rpiRobotics/ik-geo
(matlab/+IK/IK_spherical.m and IK_3_parallel.m).
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.ik.homogeneous import (
    column,
    dot,
    rotated,
    to_child,
    to_parent,
    unrotated,
)
from cython.cimports.robokin_ros.kernel.ik.subproblems import (
    DETERMINED,
    MISSED,
    Angle,
    Conditioning,
    Sinusoid,
    Vector,
    angle_between,
    angle_pairs,
    is_miss,
    projection,
    zeros_of,
)
from cython.cimports.robokin_ros.kernel.numerics.trig import angle_of

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import finite_array

# For each family of arms, the numbers of revolute joints that it may have.
FAMILIES = {
    "planar_position": (1, 2),
    "planar_pose": (2, 3),
    "spatial_position": (3,),
    "spherical_wrist": (6,),
    "three_parallel": (6,),
}

_ROUNDING = cython.declare(cython.double, 1e-15)  # the least deviation from the ideal geometry
_X = cython.declare(Vector, Vector(1, 0, 0, 0))
_Z = cython.declare(Vector, Vector(0, 0, 1, 0))
_ORIGIN = cython.declare(Vector, Vector(0, 0, 0, 1))


class ClosedForm:
    """The closed-form solver of one arm. Immutable, and safe to share between threads.

    Args:
        family: A key of FAMILIES.
        links: (n + 1, 4, 4) transforms for n revolute joints, in units of `size`.
        joints: (index in the chain, sign) for each revolute joint, and then for a planar arm's
            prismatic joint along z, if it has one.
        size: The unit of length, m.
        deviation: A bound on how far the arm is from its family's ideal geometry, in that unit.
        tool_vector: (3,) in the tool frame. It is the point that the first three joints place, or
            for a planar arm, the direction that fixes the orientation.
        is_reversed: Whether the links run from the tool to the base.
    """

    def __cinit__(self, family, links, joints, size, deviation, tool_vector, is_reversed):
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
        self.family, self.revolute_count = cython.cast(Family, kind), count
        self.has_prismatic, self.is_reversed = len(joints) > count, is_reversed
        self.size, self.deviation = size, deviation
        x, y, z = finite_array(tool_vector, "The tool vector")
        self.tool_vector = Vector(x, y, z, not family.startswith("planar"))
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
        """Write the candidates for a target transform.

        An unconstrained joint takes its value from `guess`. Unless `strict`, so does a joint that
        is nearly unconstrained. The guess changes neither the number nor the order of candidates.
        """
        state = cython.declare(SolveState)
        i: cython.int
        for i in range(12):
            state.target[i] = target[i] / self.size if i % 4 == 3 else target[i]
        for i in range(self.revolute_count):
            state.guess[i] = guess[self.joints[i]] * self.scales[i]
        deviation = max(self.deviation, _ROUNDING)
        found.count, found.conditioning = 0, Conditioning(strict, INFINITY, deviation, True, 0)
        state.found, state.conditioning = found, cython.address(found.conditioning)
        state.changed = 0
        branch = PartialBranch(DETERMINED, deviation)
        if self.family in (PLANAR_POSITION, PLANAR_POSE):
            self._planar(cython.address(state), branch)
        elif self.family == THREE_PARALLEL:
            self._three_parallel(cython.address(state), branch)
        else:
            self._spatial(cython.address(state), branch)

    def _planar(self, state: cython.pointer(SolveState), branch: PartialBranch) -> cython.void:
        """Solve a planar arm or a SCARA, whose height only the prismatic joint can change."""
        n = self.revolute_count
        goal = self._at_target(state, _ORIGIN)
        height = goal.z
        i: cython.int
        for i in range(1, n + 1):
            height -= column(self.links[i], 3).z
        if self.has_prismatic:
            state.q[self.joints[n]] = height * self.scales[n]
        elif is_miss(height, self.deviation):
            branch.status = MISSED
        # The tool vector in the frame after the last joint, and at the target.
        tool_direction = to_parent(self.links[n], self.tool_vector)
        goal_direction = self._at_target(state, self.tool_vector)
        if self.family == PLANAR_POSITION:
            self._parallel_joints(state, branch, 0, n, goal, tool_direction, goal_direction)
            return
        # The tool's direction gives the sum of the angles, and so the position of the last axis.
        total = angle_between(
            cython.address(tool_direction),
            cython.address(goal_direction),
            0,
            branch.error,
            state.conditioning,
        )
        tool = rotated(total, column(self.links[n], 3))
        branch.error += total.error
        last_axis = Vector(goal.x - tool.x, goal.y - tool.y, 0, 1)
        self._parallel_joints(state, branch, 0, n - 1, last_axis, tool_direction, goal_direction)

    def _parallel_joints(
        self,
        state: cython.pointer(SolveState),
        branch: PartialBranch,
        first: cython.int,
        count: cython.int,
        goal: Vector,
        tool_direction: Vector,
        goal_direction: Vector,
    ) -> cython.void:
        """Finish a branch with joints whose axes are parallel, starting at joint `first`.

        `count` joints, one or two, take the end of their last link to `goal`. If a joint remains,
        it aligns `tool_direction`, which is given in its own frame, with `goal_direction`.
        """
        elbows = cython.declare(Angle[2])
        last = first + count
        end = column(self.links[last], 3)
        i: cython.int
        if count == 2:  # law of cosines: the elbow alone sets the distance from the shoulder
            shoulder_point = to_child(self.links[first + 1], _ORIGIN)
            shoulder_point.z = end.z = goal.z = 0
            excess = (dot(goal, goal) - dot(shoulder_point, shoulder_point) - dot(end, end)) / 2
            elbow_equation = projection(end, shoulder_point, excess)
            zeros_of(
                elbow_equation, state.guess[first + 1], branch.error, state.conditioning, elbows
            )
        for i in range(count):
            sub_branch, reached = branch, end
            if count == 2:
                _set_angle(state, cython.address(sub_branch), first + 1, elbows[i])
                reached = to_parent(self.links[first + 1], rotated(elbows[i], end))
            shoulder = _solve_angle(state, cython.address(sub_branch), first, reached, goal)
            if self.family != PLANAR_POSITION:
                remaining = self._to_next_frame(first, shoulder, goal_direction)
                if count == 2:
                    remaining = self._to_next_frame(first + 1, elbows[i], remaining)
                _solve_angle(state, cython.address(sub_branch), last, tool_direction, remaining)
            self._add_candidate(state, sub_branch)

    def _spatial(self, state: cython.pointer(SolveState), branch: PartialBranch) -> cython.void:
        """Place a point with the first three joints: the tool, or the centre of a spherical wrist.

        For a spherical wrist this is Pieper's method, also called kinematic decoupling. The last
        three axes intersect at the wrist centre c, so position and orientation separate::

            links[0] Z(0) links[1] Z(1) links[2] Z(2) c = target c_tool
            wrist rotation = transpose(rotation of the first three joints) target rotation

        Source: https://github.com/skrede/cartan (docs/api/analytical.md) describes Pieper's method.
        """
        from_base = cython.declare(Sinusoid[2])
        from_point = cython.declare(Sinusoid[2])
        waists = cython.declare(Angle[4])
        elbows = cython.declare(Angle[4])
        i: cython.int
        point = self.tool_vector
        goal = self._at_target(state, point)
        for i in range(self.revolute_count, 2, -1):
            point = to_parent(self.links[i], point)

        # Joint 1 changes neither the point's height along its axis nor the distance from its
        # origin. Each is a sinusoid of angle 0 when computed from the goal, and of angle 2 when
        # computed from the point.
        axis, origin = column(self.links[1], 2), column(self.links[1], 3)
        from_base[0] = projection(axis, goal, -dot(axis, origin))
        from_base[1] = projection(origin, goal, -(dot(goal, goal) + dot(origin, origin)) / 2)
        axis, origin = to_child(self.links[2], _Z), to_child(self.links[2], _ORIGIN)
        from_point[0] = projection(point, axis, -dot(axis, origin))
        from_point[1] = projection(point, origin, -(dot(point, point) + dot(origin, origin)) / 2)
        count = angle_pairs(
            from_base,
            from_point,
            state.guess[0],
            state.guess[2],
            state.conditioning,
            waists,
            elbows,
        )

        # The x and z axes that the wrist must give to the last frame.
        x = self._at_target(state, to_child(self.links[self.revolute_count], _X))
        z = self._at_target(state, to_child(self.links[self.revolute_count], _Z))
        for i in range(count):
            waist, elbow, sub_branch = waists[i], elbows[i], branch
            reached = to_parent(self.links[2], rotated(elbow, point))
            _set_angle(state, cython.address(sub_branch), 0, waist)
            _set_angle(state, cython.address(sub_branch), 2, elbow)
            shoulder = _solve_angle(
                state, cython.address(sub_branch), 1, reached, self._to_next_frame(0, waist, goal)
            )
            if self.family == SPATIAL_POSITION:
                self._add_candidate(state, sub_branch)
            else:
                wrist_x = self._to_next_frame(0, waist, x)
                wrist_z = self._to_next_frame(0, waist, z)
                wrist_x = self._to_next_frame(2, elbow, self._to_next_frame(1, shoulder, wrist_x))
                wrist_z = self._to_next_frame(2, elbow, self._to_next_frame(1, shoulder, wrist_z))
                self._wrist(state, sub_branch, wrist_x, wrist_z)

    def _wrist(
        self, state: cython.pointer(SolveState), branch: PartialBranch, x: Vector, z: Vector
    ) -> cython.void:
        """Finish a branch with joints 3 to 5. `x` and `z` are in the frame before joint 3."""
        bends = cython.declare(Angle[2])
        # Joint 4 alone sets the angle between axes 3 and 5. Joint 3 then aligns axis 5 with z, and
        # joint 5 aligns x.
        last_axis = column(self.links[5], 2)
        tilt = projection(last_axis, to_child(self.links[4], _Z), -z.z)
        zeros_of(tilt, state.guess[4], branch.error, state.conditioning, bends)
        i: cython.int
        for i in range(2):
            bend, sub_branch = bends[i], branch
            bent = to_parent(self.links[4], rotated(bend, last_axis))
            _set_angle(state, cython.address(sub_branch), 4, bend)
            roll = _solve_angle(state, cython.address(sub_branch), 3, bent, z)
            remaining = self._to_next_frame(4, bend, self._to_next_frame(3, roll, x))
            _set_angle(
                state, cython.address(sub_branch), 5, Angle(remaining.x, remaining.y, DETERMINED, 0)
            )
            self._add_candidate(state, sub_branch)

    def _three_parallel(
        self, state: cython.pointer(SolveState), branch: PartialBranch
    ) -> cython.void:
        """Solve six revolute joints of which 1, 2 and 3 have parallel axes, as on a UR."""
        from_base = cython.declare(Sinusoid[2])
        from_wrist = cython.declare(Sinusoid[2])
        waists = cython.declare(Angle[4])
        bends = cython.declare(Angle[4])
        # The frame after joint 5, relative to the frame before joint 0.
        last = cython.declare(cython.double[12])
        i: cython.int
        for i in range(4):
            v = self._at_target(
                state, to_child(self.links[6], Vector(i == 0, i == 1, i == 2, i == 3))
            )
            last[i], last[4 + i], last[8 + i] = v.x, v.y, v.z

        # The parallel joints change no component along their axis, neither of the last axis's
        # direction nor of its origin. Each is a sinusoid of angle 0, and also of angle 4.
        axis, up = column(self.links[1], 2), to_child(self.links[4], _Z)
        height = dot(axis, column(self.links[1], 3))
        for i in range(2, 5):
            height += column(self.links[i], 3).z
        from_base[0] = projection(axis, column(last, 2), 0)
        from_base[1] = projection(axis, column(last, 3), -height)
        from_wrist[0] = projection(column(self.links[5], 2), up, 0)
        from_wrist[1] = projection(column(self.links[5], 3), up, 0)
        count = angle_pairs(
            from_base, from_wrist, state.guess[0], state.guess[4], state.conditioning, waists, bends
        )

        for i in range(count):
            waist, bend, sub_branch = waists[i], bends[i], branch
            # Joint 5 must rotate the parallel axis, in the tool frame, to where joint 4 puts it.
            axis_in_tool = to_child(last, rotated(waist, axis))
            _set_angle(state, cython.address(sub_branch), 0, waist)
            _set_angle(state, cython.address(sub_branch), 4, bend)
            roll = _solve_angle(
                state, cython.address(sub_branch), 5, axis_in_tool, self._to_next_frame(4, bend, up)
            )
            # The remaining joints are a planar arm, which must place the frame after joint 3.
            goal = unrotated(roll, self._to_next_frame(4, bend, to_child(self.links[4], _ORIGIN)))
            goal_direction = unrotated(
                roll, self._to_next_frame(4, bend, to_child(self.links[4], _X))
            )
            goal = self._to_next_frame(0, waist, to_parent(last, goal))
            goal_direction = self._to_next_frame(0, waist, to_parent(last, goal_direction))
            self._parallel_joints(state, sub_branch, 1, 2, goal, _X, goal_direction)

    def _at_target(self, state: cython.pointer(SolveState), v: Vector) -> Vector:
        """Transform a vector from the tool frame at the target to the frame before joint 0."""
        placed = to_child(state.target, v) if self.is_reversed else to_parent(state.target, v)
        return to_child(self.links[0], placed)

    def _to_next_frame(self, index: cython.int, angle: Angle, v: Vector) -> Vector:
        """Transform a vector from the frame before joint `index` to the frame before the next."""
        return to_child(self.links[index + 1], unrotated(angle, v))

    def _add_candidate(
        self, state: cython.pointer(SolveState), branch: PartialBranch
    ) -> cython.void:
        """Add the current branch to the candidates."""
        i: cython.int
        for i in range(self.revolute_count):
            if state.changed >> i & 1:
                angle = state.angles[i]
                state.q[self.joints[i]] = angle_of(angle.cos, angle.sin) * self.scales[i]
        state.found.branches[state.found.count].q = state.q
        state.found.branches[state.found.count].status = branch.status
        state.changed = 0
        state.found.count += 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _solve_angle(
    state: cython.pointer(SolveState),
    branch: cython.pointer(PartialBranch),
    index: cython.int,
    start: Vector,
    end: Vector,
) -> Angle:
    """Set the angle of joint `index` so that it rotates `start` to `end`."""
    angle = angle_between(
        cython.address(start),
        cython.address(end),
        state.guess[index],
        branch.error,
        state.conditioning,
    )
    _set_angle(state, branch, index, angle)
    return angle


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _set_angle(
    state: cython.pointer(SolveState),
    branch: cython.pointer(PartialBranch),
    index: cython.int,
    angle: Angle,
) -> cython.void:
    state.angles[index].cos, state.angles[index].sin = angle.cos, angle.sin
    state.changed |= 1 << index
    if branch.status == DETERMINED:
        branch.status = angle.status
    # A branch that has clearly missed cannot become a solution, so its error no longer matters.
    branch.error = 0 if branch.status == MISSED else branch.error + angle.error
    state.conditioning.uncertainty = max(state.conditioning.uncertainty, branch.error)
