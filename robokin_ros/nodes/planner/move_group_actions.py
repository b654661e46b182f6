"""The actions move_action and execute_trajectory. A goal is never rejected: C++ would crash."""

from collections.abc import Callable
from typing import Any

from robokin_ros.execution.grippers import ARRIVED
from robokin_ros.execution.move import Outcome
from robokin_ros.execution.queue import CANCELED, MotionQueue
from robokin_ros.moveit.error_codes import ErrorCode, RefusalError, refused_as
from robokin_ros.moveit.execution import Execution
from robokin_ros.moveit.request_context import RequestContext
from robokin_ros.moveit.trajectories import read_trajectory
from robokin_ros.nodes.common.goal_server import Answer, GoalServer
from robokin_ros.nodes.planner.move_group_host import MoveGroupHost
from robokin_ros.planning.given_trajectory import Waypoints


class MoveGroupActions:
    def __init__(self, host: MoveGroupHost, queue: MotionQueue) -> None:
        from moveit_msgs.action import ExecuteTrajectory, MoveGroup

        self._host, self._queue = host, queue
        self._move, self._execute = MoveGroup, ExecuteTrajectory
        self.servers = [
            GoalServer(host.node, MoveGroup, "move_action", self._on_move, _is_success),
            GoalServer(
                host.node, ExecuteTrajectory, "execute_trajectory", self._on_execute, _is_success
            ),
        ]

    def _on_move(self, handle: Any, answer: Answer) -> None:
        host, request, options = self._host, handle.request.request, handle.request.planning_options
        planned = self._move.Result()  # another thread fills it

        def plan(context: RequestContext) -> Waypoints:
            nonlocal planned
            start = request.start_state if options.plan_only else None
            context.start_at(start, options.planning_scene_diff)
            result = self._move.Result()
            points = host.plan(request, context, result, result.planned_trajectory).points
            planned = result
            return points

        def plan_only() -> None:
            code = self._move.Result().error_code
            with host.replies.error_code(code):
                plan(host.context())
                if handle.is_cancel_requested:
                    raise RefusalError(ErrorCode.PREEMPTED, CANCELED.message)
            planned.error_code = code

        def result(is_success: bool) -> Any:
            if is_success:
                planned.executed_trajectory = planned.planned_trajectory
            return planned

        if options.plan_only:
            host.connections.submit(plan_only, then=lambda: answer(planned))
        else:
            execution = Execution(host, plan, max(options.replan_attempts, 1) * options.replan)
            self._queue.append(_Job(host, self._move, handle, answer, execution, result))

    def _on_execute(self, handle: Any, answer: Answer) -> None:
        def read(context: RequestContext) -> Waypoints:
            with refused_as(ErrorCode.INVALID_MOTION_PLAN):
                return read_trajectory(handle.request.trajectory, context.arm.tree)

        host, kind = self._host, self._execute
        job = _Job(host, kind, handle, answer, Execution(host, read), lambda _: kind.Result())
        self._queue.append(job)


class _Job:
    """`result(is_success)` makes the result, apart from its code."""

    def __init__(
        self,
        host: MoveGroupHost,
        kind: Any,
        handle: Any,
        answer: Answer,
        execution: Execution,
        result: Callable[[bool], Any],
    ) -> None:
        self._host, self._kind, self._handle, self._answer = host, kind, handle, answer
        self._execution, self._result, self._state = execution, result, ""

    @property
    def is_canceled(self) -> bool:
        return bool(self._handle.is_cancel_requested)

    def update(self, now: float) -> Outcome | None:
        outcome = self._execution.update(now)
        if (state := "IDLE" if outcome else self._execution.state) != self._state:
            self._state = state
            self._handle.publish_feedback(self._kind.Feedback(state=state))
        return outcome

    def stop(self, outcome: Outcome) -> None:
        self._execution.stop(outcome)

    def answer(self, outcome: Outcome) -> None:
        code = self._execution.code_for(outcome)
        result = self._result(code is ErrorCode.SUCCESS)
        self._host.replies.write(result.error_code, code, outcome.message * (outcome != ARRIVED))
        self._answer(result)


def _is_success(result: Any) -> bool:
    return bool(result.error_code.val == ErrorCode.SUCCESS)
