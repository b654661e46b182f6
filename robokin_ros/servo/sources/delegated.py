"""A planned trajectory that the controller plays itself, through FollowJointTrajectory.

The controller's own cancel stops the arm dead. So each goal has only the next seconds of the
motion, and then a stop along its path. A new goal replaces it before that stop begins. To brake,
a goal is sent whose stop begins at once. Each goal is stamped so that the controller goes on from
the point of the motion that it has reached, which its feedback tells.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from robokin_ros.kernel.planning.polynomial import TERM_COUNT, PiecewisePolynomial
from robokin_ros.kernel.servo.playback import Playback
from robokin_ros.planning.controller_points import Points, points_of
from robokin_ros.servo.sources.command import Command, CommandTracker, StepResult
from robokin_ros.servo.sources.trajectory import TrajectoryCommand, limits_table, not_following
from robokin_ros.servo.status import Code, Status

# All in seconds.
HORIZON = 2.0  # of the motion in one goal
_RENEWAL = 1.0  # before the end of that
_LEAD = 0.05  # before a stop begins, in which its goal must reach the controller
_TRANSPORT = 0.003  # a typical time for that
_HISTORY = 0.1  # of the motion that a goal repeats, in case the controller is behind the estimate
_STOP_STEP = 0.01
_FEEDBACK_TIMEOUT = 0.5

_UNSCALED = 0.98  # a rate above this is taken as 1
_PAUSED = 0.005  # and one below this as 0
_MISMATCH = 0.005  # rad or m, between the controller's desired position and the motion
_GRID, _REFINEMENTS = 33, 2
_AT_REST = 1e-3  # rad/s or m/s
_NOT_RENEWED = Status(Code.CLOCK_FAULT, "The servo was too late to send the rest of the motion.")
_NO_FEEDBACK = "The controller gives no feedback on its trajectory. Check that it is running."
_REPLACED = (
    "The controller is not following the planned trajectory. Check that no other program commands "
    "it. If none does, set the servo's follow_joint_trajectory to false."
)


class Progress(NamedTuple):
    """The controller's feedback on a goal."""

    stamp: float  # s on the controller's clock
    time: float  # s of the trajectory's own time, which runs slower under speed scaling
    positions: Sequence[float]  # the desired ones, in the controller's order


class GoalLink(Protocol):
    """The controller's action. Only the last goal that was sent counts."""

    @property
    def has_succeeded(self) -> bool: ...

    @property
    def failure(self) -> str:
        """Why the controller has rejected or aborted the goal; empty if it has not."""

    def send(self, names: list[str], points: Points, stamp: float) -> None:
        """The points' times count from `stamp` on the controller's clock, or with 0 from now."""

    def cancel(self) -> None: ...

    def take_feedback(self) -> list[Progress]:
        """What has arrived since the last call, also for earlier goals of the same motion."""


