"""Read a node's point clouds in a thread of their own."""

import ctypes
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from robokin_ros.collision.cloud_layer import CloudLayer
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.solids import Solid
from robokin_ros.errors import RobokinError
from robokin_ros.nodes.common.polling import reader_of
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.state.tracked_arm import Arm

_PERIOD = 0.003  # s between two polls
_DISCOVERY_PERIOD = 0.2  # s between two looks at a topic's publishers
_START_TIME = 3.0  # s in which the first clouds should come
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's numbers for these options of mallopt


class _Reader:
    """Takes the newest frame of a topic.

    DDS loses most large messages that are sent best effort, and a reliable subscription gets
    nothing from a best-effort publisher. So it subscribes in the way that the publishers offer.
    """

    def __init__(self, node: RobotNode[Any], topic: str) -> None:
        self._node, self._topic, self._due = node, topic, 0.0
        self._readers: dict[ReliabilityPolicy, Callable[[], Any]] = {}

    def newest(self, is_silent: bool) -> bytes | None:
        if is_silent and (now := time.monotonic()) > self._due:
            self._due = now + _DISCOVERY_PERIOD
            for publisher in self._node.get_publishers_info_by_topic(self._topic):
                if (policy := publisher.qos_profile.reliability) not in self._readers:
                    qos = QoSProfile(depth=1, reliability=policy)
                    self._readers[policy] = reader_of(
                        self._node, PointCloud2, self._topic, qos, True
                    )
        taken = (data for waiting in self._readers.values() for data, _ in waiting())
        return next(taken, None)


class Cameras:
    """`latest` gives the scene to filter by, and `commit` puts an arm's new cloud in force.

    `cleared` gives the store's `clouds_cleared`.
    """

    def __init__(
        self,
        node: RobotNode[Any],
        latest: Callable[[], Scene | None],
        commit: Callable[[Arm, str, Solid], bool],
        cleared: Callable[[], float],
    ) -> None:
        self._node, self._latest, self._commit, self._cleared = node, latest, commit, cleared
        self.topics = list(dict.fromkeys(_resolved(node, one) for one in node.settings.topics))
        self._layers = [(CloudLayer(one, node.tf), _Reader(node, one)) for one in self.topics]
        self._arm: Arm | None = None
        self._started = time.monotonic()

    def start(self) -> None:
        if self._layers:
            _keep_large_buffers()
            self._node.repeat_in_thread(self._work, _PERIOD, lambda: None)

    @property
    def problem(self) -> str:
        """Why a cloud is out of date. Empty if none is."""
        if not self._layers:
            return ""
        if self._arm is not self._node.arm:
            return "Waiting for the point clouds."
        now, timeout = time.monotonic(), self._node.settings.cloud_timeout
        return next(filter(None, (layer.problem(now, timeout) for layer, _ in self._layers)), "")

    @property
    def has_failed(self) -> bool:
        """Whether a request should be refused at once. At the start, it waits for the clouds."""
        return time.monotonic() > self._started + _START_TIME and bool(self.problem)

    @property
    def is_clearing(self) -> bool:
        """Whether a cleared memory is still in force, until the next frame of a working camera."""
        cleared = self._cleared()
        return any(layer.cleared != cleared for layer, _ in self._layers) and not self.problem

    def _work(self) -> None:
        node = self._node
        if (arm := node.arm) is not self._arm:
            for layer, _ in self._layers:
                layer.forget()
            self._arm, self._started = arm, time.monotonic()
        for layer, reader in self._layers:
            is_silent = bool(layer.problem(time.monotonic(), node.settings.cloud_timeout))
            node.wait_for_slack()  # taking a frame holds the GIL for milliseconds
            if data := reader.newest(is_silent):
                layer.receive(data, time.monotonic())
            if arm and (scene := self._latest()) and node.arm is arm:
                cleared = self._cleared()
                found = layer.update(scene, arm, node.settings, time.monotonic(), cleared)
                if found and self._commit(arm, layer.topic, found[0]):
                    layer.confirm(found[1], cleared)


def _resolved(node: RobotNode[Any], topic: str) -> str:
    try:
        return str(node.resolve_topic_name(topic))
    except RuntimeError:
        raise RobokinError(
            f"'{topic}' in point_clouds is no topic's name. Give one such as /camera/points."
        ) from None


def _keep_large_buffers() -> None:
    """Have glibc reuse freed memory, or page faults make taking a frame five times slower."""
    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 128 << 20)
