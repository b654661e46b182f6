"""The three geometric subproblems that every closed form is built from.

All turns are about z, and lengths are in units of the arm's size. Where no turn solves a
subproblem, the closest is returned, so that a target on a boundary survives rounding. Where
every turn does, the caller's guess (rad) is returned. A `doubt` bounds the error that earlier
turns have put into the inputs; to first order, it shows whether a nearly ideal arm has the same
roots as the ideal one.
"""

import cython
from cython.cimports.libc.math import M_SQRT1_2, cos, fabs, sin, sqrt
from cython.cimports.robokin_ros.kernel.numerics.quartic import Roots, solve_quartic

# A turn that moves things less than this is left to the guess. It is under the default
# tolerance, and above the noise of a pose typed to six decimals.
_NO_EFFECT = cython.declare(cython.double, 2e-6)
_NOISE = cython.declare(cython.double, 2e-8)  # the same bound, for an exacting caller
# A larger gap cannot come from rounding, even after a square root has magnified that.
_MISS = cython.declare(cython.double, 3e-4)
_ROUNDING = cython.declare(cython.double, 2e-15)
# A weaker coupling would vanish in the quartic's rounding; it is dropped, and counts as a defect.
_WEAK = cython.declare(cython.double, 1e-5)
_SAFETY = cython.declare(cython.double, 4)  # a margin over its error, for first order to hold


def is_miss(gap: cython.double, doubt: cython.double) -> cython.bint:
    """Whether an equation whose sides differ by this much plainly fails."""
    return fabs(gap) > _MISS + _SAFETY * doubt


def projection(turning: Vector, fixed: Vector, offset: cython.double) -> Wave:
    """dot(spin(angle, turning), fixed) + offset, as a function of the angle."""
    return Wave(
        turning.x * fixed.x + turning.y * fixed.y,
        turning.x * fixed.y - turning.y * fixed.x,
        turning.z * fixed.z + offset,
    )


def turn_onto(
    start: cython.pointer(Vector),
    end: cython.pointer(Vector),
    guess: cython.double,
    doubt: cython.double,
    state: cython.pointer(Conditioning),
) -> Turn:
    """Subproblem 1: the turn that takes `start` to `end`, seen along z."""
    radius, wanted = _length(start.x, start.y), _length(end.x, end.y)
    fate = MISSED if is_miss(radius - wanted, doubt) else DETERMINED
    _record(state, max(radius, wanted), doubt)
    if min(radius, wanted) < _NO_EFFECT and fate != MISSED:
        fate = FREE
    if min(radius, wanted) < (_NOISE if state.exacting else _NO_EFFECT):
        return Turn(cos(guess), sin(guess), fate, 0)
    wave = projection(start[0], end[0], 0)
    scale = 1 / (radius * wanted)
    return Turn(wave.cos * scale, wave.sin * scale, fate, doubt * radius * scale)


def turns_to_zero(
    wave: Wave,
    guess: cython.double,
    doubt: cython.double,
    state: cython.pointer(Conditioning),
    turns: cython.pointer(Turn),
) -> cython.void:
    """Subproblem 2: write the two turns at which a wave is zero. They may be equal.

    This brings a point to a plane or, by the law of cosines, to a distance from another point.
    """
    amplitude = _length(wave.cos, wave.sin)
    spare = amplitude - fabs(wave.constant)
    fate = MISSED if spare < 0 and is_miss(spare, doubt) else DETERMINED
    _record(state, fabs(spare), doubt)
    if amplitude < _NO_EFFECT and fate != MISSED:
        fate = FREE
    if amplitude < (_NOISE if state.exacting else _NO_EFFECT):
        turns[0] = turns[1] = Turn(cos(guess), sin(guess), fate, 0)
        return
    # The roots lie on either side of the wave's peak (x, y).
    x, y = wave.cos / amplitude, wave.sin / amplitude
    along: cython.double = -1 if wave.constant > 0 else 1
    across: cython.double = 0
    if spare > _ROUNDING * amplitude:
        along = -wave.constant / amplitude
        across = sqrt((1 - along) * (1 + along))
    error = doubt / (amplitude * across) if across else 0.0
    turns[0] = Turn(x * along - y * across, y * along + x * across, fate, error)
    turns[1] = Turn(x * along + y * across, y * along - x * across, fate, error)


