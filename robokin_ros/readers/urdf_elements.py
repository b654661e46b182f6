"""Read the attributes of a URDF's elements."""

import math
from collections.abc import Sequence

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.tree import KINDS, MOVING_KINDS, Joint, Mimic, frame_name
from robokin_ros.readers.unexpanded_xacro import EXPAND_IT
from robokin_ros.text.numbers import LARGEST_NUMBER, is_decimal
from robokin_ros.text.xml_elements import Element

_ZEROS = (0.0, 0.0, 0.0)


class ElementReader:
    """Reads the attributes of one <link> or <joint>, and names it in error messages."""

    def __init__(self, source: str, owner: Element) -> None:
        self._source = source
        self._owner = owner

    def joint(self) -> Joint:
        element = self._owner
        name, kind = self.required(element, "name"), self.required(element, "type")
        if kind not in KINDS:
            raise self.error(element, f"has the unknown type '{kind}'. {suggestion(kind, KINDS)}")
        parent = self.link_name(element.first("parent"), "link")
        child = self.link_name(element.first("child"), "link")
        origin = self.origin(element.first("origin"))
        if kind not in MOVING_KINDS:
            return Joint(name, kind, parent, child, origin, line=element.line)

        axis = self.numbers(element.first("axis"), "xyz", (1.0, 0.0, 0.0))
        if (length := math.hypot(*axis)) < 1e-9:
            raise self.error(element, "has a zero axis. Give it a direction, or make it fixed.")
        limit = element.first("limit")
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
            mimic=self._mimic(element.first("mimic")) if element.all("mimic") else None,
            line=element.line,
        )

    def link_name(self, element: Element, key: str) -> str:
        name = frame_name(self.required(element, key))
        if not name:
            raise self.error(element, "has only slashes for a name. Name the link.")
        return name

    def error(self, element: Element, problem: str) -> RobokinError:
        name = self._owner.attributes.get("name")
        where = f'<{self._owner.tag} name="{name}">' if name else f"<{self._owner.tag}>"
        if element is not self._owner:
            where = f"<{element.tag}> of {where}"
        return RobokinError(f"{self._source}, line {element.line}: {where} {problem}")

    def origin(self, element: Element) -> Array:
        xyz = self.numbers(element, "xyz", _ZEROS)
        if "quat_xyzw" not in element.attributes:
            return transforms.from_rpy(self.numbers(element, "rpy", _ZEROS), xyz)
        if "rpy" in element.attributes:
            raise self.error(element, "has both rpy and quat_xyzw. Remove one.")
        xyzw = self.numbers(element, "quat_xyzw", (*_ZEROS, 1.0))
        if math.hypot(*xyzw) <= 1e-9:
            raise self.error(element, "has a zero quaternion. For no rotation, write 0 0 0 1.")
        return transforms.from_quaternion(xyzw, xyz)

    def _mimic(self, element: Element) -> Mimic:
        return Mimic(
            self.required(element, "joint"),
            self.numbers(element, "multiplier", [1.0])[0],
            self.numbers(element, "offset", [0.0])[0],
        )

    def _limit(self, element: Element, key: str) -> float:
        return self.numbers(element, key, [0.0], largest=math.inf)[0]

    def required(self, element: Element, key: str) -> str:
        if not (value := element.attributes.get(key, "").strip()):
            raise self.error(
                element, f'is missing or incomplete. Write <{element.tag} {key}="...">.'
            )
        return value

    def numbers(
        self, element: Element, key: str, default: Sequence[float], largest: float = LARGEST_NUMBER
    ) -> Sequence[float]:
        text = element.attributes.get(key)
        if text is None:
            return default
        words = text.split()
        if len(words) == len(default) and all(map(is_decimal, words)):
            values = [float(word) for word in words]
            if all(abs(value) < largest for value in values):
                return values
            fix = "Write a finite number of a plausible size, in metres or radians."
        elif "$" in text:
            fix = f"That is xacro. {EXPAND_IT}"
        elif "," in text:
            fix = "Write decimals with a point, and separate numbers with spaces."
        else:
            fix = f"Write {len(default)} finite number{'s' * (len(default) > 1)}, such as -0.5."
        raise self.error(element, f'has {key}="{text[:80]}". {fix}')
