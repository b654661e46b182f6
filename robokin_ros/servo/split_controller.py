"""Several trajectory controllers as one, such as one for each of two arms."""

from collections.abc import Sequence
from typing import Protocol

from robokin_ros.servo.controller_facts import ControllerFacts
from robokin_ros.servo.manager import ControllerLink
from robokin_ros.servo.outputs.output import Waypoint


class ControllerTopic(ControllerLink, Protocol):
    @property
    def topic(self) -> str: ...

    @property
    def is_listening(self) -> bool: ...

    def flush(self) -> None: ...


class SplitController:
    """Each controller gets its own joints. Nothing moves until all have said which those are."""

    def __init__(self, parts: Sequence[ControllerTopic]) -> None:
        self._parts = parts

    @property
    def topic(self) -> str:
        """Those on which nothing listens, or else all of them."""
        silent = [part for part in self._parts if not part.facts]
        return " and ".join(part.topic for part in silent or self._parts)

    @property
    def is_listening(self) -> bool:
        return all(part.facts for part in self._parts)

    @property
    def facts(self) -> list[ControllerFacts]:
        if not self.is_listening:
            return []
        each = [part.facts[0] for part in self._parts]
        joints = tuple(name for facts in each for name in facts.joints)
        needs_all = any(facts.needs_all_joints for facts in each)
        return [ControllerFacts(" with ".join(one.node for one in each), joints, "", needs_all)]

    def update(self, now: float, is_followed: bool) -> None:
        for part in self._parts:
            part.update(now, is_followed)

    def speed_scaling(self) -> float:
        return min(part.speed_scaling() for part in self._parts)

    def is_ready(self) -> bool:
        each = [part.is_ready() for part in self._parts]  # each call also advances its link
        return self.is_listening and all(each)

    def send(self, names: list[str], values: list[float], waypoints: list[Waypoint]) -> None:
        for part in self._parts:
            if own := [
                i for i, name in enumerate(names) if part.facts and name in part.facts[0].joints
            ]:
                points = [(time, [positions[i] for i in own]) for time, positions in waypoints]
                part.send([names[i] for i in own], [values[i] for i in own], points)

    def recall(self) -> None:
        for part in self._parts:
            part.recall()

    def discard_undelivered(self) -> None:
        for part in self._parts:
            part.discard_undelivered()

    def flush(self) -> None:
        for part in self._parts:
            part.flush()
