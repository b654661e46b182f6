"""Keep a node's scene up to date: from its parameters, from messages, and from the other nodes.

A separate thread does all of this, so that building a mesh does not block the node. The node reads
the latest result, and learns when that is out of date.
"""

import threading
import time
from functools import partial
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from robokin_ros.collision import scene_edits
from robokin_ros.collision.live_scene import LiveScene
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.collision.solids import Solid
from robokin_ros.collision.state_file import StateFile
from robokin_ros.collision.update_queue import Update, UpdateQueue
from robokin_ros.errors import RobokinError, listing
from robokin_ros.moveit.scene_listener import PlanningSceneListener
from robokin_ros.nodes.common import timing
from robokin_ros.nodes.common.conversions import LATCHED
from robokin_ros.nodes.common.polling import LosslessReader, take_in_order
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.nodes.scene.cameras import Cameras
from robokin_ros.nodes.scene.move_group import MONITORED_SCENE, SceneFetcher, object_topics
from robokin_ros.nodes.scene.obstacle_markers import read_markers
from robokin_ros.nodes.scene.services import SceneServices, refuse_scene_services
from robokin_ros.readers.load import find_file
from robokin_ros.readers.srdf_reader import read_srdf, virtual_parent
from robokin_ros.state.anchors import Anchors
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm

REQUEST_TIMEOUT = 10.0  # s that a request waits for a scene that is up to date
_PERIOD = 0.008  # s between two polls
_MAX_BATCH_TIME = 0.02  # s of applying updates, after which the node gets the result
_PEER_STATE_TIMEOUT = 8.0  # s after the start; another node that has sent no state is taken as dead
_MARKERS, _STATES = "obstacles", "obstacle_ledger"
_STATES_QOS = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_STARTING = "Building the scene, and asking the other nodes for their obstacles."
_FETCHING = "Waiting for move_group to answer get_planning_scene."
_LOST = (
    "Messages on {} were lost, so obstacles may be missing. Send {}. Give a publisher a queue as "
    "deep as its bursts."
)
_ALL_MARKERS = "a DELETEALL marker with no ns, and then all obstacles again"
_ALL_OBJECTS = "a whole planning_scene"


class _Result(NamedTuple):
    arm: Arm | None
    scene: Scene | None
    problem: str = ""


def monitor_scene(node: RobotNode[Any]) -> "SceneMonitor | None":
    """Start the node's monitor. Without avoid_collisions, log a warning and return None."""
    if node.settings.avoid_collisions:
        return SceneMonitor(node)
    refuse_scene_services(node)
    return None