def turn_pairs(
    left: cython.pointer(Wave),
    right: cython.pointer(Wave),
    left_guess: cython.double,
    right_guess: cython.double,
    state: cython.pointer(Conditioning),
    left_turns: cython.pointer(Turn),
    right_turns: cython.pointer(Turn),
) -> cython.int:
    """Subproblem 3: turns a and b with left[k](a) = right[k](b) for k = 0 and 1.

    Writes at most four pairs, and returns their number.
    """
    # Eliminate a side that drops out of one equation altogether, else the better conditioned.
    left_strength, right_strength = _strength(left), _strength(right)
    if right_strength < _WEAK or _WEAK <= left_strength <= right_strength:
        return _eliminate(left, right, left_guess, right_guess, state, left_turns, right_turns)
    return _eliminate(right, left, right_guess, left_guess, state, right_turns, left_turns)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _eliminate(
    kept: cython.pointer(Wave),
    removed: cython.pointer(Wave),
    kept_guess: cython.double,
    removed_guess: cython.double,
    state: cython.pointer(Conditioning),
    kept_turns: cython.pointer(Turn),
    removed_turns: cython.pointer(Turn),
) -> cython.int:
    """As turn_pairs, solving for the kept side first."""
    first = cython.declare(Turn[2])
    i: cython.int
    # Mix the equations so that the removed side's waves are a quarter turn apart.
    mix = _principal_axis(removed)
    strong, weak = _mixed(removed, mix.cos, mix.sin), _mixed(removed, -mix.sin, mix.cos)
    x, y = _mixed(kept, mix.cos, mix.sin), _mixed(kept, -mix.sin, mix.cos)
    x.constant -= strong.constant
    y.constant -= weak.constant
    major, minor = _length(strong.cos, strong.sin), _length(weak.cos, weak.sin)

    if minor < _WEAK:  # parallel or intersecting axes: one equation holds one unknown
        state.defect += minor
        turns_to_zero(y, kept_guess, state.defect, state, first)
        for i in range(2):
            strong.constant = -_value(x, first[i])
            doubt = state.defect + first[i].doubt * _length(x.cos, x.sin)
            turns_to_zero(strong, removed_guess, doubt, state, removed_turns + 2 * i)
            if first[i].fate == DETERMINED:
                first[i].fate = removed_turns[2 * i].fate
            removed_turns[2 * i].fate = removed_turns[2 * i + 1].fate = first[i].fate
            kept_turns[2 * i] = kept_turns[2 * i + 1] = first[i]
        return 4

    x = Wave(x.cos / major, x.sin / major, x.constant / major)
    y = Wave(y.cos / minor, y.sin / minor, y.constant / minor)
    count = _meet_unit_circle(x, y, minor, kept_guess, state, kept_turns)
    for i in range(count):
        along, across = _value(x, kept_turns[i]) / major, _value(y, kept_turns[i]) / minor
        removed_turns[i] = _direction(
            along * strong.cos + across * weak.cos, along * strong.sin + across * weak.sin
        )
        speed = _length(_slope(x, kept_turns[i]), _slope(y, kept_turns[i]))
        removed_turns[i].doubt = state.defect / minor + kept_turns[i].doubt * speed
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _meet_unit_circle(
    x: Wave,
    y: Wave,
    scale: cython.double,
    guess: cython.double,
    state: cython.pointer(Conditioning),
    turns: cython.pointer(Turn),
) -> cython.int:
    """Write the turns, at most four, at which the ellipse (x, y) meets or nears the unit circle.

    `scale` converts a distance from that circle back to the units of the equations.
    """
    quartic = cython.declare(cython.double[5], [-1, 0, -2, 0, -1])
    roots = cython.declare(Roots)
    extremes = cython.declare(Roots)
    i: cython.int
    # The tangent of the half angle cannot reach one turn, the pole. Put that far from any root.
    pole = sample = Turn(1, 0, DETERMINED, 0)
    for _ in range(7):
        sample.cos, sample.sin = (
            (sample.cos - sample.sin) * M_SQRT1_2,
            (sample.cos + sample.sin) * M_SQRT1_2,
        )
        if fabs(_outside(x, y, sample)) > fabs(_outside(x, y, pole)):
            pole = sample
    side = _outside(x, y, pole)
    if fabs(side) * scale < _NO_EFFECT:  # the ellipse is the circle
        _record(state, 0, state.defect)
        turns[0] = Turn(cos(guess), sin(guess), FREE, 0)
        return 1

    _add_square(x, pole, quartic)
    _add_square(y, pole, quartic)
    solve_quartic(quartic, cython.address(roots), cython.address(extremes))
    count = roots.count
    for i in range(count):
        turns[i] = root = _from_half_tangent(roots.at[i], pole)
        crossing = _value(x, root) * _slope(x, root) + _value(y, root) * _slope(y, root)
        turns[i].doubt = state.defect / (scale * fabs(crossing))
    for i in range(extremes.count):
        extreme = _from_half_tangent(extremes.at[i], pole)
        gap = _outside(x, y, extreme) * scale
        if fabs(gap) * scale < 100 * _ROUNDING:  # rounding may have merged two roots
            state.defect += _WEAK
        _record(state, fabs(gap), state.defect)
        # Extremes alternate, and the first bends towards the circle from the pole's side.
        if count < 4 and (gap * side > 0) == (i % 2 == 0):
            extreme.fate = MISSED if is_miss(gap, state.defect) else DETERMINED
            turns[count] = extreme
            count += 1
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _add_square(wave: Wave, pole: Turn, quartic: cython.p_double) -> cython.void:
    """Add (wave * (1 + t^2))^2, where t is as in _from_half_tangent."""
    peak = wave.cos * pole.cos + wave.sin * pole.sin
    terms = cython.declare(
        cython.double[3], [wave.constant - peak, -2 * _slope(wave, pole), wave.constant + peak]
    )
    i: cython.int
    j: cython.int
    for i in range(3):
        for j in range(3):
            quartic[i + j] += terms[i] * terms[j]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _from_half_tangent(t: cython.double, pole: Turn) -> Turn:
    """The turn that is 2 atan(t) past the pole's opposite."""
    along, across = t * t - 1, -2 * t
    return _direction(pole.cos * along - pole.sin * across, pole.sin * along + pole.cos * across)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _outside(x: Wave, y: Wave, turn: Turn) -> cython.double:
    """The signed distance of the point (x, y) from the unit circle."""
    return _length(_value(x, turn), _value(y, turn)) - 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _principal_axis(waves: cython.pointer(Wave)) -> Turn:
    """The unit weights that give a mix of two waves its greatest amplitude."""
    a, b = waves[0], waves[1]
    lead = (a.cos * a.cos + a.sin * a.sin - b.cos * b.cos - b.sin * b.sin) / 2
    shared = a.cos * b.cos + a.sin * b.sin
    larger = _length(lead, shared) + fabs(lead)
    return _direction(larger, shared) if lead >= 0 else _direction(shared, larger)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _strength(waves: cython.pointer(Wave)) -> cython.double:
    """The least amplitude of any mix of two waves with unit weights."""
    mix = _principal_axis(waves)
    weak = _mixed(waves, -mix.sin, mix.cos)
    return _length(weak.cos, weak.sin)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _mixed(waves: cython.pointer(Wave), first: cython.double, second: cython.double) -> Wave:
    return Wave(
        first * waves[0].cos + second * waves[1].cos,
        first * waves[0].sin + second * waves[1].sin,
        first * waves[0].constant + second * waves[1].constant,
    )


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _value(wave: Wave, turn: Turn) -> cython.double:
    return wave.cos * turn.cos + wave.sin * turn.sin + wave.constant


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _slope(wave: Wave, turn: Turn) -> cython.double:
    return wave.sin * turn.cos - wave.cos * turn.sin


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _record(
    state: cython.pointer(Conditioning), margin: cython.double, doubt: cython.double
) -> cython.void:
    state.margin = min(state.margin, margin)
    state.stable &= margin >= _SAFETY * doubt


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _direction(x: cython.double, y: cython.double) -> Turn:
    length = _length(x, y)
    return Turn(x / length, y / length, DETERMINED, 0) if length else Turn(1, 0, DETERMINED, 0)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _length(x: cython.double, y: cython.double) -> cython.double:
    return sqrt(x * x + y * y)
