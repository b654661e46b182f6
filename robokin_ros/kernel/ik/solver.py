"""The IK solver: it chooses a closed form, elimination or restarts, and diagnoses failures."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY, NAN, fabs
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.ik.branches import add_branches, add_roots, are_regular
from cython.cimports.robokin_ros.kernel.ik.prepared_arm import PreparedArm
from cython.cimports.robokin_ros.kernel.ik.ranges import nearest_equivalent
from cython.cimports.robokin_ros.kernel.ik.search import (
    AUTO,
    POSE,
    POSITION,
    TRANSPOSE,
    Goal,
    Search,
)
from cython.cimports.robokin_ros.kernel.ik.solutions import (
    MAX_SOLUTIONS,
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

# The search is limited by attempts, not time, so that answers do not depend on the machine's load.
_ATTEMPTS = cython.declare(cython.int, 1000)
_ATTEMPTS_BEFORE_ELIMINATION = cython.declare(cython.int, 12)  # about as slow as the elimination
_ATTEMPTS_TO_EXPLAIN = cython.declare(cython.int, 100)
_ATTEMPTS_FOR_CLOSEST = cython.declare(cython.int, 8)  # when no exact solution can exist
_ATTEMPTS_TO_TRANSPOSE = cython.declare(cython.int, 30)  # each takes thousands of steps
_MIN_JOINT_TOLERANCE = cython.declare(cython.double, 1e-13)  # below it, rounding can hide a branch
# Nearer to a singularity, two branches of an ideal arm can be refined to the same real solution.
_MIN_REFINED_DETERMINANT = cython.declare(cython.double, 1e-4)
_MAX_LEVER_ARM = cython.declare(cython.double, 100)  # m; a prismatic joint may have no real limits
_MAX_SEED = cython.declare(cython.double, 1e6)  # beyond it, adding full turns loses precision


# Every request makes a Solver, a Search and a Solutions. They are in no reference cycle, and
# tracking them for garbage collection would slow a short solve.
@cython.no_gc
@cython.cclass
class Solver:
    """The checked settings of `solve_ik`, and the buffers of one thread.

    Attributes:
        outcome: After `solve`, an index into OUTCOMES.
        position_error: Of the first solution, or else of the closest attempt, m.
        orientation_error: Likewise, rad.
        complete: No solution is missing.
        singular: The target leaves a joint unconstrained.
        redundant: The arm is redundant for the goal, or the list of solutions is full.
        timed_out: The timeout ended the search.
        beyond_reach: The target is farther away than the arm is long.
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
        search: Search = Search.__new__(Search)
        search.set_up(arm.kinematics)
        search.method = _choice("method", method, METHODS)
        search.position_tolerance = positive(position_tolerance, "position_tolerance")
        search.orientation_tolerance = positive(orientation_tolerance, "orientation_tolerance")
        tightest: cython.double = min(search.position_tolerance, search.orientation_tolerance, 1e-5)
        search.joint_tolerance = tightest / (4 * min(max(arm.reach, 1.0), _MAX_LEVER_ARM))
        self.max_joint_distance = _bound(max_joint_distance, "max_joint_distance")
        self.timeout = _bound(timeout, "timeout")
        self.arm, self.search = arm, search
        self.solutions = Solutions.__new__(Solutions)
        self.solutions.set_up(search, world)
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

    def solve(self, target, seed, find_all: cython.bint):
        """Solve for a pose (4, 4) or a position (3,). Returns the best solution (n,), or None.

        With `find_all`, returns all the solutions, (k, n).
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
            self.set_target(wanted, size)
            self._solve_target(first, find_all)

        count: cython.int = self.solutions.count
        result: cnp.ndarray
        if find_all:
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

    def colliding_configuration(self) -> list:
        """After the outcome "collision": the first solution that collided."""
        if self.solutions.world is None:
            raise RobokinError("A solver without a world finds no collisions.")
        return [self.solutions.first_colliding.q[i] for i in range(self.search.n)]

    def reaches_position(self) -> bool:
        """After `solve` has failed: whether the target's position alone can be met."""
        goal = self.search.goal
        if (
            goal == POSITION
            or self.beyond_reach
            or not self.set_ranges(True, self.max_joint_distance)
        ):
            return False
        self._set_goal(POSITION)
        with cython.nogil:
            solvable = self._solvable()
        self._set_goal(goal)
        return solvable

    def solve_batch(self, targets, seeds, first: cython.Py_ssize_t) -> cnp.ndarray:
        """Solve N targets from (N, n) seeds. Returns (N, 3 + n): outcome, two errors, solution.

        The solution of a failure is NaN. Error messages number the targets from `first`.
        """
        n: cython.Py_ssize_t = self.search.n
        poses: cnp.ndarray = finite_array(targets, "The targets")
        starts: cnp.ndarray = checked_seeds(finite_array(seeds, "The seeds"))
        size: cython.int = self.check_targets(poses, first)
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
                self.set_target(pose + size * i, size)
                self._solve_target(seed + n * i, False)
                row[0] = cython.cast(cython.int, self.outcome)
                row[1], row[2] = self.position_error, self.orientation_error
                for j in range(n):
                    row[3 + j] = self.solutions.ranked[0].q[j] if self.solutions.count else NAN
                row += 3 + n
        return table

    def check_targets(self, targets: cnp.ndarray, first: cython.Py_ssize_t) -> cython.int:
        """Check N targets, which error messages number from `first`. Returns `_target_size`."""
        size: cython.int = self._target_size(targets, 1)
        i: cython.Py_ssize_t
        for i in range(len(targets)):
            check_target(data(targets) + size * i, size, self.search.goal != POSITION, first + i)
        return size

    def set_target(self, target: cython.p_double, size: cython.int) -> cython.void:
        """Load a checked target of `size` numbers."""
        load_target(target, size, self.search.goal == POSE, self.search.target)
        self.beyond_reach = (
            self.arm.distance_beyond_reach(self.search.target) > self.search.position_tolerance
        )

    def set_seed(self, seed: cython.p_double) -> cython.void:
        """Begin a request: set the seed, start the clock, and forget earlier collisions."""
        i: cython.Py_ssize_t
        self.search.start_clock(self.timeout)
        self.solutions.colliding_count = 0
        for i in range(self.search.n):
            self.search.ranges[i].seed = seed[i]

    def _target_size(self, targets: cnp.ndarray, batch_rank: cython.int) -> cython.int:
        """Return 16 for poses, or 3 for positions, which also set the goal to POSITION."""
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
        self.closed_form = self.arm.closed_forms[goal] if self.search.method == AUTO else None
        self.general = self.arm.general if self.search.method == AUTO and goal == POSE else None

    def _solve_target(self, seed: cython.p_double, find_all: cython.bint) -> cython.void:
        """Fill `solutions` for the loaded target, and set the public attributes."""
        i: cython.Py_ssize_t
        self.set_seed(seed)
        coverage = Coverage(self.closed_form is not None, False)
        if self.set_ranges(True, self.max_joint_distance):
            coverage = self.find(find_all or self.solutions.preference != SEED, _ATTEMPTS)
        else:  # the seed is farther outside the limits than the joints may move
            self.set_ranges(True, INFINITY)
            for i in range(self.search.n):
                joint = self.search.ranges + i
                self.search.current.q[i] = min(max(seed[i], joint.lower), joint.upper)
            self.search.check()
            self.search.closest.residual, self.solutions.count = self.search.best.residual, 0
        self.complete, self.singular = coverage.complete, coverage.singular
        self.timed_out = self.search.timed_out
        self.redundant = self.solutions.redundant or self.solutions.count == MAX_SOLUTIONS
        residual = self.search.closest.residual
        self.outcome = SUCCESS if self.solutions.count else self._diagnose_failure()
        if self.outcome == SUCCESS:
            residual = self.solutions.ranked[0].residual
        elif self.outcome == COLLISION:
            residual = self.solutions.first_colliding.residual
        self.position_error, self.orientation_error = residual.distance, residual.angle

    def _diagnose_failure(self) -> Outcome:
        """Find the constraint that prevents a solution, by solving again without each one."""
        i: cython.Py_ssize_t
        if self.beyond_reach:
            return OUT_OF_REACH
        if self.timed_out and not self.complete:
            return COLLISION if self.solutions.colliding_count else TIMED_OUT
        if self.max_joint_distance < INFINITY:
            self.set_ranges(True, INFINITY)
            if self._solvable():
                return TOO_FAR_FROM_SEED
        if self.solutions.colliding_count:
            return COLLISION
        self.set_ranges(False, INFINITY)
        checks_collisions = self.solutions.checks_collisions
        self.solutions.checks_collisions = False
        proven = self.find(False, _ATTEMPTS_TO_EXPLAIN).complete
        self.solutions.checks_collisions = checks_collisions
        if not self.solutions.count:
            return OUT_OF_REACH if proven else NOT_FOUND
        # Without limits, the search may find a solution that is inside them after all.
        self.solutions.count = 0
        self.set_ranges(True, INFINITY)
        for i in range(self.search.n):
            self.search.current.q[i] = nearest_equivalent(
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

    def find(self, find_all: cython.bint, attempts: cython.int) -> Coverage:
        """Refill `solutions`, inside the current ranges, with at most `attempts` descents."""
        coverage = Coverage(False, False)
        is_precise: cython.bint = self.search.joint_tolerance >= _MIN_JOINT_TOLERANCE
        tried: cython.int = 0
        self.solutions.count, self.search.closest.residual.cost = 0, INFINITY
        self.search.timed_out = False  # a closed form still works after the deadline
        if self.beyond_reach:
            coverage.complete = self.closed_form is not None or self.general is not None
        elif self.closed_form is not None:
            summary = add_branches(self.closed_form, self.solutions, find_all)
            trusted: cython.bint = summary.trusted and is_precise and not self.search.timed_out
            if trusted and find_all and self.general is not None:  # the arm is only nearly ideal
                trusted = are_regular(self.general, self.solutions, _MIN_REFINED_DETERMINANT)
            coverage = Coverage(trusted and not summary.singular, summary.singular)
            if self.solutions.count and trusted:
                return coverage
            if self.solutions.count and not find_all:
                self._restart(False, 0, 1)  # the seed may lie on a branch that the ideal arm lacks
                return coverage
        if self.general is not None and not coverage.complete:
            tried = 0 if find_all else _ATTEMPTS_BEFORE_ELIMINATION
            if self._restart(False, 0, tried):
                return coverage
            if not self.search.timed_out and add_roots(self.general, self.solutions) and is_precise:
                coverage = Coverage(not self.search.timed_out, False)
            if self.solutions.count and (coverage.complete or not find_all):
                return coverage
        if self.beyond_reach or (coverage.complete and not self.search.has_loose_tolerances()):
            attempts = _ATTEMPTS_FOR_CLOSEST
        if self.search.method == TRANSPOSE:
            attempts = min(attempts, _ATTEMPTS_TO_TRANSPOSE)
        self._restart(find_all, tried, attempts)
        if (
            not self.solutions.count
            and not self.search.timed_out
            and self.search.minimise_closest()
        ):
            self.solutions.add()
        coverage.complete &= not self.solutions.count
        return coverage

    def _restart(self, find_all: cython.bint, first: cython.int, end: cython.int) -> cython.bint:
        """Make attempts `first` to `end` - 1. Returns whether there are enough solutions."""
        index: cython.int
        for index in range(first, end):
            if index and self.search.check_timeout():
                break
            if self.search.attempt(index, find_all or self.closed_form is not None):
                self.solutions.add()
                if self.solutions.count >= (MAX_SOLUTIONS if find_all else 1):
                    return True
        return False

    def set_ranges(self, limited: cython.bint, distance: cython.double) -> cython.bint:
        """Keep the joints within `distance` of the seed, and within their limits if `limited`.

        Returns False if that leaves some joint an empty range.
        """
        is_feasible: cython.bint = True
        i: cython.Py_ssize_t
        for i in range(self.search.n):
            joint, limits = self.search.ranges + i, self.arm.limits + i
            joint.lower, joint.upper = joint.seed - distance, joint.seed + distance
            joint.periodic = limits.periodic
            if limited:
                joint.lower = max(joint.lower, limits.lower)
                joint.upper = min(joint.upper, limits.upper)
            is_feasible &= joint.lower <= joint.upper
        return is_feasible


def checked_seeds(seeds: cnp.ndarray) -> cnp.ndarray:
    values: cython.p_double = data(seeds)
    i: cython.Py_ssize_t
    for i in range(cnp.PyArray_SIZE(seeds)):
        if fabs(values[i]) > _MAX_SEED:
            raise RobokinError(
                f"A seed of {values[i]:g} is too large for a joint. Give radians and metres, "
                f"at most {_MAX_SEED:g}."
            )
    return seeds


@cython.cfunc
def _choice(what: str, value, choices: tuple) -> cython.int:
    """The index of a checked value in `choices`."""
    index: cython.int
    for index in range(len(choices)):  # the general check would take as long as solving
        if value is choices[index]:
            return index
    require_choice(what, value, choices)
    return choices.index(value)


@cython.cfunc
def _bound(value, what: str) -> cython.double:
    return INFINITY if value is None else positive(value, what)
