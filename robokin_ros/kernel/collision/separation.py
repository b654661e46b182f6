"""Certifies that two moving parts stay apart for an interval of time, by separating planes.

At the middle of the interval, GJK finds a plane n . x = c that is fixed to b, with all of b behind
it. Let (v, w) be the twist of a relative to b, times half the interval. At the time s, from -1 to
1, the distance of a from that plane is at least::

    min over p in a of (n + s n x w) . p  +  s n . v  -  c  -  s^2 remainder

The minimum is one call of a's support function. The bound is concave in s, so it holds for a half
of the interval if it holds at that half's two ends. It is exact to first order, so parts that slide
along each other need few intervals. Where the convex hulls are too near, the test descends the
meshes' hierarchies, and each pair of patches gets a plane of its own.
"""

import cython
from cython.cimports.robokin_ros.kernel.collision.contact import (
    first_guess,
    inner_balls_touch,
    one_contains_the_other,
)
from cython.cimports.robokin_ros.kernel.collision.convex import (
    CLOUD,
    Gap,
    Node,
    Plane,
    gjk_plane,
    splits_first,
    support,
)
from cython.cimports.robokin_ros.kernel.collision.data import velocity_at
from cython.cimports.robokin_ros.kernel.collision.pairs import CandidatePair, make_pair
from cython.cimports.robokin_ros.kernel.collision.parts import (
    Box,
    absolute,
    is_within,
    rotated_half,
    unrotated_half,
)
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    Vec,
    apply,
    column,
    cross,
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


def test_separation(
    candidate: CandidatePair,
    displacement: cython.pointer(Displacement),
    requirement: cython.pointer(Requirement),
) -> cython.int:
    """Test a placed pair. Returns a combination of FIRST_HALF, SECOND_HALF and TOO_NEAR.

    The twist is in the world. Only the distance between the surfaces is certified, so the caller
    must know that neither part is inside the other at some time of the motion.
    """
    test = cython.declare(SeparationTest)
    gap = cython.declare(Gap)
    pair, pose = cython.address(test.pair), cython.cast(cython.p_double, candidate.a.pose)
    test.required = make_pair(candidate, pair) + requirement.distance
    test.certified = test.required - requirement.slack
    test.displacement = displacement[0]
    test.displacement.twist.linear = unrotate(
        pose, velocity_at(displacement.twist, column(pose, 3))
    )
    test.displacement.twist.angular = unrotate(pose, displacement.twist.angular)
    if dot(requirement.translation, requirement.translation) > 0:
        translation = rotate(pair.pose, requirement.translation)
        pair.pose[3] -= translation.x
        pair.pose[7] -= translation.y
        pair.pose[11] -= translation.z
        if one_contains_the_other(
            pair, cython.address(gap)
        ):  # a change of the translation is a jump
            return TOO_NEAR
    if pair.b.kind == CLOUD:
        _sweep(cython.address(test))
    return _test_nodes(cython.address(test), pair.a.nodes, pair.b.nodes, first_guess(pair))


def _sweep(test: cython.pointer(SeparationTest)) -> cython.void:
    """Set the swept boxes, and their reach."""
    pair, twist = cython.address(test.pair), test.displacement.twist
    centre, half = pair.a.centre, pair.a.half
    travel = velocity_at(twist, centre)
    test.swept_in_a = Box(centre, plus(half, absolute(travel)))
    swept = plus(unrotated_half(pair.pose, half), absolute(unrotate(pair.pose, travel)))
    test.swept_in_b = Box(unapply(pair.pose, centre), swept)
    rest = length(twist.angular) * length(half) + test.displacement.remainder
    test.reach = max(test.certified + rest, test.required)


def _test_nodes(
    test: cython.pointer(SeparationTest),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    guess: Vec,
) -> cython.int:
    if test.pair.b.kind == CLOUD and a == test.pair.a.nodes:
        return _test_cloud(test, b)
    return _test_patches(test, a, b, guess)


