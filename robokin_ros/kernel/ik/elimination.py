"""Reduce a closed loop of six turns to a matrix that is singular for the right value of one.

Z(i) is turn i, about z. Turn 5 leaves its own axis in place, so follow that axis both ways around
the loop, up to turn 2. Fourteen terms of it (Raghavan and Roth) are then linear in the sines and
cosines of turns 3 and 4 on one side, and of turns 0 and 1 on the other. Turn 2 leaves six terms
alone, and the other eight are linear in the cosine and sine of its half (Kohli and Osvatic).
"""

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.string import memset
from cython.cimports.robokin_ros.kernel.numerics.gauss import eliminate
from cython.cimports.robokin_ros.kernel.numerics.trig import Phase
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    apply,
    cross,
    dot,
    minus,
    rotate,
    times,
    unapply,
    unrotate,
    vec,
)


def make_pencil(loop: cython.pointer(Loop), pencil: cython.pointer(Pencil)) -> cython.void:
    """Column 4 i + j holds the power i of tan(turn 3 / 2), and the power j of tan(turn 4 / 2)."""
    ahead = cython.declare(Side)
    behind = cython.declare(Side)
    system = cython.declare(System)
    term: cython.int
    i: cython.int
    k: cython.int
    _expand(loop, True, ahead)
    _expand(loop, False, behind)
    memset(system, 0, cython.sizeof(system))
    for term in range(TERMS):
        # Half of turn 2 forwards on one side equals half of it backwards on the other. A term
        # that it leaves alone gives two equations, one times the cosine and one times the sine.
        by_cos = system + term * WIDTH
        by_sin = system + (term ^ 1 if term < PAIRED else term + TERMS - PAIRED) * WIDTH
        sign: cython.double = -1 if term < PAIRED and term % 2 else 1
        other: cython.double = sign if term < PAIRED else -1
        for k in range(9):
            # The products 0, 2, 6 and 8 add up to 1, which takes the place of the first.
            constant: cython.double = behind[term] if k % 2 == 0 and k != 4 else 0.0
            ours, theirs = ahead[k * TERMS + term], behind[k * TERMS + term] - constant
            by_cos[UNWANTED + k] = ours - constant
            by_sin[UNWANTED + 9 + k] = sign * ours + other * constant
            if k:
                by_cos[k - 1], by_sin[7 + k] = -theirs, other * theirs
    eliminate(system, EQUATIONS, WIDTH, UNWANTED)
    # Four equations are left. Times each tangent, and times both, they are sixteen.
    memset(pencil, 0, cython.sizeof(Pencil))
    for i in range(16):
        left = system + (UNWANTED + i % 4) * WIDTH + UNWANTED
        for k in range(9):
            place: cython.int = 16 * i + 4 * (k // 3 + i // 8) + k % 3 + i // 4 % 2
            pencil.by_cos[place], pencil.by_sin[place] = left[k], left[9 + k]


def close_loop(loop: cython.pointer(Loop), turns: cython.pointer(Phase)) -> cython.void:
    """From turns 2, 3 and 4, find the other three."""
    wanted = cython.declare(Terms)
    samples = cython.declare(Samples)
    axis = Ray(vec(0, 0, 0), vec(0, 0, 1))
    ray = _moved(loop.links[4], axis)
    i: cython.int
    for i in range(4, 1, -1):
        ray = _across(loop, i, turns[i], ray)
    _terms(_unmoved(loop.links[5], axis), wanted)

    # Turn 1, by least squares on the terms that turn 0 leaves alone.
    for i in range(3):
        _terms(_across(loop, 1, Phase(1 - i, i % 2), ray), samples + i * TERMS)
    cc = cs = ss = x = y = 0.0
    for i in range(PAIRED, TERMS):
        mean = (samples[i] + samples[2 * TERMS + i]) / 2
        c, s, rest = samples[i] - mean, samples[TERMS + i] - mean, wanted[i] - mean
        cc, cs, ss, x, y = cc + c * c, cs + c * s, ss + s * s, x + c * rest, y + s * rest
    turns[1] = unit_phase(ss * x - cs * y, cc * y - cs * x)

    _terms(_across(loop, 1, turns[1], ray), samples)
    x = y = 0.0
    for i in range(0, PAIRED, 2):
        x += samples[i] * wanted[i] + samples[i + 1] * wanted[i + 1]
        y += samples[i] * wanted[i + 1] - samples[i + 1] * wanted[i]
    turns[0] = unit_phase(x, y)

    # Turn 5 undoes what the rest of the loop does to its x axis.
    ray = _moved(loop.links[4], Ray(vec(0, 0, 0), vec(1, 0, 0)))
    for i in range(4, -1, -1):
        ray = _across(loop, i, turns[i], ray)
    turns[5] = unit_phase(ray.way.x, -ray.way.y)


def unit_phase(x: cython.double, y: cython.double) -> Phase:
    length = sqrt(x * x + y * y)
    return Phase(x / length, y / length) if length > 0 else Phase(1, 0)


def _expand(
    loop: cython.pointer(Loop), forwards: cython.bint, table: cython.p_double
) -> cython.void:
    """One side's terms in the nine products of cc, cs and ss, for the halves of its two turns.

    They follow from the values at no turn, a quarter and a half.
    """
    axis = Ray(vec(0, 0, 0), vec(0, 0, 1))
    i: cython.int
    j: cython.int
    for i in range(3):
        for j in range(3):
            if forwards:
                ray = _across(loop, 4, Phase(1 - j, j % 2), _moved(loop.links[4], axis))
                ray = _across(loop, 3, Phase(1 - i, i % 2), ray)
            else:
                ray = _unmoved(
                    loop.links[0], _turned(_unmoved(loop.links[5], axis), 1 - i, -(i % 2))
                )
                ray = _unmoved(loop.links[1], _turned(ray, 1 - j, -(j % 2)))
            _terms(ray, table + (3 * i + j) * TERMS)
    for i in range(3):
        row = table + 3 * i * TERMS
        for j in range(TERMS):
            row[TERMS + j] = 2 * row[TERMS + j] - row[j] - row[2 * TERMS + j]
    for j in range(3 * TERMS):
        table[3 * TERMS + j] = 2 * table[3 * TERMS + j] - table[j] - table[6 * TERMS + j]


def _terms(ray: Ray, terms: cython.p_double) -> cython.void:
    point, way = ray.point, ray.way
    squared, along, moment = dot(point, point), dot(point, way), cross(point, way)
    mirrored = minus(times(way, squared), times(point, 2 * along))
    terms[0], terms[1], terms[8] = point.x, point.y, point.z
    terms[2], terms[3], terms[9] = way.x, way.y, way.z
    terms[4], terms[5], terms[10] = moment.x, moment.y, moment.z
    terms[6], terms[7], terms[11] = mirrored.x, mirrored.y, mirrored.z
    terms[12], terms[13] = squared, along


def _across(loop: cython.pointer(Loop), index: cython.int, turn: Phase, ray: Ray) -> Ray:
    """Through a turn, and the link before it."""
    return _moved(loop.links[(index + 5) % 6], _turned(ray, turn.cos, turn.sin))


def _turned(ray: Ray, cos: cython.double, sin: cython.double) -> Ray:
    point, way = ray.point, ray.way
    return Ray(
        vec(cos * point.x - sin * point.y, sin * point.x + cos * point.y, point.z),
        vec(cos * way.x - sin * way.y, sin * way.x + cos * way.y, way.z),
    )


def _moved(link: cython.p_double, ray: Ray) -> Ray:
    return Ray(apply(link, ray.point), rotate(link, ray.way))


def _unmoved(link: cython.p_double, ray: Ray) -> Ray:
    return Ray(unapply(link, ray.point), unrotate(link, ray.way))
