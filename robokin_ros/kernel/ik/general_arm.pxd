cimport cython

from robokin_ros.kernel.ik.closed_forms cimport Branch
from robokin_ros.kernel.ik.elimination cimport Loop, Pencil
from robokin_ros.kernel.kinematics.chain cimport Kinematics
from robokin_ros.kernel.numerics.eigenvalues cimport ORDER, Eigenvalue
from robokin_ros.kernel.numerics.trig cimport Phase

cdef enum:
    CUTS = 12  # the loop may be cut open at any joint, and followed in either direction

# Matrices, stored row by row. The last column of a system is the probe vector.
ctypedef double Matrix[ORDER * ORDER]
ctypedef double NullVectorSystem[ORDER * (ORDER + 1)]  # [pencil | probe]
ctypedef double EigenvalueSystem[ORDER * (2 * ORDER + 1)]  # [C | D | probe]

cdef struct NewtonSystem:
    double rows[6][7]  # [Jacobian | error]

cdef struct Roots:
    Branch branches[ORDER]  # exact if DETERMINED; MISSED for a complex pair that is nearly real
    int count
    double amplification  # of rounding errors, by the matrix that was inverted


@cython.final
cdef class GeneralArm:
    cdef Kinematics chain
    cdef double links[7][12]  # in units of `size`
    cdef double signs[6]
    cdef double size
    cdef int cuts[CUTS]  # those that work for this arm, the best first
    cdef readonly int cut_count

    cdef tuple _rate_cut(self, int cut)
    cdef bint solve(self, double* target, int cut, double perturbation, Roots* found) noexcept nogil
    cdef double determinant(self, double* target, double* q) noexcept nogil
    cdef void _make_loop(
        self, double* target, int cut, double perturbation, Loop* loop
    ) noexcept nogil
    cdef double _recover(
        self, Loop* loop, int cut, Pencil* pencil, double half_angle, double* q
    ) noexcept nogil
    cdef double _refine(self, double* target, double* q, double max_step) noexcept nogil
    cdef double _newton_step(self, double* target, double* q, NewtonSystem* system) noexcept nogil

cdef double _find_half_angles(Pencil* pencil, Eigenvalue* half_angles) noexcept nogil
cdef void _evaluate(Pencil* pencil, double half_angle, double* matrix, int columns) noexcept nogil
cdef void _append_probe(double* system, int columns) noexcept nogil
cdef Phase _angle_from_powers(double* powers, int step, int stride) noexcept nogil
cdef bint _has_close_roots(Eigenvalue* half_angles, int index) noexcept nogil
cdef bint _is_new(Roots* found) noexcept nogil
cdef void _perturb(double* pose, double amount) noexcept nogil
cdef void _invert(double* link, double* result) noexcept nogil
