"""The three geometric subproblems that every closed form is built from.

Each unknown is the angle of a rotation Rz about z, stored as its cosine and sine. The component of
a rotating vector along a fixed one is a sinusoid of that angle::

    dot(Rz(angle) p, h) + d = A cos(angle) + B sin(angle) + C

    function        equation                    Paden-Kahan    IK-Geo
    angle_between   Rz(angle) p = q             1              1
    zeros_of        a sinusoid is zero          3              3 and 4
    angle_pairs     two equations in two angles                5 and 6

Lengths are in units of the arm's size. If no angle solves a subproblem, the closest is returned,
so that a target on the workspace boundary survives rounding. If every angle does, the caller's
`guess` (rad) is returned. `error` bounds the error of the inputs, which comes from earlier angles
and from the arm's deviation from its ideal geometry. If it is small beside the margin by which a
root exists, a nearly ideal arm has the same roots as the ideal one.

Sources: https://github.com/rpiRobotics/ik-geo (README.md) states the subproblems of Elias and
Wen's IK-Geo. https://github.com/skrede/cartan (docs/api/analytical.md) describes Paden and Kahan's.
"""

import cython
from cython.cimports.libc.math import M_SQRT1_2, cos, fabs, sin, sqrt
from cython.cimports.robokin_ros.kernel.numerics.quartic import Roots, solve_quartic

# A rotation that moves a point less than this takes the guess as its angle. The value is below the
# default tolerance, and above the noise of a pose that was typed to six decimals.
_NO_EFFECT = cython.declare(cython.double, 2e-6)
_NOISE = cython.declare(cython.double, 2e-8)  # replaces _NO_EFFECT in strict mode
# A larger gap cannot come from rounding, even after a square root has magnified that.
_MISS = cython.declare(cython.double, 3e-4)
_ROUNDING = cython.declare(cython.double, 2e-15)
# A weaker coupling would be lost in the quartic's rounding. It is added to the deviation instead.
_WEAK = cython.declare(cython.double, 1e-5)
# A first-order error bound is trusted if the margin is this many times the error.
_SAFETY = cython.declare(cython.double, 4)


def is_miss(gap: cython.double, error: cython.double) -> cython.bint:
    """Whether the sides of an equation differ by more than rounding and `error` can explain."""
    return fabs(gap) > _MISS + _SAFETY * error


def projection(rotating: Vector, fixed: Vector, offset: cython.double) -> Sinusoid:
    """The sinusoid dot(Rz(angle) `rotating`, `fixed`) + offset."""
    return Sinusoid(
        rotating.x * fixed.x + rotating.y * fixed.y,
        rotating.x * fixed.y - rotating.y * fixed.x,
        rotating.z * fixed.z + offset,
    )


def angle_between(
    start: cython.pointer(Vector),
    end: cython.pointer(Vector),
    guess: cython.double,
    error: cython.double,
    conditioning: cython.pointer(Conditioning),
) -> Angle:
    """The rotation about z that takes `start` to `end`, projected on the xy plane.

    With u and v the projections, cos = dot(u, v) / (|u| |v|) and sin = cross(u, v) / (|u| |v|).
    """
    radius, wanted = _length(start.x, start.y), _length(end.x, end.y)
    status = MISSED if is_miss(radius - wanted, error) else DETERMINED
    _record_margin(conditioning, max(radius, wanted), error)
    if min(radius, wanted) < _NO_EFFECT and status != MISSED:
        status = UNCONSTRAINED
    if min(radius, wanted) < (_NOISE if conditioning.strict else _NO_EFFECT):
        return Angle(cos(guess), sin(guess), status, 0)
    sinusoid = projection(start[0], end[0], 0)
    scale = 1 / (radius * wanted)
    return Angle(sinusoid.cos * scale, sinusoid.sin * scale, status, error * radius * scale)


def zeros_of(
    sinusoid: Sinusoid,
    guess: cython.double,
    error: cython.double,
    conditioning: cython.pointer(Conditioning),
    angles: cython.pointer(Angle),
) -> cython.void:
    """Write the two angles at which A cos + B sin + C is zero. They may be equal.

    They are atan2(B, A) +- acos(-C / hypot(A, B)). This rotates a point onto a plane or, by the law
    of cosines, to a given distance from another point.
    """
    amplitude = _length(sinusoid.cos, sinusoid.sin)
    margin = amplitude - fabs(sinusoid.constant)
    status = MISSED if margin < 0 and is_miss(margin, error) else DETERMINED
    _record_margin(conditioning, fabs(margin), error)
    if amplitude < _NO_EFFECT and status != MISSED:
        status = UNCONSTRAINED
    if amplitude < (_NOISE if conditioning.strict else _NO_EFFECT):
        angles[0] = angles[1] = Angle(cos(guess), sin(guess), status, 0)
        return
    # The roots lie on either side of the sinusoid's peak, whose cosine and sine are x and y.
    x, y = sinusoid.cos / amplitude, sinusoid.sin / amplitude
    along: cython.double = -1 if sinusoid.constant > 0 else 1
    across: cython.double = 0
    if margin > _ROUNDING * amplitude:
        along = -sinusoid.constant / amplitude
        across = sqrt((1 - along) * (1 + along))
    # The error is divided by the slope. Where the roots merge, it moves them by its square root.
    angle_error = sqrt(2 * error / amplitude)
    if across > angle_error / 2:
        angle_error = error / (amplitude * across)
    angles[0] = Angle(x * along - y * across, y * along + x * across, status, angle_error)
    angles[1] = Angle(x * along + y * across, y * along - x * across, status, angle_error)


