"""Constraints on joints and on the poses of links. Poses are in the base, in rad and m."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.kernel.kinematics.chain import Kinematics
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.orientation import AngleBounds
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.state.frames import JointSource

_ROUNDING = 1e-9  # rad or m
_POINT = 0.005  # rad or m; a smaller tolerance is treated as an equality when projecting
_LEAST_COSINE = 0.01  # of the middle Euler angle


class JointRange(NamedTuple):
    position: float  # the one to prefer
    lower: float
    upper: float

    def near(self, position: float) -> "JointRange":
        """For a continuous joint: the same range, within half a turn of a position."""
        turns = math.tau * round((position - self.position) / math.tau)
        return JointRange(*(value + turns for value in self))

    def holds(self, position: float) -> bool:
        return self.lower - _ROUNDING <= position <= self.upper + _ROUNDING


class Region(NamedTuple):
    """A box, a sphere or a cylinder, with the size of a Shape."""

    kind: str
    size: tuple[float, ...]
    pose: Array

    def correction(self, point: Array, fraction: float = 1.0) -> Array:
        """The shortest translation (3,) of a point into the region, scaled by `fraction`."""
        rotation, size = self.pose[:3, :3], fraction * np.array(self.size)
        local = (point - self.pose[:3, 3]) @ rotation
        if self.kind == "box":
            return np.asarray(rotation @ (np.clip(local, -size / 2, size / 2) - local))
        inside, radial = local.copy(), slice(3 if self.kind == "sphere" else 2)
        inside[radial] *= min(size[0] / max(math.hypot(*local[radial]), 1e-300), 1)
        if self.kind == "cylinder":
            inside[2] = np.clip(local[2], -size[1] / 2, size[1] / 2)
        return np.asarray(rotation @ (inside - local))


class PositionConstraint(NamedTuple):
    """The origin of `offset` (4, 4) in the link must be in one of the regions."""

    link: str
    offset: Array
    regions: Sequence[Region]


class OrientationConstraint(NamedTuple):
    """For the pose `offset` (4, 4) in the link. The other fields are those of AngleBounds."""

    link: str
    offset: Array
    target: Array
    axes: Array | None
    tolerances: tuple[float, ...]


class Constraints(NamedTuple):
    """All of them must hold."""

    joints: Mapping[str, JointRange] = {}
    positions: Sequence[PositionConstraint] = ()
    orientations: Sequence[OrientationConstraint] = ()


class LinkConstraints:
    """The constraints on links as functions of a chain's joints (n,), for one thread.

    `others` gives the positions of the joints outside the chain.
    """

    def __init__(self, constraints: Constraints, chain: Manipulator, others: JointSource) -> None:
        def kinematics(one: PositionConstraint | OrientationConstraint) -> Kinematics:
            return chain.group.kinematics_to(one.link, one.offset, others)

        self._positions = [(kinematics(one), one.regions) for one in constraints.positions]
        self._rotating = [(kinematics(one), one) for one in constraints.orientations]
        self.orientations = [
            AngleBounds(link, one.target, one.axes, one.tolerances) for link, one in self._rotating
        ]

    def __bool__(self) -> bool:
        return bool(self._positions or self.orientations)

    def results(self, q: Array) -> list[tuple[bool, float]]:
        """For each constraint, whether it holds, and its distance from the target (m or rad)."""
        results = []
        for link, regions in self._positions:
            point = link.fk(q)[:3, 3]
            outside = min(math.hypot(*region.correction(point)) for region in regions)
            distance = min(math.dist(point, region.pose[:3, 3]) for region in regions)
            results.append((outside <= _ROUNDING, distance))
        angles = ((one.holds_at(q), sum(map(abs, one.angles_at(q)))) for one in self.orientations)
        return [*results, *angles]

    def hold(self, q: Array) -> bool:
        return all(holds for holds, _ in self.results(q))

    def linearized(self, q: Array, fraction: float) -> tuple[Array, Array]:
        """The corrections (m,) into this fraction of each tolerance, and their Jacobian (m, n).

        What is inside that fraction has no row, so that it is free to change.
        """
        errors, rows = [np.empty(0)], [np.empty((0, len(q)))]
        for link, regions in self._positions:
            point = link.fk(q)[:3, 3]
            corrections = (region.correction(point, fraction) for region in regions)
            correction = min(corrections, key=lambda one: one @ one)
            is_point = fraction * max(regions[0].size) < _POINT
            length = math.hypot(*correction)
            directions = np.eye(3) if is_point else correction[None][: length > 0] / (length or 1)
            errors.append(directions @ correction)
            rows.append(directions @ link.jacobian(q, False)[:3])
        for (link, one), bounds in zip(self._rotating, self.orientations, strict=True):
            angles, tolerances = np.array(bounds.angles_at(q)), np.array(one.tolerances)
            inside = np.clip(angles, -fraction * tolerances, fraction * tolerances)
            is_active = ((inside != angles) | (fraction * tolerances < _POINT)) & (
                tolerances < math.pi
            )
            errors.append((inside - angles)[is_active])
            rows.append(_angle_rates(one, angles)[is_active] @ link.jacobian(q, False)[3:])
        return np.concatenate(errors), np.concatenate(rows)


def _angle_rates(constraint: OrientationConstraint, angles: Array) -> Array:
    """The matrix (3, 3) from an angular velocity in the base to the rates of the three angles."""
    a, b, c = angles.tolist()
    if constraint.axes is None:
        sine, cosine, secant = math.sin(a), math.cos(a), 1 / max(math.cos(b), _LEAST_COSINE)
        last = np.array([0, -sine, cosine]) * secant
        rates = np.array([[1, 0, 0] - math.sin(b) * last, [0, cosine, sine], last])
        return np.asarray(rates @ constraint.target[:3, :3].T)
    # The inverse of the left Jacobian of SO(3).
    half, skew = max(math.hypot(a, b, c), 1e-4) / 2, np.array([[0, -c, b], [c, 0, -a], [-b, a, 0]])
    rates = np.eye(3) - skew / 2 + (1 - half / math.tan(half)) / (2 * half) ** 2 * skew @ skew
    return np.asarray(rates @ constraint.axes[:3, :3].T)
