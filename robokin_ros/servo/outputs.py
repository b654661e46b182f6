"""For each kind of controller: where a motion starts, what is sent, and what follows the stop.

Values are in the controller's order. A joint of the controller that the chain lacks stands still.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from robokin_ros.kernel.servo.setpoint import Setpoint
from robokin_ros.servo.clock import StepClock
from robokin_ros.servo.last_command import LastCommand
from robokin_ros.servo.layout import Layout
from robokin_ros.servo.limits import FOLLOWING_ERROR
from robokin_ros.servo.sensing import Sensor
from robokin_ros.servo.trajectory import Playback, Waypoint

_REST = 0.25  # s without movement
_CREEP = 1e-4  # rad or m in that time: less is rest, even without noise
_SLOW_REPEAT = 0.5  # s between stops, once the arm has been unseen for as long
_OUR_SPEED = 3  # times a recent command: any faster, and something else is moving the joint


class Parts(NamedTuple):
    """What an output works with."""

    setpoint: Setpoint
    layout: Layout
    sensor: Sensor  # of the chain
    extra: Sequence[Sensor]  # one for each other joint of the controller
    errors: Sequence[float]  # the chain's following errors
    period: float  # s


class Output(ABC):
    """`waypoints` is the last message as a trajectory, where that is the output."""

    def __init__(self, parts: Parts) -> None:
        self._setpoint, self._sensor, self._layout = parts.setpoint, parts.sensor, parts.layout
        self._period = parts.period
        self.waypoints: list[Waypoint] = []
        self.awaits_rest = False

    @abstractmethod
    def start(self) -> None:
        """A motion begins. The sensors are current."""

    @abstractmethod
    def message(self, clock: StepClock) -> list[float] | None:
        """The values of this step, if any are to be sent."""

    @abstractmethod
    def stop(self, astray: bool) -> None:
        """The command stands still. `astray` says that the arm does not follow it."""

    @abstractmethod
    def watch(self, now: float) -> bool:
        """Called in each step from the stop on. Returns whether it should be sent again."""


class PositionOutput(Output):
    """A stop that is lost leaves the arm standing, so it is not repeated for long."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self._last = LastCommand(parts.sensor, parts.errors)
        self._extra = [LastCommand(one, [FOLLOWING_ERROR[one.slides[0]]]) for one in parts.extra]
        self._held: list[float] = []

    def start(self) -> None:
        self._setpoint.restart(self._last.start(self._setpoint.is_stalled))
        self._held = [last.start()[0] for last in self._extra]

    def message(self, clock: StepClock) -> list[float] | None:
        return self._layout.arrange(self._setpoint.positions(), self._held)

    def stop(self, astray: bool) -> None:
        self._last.stop(self._setpoint.positions(), self._setpoint.recent_velocities())
        if astray:
            self._last.forget()
        for last, held in zip(self._extra, self._held, strict=True):
            last.stop([held])

    def watch(self, now: float) -> bool:
        for last in (self._last, *self._extra):
            last.watch()
        return False


class TrajectoryOutput(PositionOutput):
    def start(self) -> None:
        super().start()
        first = self._layout.arrange(self._setpoint.positions(), self._held)
        self._playback = Playback(self._period, first)

    def message(self, clock: StepClock) -> list[float] | None:
        if not clock.elapsed:  # the controller would play the last message again
            return None
        values = self._layout.arrange(self._setpoint.positions(), self._held)
        self.waypoints = self._playback.extend(values, clock.elapsed)
        return values


class VelocityOutput(Output):
    """A stop that is lost leaves the arm running, so it is repeated until the arm is seen at rest.

    Movement that none of our commands explains shows that something else has taken over.
    """

    def start(self) -> None:
        self.awaits_rest = False
        self._setpoint.restart(self._sensor.encoders.positions())

    def message(self, clock: StepClock) -> list[float] | None:
        return self._layout.arrange(self._setpoint.velocities(), [0.0] * len(self._layout.extra))

    def stop(self, astray: bool) -> None:
        self.awaits_rest = True
        self._ours = self._setpoint.recent_velocities()
        if astray:
            self._ours = [(-math.inf, math.inf)] * len(self._ours)
        self._mark: tuple[float, list[float]] | None = None
        self._seen: float | None = None
        self._repeated = -math.inf

    def watch(self, now: float) -> bool:
        if not self.awaits_rest:
            return False
        if self._seen is None or not self._sensor.problem:
            self._seen = now
        if not self._sensor.problem:
            self.awaits_rest = self._may_be_running()
            return self.awaits_rest
        self._mark = None
        if now - self._seen > _SLOW_REPEAT > now - self._repeated:
            return False
        self._repeated = now
        return True

    def _may_be_running(self) -> bool:
        encoders = self._sensor.encoders
        if self._mark is None:
            self._mark = encoders.time, encoders.positions()
        since, before = self._mark
        seconds, running = encoders.time - since, False
        for start, position, noise, tolerance, (least, most) in zip(
            before,
            encoders.positions(),
            encoders.noise(),
            encoders.tolerances(),
            self._ours,
            strict=True,
        ):
            moved = position - start
            ours = abs(most if moved > 0 else least) * _OUR_SPEED * _REST
            if abs(moved) > ours * max(seconds / _REST, 1) + tolerance:
                return False
            running |= min(abs(moved), ours) > max(noise, _CREEP)
        if seconds < _REST:
            return True
        self._mark = encoders.time, encoders.positions()
        return running


OUTPUTS: dict[str, Callable[[Parts], Output]] = {
    "position": PositionOutput,
    "velocity": VelocityOutput,
    "trajectory": TrajectoryOutput,
}
