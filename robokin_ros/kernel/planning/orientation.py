"""Constraints on the orientation of a tool, which must hold on a whole path.

A curve is checked by bisection. On an interval of half-width h around a configuration, the tool's
angular velocity w there and a bound a on its angular acceleration bound the constraint's measure.
An interval on which that bound is too large is halved. A configuration is projected onto a
constraint by damped Newton steps.
"""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import M_PI, asin, atan2, cos, fabs, sin, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.ik.residuals import rotation_error
from cython.cimports.robokin_ros.kernel.kinematics.chain import Kinematics
from cython.cimports.robokin_ros.kernel.numerics import svd
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_vector, store_transform
from cython.cimports.robokin_ros.kernel.numerics.bezier import (
    bezier_at,
    largest_first_derivative,
    largest_second_derivative,
)
from cython.cimports.robokin_ros.kernel.numerics.least_squares import damped_step
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    between,
    column,
    cross,
    dot,
    length,
    minus,
    plus,
    rotate,
    times,
    unrotate,
    vec,
)

cnp.import_array()

# As fractions of a tolerance. The rest is left for the segments between waypoints, and for blends.
_PROJECTED = cython.declare(cython.double, 0.5)
_ACCEPTED = cython.declare(cython.double, 0.9)
_LEAST_SLACK = cython.declare(cython.double, 1e-7)  # rad; it ends the bisection
_RESOLUTION = cython.declare(cython.double, 1e-4)  # rad; likewise, for first-order bounds
_ROUNDING = cython.declare(cython.double, 1e-6)  # of a tolerance, so that a goal may be on it
_NEWTON_STEPS = cython.declare(cython.int, 15)
_LONGEST_STEP = cython.declare(cython.double, 0.5)  # rad, of the tool
_DAMPING = cython.declare(cython.double, 1e-3)


class OrientationConstraint:
    """The base class, for one thread. Each kind has a measure that must stay below a limit."""

    def __cinit__(self, chain: Kinematics, *_):
        self.chain, self.n, self.memory = chain, chain.joint_count, Allocator()
        self.jacobian = self.memory.doubles(6 * self.n)
        self.q, self.rates = self.memory.doubles(self.n), self.memory.doubles(self.n)

    def holds_at(self, q: object) -> bool:
        """Whether a configuration (n,) keeps the constraint."""
        values: cnp.ndarray = finite_vector(q, self.n, "The configuration")
        return self.measure_at(data(values)) <= self.certified

    def measure_at(self, q: cython.p_double) -> cython.double:
        return 0

    def accept(self, measure: cython.double) -> cython.void:
        """Accept this measure from now on, as far as the constraint allows."""
        self.accepted = min(max(self.accepted, measure + _LEAST_SLACK), self.certified)

    def holds_on(self, control_points: cython.p_double) -> cython.bint:
        """Whether the constraint holds on a whole cubic Bezier curve (4, n)."""
        speed: cython.double = 0
        acceleration: cython.double = 0
        i: cython.int
        for i in range(self.chain.motion_count):
            motion = self.chain.motions + i
            if not motion.prismatic:
                values, scale = control_points + motion.joint, fabs(motion.multiplier)
                speed += scale * largest_first_derivative(values, self.n)
                acceleration += scale * largest_second_derivative(values, self.n)
        return self._holds_around(control_points, 0.5, 0.5, acceleration + speed * speed)

    def project(
        self, q: cython.p_double, lower: cython.p_double, upper: cython.p_double
    ) -> cython.bint:
        """Move q well inside the constraint, within these joint limits. False if that fails."""
        error = cython.declare(cython.double[3])
        step = self.rates
        j: cython.int
        for _ in range(_NEWTON_STEPS):
            self.chain.evaluate(q, self.pose, self.jacobian)
            rotation = self._correction()
            angle = length(rotation)
            if not angle:
                return True
            rotation = times(rotation, min(_LONGEST_STEP / angle, 1.0))
            error[0], error[1], error[2] = rotation.x, rotation.y, rotation.z
            damped_step(self.jacobian + 3 * self.n, 3, self.n, error, _DAMPING, step)
            scale = min(2 * _LONGEST_STEP / sqrt(svd.dot(step, step, self.n) + 1e-30), 1.0)
            for j in range(self.n):
                q[j] = min(max(q[j] + scale * step[j], lower[j]), upper[j])
        return False

    def _correction(self) -> Vec:
        """The rotation vector that takes `pose` well inside the constraint. Zero if it is there."""
        return vec(0, 0, 0)

    def _judge(self, rotation: Vec, remainder: cython.double) -> IntervalResult:
        """Judge an interval around `pose`. `rotation` is h w, and `remainder` is a h^2 / 2."""
        return HOLDS

    def _holds_around(
        self,
        control_points: cython.p_double,
        middle: cython.double,
        half: cython.double,
        acceleration: cython.double,
    ) -> cython.bint:
        bezier_at(control_points, self.n, middle, self.q, self.rates)
        self.chain.evaluate(self.q, self.pose, self.jacobian)
        rows = self.jacobian + 3 * self.n
        angular = vec(
            svd.dot(rows, self.rates, self.n),
            svd.dot(rows + self.n, self.rates, self.n),
            svd.dot(rows + 2 * self.n, self.rates, self.n),
        )
        result = self._judge(times(angular, half), acceleration * half * half / 2)
        return result == HOLDS or (
            result == UNDECIDED
            and self._holds_around(control_points, middle - half / 2, half / 2, acceleration)
            and self._holds_around(control_points, middle + half / 2, half / 2, acceleration)
        )


