"""The time between steps, and the ways in which it can fail."""

import math

from robokin_ros.kernel.servo.setpoint import LONGEST_STEP

_STALL = 0.25  # s without a step, or without the motion clock advancing
_JUMP = 1.0  # s of motion time in one step
_SETTLING = 0.1  # s after a fault, for the messages that queued meanwhile to drain


class StepClock:
    """`now` is a clock that cannot jump. Motion time is the same, or a simulator's."""

    def __init__(self) -> None:
        self._now = self._motion_time = math.nan
        self._advanced = -math.inf
        self._settled = -math.inf
        self.fault = ""  # why time cannot be trusted at present

    def tick(self, now: float, motion_time: float) -> float:
        """The seconds of motion since the last tick, capped."""
        waited, dt = now - self._now, motion_time - self._motion_time
        self._now, self._motion_time = now, motion_time
        if dt:
            self._advanced = now
        if waited > _STALL:
            fault = "The node was kept from running, so what arrived meanwhile is stale."
        elif dt < 0 or dt > _JUMP:
            fault = "The clock jumped."
        elif now - self._advanced > _STALL:
            fault = "The clock stands still. Resume the simulation, or turn use_sim_time off."
        else:
            if now >= self._settled:
                self.fault = ""
            return min(dt, LONGEST_STEP) if dt > 0 else 0.0
        self.fault, self._settled = fault, now + _SETTLING
        return 0.0
