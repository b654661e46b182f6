"""The serial chain between two links: what FK, IK and the servo work on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import UnknownFrameError, listing, require_choice
from robokin_ros.kernel.kinematics import Kinematics
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.geometry import compile_path, driving_joints
from robokin_ros.model.tree import Joint, Tree

_FARTHEST_MIDDLE = 1e3  # rad or m
_CAUTIOUS_TURN = 0.5  # rad/s
_CAUTIOUS_SLIDE = 0.1  # m/s
_LIMIT_ROUNDING = 1e-3  # rad or m: limits are typed to a few decimals


class Chain:
    """Made by `Robot.chain`, and safe to share between threads.

    Joint vectors follow `joint_names`, in radians and metres. Poses are in the base frame.
    The underscored members are for the rest of this package.
    """

    def __init__(self, tree: Tree, base: str, tip: str, tool: Array, default_goal: str) -> None:
        self.base = base
        self.tip = tip
        self.default_goal = default_goal
        self._tree = tree
        self._tool = tool
        self._joints = driving_joints(tree, base, tip)
        self._geometry = compile_path(tree, base, tip, self._joints, tool)
        self._links: dict[str, Kinematics] = {}
        self.lower: Array = self._geometry.bounds[0]
        self.upper: Array = self._geometry.bounds[1]
        self.velocity_limits: Array = np.array([_velocity_limit(j) for j in self._joints])
        self.velocity_limits.flags.writeable = False
        middle = np.array(
            [0.0 if j.kind == "continuous" else j.lower / 2 + j.upper / 2 for j in self._joints]
        )
        # The middle of a range such as 0 to 1e308, which stands for no upper limit, is no posture.
        self._midpoint: Array = np.where(
            np.abs(middle) < _FARTHEST_MIDDLE, middle, np.clip(0, self.lower, self.upper)
        )

    @property
    def joint_names(self) -> list[str]:
        """The independent joints, base to tip. A mimic joint appears as its driver."""
        return [joint.name for joint in self._joints]

    @property
    def warnings(self) -> list[str]:
        """What the model leaves in doubt, one sentence or two each."""
        return [*self._tree.warnings, *_doubts(self._joints), *_overruns(self._tree, self._joints)]

    def fk(self, q: ArrayLike, link: str | None = None) -> Array:
        """The pose of the tool, or of `link`: (n,) -> (4, 4), or (N, n) -> (N, 4, 4)."""
        return (self._geometry.kinematics if link is None else self._to_link(link)).fk(q)

    def jacobian(self, q: ArrayLike, link: str | None = None, *, axes: str = "base") -> Array:
        """The Jacobian of the tool, or of `link`: (n,) -> (6, n), or (N, n) -> (N, 6, n).

        Rows are the velocity of that frame's origin, then its angular velocity, in the axes of
        the base, or with `axes="tool"` in the frame's own.
        """
        if axes != "base":
            require_choice("axes", axes, ("base", "tool"))
        kinematics = self._geometry.kinematics if link is None else self._to_link(link)
        return kinematics.jacobian(q, axes == "tool")

    def __repr__(self) -> str:
        return f"<Chain {self.base} -> {self.tip}: {listing(self.joint_names)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Chain, (self._tree, self.base, self.tip, self._tool, self.default_goal)

    def _to_link(self, name: str) -> Kinematics:
        link = self._tree.link(name)
        if link not in self._links:
            needed = driving_joints(self._tree, self.base, link)
            own = set(self._joints)
            if foreign := [joint.name for joint in needed if joint not in own]:
                raise UnknownFrameError(
                    f"Link '{link}' also moves with {listing(foreign)}, outside the chain from "
                    f"'{self.base}' to '{self.tip}'. Use a link that the chain alone moves, or "
                    "make this link the tip."
                )
            geometry = compile_path(self._tree, self.base, link, self._joints, np.eye(4))
            self._links[link] = geometry.kinematics
        return self._links[link]


def _velocity_limit(joint: Joint) -> float:
    return joint.velocity or (_CAUTIOUS_SLIDE if joint.kind == "prismatic" else _CAUTIOUS_TURN)


def _doubts(joints: list[Joint]) -> Iterator[str]:
    if locked := [joint.name for joint in joints if joint.lower == joint.upper]:
        yield (
            f"Locked, because the lower and upper limits are equal or missing: {listing(locked)}. "
            "If they should move, give them a range or make them continuous."
        )
    if unknown := [joint.name for joint in joints if joint.velocity is None]:
        yield (
            f"No positive velocity limit for {listing(unknown)}, so a cautious {_CAUTIOUS_TURN} "
            f"rad/s or {_CAUTIOUS_SLIDE} m/s is used. Give each a velocity to move faster."
        )


def _overruns(tree: Tree, joints: list[Joint]) -> Iterator[str]:
    """Of the mimic joints that these drive, those that can leave their own limits."""
    drivers = {joint.name: joint for joint in joints}
    overruns = []
    for joint in tree.joints.values():
        drive = tree.drives[joint.name]
        if joint.mimic and (driver := drivers.get(drive.driver)):
            ends = (driver.lower, driver.upper) if drive.multiplier else (0.0, 0.0)
            low, high = sorted(drive.multiplier * end + drive.offset for end in ends)
            if low < joint.lower - _LIMIT_ROUNDING or high > joint.upper + _LIMIT_ROUNDING:
                overruns.append(
                    f"{joint.name} ({low:g} to {high:g}, limits {joint.lower:g} to {joint.upper:g})"
                )
    if overruns:
        yield (
            f"Mimic joints leave their own limits while their drivers are in range: "
            f"{listing(overruns)}. Only a driver's limits are applied: narrow them if these matter."
        )
