from libc.math cimport fabs

from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum Kind:
    BOX  # also a capsule or a sphere, which have a radius and no width
    CYLINDER
    MESH
    CLOUD  # many axis-aligned boxes. It is always the second of a pair.

cdef struct Ball:
    Vec centre
    double radius

# A patch of a mesh, in the hierarchy of patches.py. Its bounding volume is its convex hull.
# In a cloud, it is a box around the ball's centre, whose half sizes are the solid's vertex `first`.
cdef struct Node:
    Ball ball  # its bounding sphere
    int left  # its children are the nodes left and left + 1; 0 for a leaf, which is one triangle
    # An index into the solid's pool. If cells is 0, the list of its vertices starts there, and in
    # a leaf the shell's bit follows that list. Otherwise the support table starts there, which
    # holds the start and the end of a list for each cell.
    int first
    int count  # of its vertices
    int cells  # along one edge of the support table's cube map; 0 if it has no table

# A shape, in metres and in its own frame. The members from `nodes` on are for meshes and clouds.
cdef struct Solid:
    Kind kind
    Vec centre  # of its bounding box
    Vec half  # that box's half sizes
    double radius  # by which it is inflated
    double filter_padding  # within which a cloud's points around the robot have been removed
    Node* nodes  # NULL for an empty cloud
    Vec* vertices
    int* pool  # the nodes' lists of vertices and support tables
    int* piece_vertices  # one vertex of each connected piece
    int piece_count
    Ball* inner_balls  # balls that lie inside it
    int inner_ball_count
    unsigned int shells  # one bit for each shell that has an inside

# Two solids, or patches of them. Points and directions are in the first one's frame.
cdef struct Pair:
    Solid* a
    Solid* b
    double pose[12]  # of b in a

# The distance and the closest points of a pair.
cdef struct Gap:
    double distance  # never more than the true one; the radii are left out
    Vec on_a
    Vec on_b
    bint a_is_exact  # the point is on the solid itself, not only on its convex hull
    bint b_is_exact

# A supporting plane of b: normal . x <= offset for all of its points. The normal points to a.
cdef struct Plane:
    Vec normal
    double offset

cdef struct SimplexVertex:
    Vec point  # on_a - on_b, a point of the Minkowski difference
    Vec on_a
    int a_vertex
    int b_vertex
    double weight  # its barycentric coordinate in the simplex's closest point

# The cell of a cube map that a direction points at. The direction must not be zero.
cdef inline int cube_map_cell(Vec direction, int cells) noexcept nogil:
    # Indices take the place of branches, which the processor could not predict.
    cdef double values[5]
    values[0], values[1], values[2] = direction.x, direction.y, direction.z
    values[3], values[4] = direction.x, direction.y
    cdef double x = fabs(direction.x), y = fabs(direction.y), z = fabs(direction.z)
    cdef double across = max(x, y, z)
    cdef int axis = (x < across) * (1 + (y < across))
    cdef int face = 2 * axis + (values[axis] < 0)
    cdef double scale = 0.5 * cells / across
    cdef int i = min(max(<int>((values[axis + 1] + across) * scale), 0), cells - 1)
    cdef int j = min(max(<int>((values[axis + 2] + across) * scale), 0), cells - 1)
    return (face * cells + i) * cells + j

# Whether a descent splits the first patch of a pair whose gap is not exact. A cloud is split first,
# since most of its boxes are empty inside, while a link nearly fills its hull.
cdef inline bint splits_first(Pair* pair, Node* a, Node* b, Gap* gap) noexcept nogil:
    if gap.b_is_exact or gap.a_is_exact:
        return gap.b_is_exact
    return pair.b.kind != CLOUD and a.ball.radius > b.ball.radius

cdef Vec support(Solid* solid, Node* node, Vec direction, int* vertex) noexcept nogil
cdef Gap gjk_distance(
    Pair* pair, Node* a, Node* b, Vec guess, double beyond, double within
) noexcept nogil
cdef Gap gjk_plane(
    Pair* pair, Node* a, Node* b, Vec guess, double beyond, double within, Plane* plane
) noexcept nogil
cdef inline Gap _gjk(
    Pair* pair, Node* a, Node* b, Vec guess, double beyond, double within, Plane* plane
) noexcept nogil
cdef inline double _box_distance(Pair* pair, Node* node) noexcept nogil
cdef int _reduce_simplex(SimplexVertex* simplex, int count) noexcept nogil
cdef inline void _closest_on_edge(Vec a, Vec b, double* weights) noexcept nogil
cdef Vec closest_on_triangle(Vec a, Vec b, Vec c, double* weights) noexcept nogil
cdef void _closest_on_tetrahedron(SimplexVertex* simplex, double* weights) noexcept nogil
