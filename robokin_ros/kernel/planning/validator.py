"""Decides which motions a plan may use: those that keep the clearance and the orientation."""

import cython
import numpy as np
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.collision.continuous import ContinuousCheck
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array, finite_vector
from cython.cimports.robokin_ros.kernel.numerics.bezier import bezier_of_line, bezier_up_to
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.planning.polyline import Polyline, polyline_of

from robokin_ros.errors import RobokinError

cnp.import_array()

# A search keeps this fraction of each margin in reserve. That saves bisection steps, and leaves
# space for the blends.
_SEARCH_SLACK = cython.declare(cython.double, 0.1)
_BISECTIONS = cython.declare(cython.int, 20)


class MotionValidator:
    """For one thread, and n joints. `clearance` and `orientation` may each be None."""

    def __cinit__(self, n: cython.int, clearance: object, orientation: object):
        self.n, self.clearance, self.orientation, self.memory = (
            n,
            clearance,
            orientation,
            Allocator(),
        )
        if (self.clearance and self.clearance.n != n) or (
            self.orientation and self.orientation.n != n
        ):
            raise RobokinError("The constraints must have the same joints.")
        if self.clearance:
            self.check = ContinuousCheck(self.clearance.world, clearance)
        self.line = self.memory.doubles(4 * n)

    @property
    def is_unconstrained(self) -> bool:
        return self.check is None and self.orientation is None

    def prepare_search(self, ends: object, radius: cython.double):
        """Accept the start and the goals (k, n) of a search, with this radius of exemption."""
        if self.clearance:
            self.clearance.relative_slack, self.clearance.radius = _SEARCH_SLACK, radius
        self._set_ends(ends)

    def prepare_blending(self):
        """Give up the reserves of the search, so that the curves beside its path are valid too."""
        if self.clearance:
            self.clearance.relative_slack /= 8
            self.clearance.radius *= 1.25
        if self.orientation:
            self.orientation.accept(INFINITY)

    def prepare_given_path(self, ends: object, margin_scale: cython.double = 1):
        """Accept the ends (k, n) of a path that cannot be changed.

        Its exemptions hold everywhere, and a pair with a margin of zero may touch anywhere.
        """
        if self.clearance:
            self.clearance.permits_touching, self.clearance.scale = True, margin_scale
        self._set_ends(ends)

    def is_valid_at(self, q: object) -> bool:
        """Whether a configuration (n,) has the required clearance."""
        values: cnp.ndarray = finite_vector(q, self.n, "The configuration")
        return self.check is None or self.check.is_clear_at(data(values))

    def is_path_valid(self, waypoints: object) -> bool:
        """Whether all segments between the waypoints (k, n) are valid."""
        path: Polyline = polyline_of(waypoints, self.n)
        i: cython.int = 1
        with cython.nogil:
            while i < path.count and self.is_segment_valid(path.at(i - 1), path.at(i)):
                i += 1
        return i == path.count

    def is_line_valid(self, ends: object) -> bool:
        """Like `is_path_valid` for a whole plan (2, n). It has no blends, so needs no reserves."""
        accepted: cython.double = self.orientation.accepted if self.orientation else 0
        radius: cython.double = self.clearance.radius if self.clearance else 0
        self.prepare_blending()
        is_valid = self.is_path_valid(ends)
        if self.clearance:
            self.clearance.relative_slack, self.clearance.radius = _SEARCH_SLACK, radius
        if self.orientation:
            self.orientation.accepted = accepted
        return is_valid

    def are_valid(self, curves: object) -> bool:
        """Whether all these cubic Bezier curves (k, 4, n) are valid."""
        return self.valid_length(curves) == len(curves)

    def valid_length(self, curves: object) -> float:
        """How many of these Bezier curves (k, 4, n) are valid, with a fraction of the next."""
        array: cnp.ndarray = finite_array(curves, "The curves")
        if np.shape(array)[1:] != (4, self.n):
            raise RobokinError(f"The curves must have shape (k, 4, {self.n}).")
        count: cython.Py_ssize_t = len(array)
        values, i = data(array), cython.declare(cython.Py_ssize_t, 0)
        fraction: cython.double = 0
        with cython.nogil:
            while i < count and self.is_curve_valid(values + 4 * self.n * i):
                i += 1
            if i < count:
                fraction = self._valid_fraction(values + 4 * self.n * i)
        return i + fraction

    def last_violation(self) -> tuple:
        """The keys of the last pair that was too near, and the distance (m) that it had to keep.

        The tuple is empty if there has been none.
        """
        if self.check is None or not self.check.too_near.a:
            return ()
        pair, world = self.check.too_near, self.clearance.world
        margin = self.check.required.distance - self.check.required.slack
        first, second = pair.a.owner, pair.b.owner
        if not pair.b.is_environment and pair.a.id > pair.b.id:
            first, second = second, first
        return world.key_of(first), world.key_of(second), margin

    def is_curve_valid(self, control_points: cython.p_double) -> cython.bint:
        return (self.orientation is None or self.orientation.holds_on(control_points)) and (
            self.check is None or self.check.is_clear_on(control_points)
        )

    def is_segment_valid(self, start: cython.p_double, end: cython.p_double) -> cython.bint:
        bezier_of_line(start, end, self.n, self.line)
        return self.is_curve_valid(self.line)

    def _set_ends(self, ends: object):
        rows: Polyline = polyline_of(ends, self.n)
        i: cython.int
        with cython.nogil:
            if self.clearance is not None:
                self.clearance.clear_ends()
            for i in range(rows.count):
                if self.clearance is not None:
                    self.clearance.add_end(self.check.data, rows.at(i))
                if self.orientation is not None:
                    self.orientation.accept(self.orientation.measure_at(rows.at(i)))

    def _valid_fraction(self, control_points: cython.p_double) -> cython.double:
        """Bisect an invalid curve for the end of its valid part."""
        valid: cython.double = 0
        invalid: cython.double = 1
        for _ in range(_BISECTIONS):
            middle = (valid + invalid) / 2
            bezier_up_to(control_points, self.n, middle, self.line)
            valid, invalid = (
                (middle, invalid) if self.is_curve_valid(self.line) else (valid, middle)
            )
        return valid
