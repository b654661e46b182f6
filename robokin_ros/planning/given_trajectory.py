"""Turns the timed points of another program into a checked trajectory.

The points are joined by cubic Hermite curves, as a controller joins them. Where the result would
pass a velocity or an acceleration limit, its whole time is stretched, which keeps the path.
"""

import math
from typing import NamedTuple

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.planning.polynomial import TERM_COUNT, PiecewisePolynomial
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.planning import validation
from robokin_ros.planning.limits import MotionLimits
from robokin_ros.planning.recheck import contact_on
from robokin_ros.planning.results import Plan, PlanStatus
from robokin_ros.planning.trajectory import Trajectory

_CYCLE = 0.002  # s; a controller does not see an acceleration that is shorter
_MAX_SAMPLES = 200_000
_LIMIT_TOLERANCE = 1.005  # below that of the servo
_OVERSHOOT = 1e-4  # rad or m beyond a position limit, which the servo cuts off


class Waypoints(NamedTuple):
    """Timed points of some joints, in rad or m. They begin and end at rest."""

    joint_names: list[str]
    times: Array  # (k,) in s, rising from 0
    positions: Array  # (k, n)
    velocities: Array  # (k, n)


def monotone_velocities(times: Array, positions: Array) -> Array:
    """Velocities (k, n) with which no curve overshoots its points: Fritsch and Butland's."""
    slopes = np.diff(positions, axis=0) / np.diff(times)[:, None]
    products, velocities = slopes[1:] * slopes[:-1], np.zeros_like(positions)
    np.divide(2 * products, slopes[1:] + slopes[:-1], velocities[1:-1], where=products > 0)
    return velocities


def checked_trajectory(
    chain: Manipulator, start: Array, points: Waypoints, scene: Scene | None, limits: MotionLimits
) -> Plan:
    """The motion from `start` (n,) through the points. The chain's other joints stay there.

    The offset of the start from the first point fades out smoothly over the motion. Raises a
    RobokinError if the motion passes a position limit or collides.
    """
    columns, times = (
        [*map(chain.joint_names.index, points.joint_names)],
        points.times - points.times[0],
    )
    q, velocities = np.tile(start, (len(times), 1)), np.zeros((len(times), len(start)))
    q[:, columns], velocities[:, columns] = points.positions, points.velocities
    offset = start - q[0]
    if duration := times[-1]:
        s = times[:, None] / duration
        q += (1 - s**2 * (3 - 2 * s)) * offset
        velocities += 6 * s * (s - 1) / duration * offset
    motion = _hermite_motion(times, q, velocities)
    grid = np.linspace(0, duration, min(math.ceil(duration / _CYCLE) + 1, _MAX_SAMPLES))
    samples = np.vstack([motion.sample(grid)[0], q])
    ends = np.minimum(limits.lower, start), np.maximum(limits.upper, start)
    allowed = _OVERSHOOT + np.abs(offset).max()
    for extreme in samples.min(axis=0), samples.max(axis=0):
        if excess := validation.limit_violation(chain, *ends, extreme, (allowed, allowed)):
            raise RobokinError(f"On the trajectory, {excess}. Plan it again.")
    message = ""
    if duration and (factor := _excess_speed(motion, grid, limits)) > _LIMIT_TOLERANCE:
        motion = stretched(motion, factor)
        message = f"The trajectory takes {factor:.3g} times as long, to keep the joints' limits."
    trajectory = Trajectory(chain.joint_names, motion)
    if scene and (contact := contact_on(trajectory, scene)):
        raise RobokinError(f"On the trajectory, {contact}. Plan it again.")
    return Plan(PlanStatus.SUCCESS, message, q, trajectory, 1.0)


def stretched(motion: PiecewisePolynomial, factor: float) -> PiecewisePolynomial:
    """The same path in `factor` times the time."""
    scales = factor ** -np.arange(TERM_COUNT, dtype=float)
    return PiecewisePolynomial(motion.times * factor, motion.coefficients * scales[:, None])


def _hermite_motion(times: Array, q: Array, velocities: Array) -> PiecewisePolynomial:
    steps, pieces = np.diff(times)[:, None], np.zeros((len(q), TERM_COUNT, q.shape[1]))
    slopes, first, second = np.diff(q, axis=0) / steps, velocities[:-1], velocities[1:]
    pieces[:, 0], pieces[:-1, 1] = q, first
    pieces[:-1, 2] = (3 * slopes - 2 * first - second) / steps
    pieces[:-1, 3] = (first + second - 2 * slopes) / steps**2
    return PiecewisePolynomial(times, pieces)


def _excess_speed(motion: PiecewisePolynomial, grid: Array, limits: MotionLimits) -> float:
    """The factor by which the motion is too fast, on the grid and in the middle of each piece."""
    sampled = motion.sample(grid)[1]
    _, velocities, accelerations = motion.sample((motion.times[1:] + motion.times[:-1]) / 2)
    velocities = np.vstack([velocities, sampled])
    accelerations = np.vstack([accelerations, np.diff(sampled, axis=0) / grid[1]])
    return max(
        float((np.abs(velocities) / limits.velocity).max()),
        math.sqrt((np.abs(accelerations) / limits.acceleration).max()),
    )
