"""An action server whose goals are carried out by the node's own timer."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

FEEDBACK_PERIOD = 0.1  # s
_DELIVERY = 0.2  # s for a client to fetch its result

Answer = Callable[[Any], None]


def _set_success(result: Any) -> bool:
    result.success = result.status == result.SUCCESS
    return bool(result.success)


class GoalServer:
    """Calls `take(handle, answer)` for each goal. Pass its result message to `answer` at any time.

    `is_success(result)` gives the goal's state. By default, `status` gives it and sets `success`.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        name: str,
        take: Callable[[Any, Answer], None],
        is_success: Callable[[Any], bool] = _set_success,
    ) -> None:
        self._node, self._take, self._is_success = node, take, is_success
        self._open, self._answered = 0, -math.inf
        self._server = ActionServer(
            node,
            kind,
            name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    @property
    def is_done(self) -> bool:
        """Whether every goal's result has had the time to be fetched."""
        return not self._open and time.monotonic() > self._answered + _DELIVERY

    def destroy(self) -> None:
        self._server.destroy()

    async def _execute(self, handle: Any) -> Any:
        future = Future(executor=self._node.executor)
        self._open += 1
        try:
            self._take(handle, future.set_result)
            result = await future
        finally:
            self._open, self._answered = self._open - 1, time.monotonic()
        if self._is_success(result):
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return result
