"""What the replies of MoveIt's services and actions have in common."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from robokin_ros.errors import RobokinError
from robokin_ros.moveit.error_codes import ErrorCode, RefusalError
from robokin_ros.moveit.groups import Groups
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.readers.load import find_file
from robokin_ros.state.tracked_arm import Arm

_PACKAGES = ("moveit_msgs.msg", "shape_msgs.msg", "geometry_msgs.msg")


def has_moveit_msgs(node: RobotNode[Any], what: str) -> bool:
    """Whether the package can be imported. If not, the log says that `what` is not offered."""
    try:
        importlib.import_module("moveit_msgs.srv")
    except ImportError:
        node.get_logger().info(
            f"moveit_msgs is not installed, so {what} not offered, and MoveIt's collision objects "
            "are not read. Install it if your program uses them, or set moveit to false."
        )
        return False
    return True


def make(kind: str, /, **fields: Any) -> Any:
    """Make a message by the name of its type."""
    return _message_type(kind)(**fields)


@cache
def _message_type(kind: str) -> Any:
    modules = map(importlib.import_module, _PACKAGES)
    return next(getattr(module, kind) for module in modules if hasattr(module, kind))


class Replies:
    """Writes error codes, and logs failures, since most clients show the code alone."""

    def __init__(self, node: RobotNode[Any], quiet: ErrorCode | None = None) -> None:
        self._node, self._quiet, self._last_warning = node, quiet, ""
        self._groups: Groups | None = None

    def groups_of(self, arm: Arm) -> Groups:
        if not (groups := self._groups) or groups.arm is not arm:
            settings = self._node.settings
            srdf = find_file(settings.srdf, "SRDF") if settings.srdf else None
            groups = self._groups = Groups(arm, srdf, settings.moveit_group)
        return groups

    @contextmanager
    def error_code(self, reply: Any = None) -> Iterator[None]:
        """Fill a MoveItErrorCodes message with a failure of the block, or else with success."""
        reply = reply or make("MoveItErrorCodes")
        self.write(reply, ErrorCode.SUCCESS, "")
        try:
            yield
        except RobokinError as error:
            code = error.code if isinstance(error, RefusalError) else ErrorCode.FAILURE
            self.write(reply, code, str(error))
        except Exception as error:  # a subclass's on_fault is for the executor's thread
            self.write(reply, ErrorCode.FAILURE, RobotNode.on_fault(self._node, error))

    def write(self, reply: Any, code: ErrorCode, message: str) -> None:
        reply.val = int(code)
        if hasattr(reply, "message"):  # Humble's has none
            reply.message, reply.source = message, self._node.get_name()
        if code is not self._quiet and message not in ("", self._last_warning):
            self._last_warning = message
            prefix = "" if code is ErrorCode.SUCCESS else f"{code.name}: "
            self._node.get_logger().warning(prefix + message)
