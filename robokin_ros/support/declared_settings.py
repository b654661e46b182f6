"""Settings, each declared once with its type, description, unit and range."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar, get_args

import numpy as np

from robokin_ros.errors import RobokinError, listing, suggestion

_T = TypeVar("_T")
Numbers = tuple[float, ...]
Names = tuple[str, ...]


@dataclass(frozen=True)
class About:
    """The metadata of one setting.

    Attributes:
        description: The text that users see.
        unit: The unit of its numbers.
        limits: The inclusive range of the number, or of each number in a list.
        choices: The valid strings. If empty, any string is valid.
        length: The number of values that a list must have, unless it is empty like its default.
        live: Whether the setting may change at run time.
    """

    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: Sequence[str] = ()
    length: int | None = None
    live: bool = False

    @property
    def constraint(self) -> str:
        """The valid values as text. Empty if every value of the type is valid."""
        if self.limits:
            return f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".strip()
        return ", ".join(choice for choice in self.choices if choice)


def setting(default: _T, description: str, *metadata: Any, **named_metadata: Any) -> _T:
    """Declare a field of a Settings class. The other arguments are passed to About."""
    return field(
        default=default, metadata={"about": About(description, *metadata, **named_metadata)}
    )


def about(declared: Field[Any]) -> About:
    """Return the metadata of a field that `setting` declared."""
    metadata: About = declared.metadata["about"]
    return metadata


@dataclass(frozen=True)
class Settings:
    """The base of settings classes. Construction and dataclasses.replace check every value."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = _checked(declared, getattr(self, declared.name))
            object.__setattr__(self, declared.name, value)


def one_for_each(settings: Settings, name: str, joints: Sequence[str]) -> list[float]:
    """Return a list setting with one value per joint, repeating a single value.

    An empty setting gives an empty list.
    """
    values = list(getattr(settings, name))
    if len(values) not in (0, 1, len(joints)):
        raise RobokinError(
            f"'{name}' has {len(values)} values. Give one, or one for each of the "
            f"{len(joints)} joints: {listing(joints)}."
        )
    return values * len(joints) if len(values) == 1 else values


def without_numpy(value: Any) -> Any:
    """Convert a NumPy array or scalar to the Python list or number that a setting takes."""
    return np.asarray(value).tolist() if hasattr(value, "tolist") else value


def _checked(declared: Field[Any], value: Any) -> Any:
    name, metadata = declared.name, about(declared)
    if not get_args(declared.type):
        return _scalar(name, declared.type, metadata, value)
    if value is None:  # how ROS delivers an empty list
        value = ()
    elif isinstance(value, str) or not isinstance(value, Iterable):
        value = (value,) if value != "" else ()
    if metadata.length is not None and len(value) not in (metadata.length, len(declared.default)):  # type: ignore[arg-type]
        raise RobokinError(f"'{name}' needs {metadata.length} values, not {len(value)}.")
    return tuple(_scalar(name, get_args(declared.type)[0], metadata, item) for item in value)


def _scalar(name: str, kind: object, metadata: About, value: Any) -> Any:
    if kind is float:
        if type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
            raise RobokinError(f"'{name}' must be a finite number, not {value!r}.")
        if metadata.limits and not metadata.limits[0] <= value <= metadata.limits[1]:
            raise RobokinError(f"'{name}' must be from {metadata.constraint}, not {value:g}.")
        return float(value)
    if kind is bool:
        if not isinstance(value, bool):
            raise RobokinError(f"'{name}' must be true or false, not {value!r}.")
        return value
    if not isinstance(value, str):
        raise RobokinError(f"'{name}' must be text, not {value!r}. Put it in quotes.")
    if metadata.choices and value not in metadata.choices:
        hint = suggestion(value, filter(None, metadata.choices))
        raise RobokinError(f"'{name}' cannot be '{value}'. {hint}")
    return value