class DelegatedTrajectory(TrajectoryCommand):
    """The servo sends no messages meanwhile. Its setpoint follows the controller's progress."""

    is_delegated = True
    _sent: PiecewisePolynomial

    def __init__(self, motion: PiecewisePolynomial, link: GoalLink) -> None:
        super().__init__(motion)
        self._link, self._progress = link, _ProgressEstimate()
        self._time = self._stop_begins = 0.0
        self._is_braking = self.is_at_rest = False

    @property
    def time(self) -> float:
        return min(max(self._time - self._window, 0.0), self.motion.duration)

    def begin(self, tracker: CommandTracker, previous: Command | None, now: float) -> None:
        self._window, self._limits = tracker.output.jerk_window, limits_table(tracker)
        self._offset = tracker.setpoint.positions() - self.motion.sample(0.0)[0]
        self._heard = self._began = tracker.clock.time
        self._link.take_feedback()
        self._send(tracker, HORIZON, 0.0)
        self.confirm(now)

    def follow(self, tracker: CommandTracker, now: float, dt: float) -> StepResult:
        self._observe(tracker)
        if self._stop_begins < min(self._time + _LEAD, self.motion.duration):
            self.ending = _NOT_RENEWED
        elif self._stop_begins < min(self._time + _RENEWAL, self.motion.duration):
            self._send(tracker, self._time + HORIZON, self._progress.stamp(tracker.clock.time))
        self._check_end(tracker, now)
        errors = np.abs(np.subtract(tracker.setpoint.positions(), tracker.encoders.positions()))
        if (excess := errors - self._limits[:, 4]).max() > 0:
            self.ending = not_following(tracker.joint_names[excess.argmax()])
        return 0, 0, self._progress.rate

    def brake(self, tracker: CommandTracker, dt: float) -> None:
        self._observe(tracker)
        progress = self._progress
        if self.is_at_rest or self.fault or not progress.is_known:
            return
        if progress.rate < _PAUSED:  # it would never play the stop
            self.abort()
        elif not self._is_braking:
            self._is_braking = True
            if (begins := self._time + _LEAD) < min(self._stop_begins, self.motion.duration):
                self._send(tracker, begins, progress.stamp(tracker.clock.time))

    def abort(self) -> None:
        if not self.is_at_rest:
            self._link.cancel()
            self.is_at_rest = self.is_abandoned = True

    def _observe(self, tracker: CommandTracker) -> None:
        """Move the setpoint to where the controller is, and look for faults."""
        link, now, order = self._link, tracker.clock.time, tracker.output.joint_order
        if self.is_at_rest:
            return
        problem = link.failure
        for stamp, time, positions in link.take_feedback():
            if not time and len(positions) == len(order.names):
                time = self._time_of(positions, order.indices, stamp, now)
            self._progress.add(stamp, time, now)
            self._heard, expected = now, self._positions_at(tracker, time)
            if len(positions) != len(order.names) or not _is_near(positions, expected):
                problem = problem or _REPLACED
        if link.has_succeeded:
            self._heard = now
        elif self._progress.is_known:
            self._time = max(self._progress.time_at(now), 0.0)
        if now > self._heard + _FEEDBACK_TIMEOUT:
            problem = problem or _NO_FEEDBACK
        if problem:
            self.fault = Status(Code.NOT_FOLLOWING, problem)
            return
        if not (link.has_succeeded or self._progress.reported >= self._sent.duration):
            self._time = min(self._time, self._sent.duration - 1e-9)  # the end must be confirmed
        else:
            self._time, self.is_at_rest = self._sent.duration + 1e-9, True
        tracker.setpoint.halt((self._sent.sample(self._time)[0] + self._offset).tolist())

    def _time_of(
        self, positions: Sequence[float], indices: list[int], stamp: float, now: float
    ) -> float:
        """The time of the desired positions, for older controllers that leave it at zero."""
        progress, earliest = self._progress, max(self._progress.reported, 0.0)
        expected = (
            earliest + stamp - progress.last_stamp if progress.is_known else now - self._began
        )
        q = np.array(positions)[np.argsort(indices)[: len(self._offset)]] - self._offset
        ends = earliest, max(expected, earliest) + _LEAD
        for _ in range(_REFINEMENTS):  # a grid search; at rest, the expected time decides
            times = np.linspace(*ends, _GRID)
            errors = np.abs((self._sent.sample(times)[0] - q + math.pi) % math.tau - math.pi)
            best = int((errors.max(axis=1) + _AT_REST * np.abs(times - expected)).argmin())
            ends = times[max(best - 1, 0)], times[min(best + 1, _GRID - 1)]
        return float(times[best])

    def _positions_at(self, tracker: CommandTracker, time: float) -> list[float]:
        held = [joint.position for joint in tracker.output.auxiliary]
        chain = (self._sent.sample(time)[0] + self._offset).tolist()
        return tracker.output.joint_order.arrange([*chain, *held])

    def _send(self, tracker: CommandTracker, stop_begins: float, stamp: float) -> None:
        motion, order = self.motion, tracker.output.joint_order
        if stop_begins < motion.duration:
            velocities = Playback(motion, self._limits, stop_begins).stopping_velocities(_STOP_STEP)
            motion = _with_stop(motion, stop_begins, velocities)
        self._sent = motion.moving_average(self._window) if self._window else motion
        self._stop_begins = stop_begins
        times, q, rates = points_of(self._sent, self._time - _HISTORY)
        held = np.tile([joint.position for joint in tracker.output.auxiliary], (len(times), 1))
        points = Points(
            times,
            np.hstack([q + self._offset, held])[:, order.indices],
            np.hstack([rates, 0 * held])[:, order.indices],
        )
        self._link.send(order.names, points, stamp)


class _ProgressEstimate:
    """Extrapolates the controller's feedback. `now` is the time that the arm moves by, in s."""

    def __init__(self) -> None:
        self.rate, self.reported = 1.0, -math.inf
        self.last_stamp = -math.inf
        self._clock_offset = math.inf  # now minus the controller's clock, at the least delay

    @property
    def is_known(self) -> bool:
        return self.last_stamp > -math.inf

    def add(self, stamp: float, time: float, now: float) -> None:
        if stamp <= self.last_stamp:
            return
        if self.is_known:
            rate = (time - self.reported) / (stamp - self.last_stamp)
            self.rate = 1.0 if rate > _UNSCALED else max(rate, 0.0)
        self.last_stamp, self.reported = stamp, time
        self._clock_offset = min(self._clock_offset, now - stamp)

    def time_at(self, now: float) -> float:
        return self.reported + self.rate * (now - self._clock_offset - self.last_stamp)

    def stamp(self, now: float) -> float:
        """For a goal that is sent now. At full rate, it does not matter when that arrives."""
        return now + _TRANSPORT - self._clock_offset - self.time_at(now + _TRANSPORT)


def _with_stop(
    motion: PiecewisePolynomial, time: float, velocities: list[list[float]]
) -> PiecewisePolynomial:
    """The motion up to `time`, and then constant accelerations between these velocities."""
    rows, kept = np.array(velocities), int(np.searchsorted(motion.times, time))
    pieces = np.zeros((len(rows), TERM_COUNT, rows.shape[1]))
    pieces[1:, 0] = np.cumsum(rows[1:] + rows[:-1], axis=0) * (_STOP_STEP / 2)
    pieces[:, 0] += motion.sample(time)[0]
    pieces[:, 1], pieces[:-1, 2] = rows, np.diff(rows, axis=0) / (2 * _STOP_STEP)
    return PiecewisePolynomial(
        np.concatenate([motion.times[:kept], time + _STOP_STEP * np.arange(len(rows))]),
        np.concatenate([motion.coefficients[:kept], pieces]),
    )


def _is_near(positions: Sequence[float], expected: Sequence[float]) -> bool:
    """A controller may report a continuous joint a whole number of turns away."""
    pairs = zip(positions, expected, strict=True)
    return all(abs(math.remainder(a - b, math.tau)) <= _MISMATCH for a, b in pairs)
