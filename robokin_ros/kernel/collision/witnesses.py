"""Where two parts come nearest, in a form that can be followed as they move."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.collision.contact import (
    bound_gap,
    cores_touch,
    one_holds_the_other,
    refine,
)
from cython.cimports.robokin_ros.kernel.collision.convex import Gap, Pair
from cython.cimports.robokin_ros.kernel.collision.layout import Part, squared_gap
from cython.cimports.robokin_ros.kernel.collision.world import Meeting, World, pair_up, touch
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    dot,
    length,
    minus,
    plus,
    rotate,
    times,
    unapply,
    unrotate,
    vec,
)

_NO_GAP = cython.declare(cython.double, 1e-6)  # m; a narrower one has no reliable direction
_FIRST_SHIFT = cython.declare(cython.double, 0.0005)  # m, doubled up to 2 m
_SHIFTS = cython.declare(cython.int, 13)
_FLATNESS = cython.declare(cython.double, 0.001)  # m by which a surface may have left its plane


def observe(
    meeting: Meeting,
    reach: cython.double,
    exact_within: cython.double,
    found: cython.pointer(Witness),
) -> cython.bint:
    """Whether the two are within `reach`. Hulls that are `exact_within` apart stand for them."""
    both = cython.declare(Pair)
    gap = cython.declare(Gap)
    pair = cython.address(both)
    found.offset = pair_up(meeting, pair)
    limit = reach + found.offset
    hulls = bound_gap(pair, limit, 0)
    if hulls.distance > limit:
        return False
    gap = hulls
    found.is_exact = found.separates = hulls.a_is_exact and hulls.b_is_exact
    if not found.is_exact and hulls.distance - found.offset >= exact_within:
        found.separates = True
    elif not found.is_exact:
        found.is_exact = True
        overlap: cython.bint = hulls.distance < _NO_GAP
        if overlap and (
            cores_touch(pair, 0, cython.address(gap))
            or one_holds_the_other(pair, cython.address(gap))
        ):
            gap.distance = 0
        else:
            gap.distance = limit
            if not refine(
                pair, pair.a.nodes, pair.b.nodes, cython.address(hulls), 0, cython.address(gap)
            ):
                return False
    way = unrotate(pair.pose, minus(gap.on_a, gap.on_b))
    found.on_a, found.on_b = gap.on_a, unapply(pair.pose, gap.on_b)
    found.normal = times(way, 1 / length(way) if gap.distance >= _NO_GAP else 0.0)
    found.distance = gap.distance - found.offset
    return True


def find_way_out(
    world: World, placed: cython.pointer(Part), meeting: Meeting, found: cython.pointer(Witness)
) -> cython.bint:
    """For two that overlap: their witness after about the least shift that parts them.

    Its distance is minus that shift. From an obstacle the parts around it must come free too, or
    a link that sticks through a wall would be led out on the far side.
    """
    size: cython.double = _FIRST_SHIFT
    i: cython.int
    for _ in range(_SHIFTS):
        for i in range(14):  # a cube's faces, then its corners
            if i < 6:
                shift = times(vec(i // 2 == 2, i // 2 == 1, i // 2 == 0), size * (1 - i % 2 * 2))
            else:
                shift = vec(1 - i % 2 * 2, 1 - i // 2 % 2 * 2, 1 - i // 4 % 2 * 2)
                shift = times(shift, size / length(shift))
            if _is_freed(world, placed, meeting, shift):
                moved = _shifted(meeting.a, shift)
                meeting.a = cython.address(moved)
                observe(meeting, INFINITY, INFINITY, found)
                found.distance, found.separates = -size, False
                return True
        size *= 2
    return False


def distance_by(witness: cython.pointer(Witness), meeting: Meeting) -> cython.double:
    """Of its point from its plane, now that the two are placed so."""
    point = unapply(meeting.b.pose, apply(meeting.a.pose, witness.on_a))
    return dot(minus(point, witness.on_b), witness.normal) - witness.offset


def still_stands(
    witness: cython.pointer(Witness), meeting: Meeting, distance: cython.double
) -> cython.bint:
    """Whether there is still something to touch at the plane, which is `distance` away."""
    normal = rotate(meeting.b.pose, witness.normal)
    return _touches_after(meeting, times(normal, -distance - _FLATNESS))


def _is_freed(
    world: World, placed: cython.pointer(Part), meeting: Meeting, shift: Vec
) -> cython.bint:
    if _touches_after(meeting, shift):
        return False
    i: cython.int
    for i in range(world.layout.part_count if meeting.b.owner >= world.robot_owners else 0):
        other = Meeting(placed + i, meeting.b, meeting.padding)
        is_checked: cython.bint = world.checked[other.a.owner * world.owners + other.b.owner]
        apart = squared_gap(cython.address(other.a.box), cython.address(meeting.a.box))
        is_around: cython.bint = other.a != meeting.a and apart <= dot(shift, shift)
        if is_checked and is_around and _touches_after(other, shift):
            return False
    return True


def _touches_after(meeting: Meeting, shift: Vec) -> cython.bint:
    gap = cython.declare(Gap)
    moved = _shifted(meeting.a, shift)
    meeting.a, meeting.padding = cython.address(moved), meeting.padding + 2 * _NO_GAP
    apart = squared_gap(cython.address(moved.box), cython.address(meeting.b.box))
    return apart <= meeting.padding * meeting.padding and touch(meeting, cython.address(gap))


def _shifted(part: cython.pointer(Part), shift: Vec) -> Part:
    moved: Part = part[0]
    moved.pose[3] += shift.x
    moved.pose[7] += shift.y
    moved.pose[11] += shift.z
    moved.box.centre = plus(moved.box.centre, shift)
    return moved
