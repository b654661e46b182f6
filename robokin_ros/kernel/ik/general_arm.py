"""Every IK solution of a general 6R arm, from the eigenvalues of one matrix.

The target closes the arm into a loop, which `elimination.py` reduces to a matrix pencil P(h) in one
half angle. Each solution is a root of det(P(h)). As in Manocha and Canny's method, the roots are
found as eigenvalues, without expanding the determinant. With h = h0 + t::

    P(h) = cos(t) C + sin(t) D,  where C = P(h0) and D = P(h0 + pi / 2)
    inverse(C) D v = -cot(t) v

No solution is missing if C is well conditioned, each real root has given a distinct and regular
solution, and all other roots are clearly complex.

Source: https://github.com/rdiankov/openrave (python/ikfast.py, solveManochaCanny) describes the
eigenvalue method. There it solves a quadratic 12 x 12 problem; this pencil is linear and 16 x 16.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, M_PI, atan2, fabs, hypot, log, remainder
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.ik.elimination import (
    Loop,
    Pencil,
    close_loop,
    make_pencil,
    unit_phase,
)
from cython.cimports.robokin_ros.kernel.ik.residuals import rotation_error
from cython.cimports.robokin_ros.kernel.ik.subproblems import DETERMINED, MISSED
from cython.cimports.robokin_ros.kernel.kinematics.chain import Kinematics
from cython.cimports.robokin_ros.kernel.numerics.eigenvalues import (
    ORDER,
    Column,
    Eigenvalue,
    Spectrum,
    eigenvalues,
)
from cython.cimports.robokin_ros.kernel.numerics.gauss import eliminate, substitute
from cython.cimports.robokin_ros.kernel.numerics.trig import Phase, angle_of, phase_of
from cython.cimports.robokin_ros.kernel.numerics.vectors import between, compose

from robokin_ros.errors import RobokinError

_TRIALS = 12  # the number of configurations on which each cut is rated
# h0, where the pencil is inverted. It is far from the halves of round angles, which are common.
_EXPANSION_POINT = cython.declare(cython.double, 1.1137)
_MAX_AMPLIFICATION = cython.declare(cython.double, 1e7)
# Above this, the pencil may be singular but for rounding. Its roots are then only candidates.
_MAX_CERTIFIED_AMPLIFICATION = cython.declare(cython.double, 1e5)
# A root with an imaginary part below the first may give a configuration within the tolerances.
# Below the second, that is likely.
_NEARLY_REAL = cython.declare(cython.double, 0.03)
_BARELY_COMPLEX = cython.declare(cython.double, 0.008)
_SINGULAR_GROWTH = cython.declare(cython.double, 1e9)  # above it, the pencil may be singular
# After a larger Newton step (rad), the solution would belong to another root.
_MAX_CORRECTION = cython.declare(cython.double, 1e-3)
_MAX_SENSITIVITY = cython.declare(cython.double, 300)  # joint motion (rad) per perturbation
_CONVERGED = cython.declare(cython.double, 1e-10)  # rad
_MIN_DETERMINANT = cython.declare(cython.double, 1e-6)
_DISTINCT = cython.declare(cython.double, 1e-4)  # rad

# Fixed pseudo-random vectors, so that no special geometry is orthogonal to them.
_PSEUDO_RANDOM = np.cos(np.arange(16.0) ** 3 + 1).tolist()
_PROBE = cython.declare(Column)  # a right-hand side that shows how much an inverse amplifies
_PERTURBED_TRANSLATION = cython.declare(cython.double[3])
_PERTURBED_ROTATION = cython.declare(cython.double[3])
_PROBE = _PSEUDO_RANDOM
_PERTURBED_TRANSLATION = _PSEUDO_RANDOM[:3]
_PERTURBED_ROTATION = _PSEUDO_RANDOM[3:6]


class GeneralArm:
    """The solver of one 6R arm. Immutable, and safe to share between threads.

    The chain must have six revolute joints, in order, with no mimic joint.
    """

    def __cinit__(self, chain: Kinematics):
        motions, tip = chain.parts()
        kinds = [(joint, abs(factor), prismatic) for _, joint, factor, prismatic in motions]
        if chain.joint_count != 6 or kinds != [(i, 1, False) for i in range(6)]:
            raise RobokinError("A general arm needs six revolute joints.")
        links = np.array([*[motion[0] for motion in motions], tip])
        self.chain, self.signs = chain, [motion[2] for motion in motions]
        self.size = np.linalg.norm(links[1:6, :3, 3], axis=1).sum() / 2 or 1.0
        links[:, :3, 3] /= self.size
        self.links = links[:, :3].reshape(7, 12).tolist()
        # Special geometry makes some cuts singular, and gives others repeated roots.
        for failures, _, cut in sorted([self._rate_cut(cut) for cut in range(CUTS)]):
            if failures < _TRIALS:
                self.cuts[self.cut_count] = cut
                self.cut_count += 1

    def _rate_cut(self, cut: cython.int) -> tuple:
        """Return a key for sorting: (failures, sum of the log amplifications, cut)."""
        found = cython.declare(Roots)
        q = cython.declare(cython.double[6])
        target = cython.declare(cython.double[12])
        failures, log_amplification = 0, 0.0
        for configuration in np.random.RandomState(0).uniform(-np.pi, np.pi, (_TRIALS, 6)).tolist():
            q = configuration
            self.chain.evaluate(q, target, cython.NULL)
            failures += not self.solve(target, cut, 0, cython.address(found))
            log_amplification += log(found.amplification)
        return failures, log_amplification, cut

    def solve(
        self,
        target: cython.p_double,
        cut: cython.int,
        perturbation: cython.double,
        found: cython.pointer(Roots),
    ) -> cython.bint:
        """Write the candidates for a target transform. Returns whether they are certainly all.

        With a `perturbation`, the roots are found for a target that is moved by that much, and
        then refined on the true target.
        """
        loop = cython.declare(Loop)
        pencil = cython.declare(Pencil)
        half_angles = cython.declare(Spectrum)
        sign_sum: cython.int = 0
        i: cython.int
        self._make_loop(target, cut, perturbation, cython.address(loop))
        make_pencil(cython.address(loop), cython.address(pencil))
        found.count, found.amplification = 0, _find_half_angles(cython.address(pencil), half_angles)
        if not found.amplification < _MAX_AMPLIFICATION:
            return False
        is_complete: cython.bint = found.amplification < _MAX_CERTIFIED_AMPLIFICATION
        max_step = _MAX_CORRECTION + _MAX_SENSITIVITY * fabs(perturbation)
        for i in range(ORDER):
            if not 0 <= half_angles[i].imaginary < _NEARLY_REAL:
                continue
            branch = found.branches + found.count
            growth = self._recover(
                cython.address(loop), cut, cython.address(pencil), half_angles[i].real, branch.q
            )
            if half_angles[i].imaginary:
                branch.status = MISSED
                is_complete &= growth < _SINGULAR_GROWTH and not _has_close_roots(half_angles, i)
            else:
                branch.status, determinant = DETERMINED, self._refine(target, branch.q, max_step)
                is_complete &= fabs(determinant) > _MIN_DETERMINANT and _is_new(found)
                sign_sum += 1 if determinant > 0 else -1
            found.count += 1
        # Solutions appear in pairs whose Jacobian determinants have opposite signs.
        return is_complete and sign_sum == 0

    def determinant(self, target: cython.p_double, q: cython.p_double) -> cython.double:
        """The size of the Jacobian's determinant at a solution, with lengths in units of `size`."""
        system = cython.declare(NewtonSystem)
        return fabs(self._newton_step(target, q, cython.address(system)))

    def _make_loop(
        self,
        target: cython.p_double,
        cut: cython.int,
        perturbation: cython.double,
        loop: cython.pointer(Loop),
    ) -> cython.void:
        """Close the arm with the target. Cuts 0 to 5 run forwards, and 6 to 11 backwards."""
        scaled = cython.declare(cython.double[12])
        back = cython.declare(cython.double[12])
        closing = cython.declare(cython.double[12])
        i: cython.int
        for i in range(12):
            scaled[i] = target[i] / self.size if i % 4 == 3 else target[i]
        if perturbation:
            _perturb(scaled, perturbation)
        between(scaled, self.links[0], back)
        compose(self.links[6], back, closing)
        for i in range(6):
            after: cython.int = (cut + i) % 6 if cut < 6 else (cut - i + 5) % 6
            link: cython.p_double = closing
            if after < 5:
                link = self.links[after + 1]
            if cut < 6:
                memcpy(loop.links[i], link, cython.sizeof(closing))
            else:
                _invert(link, loop.links[i])

    def _recover(
        self,
        loop: cython.pointer(Loop),
        cut: cython.int,
        pencil: cython.pointer(Pencil),
        half_angle: cython.double,
        q: cython.p_double,
    ) -> cython.double:
        """Write the joint positions for a root. Returns how much the pencil's inverse amplifies."""
        system = cython.declare(NullVectorSystem)
        powers = cython.declare(Column)
        angles = cython.declare(Phase[6])
        growth: cython.double = 0
        i: cython.int
        _evaluate(pencil, half_angle, system, ORDER + 1)
        _append_probe(system, ORDER + 1)
        eliminate(system, ORDER, ORDER + 1, ORDER)
        substitute(system, ORDER, ORDER + 1)
        for i in range(ORDER):  # one step of inverse iteration gives the null vector
            powers[i] = system[i * (ORDER + 1) + ORDER]
            growth = max(growth, fabs(powers[i]))
        phase_of(2 * half_angle, angles + 2)
        angles[3], angles[4] = _angle_from_powers(powers, 4, 1), _angle_from_powers(powers, 1, 4)
        close_loop(loop, angles)
        for i in range(6):
            joint: cython.int = (cut + i) % 6 if cut < 6 else (cut - i) % 6
            angle = angle_of(angles[i].cos, angles[i].sin)
            q[joint] = self.signs[joint] * (angle if cut < 6 else -angle)
        return growth

    def _refine(
        self, target: cython.p_double, q: cython.p_double, max_step: cython.double
    ) -> cython.double:
        """Refine q by Newton's method. Returns the Jacobian's determinant, or 0 on failure."""
        system = cython.declare(NewtonSystem)
        i: cython.int
        for _ in range(8):
            determinant = self._newton_step(target, q, cython.address(system))
            step: cython.double = 0
            for i in range(6):
                step += fabs(system.rows[i][6])
            if not step < max_step:
                break
            for i in range(6):
                q[i] += system.rows[i][6]
            if step < _CONVERGED:
                return determinant
        return 0

    def _newton_step(
        self, target: cython.p_double, q: cython.p_double, system: cython.pointer(NewtonSystem)
    ) -> cython.double:
        """Write the step into the system's last column. Returns the Jacobian's determinant."""
        pose = cython.declare(cython.double[12])
        jacobian = cython.declare(cython.double[36])
        rotation = cython.declare(cython.double[3])
        entries = cython.cast(cython.p_double, system.rows)
        i: cython.int
        j: cython.int
        self.chain.evaluate(q, pose, jacobian)
        rotation_error(pose, target, rotation)
        for i in range(6):
            scale: cython.double = 1 / self.size if i < 3 else 1.0
            for j in range(6):
                system.rows[i][j] = scale * jacobian[6 * i + j]
            system.rows[i][6] = (
                scale * (target[4 * i + 3] - pose[4 * i + 3]) if i < 3 else rotation[i - 3]
            )
        determinant = eliminate(entries, 6, 7, 6)
        substitute(entries, 6, 7)
        return determinant


