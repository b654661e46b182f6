"""What a Chain and a Group have in common, and the Group: joints that move several tips."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import RobokinError, listing, require_choice, suggestion
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.group import JointGroup
from robokin_ros.model.tree import DEFAULT_ANGULAR_VELOCITY, DEFAULT_LINEAR_VELOCITY, Joint, Tree
from robokin_ros.support.conversions import JointsLike, as_numbers

_LIMIT_TOLERANCE = 1e-3  # rad or m: limits are typed to a few decimals


class Manipulator:
    """The joints between a base link and one or more tip links."""

    def __init__(self, group: JointGroup, default_goal: str, tip_warning: str = "") -> None:
        self.base = group.base
        self._tip_warning = tip_warning
        self.default_goal = default_goal
        # The interface for the rest of this package. It is not public, and may change.
        self.group = group
        self.lower: Array = group.bounds[0]
        self.upper: Array = group.bounds[1]
        self.velocity_limits: Array = np.array([joint.velocity_limit for joint in group.joints])
        self.velocity_limits.flags.writeable = False

    @property
    def joint_names(self) -> list[str]:
        """The names of the joints, from base to tip, in the order of ``q``.

        Fixed and locked joints are left out. A mimic joint is represented by its source joint.
        """
        return list(self.group.joint_names)

    @property
    def warnings(self) -> list[str]:
        """Messages about likely mistakes in the robot's file, and about the choice of tip."""
        tree, joints = self.group.tree, self.group.joints
        tip_warnings = [self._tip_warning] if self._tip_warning else []
        return [
            *tree.warnings,
            *tip_warnings,
            *_limit_warnings(joints),
            *_mimic_warnings(tree, joints),
        ]

    def __repr__(self) -> str:
        ends = f"{self.base} -> {', '.join(self.group.tips)}"
        return f"<{type(self).__name__} {ends}: {listing(self.joint_names)}>"


class Group(Manipulator):
    """The joints that move several tips of one robot, such as two hands on a shared torso.

    Get one from ``Robot.group``. It is safe to use from several threads, and it can be pickled.

    A configuration ``q`` has one position for each of the n joints in ``joint_names``. The joints
    of the first tip come first, and a shared joint is listed once. Units are as for a ``Chain``.

    Attributes:
        base: The name of the base link.
        lower: The lower position limits in rad or m, shape (n,), read-only.
        upper: The upper position limits in rad or m, shape (n,), read-only.
        velocity_limits: The velocity limits in rad/s or m/s, shape (n,), read-only.
    """

    @property
    def tips(self) -> list[str]:
        """The names of the k tip links, in the order of all results."""
        return list(self.group.tips)

    def fk(self, q: JointsLike) -> Array:
        """Compute the forward kinematics: the pose of each tip in the base frame.

        Args:
            q: Joint positions in rad or m, shape (n,), or (N, n) for a batch.

        Returns:
            The homogeneous transforms, shape (k, 4, 4), or (N, k, 4, 4) for a batch.

        Raises:
            RobokinError: If ``q`` is not finite or has the wrong shape.
        """
        return tool_poses(self, self.group.ordered(q))

    def jacobian(self, q: JointsLike, *, axes: str = "base") -> Array:
        """Compute the geometric Jacobian of each tip, as ``Chain.jacobian`` does for one.

        Args:
            q: Joint positions in rad or m, shape (n,), or (N, n) for a batch.
            axes: ``"base"``, or ``"tool"`` for the axes of each tip.

        Returns:
            The Jacobians, shape (k, 6, n), or (N, k, 6, n) for a batch. The column of a joint that
            does not move a tip is zero.

        Raises:
            RobokinError: If ``q`` is not finite or has the wrong shape, or if ``axes`` is unknown.
        """
        require_choice("axes", axes, ("base", "tool"))
        return tool_jacobians(self, self.group.ordered(q), axes == "tool")

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.group, self.default_goal)


AnyManipulator = TypeVar("AnyManipulator", bound=Manipulator)


def tool_poses(arm: Manipulator, q: ArrayLike) -> Array:
    """The result of `Group.fk`, also for a Chain."""
    return np.stack([chain.fk(q) for chain in arm.group.all_kinematics.chains], axis=-3)


