"""Checks a trajectory that has its timing: from another program, or after a change of scene."""

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.planning import validation
from robokin_ros.planning.timing import hermite_curves
from robokin_ros.planning.trajectory import Trajectory

_TOLERANCE = 1e-6  # rad or m, of the curves
_PLANNED, _LEAST = 0.5, 0.02  # fractions of each margin


def contact_on(trajectory: Trajectory, scene: Scene) -> str:
    """A clause that names a pair that would touch, or "" if none would.

    A pair that touches at the start may go on touching, but no deeper. One may rest on another
    at the end.
    """
    _, curves, ends = curves_of(trajectory)
    exempt = ends[:1] if validation.penetrates(scene.world.snapshot(), ends[1]) else ends
    return _violation(curves, exempt, scene, None, _LEAST)


class TrajectoryRecheck:
    """For a trajectory that was planned in `scene` with this `margin` (m)."""

    def __init__(self, trajectory: Trajectory, scene: Scene, margin: float) -> None:
        self._planned_in = self._checked_in = scene
        self._margin, (self._times, self._curves, self._ends) = margin, curves_of(trajectory)

    def obstruction(self, scene: Scene, time: float) -> str:
        """A clause that names a pair that blocks the motion after `time` (s), or "" if none does.

        A plan passes obstacles at its margin. Half of that is enough here, so that the noise of a
        tracked obstacle does not stop the arm. Another program's trajectory may never have kept
        that much, and must then only not touch. A scene object is checked only once.
        """
        if scene is self._checked_in:
            return ""
        first = max(int(np.searchsorted(self._times, time, "right")) - 1, 0)
        start, goal = (self._new_contact(scene, q) for q in self._ends)
        if goal:
            return goal
        curves, ends = self._curves[first:], self._ends[bool(start) :]
        found = _violation(curves, ends, scene, self._margin, _PLANNED)
        if found and _violation(curves, self._ends, self._planned_in, self._margin, _PLANNED):
            found = _violation(curves, ends, scene, self._margin, _LEAST)
        if not found:
            self._checked_in = scene
        return found

    def _new_contact(self, scene: Scene, q: Array) -> str:
        """A contact at an end that the plan did not have. It must not be exempt like the others."""
        if not scene.collides(q):
            return ""
        known = {contact.names for contact in self._planned_in.contacts(q)}
        new = [contact.names for contact in scene.contacts(q) if contact.names not in known]
        return "'{}' would touch '{}'".format(*new[0]) if new else ""


def curves_of(trajectory: Trajectory) -> tuple[Array, Array, Array]:
    """Times (k + 1,), the Bezier curves (k, 4, n) between them, and the two ends (2, n)."""
    times = trajectory.polynomial.hermite_times(_TOLERANCE)
    q, velocities, _ = trajectory.sample(times)
    return times, hermite_curves(q, velocities, np.diff(times)), q[[0, -1]]


def _violation(curves: Array, ends: Array, scene: Scene, margin: float | None, scale: float) -> str:
    with validation.validator_for(scene.chain, scene, margin) as (validator, _):
        validator.prepare_given_path(ends, scale)
        return "" if validator.are_valid(curves) else validation.last_violation(validator)