def _find_half_angles(
    pencil: cython.pointer(Pencil), half_angles: cython.pointer(Eigenvalue)
) -> cython.double:
    """Write the roots h of the pencil. Returns how much inverse(C) amplifies, or infinity.

    An imaginary part is accurate only where it is small.
    """
    system = cython.declare(EigenvalueSystem)
    matrix = cython.declare(Matrix)
    width: cython.int = 2 * ORDER + 1
    amplification: cython.double = 1
    i: cython.int
    _evaluate(pencil, _EXPANSION_POINT, system, width)
    _evaluate(pencil, _EXPANSION_POINT + M_PI / 2, system + ORDER, width)
    _append_probe(system, width)
    eliminate(system, ORDER, width, ORDER)
    substitute(system, ORDER, width)
    for i in range(ORDER):
        memcpy(matrix + i * ORDER, system + i * width + ORDER, ORDER * cython.sizeof(cython.double))
        amplification += fabs(system[i * width + 2 * ORDER]) / ORDER
    if not (amplification < _MAX_AMPLIFICATION and eigenvalues(matrix, half_angles)):
        return INFINITY
    for i in range(ORDER):
        x, y = half_angles[i].real, half_angles[i].imaginary
        squared = x * x + y * y
        half_angles[i] = Eigenvalue(
            _EXPANSION_POINT + atan2(-2 * x, squared - 1) / 2, y / (1 + squared)
        )
    return amplification