class SceneMonitor:
    """Keeps the scene of `node.arm`. The node's settings must be CheckingSettings.

    Without `avoid_collisions`, the scene is only for MoveIt's requests. Markers are then ignored,
    and a robot whose shapes cannot be read sets `problem` instead of ending the node.
    """

    def __init__(self, node: RobotNode[Any]) -> None:
        self._node, settings = node, node.settings
        self._result = _Result(None, None)
        self._result_changed, self._working = threading.Condition(), threading.Lock()
        self._arm: Arm | None = None
        self._build_error = self._last_error = ""
        self._losses: dict[str, str] = {}  # error messages, by what must be sent to recover
        self._started = time.monotonic()
        self._queue = UpdateQueue(self._started)
        file = StateFile(settings.scene_state_file) if settings.scene_state_file else None
        self._store = SceneStore(file, self._publish, self._log_error)
        self._knows_obstacles = file is not None  # whether earlier obstacles are known
        # Made only after that, so that a starting node waits only for nodes that know them.
        self._states_out: Any = None
        node.tf.start()  # now, so that the first marker can use a TF frame
        kinds = object_topics() if settings.moveit else {}
        self._fetcher = SceneFetcher(node) if kinds else None
        kinds |= {MONITORED_SCENE: kinds["planning_scene"]} if kinds else {}
        kinds |= {_MARKERS: MarkerArray} if settings.avoid_collisions else {}
        self._readers = {topic: LosslessReader(node, kind, topic) for topic, kind in kinds.items()}
        self._readers[_STATES] = LosslessReader(node, String, _STATES, _STATES_QOS)
        self._listener = PlanningSceneListener(self._store, self._log_error)
        self._services = None
        if settings.avoid_collisions:
            self._services = SceneServices(
                node, self._store, self._note_markers, lambda: self._cameras.problem
            )
        self._cameras = Cameras(
            node, self.latest, self._commit_cloud, lambda: self._store.clouds_cleared
        )
        node.repeat_in_thread(self._catch_up, _PERIOD, self._save)
        self._cameras.start()

    @property
    def problem(self) -> str:
        """Why the scene is incomplete or out of date. Empty if it is not, and during start-up."""
        result = self._result
        if result.problem or result.scene is None or result.arm is not self._node.arm:
            return result.problem
        timeout = self._node.settings.scene_timeout
        return self._queue.overdue(time.monotonic(), timeout) or self._cameras.problem

    def current(self, timeout: float = 0.0) -> Scene:
        """Return the up-to-date scene, waiting up to `timeout` s. Raises NotReadyError if none."""
        self._wait(timeout)
        problem, result = self.problem, self._result  # in this order: the result is set first
        if problem or result.problem or result.arm is not self._node.arm or result.scene is None:
            raise NotReadyError(problem or result.problem or _STARTING)
        return result.scene

    def latest(self) -> Scene | None:
        """Return the latest scene of the node's arm, even if it is out of date or incomplete."""
        result = self._result
        return result.scene if result.arm is self._node.arm else None

    def complete(self) -> Scene:
        """Apply all that has arrived, and return the scene. Raises NotReadyError if none."""
        self._wait(REQUEST_TIMEOUT)
        self._catch_up()
        return self.current(REQUEST_TIMEOUT)

    def copy_of_store(self, must_be_complete: bool) -> SceneStore:
        """A copy for one request, with all that has arrived. Raises NotReadyError if none."""
        if must_be_complete:
            self.complete()
        else:
            self._catch_up()
        with self._working:
            if self._build_error:
                raise NotReadyError(self._build_error)
            return self._store.copy()

    def apply_planning_scene(self, message: Any) -> None:
        """Apply all of a PlanningScene and tell the other nodes, or raise and change nothing."""
        trial = PlanningSceneListener(self.copy_of_store(False), lambda _: None)
        trial.take("planning_scene", message, time.time_ns())
        trial.require_all_applied()
        with self._working:
            self._on_moveit("planning_scene", message, time.time_ns(), is_request=True)
        self._catch_up()

    def clear_octomap(self) -> None:
        """Remove the octomap and clear the cameras' memory, in all nodes."""
        self._catch_up()
        with self._working:
            self._listener.clear_octomap(time.time_ns())
            self._store.change(scene_edits.clear_clouds(), time.monotonic(), time.time_ns(), True)
        self._catch_up()

    def _wait(self, timeout: float) -> None:
        if timeout and not self._is_up_to_date():
            with self._result_changed:
                self._result_changed.wait_for(self._is_up_to_date, timeout)

    def _is_up_to_date(self) -> bool:
        result = self._result
        is_final = result.problem not in ("", _FETCHING) or self._cameras.has_failed
        is_pending = self.problem or self._cameras.is_clearing
        return result.arm is self._node.arm and bool(is_final or not is_pending)

    def _catch_up(self) -> None:
        with self._working:
            deadline = time.monotonic() + REQUEST_TIMEOUT
            self._work()
            while self._queue and time.monotonic() < deadline and not self._node.is_ending:
                self._work()

    def _work(self) -> None:
        node, store, queue = self._node, self._store, self._queue
        if (arm := node.arm) and arm is not self._arm:
            self._load(arm)
        if self._states_out is None and not self._join():
            return
        is_late = time.monotonic() > self._started + timing.DESCRIPTION_TIMEOUT
        if not (store.live or (not node.arm and is_late)):
            self._merge_states()
            store.exchange(time.monotonic())
            return
        self._poll()
        deadline = time.monotonic() + _MAX_BATCH_TIME
        while queue and time.monotonic() < deadline:
            queue.apply_next()
        store.maintain(time.monotonic(), time.time_ns(), node.settings.scene_timeout)
        self._commit_result()
        if not queue or (self._services and self._services.has_pending_replies):
            store.exchange(time.monotonic())
        if self._services and not self._cameras.is_clearing:
            self._services.reply()

    def _load(self, arm: Arm) -> None:
        settings, log = self._node.settings, self._node.get_logger()
        self._arm, self._build_error = arm, ""
        try:
            scene = settings.scene_for(arm.chain)
        except RobokinError as error:
            if settings.avoid_collisions:
                raise
            self._store.use(None)
            self._build_error = str(error)
            self._commit_result()
            return
        self._store.use(LiveScene(scene, Anchors(arm, self._node.tf), self._cameras.topics))
        if settings.srdf:
            parent = virtual_parent(read_srdf(find_file(settings.srdf, "SRDF"), arm.tree), arm.tree)
            self._node.tf.assume(parent, arm.frames.of_link(arm.tree.unmounted.links[0]))
        where = "" if settings.avoid_collisions else " only for MoveIt's requests"
        log.info(
            f"Checking collisions{where}. Obstacles: {listing(scene.obstacle_names) or 'none yet'}."
        )
        for warning in scene.warnings:
            log.warning(warning)

    def _join(self) -> bool:
        """Start to publish this node's state, and return whether that has begun.

        It begins once the present obstacles are known, or no other node has sent them in time.
        """
        self._merge_states()
        node = self._node
        if not self._knows_obstacles:
            has_peers = node.count_publishers(node.resolve_topic_name(_STATES))
            timeout = _PEER_STATE_TIMEOUT if has_peers else timing.DISCOVERY_TIME
            if time.monotonic() < self._started + timeout:
                return False
        self._states_out = node.create_publisher(String, _STATES, LATCHED)
        self._store.announce()
        return True

    def _poll(self) -> None:
        """Queue what has arrived, in the order in which it was sent."""
        polled = time.monotonic()
        # First, so that whatever was sent before a request is taken too.
        requests = self._services.take_requests() if self._services else []
        readers = dict(self._readers) if self._store.live else {_STATES: self._readers[_STATES]}
        if self._fetcher and self._store.live:
            is_incomplete = bool(self._listener.missing or _ALL_OBJECTS in self._losses)
            if whole := self._fetcher.poll(polled, is_incomplete):
                requests.append(self._fetched(whole))
            if whole or self._fetcher.is_waiting:  # its changes must come after the whole scene
                del readers[MONITORED_SCENE]
        taken, lost = take_in_order(readers)
        # Each state message is complete, so losing an earlier one does no harm.
        updates = [
            Update(partial(self._note_loss, topic), topic) for topic in lost if topic != _STATES
        ]
        for stamp, topic, data in taken:
            apply = partial(self._on_message, topic, data, stamp)
            updates.append(Update(apply, topic, len(data) * (topic != _STATES)))
        for topic in self._queue.extend([*updates, *requests], polled):
            self._note_loss(topic)

    def _fetched(self, scene: Any) -> Update:
        apply = partial(self._on_moveit, MONITORED_SCENE, scene, time.time_ns())
        return Update(apply, "get_planning_scene")

    def _commit_cloud(self, arm: Arm, name: str, solid: Solid) -> bool:
        """Called by the cameras' thread. Returns whether the cloud is in force."""
        with self._working:
            if not (arm is self._arm and self._store.live):
                return False
            self._store.live.put_cloud(name, solid)
            self._commit_result()
        return True

    def _commit_result(self) -> None:
        live = self._store.live
        problem = self._build_error or " ".join(self._losses.values()) or self._store.problem
        problem = problem or self._listener.missing
        problem = problem or _FETCHING * bool(self._fetcher and self._fetcher.is_waiting)
        with self._result_changed:
            self._result = _Result(self._arm, live.scene() if live else None, problem)
            self._queue.confirm()
            self._result_changed.notify_all()

    def _on_message(self, topic: str, data: bytes, stamp: int) -> None:
        message = deserialize_message(data, self._readers[topic].kind)
        if topic == _MARKERS:
            self._on_markers(message.markers, stamp)
        elif topic == _STATES:
            self._merge(message.data)
        else:
            self._on_moveit(topic, message, stamp)

    def _on_moveit(self, topic: str, message: Any, stamp: int, is_request: bool = False) -> None:
        if self._listener.take(topic, message, stamp, is_request):
            self._recover(_ALL_OBJECTS)

    def _on_markers(self, markers: Any, stamp: int) -> None:
        try:
            changes = read_markers(markers, self._store)
            if warnings := self._store.change(changes, time.monotonic(), stamp):
                self._log_error(warnings)
            self._note_markers(markers)
        except RobokinError as error:
            self._log_error(f"{error} The scene stays as it was.")

    def _note_markers(self, markers: Any) -> None:
        """After a DELETEALL the sender starts again, so lost messages no longer matter."""
        if self._losses and any(one.action == Marker.DELETEALL and not one.ns for one in markers):
            self._recover(_ALL_MARKERS)

    def _note_loss(self, topic: str) -> None:
        remedy = _ALL_MARKERS if topic == _MARKERS else _ALL_OBJECTS
        self._losses[remedy] = _LOST.format(topic, remedy)
        self._log_error(self._losses[remedy])

    def _recover(self, remedy: str) -> None:
        if self._losses.pop(remedy, None):
            self._last_error = ""

    def _merge_states(self) -> None:
        for data, stamp in self._readers[_STATES].take()[0]:
            self._on_message(_STATES, data, stamp)

    def _merge(self, state: str) -> None:
        try:
            self._store.merge(state)
            self._knows_obstacles = True
        except RobokinError as error:
            self._log_error(
                f"A message on {_STATES} was refused. {error} Publish nothing else there."
            )

    def _publish(self, state: str) -> None:
        self._states_out.publish(String(data=state))

    def _save(self) -> None:
        with self._working:
            if self._states_out:
                self._store.exchange(time.monotonic(), at_once=True)

    def _log_error(self, message: str) -> None:
        if message != self._last_error:
            self._last_error = message
            self._node.get_logger().error(message)
