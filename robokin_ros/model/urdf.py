"""Read a robot from URDF."""

import math
import re
from collections.abc import Sequence

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.model.markup import Element, parse_xml
from robokin_ros.model.numbers import DECIMAL, LARGEST_NUMBER
from robokin_ros.model.robot import Robot
from robokin_ros.model.tree import KINDS, MOVING_KINDS, Joint, Mimic, Tree

_NUMBER = re.compile(DECIMAL)
_ZEROS = (0.0, 0.0, 0.0)


def read_urdf(text: str, source: str) -> Robot:
    """`source` names the text in messages."""
    return _Reader(source).robot(parse_xml(text, source))


class _Reader:
    def __init__(self, source: str) -> None:
        self._source = source

    def robot(self, root: Element) -> Robot:
        if root.tag != "robot":
            raise self._error(root, "is not a URDF, whose outermost element is <robot>.")
        # Only direct children count: <transmission> and others have <joint> tags of their own.
        links = [self._link_name(link, "name") for link in root.all("link")]
        joints = [self._joint(joint) for joint in root.all("joint")]
        name = root.attributes.get("name", "").strip() or "robot"
        return Robot(name, Tree(self._source, links, joints, []))

    def _joint(self, element: Element) -> Joint:
        name, kind = self._required(element, "name"), self._required(element, "type")
        if kind not in KINDS:
            raise self._error(element, f"has the unknown type '{kind}'. {suggestion(kind, KINDS)}")
        parent = self._link_name(self._child(element, "parent"), "link")
        child = self._link_name(self._child(element, "child"), "link")
        place = self._child(element, "origin")
        origin = transforms.from_rpy(
            self._numbers(place, "rpy", _ZEROS), self._numbers(place, "xyz", _ZEROS)
        )
        if kind not in MOVING_KINDS:
            return Joint(name, kind, parent, child, origin, line=element.line)

        axis = self._numbers(self._child(element, "axis"), "xyz", (1.0, 0.0, 0.0))
        if (length := math.hypot(*axis)) < 1e-9:
            raise self._error(element, "has a zero axis. Give it a direction, or make it fixed.")
        limit = self._child(element, "limit")
        lower, upper = -math.inf, math.inf
        if kind != "continuous":
            lower, upper = self._limit(limit, "lower"), self._limit(limit, "upper")
        velocity = self._limit(limit, "velocity")
        return Joint(
            name,
            kind,
            parent,
            child,
            origin,
            axis=np.array(axis) / length,
            lower=lower,
            upper=upper,
            velocity=velocity if velocity > 0 else None,
            mimic=self._mimic(self._child(element, "mimic")) if element.all("mimic") else None,
            line=element.line,
        )

    def _mimic(self, element: Element) -> Mimic:
        return Mimic(
            self._required(element, "joint"),
            self._numbers(element, "multiplier", [1.0])[0],
            self._numbers(element, "offset", [0.0])[0],
        )

    def _limit(self, element: Element, key: str) -> float:
        return self._numbers(element, key, [0.0], largest=math.inf)[0]

    def _child(self, element: Element, tag: str) -> Element:
        """The first such child, as ROS takes it, or else an empty one."""
        return next(iter(element.all(tag)), None) or Element(tag, {}, element.line)

    def _link_name(self, element: Element, key: str) -> str:
        name = self._required(element, key).lstrip("/")  # tf2 refuses a leading slash
        if not name:
            raise self._error(element, "has only slashes for a name. Name the link.")
        return name

    def _required(self, element: Element, key: str) -> str:
        if not (value := element.attributes.get(key, "").strip()):
            raise self._error(
                element, f'is missing or incomplete. Write <{element.tag} {key}="...">.'
            )
        return value

    def _numbers(
        self, element: Element, key: str, default: Sequence[float], largest: float = LARGEST_NUMBER
    ) -> Sequence[float]:
        text = element.attributes.get(key)
        if text is None:
            return default
        words = text.split()
        if len(words) == len(default) and all(map(_NUMBER.fullmatch, words)):
            values = [float(word) for word in words]
            if all(abs(value) < largest for value in values):
                return values
            fix = "Write a finite number of a plausible size, in metres or radians."
        elif "," in text:
            fix = "Write decimals with a point, and separate numbers with spaces."
        elif "$" in text:
            fix = "That is xacro: expand it first, or load it as a .xacro file."
        else:
            fix = f"Write {len(default)} finite number{'s' * (len(default) > 1)}."
        raise self._error(element, f'has {key}="{text[:80]}". {fix}')

    def _error(self, element: Element, problem: str) -> RobokinError:
        name = element.attributes.get("name")
        tag = f'<{element.tag} name="{name}">' if name else f"<{element.tag}>"
        return RobokinError(f"{self._source}, line {element.line}: {tag} {problem}")
