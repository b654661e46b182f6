cdef struct Vector:
    double x
    double y
    double z
    double w  # 1 for a point, 0 for a direction

cdef enum AngleStatus:
    DETERMINED
    UNCONSTRAINED  # every angle is a solution: a singularity
    MISSED  # no angle is a solution, and this one comes closest

cdef struct Angle:  # of a rotation about z
    double cos
    double sin
    AngleStatus status
    double error  # a bound on the angle's error, rad

cdef struct Sinusoid:  # the function cos * cos(angle) + sin * sin(angle) + constant
    double cos
    double sin
    double constant

cdef struct Conditioning:  # how far the subproblems solved so far can be trusted
    bint strict  # use the guess only for an angle that rounding alone would decide
    double margin  # the smallest change to an equation that would add or remove a root
    double deviation  # a bound on the terms that the equations neglect
    bint stable  # no error so far is large enough to add or remove a root
    double uncertainty  # the largest error bound of any angle that may be part of a solution, rad

cdef bint is_miss(double gap, double error) noexcept nogil
cdef Sinusoid projection(Vector rotating, Vector fixed, double offset) noexcept nogil
cdef Angle angle_between(
    Vector* start, Vector* end, double guess, double error, Conditioning* conditioning
) noexcept nogil
cdef void zeros_of(
    Sinusoid sinusoid, double guess, double error, Conditioning* conditioning, Angle* angles
) noexcept nogil
cdef int angle_pairs(
    Sinusoid* left,
    Sinusoid* right,
    double left_guess,
    double right_guess,
    Conditioning* conditioning,
    Angle* left_angles,
    Angle* right_angles,
) noexcept nogil
