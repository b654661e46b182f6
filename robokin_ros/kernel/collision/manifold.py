"""A contact manifold: several contact planes for one pair, such as a bin's floor and its wall.

For a mesh that is not convex, the plane at the closest point does not describe all near faces. Each
plane covers the triangles behind it, and the next plane is found among the other triangles.
"""

import cython
from cython.cimports.robokin_ros.kernel.collision.convex import (
    CLOUD,
    Gap,
    Node,
    Pair,
    Solid,
    gjk_distance,
    support,
)
from cython.cimports.robokin_ros.kernel.collision.pairs import CandidatePair, make_pair
from cython.cimports.robokin_ros.kernel.collision.parts import translated
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, witness_from_gap
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    apply,
    dot,
    minus,
    rotate,
    times,
    unrotate,
)

_ROUGHNESS = cython.declare(cython.double, 2e-4)  # m by which a covered face may cross its plane
_CLOUD_ROUGHNESS = cython.declare(cython.double, 0.005)  # the same for a cloud, which is noisy
# A patch is searched only if it may be nearer than the best one by this much (m).
_MIN_IMPROVEMENT = cython.declare(cython.double, 1e-6)


def add_plane(
    manifold: cython.pointer(Manifold), candidate: CandidatePair, witness: cython.pointer(Witness)
) -> cython.void:
    """Add the witness's planes. The manifold must not be full."""
    facing = times(unrotate(candidate.a.pose, rotate(candidate.b.pose, witness.normal)), -1)
    manifold.of_a[manifold.count] = Plane(facing, dot(facing, witness.on_a))
    manifold.of_b[manifold.count] = Plane(witness.normal, dot(witness.normal, witness.on_b))
    manifold.count += 1


def observe_uncovered(
    manifold: cython.pointer(Manifold),
    candidate: CandidatePair,
    reach: cython.double,
    found: cython.pointer(Witness),
) -> cython.bint:
    """Find the closest faces that no plane covers. Returns whether they are within `reach`.

    The first part is translated by the manifold's `escape` for this.
    """
    both = cython.declare(Pair)
    gap = cython.declare(Gap)
    pair, moved = cython.address(both), translated(candidate.a, manifold.escape)
    candidate.a = cython.address(moved)
    found.offset = make_pair(candidate, pair)
    gap.distance = reach + found.offset
    if not _nearest_uncovered(manifold, pair, pair.a.nodes, pair.b.nodes, cython.address(gap)):
        return False
    witness_from_gap(pair, cython.address(gap), found)
    found.is_exact, found.separates = True, False
    return True


def _nearest_uncovered(
    manifold: cython.pointer(Manifold),
    pair: cython.pointer(Pair),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    best: cython.pointer(Gap),
) -> cython.bint:
    """Lower `best` by branch and bound over two patches. A primitive's patch is NULL."""
    i: cython.int
    for i in range(manifold.count):
        if _is_behind(pair.b, b, manifold.of_b[i]) and _is_behind(pair.a, a, manifold.of_a[i]):
            return False
    centre = apply(pair.pose, b.ball.centre if b else pair.b.centre)
    guess = minus(a.ball.centre if a else pair.a.centre, centre)
    splits_a: cython.bint = a != cython.NULL and a.left != 0
    splits_b: cython.bint = b != cython.NULL and b.left != 0
    # Patches that can be split need no exact distance, only which side of the limit it is on.
    limit = best.distance - _MIN_IMPROVEMENT
    gap = gjk_distance(pair, a, b, guess, limit, limit if splits_a or splits_b else 0.0)
    if gap.distance > limit:
        return False
    if not (splits_a or splits_b):
        best[0] = gap
        return True
    # A cloud goes first, since its nodes bound their boxes far more loosely than hulls do a mesh.
    splits_a = splits_a and not (
        splits_b and (pair.b.kind == CLOUD or b.ball.radius > a.ball.radius)
    )
    halves = pair.a.nodes + a.left if splits_a else pair.b.nodes + b.left
    other = gap.on_b if splits_a else gap.on_a
    first, second = halves[0].ball.centre, halves[1].ball.centre
    if not splits_a:
        first, second = apply(pair.pose, first), apply(pair.pose, second)
    first, second = minus(first, other), minus(second, other)
    nearer: cython.int = dot(second, second) < dot(first, first)
    improved: cython.bint = False
    for i in range(2):
        half = halves + (i ^ nearer)
        improved |= _nearest_uncovered(
            manifold, pair, half if splits_a else a, b if splits_a else half, best
        )
    return improved


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_behind(
    solid: cython.pointer(Solid), patch: cython.pointer(Node), plane: Plane
) -> cython.bint:
    vertex: cython.int = 0
    roughness = _CLOUD_ROUGHNESS if solid.kind == CLOUD else _ROUGHNESS
    farthest = support(solid, patch, plane.normal, cython.address(vertex))
    return dot(farthest, plane.normal) <= plane.height + roughness
