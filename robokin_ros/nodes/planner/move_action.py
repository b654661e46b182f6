"""The action ~/move. A new goal starts when the arm has stopped for all earlier ones."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from robokin_interfaces.action import Move as MoveAction

from robokin_ros.execution.move import Ending, Move, Outcome
from robokin_ros.execution.queue import MotionQueue
from robokin_ros.nodes.common.goal_server import FEEDBACK_PERIOD, Answer, GoalServer

_PREEMPTED = Outcome(Ending.PREEMPTED, "A new goal has taken over.")


def move_server(
    node: Node, queue: MotionQueue, begin: Callable[[Any], Move | Outcome]
) -> GoalServer:
    """`begin` makes the Move for a MotionRequest, or refuses it."""

    def take(handle: Any, answer: Answer) -> None:
        queue.stop(_PREEMPTED)
        queue.append(_MoveJob(handle, answer, begin))

    return GoalServer(node, MoveAction, "~/move", take)


class _MoveJob:
    def __init__(self, handle: Any, answer: Answer, begin: Callable[[Any], Move | Outcome]) -> None:
        self._handle, self._answer, self._begin = handle, answer, begin
        self._move: Move | Outcome | None = None
        self._feedback_due = 0.0

    @property
    def is_canceled(self) -> bool:
        return bool(self._handle.is_cancel_requested)

    def update(self, now: float) -> Outcome | None:
        self._move = move = self._move or self._begin(self._handle.request.request)
        if isinstance(move, Outcome):
            return move
        if not (outcome := move.update(now)) and now >= self._feedback_due:
            self._feedback_due = now + FEEDBACK_PERIOD
            feedback = MoveAction.Feedback(message=move.activity)
            feedback.progress, feedback.time_left = move.progress
            self._handle.publish_feedback(feedback)
        return outcome

    def stop(self, outcome: Outcome) -> None:
        if isinstance(self._move, Move):
            self._move.stop(outcome)
        else:
            self._move = outcome

    def answer(self, outcome: Outcome) -> None:
        error = self._move.goal_error if isinstance(self._move, Move) else math.nan
        ending, message, code = outcome
        self._answer(
            MoveAction.Result(
                status=int(ending), message=message, servo_code=int(code), goal_error=error
            )
        )
