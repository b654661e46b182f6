"""Position commands as a trajectory that JointTrajectoryController plays smoothly.

By default that controller starts each message from the measured position, so on an arm that lags
its output leaps back with every message. A first point at time zero takes the measurement's
place. Each message therefore holds the commands from the one that is being played to the newest.
"""

from collections import deque

# Seconds from the start of the message, and positions.
Waypoint = tuple[float, list[float]]

_LONGEST_RESERVE = 0.01  # s beyond one period, played while the next message is late
_CATCHING_UP = 1.01  # how fast the backlog from a late step is played
_MOST_POINTS = 4
_DISTINCT = 1e-6  # s; the points' times must increase


class Playback:
    """Follows which of the commands the controller is playing."""

    def __init__(self, period: float, positions: list[float]) -> None:
        self._ahead = period + min(period, _LONGEST_RESERVE)
        self._cursor = -self._ahead
        self._knots = deque([(self._cursor, positions), (0.0, positions)])

    def extend(self, positions: list[float], dt: float) -> list[Waypoint]:
        """The next message, with the command that is `dt` seconds newer than the last."""
        knots, dt = self._knots, max(dt, 2 * _DISTINCT)
        end = knots[-1][0]
        # The controller cannot have played more than it was sent.
        self._cursor = cursor = min(self._cursor + _CATCHING_UP * dt, end, end + dt - self._ahead)
        knots.append((end + dt, positions))
        while knots[1][0] < cursor + _DISTINCT:
            knots.popleft()
        (earlier, before), (later, after) = knots[0], knots[1]
        part = max(cursor - earlier, 0.0) / (later - earlier)
        playing = [a + part * (b - a) for a, b in zip(before, after, strict=True)]
        coming = [knots[i] for i in range(1, min(len(knots), _MOST_POINTS) - 1)] + [knots[-1]]
        return [(0.0, playing), *((time - cursor, values) for time, values in coming)]
