cimport cython
cimport numpy as cnp

from robokin_ros.kernel.ik.prepared_arm cimport PreparedArm
from robokin_ros.kernel.ik.closed_forms cimport ClosedForm
from robokin_ros.kernel.ik.general_arm cimport GeneralArm
from robokin_ros.kernel.ik.search cimport Goal, Search
from robokin_ros.kernel.ik.solutions cimport Solutions

cdef enum Outcome:  # in the order of OUTCOMES
    SUCCESS
    OUT_OF_REACH
    JOINT_LIMITS
    TOO_FAR_FROM_SEED
    NOT_FOUND
    TIMED_OUT
    COLLISION

cdef struct Coverage:
    bint complete
    bint singular


@cython.final
cdef class Solver:
    cdef readonly Outcome outcome
    cdef readonly double position_error
    cdef readonly double orientation_error
    cdef readonly bint complete
    cdef readonly bint singular
    cdef readonly bint redundant
    cdef readonly bint timed_out
    cdef readonly bint beyond_length

    cdef PreparedArm arm
    cdef ClosedForm form
    cdef GeneralArm general
    cdef Search search
    cdef Solutions solutions
    cdef bint goal_given
    cdef double max_joint_distance
    cdef double timeout

    cdef int size_of_each(self, cnp.ndarray targets, Py_ssize_t first) except -1
    cdef void aim(self, double* target, int size) noexcept nogil
    cdef void start_from(self, double* seed) noexcept nogil
    cdef int _target_size(self, cnp.ndarray targets, int batch_rank) except -1
    cdef void _set_goal(self, Goal goal)
    cdef void _answer(self, double* seed, bint every) noexcept nogil
    cdef Outcome _blame(self) noexcept nogil
    cdef bint _solvable(self) noexcept nogil
    cdef Coverage find(self, bint every, int attempts) noexcept nogil
    cdef bint _restart(self, bint every, int first, int end) noexcept nogil
    cdef bint confine(self, bint limited, double distance) noexcept nogil

cdef cnp.ndarray checked_seeds(cnp.ndarray seeds)
