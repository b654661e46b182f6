"""End a launch with one of its processes, and let a script or systemd see whether that failed."""

from collections.abc import Callable
from typing import Any

from launch.actions import EmitEvent, OpaqueFunction, RegisterEventHandler, Shutdown

from launch import Event, EventHandler
from robokin_ros.errors import RobokinError


def end_launch(name: str) -> Callable[[Any, Any], list[Any]]:
    """The `on_exit` for the process of this name."""

    def on_exit(ended: Any, context: Any) -> list[Any]:
        if ended.returncode == 0 or context.is_shutdown:
            return [Shutdown(reason=f"{name} ended")]

        def fail(_: Any) -> None:
            raise RobokinError(f"{name} ended with status {ended.returncode}. See its log above.")

        # Only an exception makes launch exit with 1; it still ends the others gracefully. It is
        # raised on an event of its own, since it keeps that event from every later handler.
        failure = Event()
        handler = EventHandler(
            matcher=lambda event: event is failure, entities=OpaqueFunction(function=fail)
        )
        return [RegisterEventHandler(handler), EmitEvent(event=failure)]

    return on_exit
