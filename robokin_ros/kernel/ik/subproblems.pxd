cdef struct Vector:
    double x
    double y
    double z
    double w  # 1 for a point, 0 for a direction

cdef enum TurnStatus:
    DETERMINED
    FREE  # any angle would do: a singularity
    MISSED  # no angle does; this one comes closest

cdef struct Turn:  # a rotation about z
    double cos
    double sin
    TurnStatus status
    double error  # a bound on the angle's error, rad

cdef struct Sinusoid:  # the function cos * cos(angle) + sin * sin(angle) + constant
    double cos
    double sin
    double constant

cdef struct Conditioning:  # how far the subproblems solved so far can be trusted
    bint strict  # leave a turn to the guess only where rounding alone would decide it
    double margin  # the least change to an equation that would add or remove a root
    double defect  # the size of what the equations leave out
    bint stable  # no error so far is large enough to add or remove a root

cdef bint is_miss(double gap, double error) noexcept nogil
cdef Sinusoid projection(Vector turning, Vector fixed, double offset) noexcept nogil
cdef Turn turn_onto(
    Vector* start, Vector* end, double guess, double error, Conditioning* conditioning
) noexcept nogil
cdef void turns_to_zero(
    Sinusoid sinusoid, double guess, double error, Conditioning* conditioning, Turn* turns
) noexcept nogil
cdef int turn_pairs(
    Sinusoid* left,
    Sinusoid* right,
    double left_guess,
    double right_guess,
    Conditioning* conditioning,
    Turn* left_turns,
    Turn* right_turns,
) noexcept nogil
