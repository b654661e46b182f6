"""Witness points: the closest points of two parts, in their own frames, so they move with them."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.collision.contact import (
    hull_gap,
    inner_balls_touch,
    one_contains_the_other,
    refine,
)
from cython.cimports.robokin_ros.kernel.collision.convex import CLOUD, Gap, Pair
from cython.cimports.robokin_ros.kernel.collision.pairs import CandidatePair, make_pair, touch_after
from cython.cimports.robokin_ros.kernel.collision.parts import translated
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    dot,
    length,
    minus,
    rotate,
    times,
    unapply,
    unrotate,
)

_NO_GAP = cython.declare(cython.double, 1e-6)  # m; a narrower one has no reliable direction
_FLATNESS = cython.declare(cython.double, 0.001)  # m by which a surface may be behind its plane


def observe(
    candidate: CandidatePair,
    reach: cython.double,
    exact_within: cython.double,
    found: cython.pointer(Witness),
) -> cython.bint:
    """Whether the two parts are within `reach` (m). If so, write their witness.

    If their convex hulls are at least `exact_within` apart, the hulls' witness is used. That of
    a cloud is always exact.
    """
    both = cython.declare(Pair)
    gap = cython.declare(Gap)
    pair = cython.address(both)
    found.offset = make_pair(candidate, pair)
    limit = reach + found.offset
    hulls = hull_gap(pair, limit, 0)
    if hulls.distance > limit:
        return False
    gap = hulls
    found.is_exact = found.separates = hulls.a_is_exact and hulls.b_is_exact
    if not (found.is_exact or pair.b.kind == CLOUD or hulls.distance - found.offset < exact_within):
        found.separates = True
    elif not found.is_exact:
        found.is_exact = True
        overlap: cython.bint = hulls.distance < _NO_GAP
        if overlap and (
            inner_balls_touch(pair, 0, cython.address(gap))
            or one_contains_the_other(pair, cython.address(gap))
        ):
            gap.distance = 0
        else:
            gap.distance = limit
            if not refine(
                pair, pair.a.nodes, pair.b.nodes, cython.address(hulls), 0, cython.address(gap)
            ):
                return False
    witness_from_gap(pair, cython.address(gap), found)
    return True


def observe_after(
    candidate: CandidatePair, translation: Vec, found: cython.pointer(Witness)
) -> cython.void:
    """Write the witness that the two would have after a translation of the first part.

    Its distance is measured at the current poses, without the translation.
    """
    moved, present = translated(candidate.a, translation), candidate
    candidate.a = cython.address(moved)
    observe(candidate, INFINITY, INFINITY, found)
    found.distance = distance_by(found, present)


def witness_from_gap(
    pair: cython.pointer(Pair), gap: cython.pointer(Gap), found: cython.pointer(Witness)
) -> cython.void:
    """Write the witness's points, normal and distance. Its offset must be set already."""
    direction = unrotate(pair.pose, minus(gap.on_a, gap.on_b))
    found.on_a, found.on_b = gap.on_a, unapply(pair.pose, gap.on_b)
    found.normal = times(direction, 1 / length(direction) if gap.distance >= _NO_GAP else 0.0)
    found.distance = gap.distance - found.offset


def distance_by(witness: cython.pointer(Witness), candidate: CandidatePair) -> cython.double:
    """The distance from the witness's point to its plane at the pair's poses, minus the offset."""
    point = unapply(candidate.b.pose, apply(candidate.a.pose, witness.on_a))
    return dot(minus(point, witness.on_b), witness.normal) - witness.offset


def is_on_surface(witness: cython.pointer(Witness), candidate: CandidatePair) -> cython.bint:
    """Whether the plane of an earlier witness still lies on a surface that can be touched."""
    normal = rotate(candidate.b.pose, witness.normal)
    return touch_after(candidate, times(normal, -witness.distance - _FLATNESS))
