"""The Robot class, which is the same for every file format."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.group import JointGroup, independent_joints
from robokin_ros.model.manipulator import Group
from robokin_ros.model.tip_review import Tip
from robokin_ros.model.tips import choose_tip
from robokin_ros.model.tree import Joint, Tree
from robokin_ros.model.urdf_writer import write_urdf
from robokin_ros.support.checks import exact_transform, shaped
from robokin_ros.support.conversions import PoseLike
from robokin_ros.text.xml_elements import Element

_MAX_LOCKED_POSITION = 1e6  # rad or m
_LIMIT_TOLERANCE = 1e-6  # rad or m: a limit copied from a printed table is rounded


class Description(NamedTuple):
    """The contents of a robot's file, for use inside this package."""

    tree: Tree
    tip: str | None  # if the file names one
    default_goal: str
    document: Element | None  # the <robot> element, if the file was URDF or xacro


class Robot:
    """A robot model: a tree of links and joints.

    Get one from ``load_robot``. For kinematics, select a serial chain with ``chain``, or
    several tips with ``group``.

    Attributes:
        name: The robot's name, from its file.
    """

    def __init__(
        self,
        name: str,
        tree: Tree,
        tip: str | None = None,
        default_goal: str = "pose",
        document: Element | None = None,
    ) -> None:
        self.name = name
        self._description = Description(tree, tip, default_goal, document)

    @property
    def link_names(self) -> list[str]:
        """The names of all links. The root is first, and parents come before their children."""
        return list(self._description.tree.links)

    @property
    def joint_names(self) -> list[str]:
        """The names of all revolute, continuous and prismatic joints that are not mimic joints."""
        return self._description.tree.own_joints

    def chain(
        self,
        base: str | None = None,
        tip: str | None = None,
        *,
        tool: PoseLike | None = None,
        locked: Mapping[str, float] | None = None,
    ) -> Chain:
        """Return the serial chain between two links.

        Args:
            base: The name of the base link. The default is the root of the tree.
            tip: The name of the tip link. The default is the tip of a YAML robot, or the link at
                the end of a URDF's arm, such as ``tool0``.
            tool: The pose of the tool frame in the tip link's frame, shape (4, 4). FK, the Jacobian
                and IK then refer to the tool frame. The default is the tip itself.
            locked: Positions in rad or m, by joint name, of joints that must not move. They are
                left out of the chain's joints.

        Returns:
            The chain. Its ``warnings`` list possible mistakes in the robot's file.

        Raises:
            RobokinError: If a name is unknown, ``tool`` is not a rigid transform, or a locked
                position is outside the joint's limits. If ``tip`` is left out and there are several
                candidates, which the message lists. If the chain has no joint that moves, or has
                one that cannot be used, such as a floating, planar or ball joint.
        """
        if isinstance(tip, list | tuple):
            raise RobokinError("A chain has one tip. For several, use robot.group(tips).")
        tree, named_tip, default_goal, _ = self._description
        base = tree.link(base, "base") if base else tree.links[0]
        tip = tree.link(tip, "tip") if tip else named_tip
        tip, tip_warning = Tip(tip) if tip else choose_tip(tree, base)
        chain = Chain(
            tree, base, tip, _tool_pose(tool), default_goal, _positions(tree, locked), tip_warning
        )
        _require_joints(chain.group)
        return chain

    def group(
        self,
        tips: Sequence[str],
        *,
        base: str | None = None,
        tool: PoseLike | None = None,
        locked: Mapping[str, float] | None = None,
    ) -> Group:
        """Return the joints that move several tips, such as two hands and their shared torso.

        Args:
            tips: The names of the tip links.
            base: The name of the base link. The default is the root of the tree.
            tool: The pose of a tool frame in every tip link's frame, as for ``chain``.
            locked: Positions in rad or m, by joint name, of joints that must not move.

        Returns:
            The group. Its ``warnings`` list possible mistakes in the robot's file.

        Raises:
            RobokinError: As for ``chain``, or if there is no tip, a tip is repeated, or two tips
                are fixed to each other.
        """
        tree, _, default_goal, _ = self._description
        if isinstance(tips, str) or not isinstance(tips, Sequence) or not tips:
            raise RobokinError("Give the tips as a list of link names, as in ['left', 'right'].")
        links = [tree.link(tip, "tip") for tip in tips]
        base = tree.link(base, "base") if base else tree.links[0]
        group = JointGroup(tree, base, links, _tool_pose(tool), _positions(tree, locked))
        _require_joints(group)
        for first, second in combinations(links, 2):
            if first == second:
                raise RobokinError(f"The tip '{first}' is listed twice. List each once.")
            if not independent_joints(tree, first, second, group.locked):
                raise RobokinError(
                    f"No joint moves between the tips '{first}' and '{second}'. Leave one out."
                )
        return Group(group, default_goal)

    def to_urdf(self) -> str:
        """Write the whole robot as valid URDF, without xacro.

        A robot from URDF, xacro or MJCF keeps its shapes. A robot from YAML (a Denavit-Hartenberg
        table or a product of exponentials) gets simple generated visuals.

        Returns:
            The XML text.
        """
        return write_urdf(self.name, self._description.tree, self._description.document)

    def __repr__(self) -> str:
        return f"<Robot {self.name}: {len(self.link_names)} links, {len(self.joint_names)} joints>"


def _tool_pose(tool: PoseLike | None) -> Array:
    return np.eye(4) if tool is None else exact_transform(tool, "The tool")


def _positions(tree: Tree, locked: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(locked, Mapping | None):
        raise RobokinError("Give the locked joints by name, as in {'torso_joint': 0.2}.")
    return {
        name: _checked_locked_position(tree.own_joint(name), value)
        for name, value in (locked or {}).items()
    }


def _require_joints(group: JointGroup) -> None:
    """Raise unless a usable joint moves each tip."""
    tree, base = group.tree, group.base
    for tip in group.tips:
        for joint, _ in tree.path(base, tip):
            source = tree.resolved_mimics[joint.name].source
            if source not in group.locked and (
                problem := tree.unusable.get(joint.name) or tree.unusable.get(source)
            ):
                raise tree.error(problem)
        if not independent_joints(tree, base, tip, group.locked):
            if independent_joints(tree, base, tip):
                raise RobokinError(f"Every joint from '{base}' to '{tip}' is locked. Unlock one.")
            raise tree.error(
                f"no joint moves between '{base}' and '{tip}'. "
                "Choose a base and a tip at the two ends of the arm."
            )


def _checked_locked_position(joint: Joint, position: float) -> float:
    value = float(shaped(position, f"The position of '{joint.name}'", ()))
    lower, upper = max(joint.lower, -_MAX_LOCKED_POSITION), min(joint.upper, _MAX_LOCKED_POSITION)
    if not lower - _LIMIT_TOLERANCE <= value <= upper + _LIMIT_TOLERANCE:
        unit = "m" if joint.kind == "prismatic" else "rad"
        raise RobokinError(
            f"'{joint.name}' cannot be locked at {value:g}. Give {lower:g} to {upper:g} {unit}."
        )
    return value


def description_of(robot: Robot) -> Description:
    """Return a robot's internal data. This is a function to keep it out of the public class."""
    return robot._description  # noqa: SLF001
