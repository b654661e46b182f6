"""Subscriptions and services that the node polls, so that they do not wake its executor.

Waking rclpy's executor costs several times more than reading a message, and at 1 kHz it would
delay every timer and service.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile

from robokin_ros.nodes.common.conversions import SERVICE_CALLS

_DEEP_QUEUE = QoSProfile(depth=4000)  # a client may send each obstacle in a separate message


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False


def polled_subscription(
    node: Node, kind: Any, topic: str, callback: Callable[[Any], None], qos: Any
) -> Callable[[], None]:
    """Return a function that passes each waiting message to the callback, oldest first."""
    waiting = reader_of(node, kind, topic, qos)

    def poll() -> None:
        for message, _ in waiting():
            callback(message)

    return poll


def reader_of(
    node: Node, kind: Any, topic: str, qos: Any, raw: bool = False
) -> Callable[[], Iterator[Any]]:
    """Return a function that yields each waiting message, with its message info from DDS."""
    group = _NeverExecuted()
    handle = node.create_subscription(kind, topic, _unused, qos, callback_group=group).handle

    def waiting() -> Iterator[Any]:
        with handle:
            for _ in range(qos.depth):  # bounded, however fast they come
                if (taken := handle.take_message(kind, raw)) is None:
                    break
                yield taken

    return waiting


class LosslessReader:
    """A reliable subscription that detects lost messages. It does not deserialize them."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: Any = _DEEP_QUEUE) -> None:
        self.kind, self._depth, self._lost = kind, qos.depth, 0
        group = _NeverExecuted()
        self._handle = node.create_subscription(
            kind, topic, _unused, qos, callback_group=group
        ).handle
        # The event is polled too, since it would slow every cycle of the executor.
        event = getattr(_rclpy, "EventHandle", None) or _rclpy.QoSEvent  # Humble's name
        self._losses: Any = None
        with suppress(_rclpy.UnsupportedEventTypeError), self._handle:
            lost = _rclpy.rcl_subscription_event_type_t.RCL_SUBSCRIPTION_MESSAGE_LOST
            self._losses = event(self._handle, lost)

    def take(self) -> tuple[list[tuple[bytes, int]], bool]:
        """Return each waiting message with its send time in ns, and whether none was lost."""
        messages: list[tuple[bytes, int]] = []
        known = self._lost
        with self._handle:
            while len(messages) < self._depth and (
                taken := self._handle.take_message(self.kind, True)
            ):
                messages.append((taken[0], taken[1]["source_timestamp"] or time.time_ns()))
            if messages and self._losses and (status := self._losses.take_event()):
                self._lost = status.total_count
        # A queue that is full has overwritten its oldest messages, which DDS does not report.
        return messages, len(messages) < self._depth and self._lost == known


def take_in_order(
    readers: Mapping[str, LosslessReader],
) -> tuple[list[tuple[int, str, bytes]], list[str]]:
    """Return (send time, topic, message) sorted by time, and the topics that lost messages."""
    taken, lost = [], []
    for topic, reader in readers.items():
        messages, is_complete = reader.take()
        taken += [(stamp, topic, data) for data, stamp in messages]
        lost += [topic] * (not is_complete)
    return sorted(taken, key=lambda one: one[0]), lost


class PolledService:
    """A service whose replies can be sent later, and from any thread."""

    def __init__(self, node: Node, kind: Any, name: str) -> None:
        self._kind = kind
        self._service = node.create_service(kind, name, _unused, callback_group=_NeverExecuted())
        with node.context.handle:
            self._wait_set = _rclpy.WaitSet(0, 0, 0, 0, 1, 0, node.context.handle)

    def wait(self, timeout: float) -> None:
        """Block until a request is waiting, for at most `timeout` s."""
        with self._service.handle:
            self._wait_set.clear_entities()
            self._wait_set.add_service(self._service.handle)
            self._wait_set.wait(round(timeout * 1e9))

    def take(self) -> Iterator[tuple[Any, Any, Callable[[], None]]]:
        """Yield each waiting request, an empty response, and a function that sends it."""
        for _ in range(SERVICE_CALLS.depth):
            with self._service.handle:
                request, header = self._service.handle.service_take_request(self._kind.Request)
            if header is None:
                break
            response = self._kind.Response()
            yield request, response, partial(self._service.send_response, response, header)


class PolledClient:
    """A client whose replies are polled. Only the reply to its last request counts."""

    def __init__(self, node: Node, kind: Any, name: str) -> None:
        self._kind, self._sequence = kind, -1
        self._client = node.create_client(kind, name, callback_group=_NeverExecuted())

    @property
    def has_server(self) -> bool:
        return bool(self._client.service_is_ready())

    def send(self, request: Any) -> None:
        with self._client.handle:
            self._sequence = self._client.handle.send_request(request)

    def take(self) -> Any:
        """The reply, or None if it has not arrived."""
        with self._client.handle:
            while (taken := self._client.handle.take_response(self._kind.Response))[0]:
                if taken[0].request_id.sequence_number == self._sequence:
                    return taken[1]
        return None


def _unused(*_: Any) -> None:
    """A placeholder callback, which the executor never calls."""
