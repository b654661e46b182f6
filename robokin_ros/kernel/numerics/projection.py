"""The point of a polytope in four dimensions that is nearest a target, by an active-set method."""

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.robokin_ros.kernel.numerics.svd import dot

_MOST_STEPS = cython.declare(cython.int, 40)
_PARALLEL = cython.declare(cython.double, 1e-6)  # the sine below which a step misses a face


def project(
    spaces: cython.pointer(HalfSpace),
    count: cython.int,
    target: cython.p_double,
    result: cython.p_double,
) -> cython.void:
    """It walks from the origin along the faces, so that it is inside wherever it ends."""
    active = cython.declare(cython.int[4])
    basis = cython.declare(cython.double[16])
    parts = cython.declare(cython.double[4])
    step = cython.declare(cython.double[4])
    used: cython.int = 0
    i: cython.int
    k: cython.int
    for i in range(count):
        spaces[i].is_active = False
    result[0] = result[1] = result[2] = result[3] = 0
    for _ in range(_MOST_STEPS):
        _orthonormalise(spaces, active, used, basis)
        for k in range(4):
            step[k] = target[k] - result[k]
        for i in range(used):
            parts[i] = dot(basis + 4 * i, step, 4)
            for k in range(4):
                step[k] -= parts[i] * basis[4 * i + k]
        size: cython.double = sqrt(dot(step, step, 4))
        share: cython.double = 1.0 if used < 4 and size > 1e-9 else 0.0
        blocking: cython.int = -1
        for i in range(count):
            rate = dot(spaces[i].normal, step, 4)
            room = max(spaces[i].bound - dot(spaces[i].normal, result, 4), 0.0)
            if rate > _PARALLEL * size and room < share * rate and not spaces[i].is_active:
                share, blocking = room / rate, i
        for k in range(4):
            result[k] += share * step[k]
        if blocking >= 0:
            active[used], spaces[blocking].is_active = blocking, True
            used += 1
            continue
        i = _needless(spaces, active, used, basis, parts)
        if i < 0:
            return
        used -= 1
        spaces[active[i]].is_active, active[i] = False, active[used]


def _orthonormalise(
    spaces: cython.pointer(HalfSpace),
    active: cython.p_int,
    count: cython.int,
    basis: cython.p_double,
) -> cython.void:
    i: cython.int
    j: cython.int
    k: cython.int
    for i in range(count):
        row = basis + 4 * i
        for k in range(4):
            row[k] = spaces[active[i]].normal[k]
        for j in range(i):
            along = dot(row, basis + 4 * j, 4)
            for k in range(4):
                row[k] -= along * basis[4 * j + k]
        size = sqrt(dot(row, row, 4))
        for k in range(4):
            row[k] /= size


def _needless(
    spaces: cython.pointer(HalfSpace),
    active: cython.p_int,
    count: cython.int,
    basis: cython.p_double,
    parts: cython.p_double,
) -> cython.int:
    """The active face that the target pulls away from most, or -1.

    `parts` are the pull along the basis, and become that along each face's normal.
    """
    found: cython.int = -1
    least: cython.double = -1e-9
    i: cython.int
    j: cython.int
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            parts[i] -= parts[j] * dot(spaces[active[j]].normal, basis + 4 * i, 4)
        parts[i] /= dot(spaces[active[i]].normal, basis + 4 * i, 4)
        if parts[i] < least:
            found, least = i, parts[i]
    return found
