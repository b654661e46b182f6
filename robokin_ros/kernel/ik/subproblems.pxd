cdef struct Vector:
    double x
    double y
    double z
    double w  # 1 for a point, 0 for a direction

cdef enum Fate:
    DETERMINED
    FREE  # any angle would do: a singularity
    MISSED  # no angle does; this one comes closest

cdef struct Turn:  # a rotation about z
    double cos
    double sin
    Fate fate
    double doubt  # a bound on the angle's error, rad

cdef struct Wave:  # the function cos * cos(angle) + sin * sin(angle) + constant
    double cos
    double sin
    double constant

cdef struct Conditioning:  # how far the subproblems solved so far can be trusted
    bint exacting  # leave a turn to the guess only where rounding alone would decide it
    double margin  # the least change to an equation that would add or remove a root
    double defect  # the size of what the equations leave out
    bint stable  # no error so far is large enough to add or remove a root

cdef bint is_miss(double gap, double doubt) noexcept nogil
cdef Wave projection(Vector turning, Vector fixed, double offset) noexcept nogil
cdef Turn turn_onto(
    Vector* start, Vector* end, double guess, double doubt, Conditioning* state
) noexcept nogil
cdef void turns_to_zero(
    Wave wave, double guess, double doubt, Conditioning* state, Turn* turns
) noexcept nogil
cdef int turn_pairs(
    Wave* left,
    Wave* right,
    double left_guess,
    double right_guess,
    Conditioning* state,
    Turn* left_turns,
    Turn* right_turns,
) noexcept nogil