def _evaluate(
    pencil: cython.pointer(Pencil),
    half_angle: cython.double,
    matrix: cython.p_double,
    columns: cython.int,
) -> cython.void:
    """Write P(h) into the first ORDER columns of a matrix that has `columns` columns."""
    phase = cython.declare(Phase)
    i: cython.int
    j: cython.int
    phase_of(half_angle, cython.address(phase))
    for i in range(ORDER):
        row, by_cos, by_sin = (
            matrix + i * columns,
            pencil.by_cos + i * ORDER,
            pencil.by_sin + i * ORDER,
        )
        for j in range(ORDER):
            row[j] = phase.cos * by_cos[j] + phase.sin * by_sin[j]


def _append_probe(system: cython.p_double, columns: cython.int) -> cython.void:
    """Write the probe vector into the last column."""
    i: cython.int
    for i in range(ORDER):
        system[i * columns + columns - 1] = _PROBE[i]


def _angle_from_powers(powers: cython.p_double, step: cython.int, stride: cython.int) -> Phase:
    """Read one joint's angle from the null vector.

    Elements that are `step` apart have the ratio cos : sin of the half angle. The sum over all
    such pairs also works at an angle of pi, where the tangent is infinite.
    """
    x = y = 0.0
    i: cython.int
    j: cython.int
    for i in range(3):
        for j in range(4):
            cos, sin = powers[i * step + j * stride], powers[(i + 1) * step + j * stride]
            x, y = x + cos * cos - sin * sin, y + 2 * cos * sin
    return unit_phase(x, y)


