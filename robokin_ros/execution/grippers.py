"""Moves joints outside the servo's chain, such as a gripper's, along a checked trajectory."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.execution.move import Ending, Outcome
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.state.frames import JointSource
from robokin_ros.support.checks import is_ros_name

ARRIVED = Outcome(Ending.SUCCESS, "Arrived.")
_TIMEOUT = 10.0  # s after the trajectory's end, since a gripper has a speed of its own
_STALL_TIME = 0.5  # s
_TOLERANCE = 0.005, 0.0005  # rad and m


class GripperGoal(Protocol):
    """A goal that has been sent to a gripper's controller."""

    @property
    def has_succeeded(self) -> bool: ...

    @property
    def failure(self) -> str:
        """Why the controller has rejected or aborted the goal; empty if it has not."""

    def cancel(self) -> None: ...


def read_gripper_actions(entries: Sequence[str]) -> dict[str, str]:
    """The action of each joint, from entries such as "joint:=controller/gripper_cmd"."""
    actions = {}
    for entry in filter(None, entries):
        joint, _, action = entry.partition(":=")
        if not (joint and is_ros_name(action)):
            raise RobokinError(
                f"gripper_actions has '{entry}'. Write each entry as "
                "finger_joint:=gripper_controller/gripper_cmd."
            )
        actions[joint] = action
    return actions


class ControllerGrip:
    """Waits for a goal of the gripper's own controller. `now` is seconds on a steady clock."""

    def __init__(self, goal: GripperGoal, trajectory: Trajectory, now: float) -> None:
        self._goal, self._deadline = goal, now + trajectory.duration + _TIMEOUT

    def update(self, now: float) -> Outcome | None:
        if self._goal.has_succeeded:
            return ARRIVED
        if self._goal.failure:
            return Outcome(Ending.STOPPED, self._goal.failure)
        if now < self._deadline:
            return None
        self.stop()
        return Outcome(Ending.STOPPED, "The gripper's controller has not finished. See its log.")

    def stop(self) -> None:
        self._goal.cancel()


class ServoGrip:
    """Streams the trajectory to the servo, which holds the joints once that ends.

    A gripper that stalls after it has moved has closed on something, which is a success.
    """

    def __init__(
        self,
        send: Callable[[Mapping[str, float]], None],
        measured: JointSource,
        trajectory: Trajectory,
        is_prismatic: Sequence[bool],
        ranges: Sequence[Sequence[float]],
        now: float,
    ) -> None:
        """`ranges` (n, 2) are where the servo stops each joint, just short of its limits."""
        self._send, self._measured, self._trajectory = send, measured, trajectory
        end = trajectory.sample(trajectory.duration)[0]
        short = np.abs(end - np.clip(end, *np.transpose(ranges)))
        self._tolerances = np.take(_TOLERANCE, is_prismatic) + short
        self._start = self._last = np.array(measured(trajectory.joint_names))
        self._began = self._moved = now

    def update(self, now: float) -> Outcome | None:
        names, elapsed = self._trajectory.joint_names, now - self._began
        target, at = self._trajectory.sample(elapsed)[0], np.array(self._measured(names))
        self._send(dict(zip(names, target.tolist(), strict=True)))
        overtime = elapsed - self._trajectory.duration
        if overtime < 0 or (np.abs(at - self._last) > self._tolerances).any():
            self._last, self._moved = at, now
        if overtime >= 0 and (np.abs(at - target) <= self._tolerances).all():
            return ARRIVED
        if now < self._moved + _STALL_TIME and overtime < _TIMEOUT:
            return None
        i = int((np.abs(at - target) / self._tolerances).argmax())
        message = f"{names[i]} has stopped {abs(at[i] - target[i]):.3g} from its goal"
        if overtime < _TIMEOUT and abs(at[i] - self._start[i]) > self._tolerances[i]:
            return Outcome(Ending.SUCCESS, f"{message}, as it does on an object.")
        return Outcome(Ending.NOT_REACHED, f"{message}. Check that its controller is active.")

    def stop(self) -> None:
        """The servo brakes the joints when their commands end."""
