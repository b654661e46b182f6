cimport cython

from robokin_ros.kernel.collision.data cimport CollisionData, PairId, Twist
from robokin_ros.kernel.collision.editor cimport WorldEditor
from robokin_ros.kernel.collision.manifold cimport Manifold
from robokin_ros.kernel.collision.margins cimport Margins
from robokin_ros.kernel.collision.pairs cimport CandidatePair
from robokin_ros.kernel.collision.parts cimport Part
from robokin_ros.kernel.collision.witnesses cimport Witness
from robokin_ros.kernel.numerics.memory cimport Allocator
from robokin_ros.kernel.numerics.vectors cimport Vec
from robokin_ros.kernel.servo.scene_motion cimport SceneMotion

cdef enum:
    MAX_CONSTRAINTS = 64
    MAX_CONTACTS = 64
    MAX_REMEMBERED = 8

# Where a constraint comes from.
cdef enum Origin:
    NEAREST_POINTS
    FURTHER_FACE
    REMEMBERED

cdef struct NearPair:  # lengths are in metres
    PairId id
    Witness witness
    Origin origin
    bint is_measured  # it was found at the measured configuration, not at the commanded one
    Vec escape  # a translation of the first part that ends a contact; zero if there is none
    double margin
    double travel  # a bound on how far the two can close in within the horizon
    double approach  # how far the two will close in without the group's joints
    double slack  # how far the group's joints may still bring them together

cdef struct Contact:  # at the commanded configuration
    PairId id
    Manifold manifold


@cython.final
cdef class DistanceConstraints:
    cdef Allocator memory
    cdef WorldEditor source
    cdef SceneMotion motion
    cdef Margins margins
    cdef double samples_placed_at  # s
    cdef CollisionData commanded, measured
    cdef CollisionData ahead  # for the configurations on the stopping path
    cdef Py_ssize_t n
    cdef double horizon  # the seconds in which a constraint's slack may be used up
    cdef double lookahead  # the seconds beyond that for which the scene's motion is predicted
    cdef double cloud_range  # m within which a cloud is a constraint even for an arm at rest
    cdef double* positions  # (joints of the tree,) as last observed
    cdef double* sag  # (n,) the commanded minus the measured positions, when the motion began
    cdef double* following_error  # (n,) the same in this step
    cdef double* gradients  # (MAX_CONSTRAINTS, n) of the distances, at the commanded positions
    cdef NearPair items[MAX_CONSTRAINTS]
    cdef NearPair remembered[MAX_REMEMBERED]
    cdef Contact contacts[MAX_CONTACTS]
    cdef int count, remembered_count, contact_count

    cdef int update(self, double* q, double* measured, double* travel, double horizon) except -1
    cdef void release(self) noexcept
    cdef void refine(self, int index) noexcept nogil
    cdef void remember(self, PairId id, Witness* witness) noexcept nogil
    cdef Manifold* contact_of(self, PairId id) noexcept nogil
    cdef double margin_of(self, CandidatePair pair) noexcept nogil
    cdef double widest_margin(self) noexcept nogil
    cdef void _update_samples(self) noexcept
    cdef int _bind(self, CollisionData data) except -1
    cdef int _find_constraints(
        self, CollisionData data, double* travel, double sag_distance
    ) except -1
    cdef void _add_nearest(
        self, CollisionData data, CandidatePair pair, double sag_distance
    ) noexcept
    cdef void _add_further_faces(self, CollisionData data, NearPair nearest) noexcept
    cdef bint _add(self, NearPair* constraint) noexcept nogil
    cdef void _propagate_escapes(self, CollisionData data, int first) noexcept
    cdef void _add_remembered(self, NearPair* old) noexcept nogil
    cdef void _linearize(self, int index) noexcept nogil
    cdef Twist _external_twist(self, CollisionData data, CandidatePair pair) noexcept nogil
    cdef double _prediction_time(self, Part* part) noexcept nogil
