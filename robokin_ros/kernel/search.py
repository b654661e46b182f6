"""Numerical IK: damped least squares inside joint limits, the seed first, then restarts."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.cpython.mem import PyMem_Free, PyMem_Malloc
from cython.cimports.libc.math import INFINITY, M_PI, ceil, fabs, floor, sqrt
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.arrays import data, finite_array, finite_vector
from cython.cimports.robokin_ros.kernel.kinematics import Kinematics
from cython.cimports.robokin_ros.kernel.least_squares import damped_step
from cython.cimports.robokin_ros.kernel.residuals import axis_error, is_rotation, rotation_error

from robokin_ros.errors import RobokinError

cnp.import_array()

GOALS = ("pose", "position", "axis")
_POSE = cython.declare(cython.int, GOALS.index("pose"))
_POSITION = cython.declare(cython.int, GOALS.index("position"))

# Damping in proportion to the squared error is cautious far away and Newton-like near the end.
_DAMPING = cython.declare(cython.double, 0.03)
# A fresh start beats a crawl: an attempt ends after this many steps in a row that gain little.
_SLOW_STEPS = cython.declare(cython.int, 3)
_SLOW_RATIO = cython.declare(cython.double, 0.8)
_MOST_STEPS = cython.declare(cython.int, 100)
_TURN = cython.declare(cython.double, 2 * M_PI)


@cython.final
@cython.cclass
class Search:
    """One IK problem and its scratch space, for one thread.

    `target` is a 4x4 pose and `goal` an index into GOALS. `bounds` has three rows, one column a
    joint: lower limit, upper limit, and 1 where a whole turn changes nothing, else 0. The errors
    (m, rad) are those of the last solution returned, or before any, of the closest attempt.
    """

    attempts = cython.declare(cython.Py_ssize_t, visibility="readonly")
    position_error = cython.declare(cython.double, visibility="readonly")
    orientation_error = cython.declare(cython.double, visibility="readonly")

    chain: Kinematics
    n: cython.Py_ssize_t
    goal: cython.int
    target: cython.double[12]
    position_tolerance: cython.double
    orientation_tolerance: cython.double
    # These share one allocation, which starts at `lower`.
    lower: cython.p_double
    upper: cython.p_double
    periodic: cython.p_double
    seed: cython.p_double
    q: cython.p_double
    solution: cython.p_double
    step: cython.p_double
    jacobian: cython.p_double
    # The error at q, as a twist and as its two lengths.
    error: cython.double[6]
    distance: cython.double
    angle: cython.double
    least_cost: cython.double

    def __cinit__(
        self,
        chain: Kinematics,
        target,
        goal: cython.int,
        seed,
        bounds: cnp.ndarray,
        position_tolerance: cython.double,
        orientation_tolerance: cython.double,
    ):
        n: cython.Py_ssize_t = chain.joint_count
        row_bytes: cython.size_t = n * cython.sizeof(cython.double)
        pose: cnp.ndarray = _checked_pose(target, goal != _POSITION)
        start: cnp.ndarray = finite_vector(seed, n, "The seed")
        if (
            cnp.PyArray_TYPE(bounds) != cnp.NPY_DOUBLE
            or not cnp.PyArray_ISCARRAY_RO(bounds)
            or cnp.PyArray_SIZE(bounds) != 3 * n
        ):
            raise RobokinError(f"Bounds must be a C-ordered float64 array of shape (3, {n}).")
        self.lower = cython.cast(cython.p_double, PyMem_Malloc(13 * row_bytes))
        if self.lower is cython.NULL:
            raise MemoryError
        self.upper, self.periodic = self.lower + n, self.lower + 2 * n
        self.seed, self.q = self.lower + 3 * n, self.lower + 4 * n
        self.solution, self.step = self.lower + 5 * n, self.lower + 6 * n
        self.jacobian = self.lower + 7 * n
        memcpy(self.lower, data(bounds), 3 * row_bytes)
        memcpy(self.seed, data(start), row_bytes)
        memcpy(self.target, data(pose), cython.sizeof(self.target))
        self.chain, self.n, self.goal = chain, n, goal
        self.position_tolerance = position_tolerance
        self.orientation_tolerance = orientation_tolerance
        self.position_error = self.orientation_error = self.least_cost = INFINITY

    def __dealloc__(self):
        PyMem_Free(self.lower)

    def run(self, until: cython.Py_ssize_t, polish: cython.bint):
        """Return the next solution, shape (n,), or None once `until` attempts have been made.

        With `polish`, descent goes on past the tolerance, so that two attempts that reach the
        same branch give the same numbers.
        """
        found: cython.bint = False
        with cython.nogil:
            while self.attempts < until and not found:
                self._start()
                found = self._descend(polish)
                self.attempts += 1
        if not found:
            return None
        length: cnp.npy_intp = self.n
        result: cnp.ndarray = cnp.PyArray_EMPTY(1, cython.address(length), cnp.NPY_DOUBLE, 0)
        memcpy(data(result), self.solution, self.n * cython.sizeof(cython.double))
        return result

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _start(self) -> cython.void:
        """Put q at the seed on the first attempt, and afterwards anywhere in the limits."""
        i: cython.Py_ssize_t
        for i in range(self.n):
            if self.attempts == 0:
                self.q[i] = self._inside(i, self.seed[i])
                continue
            share = _uniform(self.attempts * self.n + i)
            span = self.upper[i] - self.lower[i]
            if span == INFINITY or (self.periodic[i] and span > _TURN):
                self.q[i] = self._inside(i, self.seed[i] + (share - 0.5) * _TURN)
            else:
                self.q[i] = self._inside(i, self.lower[i] + share * span)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _descend(self, polish: cython.bint) -> cython.bint:
        """One attempt from q. True if it left an answer in `solution`."""
        solved: cython.bint = False
        lowest: cython.double = INFINITY
        slow_steps: cython.int = 0
        _count: cython.int
        for _count in range(_MOST_STEPS):
            cost = self._measure()
            if self._within_tolerance() and self._turn_towards_seed():
                cost = self._measure()
            if self._within_tolerance() and (not solved or cost < lowest):
                solved = True
                self._record(0)
                memcpy(self.solution, self.q, self.n * cython.sizeof(cython.double))
                if not polish:
                    break
            elif cost < self.least_cost:
                self._record(cost)
            slow_steps = 0 if cost < _SLOW_RATIO * lowest else slow_steps + 1
            if slow_steps == _SLOW_STEPS:
                break
            lowest = min(lowest, cost)
            self._advance(_DAMPING * cost)
        return solved

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _measure(self) -> cython.double:
        """Update the error and the Jacobian at q, and return the squared error."""
        pose = cython.declare(cython.double[12])
        squared: cython.double = 0
        n: cython.Py_ssize_t = self.n
        i: cython.Py_ssize_t
        self.chain.evaluate(self.q, pose, self.jacobian)
        for i in range(3):
            self.error[i] = self.target[4 * i + 3] - pose[4 * i + 3]
            squared += self.error[i] * self.error[i]
        self.distance = sqrt(squared)
        if self.goal == _POSITION:
            self.angle = 0
        elif self.goal == _POSE:
            self.angle = rotation_error(pose, self.target, cython.address(self.error[3]))
        else:
            self.angle = axis_error(pose, self.target, cython.address(self.error[3]))
            # The turn about z is free, so the step must not try to hold it.
            for i in range(3 * n, 4 * n):
                spin = (
                    self.jacobian[i] * pose[2]
                    + self.jacobian[i + n] * pose[6]
                    + self.jacobian[i + 2 * n] * pose[10]
                )
                self.jacobian[i] -= spin * pose[2]
                self.jacobian[i + n] -= spin * pose[6]
                self.jacobian[i + 2 * n] -= spin * pose[10]
        return squared + self.angle * self.angle

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _advance(self, damping: cython.double) -> cython.void:
        """Take one step. Joints that push against a limit leave the work to the others."""
        rows: cython.int = 3 if self.goal == _POSITION else 6
        blocked: cython.bint = False
        i: cython.Py_ssize_t
        row: cython.int
        damped_step(self.jacobian, rows, self.n, self.error, damping, self.step)
        for i in range(self.n):
            if self.step[i] != 0 and self._inside(i, self.q[i] + self.step[i]) == self.q[i]:
                blocked = True
                for row in range(rows):
                    self.jacobian[row * self.n + i] = 0
        if blocked:
            damped_step(self.jacobian, rows, self.n, self.error, damping, self.step)
        for i in range(self.n):
            self.q[i] = self._inside(i, self.q[i] + self.step[i])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _inside(self, i: cython.Py_ssize_t, value: cython.double) -> cython.double:
        """Bring a value into joint i's limits: by whole turns if possible, else by clamping."""
        lower, upper = self.lower[i], self.upper[i]
        turned: cython.double
        if lower <= value <= upper:
            return value
        if self.periodic[i]:
            if value < lower:
                turned = value + _TURN * ceil((lower - value) / _TURN)
            else:
                turned = value - _TURN * ceil((value - upper) / _TURN)
            if lower <= turned <= upper:
                return turned
        return lower if value < lower else upper

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _turn_towards_seed(self) -> cython.bint:
        """Replace q by its whole-turn copy nearest the seed. True if that changed it."""
        changed: cython.bint = False
        i: cython.Py_ssize_t
        for i in range(self.n):
            if self.periodic[i] and fabs(self.q[i] - self.seed[i]) > M_PI:
                turns = floor((self.seed[i] - self.q[i]) / _TURN + 0.5)
                turns = min(turns, floor((self.upper[i] - self.q[i]) / _TURN))
                turns = max(turns, ceil((self.lower[i] - self.q[i]) / _TURN))
                if turns != 0:
                    self.q[i] = min(max(self.q[i] + turns * _TURN, self.lower[i]), self.upper[i])
                    changed = True
        return changed

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _within_tolerance(self) -> cython.bint:
        return self.distance <= self.position_tolerance and self.angle <= self.orientation_tolerance

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _record(self, cost: cython.double) -> cython.void:
        """Report the error at q until something with a lower cost is seen."""
        self.least_cost = cost
        self.position_error, self.orientation_error = self.distance, self.angle


