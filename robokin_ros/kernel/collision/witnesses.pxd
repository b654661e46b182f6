from robokin_ros.kernel.collision.layout cimport Part
from robokin_ros.kernel.numerics.vectors cimport Vec
from robokin_ros.kernel.collision.world cimport Meeting, World

# Where two parts are nearest: a point on the first, and a plane that is fixed to the second.
cdef struct Witness:
    Vec on_a  # in a's own frame
    Vec on_b  # in b's, as is the normal
    Vec normal  # towards a; zero if the two overlap, so that there is none
    double offset  # the radii and the padding
    double distance  # less the offset
    bint is_exact  # or else of their hulls
    bint separates  # all of a is beyond the plane, and all of b behind it

cdef bint observe(Meeting meeting, double reach, double exact_within, Witness* found) noexcept nogil
cdef bint find_way_out(World world, Part* placed, Meeting meeting, Witness* found) noexcept nogil
cdef double distance_by(Witness* witness, Meeting meeting) noexcept nogil
cdef bint still_stands(Witness* witness, Meeting meeting, double distance) noexcept nogil
cdef bint _is_freed(World world, Part* placed, Meeting meeting, Vec shift) noexcept nogil
cdef bint _touches_after(Meeting meeting, Vec shift) noexcept nogil
cdef Part _shifted(Part* part, Vec shift) noexcept nogil
