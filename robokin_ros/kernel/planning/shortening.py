"""Shortens a valid path, by shortcutting. Its length is Euclidean in joint space.

Each round tries three kinds of change, and keeps those that are valid and shorter:

- A shortcut joins two random points of the path by a straight line.
- A partial shortcut does that for one joint only, and keeps the others as they are. It removes the
  needless motion of a joint while the rest of the arm must go around an obstacle.
- A waypoint is pulled towards the line between its neighbours, and retracted from what it meets.

The effort is counted in attempts and never in time, so the result is repeatable.
"""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.random import first_state, uniform
from cython.cimports.robokin_ros.kernel.planning.local_planner import LocalPlanner
from cython.cimports.robokin_ros.kernel.planning.polyline import (
    Polyline,
    distance,
    interpolate,
    polyline_of,
)

_MAX_ROUNDS = cython.declare(cython.int, 4)
_SHORTCUTS = cython.declare(cython.int, 2)  # in each round
_PARTIAL_SHORTCUTS = cython.declare(cython.int, 4)
_DETOURS = cython.declare(cython.int, 1)
_PULLS = cython.declare(cython.int, 2)  # of one waypoint, each half as far as the last
# As fractions of the path's length: what one change must save, what a round must save for another
# to follow, and how far a partial shortcut extends beyond its two random points.
_LEAST_GAIN = cython.declare(cython.double, 0.005)
_LEAST_GAIN_OF_ROUND = cython.declare(cython.double, 0.03)
_EXTENSION = cython.declare(cython.double, 0.2)
_DRAWS = cython.declare(cython.int, 10)  # of two points between which there is enough to save
_RETRACTIONS = cython.declare(cython.int, 2)
_SNAP = cython.declare(cython.double, 0.15)  # of a segment; a point so near a waypoint becomes it


def shorten(local: LocalPlanner, waypoints: object, seed: uint64_t) -> object:
    """Return a path (m, n) with the ends of the valid path (k, n), and at most its length."""
    shortener: _Shortener = _Shortener(local, waypoints, seed)
    with cython.nogil:
        shortener.run()
    return shortener.path.to_array()


