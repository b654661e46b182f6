from robokin_ros.kernel.collision.convex cimport Node, Pair, Plane
from robokin_ros.kernel.collision.data cimport Twist
from robokin_ros.kernel.collision.pairs cimport CandidatePair
from robokin_ros.kernel.collision.parts cimport Box
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum:  # The bits of a result. With none set, the whole interval is certified.
    FIRST_HALF = 1  # is not certified
    SECOND_HALF = 2
    TOO_NEAR = 4  # at the middle

cdef struct Displacement:  # of a relative to b, from the middle of an interval to its end
    Twist twist  # the first-order term
    double remainder  # m; a bound on the higher-order terms, for any point of a
    double bound  # m; on the whole change of the distance

cdef struct Requirement:
    double distance  # m; less than this at the middle is too near
    double slack  # m; the rest of the interval may be nearer by this much
    Vec translation  # by which a is translated first, in b's frame

cdef struct SeparationTest:  # in a's frame, with the radii and the padding added to the distances
    Pair pair
    Displacement displacement
    double required
    double certified
    # For a cloud: the boxes that a's own box sweeps by translation, in the axes of a and of b.
    Box swept_in_a
    Box swept_in_b
    double reach  # a node that is farther than this from either box is certified

cdef int test_separation(
    CandidatePair candidate, Displacement* displacement, Requirement* requirement
) noexcept nogil
cdef void _sweep(SeparationTest* test) noexcept nogil
cdef inline int _test_nodes(SeparationTest* test, Node* a, Node* b, Vec guess) noexcept nogil
cdef int _test_cloud(SeparationTest* test, Node* node) noexcept nogil
cdef int _test_patches(SeparationTest* test, Node* a, Node* b, Vec guess) noexcept nogil
cdef inline bint _stays_beyond(
    SeparationTest* test, Node* a, Plane* plane, double sign
) noexcept nogil