def tool_jacobians(arm: Manipulator, q: ArrayLike, in_tool_axes: bool = False) -> Array:
    """The result of `Group.jacobian`, also for a Chain."""
    chains = arm.group.all_kinematics.chains
    return np.stack([chain.jacobian(q, in_tool_axes) for chain in chains], axis=-3)


def locked_at(arm: AnyManipulator, positions: Sequence[float]) -> AnyManipulator:
    """Return a copy with its locked joints at these positions, unchecked."""
    other = object.__new__(type(arm))
    vars(other).update(vars(arm), group=arm.group.locked_at(positions))
    return other


def narrowed(arm: AnyManipulator, lower: Array, upper: Array) -> AnyManipulator:
    """Return a copy for IK, with these position limits (n,)."""
    other, group = object.__new__(type(arm)), arm.group.narrowed(lower, upper)
    vars(other).update(vars(arm), group=group, lower=group.bounds[0], upper=group.bounds[1])
    return other


def require_manipulator(arm: object, user: str) -> None:
    """Check a caller's argument. `user` begins the sentence of the error."""
    if not isinstance(arm, Manipulator):
        raise RobokinError(
            f"{user} needs a chain or a group, not {type(arm).__name__}. "
            "Use robot.chain() or robot.group()."
        )


def by_tip(group: Manipulator, values: Any, what: str) -> Sequence[Any]:
    """A caller's values in the order of the tips. A dict may leave tips out, which get None."""
    tips = group.group.tips
    if hasattr(values, "as_matrix"):  # SciPy's batch
        values = as_numbers(values, what)
    is_array = isinstance(values, np.ndarray) and values.ndim > 1
    if (is_array or isinstance(values, list | tuple)) and len(values) == len(tips):
        return [values[i] for i in range(len(tips))]
    if isinstance(values, Mapping):
        for name in values.keys() - tips:
            hint = suggestion(str(name), tips)
            raise RobokinError(f"{what} name {name!r}, which is no tip of the group. {hint}")
        if not values:
            raise RobokinError(f"{what} name no tip. Give at least one of {listing(tips)}.")
        return [values.get(tip) for tip in tips]
    raise RobokinError(
        f"{what} must be one for each of the {len(tips)} tips ({listing(tips)}), "
        "or a dict by the tips' names."
    )


def _limit_warnings(joints: list[Joint]) -> Iterator[str]:
    if locked := [joint.name for joint in joints if joint.lower == joint.upper]:
        yield (
            f"Locked, because the lower and upper limits are equal or missing: {listing(locked)}. "
            "If they should move, give them a range or make them continuous."
        )
    if unknown := [joint.name for joint in joints if joint.velocity is None]:
        yield (
            f"No positive velocity limit for {listing(unknown)}, so a default of "
            f"{DEFAULT_ANGULAR_VELOCITY} rad/s or {DEFAULT_LINEAR_VELOCITY} m/s is used. "
            "To move faster, give each joint a velocity limit."
        )


def _mimic_warnings(tree: Tree, joints: list[Joint]) -> Iterator[str]:
    """Warn of mimic joints that can exceed their limits while their source joint is in range."""
    sources = {joint.name: joint for joint in joints}
    exceeded = []
    for joint in tree.joints.values():
        mimic = tree.resolved_mimics[joint.name]
        if joint.mimic and (source := sources.get(mimic.source)):
            ends = (source.lower, source.upper) if mimic.multiplier else (0.0, 0.0)
            low, high = sorted(mimic.multiplier * end + mimic.offset for end in ends)
            if low < joint.lower - _LIMIT_TOLERANCE or high > joint.upper + _LIMIT_TOLERANCE:
                exceeded.append(
                    f"{joint.name} ({low:g} to {high:g}, limits {joint.lower:g} to {joint.upper:g})"
                )
    if exceeded:
        yield (
            "These mimic joints can exceed their limits while their source joints are in range: "
            f"{listing(exceeded)}. Only the source joint's limits apply, so narrow those if needed."
        )
