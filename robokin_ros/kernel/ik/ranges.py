"""Where a joint may go, and which of its whole-turn copies to use. Values are in rad or m."""

import cython
from cython.cimports.libc.math import M_PI, ceil, fabs, floor
from cython.cimports.libc.stdint import uint64_t

_TURN = cython.declare(cython.double, 2 * M_PI)
_BOUNDLESS = cython.declare(cython.double, 1e4)  # so wide a range only stands for no limits


def inside(joint: cython.pointer(Range), value: cython.double) -> cython.double:
    """Bring a value into the range: by whole turns if possible, else by clamping."""
    lower, upper = joint.lower, joint.upper
    turned: cython.double
    if lower <= value <= upper:
        return value
    if joint.periodic:
        if value < lower:
            turned = value + _TURN * ceil((lower - value) / _TURN)
        else:
            turned = value - _TURN * ceil((value - upper) / _TURN)
        if lower <= turned <= upper:
            return turned
    return lower if value < lower else upper


def nearest_copy(
    joint: cython.pointer(Range), value: cython.double, slack: cython.double
) -> cython.double:
    """The value's whole-turn copy in the range that is nearest the seed, else the nearest limit.

    A copy up to `slack` outside counts, clamped: rounding at a limit must not cost a whole turn.
    """
    lower, upper = joint.lower - slack, joint.upper + slack
    if joint.periodic and not (lower <= value <= upper and fabs(value - joint.seed) <= M_PI):
        least, most = ceil((lower - value) / _TURN), floor((upper - value) / _TURN)
        if least <= most:
            value += _TURN * min(max(floor((joint.seed - value) / _TURN + 0.5), least), most)
        else:
            value += _TURN * floor(((lower + upper) / 2 - value) / _TURN + 0.5)
    return min(max(value, joint.lower), joint.upper)


def separation(joint: cython.pointer(Range), a: cython.double, b: cython.double) -> cython.double:
    """The distance between two values, whole turns aside."""
    gap = fabs(a - b)
    if joint.periodic and gap > M_PI:
        return fabs(gap - _TURN * floor(gap / _TURN + 0.5))
    return gap


def sample(joint: cython.pointer(Range), index: cython.Py_ssize_t) -> cython.double:
    """Element `index` of a fixed pseudo-random sequence: uniform in the range, or in one turn."""
    bits: uint64_t = index * cython.cast(uint64_t, 0x9E3779B97F4A7C15)  # the SplitMix64 generator
    bits = (bits ^ (bits >> 30)) * cython.cast(uint64_t, 0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * cython.cast(uint64_t, 0x94D049BB133111EB)
    share: cython.double = ((bits ^ (bits >> 31)) >> 11) / 9007199254740992.0
    span = joint.upper - joint.lower
    if span > (_TURN if joint.periodic else _BOUNDLESS):
        return inside(joint, joint.seed + (share - 0.5) * _TURN)
    return inside(joint, joint.lower + share * span)
