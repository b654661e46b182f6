"""The base class of the nodes: parameters, loading the robot, joint states and diagnostics."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from robokin_ros.errors import RobokinError
from robokin_ros.model.robot import Robot
from robokin_ros.moveit.message_fields import nanoseconds
from robokin_ros.nodes.common.conversions import LATCHED, POLLED_MEASUREMENTS, SERVICE_CALLS
from robokin_ros.nodes.common.health import ERROR, OK, WARN, Health
from robokin_ros.nodes.common.joint_state_decoding import decode_joint_state
from robokin_ros.nodes.common.node_settings import RobotSettings
from robokin_ros.nodes.common.parameters import Parameters, trailing_overrides
from robokin_ros.nodes.common.polling import reader_of
from robokin_ros.nodes.common.tf_lookup import TfLookup
from robokin_ros.state.frames import Frames
from robokin_ros.state.joint_tracker import JointTracker, NotReadyError
from robokin_ros.state.tracked_arm import Arm

_S = TypeVar("_S", bound=RobotSettings)
_FAULT_SHOWN = 5.0  # s for which an internal error stays on /diagnostics
_EVENT_WINDOW = 0.01  # s after each report in which the executor serves QoS events
_JOINT_PERIOD = 0.02  # s between two reads of the joint states by a thread
_INTERNAL = "Internal error, please report it: {!r}"


class RobotNode(Node, Generic[_S]):
    """A subclass creates its topics, then calls `find_robot`. `arm` is None without a robot."""

    def __init__(self, name: str, kind: type[_S]) -> None:
        # First, since rclpy also destroys a node that failed to start.
        self._ending, self._threads = threading.Event(), list[threading.Thread]()
        self._events_until = 0.0
        super().__init__(name, cli_args=trailing_overrides(sys.argv))
        self._declared = Parameters(self, kind, self.on_settings)
        if ignored := self._declared.ignored:
            self.get_logger().warning(f"Not parameters of this node: {', '.join(ignored)}.")
        self.arm: Arm | None = None
        self.fatal: RobokinError | None = None
        self.is_signalled = False  # told to end, as by Ctrl-C
        self.tf = TfLookup(self)
        # Watchdogs must run while a simulation is paused.
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._description: str | None = None
        self._fault = ("", 0.0)
        self._health = Health(self)
        self.create_timer(0.25, self._report, clock=self.steady_clock)

    @property
    def settings(self) -> _S:
        return self._declared.values

    @property
    def no_robot(self) -> str:
        return (
            f"Waiting for a robot on {self.resolve_topic_name('robot_description')}. "
            "Start robot_state_publisher, or set the parameter 'robot'."
        )

    @property
    def is_ending(self) -> bool:
        return self._ending.is_set()

    @property
    def waitables(self) -> Iterator[Any]:
        """Include QoS events only just after a report. They take half of an executor cycle."""
        with_events = time.monotonic() < self._events_until
        return (one for one in super().waitables if with_events or not hasattr(one, "event_type"))

    def find_robot(self) -> None:
        """Load the robot from the parameters, or subscribe to robot_description."""
        if robot := self.settings.load():
            self.on_robot(robot)
        else:
            self.create_subscription(String, "robot_description", self._on_description, LATCHED)

    def polled_joint_states(self) -> Callable[[], None]:
        """Return a function that reads the waiting joint states. Call it regularly."""
        waiting = reader_of(self, JointState, "joint_states", POLLED_MEASUREMENTS, raw=True)

        def poll() -> None:
            for data, _ in waiting():
                if arm := self.arm:
                    arm.joints.update(*decode_joint_state(data), time.monotonic())

        return poll

    def watch_joint_states(self) -> Callable[[], None]:
        """Keep `arm.joints` current from a thread, which costs far less than a timer.

        Returns a function that reads the very latest. Call it before using the joints: the thread
        then leaves them alone for _JOINT_PERIOD.
        """
        poll, reading = self.polled_joint_states(), threading.Lock()
        quiet_until = 0.0

        def read() -> None:
            nonlocal quiet_until
            with reading:
                poll()
                quiet_until = time.monotonic() + _JOINT_PERIOD

        def read_if_due() -> None:
            with reading:
                try:
                    if time.monotonic() >= quiet_until:
                        poll()
                except Exception as error:  # a subclass's on_fault is for the executor's thread
                    RobotNode.on_fault(self, error)

        self.repeat_in_thread(read_if_due, _JOINT_PERIOD, lambda: None)
        return read

    def create_service(self, *arguments: Any, **options: Any) -> Any:
        options.setdefault("qos_profile", SERVICE_CALLS)
        return super().create_service(*arguments, **options)

    def repeat_in_thread(
        self, work: Callable[[], None], pause: float, last: Callable[[], None]
    ) -> None:
        """In a new thread, call `work` repeatedly until the node ends, and then call `last`.

        `pause` is the time between two calls, in seconds. Any error in the thread ends the node.
        """

        def repeat() -> None:
            try:
                while not self._ending.wait(pause):
                    work()
                last()
            except RobokinError as error:
                self.fatal = error
            except Exception as error:
                self.fatal = RobokinError(_INTERNAL.format(error))

        self._threads.append(threading.Thread(target=repeat, daemon=True))
        self._threads[-1].start()

    def destroy_node(self) -> None:
        self._ending.set()
        for thread in self._threads:
            thread.join(1.0)  # it may be building a large mesh, which is no longer needed
        super().destroy_node()

    def make_arm(self, robot: Robot, timeout: float) -> Arm:
        """Build the configured chain or group of this robot, and log its joints and warnings."""
        chain = self.settings.chain_of(robot)
        frames = Frames(chain, self.settings.frame_prefix, self.settings.child_frame, self.tf)
        joints = JointTracker(robot.joint_names, timeout)
        tips, names = " and ".join(chain.group.tips), ", ".join(chain.joint_names)
        self.get_logger().info(f"{robot.name}: {chain.base} to {tips}, joints {names}.")
        for warning in chain.warnings:
            self.get_logger().warning(warning)
        return Arm(robot.name, chain, frames, joints)

    def on_robot(self, robot: Robot) -> None:
        """Called with the first robot, and with each new one. A RobokinError ends the node."""
        raise NotImplementedError

    def on_settings(self) -> None:
        """Called after a parameter has changed at run time."""

    def on_joint_state(self, message: Any) -> None:
        if self.arm:
            stamp = nanoseconds(message.header.stamp)
            self.arm.joints.update(
                message.name, message.position, message.velocity, stamp, time.monotonic()
            )

    def on_fault(self, error: Exception) -> str:
        """Called after an unexpected exception. Returns the message to show. The node goes on."""
        message = _INTERNAL.format(error)
        self._fault = message, time.monotonic() + _FAULT_SHOWN
        return message

    def wait_for_slack(self) -> None:
        """Another thread calls this before it holds the GIL for long."""

    def wind_down(self) -> bool:
        """Called between callbacks once the node must end, until it returns True."""
        return True

    def condition(self, arm: Arm) -> tuple[bytes, str]:
        """Return the node's diagnostic level, and the message that explains it."""
        try:
            arm.joints.positions([*arm.chain.joint_names, *arm.locked], time.monotonic())
        except NotReadyError as error:
            return self.without_joint_states(str(error))
        return OK, "Working."

    def without_joint_states(self, cause: str) -> tuple[bytes, str]:
        """Return the `condition` of a node that cannot use the joint states."""
        return WARN, f"{cause} (Topic: {self.resolve_topic_name('joint_states')})"

    def _on_description(self, message: Any) -> None:
        if message.data != self._description:
            self._description = message.data
            topic = self.resolve_topic_name("robot_description")
            try:
                self.on_robot(self.settings.read_description(message.data, topic))
            except RobokinError as error:  # the old model, if any, can no longer be trusted
                self.fatal = error

    def _report(self) -> None:
        fault, until = self._fault
        self._events_until = time.monotonic() + _EVENT_WINDOW
        if time.monotonic() < until:
            level, message = ERROR, fault
        elif self.is_signalled:  # the driver and the controller may be ending too
            level, message = OK, "Shutting down."
        else:
            level, message = self.condition(self.arm) if self.arm else (WARN, self.no_robot)
        self._health.report(level, message, self.arm.name if self.arm else "")
