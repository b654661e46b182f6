from collections.abc import Sequence

class TargetMotion:
    def __init__(self, size: int, usual_speed: float) -> None: ...
    def observe(self, change: Sequence[float], now: float) -> None: ...
    def velocities(
        self,
        error: Sequence[float],
        lead: Sequence[float],
        gain: float,
        feed: float,
        now: float,
        dt: float,
    ) -> list[float]: ...
