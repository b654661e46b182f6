"""MoveIt Servo's services, beside our own pause_servo."""

from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from robokin_ros.nodes.scene.move_group import object_topics


class CommandType(IntEnum):
    """As in moveit_msgs/ServoCommandType."""

    JOINT_JOG = 0
    TWIST = 1
    POSE = 2


class ServoServices:
    """`pause(paused)` pauses or resumes the servo, and returns the message for the reply.

    Commands of every type are accepted until switch_command_type chooses one.
    """

    def __init__(self, node: Node, pause: Callable[[bool], str]) -> None:
        self._node, self._pause = node, pause
        self._chosen: CommandType | None = None
        self._ignored: set[CommandType] = set()

    def offer(self, checks_collisions: bool) -> None:
        for topic, kind in ({} if checks_collisions else object_topics()).items():
            # Raw, since deserializing a mesh would stall the loop.
            self._node.create_subscription(kind, topic, self._on_object, 1, raw=True)
        for name in ("start_servo", "stop_servo", "unpause_servo"):
            self._node.create_service(Trigger, f"~/{name}", partial(self._on_trigger, name))
        with suppress(ImportError):
            from moveit_msgs.srv import ServoCommandType

            self._node.create_service(ServoCommandType, "~/switch_command_type", self.on_switch)

    def accepts(self, kind: CommandType) -> bool:
        """Whether commands of this type are accepted. If not, it logs one warning."""
        if self._chosen is None or self._chosen is kind:
            return True
        if kind not in self._ignored:
            self._ignored.add(kind)
            self._node.get_logger().warning(
                f"Ignoring {kind.name} commands, since switch_command_type chose "
                f"{self._chosen.name}. Switch again, or call start_servo to allow all."
            )
        return False

    def on_switch(self, request: Any, response: Any) -> Any:
        with suppress(ValueError):
            self._chosen, self._ignored = CommandType(request.command_type), set()
            response.success = True
        return response

    def _on_object(self, _: bytes) -> None:
        self._node.get_logger().error(
            "An obstacle was sent, but the servo will not stop for it. "
            "Start it with avoid_collisions:=true.",
            once=True,
        )

    def _on_trigger(self, name: str, _: Any, response: Any) -> Any:
        if name == "start_servo":
            self._chosen = None
        response.success, response.message = True, self._pause(name == "stop_servo")
        return response
