"""The services with which a node's scene is changed and queried."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Point
from robokin_interfaces.msg import Contact
from robokin_interfaces.srv import EditScene, GetContacts, UpdateScene
from std_srvs.srv import Trigger

from robokin_ros.collision import scene_edits
from robokin_ros.collision.entries import HIDDEN, Changes
from robokin_ros.collision.live_scene import as_measured
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.collision.update_queue import Update
from robokin_ros.errors import RobokinError, listing
from robokin_ros.nodes.common.polling import PolledService
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.scene.obstacle_markers import read_markers
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.requested_state import RequestedState, read_state

_KINDS = {
    "~/update_scene": UpdateScene,
    "~/edit_scene": EditScene,
    "~/get_contacts": GetContacts,
    "~/clear_point_clouds": Trigger,
}
_NOT_CHECKING = "This node does not check collisions. Start it with avoid_collisions:=true."
# A client keeps only ten replies by default, so many at once would push each other out.
_REPLY_INTERVAL = 0.004  # s


def refuse_scene_services(node: RobotNode[Any]) -> None:
    """On a node without a scene, offer services that reply with how to turn the scene on."""

    def refuse(_: Any, response: Any) -> Any:
        response.message = _NOT_CHECKING
        return response

    node.get_logger().warning(_NOT_CHECKING)
    for name, kind in _KINDS.items():
        node.create_service(kind, name, refuse)


class SceneServices:
    """Runs in the scene's thread. `on_markers` gets the markers that a request has applied."""

    def __init__(
        self,
        node: RobotNode[Any],
        store: SceneStore,
        on_markers: Callable[[Any], None],
        camera_problem: Callable[[], str],
    ) -> None:
        self._camera_problem = camera_problem
        self._node, self._store, self._on_markers = node, store, on_markers
        answers = self._update, self._edit, self._list_contacts, self._clear_clouds
        self._services = [
            (name[2:], PolledService(node, kind, name), answer)
            for (name, kind), answer in zip(_KINDS.items(), answers, strict=True)
        ]
        self._replies: deque[Callable[[], None]] = deque()
        self._next_reply = 0.0

    @property
    def has_pending_replies(self) -> bool:
        return bool(self._replies)

    def take_requests(self) -> list[Update]:
        return [
            Update(partial(self._answer, answer, *call), name)
            for name, service, answer in self._services
            for call in service.take()
        ]

    def reply(self) -> None:
        """Send the next reply. Call this regularly, once the node sees all applied changes."""
        if self._replies and time.monotonic() >= self._next_reply:
            self._next_reply = time.monotonic() + _REPLY_INTERVAL
            self._replies.popleft()()

    def _answer(
        self,
        answer: Callable[[Any, Any], None],
        request: Any,
        response: Any,
        send: Callable[[], None],
    ) -> None:
        try:
            if self._store.live is None:
                raise NotReadyError(self._node.no_robot)
            answer(request, response)
            response.success = True
        except RobokinError as error:
            is_change = not isinstance(response, GetContacts.Response)
            response.message = f"{error}{' The scene stays as it was.' * is_change}"
        if isinstance(response, UpdateScene.Response) and self._store.live:
            response.obstacles = sorted(self._store.live.world.obstacles())
        self._replies.append(send)

    def _update(self, request: Any, response: Any) -> None:
        store = self._store
        changes, world = read_markers(request.markers, store), store.require_live().world
        removals = (str(name) for name, value in changes.items() if value in (None, HIDDEN))
        unknown = [
            n for n in removals if not world.find(n) and store.values.get(n) in (None, HIDDEN)
        ]
        warnings = self._change(changes)
        self._on_markers(request.markers)
        missed = f"There was no {listing(unknown)} to remove. " * bool(unknown)
        response.message = f"{missed}{warnings}".strip()

    def _edit(self, request: Any, response: Any) -> None:
        store, name, other, operation = self._store, request.name, request.other, request.operation
        if operation == request.ATTACH:
            changes = scene_edits.attach(store, name, other, self._state(request).given_or_measured)
        elif operation == request.DETACH:
            changes = scene_edits.detach(store, name, self._state(request).given_or_measured)
        elif operation in (request.ALLOW, request.FORBID):
            changes = scene_edits.set_allowed(store, name, other, operation == request.ALLOW)
        elif operation == request.SET_MARGIN:
            changes = scene_edits.set_margin(store, name, other, request.margin)
        else:
            raise RobokinError(
                f"There is no operation {operation}. Use ATTACH (1), DETACH (2), ALLOW (3), "
                "FORBID (4) or SET_MARGIN (5)."
            )
        response.message = self._change(changes)

    def _list_contacts(self, request: Any, response: Any) -> None:
        if problem := self._store.problem or self._camera_problem():
            raise NotReadyError(problem)
        state = self._state(request)
        arm = state.arm
        chain = arm.chain_at(state.given_or_measured)
        scene = as_measured(self._store.require_live().scene(), chain, state.last_known)
        for names, points, depth in scene.contacts(state.given_or_measured(chain.joint_names)):
            ends = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
            response.contacts.append(Contact(names=list(names), points=ends, depth=depth))
        response.frame_id = arm.frames.base

    def _clear_clouds(self, _: Any, response: Any) -> None:
        if not self._store.require_live().clouds:
            raise RobokinError("This node has no point_clouds. Call a node that reads a camera.")
        self._change(scene_edits.clear_clouds())
        response.message = self._camera_problem()

    def _change(self, changes: Changes) -> str:
        return self._store.change(changes, time.monotonic(), time.time_ns(), is_request=True)

    def _state(self, request: Any) -> RequestedState:
        given = request.joint_state
        return read_state(self._store.require_live().anchors.arm, given.name, given.position)
