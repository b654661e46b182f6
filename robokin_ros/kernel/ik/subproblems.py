"""The three geometric subproblems that every closed form is built from.

A turn is a rotation about z, held as its cosine and sine. A turned vector's component along a fixed
one is a sinusoid of the angle, so every equation here is between sinusoids. The first subproblem is
Paden and Kahan's first, the second covers their third, and the third is the heart of Pieper's
method. Lengths are in units of the arm's size.

Where no turn solves a subproblem, the closest is returned, so that a target on a boundary survives
rounding. Where every turn does, the caller's guess (rad) is returned. `error` bounds what earlier
turns and the arm's defect have put into the inputs. Compared with the margin by which a root
exists, it shows whether a nearly ideal arm has the same roots as the ideal one.
"""

import cython
from cython.cimports.libc.math import M_SQRT1_2, cos, fabs, sin, sqrt
from cython.cimports.robokin_ros.kernel.numerics.quartic import Roots, solve_quartic

# A turn that moves things less than this is left to the guess. It is under the default
# tolerance, and above the noise of a pose typed to six decimals.
_NO_EFFECT = cython.declare(cython.double, 2e-6)
_NOISE = cython.declare(cython.double, 2e-8)  # the same bound, for a strict caller
# A larger gap cannot come from rounding, even after a square root has magnified that.
_MISS = cython.declare(cython.double, 3e-4)
_ROUNDING = cython.declare(cython.double, 2e-15)
# A weaker coupling would vanish in the quartic's rounding; it is dropped, and counts as a defect.
_WEAK = cython.declare(cython.double, 1e-5)
_SAFETY = cython.declare(cython.double, 4)  # a margin over its error, for first order to hold


def is_miss(gap: cython.double, error: cython.double) -> cython.bint:
    """Whether an equation whose sides differ by this much plainly fails."""
    return fabs(gap) > _MISS + _SAFETY * error


def projection(turning: Vector, fixed: Vector, offset: cython.double) -> Sinusoid:
    """dot(`turning` turned by an angle, `fixed`) + offset, as a function of that angle."""
    return Sinusoid(
        turning.x * fixed.x + turning.y * fixed.y,
        turning.x * fixed.y - turning.y * fixed.x,
        turning.z * fixed.z + offset,
    )


def turn_onto(
    start: cython.pointer(Vector),
    end: cython.pointer(Vector),
    guess: cython.double,
    error: cython.double,
    conditioning: cython.pointer(Conditioning),
) -> Turn:
    """Subproblem 1: the turn that takes `start` to `end`, seen along z."""
    radius, wanted = _length(start.x, start.y), _length(end.x, end.y)
    status = MISSED if is_miss(radius - wanted, error) else DETERMINED
    _note_margin(conditioning, max(radius, wanted), error)
    if min(radius, wanted) < _NO_EFFECT and status != MISSED:
        status = FREE
    if min(radius, wanted) < (_NOISE if conditioning.strict else _NO_EFFECT):
        return Turn(cos(guess), sin(guess), status, 0)
    sinusoid = projection(start[0], end[0], 0)
    scale = 1 / (radius * wanted)
    return Turn(sinusoid.cos * scale, sinusoid.sin * scale, status, error * radius * scale)


def turns_to_zero(
    sinusoid: Sinusoid,
    guess: cython.double,
    error: cython.double,
    conditioning: cython.pointer(Conditioning),
    turns: cython.pointer(Turn),
) -> cython.void:
    """Subproblem 2: write the two turns at which a sinusoid is zero. They may be equal.

    This brings a point to a plane or, by the law of cosines, to a distance from another point.
    """
    amplitude = _length(sinusoid.cos, sinusoid.sin)
    spare = amplitude - fabs(sinusoid.constant)
    status = MISSED if spare < 0 and is_miss(spare, error) else DETERMINED
    _note_margin(conditioning, fabs(spare), error)
    if amplitude < _NO_EFFECT and status != MISSED:
        status = FREE
    if amplitude < (_NOISE if conditioning.strict else _NO_EFFECT):
        turns[0] = turns[1] = Turn(cos(guess), sin(guess), status, 0)
        return
    # The roots lie on either side of the sinusoid's peak (x, y).
    x, y = sinusoid.cos / amplitude, sinusoid.sin / amplitude
    along: cython.double = -1 if sinusoid.constant > 0 else 1
    across: cython.double = 0
    if spare > _ROUNDING * amplitude:
        along = -sinusoid.constant / amplitude
        across = sqrt((1 - along) * (1 + along))
    angle_error = error / (amplitude * across) if across else 0.0  # divided by the slope
    turns[0] = Turn(x * along - y * across, y * along + x * across, status, angle_error)
    turns[1] = Turn(x * along + y * across, y * along - x * across, status, angle_error)