class TiltConstraint(OrientationConstraint):
    """The tool's z axis must stay within `max_tilt` (rad) of its direction z0 at `start`.

    The measure is the chord |z - z0|. On an interval it is at most::

        max(|z + h w x z - z0|, |z - h w x z - z0|) + a h^2 / 2
    """

    def __init__(self, chain: Kinematics, start: object, max_tilt: cython.double):
        self.upright = self._axis_at(data(finite_vector(start, self.n, "The start")))
        self.max_tilt = min(max_tilt, M_PI)
        self.certified = 2 * sin(self.max_tilt / 2)
        self.accepted = 2 * sin(_ACCEPTED * self.max_tilt / 2)

    def tilt_at(self, q: object) -> float:
        """The tilt of a configuration (n,), in rad."""
        axis = self._axis_at(data(finite_vector(q, self.n, "The configuration")))
        return atan2(length(cross(axis, self.upright)), dot(axis, self.upright))

    def measure_at(self, q: cython.p_double) -> cython.double:
        return length(minus(self._axis_at(q), self.upright))

    def _axis_at(self, q: cython.p_double) -> Vec:
        self.chain.evaluate(q, self.pose, cython.NULL)
        return column(self.pose, 2)

    def _correction(self) -> Vec:
        axis, rows = column(self.pose, 2), self.jacobian + 3 * self.n
        normal = cross(axis, self.upright)
        tilt = atan2(length(normal), dot(axis, self.upright))
        if tilt <= 1.2 * _PROJECTED * self.max_tilt:
            return vec(0, 0, 0)
        j: cython.int
        for j in range(self.n):  # a rotation about the axis itself changes nothing
            angular = vec(rows[j], rows[self.n + j], rows[2 * self.n + j])
            angular = minus(angular, times(axis, dot(axis, angular)))
            rows[j], rows[self.n + j], rows[2 * self.n + j] = angular.x, angular.y, angular.z
        if length(normal) < 1e-12:  # upside down, so any direction will do
            normal = column(self.pose, 0)
        return times(normal, (tilt - _PROJECTED * self.max_tilt) / length(normal))

    def _judge(self, rotation: Vec, remainder: cython.double) -> IntervalResult:
        axis = column(self.pose, 2)
        offset, change = minus(axis, self.upright), cross(rotation, axis)
        if length(offset) > self.accepted:
            return VIOLATED
        farthest = max(length(plus(offset, change)), length(minus(offset, change))) + remainder
        limit = max(self.certified, self.accepted + _LEAST_SLACK)
        return HOLDS if min(farthest, 2.0) <= limit else UNDECIDED


