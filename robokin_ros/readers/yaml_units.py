"""Lengths, angles and poses from a YAML robot, in the units that the file names."""

import math

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.numerics.rigid import checked_pose
from robokin_ros.text.numbers import MAX_PLAUSIBLE_ANGLE, MAX_PLAUSIBLE_LENGTH
from robokin_ros.text.yaml_fields import Field, Fields

_LENGTH_UNITS = {
    **dict.fromkeys(("m", "metres", "meters"), 1.0),
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 1e-3),
}
_ANGLE_UNITS = {
    **dict.fromkeys(("rad", "radians"), 1.0),
    **dict.fromkeys(("deg", "degrees"), math.pi / 180),
}


class Units:
    """Converts to metres and radians. Warns of large values if the file names no unit."""

    def __init__(self, robot: Fields) -> None:
        self._named = robot.keys()
        self._metres = _LENGTH_UNITS[robot.choice("length_unit", _LENGTH_UNITS, "m")]
        self._radians = _ANGLE_UNITS[robot.choice("angle_unit", _ANGLE_UNITS, "rad")]
        self._warnings: dict[str, str] = {}

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    def length(self, field: Field | None) -> float:
        """Metres; 0 for a missing field."""
        value = field.number() if field else 0.0
        if field and abs(value) > MAX_PLAUSIBLE_LENGTH:
            self._warn_of_unit(field, "length_unit", "metres", "millimetres")
        return value * self._metres

    def angle(self, field: Field | None) -> float:
        """Radians; 0 for a missing field."""
        value = field.number(in_degrees=self._radians != 1) if field else 0.0
        if field and abs(value) > MAX_PLAUSIBLE_ANGLE:
            self._warn_of_unit(field, "angle_unit", "radians", "degrees")
        return value * self._radians

    def point(self, field: Field | None) -> Array:
        """(3,) in metres; the origin for a missing field."""
        return np.array([self.length(item) for item in field.items(3)]) if field else np.zeros(3)

    def pose(self, field: Field | None) -> Array:
        """(4, 4) from xyz and rpy or from four rows; the identity for a missing field."""
        if field is None:
            return np.eye(4)
        if field.is_list:
            return self._matrix(field)
        parts = field.mapping(("xyz", "rpy"))
        rpy = [self.angle(item) for item in parts["rpy"].items(3)] if "rpy" in parts else [0.0] * 3
        return transforms.from_rpy(rpy, self.point(parts.get("xyz")))

    def _matrix(self, field: Field) -> Array:
        if len(field.items()) != 4:
            raise field.error(
                f"{field.key} must be {{xyz: [...], rpy: [...]}} or four rows of four."
            )
        rows = [row.items(4) for row in field.items()]
        numbers = [[item.number() for item in row] for row in rows]
        try:
            rotation = transforms.to_quaternion(checked_pose(numbers, field.key))
        except RobokinError as error:
            raise field.error(str(error)) from None
        return transforms.from_quaternion(rotation, [self.length(row[3]) for row in rows[:3]])

    def _warn_of_unit(self, field: Field, key: str, assumed: str, likely: str) -> None:
        if key not in self._named:
            self._warnings.setdefault(
                key,
                f"{field.source}, line {field.line}: {field.text()} is read as {assumed} but "
                f"looks like {likely}. Add '{key}: {likely}', or else '{key}: {assumed}'.",
            )
