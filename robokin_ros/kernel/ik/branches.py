"""Turn the candidates of a closed form or of elimination into checked solutions in range."""

import cython
from cython.cimports.libc.math import INFINITY, M_PI, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.ik.closed_forms import Branch, Candidates, ClosedForm
from cython.cimports.robokin_ros.kernel.ik.general_arm import GeneralArm, Roots
from cython.cimports.robokin_ros.kernel.ik.ranges import inside, nearest_copy, separation
from cython.cimports.robokin_ros.kernel.ik.search import Search
from cython.cimports.robokin_ros.kernel.ik.solutions import Solutions, travel
from cython.cimports.robokin_ros.kernel.ik.subproblems import FREE, MISSED

_IDEAL = cython.declare(cython.double, 1e-8)  # a defect that is only the rounding of a file
_EXACT = cython.declare(cython.double, 1e-24)  # a cost that polishing would not improve
_ROUNDING = cython.declare(cython.double, 2e-5)  # of a target, m or rad
# An error in the target or the model moves a joint by up to its square root, at a boundary.
_ROUNDING_SPREAD = cython.declare(cython.double, 0.01)
_FOLD_SPREAD = cython.declare(cython.double, 0.1)  # of the real part of a complex solution
_NUDGE = cython.declare(cython.double, 3e-4)  # rad, and shares of the arm's size
_NUDGED_CUTS = cython.declare(cython.int, 3)
_NEAR = cython.declare(cython.double, 1e-3)  # to a singularity or a limit
_FREE_STEPS = cython.declare(cython.int, 64)  # in one turn


def add_branches(form: ClosedForm, solutions: Solutions, every: cython.bint) -> Verdict:
    """Add every branch in range, or without `every`, at least the one nearest the seed."""
    found = cython.declare(Candidates)
    guess = cython.declare(PerJoint)
    travels = cython.declare(PerBranch)
    verdict = Verdict(False, False)
    pending: cython.int = -1  # one bit for each branch still to find
    step: cython.int
    i: cython.int
    # The seed picks a free angle. If its branch is then out of range, try ever farther from it.
    for step in range(_FREE_STEPS):
        offset = (step + 1) // 2 * (1 if step % 2 else -1) * 2 * M_PI / _FREE_STEPS
        for i in range(solutions.search.n):
            joint = solutions.search.ranges + i
            guess[i] = inside(joint, inside(joint, joint.seed) + offset)
        form.solve(solutions.search.target, guess, every and step == 0, cython.address(found))
        defect = found.conditioning.defect
        # A plain miss is worth a second look only if something could have caused it.
        doubtful: cython.bint = solutions.search.is_loose() or not found.conditioning.stable
        doubtful |= found.conditioning.margin < _NEAR
        spread = (_ROUNDING_SPREAD if doubtful else _NEAR) + sqrt(sqrt(defect))
        free: cython.int = 0
        for i in range(found.count):
            free |= (found.branches[i].status == FREE) << i
            travels[i] = INFINITY
            if pending >> i & 1 and (doubtful or found.branches[i].status != MISSED):
                travels[i] = _place(solutions.search, found.branches + i, spread)
        if step == 0:
            verdict = Verdict(defect < _IDEAL or found.conditioning.stable, free != 0)
            every |= verdict.singular or defect >= _IDEAL
        while (i := _least(travels, found.count)) >= 0:
            if not every and solutions.count and solutions.ranked[0].travel <= travels[i]:
                break
            travels[i] = INFINITY
            if _verify(solutions.search, found.branches + i, spread * max(form.size, 1.0)):
                blocked = solutions.blocked
                solutions.add()
                if solutions.blocked == blocked:  # or else another free angle may get clear
                    pending &= ~(1 << i)
        pending &= free
        if not pending:
            break

    # At a singularity or a limit, a target's rounding can swing every exact solution far from a
    # seed that is already there.
    if _seed_is_there(solutions.search, found.conditioning.margin) and solutions.add():
        verdict.singular = True
    return verdict


def add_roots(arm: GeneralArm, solutions: Solutions) -> cython.bint:
    """Add what elimination finds in range. Returns whether it is certain that this is all."""
    i: cython.int
    for i in range(arm.cut_count):
        if _add_cut(arm, arm.cuts[i], 0, solutions):
            return True
    # A special target, such as with the tool straight down, can spoil every cut. But a regular
    # solution outlasts a nudge, and a pair that one nudge destroys outlasts the opposite one.
    for i in range(min(arm.cut_count, _NUDGED_CUTS)):
        if _add_cut(arm, arm.cuts[i], _NUDGE, solutions) and _add_cut(
            arm, arm.cuts[i], -_NUDGE, solutions
        ):
            return True
    return False


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _add_cut(
    arm: GeneralArm, cut: cython.int, nudge: cython.double, solutions: Solutions
) -> cython.bint:
    found = cython.declare(Roots)
    is_certain = arm.solve(solutions.search.target, cut, nudge, cython.address(found))
    i: cython.int
    for i in range(found.count):
        branch = found.branches + i
        spread: cython.double = _FOLD_SPREAD if branch.status == MISSED else _ROUNDING_SPREAD
        is_in_range: cython.bint = _place(solutions.search, branch, spread) < INFINITY
        if is_in_range and _verify(solutions.search, branch, spread):
            solutions.add()
    return is_certain


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _place(search: Search, branch: cython.pointer(Branch), spread: cython.double) -> cython.double:
    """Move a branch into range. Returns its travel, or infinity if it is too far outside."""
    i: cython.Py_ssize_t
    for i in range(search.n):
        # A copy just past a limit is tried on the limit. If that misses, polishing turns it back.
        value = nearest_copy(search.ranges + i, branch.q[i], _ROUNDING)
        if value != branch.q[i] and not separation(search.ranges + i, value, branch.q[i]) < spread:
            return INFINITY
        branch.q[i] = value
    return travel(search.ranges, branch.q, search.n)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _verify(search: Search, branch: cython.pointer(Branch), near: cython.double) -> cython.bint:
    """Whether the branch, polished if it misses by less than `near`, solves the true arm."""
    memcpy(search.now.q, branch.q, search.n * cython.sizeof(cython.double))
    solved = search.check()
    # Polishing would move a free angle off the seed, and may cost a joint on a limit a whole turn.
    leave: cython.bint = search.now.fit.cost < _EXACT or branch.status == FREE
    i: cython.Py_ssize_t
    for i in range(search.n):
        leave |= branch.q[i] in (search.ranges[i].lower, search.ranges[i].upper)
    if solved and leave:
        return True
    near += search.allowance()
    return search.now.fit.cost < 4 * near * near and search.descend(True)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _seed_is_there(search: Search, margin: cython.double) -> cython.bint:
    """Whether the seed solves the target up to rounding, if a singularity or a limit is near."""
    i: cython.Py_ssize_t
    for i in range(search.n):
        joint = search.ranges + i
        search.now.q[i] = value = min(max(joint.seed, joint.lower), joint.upper)
        margin = min(margin, value - joint.lower, joint.upper - value)
    return margin < _NEAR and search.check() and search.now.fit.cost < _ROUNDING * _ROUNDING


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _least(values: cython.p_double, count: cython.int) -> cython.int:
    """The index of the least finite value, or -1."""
    least: cython.double = INFINITY
    index: cython.int = -1
    i: cython.int
    for i in range(count):
        index = i if values[i] < least else index
        least = min(least, values[i])
    return index
