"""The time between steps, and the ways in which it can fail."""

import math
from collections import deque

from robokin_ros.kernel.servo.setpoint import LONGEST_STEP

_STALL = 0.25  # s without a step, or by which the motion clock is overdue
_JUMP = 1.0  # s of motion time in one step
_SETTLING = 0.1  # s after a fault
# s after a stall, for queued messages to drain. On a busy machine DDS's threads wake late.
_DRAINING = 0.6
# What is assumed of a simulator's clock until it has been seen, and the slowest that is accepted.
_FIRST_BEAT, _LONGEST_BEAT = 0.4, 2.0  # s between two advances
_SLOWEST = 20.0  # times slower than real time


class StepClock:
    """`now` is a clock that cannot jump. Motion time is the same, or a simulator's.

    A simulator's may be slow, and advance in beats that are longer than a step.
    """

    def __init__(self, has_queues: bool = False) -> None:
        self._draining = _DRAINING if has_queues else _SETTLING
        self._now = self._motion_time = math.nan
        self._advanced = math.nan
        self._settled = -math.inf
        self._beats = deque([(_FIRST_BEAT, LONGEST_STEP / 2, True)] * 3, maxlen=3)
        self._longest_step = LONGEST_STEP
        self.fault = ""  # why time cannot be trusted at present
        self.elapsed = 0.0  # s of motion since the last tick; during a fault, real ones
        self.time = 0.0  # their sum
        self.beat = _FIRST_BEAT  # s for which motion time usually stands still
        self.slowness = 1.0  # real seconds for each one of motion, at least 1

    def tick(self, now: float, motion_time: float) -> float:
        """The seconds of motion to make up in this step: `elapsed`, capped."""
        waited, dt = now - self._now, motion_time - self._motion_time
        if now == motion_time:
            self.beat = 0.0
        elif dt > 0:
            self._learn(now - self._advanced, dt, self._now != self._advanced)
        self._now, self._motion_time = now, motion_time
        if dt:
            self._advanced = now
        if waited > _STALL:
            fault = "The servo was kept from running, so what arrived meanwhile is stale."
        elif dt < 0 or dt > _JUMP:
            fault = "The clock jumped."
        elif now - self._advanced > _STALL + 2 * self.beat:
            fault = "The clock stands still. Resume the simulation, or turn use_sim_time off."
        else:
            if now >= self._settled:
                self.fault = ""
            self.elapsed = dt if dt > 0 else 0.0
            self.time += self.elapsed
            return self._longest_step if dt > self._longest_step else self.elapsed
        settling = self._draining if waited > _STALL else _SETTLING
        self.fault, self._settled = fault, max(self._settled, now + settling)
        self.elapsed = waited
        self.time += waited
        return 0.0

    def _learn(self, real: float, motion: float, stood_still: bool) -> None:
        """The median of three, so that a pause teaches nothing."""
        self._beats.append((real, motion, stood_still))
        real, motion, is_coarse = sorted(self._beats)[1]
        self.beat = min(real, _LONGEST_BEAT) * is_coarse
        self.slowness = min(max(real / motion, 1.0), _SLOWEST)
        self._longest_step = max(LONGEST_STEP, 1.25 * motion * is_coarse)
