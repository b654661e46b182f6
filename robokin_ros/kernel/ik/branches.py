"""Move candidate solutions into the joint ranges, and verify them on the true model."""

import cython
from cython.cimports.libc.math import INFINITY, M_PI, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.ik.closed_forms import Branch, Candidates, ClosedForm
from cython.cimports.robokin_ros.kernel.ik.general_arm import GeneralArm, Roots
from cython.cimports.robokin_ros.kernel.ik.ranges import into_range, nearest_equivalent, separation
from cython.cimports.robokin_ros.kernel.ik.search import Search
from cython.cimports.robokin_ros.kernel.ik.solutions import Solutions, squared_seed_distance
from cython.cimports.robokin_ros.kernel.ik.subproblems import MISSED, UNCONSTRAINED

# A smaller deviation from the ideal geometry is only the rounding of the robot's file.
_IDEAL_DEVIATION = cython.declare(cython.double, 1e-8)
_MAX_UNCERTAINTY = cython.declare(cython.double, 2e-3)  # rad
_EXACT_COST = cython.declare(cython.double, 1e-24)  # refinement cannot improve a smaller cost
_ROUNDING = cython.declare(cython.double, 2e-5)  # of a target, m or rad
# At a workspace boundary, an error in the target or the model moves a joint by its square root.
_ROUNDING_JOINT_ERROR = cython.declare(cython.double, 0.01)
# The same bound (rad) for a candidate that is the real part of a complex solution.
_COMPLEX_JOINT_ERROR = cython.declare(cython.double, 0.1)
_PERTURBATION = cython.declare(cython.double, 3e-4)  # rad, and fractions of the arm's size
_PERTURBED_CUTS = cython.declare(cython.int, 3)
_SINGULAR_DETERMINANT = cython.declare(cython.double, 1e-6)
_CONFIRMING_ATTEMPTS = cython.declare(cython.int, 100)
_NEAR = cython.declare(cython.double, 1e-3)  # to a singularity or a limit
_GUESSES_PER_TURN = cython.declare(cython.int, 64)  # for an unconstrained joint


def add_branches(
    closed_form: ClosedForm, solutions: Solutions, find_all: cython.bint
) -> BranchSummary:
    """Add the branches of a closed form that are in range.

    Without `find_all`, this may stop once it has the branch that is nearest the seed.
    """
    found = cython.declare(Candidates)
    guess = cython.declare(PerJoint)
    distances = cython.declare(PerBranch)
    summary = BranchSummary(False, False)
    pending: cython.int = -1  # one bit for each branch still to find
    step: cython.int
    i: cython.int
    # An unconstrained joint takes the seed's value. If its branch is then out of range, try values
    # that are farther and farther from the seed, on both sides.
    for step in range(_GUESSES_PER_TURN):
        offset = (step + 1) // 2 * (1 if step % 2 else -1) * 2 * M_PI / _GUESSES_PER_TURN
        for i in range(solutions.search.n):
            joint = solutions.search.ranges + i
            guess[i] = into_range(joint, into_range(joint, joint.seed) + offset)
        closed_form.solve(
            solutions.search.target, guess, find_all and step == 0, cython.address(found)
        )
        deviation = found.conditioning.deviation
        # A branch that missed is checked only if the tolerances or the conditioning could save it.
        check_misses: cython.bint = solutions.search.has_loose_tolerances()
        check_misses |= not found.conditioning.stable or found.conditioning.margin < _NEAR
        joint_error = (_ROUNDING_JOINT_ERROR if check_misses else _NEAR) + sqrt(sqrt(deviation))
        unconstrained: cython.int = 0
        for i in range(found.count):
            unconstrained |= (found.branches[i].status == UNCONSTRAINED) << i
            distances[i] = INFINITY
            if pending >> i & 1 and (check_misses or found.branches[i].status != MISSED):
                distances[i] = _move_into_range(solutions.search, found.branches + i, joint_error)
        if step == 0:
            is_ideal: cython.bint = deviation < _IDEAL_DEVIATION
            summary = BranchSummary(is_ideal or found.conditioning.stable, unconstrained != 0)
            # Beside a singularity, even the rounding of an ideal arm can decide a joint's angle.
            if is_ideal and not found.conditioning.stable:
                summary.singular |= found.conditioning.uncertainty > _MAX_UNCERTAINTY
            find_all |= summary.singular or deviation >= _IDEAL_DEVIATION
        while (i := _index_of_minimum(distances, found.count)) >= 0:
            if (
                not find_all
                and solutions.count
                and solutions.ranked[0].squared_seed_distance <= distances[i]
            ):
                break
            distances[i] = INFINITY
            max_error = joint_error * max(closed_form.size, 1.0)
            if _verify(solutions.search, found.branches + i, max_error):
                colliding_count = solutions.colliding_count
                solutions.add()
                # After a collision, another guess may still be collision-free.
                if solutions.colliding_count == colliding_count:
                    pending &= ~(1 << i)
        pending &= unconstrained
        if not pending:
            break

    # At a singularity or a limit, rounding of the target can move every exact solution far from a
    # seed that already meets the tolerances.
    if _seed_is_solution(solutions.search, found.conditioning.margin) and solutions.add():
        summary.singular = True
    return summary


