from robokin_ros.kernel.ik.closed_forms cimport MOST_BRANCHES, MOST_JOINTS, ClosedForm
from robokin_ros.kernel.ik.general_arm cimport GeneralArm
from robokin_ros.kernel.ik.solutions cimport Solutions

ctypedef double PerJoint[MOST_JOINTS]
ctypedef double PerBranch[MOST_BRANCHES]

cdef struct Verdict:
    bint trusted  # the true arm has the branches of the ideal one, and no others
    bint singular  # some branch is a continuum, of which the seed chose one member

cdef Verdict add_branches(ClosedForm form, Solutions solutions, bint every) noexcept nogil
cdef bint add_roots(GeneralArm arm, Solutions solutions) noexcept nogil
