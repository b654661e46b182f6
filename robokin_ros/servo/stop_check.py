"""Whether a velocity controller may still be running on a command whose stop was lost.

It would then move the arm steadily, and as one of our commands did. Any other movement shows
that something else has taken over, and must not be fought.
"""

import math
from collections.abc import Sequence

from robokin_ros.kernel.servo.encoders import Encoders

_REST = 0.25  # s without movement
_CREEP = 1e-4  # rad or m in that time: less is rest, even without noise
_ALLOWANCE = 3  # times a speed, for lag and uneven reports


class StopCheck:
    """`velocities` are the least and the most that each joint has been sent of late.

    It goes on watching an arm at rest, since a slow creep takes long to show above the noise.
    """

    def __init__(self, encoders: Encoders, velocities: Sequence[tuple[float, float]]) -> None:
        self._encoders, self._velocities = encoders, velocities
        self._mark: tuple[float, Sequence[float]] | None = None  # when and where it last moved
        self._fastest = math.inf  # that a steady movement can be, given the slowest seen
        self._has_crept = self._is_over = False
        self.is_running = True

    def interrupt(self) -> None:
        """The joint states are lost."""
        self._mark = None

    def observe(self) -> None:
        if self._is_over:
            return
        encoders = self._encoders
        positions, noise, tolerances = zip(*encoders.averages(), strict=True)
        since, before = self._mark = self._mark or (encoders.time, positions)
        seconds, blur = max(encoders.time - since, _REST), max(tolerances)
        moves = [now - then for now, then in zip(positions, before, strict=True)]
        ours = [
            min(max(move, least * _ALLOWANCE * seconds), most * _ALLOWANCE * seconds)
            for move, (least, most) in zip(moves, self._velocities, strict=True)
        ]
        whole = max(map(abs, moves))
        foreign = max(abs(move - part) for move, part in zip(moves, ours, strict=True))
        if (
            foreign > max(map(abs, ours)) + 3 * blur
            or whole > _ALLOWANCE * self._fastest * seconds + blur
        ):
            self._is_over, self.is_running = True, False
        elif encoders.time - since >= _REST:
            self._fastest = min(self._fastest, (whole + blur) / seconds)
            least = noise if self.is_running else [2 * one for one in tolerances]
            if any(abs(part) > max(one, _CREEP) for part, one in zip(ours, least, strict=True)):
                # The first movement after a rest may be the start of another source's.
                self.is_running |= self._has_crept
                self._has_crept, self._mark = not self.is_running, (encoders.time, positions)
            else:
                self.is_running = False