def angle_pairs(
    left: cython.pointer(Sinusoid),
    right: cython.pointer(Sinusoid),
    left_guess: cython.double,
    right_guess: cython.double,
    conditioning: cython.pointer(Conditioning),
    left_angles: cython.pointer(Angle),
    right_angles: cython.pointer(Angle),
) -> cython.int:
    """Find the angles a and b with left[k](a) = right[k](b), for k = 0 and 1.

    Writes at most four pairs, and returns their number.
    """
    # Eliminate the side whose angle cancels from one equation, or else the better conditioned one.
    left_least, right_least = _least_amplitude(left), _least_amplitude(right)
    if right_least < _WEAK or _WEAK <= left_least <= right_least:
        return _by_elimination(
            left, right, left_guess, right_guess, conditioning, left_angles, right_angles
        )
    return _by_elimination(
        right, left, right_guess, left_guess, conditioning, right_angles, left_angles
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
    kept_angles: cython.pointer(Angle),
    removed_angles: cython.pointer(Angle),
) -> cython.int:
    """Solve as `angle_pairs` does, by eliminating the angle of the `removed` side.

    Its cosine x and sine y are linear in those of the kept angle. So x^2 + y^2 = 1 is an equation
    in the kept angle alone: the intersection of an ellipse with the unit circle.
    """
    first = cython.declare(Angle[2])
    i: cython.int
    # Combine the equations so that the removed side's sinusoids are 90 degrees out of phase.
    weights = _principal_axis(removed)
    strong = _weighted_sum(removed, weights.cos, weights.sin)
    weak = _weighted_sum(removed, -weights.sin, weights.cos)
    x = _weighted_sum(kept, weights.cos, weights.sin)
    y = _weighted_sum(kept, -weights.sin, weights.cos)
    x.constant -= strong.constant
    y.constant -= weak.constant
    major, minor = _length(strong.cos, strong.sin), _length(weak.cos, weak.sin)

    if minor < _WEAK:  # parallel or intersecting axes: one equation has only one unknown
        conditioning.deviation += minor
        zeros_of(y, kept_guess, conditioning.deviation, conditioning, first)
        for i in range(2):
            strong.constant = -_value(x, first[i])
            error = conditioning.deviation + first[i].error * _length(x.cos, x.sin)
            zeros_of(strong, removed_guess, error, conditioning, removed_angles + 2 * i)
            if first[i].status == DETERMINED:
                first[i].status = removed_angles[2 * i].status
            removed_angles[2 * i].status = removed_angles[2 * i + 1].status = first[i].status
            kept_angles[2 * i] = kept_angles[2 * i + 1] = first[i]
        return 4

    x = Sinusoid(x.cos / major, x.sin / major, x.constant / major)
    y = Sinusoid(y.cos / minor, y.sin / minor, y.constant / minor)
    count = _intersect_unit_circle(x, y, minor, kept_guess, conditioning, kept_angles)
    for i in range(count):
        along, across = _value(x, kept_angles[i]) / major, _value(y, kept_angles[i]) / minor
        removed_angles[i] = _direction(
            along * strong.cos + across * weak.cos, along * strong.sin + across * weak.sin
        )
        speed = _length(_slope(x, kept_angles[i]), _slope(y, kept_angles[i]))
        removed_angles[i].error = conditioning.deviation / minor + kept_angles[i].error * speed
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _intersect_unit_circle(
    x: Sinusoid,
    y: Sinusoid,
    scale: cython.double,
    guess: cython.double,
    conditioning: cython.pointer(Conditioning),
    angles: cython.pointer(Angle),
) -> cython.int:
    """Write the angles at which the ellipse (x, y) crosses or nearly touches the unit circle.

    Returns their number, at most four. The tangent half-angle substitution makes this a quartic.
    `scale` converts a distance from the circle back to the units of the equations.
    """
    quartic = cython.declare(cython.double[5], [-1, 0, -2, 0, -1])
    roots = cython.declare(Roots)
    extremes = cython.declare(Roots)
    i: cython.int
    # The half-angle tangent is infinite at one angle, the pole. Put the pole far from any root.
    pole = sample = Angle(1, 0, DETERMINED, 0)
    for _ in range(7):
        sample.cos, sample.sin = (
            (sample.cos - sample.sin) * M_SQRT1_2,
            (sample.cos + sample.sin) * M_SQRT1_2,
        )
        if fabs(_off_circle(x, y, sample)) > fabs(_off_circle(x, y, pole)):
            pole = sample
    side = _off_circle(x, y, pole)
    if fabs(side) * scale < _NO_EFFECT:  # the ellipse is the circle
        _record_margin(conditioning, 0, conditioning.deviation)
        angles[0] = Angle(cos(guess), sin(guess), UNCONSTRAINED, 0)
        return 1

    # The quartic is (x^2 + y^2 - 1) (1 + t^2)^2. It was initialised to -(1 + t^2)^2.
    _add_squared(x, pole, quartic)
    _add_squared(y, pole, quartic)
    solve_quartic(quartic, cython.address(roots), cython.address(extremes))
    count = roots.count
    for i in range(count):
        angles[i] = root = _from_half_tangent(roots.at[i], pole)
        crossing = _value(x, root) * _slope(x, root) + _value(y, root) * _slope(y, root)
        error = conditioning.deviation / scale
        angles[i].error = min(error / fabs(crossing), sqrt(2 * error))
    # Where a pair of roots is missing, the closest approach to the circle is a candidate.
    for i in range(extremes.count):
        extreme = _from_half_tangent(extremes.at[i], pole)
        gap = _off_circle(x, y, extreme) * scale
        if fabs(gap) * scale < 100 * _ROUNDING:  # rounding may have merged two roots
            conditioning.deviation += _WEAK
        _record_margin(conditioning, fabs(gap), conditioning.deviation)
        # Minima and maxima alternate, and the first after the pole bends towards the circle.
        if count < 4 and (gap * side > 0) == (i % 2 == 0):
            extreme.status = MISSED if is_miss(gap, conditioning.deviation) else DETERMINED
            extreme.error = sqrt(2 * conditioning.deviation / scale)
            angles[count] = extreme
            count += 1
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _add_squared(sinusoid: Sinusoid, pole: Angle, quartic: cython.p_double) -> cython.void:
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
def _from_half_tangent(t: cython.double, pole: Angle) -> Angle:
    """The angle pole + pi + 2 atan(t)."""
    along, across = t * t - 1, -2 * t
    return _direction(pole.cos * along - pole.sin * across, pole.sin * along + pole.cos * across)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _off_circle(x: Sinusoid, y: Sinusoid, angle: Angle) -> cython.double:
    """The signed distance of the point (x, y) from the unit circle."""
    return _length(_value(x, angle), _value(y, angle)) - 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _principal_axis(sinusoids: cython.pointer(Sinusoid)) -> Angle:
    """The weights (cos, sin) that give a sum of two sinusoids its largest amplitude."""
    a, b = sinusoids[0], sinusoids[1]
    difference = (a.cos * a.cos + a.sin * a.sin - b.cos * b.cos - b.sin * b.sin) / 2
    coupling = a.cos * b.cos + a.sin * b.sin
    larger = _length(difference, coupling) + fabs(difference)
    return _direction(larger, coupling) if difference >= 0 else _direction(coupling, larger)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _least_amplitude(sinusoids: cython.pointer(Sinusoid)) -> cython.double:
    """The smallest amplitude that a sum of two sinusoids has for any weights (cos, sin)."""
    weights = _principal_axis(sinusoids)
    weak = _weighted_sum(sinusoids, -weights.sin, weights.cos)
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
def _value(sinusoid: Sinusoid, angle: Angle) -> cython.double:
    return sinusoid.cos * angle.cos + sinusoid.sin * angle.sin + sinusoid.constant


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _slope(sinusoid: Sinusoid, angle: Angle) -> cython.double:
    return sinusoid.sin * angle.cos - sinusoid.cos * angle.sin


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _record_margin(
    conditioning: cython.pointer(Conditioning), margin: cython.double, error: cython.double
) -> cython.void:
    """Record `margin`: how much an equation could change before it gains or loses a root."""
    conditioning.margin = min(conditioning.margin, margin)
    conditioning.stable &= margin >= _SAFETY * error


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _direction(x: cython.double, y: cython.double) -> Angle:
    length = _length(x, y)
    return Angle(x / length, y / length, DETERMINED, 0) if length else Angle(1, 0, DETERMINED, 0)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _length(x: cython.double, y: cython.double) -> cython.double:
    return sqrt(x * x + y * y)