@cython.cfunc
def _checked_pose(target, uses_rotation: cython.bint) -> cnp.ndarray:
    pose: cnp.ndarray = finite_array(target, "The target")
    if (
        cnp.PyArray_NDIM(pose) != 2
        or cnp.PyArray_DIM(pose, 0) != 4
        or cnp.PyArray_DIM(pose, 1) != 4
    ):
        raise RobokinError(
            f"The target must be a 4x4 pose or a position (x, y, z), not shape {np.shape(pose)}."
        )
    values: cython.p_double = data(pose)
    if fabs(values[12]) + fabs(values[13]) + fabs(values[14]) + fabs(values[15] - 1) > 1e-9:
        raise RobokinError("The target's last row must be 0 0 0 1. Is the matrix transposed?")
    if uses_rotation and not is_rotation(values):
        raise RobokinError(
            "The target's 3x3 part must be a rotation: orthonormal to three decimals, and "
            "right-handed. Build it with robokin_ros.transforms."
        )
    return pose


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _uniform(index: uint64_t) -> cython.double:
    """Element `index` of a fixed pseudo-random sequence in [0, 1): the SplitMix64 generator."""
    bits: uint64_t = index * cython.cast(uint64_t, 0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * cython.cast(uint64_t, 0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * cython.cast(uint64_t, 0x94D049BB133111EB)
    return ((bits ^ (bits >> 31)) >> 11) / 9007199254740992.0
