from robokin_ros.kernel.ik.closed_forms cimport MAX_BRANCHES, MAX_JOINTS, ClosedForm
from robokin_ros.kernel.ik.general_arm cimport GeneralArm
from robokin_ros.kernel.ik.solutions cimport Solutions

ctypedef double PerJoint[MAX_JOINTS]
ctypedef double PerBranch[MAX_BRANCHES]

cdef struct BranchSummary:
    bint trusted  # the true arm has exactly the branches of the ideal one
    bint singular  # some branch has infinitely many solutions, and the seed chose one of them

cdef BranchSummary add_branches(
    ClosedForm closed_form, Solutions solutions, bint find_all
) noexcept nogil
cdef bint add_roots(GeneralArm arm, Solutions solutions) noexcept nogil
cdef bint are_regular(GeneralArm arm, Solutions solutions, double least) noexcept nogil
