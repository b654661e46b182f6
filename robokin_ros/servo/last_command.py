"""Where the next motion starts, under position or trajectory output.

A joint under load rests short of its command. Starting from the measurement would lower it by
that much each time, and loosen a grip. So a motion starts from the last command, unless
something else has moved the joints since.
"""

import math
from collections.abc import Sequence

from robokin_ros.kernel.servo.supervisor import PATIENCE, SHORT_LEAD
from robokin_ros.servo.sensing import Sensor

_LONGEST_LAG = 0.5  # s of travel that a joint may still make after the stop
_SAGGING = 0.15  # s; the time constant of giving way to a command at the measured position


class LastCommand:
    """Of joints that are kept or forgotten together. `errors` are their following errors."""

    def __init__(self, sensor: Sensor, errors: Sequence[float]) -> None:
        self._sensor, self._encoders, self._errors = sensor, sensor.encoders, errors
        self._command: list[float] | None = None
        self._sags = [0.0] * len(errors)  # the command less the measurement, at rest
        self._ranges: list[tuple[float, float]] = []  # that the joints stay in if left alone
        self._velocities: Sequence[tuple[float, float]] = []
        self._began = self._stopped = -math.inf
        self._at_rest = self._in_doubt = False

    def start(self, stalled: bool = False) -> list[float]:
        """The positions to start from. `stalled` says that the arm did not follow to the end."""
        self.watch()
        measured = self._encoders.positions()
        if self._command is None:
            self._sags, self._began = [0.0] * len(measured), self._encoders.time
            return measured
        if stalled or self._in_doubt:  # the controller has an earlier command than our last
            return [position + sag for position, sag in zip(measured, self._sags, strict=True)]
        if self._at_rest:
            self._sags = [sent - at for sent, at in zip(self._command, measured, strict=True)]
        return self._command

    def stop(self, command: list[float], velocities: Sequence[tuple[float, float]] = ()) -> None:
        """`velocities` are the least and the most that each joint has had of late."""
        self._command, self._velocities = command, velocities or [(0.0, 0.0)] * len(command)
        self._stopped, self._ranges = self._encoders.time, []
        self._at_rest = self._in_doubt = False

    def forget(self) -> None:
        self._command = None

    def watch(self) -> None:
        """Call this after each reading of the sensor, from the stop until the next start."""
        if self._command is None:
            return
        if self._sensor.problem:
            self._in_doubt |= not self._at_rest
            return
        encoders = self._encoders
        self._ranges = self._ranges or self._expected(self._command)
        within = zip(self._ranges, encoders.positions(), strict=True)
        if not all(low <= position <= high for (low, high), position in within):
            self.forget()
        elif not self._at_rest and encoders.time > PATIENCE + max(
            encoders.still_since, self._stopped
        ):
            self._at_rest, self._velocities = True, [(0.0, 0.0)] * len(self._command)
            self._ranges = self._expected(self._command)

    def _expected(self, command: list[float]) -> list[tuple[float, float]]:
        """A joint may go to its command. A weak one may coast or sag a little beyond it."""
        ranges = []
        sagging = math.exp((self._began - self._encoders.time) / _SAGGING)
        for sent, at, tolerance, error, (least, most) in zip(
            command,
            self._encoders.positions(),
            self._encoders.tolerances(),
            self._errors,
            self._velocities,
            strict=True,
        ):
            at = min(max(at, sent - error), sent + error)
            farthest = SHORT_LEAD * error
            low = min(sent, at) - min(farthest * sagging - least * _LONGEST_LAG, farthest)
            high = max(sent, at) + min(farthest * sagging + most * _LONGEST_LAG, farthest)
            ranges.append((low - 1.5 * tolerance, high + 1.5 * tolerance))
        return ranges
