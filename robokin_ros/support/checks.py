"""Argument checks shared by the public functions."""

import math
import re
from typing import Any

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array, finite_array
from robokin_ros.kernel.numerics.rigid import exact_pose
from robokin_ros.support.conversions import as_numbers


def numbers(value: Any, what: str) -> Array:
    """Return an array, or an object of SciPy or ROS, as a finite float64 array."""
    return finite_array(value if type(value) is np.ndarray else as_numbers(value, what), what)


def shaped(value: Any, what: str, *shapes: tuple[int, ...]) -> Array:
    """Like `numbers`, but the array must have one of the shapes. Errors call it `what`."""
    array = finite_array(value if type(value) is np.ndarray else as_numbers(value, what), what)
    if array.shape not in shapes:
        wanted = " or ".join(map(str, shapes))
        raise RobokinError(f"{what} must have shape {wanted}, not {array.shape}.")
    return array


def exact_transform(value: Any, what: str, farthest: float = math.inf) -> Array:
    """Like `exact_pose`, and the pose may also be an object of SciPy or ROS."""
    return exact_pose(
        value if type(value) is np.ndarray else as_numbers(value, what), what, farthest
    )


def is_ros_name(name: str) -> bool:
    """Whether it can be the name of a node, a topic or an action, with any namespace."""
    return bool(re.fullmatch(r"/?[A-Za-z]\w*(/[A-Za-z]\w*)*", name, re.ASCII))
