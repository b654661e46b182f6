"""Read a robot from URDF."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from robokin_ros.errors import RobokinError, listing, near_matches
from robokin_ros.model.robot import Robot
from robokin_ros.model.tree import (
    Joint,
    Tree,
    require_joint_count,
)
from robokin_ros.readers.motion_limits import RATES, SOFT_LIMITS, with_motion_limits
from robokin_ros.readers.unexpanded_xacro import JOINT_PARTS, check_unexpanded_xacro
from robokin_ros.readers.urdf_elements import ElementReader
from robokin_ros.readers.urdf_shapes import UrdfShapes
from robokin_ros.text.numbers import (
    MAX_PLAUSIBLE_ANGLE,
    MAX_PLAUSIBLE_LENGTH,
)
from robokin_ros.text.xml_elements import Element, parse_xml

_PARTS = (*JOINT_PARTS, "safety_controller")
_ATTRIBUTES = {
    "origin": ("xyz", "rpy", "quat_xyzw"),
    "axis": ("xyz",),
    "limit": ("lower", "upper", "velocity", *RATES),
    "safety_controller": SOFT_LIMITS,
    "mimic": ("joint", "multiplier", "offset"),
}


def read_urdf(
    text: str, source: str, warnings: Sequence[str] = (), folder: Path | None = None
) -> Robot:
    """Read a robot from URDF text. It never runs xacro.

    `source` names the text in messages. `warnings` are added to the robot's own. Meshes are
    searched for from `folder`.
    """
    return read_urdf_element(parse_xml(text, source), source, warnings, folder)


def read_urdf_element(
    root: Element, source: str, warnings: Sequence[str] = (), folder: Path | None = None
) -> Robot:
    """Like `read_urdf`, for text that is parsed already."""
    if root.tag != "robot":
        raise ElementReader(source, root).error(
            root, "is not a URDF, whose outermost element is <robot>."
        )
    # Only direct children count: <transmission> and others have <joint> tags of their own.
    elements = root.all("joint")
    require_joint_count(source, len(elements))
    unexpanded = check_unexpanded_xacro(root, source)
    links = [ElementReader(source, link).link_name(link, "name") for link in root.all("link")]
    joints = [ElementReader(source, element).joint() for element in elements]
    joints, unusable = with_motion_limits(joints, elements)
    suspicious = (
        *_typo_warnings(elements),
        *_unit_warnings(elements, joints),
        *_quaternion_warnings(root, joints),
    )
    try:
        tree = Tree(
            source,
            links,
            joints,
            [*warnings, *unexpanded, *suspicious, *unusable],
            UrdfShapes(
                source,
                dict(zip(links, root.all("link"), strict=True)),
                root.all("material"),
                folder,
            ),
        )
    except RobokinError as error:
        raise RobokinError(" ".join([str(error), *unexpanded])) from None
    return Robot(root.attributes.get("name", "").strip() or "robot", tree, document=root)


def _typo_warnings(joints: list[Element]) -> list[str]:
    """Warn of misspelt or repeated parts of a joint, which ROS ignores silently."""
    typos = []

    def misspelt(names: Collection[str], valid: tuple[str, ...], line: int) -> None:
        for name in names:
            if (
                name not in valid
                and (intended := _closest_match(name, valid))
                and intended not in names
            ):
                typos.append(f"'{name}' (line {line}; '{intended}'?)")

    for joint in joints:
        misspelt(dict.fromkeys(part.tag for part in joint.children), _PARTS, joint.line)
        seen = set()
        for part in joint.children:
            if part.tag in _ATTRIBUTES:
                misspelt(part.attributes, _ATTRIBUTES[part.tag], part.line)
            if part.tag in seen and part.tag in _PARTS:
                typos.append(f"a second <{part.tag}> (line {part.line})")
            seen.add(part.tag)
    return [f"Ignored, as ROS ignores them: {listing(typos)}. Correct or remove them."] * any(typos)


def _unit_warnings(elements: list[Element], joints: list[Joint]) -> list[str]:
    """Warn of numbers that look like millimetres or degrees. The joints must be parsed already."""
    odd = []
    for element, joint in zip(elements, joints, strict=True):
        angles = [float(word) for word in element.first("origin").attributes.get("rpy", "").split()]
        if joint.kind == "revolute":  # a limit beyond 720 means no limit, even in degrees
            angles += [limit for limit in (joint.lower, joint.upper) if abs(limit) <= 720]
        if max(map(abs, joint.origin[:3, 3].tolist())) > MAX_PLAUSIBLE_LENGTH or any(
            abs(angle) > MAX_PLAUSIBLE_ANGLE for angle in angles
        ):
            odd.append(joint.label)
    return [
        f"Numbers in {listing(odd)} look like millimetres or degrees. URDF is read in metres and "
        "radians; convert them if so."
    ] * any(odd)


def _quaternion_warnings(root: Element, joints: list[Joint]) -> list[str]:
    """Warn of quat_xyzw rotations, which ROS's own parser may ignore."""
    rotated = [
        joint.label
        for element, joint in zip(root.all("joint"), joints, strict=True)
        if "quat_xyzw" in element.first("origin").attributes
        and not np.allclose(joint.origin[:3, :3], np.eye(3))
    ]
    where = "on Humble and Jazzy"
    if root.attributes.get("version", "1.0").strip() == "1.0":
        where = "in a file of URDF version 1.0"
    return [
        f"quat_xyzw is read in {listing(rotated)}, but robot_state_publisher ignores it {where}, "
        "so its TF differs from this package's. Write it as rpy."
    ] * any(rotated)


@lru_cache(maxsize=256)
def _closest_match(name: str, valid: tuple[str, ...]) -> str | None:
    return None if ":" in name else next(iter(near_matches(name, valid)), None)
