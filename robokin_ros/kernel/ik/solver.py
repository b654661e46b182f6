"""IK from request to outcome: a closed form, elimination or restarts, and why they failed."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY, NAN, fabs
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.ik.branches import add_branches, add_roots
from cython.cimports.robokin_ros.kernel.ik.prepared_arm import PreparedArm
from cython.cimports.robokin_ros.kernel.ik.ranges import nearest_copy
from cython.cimports.robokin_ros.kernel.ik.search import (
    AUTO,
    POSE,
    POSITION,
    TRANSPOSE,
    Goal,
    Search,
)
from cython.cimports.robokin_ros.kernel.ik.solutions import (
    MOST_SOLUTIONS,
    SEED,
    Preference,
    Solutions,
)
from cython.cimports.robokin_ros.kernel.ik.targets import check_target, load_target
from cython.cimports.robokin_ros.kernel.numerics.arrays import (
    data,
    empty_matrices,
    finite_array,
    finite_vector,
    positive,
)

from robokin_ros.errors import RobokinError, require_choice
from robokin_ros.kernel.ik.search import GOALS, METHODS
from robokin_ros.kernel.ik.solutions import PREFERENCES

cnp.import_array()

OUTCOMES = (
    *("success", "out_of_reach", "joint_limits"),
    *("too_far_from_seed", "not_found", "timed_out", "collision"),
)

# The search is bounded by work, so that an answer does not depend on the machine's load.
_ATTEMPTS = cython.declare(cython.int, 1000)
_ATTEMPTS_BEFORE_ELIMINATION = cython.declare(cython.int, 12)  # they take about as long
_ATTEMPTS_TO_EXPLAIN = cython.declare(cython.int, 100)
_ATTEMPTS_FOR_CLOSEST = cython.declare(cython.int, 8)  # when no exact solution can exist
_ATTEMPTS_TO_TRANSPOSE = cython.declare(cython.int, 30)  # each takes thousands of steps
_FINEST_SLACK = cython.declare(cython.double, 1e-13)  # below it, rounding can hide a branch
_LONGEST_LEVER = cython.declare(cython.double, 100)  # m; a slide may be boundless on paper
_LARGEST_SEED = cython.declare(cython.double, 1e6)  # beyond it, whole turns eat the precision


class Solver:
    """The checked settings of `solve_ik`, and scratch space for one thread.

    After `solve`, `outcome` is an index into OUTCOMES, and the errors (m, rad) are those of the
    first solution or the closest attempt. The other attributes say what else is known.
    """

    def __cinit__(
        self,
        arm: PreparedArm,
        world,
        goal,
        tolerances,
        max_joint_distance,
        timeout,
        prefer,
        method,
    ):
        position_tolerance, orientation_tolerance = tolerances
        search: Search = Search.__new__(Search, arm.kinematics)
        search.method = _choice("method", method, METHODS)
        search.position_tolerance = positive(position_tolerance, "position_tolerance")
        search.orientation_tolerance = positive(orientation_tolerance, "orientation_tolerance")
        finest: cython.double = min(search.position_tolerance, search.orientation_tolerance, 1e-5)
        search.slack = finest / (4 * min(max(arm.reach, 1.0), _LONGEST_LEVER))
        self.max_joint_distance = _bound(max_joint_distance, "max_joint_distance")
        self.timeout = _bound(timeout, "timeout")
        self.arm, self.search = arm, search
        self.solutions = Solutions.__new__(Solutions, search, world)
        self.solutions.preference = cython.cast(
            Preference, _choice("preference", prefer, PREFERENCES)
        )
        self.solutions.limits = arm.limits
        self.goal_given = goal is not None
        goal = goal if self.goal_given else arm.default_goal
        self._set_goal(cython.cast(Goal, _choice("goal", goal, GOALS)))

    @property
    def goal(self) -> str:
        return GOALS[self.search.goal]

    def solve(self, target, seed, every: cython.bint):
        """For a pose (4, 4) or a position (3,): the best solution (n,), or None.

        With `every`, all the solutions, (k, n).
        """
        n: cnp.npy_intp = self.search.n
        pose: cnp.ndarray = finite_array(target, "The target")
        size: cython.int = self._target_size(pose, 0)
        start: cnp.ndarray = self.arm.midpoint
        if seed is not None:
            start = checked_seeds(finite_vector(seed, n, "The seed"))
        wanted: cython.p_double = data(pose)
        first: cython.p_double = data(start)
        check_target(wanted, size, self.search.goal != POSITION, -1)
        with cython.nogil:
            self.aim(wanted, size)
            self._answer(first, every)

        count: cython.int = self.solutions.count
        result: cnp.ndarray
        if every:
            result = empty_matrices(-1, count, n)
        elif count:
            result, count = cnp.PyArray_EMPTY(1, cython.address(n), cnp.NPY_DOUBLE, 0), 1
        else:
            return None
        i: cython.int
        for i in range(count):
            memcpy(
                data(result) + i * n, self.solutions.ranked[i].q, n * cython.sizeof(cython.double)
            )
        return result

    def blocked_posture(self) -> list:
        """After the outcome "collision": the first solution that collided."""
        return [self.solutions.first_blocked.q[i] for i in range(self.search.n)]

    def reaches_position(self) -> bool:
        """After `solve` has failed: whether the target's position alone can be met."""
        goal = self.search.goal
        if (
            goal == POSITION
            or self.beyond_length
            or not self.confine(True, self.max_joint_distance)
        ):
            return False
        self._set_goal(POSITION)
        with cython.nogil:
            solvable = self._solvable()
        self._set_goal(goal)
        return solvable

    def solve_batch(self, targets, seeds, first: cython.Py_ssize_t) -> cnp.ndarray:
        """For N targets and (N, n) seeds: (N, 3 + n), with outcome, errors and solution.

        A failure's solution is NaN. Messages count the targets from `first`.
        """
        n: cython.Py_ssize_t = self.search.n
        poses: cnp.ndarray = finite_array(targets, "The targets")
        starts: cnp.ndarray = checked_seeds(finite_array(seeds, "The seeds"))
        size: cython.int = self.size_of_each(poses, first)
        count: cython.Py_ssize_t = len(poses)
        if np.shape(starts) != (count, n):
            raise RobokinError(f"The seeds must have shape ({count}, {n}), not {np.shape(starts)}.")
        table: cnp.ndarray = empty_matrices(-1, count, 3 + n)
        pose: cython.p_double = data(poses)
        seed: cython.p_double = data(starts)
        row: cython.p_double = data(table)
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        with cython.nogil:
            for i in range(count):
                self.aim(pose + size * i, size)
                self._answer(seed + n * i, False)
                row[0] = cython.cast(cython.int, self.outcome)
                row[1], row[2] = self.position_error, self.orientation_error
                for j in range(n):
                    row[3 + j] = self.solutions.ranked[0].q[j] if self.solutions.count else NAN
                row += 3 + n
        return table

    def size_of_each(self, targets: cnp.ndarray, first: cython.Py_ssize_t) -> cython.int:
        """Check N targets, which messages count from `first`. Returns as `_target_size`."""
        size: cython.int = self._target_size(targets, 1)
        i: cython.Py_ssize_t
        for i in range(len(targets)):
            check_target(data(targets) + size * i, size, self.search.goal != POSITION, first + i)
        return size

    def aim(self, target: cython.p_double, size: cython.int) -> cython.void:
        """At a checked target."""
        load_target(target, size, self.search.goal == POSE, self.search.target)
        self.beyond_length = self.arm.excess(self.search.target) > self.search.position_tolerance

    def start_from(self, seed: cython.p_double) -> cython.void:
        i: cython.Py_ssize_t
        self.search.start_clock(self.timeout)
        self.solutions.blocked = 0
        for i in range(self.search.n):
            self.search.ranges[i].seed = seed[i]

    def _target_size(self, targets: cnp.ndarray, batch_rank: cython.int) -> cython.int:
        """16 for poses, or 3 for bare positions, which make the goal "position"."""
        rank: cython.int = cnp.PyArray_NDIM(targets) - batch_rank
        shape: cython.pointer(cnp.npy_intp) = cnp.PyArray_DIMS(targets) + batch_rank
        if rank == 2 and shape[0] == 4 and shape[1] == 4:
            return 16
        if rank != 1 or shape[0] != 3:
            raise RobokinError(
                f"The target must be a 4x4 pose or a position (x, y, z), not shape "
                f"{np.shape(targets)[batch_rank:]}. For many targets, use solve_ik_batch."
            )
        if self.goal_given and self.search.goal != POSITION:
            raise RobokinError(f"The goal '{self.goal}' needs a 4x4 pose, not a bare position.")
        self._set_goal(POSITION)
        return 3

    def _set_goal(self, goal: Goal) -> cython.void:
        self.solutions.redundant = self.arm.redundant[goal]
        self.search.goal = goal
        self.form = self.arm.forms[goal] if self.search.method == AUTO else None
        self.general = self.arm.general if self.search.method == AUTO and goal == POSE else None

    def _answer(self, seed: cython.p_double, every: cython.bint) -> cython.void:
        """Leave the solutions of the search's target in `solutions`, and set the attributes."""
        i: cython.Py_ssize_t
        self.start_from(seed)
        coverage = Coverage(self.form is not None, False)
        if self.confine(True, self.max_joint_distance):
            coverage = self.find(every or self.solutions.preference != SEED, _ATTEMPTS)
        else:  # the seed is farther outside the limits than the joints may move
            self.confine(True, INFINITY)
            for i in range(self.search.n):
                joint = self.search.ranges + i
                self.search.now.q[i] = min(max(seed[i], joint.lower), joint.upper)
            self.search.check()
            self.search.closest.fit, self.solutions.count = self.search.best.fit, 0
        self.complete, self.singular = coverage.complete, coverage.singular
        self.timed_out = self.search.timed_out
        self.redundant = self.solutions.redundant or self.solutions.count == MOST_SOLUTIONS
        fit = self.search.closest.fit
        self.outcome = SUCCESS if self.solutions.count else self._blame()
        if self.outcome == SUCCESS:
            fit = self.solutions.ranked[0].fit
        elif self.outcome == COLLISION:
            fit = self.solutions.first_blocked.fit
        self.position_error, self.orientation_error = fit.distance, fit.angle

    def _blame(self) -> Outcome:
        """Find the constraint that is in the way, by solving again without it."""
        i: cython.Py_ssize_t
        if self.beyond_length:
            return OUT_OF_REACH
        if self.timed_out and not self.complete:
            return COLLISION if self.solutions.blocked else TIMED_OUT
        if self.max_joint_distance < INFINITY:
            self.confine(True, INFINITY)
            if self._solvable():
                return TOO_FAR_FROM_SEED
        if self.solutions.blocked:
            return COLLISION
        self.confine(False, INFINITY)
        avoids, self.solutions.avoids = self.solutions.avoids, False
        proven = self.find(False, _ATTEMPTS_TO_EXPLAIN).complete
        self.solutions.avoids = avoids
        if not self.solutions.count:
            return OUT_OF_REACH if proven else NOT_FOUND
        # With more room, a search can stumble on a solution that was inside the limits after all.
        self.solutions.count = 0
        self.confine(True, INFINITY)
        for i in range(self.search.n):
            self.search.now.q[i] = nearest_copy(
                self.search.ranges + i, self.solutions.ranked[0].q[i], 0
            )
        if not self.search.check():
            return JOINT_LIMITS
        if self.max_joint_distance < INFINITY:
            return TOO_FAR_FROM_SEED
        self.complete = False
        return SUCCESS if self.solutions.add() else COLLISION

    def _solvable(self) -> cython.bint:
        self.find(False, _ATTEMPTS_TO_EXPLAIN)
        solvable: cython.bint = self.solutions.count > 0
        self.solutions.count = 0
        return solvable

    def find(self, every: cython.bint, attempts: cython.int) -> Coverage:
        """Fill `solutions` afresh, inside the present ranges, with at most so many attempts."""
        coverage = Coverage(False, False)
        is_precise: cython.bint = self.search.slack >= _FINEST_SLACK
        tried: cython.int = 0
        self.solutions.count, self.search.closest.fit.cost = 0, INFINITY
        self.search.timed_out = False  # a closed form still works after the deadline
        if self.beyond_length:
            coverage.complete = self.form is not None or self.general is not None
        elif self.form is not None:
            verdict = add_branches(self.form, self.solutions, every)
            trusted: cython.bint = verdict.trusted and is_precise and not self.search.timed_out
            coverage = Coverage(trusted and not verdict.singular, verdict.singular)
            if self.solutions.count and trusted:
                return coverage
            if self.solutions.count and not every:
                self._restart(False, 0, 1)  # the seed may lie on a branch that the ideal arm lacks
                return coverage
        if self.general is not None and not coverage.complete:
            tried = 0 if every else _ATTEMPTS_BEFORE_ELIMINATION
            if self._restart(False, 0, tried):
                return coverage
            if not self.search.timed_out and add_roots(self.general, self.solutions) and is_precise:
                coverage = Coverage(not self.search.timed_out, False)
            if self.solutions.count and (coverage.complete or not every):
                return coverage
        if self.beyond_length or (coverage.complete and not self.search.is_loose()):
            attempts = _ATTEMPTS_FOR_CLOSEST
        if self.search.method == TRANSPOSE:
            attempts = min(attempts, _ATTEMPTS_TO_TRANSPOSE)
        self._restart(every, tried, attempts)
        if not self.solutions.count and not self.search.timed_out and self.search.settle_closest():
            self.solutions.add()
        coverage.complete &= not self.solutions.count
        return coverage

    def _restart(self, every: cython.bint, first: cython.int, end: cython.int) -> cython.bint:
        """Make these attempts, of which 0 is from the seed. True if there are enough solutions."""
        index: cython.int
        for index in range(first, end):
            if index and self.search.is_late():
                break
            if self.search.attempt(index, every or self.form is not None):
                self.solutions.add()
                if self.solutions.count >= (MOST_SOLUTIONS if every else 1):
                    return True
        return False

    def confine(self, limited: cython.bint, distance: cython.double) -> cython.bint:
        """Keep the joints within `distance` of the seed, and within their limits if `limited`.

        False if that leaves some joint no room.
        """
        room: cython.bint = True
        i: cython.Py_ssize_t
        for i in range(self.search.n):
            joint, limits = self.search.ranges + i, self.arm.limits + i
            joint.lower, joint.upper = joint.seed - distance, joint.seed + distance
            joint.periodic = limits.periodic
            if limited:
                joint.lower = max(joint.lower, limits.lower)
                joint.upper = min(joint.upper, limits.upper)
            room &= joint.lower <= joint.upper
        return room


def checked_seeds(seeds: cnp.ndarray) -> cnp.ndarray:
    values: cython.p_double = data(seeds)
    i: cython.Py_ssize_t
    for i in range(cnp.PyArray_SIZE(seeds)):
        if fabs(values[i]) > _LARGEST_SEED:
            raise RobokinError(
                f"A seed of {values[i]:g} is too large for a joint. Give radians and metres, "
                f"at most {_LARGEST_SEED:g}."
            )
    return seeds


@cython.cfunc
def _choice(what: str, value, choices: tuple) -> cython.int:
    index: cython.int
    for index in range(len(choices)):  # the general check would take as long as solving
        if value is choices[index]:
            return index
    require_choice(what, value, choices)
    return choices.index(value)


@cython.cfunc
def _bound(value, what: str) -> cython.double:
    return INFINITY if value is None else positive(value, what)