def turn_pairs(
    left: cython.pointer(Sinusoid),
    right: cython.pointer(Sinusoid),
    left_guess: cython.double,
    right_guess: cython.double,
    conditioning: cython.pointer(Conditioning),
    left_turns: cython.pointer(Turn),
    right_turns: cython.pointer(Turn),
) -> cython.int:
    """Subproblem 3: turns a and b with left[k](a) = right[k](b) for k = 0 and 1.

    Writes at most four pairs, and returns their number.
    """
    # Eliminate a side that drops out of one equation altogether, else the better conditioned.
    left_least, right_least = _least_amplitude(left), _least_amplitude(right)
    if right_least < _WEAK or _WEAK <= left_least <= right_least:
        return _by_elimination(
            left, right, left_guess, right_guess, conditioning, left_turns, right_turns
        )
    return _by_elimination(
        right, left, right_guess, left_guess, conditioning, right_turns, left_turns
    )


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _by_elimination(
    kept: cython.pointer(Sinusoid),
    removed: cython.pointer(Sinusoid),
    kept_guess: cython.double,
    removed_guess: cython.double,
    conditioning: cython.pointer(Conditioning),
    kept_turns: cython.pointer(Turn),
    removed_turns: cython.pointer(Turn),
) -> cython.int:
    """As turn_pairs, solving for the kept side first.

    The removed turn's cosine and sine are linear in the kept one's. That their squares add up to
    one is then an equation in the kept turn alone: an ellipse must meet the unit circle.
    """
    first = cython.declare(Turn[2])
    i: cython.int
    # Mix the equations so that the removed side's sinusoids are a quarter turn apart.
    mix = _principal_axis(removed)
    strong, weak = (
        _weighted_sum(removed, mix.cos, mix.sin),
        _weighted_sum(removed, -mix.sin, mix.cos),
    )
    x, y = _weighted_sum(kept, mix.cos, mix.sin), _weighted_sum(kept, -mix.sin, mix.cos)
    x.constant -= strong.constant
    y.constant -= weak.constant
    major, minor = _length(strong.cos, strong.sin), _length(weak.cos, weak.sin)

    if minor < _WEAK:  # parallel or intersecting axes: one equation holds one unknown
        conditioning.defect += minor
        turns_to_zero(y, kept_guess, conditioning.defect, conditioning, first)
        for i in range(2):
            strong.constant = -_value(x, first[i])
            error = conditioning.defect + first[i].error * _length(x.cos, x.sin)
            turns_to_zero(strong, removed_guess, error, conditioning, removed_turns + 2 * i)
            if first[i].status == DETERMINED:
                first[i].status = removed_turns[2 * i].status
            removed_turns[2 * i].status = removed_turns[2 * i + 1].status = first[i].status
            kept_turns[2 * i] = kept_turns[2 * i + 1] = first[i]
        return 4

    x = Sinusoid(x.cos / major, x.sin / major, x.constant / major)
    y = Sinusoid(y.cos / minor, y.sin / minor, y.constant / minor)
    count = _meet_unit_circle(x, y, minor, kept_guess, conditioning, kept_turns)
    for i in range(count):
        along, across = _value(x, kept_turns[i]) / major, _value(y, kept_turns[i]) / minor
        removed_turns[i] = _direction(
            along * strong.cos + across * weak.cos, along * strong.sin + across * weak.sin
        )
        speed = _length(_slope(x, kept_turns[i]), _slope(y, kept_turns[i]))
        removed_turns[i].error = conditioning.defect / minor + kept_turns[i].error * speed
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _meet_unit_circle(
    x: Sinusoid,
    y: Sinusoid,
    scale: cython.double,
    guess: cython.double,
    conditioning: cython.pointer(Conditioning),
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
        if fabs(_off_circle(x, y, sample)) > fabs(_off_circle(x, y, pole)):
            pole = sample
    side = _off_circle(x, y, pole)
    if fabs(side) * scale < _NO_EFFECT:  # the ellipse is the circle
        _note_margin(conditioning, 0, conditioning.defect)
        turns[0] = Turn(cos(guess), sin(guess), FREE, 0)
        return 1

    # x^2 + y^2 - 1, times (1 + t^2)^2. The array began as the last of these terms.
    _add_squared(x, pole, quartic)
    _add_squared(y, pole, quartic)
    solve_quartic(quartic, cython.address(roots), cython.address(extremes))
    count = roots.count
    for i in range(count):
        turns[i] = root = _from_half_tangent(roots.at[i], pole)
        crossing = _value(x, root) * _slope(x, root) + _value(y, root) * _slope(y, root)
        turns[i].error = conditioning.defect / (scale * fabs(crossing))
    for i in range(extremes.count):  # where a pair of roots is missing, offer the nearest approach
        extreme = _from_half_tangent(extremes.at[i], pole)
        gap = _off_circle(x, y, extreme) * scale
        if fabs(gap) * scale < 100 * _ROUNDING:  # rounding may have merged two roots
            conditioning.defect += _WEAK
        _note_margin(conditioning, fabs(gap), conditioning.defect)
        # Extremes alternate, and the first bends towards the circle from the pole's side.
        if count < 4 and (gap * side > 0) == (i % 2 == 0):
            extreme.status = MISSED if is_miss(gap, conditioning.defect) else DETERMINED
            turns[count] = extreme
            count += 1
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _add_squared(sinusoid: Sinusoid, pole: Turn, quartic: cython.p_double) -> cython.void:
    """Add (sinusoid * (1 + t^2))^2, where t is as in _from_half_tangent."""
    peak = sinusoid.cos * pole.cos + sinusoid.sin * pole.sin
    terms = cython.declare(
        cython.double[3],
        [sinusoid.constant - peak, -2 * _slope(sinusoid, pole), sinusoid.constant + peak],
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
def _off_circle(x: Sinusoid, y: Sinusoid, turn: Turn) -> cython.double:
    """The signed distance of the point (x, y) from the unit circle."""
    return _length(_value(x, turn), _value(y, turn)) - 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _principal_axis(sinusoids: cython.pointer(Sinusoid)) -> Turn:
    """The unit weights that give a mix of two sinusoids its greatest amplitude."""
    a, b = sinusoids[0], sinusoids[1]
    lead = (a.cos * a.cos + a.sin * a.sin - b.cos * b.cos - b.sin * b.sin) / 2
    shared = a.cos * b.cos + a.sin * b.sin
    larger = _length(lead, shared) + fabs(lead)
    return _direction(larger, shared) if lead >= 0 else _direction(shared, larger)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _least_amplitude(sinusoids: cython.pointer(Sinusoid)) -> cython.double:
    """The least amplitude of any mix of two sinusoids with unit weights."""
    mix = _principal_axis(sinusoids)
    weak = _weighted_sum(sinusoids, -mix.sin, mix.cos)
    return _length(weak.cos, weak.sin)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _weighted_sum(
    sinusoids: cython.pointer(Sinusoid), first: cython.double, second: cython.double
) -> Sinusoid:
    return Sinusoid(
        first * sinusoids[0].cos + second * sinusoids[1].cos,
        first * sinusoids[0].sin + second * sinusoids[1].sin,
        first * sinusoids[0].constant + second * sinusoids[1].constant,
    )


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _value(sinusoid: Sinusoid, turn: Turn) -> cython.double:
    return sinusoid.cos * turn.cos + sinusoid.sin * turn.sin + sinusoid.constant


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _slope(sinusoid: Sinusoid, turn: Turn) -> cython.double:
    return sinusoid.sin * turn.cos - sinusoid.cos * turn.sin


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _note_margin(
    conditioning: cython.pointer(Conditioning), margin: cython.double, error: cython.double
) -> cython.void:
    """`margin` is how much an equation could change before it gains or loses a root."""
    conditioning.margin = min(conditioning.margin, margin)
    conditioning.stable &= margin >= _SAFETY * error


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
