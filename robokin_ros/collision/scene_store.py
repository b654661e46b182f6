"""A node's scene: it applies changes, and keeps them in step with other nodes and a file."""

import math
from collections.abc import Callable
from contextlib import nullcontext

from robokin_ros.collision.entries import CLOUDS_CLEARED, FILE_ORIGIN, HIDDEN, Changes, Entry, Key
from robokin_ros.collision.live_scene import LiveScene, not_an_obstacle
from robokin_ros.collision.obstacle_store import ObstacleStore
from robokin_ros.collision.state_file import StateFile
from robokin_ros.errors import RobokinError, listing
from robokin_ros.state.joint_tracker import NotReadyError

# Every node receives a topic itself. So its changes are shared only after it has been quiet for
# _QUIET_TIME, or once per _STREAM_PERIOD while it keeps sending.
_QUIET_TIME, _STREAM_PERIOD = 0.15, 1.0  # s
_FRAME_PERIOD = 0.02  # s
_RETRY_PERIOD = 1.0  # s


class SceneStore:
    """A node's scene, for one thread and without ROS.

    `now` is seconds on a steady clock, and stamps are nanoseconds since the epoch. `publish` sends
    a state to the other nodes, and `report` logs an error after which the node continues.
    """

    def __init__(
        self, file: StateFile | None, publish: Callable[[str], None], report: Callable[[str], None]
    ) -> None:
        self._file, self._publish, self._report = file, publish, report
        self._store = ObstacleStore()
        self.values = self._store.values
        self.live: LiveScene | None = None  # until there is a robot
        self._unapplied: dict[Key, str] = {}  # other nodes' changes that failed here, and why
        self._lost_frame = ""
        self._is_urgent = False
        self._changed = self._shared = self._frames_followed = self._retried = -math.inf
        if file:
            self._read(file)

    @property
    def problem(self) -> str:
        """Why the scene is incomplete, or an empty string if it is complete."""
        reason = next(iter(self._unapplied.values()), "")
        return (
            f"{reason} Another node has it, so fix that or remove it."
            if reason
            else self._lost_frame
        )

    @property
    def clouds_cleared(self) -> float:
        """When the cameras' memory was last cleared (s), or zero. Any thread may read it."""
        value = self.values.get(CLOUDS_CLEARED)
        return value if isinstance(value, float) else 0.0

    def use(self, live: LiveScene | None) -> None:
        """Switch to the scene of a new robot, and apply all changes so far to it."""
        self.live, self._unapplied, self._lost_frame = live, {}, ""
        self._apply_each(dict(self.values))

    def copy(self) -> "SceneStore":
        """A store for trial changes, which it shares with nobody."""
        other = SceneStore(None, lambda _: None, lambda _: None)
        other.values.update(self.values)
        other.live = self.require_live().copy()
        return other

    def change(self, changes: Changes, now: float, stamp: int, is_request: bool = False) -> str:
        """Apply all changes, or if one fails, none. Returns warnings about their units.

        Only this node receives a request, so it is recorded even if it seems to change nothing.
        """
        live, store = self.require_live(), self._store
        if not is_request:  # a change with this stamp has already arrived from another node
            changes = {
                key: value
                for key, value in changes.items()
                if value != self.values.get(key) and stamp != store.stamp_of(key)
            }
        removed = {key for key, value in changes.items() if value in (None, HIDDEN)}
        if removed:
            pairs = (key for key in self.values if not isinstance(key, str))
            changes |= {key: None for key in pairs if not removed.isdisjoint(key[1:])}
        live.apply(self._with_file(changes))
        store.commit(changes, stamp, is_request)
        for key in self._unapplied.keys() & changes.keys():
            del self._unapplied[key]
        if changes:
            self._changed, self._is_urgent = now, self._is_urgent or is_request
        return " ".join(live.world.unit_warnings(k for k in changes if isinstance(k, str)))

    def merge(self, state: str) -> None:
        """Merge another node's state, and apply what is new in it."""
        self._apply_each(self._store.merge(state))

    def entry(self, name: str) -> Entry:
        """The entry of an obstacle. Raises if the scene has no such obstacle."""
        live = self.require_live()
        if name in live.clouds:
            raise not_an_obstacle(name)
        live.world.obstacle(name)
        found = self.values.get(name)
        return found if isinstance(found, Entry) else live.initial_entry(name)

    def require_live(self) -> LiveScene:
        if self.live is None:
            raise NotReadyError("There is no robot yet.")
        return self.live

    def maintain(self, now: float, stamp: int, timeout: float) -> None:
        """Place waiting obstacles, and follow moving frames. Call this often.

        `timeout` (s) is the greatest age that a moving frame's pose may have.
        """
        if not (live := self.live):
            return
        needs_origin = live.given_in_base and FILE_ORIGIN not in self.values
        if needs_origin and (origin := live.anchors.base_pose()) is not None:
            self.change({FILE_ORIGIN: origin.tobytes()}, now, stamp, True)
            self._report(
                f"The scene's file gives {listing(live.given_in_base)} in a base that can move. "
                "They stay where that puts them now. "
                f"Give 'link: {live.anchors.fixed_link}' to place them there, or the base's name "
                "to move them with it."
            )
        if self._unapplied and now > self._retried + _RETRY_PERIOD:  # TF may have come since
            self._retried = now
            waiting = {key: self.values.get(key) for key in self._unapplied}
            outside = (
                k for k, v in waiting.items() if isinstance(v, Entry) and not v.anchor.is_link
            )
            self._apply_each({key: waiting[key] for key in outside})
        if now >= self._frames_followed + _FRAME_PERIOD:
            self._frames_followed, self._lost_frame = now, ""
            try:
                live.follow_frames(now, timeout)
            except RobokinError as error:
                self._lost_frame = str(error)

    def exchange(self, now: float, at_once: bool = False) -> None:
        """Read the file if it has changed, and share the state if that is due."""
        is_due = now > self._changed + _QUIET_TIME or now > self._shared + _STREAM_PERIOD
        is_due = is_due and now > self._shared + _QUIET_TIME
        writes = self._store.needs_sharing and (is_due or self._is_urgent or at_once)
        state = ""
        try:
            with self._file.locked() if self._file and writes else nullcontext():
                if self._file:
                    self._read(self._file)
                state = self._store.write() if writes else ""
                if self._file and state:
                    self._file.write(state)
        except RobokinError as error:
            self._report(f"{error} A restart of all nodes may lose obstacles.")
        if writes:
            self._shared, self._is_urgent = now, False
            self._publish(state or self._store.write())

    def announce(self) -> None:
        """Publish the state even if it is empty, so that nodes that start need not wait for it."""
        self._store.needs_sharing = self._is_urgent = True

    def _read(self, file: StateFile) -> None:
        if state := file.read_if_changed():
            try:
                self.merge(state)
            except RobokinError as error:
                raise RobokinError(f"{file.path} is damaged. {error} Delete it.") from None

    def _with_file(self, changes: Changes) -> Changes:
        """If the file's origin changes, add those of its obstacles that are still unchanged."""
        if FILE_ORIGIN not in changes or not self.live:
            return changes
        return {name: None for name in self.live.given_in_base if name not in self.values} | changes

    def _apply_each(self, changes: Changes) -> None:
        """Apply as many of the changes as possible, and record those that fail."""
        if not self.live:
            return
        for key in self._unapplied.keys() & changes.keys():
            del self._unapplied[key]
        try:
            self.live.apply(self._with_file(changes))
        except RobokinError:
            for key, value in sorted(changes.items(), key=lambda item: item[1] is not None):
                try:
                    self.live.apply(self._with_file({key: value}))
                except RobokinError as error:
                    self._unapplied[key] = str(error)
