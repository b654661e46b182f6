"""Read the objects of SciPy and ROS as numbers, by their attributes and with no import."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.kernel.numerics.arrays import Array, finite_array
from robokin_ros.kernel.numerics.rigid import pose_of


class _SciPy(Protocol):
    def as_matrix(self) -> Any: ...


class _Message(Protocol):
    def get_fields_and_field_types(self) -> Any: ...


_Foreign = _SciPy | _Message
PoseLike = ArrayLike | _Foreign | Sequence[ArrayLike | _Foreign]
TwistLike = ArrayLike | _Message
_ByName = Mapping[str, Any] | _Message
JointsLike = ArrayLike | _ByName | Sequence[_ByName]

_NUMBERS = frozenset((np.ndarray, float, int, np.float64, type(None)))
_STAMPED = ("pose", "transform", "twist", "point", "vector", "quaternion", "poses")


def as_numbers(value: Any, what: str, allow_rotation: bool = False) -> Any:
    """Replace a SciPy or ROS object, or each one in a list, by its numbers. Keep anything else.

    A pose becomes (4, 4), a twist (6,), a point or vector (3,), and a quaternion (4,). With
    `allow_rotation`, a SciPy Rotation becomes a pose with no translation. Errors say `what`.
    """
    if type(value) in _NUMBERS:
        return value
    if not isinstance(value, list | tuple):
        return _object_numbers(value, what, allow_rotation)
    if value and type(value[0]) is float:
        return value
    return [_object_numbers(item, what, allow_rotation) for item in value]


def in_joint_order(
    value: Any,
    names: Sequence[str],
    ignored: Collection[str],
    what: str,
    defaults: Array | None = None,
) -> Any:
    """Put a dict or a JointState, or each one in a list, in the order of `names`.

    Anything else is kept. A dict may also name the `ignored` joints, and a JointState any joint.
    Each of `names` must be given, unless there are `defaults` (n,).
    """
    if isinstance(value, list | tuple) and value and by_joint_name(value[0], what) is not None:
        return [_ordered(item, names, ignored, what, defaults) for item in value]
    return _ordered(value, names, ignored, what, defaults)


def by_joint_name(value: Any, what: str, field: str = "position") -> Mapping[str, Any] | None:
    """A dict itself, or one field of a JointState as a dict. None for anything else."""
    if type(value) in _NUMBERS or type(value) is list:
        return None
    if isinstance(value, Mapping):
        return value
    if not (hasattr(value, "name") and hasattr(value, "position")):
        return None
    names, values = list(value.name), list(getattr(value, field, ()))
    if len(names) != len(values) or len(set(names)) != len(names):
        raise RobokinError(
            f"{what}: the JointState has {len(set(names))} different names and {len(values)} "
            f"values of {field}. Give one for each name."
        )
    return dict(zip(names, values, strict=True))


def require_joint_names(given: Collection[Any], valid: Collection[str], what: str) -> None:
    for name in given:
        if name not in valid:
            hint = suggestion(str(name), valid)
            raise RobokinError(f"{what}: {name!r} is not a joint that can be given here. {hint}")


def read_transform(position: Any, quaternion: Any) -> Array:
    """Make a (4, 4) matrix from a ROS point or vector, and a quaternion or None for no rotation."""
    x, y, z, w = 0.0, 0.0, 0.0, 1.0
    if quaternion is not None:
        x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    length = math.hypot(x, y, z, w)
    if not 1e-6 < length < math.inf:
        raise RobokinError(
            f"The quaternion ({x:g}, {y:g}, {z:g}, {w:g}) is not a valid rotation. Give finite "
            "numbers; for no rotation, set w to 1."
        )
    px, py, pz = position.x, position.y, position.z
    if not math.isfinite(px + py + pz):
        raise RobokinError(f"The position ({px:g}, {py:g}, {pz:g}) must be finite numbers.")
    return pose_of(px, py, pz, x / length, y / length, z / length, w / length)


def read_twist(twist: Any) -> tuple[float, ...]:
    """Return the six values of a geometry_msgs/Twist: linear in m/s, then angular in rad/s."""
    linear, angular = twist.linear, twist.angular
    return linear.x, linear.y, linear.z, angular.x, angular.y, angular.z


def _object_numbers(value: Any, what: str, allow_rotation: bool) -> Any:
    if type(value) in _NUMBERS or type(value) is list or hasattr(value, "__array__"):
        return value
    if hasattr(value, "as_matrix"):
        return _scipy_pose(np.asarray(value.as_matrix()), what, allow_rotation)
    if hasattr(value, "position") and hasattr(value, "orientation"):
        return read_transform(value.position, value.orientation)
    if hasattr(value, "translation") and hasattr(getattr(value, "rotation", None), "w"):
        return read_transform(value.translation, value.rotation)
    if hasattr(getattr(value, "linear", None), "x") and hasattr(value, "angular"):
        return read_twist(value)
    if hasattr(value, "z") and not isinstance(value, tuple):
        return [getattr(value, name) for name in "xyzw" if hasattr(value, name)]
    if hasattr(value, "header") and (parts := [name for name in _STAMPED if hasattr(value, name)]):
        raise RobokinError(
            f"{what} cannot be a {type(value).__name__}, whose frame would be ignored. Check that "
            f"it is in the right frame, and give its .{parts[0]}."
        )
    return value


def _scipy_pose(matrix: Array, what: str, allow_rotation: bool) -> Array:
    if matrix.shape[-2:] != (3, 3):
        return matrix
    if not allow_rotation:
        raise RobokinError(
            f"{what} cannot be a Rotation. For a pose, use "
            "transforms.compose(transforms.translation(xyz), rotation)."
        )
    pose = np.zeros((*matrix.shape[:-2], 4, 4))
    pose[..., :3, :3], pose[..., 3, 3] = matrix, 1
    return pose


def _ordered(
    value: Any, names: Sequence[str], ignored: Collection[str], what: str, defaults: Array | None
) -> Any:
    if (given := by_joint_name(value, what)) is None:
        return value
    if given is value:
        require_joint_names(given, dict.fromkeys([*names, *ignored]), what)
    missing = [name for name in names if name not in given]
    if missing and (defaults is None or len(missing) == len(names)):
        raise RobokinError(f"{what}: there is no value for {listing(missing)}. Add them.")
    if defaults is not None:
        given = {**dict(zip(names, defaults.tolist(), strict=True)), **given}
    return finite_array([given[name] for name in names], what).T  # a dict of columns is a batch