def _test_cloud(test: cython.pointer(SeparationTest), node: cython.pointer(Node)) -> cython.int:
    """Descend a cloud by bounding boxes, which is several times quicker than by GJK.

    A large box is mostly empty, so only a small one gets a separating plane.
    """
    pair = cython.address(test.pair)
    box = Box(node.ball.centre, pair.b.vertices[node.first])
    if not is_within(cython.address(box), cython.address(test.swept_in_b), test.reach):
        return 0
    box = Box(apply(pair.pose, box.centre), rotated_half(pair.pose, box.half))
    if not is_within(cython.address(box), cython.address(test.swept_in_a), test.reach):
        return 0
    if not node.left or 2 * node.ball.radius < test.displacement.bound + length(pair.a.half):
        return _test_patches(test, pair.a.nodes, node, vec(0, 0, 0))
    halves, centre = pair.b.nodes + node.left, test.swept_in_b.centre
    left, right = minus(halves[0].ball.centre, centre), minus(halves[1].ball.centre, centre)
    nearer: cython.int = dot(right, right) < dot(left, left)
    result: cython.int = _test_cloud(test, halves + nearer)
    if result & TOO_NEAR or result == FIRST_HALF | SECOND_HALF:  # the halves search the rest
        return result
    return result | _test_cloud(test, halves + (nearer ^ 1))


def _test_patches(
    test: cython.pointer(SeparationTest),
    a: cython.pointer(Node),
    b: cython.pointer(Node),
    guess: Vec,
) -> cython.int:
    plane = cython.declare(Plane)
    pair = cython.address(test.pair)
    beyond = max(test.certified + test.displacement.bound, test.required)
    gap = gjk_plane(pair, a, b, guess, beyond, test.required, cython.address(plane))
    if gap.distance > beyond:
        return 0
    if gap.distance > test.required:
        first: cython.bint = _stays_beyond(test, a, cython.address(plane), -1)
        second: cython.bint = _stays_beyond(test, a, cython.address(plane), 1)
        return (0 if first else FIRST_HALF) | (0 if second else SECOND_HALF)
    if gap.a_is_exact and gap.b_is_exact:
        return TOO_NEAR
    guess = minus(gap.on_a, gap.on_b)
    is_root: cython.bint = a == pair.a.nodes and b == pair.b.nodes
    if is_root and inner_balls_touch(pair, test.required, cython.address(gap)):
        return TOO_NEAR
    split_a: cython.bint = splits_first(pair, a, b, cython.address(gap))
    halves = pair.a.nodes + a.left if split_a else pair.b.nodes + b.left
    # The half around the hull's closest point comes first, since it is more likely too near.
    near = gap.on_a if split_a else unapply(pair.pose, gap.on_b)
    left, right = minus(halves[0].ball.centre, near), minus(halves[1].ball.centre, near)
    nearer: cython.int = dot(right, right) < dot(left, left)
    result: cython.int = 0
    i: cython.int
    for i in range(2):
        half = halves + (i ^ nearer)
        patch_a, patch_b = (half if split_a else a), (b if split_a else half)
        if not gap.distance > 0:  # they overlap, so the last gap gives no direction
            guess = minus(
                patch_a.ball.centre if patch_a else pair.a.centre,
                apply(pair.pose, patch_b.ball.centre if patch_b else pair.b.centre),
            )
        result |= _test_nodes(test, patch_a, patch_b, guess)
        if result & TOO_NEAR:
            break
    return result


def _stays_beyond(
    test: cython.pointer(SeparationTest),
    a: cython.pointer(Node),
    plane: cython.pointer(Plane),
    sign: cython.double,
) -> cython.bint:
    """Whether the module's bound at s = sign is at least the distance to be certified."""
    vertex: cython.int = 0
    twist = test.displacement.twist
    normal = plus(plane.normal, times(cross(plane.normal, twist.angular), sign))
    lowest = support(test.pair.a, a, times(normal, -1), cython.address(vertex))
    distance = dot(normal, lowest) + sign * dot(plane.normal, twist.linear) - plane.offset
    return distance - test.displacement.remainder >= test.certified
