"""The goals of all the planner's actions. They move the robot one at a time, in order."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from robokin_ros.execution.move import Ending, Outcome

CANCELED = Outcome(Ending.CANCELED, "Canceled.")


class Job(Protocol):
    """One goal. It begins at its first `update`."""

    @property
    def is_canceled(self) -> bool: ...

    def update(self, now: float) -> Outcome | None:
        """Returns the outcome once the goal has ended."""

    def stop(self, outcome: Outcome) -> None:
        """Brake, and then end with this outcome."""

    def answer(self, outcome: Outcome) -> None:
        """Send the result. It is called exactly once."""


class MotionQueue:
    """`wake` asks for a call of `update`, which must then be repeated until the queue is empty."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._current: Job | None = None
        self._waiting: deque[Job] = deque()

    def __bool__(self) -> bool:
        return bool(self._current or self._waiting)

    def append(self, job: Job) -> None:
        self._waiting.append(job)
        self._wake()

    def stop(self, outcome: Outcome) -> None:
        """End all goals with this outcome, once the arm has stopped."""
        while self._waiting:
            self._waiting.popleft().answer(outcome)
        if self._current:
            self._current.stop(outcome)

    def abort(self, outcome: Outcome) -> None:
        """End all goals at once. The servo brakes when its motion is no longer confirmed."""
        self.stop(outcome)
        self._end(outcome)

    def update(self, now: float) -> None:
        for job in [job for job in self._waiting if job.is_canceled]:
            self._waiting.remove(job)
            job.answer(CANCELED)
        while self:
            self._current = job = self._current or self._waiting.popleft()
            if job.is_canceled:
                job.stop(CANCELED)
            if not (outcome := job.update(now)):
                return
            self._end(outcome)

    def _end(self, outcome: Outcome) -> None:
        if job := self._current:
            self._current = None
            job.answer(outcome)
