"""A node's scene: from its parameters, from messages, and from the other nodes.

One thread of its own reads all of these and builds each new scene, so that no mesh holds up the
node. The node only ever picks up the latest result.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rclpy.qos import DurabilityPolicy, QoSProfile
from robokin_interfaces.srv import UpdateScene
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from robokin_ros.collision.entries import AS_FILED
from robokin_ros.collision.ledger import Ledger, merged, read_ledger, stamped, write_ledger
from robokin_ros.collision.live_scene import LiveScene
from robokin_ros.collision.scene import Scene, compiled_for, doubts_of_units
from robokin_ros.errors import RobokinError, listing
from robokin_ros.nodes.common.conversions import DISCOVERY, LATCHED
from robokin_ros.nodes.common.node_settings import CheckingSettings
from robokin_ros.nodes.common.obstacle_markers import read_markers
from robokin_ros.nodes.common.polling import polled_in_order, polled_service, polled_subscription
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.moveit.inbox import Inbox, object_topics
from robokin_ros.nodes.moveit.objects import Entries, Objects
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm

_T = TypeVar("_T")
_PERIOD = 0.02  # s
_LONGEST_SILENCE = 8.0  # s after the start; a node that was found and says nothing is dead by then
PATIENCE = 10.0  # s that a request waits for the first scene
_LEDGER = "obstacle_ledger"
_MARKERS = QoSProfile(depth=100)
_OBJECTS = QoSProfile(depth=1024)  # a client sends each in a message of its own
_LEDGERS = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_STARTING = "Building the scene, and asking the other nodes for their obstacles."
_NOT_CHECKING = "This node does not check collisions. Start it with avoid_collisions:=true."


@dataclass(frozen=True)
class _Result(Generic[_T]):
    arm: Arm | None
    prepared: _T | None
    problem: str = ""


def keep_scene(
    node: RobotNode[Any], settings: CheckingSettings, prepare: Callable[[Scene], _T]
) -> "SceneKeeper[_T] | None":
    """None if the node is not to check collisions, which it then says."""
    if settings.avoid_collisions:
        return SceneKeeper(node, settings, prepare)

    def refuse(_: Any, response: Any) -> Any:
        response.message = _NOT_CHECKING
        return response

    node.get_logger().warning(_NOT_CHECKING)
    node.create_service(UpdateScene, "~/update_scene", refuse)
    return None


class SceneKeeper(Generic[_T]):
    """Follows `node.arm`. `prepare` makes of each scene what the node needs, in this thread.

    Without `avoid_collisions` it serves MoveIt's requests alone. It then takes no markers, and a
    robot whose shapes cannot be read is a `problem` and not the node's end.
    """

    def __init__(
        self, node: RobotNode[Any], settings: CheckingSettings, prepare: Callable[[Scene], _T]
    ) -> None:
        self._node, self._settings, self._prepare = node, settings, prepare
        self._result: _Result[_T] = _Result(None, None)
        self._news = threading.Condition()
        self._arm: Arm | None = None
        self._live: LiveScene | None = None
        self._offered: Scene | None = None
        self._ledger: Ledger = {}
        self._followed: Ledger | None = None
        self._problem = self._complaint = ""
        self._started = time.monotonic()
        self._ledger_out: Any = None  # so a node that has one is up to date
        self._has_heard = False
        node.tf.start()  # a marker should not have to be sent twice
        self._poll_ledgers = polled_subscription(node, String, _LEDGER, self._on_ledger, _LEDGERS)
        self._poll_markers: Callable[[], None] = lambda: None
        self._poll_requests: Callable[[], None] = lambda: None
        if settings.avoid_collisions:
            self._poll_markers = polled_subscription(
                node, MarkerArray, "obstacles", self._on_markers, _MARKERS
            )
            self._poll_requests = polled_service(
                node, UpdateScene, "~/update_scene", self._on_request
            )
        self._inbox = Inbox(self._apply_objects, self._complain)
        topics = object_topics() if settings.moveit else {}
        self._poll_objects = polled_in_order(node, topics, self._inbox.take, _OBJECTS)
        self._working = threading.Lock()
        node.repeat_aside(self._catch_up, _PERIOD)

    @property
    def problem(self) -> str:
        """Why the obstacles cannot be in force, if that is so."""
        return self._result.problem

    def current(self, patience: float = 0.0) -> _T:
        """For the node's arm. Waits this many seconds for the first, or raises NotReadyError."""
        if patience and self._result.arm is not self._node.arm:
            with self._news:
                self._news.wait_for(lambda: self._result.arm is self._node.arm, patience)
        result = self._result
        if result.arm is not self._node.arm or result.prepared is None:
            raise NotReadyError(result.problem or _STARTING)
        return result.prepared

    def complete(self) -> _T:
        """With all that has arrived, which may take a while. Raises if an object is missing."""
        self.current(PATIENCE)
        self._catch_up()
        if missing := self._inbox.missing:
            raise NotReadyError(missing)
        return self.current()

    def _catch_up(self) -> None:
        with self._working:
            self._work()

    def _work(self) -> None:
        arm = self._node.arm
        if arm and arm is not self._arm:
            self._load(arm)
        self._poll_ledgers()
        if self._ledger_out is None:
            if not self._has_caught_up():
                return
            self._ledger_out = self._node.create_publisher(String, _LEDGER, LATCHED)
            self._tell()
        if self._live:
            self._follow(self._live)
            self._poll_markers()
            self._poll_objects()
            self._offer(self._live)
        if self._live or (not self._node.arm and time.monotonic() > self._started + DISCOVERY):
            self._poll_requests()

    def _load(self, arm: Arm) -> None:
        self._arm, self._live, self._followed = arm, None, None
        try:
            self._live = LiveScene(scene := self._settings.scene_for(arm.chain))
        except RobokinError as error:
            if self._settings.avoid_collisions:
                raise
            self._announce(_Result(arm, None, str(error)))
        else:
            names, log = listing(scene.obstacle_names) or "none yet", self._node.get_logger()
            where = "" if self._settings.avoid_collisions else " where compute_ik is asked to"
            log.info(f"Checking collisions{where}. Obstacles: {names}.")
            for warning in scene.warnings:
                log.warning(warning)

    def _has_caught_up(self) -> bool:
        """Whether another node has told the present obstacles, or there is none to tell them."""
        is_awaited = self._node.count_publishers(self._node.resolve_topic_name(_LEDGER))
        patience = _LONGEST_SILENCE if is_awaited else DISCOVERY
        return self._has_heard or time.monotonic() > self._started + patience

    def _follow(self, live: LiveScene) -> None:
        if self._followed is not self._ledger:
            self._followed, self._problem = self._ledger, ""
            try:
                live.follow_ledger(self._ledger)
            except RobokinError as error:
                self._problem = f"{error} Another node has it, so mend that or remove it."

    def _offer(self, live: LiveScene) -> None:
        """Put the scene in force, with the joints off the chain where they are now."""
        problem = self._problem
        if self._arm:
            live.follow_joints(self._arm.joints.latest)
        if live.scene is not self._offered or problem != self._result.problem:
            compiled_for(live.scene.chain, live.scene)
            prepared = None if problem else self._prepare(live.scene)
            self._offered = live.scene
            self._announce(_Result(self._arm, prepared, problem))

    def _announce(self, result: _Result[_T]) -> None:
        with self._news:
            self._result = result
            self._news.notify_all()

    def _on_ledger(self, message: Any) -> None:
        try:
            theirs = read_ledger(message.data)
        except RobokinError as error:
            self._complain(f"{_LEDGER}: {error}")
        else:
            self._has_heard = True
            self._adopt(
                merged(self._ledger, theirs, self._live.from_file if self._live else theirs)
            )

    def _on_markers(self, message: Any) -> None:
        try:
            if doubts := self._apply_markers(message.markers, repeats_count=False):
                self._complain(doubts)
        except RobokinError as error:
            self._complain(f"{error} The scene stays as it was.")

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            # Another node may have removed it just now, so a repeat must be stamped anew.
            response.message = self._apply_markers(request.markers, repeats_count=True)
            response.success = True
        except RobokinError as error:
            response.message = f"{error} The scene stays as it was."
        if self._live:
            self._offer(self._live)
            response.obstacles = sorted(self._live.scene.obstacle_names)
        return response

    def _apply_markers(self, markers: Any, repeats_count: bool) -> str:
        """All or none. Returns what is suspicious about them."""
        arm, live, held = self._present()
        added = {name for name in held if held[name] not in ("", AS_FILED)}
        entries = read_markers(markers, arm, added, live.from_file)
        known = {*live.scene.obstacle_names, *added}
        changes = {n: new for n, new in entries.items() if repeats_count or new != held.get(n)}
        self._change(live, changes)
        unknown = [name for name, entry in changes.items() if not entry and name not in known]
        doubts = (
            [f"There was no {listing(unknown)} to remove."] if unknown and repeats_count else []
        )
        return " ".join([*doubts, *doubts_of_units(live.scene, changes)])

    def _apply_objects(self, read: Callable[[Objects], Entries]) -> None:
        arm, live, held = self._present()
        changes = {n: new for n, new in read(Objects(arm, held)).items() if new != held.get(n)}
        self._change(live, changes)
        if doubts := doubts_of_units(live.scene, changes):
            self._complain(" ".join(doubts))

    def _present(self) -> tuple[Arm, LiveScene, Entries]:
        if not (self._arm and self._live):
            raise NotReadyError(self._node.no_robot)
        return self._arm, self._live, {name: record.entry for name, record in self._ledger.items()}

    def _change(self, live: LiveScene, changes: Entries) -> None:
        ledger = merged(
            self._ledger, stamped(self._ledger, changes, time.time_ns()), live.from_file
        )
        live.follow_ledger(ledger)
        self._adopt(ledger)
        self._followed, self._problem = self._ledger, ""

    def _adopt(self, ledger: Ledger) -> None:
        if ledger != self._ledger:
            self._ledger = ledger
            self._tell()

    def _tell(self) -> None:
        if self._ledger_out:
            self._ledger_out.publish(String(data=write_ledger(self._ledger)))

    def _complain(self, message: str) -> None:
        if message != self._complaint:
            self._complaint = message
            self._node.get_logger().error(message)