class _Shortener:
    def __cinit__(self, local: LocalPlanner, waypoints: object, seed: uint64_t):
        self.local, self.n, self.memory = local, local.n, Allocator()
        self.path, self.random = polyline_of(waypoints, self.n), first_state(seed)
        self.proposal, self.replacement = Polyline(self.n), Polyline(self.n)
        self.first, self.last = self.memory.doubles(self.n), self.memory.doubles(self.n)

    def run(self) -> cython.int:
        # A partial shortcut would rotate the tool.
        may_rotate: cython.bint = self.local.validator.orientation is None
        i: cython.int
        self._remove_waypoints(self.path.count)
        for _ in range(_MAX_ROUNDS):
            before = self.path.length(0, self.path.count - 1)
            self.least_gain = _LEAST_GAIN * before
            for i in range(_SHORTCUTS + _PARTIAL_SHORTCUTS if self.path.count > 2 else 0):
                self._shortcut(may_rotate and i >= _SHORTCUTS)
            self._pull_waypoints()
            if self.path.length(0, self.path.count - 1) > (1 - _LEAST_GAIN_OF_ROUND) * before:
                break
        return self._remove_waypoints(1)

    def _remove_waypoints(self, most: cython.int) -> cython.int:
        """Join each waypoint to a later one, past at most this many others."""
        i: cython.int = 0
        self.replacement.count = 0
        while i < self.path.count - 2:
            skipped: cython.int = min(self.path.count - 2 - i, most)
            while skipped and not self.local.validator.is_segment_valid(
                self.path.at(i), self.path.at(i + 1 + skipped)
            ):
                skipped = 2 * skipped // 3
            self.path.replace(i + 1, i + 1 + skipped, self.replacement)
            i += skipped < most
        return 0

    def _pull_waypoints(self) -> cython.int:
        i: cython.int = 1
        while i < self.path.count - 1:
            before, q, after = self.path.at(i - 1), self.path.at(i), self.path.at(i + 1)
            length = self.path.length(i - 1, i + 1)
            interpolate(before, after, distance(before, q, self.n) / length, self.n, self.first)
            for _ in range(_PULLS):
                self.proposal.count = 0
                self.proposal.append(before)
                self.proposal.append(self.first)
                self.proposal.append(after)
                if not self.proposal.length(0, 2) < length - self.least_gain:
                    break
                if self.local.make_valid(self.proposal.at(1), _RETRACTIONS) and self._is_shorter(
                    length
                ):
                    self.path.replace(i - 1, i + 2, self.replacement)
                    i += self.replacement.count - 3
                    break
                interpolate(q, self.first, 0.5, self.n, self.first)
            i += 1
        return 0

    def _shortcut(self, is_partial: cython.bint) -> cython.int:
        """Make one attempt between two random points."""
        random, total = cython.address(self.random), self.path.length(0, self.path.count - 1)
        extension = _EXTENSION * is_partial
        k: cython.int
        for _ in range(_DRAWS):
            u, v = uniform(random), uniform(random)
            i = self._locate(max(min(u, v) - extension, 0.0) * total, self.first)
            j = self._locate(min(max(u, v) + extension, 1.0) * total, self.last)
            if i == j:
                continue
            along = distance(self.first, self.path.at(i + 1), self.n)
            length = along + self.path.length(i + 1, j)
            length += distance(self.path.at(j), self.last, self.n)
            joint = cython.cast(cython.int, uniform(random) * self.n)
            self.proposal.count = 0
            self.proposal.append(self.first)
            for k in range(i + 1, j + 1 if is_partial else 0):
                if 0 < along < length * (1 - 1e-9):
                    self.proposal.append(self.path.at(k))
                    change = (self.last[joint] - self.first[joint]) * along / length
                    self.proposal.at(self.proposal.count - 1)[joint] = self.first[joint] + change
                along += self.path.length(k, k + 1)
            self.proposal.append(self.last)
            if not self.proposal.length(0, self.proposal.count - 1) < length - self.least_gain:
                continue
            if self._is_shorter(length):
                # The two points replace the waypoints with which they coincide.
                first: cython.int = i + (distance(self.first, self.path.at(i), self.n) > 0)
                end: cython.int = j + 1 + (distance(self.last, self.path.at(j + 1), self.n) == 0)
                self.path.replace(first, end, self.replacement)
            break
        return 0

    def _locate(self, length: cython.double, point: cython.p_double) -> cython.int:
        """Write the point at about this length along the path, and return its segment."""
        i: cython.int = 0
        while i < self.path.count - 2 and length > self.path.length(i, i + 1):
            length -= self.path.length(i, i + 1)
            i += 1
        fraction = length / self.path.length(i, i + 1)
        if _SNAP < fraction < 1 - _SNAP:
            interpolate(self.path.at(i), self.path.at(i + 1), fraction, self.n, point)
        else:
            waypoint = self.path.at(i + (fraction > 0.5))
            interpolate(waypoint, waypoint, 0, self.n, point)
        return i

    def _is_shorter(self, length: cython.double) -> cython.bint:
        """Make `proposal` valid, as `replacement`. True if that saves enough of `length`."""
        k: cython.int
        if not self.proposal.length(0, self.proposal.count - 1) < length - self.least_gain:
            return False
        self.replacement.count = 0
        self.replacement.append(self.proposal.at(0))
        for k in range(1, self.proposal.count):
            if not self.local.connect(
                self.proposal.at(k - 1), self.proposal.at(k), _DETOURS, self.replacement
            ):
                return False
        return self.replacement.length(0, self.replacement.count - 1) < length - self.least_gain / 2