def _has_close_roots(half_angles: cython.pointer(Eigenvalue), index: cython.int) -> cython.bint:
    """Whether another root is so close that it spoils the null vector at this complex pair."""
    near: cython.int = 0
    i: cython.int
    for i in range(ORDER):
        apart = hypot(
            remainder(half_angles[i].real - half_angles[index].real, M_PI), half_angles[i].imaginary
        )
        near += apart < 2 * half_angles[index].imaginary
    return near > 2 and half_angles[index].imaginary < _BARELY_COMPLEX


def _is_new(found: cython.pointer(Roots)) -> cython.bint:
    """Whether the branch at index `found.count` differs from all before it."""
    i: cython.int
    j: cython.int
    for i in range(found.count):
        apart: cython.double = 0
        for j in range(6):
            gap = fabs(found.branches[i].q[j] - found.branches[found.count].q[j])
            apart += min(gap, fabs(gap - 2 * M_PI))
        if apart < _DISTINCT:
            return False
    return True


def _perturb(pose: cython.p_double, amount: cython.double) -> cython.void:
    """Translate and rotate a pose by about `amount`, in a fixed pseudo-random direction."""
    angle = cython.declare(Phase)
    axis: cython.int
    i: cython.int
    for axis in range(3):
        pose[4 * axis + 3] += amount * _PERTURBED_TRANSLATION[axis]
        phase_of(amount * _PERTURBED_ROTATION[axis], cython.address(angle))
        first, second = pose + (axis + 1) % 3, pose + (axis + 2) % 3
        for i in range(0, 12, 4):
            x, y = first[i], second[i]
            first[i], second[i] = angle.cos * x + angle.sin * y, angle.cos * y - angle.sin * x


def _invert(link: cython.p_double, result: cython.p_double) -> cython.void:
    identity = cython.declare(cython.double[12], [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0])
    between(link, identity, result)
