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
from robokin_ros.servo.stop_check import StopCheck
from robokin_ros.servo.trajectory import Playback, Waypoint

_SLOW_REPEAT = 0.5  # s between stops, once the arm has been unseen for as long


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
        self._last.stop([] if astray else self._setpoint.positions())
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
    """A stop that is lost leaves the arm running, so it is repeated until the arm rests."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self._check: StopCheck | None = None
        self._seen = self._repeated = math.nan

    def start(self) -> None:
        self._check, self.awaits_rest = None, False
        self._setpoint.restart(self._sensor.encoders.positions())

    def message(self, clock: StepClock) -> list[float] | None:
        return self._layout.arrange(self._setpoint.velocities(), [0.0] * len(self._layout.extra))

    def stop(self, astray: bool) -> None:
        ours = self._setpoint.recent_velocities()
        any_way = [(-math.inf, math.inf)] * len(ours)
        self._check = StopCheck(self._sensor.encoders, any_way if astray else ours)
        self._seen, self.awaits_rest = math.nan, True

    def watch(self, now: float) -> bool:
        if self._check is None:
            return False
        if math.isnan(self._seen) or not self._sensor.problem:
            self._seen = now
        if self._sensor.problem:
            self._check.interrupt()
        else:
            self._check.observe()
        self.awaits_rest = self._check.is_running
        if now - self._seen > _SLOW_REPEAT > now - self._repeated:
            return False
        self._repeated = now
        return self.awaits_rest


OUTPUTS: dict[str, Callable[[Parts], Output]] = {
    "position": PositionOutput,
    "velocity": VelocityOutput,
    "trajectory": TrajectoryOutput,
}
