cimport cython

from robokin_ros.kernel.ik.subproblems cimport Conditioning, TurnStatus, Turn, Vector
from robokin_ros.kernel.numerics.trig cimport Phase

cdef enum:
    MOST_JOINTS = 6
    MOST_BRANCHES = 8

cdef enum Family:  # in the order of FAMILIES
    PLANAR_POSITION
    PLANAR_POSE
    SPATIAL_POSITION
    SPHERICAL_WRIST
    THREE_PARALLEL

cdef struct Branch:
    double q[MOST_JOINTS]
    TurnStatus status

cdef struct PartialBranch:  # a branch under way
    TurnStatus status  # of the first subproblem that did not determine its turn
    double error  # the defect, and the errors of the turns so far

cdef struct Candidates:
    Branch branches[MOST_BRANCHES]
    int count
    Conditioning conditioning

cdef struct Work:
    double target[12]  # in units of the arm's size
    double guess[MOST_JOINTS]  # by turn, not by joint
    Phase turns[MOST_JOINTS]  # of the branch under way
    int changed  # one bit for each turn that `q` does not show yet
    double q[MOST_JOINTS]
    Conditioning* conditioning
    Candidates* found


@cython.final
cdef class ClosedForm:
    cdef Family family
    cdef int turn_count
    cdef double links[MOST_JOINTS + 1][12]
    cdef int joints[MOST_JOINTS]
    cdef double scales[MOST_JOINTS]
    cdef bint slides
    cdef bint backwards
    cdef double size
    cdef readonly double defect
    cdef Vector marker

    cdef void solve(
        self, double* target, double* guess, bint strict, Candidates* found
    ) noexcept nogil
    cdef void _planar(self, Work* work, PartialBranch branch) noexcept nogil
    cdef void _in_plane(
        self, Work* work, PartialBranch branch, int first, int count, Vector goal, Vector held,
        Vector wanted,
    ) noexcept nogil
    cdef void _spatial(self, Work* work, PartialBranch branch) noexcept nogil
    cdef void _wrist(self, Work* work, PartialBranch branch, Vector x, Vector z) noexcept nogil
    cdef void _three_parallel(self, Work* work, PartialBranch branch) noexcept nogil
    cdef inline Vector _at_target(self, Work* work, Vector v) noexcept nogil
    cdef inline Vector _across(self, int index, Turn turn, Vector v) noexcept nogil
    cdef void _add_candidate(self, Work* work, PartialBranch branch) noexcept nogil
