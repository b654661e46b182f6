"""Apply MoveIt's messages about the scene, and remember what was refused."""

import time
from collections.abc import Callable
from typing import Any

from robokin_ros.collision.entries import Changes
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.errors import RobokinError
from robokin_ros.moveit.collision_matrix import read_matrix, read_padding
from robokin_ros.moveit.objects import (
    ADD,
    MOVE,
    OCTOMAP,
    REMOVE,
    NoSuchObjectError,
    Objects,
    operation_of,
)

_MATRIX, _PADDING = "allowed_collision_matrix", "link_padding or link_scale"


class PlanningSceneListener:
    """Applies messages to the store. A topic cannot reply, so `missing` reports refusals."""

    def __init__(self, store: SceneStore, log_error: Callable[[str], None]) -> None:
        self._store, self._log_error = store, log_error
        self._stamp, self._is_request = 0, False
        self._refused: dict[tuple[str, bool], str] = {}  # by id, and whether it was only a move
        self.dropped = ""  # why the last change to an unknown object had no effect

    @property
    def missing(self) -> str:
        """Why something that was sent is not in the scene. Empty if all is."""
        reason = next(iter(self._refused.copy().values()), "")
        return reason and f"{reason} Send it again, or remove it."

    def take(self, topic: str, message: Any, stamp: int, is_request: bool = False) -> bool:
        """Apply a message sent at `stamp` (ns). Returns whether it replaces all objects."""
        self._stamp, self._is_request = stamp, is_request
        if topic == "collision_object":
            self._change(message)
        elif topic == "attached_collision_object":
            self._change(message.object, message)
        else:
            if not message.is_diff:
                self._apply(lambda now: now.clear(attached_too=not message.robot_state.is_diff))
                self._refused.clear()
            self.take_diff(message)
            return not message.is_diff
        return False

    def take_diff(self, scene: Any) -> None:
        """Apply a PlanningScene as a difference, whatever its is_diff says."""
        self.take_attached(scene.robot_state)
        # Before the objects, as in MoveIt: removing one also removes its entries.
        matrix, octomap = scene.allowed_collision_matrix, scene.world.octomap
        if matrix.entry_names or matrix.default_entry_names:
            self._replace(_MATRIX, lambda _: read_matrix(matrix, self._store))
        if scene.link_padding or scene.link_scale:
            self._replace(_PADDING, lambda _: read_padding(scene))
        for message in scene.world.collision_objects:
            self._change(message)
        if octomap.octomap.id or len(octomap.octomap.data):
            self._replace(OCTOMAP, lambda now: now.octomap(octomap))

    def take_attached(self, state: Any) -> None:
        """Apply the attached objects of a RobotState."""
        for attached in state.attached_collision_objects:
            self._change(attached.object, attached)

    def clear_octomap(self, stamp: int) -> None:
        """Apply a request, sent at `stamp` (ns), to remove the octomap."""
        self._stamp, self._is_request = stamp, True
        self._replace(OCTOMAP, lambda _: {OCTOMAP: None})

    def require_all_applied(self) -> None:
        if reason := next(iter(self._refused.values()), self.dropped):
            raise RobokinError(reason)

    def _change(self, message: Any, attached: Any = None) -> None:
        operation = operation_of(message)
        try:
            self._apply(lambda now: now.attach(attached) if attached else now.change(message))
        except NoSuchObjectError as error:
            self.dropped = f"The object '{message.id}' was not changed. {error}"
            self._log_error(self.dropped)
        except RobokinError as error:
            self._refuse((message.id, operation == MOVE), f"The object '{message.id}'", error)
        else:
            is_replaced = operation == ADD or (operation == REMOVE and not attached)
            for name, was_move in list(self._refused):
                if message.id in ("", name) and (is_replaced or (was_move and operation == MOVE)):
                    del self._refused[name, was_move]

    def _replace(self, field: str, read: Callable[[Objects], Changes]) -> None:
        try:
            self._apply(read)
            self._refused.pop((field, False), None)
        except RobokinError as error:
            self._refuse((field, False), f"The scene's {field.strip('<>')}", error)

    def _apply(self, read: Callable[[Objects], Changes]) -> None:
        """One message may change a name twice, so each step has a stamp of its own."""
        store = self._store
        changes = read(Objects(store.require_live().anchors, store.values))
        self._stamp += 1
        if warnings := store.change(changes, time.monotonic(), self._stamp, self._is_request):
            self._log_error(warnings)

    def _refuse(self, key: tuple[str, bool], what: str, error: RobokinError) -> None:
        self._refused[key] = f"{what} was refused. {error}"
        self._log_error(self._refused[key])
