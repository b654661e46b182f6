"""For two parts in contact: the penetration depth, and a translation that ends the contact."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.collision.convex import Pair
from cython.cimports.robokin_ros.kernel.collision.data import CollisionData
from cython.cimports.robokin_ros.kernel.collision.epa import hull_penetration
from cython.cimports.robokin_ros.kernel.collision.pairs import (
    DIRECTION_COUNT,
    CandidatePair,
    make_pair,
    touch_after,
    trial_direction,
)
from cython.cimports.robokin_ros.kernel.collision.parts import is_within, translated
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, observe, observe_after
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    length,
    plus,
    rotate,
    times,
    vec,
)

_PRECISION = cython.declare(cython.double, 1e-6)  # m
_SHORTEST_ESCAPE = cython.declare(cython.double, 0.0005)  # m, doubled up to 2 m
_DOUBLINGS = cython.declare(cython.int, 13)
_PROJECTIONS = cython.declare(cython.int, 8)
_LONGEST_ESCAPE = cython.declare(cython.double, 10)  # m


def penetration(candidate: CandidatePair, found: cython.pointer(Witness)) -> cython.double:
    """Return the length of a translation that separates the two, and write its witness.

    The padding is included. For convex shapes, EPA gives the shortest translation. For others, line
    searches try to shorten that: along EPA's direction, along fixed directions, and along the
    contact normal at the best result so far.
    """
    pair = cython.declare(Pair)
    direction = cython.declare(Vec)
    i: cython.int
    observe(candidate, INFINITY, INFINITY, found)
    if length(found.normal) > 0:  # only their radii or the padding overlap
        return max(-found.distance, 0.0)
    depth = make_pair(candidate, cython.address(pair))
    depth += hull_penetration(cython.address(pair), cython.address(direction))
    direction = rotate(candidate.a.pose, direction)
    for i in range(-1, DIRECTION_COUNT + 2 if pair.a.nodes or pair.b.nodes else -1):
        trial = direction if i < 0 else trial_direction(i)
        if i >= DIRECTION_COUNT:
            observe_after(candidate, times(direction, depth + 10 * _PRECISION), found)
            trial = rotate(candidate.b.pose, found.normal)
        distance = _exit_distance(candidate, trial, depth)
        if distance < depth:
            depth, direction = distance, trial
    observe_after(candidate, times(direction, depth + 10 * _PRECISION), found)
    return depth


def separating_translation(candidate: CandidatePair, gap: cython.double) -> Vec:
    """A short translation of the first part, in the world, that leaves at least half of `gap` (m).

    In a corner of a concave mesh, one face's normal does not lead out. The part is therefore moved
    out of each face in turn, and one of the trial directions may be shorter than that.
    """
    witness = cython.declare(Witness)
    padded, trial, translation = candidate, candidate, vec(0, 0, 0)
    padded.padding += gap / 2
    i: cython.int
    for i in range(_PROJECTIONS):
        moved = translated(candidate.a, translation)
        trial.a = cython.address(moved)
        depth = penetration(trial, cython.address(witness))
        translation = plus(translation, times(rotate(trial.b.pose, witness.normal), depth + gap))
        if not touch_after(padded, translation):
            if i == 0:
                return translation
            break
    shortest = _LONGEST_ESCAPE if touch_after(padded, translation) else length(translation)
    for i in range(DIRECTION_COUNT):
        distance = _exit_distance(padded, trial_direction(i), shortest) + gap / 2
        if distance < shortest and not touch_after(padded, times(trial_direction(i), distance)):
            shortest, translation = distance, times(trial_direction(i), distance)
    return translation


def find_escape(
    data: CollisionData, candidate: CandidatePair, escape: cython.pointer(Vec)
) -> cython.bint:
    """Write a translation of the first part that ends the contact. False if none is found.

    The length is doubled until one of the trial directions works. If the second part is fixed to
    the world or the base, the translation must also clear the robot's parts around the first.
    Otherwise a link that reaches through a wall would be moved out on the far side.
    """
    size: cython.double = _SHORTEST_ESCAPE
    i: cython.int
    for _ in range(_DOUBLINGS):
        for i in range(DIRECTION_COUNT):
            escape[0] = times(trial_direction(i), size)
            if _ends_contact(data, candidate, escape[0]):
                return True
        size *= 2
    return False


def _exit_distance(candidate: CandidatePair, direction: Vec, limit: cython.double) -> cython.double:
    """How far the first part must move along a unit vector to end the contact, at most `limit`."""
    high: cython.double = (limit - _PRECISION) / 4096
    low: cython.double = 0
    if high <= 0:
        return limit
    while touch_after(candidate, times(direction, high)):
        low, high = high, 2 * high
        if high > limit:
            return limit
    while high - low > _PRECISION:
        if touch_after(candidate, times(direction, (low + high) / 2)):
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    return low


def _ends_contact(data: CollisionData, candidate: CandidatePair, translation: Vec) -> cython.bint:
    other = cython.declare(CandidatePair)
    i: cython.int
    if touch_after(candidate, translation):
        return False
    for i in range(data.part_count if candidate.b.is_environment else 0):
        part, box = data.placed.parts + i, cython.address(candidate.a.box)
        if (
            part != candidate.a
            and is_within(cython.address(part.box), box, length(translation))
            and data.world.is_checked(part, candidate.b, cython.address(other))
            and touch_after(other, translation)
        ):
            return False
    return True
