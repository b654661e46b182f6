"""Frames outside the robot's model, through tf2_ros where that is installed."""

import re
import threading
import time
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.time import Time

from robokin_ros.errors import UnknownFrameError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.moveit.message_fields import nanoseconds
from robokin_ros.nodes.common import timing
from robokin_ros.support.conversions import read_transform

_MAX_AGE = 1.0  # s; a moving frame whose last transform is older may be anywhere
_PARENTS = re.compile(r"^(\S.*?): *\n +parent: '(.*)'$", re.MULTILINE)  # in tf2's YAML


class TfLookup:
    """Subscribes to /tf only at `start` or the first lookup, since a busy /tf costs CPU time."""

    def __init__(self, node: Node) -> None:
        self._node, self._lock = node, threading.Lock()
        self._listener: Any = None
        self._virtual_joint, self._assumed_from = ("", ""), time.monotonic()
        try:
            import tf2_ros
        except ImportError:
            self._tf2: Any = None
        else:
            self._tf2 = tf2_ros
            self._assumed_from += timing.DISCOVERY_TIME

    def assume(self, parent: str, root: str) -> None:
        """As MoveIt does for a virtual joint: while TF lacks `parent`, it is at the root link."""
        self._virtual_joint = parent, root

    def start(self) -> None:
        if self._tf2 and not self._listener:
            self._listener = self._tf2.TransformListener(self._tf2.Buffer(), self._node)
            self._last_lookup = self._node.get_clock().now()

    def __call__(self, base: str, frame: str, oldest: float = _MAX_AGE) -> Array:
        """Return the latest (4, 4) pose of `frame` in `base`, without waiting.

        Raises UnknownFrameError if TF has none, or if it is more than `oldest` seconds old.
        """
        base, frame = self._actual(base), self._actual(frame)
        if base == frame:
            return np.eye(4)
        found, now = self._lookup(base, frame, 0), self._node.get_clock().now()
        stamp = nanoseconds(found.header.stamp)  # zero for a static transform
        oldest = min(oldest, _MAX_AGE)
        if stamp and now.nanoseconds - stamp > oldest * 1e9:
            raise UnknownFrameError(f"TF has no transform for it from the last {oldest:g} s.")
        return read_transform(found.transform.translation, found.transform.rotation)

    def at(self, base: str, frame: str, stamp: int) -> Array:
        """Like a call, for the pose at a stamp (ns). For zero, it is the latest."""
        if stamp <= 0:
            return self(base, frame)
        found = self._lookup(self._actual(base), self._actual(frame), stamp).transform
        return read_transform(found.translation, found.rotation)

    def common_ancestor(self, first: str, second: str) -> str:
        """Return the nearest common ancestor of two frames that TF connects."""
        parents, ancestors = self._parents(), [first]
        while ancestors[-1] in parents:
            ancestors.append(parents.pop(ancestors[-1]))
        while second not in ancestors and second in parents:
            second = parents.pop(second)
        return second

    def _parents(self) -> dict[str, str]:
        listed = self._listener.buffer.all_frames_as_yaml() if self._listener else ""
        return dict(_PARENTS.findall(listed))

    def _actual(self, frame: str) -> str:
        parent, root = self._virtual_joint
        if not parent or frame != parent or time.monotonic() < self._assumed_from:
            return frame
        if root in (parents := self._parents()) or parent in (*parents, *parents.values()):
            return frame
        self._node.get_logger().warning(
            f"TF has no frame '{parent}', so it is taken to be at '{root}', as in MoveIt.",
            once=True,
        )
        return root

    def _lookup(self, base: str, frame: str, stamp: int) -> Any:
        if not self._tf2:
            raise UnknownFrameError("Other TF frames need tf2_ros, which is not installed.")
        self.start()
        with self._lock:
            now = self._node.get_clock().now()
            if now < self._last_lookup:  # a looping bag or a restarted simulation
                self._listener.buffer.clear()
            self._last_lookup = now
        try:
            return self._listener.buffer.lookup_transform(base, frame, Time(nanoseconds=stamp))
        except self._tf2.TransformException as error:
            if stamp and isinstance(error, self._tf2.ExtrapolationException):
                raise UnknownFrameError("TF has no transform for it at that stamp.") from None
            raise UnknownFrameError(f"TF does not connect it to '{base}' either.") from None