class AngleBounds(OrientationConstraint):
    """Each of three angles from `target` (4, 4) to the tool must stay within its tolerance (rad).

    With `axes` (4, 4), the angles are the components of the rotation vector in those axes. With
    None, they are intrinsic XYZ Euler angles. A tolerance of pi frees an angle.

    The measure is the largest ratio of an angle to its tolerance. On an interval, an angle changes
    by at most L (h |w| + a h^2 / 2). L is pi / 2 for a rotation vector, and 1 / cos(pitch) for
    Euler angles.
    """

    def __init__(self, chain: Kinematics, target: object, axes: object, tolerances: object):
        values: cnp.ndarray = finite_vector(tolerances, 3, "The tolerances")
        memcpy(self.tolerances, data(values), cython.sizeof(self.tolerances))
        self.is_euler = axes is None
        store_transform(target, self.target)
        store_transform(target if axes is None else axes, self.axes)
        self.certified, self.accepted = 1 + _ROUNDING, _ACCEPTED

    def angles_at(self, q: object) -> list:
        """The three angles at a configuration (n,), in rad."""
        self.measure_at(data(finite_vector(q, self.n, "The configuration")))
        return [self.angles[0], self.angles[1], self.angles[2]]

    def measure_at(self, q: cython.p_double) -> cython.double:
        self.chain.evaluate(q, self.pose, cython.NULL)
        self._find_angles()
        return self._largest_ratio(0)

    def _find_angles(self) -> cython.void:
        relative = cython.declare(cython.double[12])
        if self.is_euler:
            between(self.target, self.pose, relative)
            y, z = column(relative, 1), column(relative, 2)
            angles = vec(
                atan2(-z.y, z.z), asin(min(max(z.x, -1.0), 1.0)), atan2(-y.x, column(relative, 0).x)
            )
        else:
            rotation_error(self.target, self.pose, relative)
            angles = unrotate(self.axes, vec(relative[0], relative[1], relative[2]))
        self.angles[0], self.angles[1], self.angles[2] = angles.x, angles.y, angles.z

    def _largest_ratio(self, growth: cython.double) -> cython.double:
        largest: cython.double = 0
        i: cython.int
        for i in range(3):
            if self.tolerances[i] < M_PI:
                largest = max(largest, (fabs(self.angles[i]) + growth) / self.tolerances[i])
        return largest

    def _correction(self) -> Vec:
        wanted = cython.declare(cython.double[12])
        angles = cython.declare(cython.double[3])
        i: cython.int
        self._find_angles()
        if self._largest_ratio(0) <= 1.2 * _PROJECTED:
            return vec(0, 0, 0)
        for i in range(3):
            limit = _PROJECTED * self.tolerances[i] if self.tolerances[i] < M_PI else M_PI
            angles[i] = min(max(self.angles[i], -limit), limit)
        memcpy(wanted, self.target, cython.sizeof(wanted))
        if self.is_euler:
            for i in range(2, -1, -1):
                _rotate_by(wanted, times(column(self.target, i), angles[i]))
        else:
            _rotate_by(wanted, rotate(self.axes, vec(angles[0], angles[1], angles[2])))
        rotation_error(self.pose, wanted, angles)
        return vec(angles[0], angles[1], angles[2])

    def _judge(self, rotation: Vec, remainder: cython.double) -> IntervalResult:
        self._find_angles()
        if self._largest_ratio(0) > self.accepted:
            return VIOLATED
        travel = length(rotation) + remainder
        rate: cython.double = M_PI / 2
        if self.is_euler:
            rate = 1 / max(cos(min(fabs(self.angles[1]) + travel, M_PI / 2)), 1e-9)
        is_certain: cython.bint = self._largest_ratio(rate * travel) <= self.certified
        return HOLDS if is_certain or travel < _RESOLUTION else UNDECIDED


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _rotate_by(pose: cython.p_double, rotation: Vec) -> cython.void:
    """Rotate a pose's axes by a rotation vector in the base, with Rodrigues' formula."""
    angle = length(rotation)
    axis = times(rotation, 1 / max(angle, 1e-300))
    j: cython.int
    for j in range(3):
        old = column(pose, j)
        along = times(axis, dot(axis, old) * (1 - cos(angle)))
        new = plus(plus(times(old, cos(angle)), times(cross(axis, old), sin(angle))), along)
        pose[j], pose[4 + j], pose[8 + j] = new.x, new.y, new.z
