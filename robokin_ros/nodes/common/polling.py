"""Subscriptions and services that are read when it suits, and do not wake the node.

Waking rclpy's executor costs several times more than reading a message, and at 1 kHz it would
delay every timer and service.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False


def polled_subscription(
    node: Node, kind: Any, topic: str, callback: Callable[[Any], None], qos: Any
) -> Callable[[], None]:
    """Returns a function that hands each waiting message to the callback, oldest first."""
    waiting = reader_of(node, kind, topic, qos)

    def poll() -> None:
        for message, _ in waiting():
            callback(message)

    return poll


def polled_in_order(
    node: Node, kinds: Mapping[str, Any], callback: Callable[[str, Any], None], qos: Any
) -> Callable[[], None]:
    """Likewise for several topics, in the order of sending. The callback gets the topic too."""
    readers = {topic: reader_of(node, kind, topic, qos) for topic, kind in kinds.items()}

    def poll() -> None:
        taken = [
            (info["source_timestamp"], topic, message)
            for topic, waiting in readers.items()
            for message, info in waiting()
        ]
        for _, topic, message in sorted(taken, key=lambda one: one[0]):
            callback(topic, message)

    return poll


def reader_of(node: Node, kind: Any, topic: str, qos: Any) -> Callable[[], Iterator[Any]]:
    """Returns a function that gives each waiting message, with what DDS knows of it."""
    group = _NeverExecuted()
    handle = node.create_subscription(kind, topic, lambda _: None, qos, callback_group=group).handle

    def waiting() -> Iterator[Any]:
        with handle:
            for _ in range(qos.depth):  # bounded, however fast they come
                if (taken := handle.take_message(kind, False)) is None:
                    break
                yield taken

    return waiting


def polled_service(
    node: Node, kind: Any, name: str, callback: Callable[[Any, Any], Any]
) -> Callable[[], None]:
    """Returns a function that answers the oldest request, if one waits."""
    service = node.create_service(kind, name, callback, callback_group=_NeverExecuted())

    def poll() -> None:
        with service.handle:
            request, header = service.handle.service_take_request(kind.Request)
        if header is not None:
            service.send_response(callback(request, kind.Response()), header)

    return poll