def add_roots(arm: GeneralArm, solutions: Solutions) -> cython.bint:
    """Add the solutions of a general 6R arm that are in range. Returns whether these are all."""
    i: cython.int
    for i in range(arm.cut_count):
        if _add_cut(arm, arm.cuts[i], 0, solutions):
            return True
    # A special target, such as a tool that points straight down, can make every cut singular. A
    # regular solution survives a small perturbation of the target. If one perturbation makes a pair
    # of solutions complex, the opposite one keeps that pair real.
    for i in range(min(arm.cut_count, _PERTURBED_CUTS)):
        if _add_cut(arm, arm.cuts[i], _PERTURBATION, solutions) and _add_cut(
            arm, arm.cuts[i], -_PERTURBATION, solutions
        ):
            return _search_finds_nothing_new(solutions)
    return False


def are_regular(arm: GeneralArm, solutions: Solutions, least: cython.double) -> cython.bint:
    """Whether each solution's determinant exceeds `least`. Near zero, roots are unreliable."""
    i: cython.int
    for i in range(solutions.count):
        if not arm.determinant(solutions.search.target, solutions.ranked[i].q) > least:
            return False
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _search_finds_nothing_new(solutions: Solutions) -> cython.bint:
    """A continuum of solutions vanishes under a perturbation, but a search soon runs into it."""
    index: cython.int
    for index in range(_CONFIRMING_ATTEMPTS):
        if solutions.search.attempt(index, True) and solutions.add():
            return False
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _add_cut(
    arm: GeneralArm, cut: cython.int, perturbation: cython.double, solutions: Solutions
) -> cython.bint:
    """Add the solutions that one cut of the loop gives. Returns whether these are all."""
    found = cython.declare(Roots)
    target = solutions.search.target
    is_complete: cython.bint = arm.solve(target, cut, perturbation, cython.address(found))
    i: cython.int
    for i in range(found.count):
        branch = found.branches + i
        joint_error: cython.double = (
            _COMPLEX_JOINT_ERROR if branch.status == MISSED else _ROUNDING_JOINT_ERROR
        )
        distance = _move_into_range(solutions.search, branch, joint_error)
        if distance < INFINITY and _verify(solutions.search, branch, joint_error):
            solutions.add()
    return is_complete and are_regular(arm, solutions, _SINGULAR_DETERMINANT)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _move_into_range(
    search: Search, branch: cython.pointer(Branch), joint_error: cython.double
) -> cython.double:
    """Move a branch into range. Returns its squared distance from the seed.

    Returns infinity if some joint is outside its range by `joint_error` or more.
    """
    i: cython.Py_ssize_t
    for i in range(search.n):
        # A value just past a limit is clamped. If the target is then missed, refinement moves the
        # joint by a full turn.
        value = nearest_equivalent(search.ranges + i, branch.q[i], _ROUNDING)
        if (
            value != branch.q[i]
            and not separation(search.ranges + i, value, branch.q[i]) < joint_error
        ):
            return INFINITY
        branch.q[i] = value
    return squared_seed_distance(search.ranges, branch.q, search.n)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _verify(
    search: Search, branch: cython.pointer(Branch), max_error: cython.double
) -> cython.bint:
    """Whether the branch solves the true arm, after refinement if it is within `max_error`."""
    memcpy(search.current.q, branch.q, search.n * cython.sizeof(cython.double))
    solved = search.check()
    # Refinement would move an unconstrained joint away from the seed, and could move a joint that
    # is on a limit by a full turn.
    skip_refinement: cython.bint = (
        search.current.residual.cost < _EXACT_COST or branch.status == UNCONSTRAINED
    )
    i: cython.Py_ssize_t
    for i in range(search.n):
        skip_refinement |= branch.q[i] in (search.ranges[i].lower, search.ranges[i].upper)
    if solved and skip_refinement:
        return True
    max_error += search.total_tolerance()
    return search.current.residual.cost < 4 * max_error * max_error and search.descend(True)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _seed_is_solution(search: Search, margin: cython.double) -> cython.bint:
    """Whether a singularity or a limit is near, and the seed meets the target up to rounding."""
    i: cython.Py_ssize_t
    for i in range(search.n):
        joint = search.ranges + i
        search.current.q[i] = value = min(max(joint.seed, joint.lower), joint.upper)
        margin = min(margin, value - joint.lower, joint.upper - value)
    return (
        margin < _NEAR and search.check() and search.current.residual.cost < _ROUNDING * _ROUNDING
    )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _index_of_minimum(values: cython.p_double, count: cython.int) -> cython.int:
    """The index of the smallest finite value, or -1."""
    least: cython.double = INFINITY
    index: cython.int = -1
    i: cython.int
    for i in range(count):
        index = i if values[i] < least else index
        least = min(least, values[i])
    return index
