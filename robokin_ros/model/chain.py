"""The serial chain between two links, on which FK, IK and the servo work."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy import ndarray

from robokin_ros.errors import require_choice
from robokin_ros.kernel.kinematics.chain import Kinematics
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.group import JointGroup
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.tree import Tree
from robokin_ros.support.conversions import JointsLike


class Chain(Manipulator):
    """A serial kinematic chain from a base link to a tip link.

    Get one from ``Robot.chain``. It is safe to use from several threads, and it can be pickled.

    A configuration ``q`` has one position for each of the n joints in ``joint_names``: in rad for a
    revolute joint, and in m for a prismatic joint. It may also be a dict by joint name, or a
    ``JointState``. Poses are (4, 4) transforms in the base frame.
    The end effector is the tool frame, which is the tip link's frame unless ``Robot.chain`` was
    given a ``tool``.

    Attributes:
        base: The name of the base link.
        tip: The name of the tip link.
        lower: The lower position limits in rad or m, shape (n,), read-only. A continuous joint has
            ``-inf``.
        upper: The upper position limits in rad or m, shape (n,), read-only. A continuous joint has
            ``inf``.
        velocity_limits: The velocity limits in rad/s or m/s, shape (n,), read-only. A joint that
            has none in the robot's file gets 0.5 rad/s or 0.1 m/s.
        default_goal: What IK must match when it is given no ``goal``: ``"pose"``, ``"position"`` or
            ``"axis"``. It is ``"pose"`` unless the robot's YAML file sets another.
    """

    def __init__(
        self,
        tree: Tree,
        base: str,
        tip: str,
        tool: Array,
        default_goal: str,
        locked: Mapping[str, float] | None = None,
        tip_warning: str = "",
    ) -> None:
        super().__init__(
            JointGroup(tree, base, [tip], tool, locked or {}), default_goal, tip_warning
        )
        self.tip = tip

    def fk(self, q: JointsLike, link: str | None = None) -> Array:
        """Compute the forward kinematics: the pose of the end effector in the base frame.

        Args:
            q: Joint positions in rad or m, shape (n,), or (N, n) for a batch. They are not checked
                against the joint limits.
            link: The name of a link whose pose to return instead.

        Returns:
            The homogeneous transform, with its position in m. The shape is (4, 4), or (N, 4, 4) for
            a batch.

        Raises:
            RobokinError: If ``q`` is not finite or has the wrong shape, or if ``link`` is unknown
                or is moved by an unlocked joint outside the chain.
        """
        kinematics = self.group.kinematics if link is None else self._to_link(link)
        return kinematics.fk(q if type(q) is ndarray else self.group.ordered(q))

    def jacobian(self, q: JointsLike, link: str | None = None, *, axes: str = "base") -> Array:
        """Compute the geometric Jacobian of the end effector.

        It maps joint velocities to the twist ``(vx, vy, vz, wx, wy, wz)`` relative to the base: the
        linear velocity of the frame's origin in m/s, then the angular velocity in rad/s. With ``p``
        for that origin, the column of a joint with the unit axis ``z`` through the point ``o`` is::

            revolute:   (cross(z, p - o), z)
            prismatic:  (z, 0)

        See these `lecture notes
        <https://wanxinjin.github.io/asu-robotics/lec11-12/jacobian.html>`__. The column of a mimic
        joint is scaled by its multiplier and added to that of its source joint.

        Args:
            q: Joint positions in rad or m, shape (n,), or (N, n) for a batch.
            link: The name of a link whose Jacobian to return instead.
            axes: The axes in which the twist is expressed: ``"base"``, or ``"tool"`` for those of
                the end effector (or of ``link``).

        Returns:
            The Jacobian, shape (6, n), or (N, 6, n) for a batch.

        Raises:
            RobokinError: If ``q`` is not finite or has the wrong shape, if ``axes`` is unknown, or
                if ``link`` is unknown or is moved by an unlocked joint outside the chain.
        """
        if axes != "base":
            require_choice("axes", axes, ("base", "tool"))
        kinematics = self.group.kinematics if link is None else self._to_link(link)
        return kinematics.jacobian(
            q if type(q) is ndarray else self.group.ordered(q), axes == "tool"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        group = self.group
        ends = group.tree, self.base, self.tip, group.tool
        return Chain, (*ends, self.default_goal, group.locked, self._tip_warning)

    def _to_link(self, name: str) -> Kinematics:
        return self.group.link_kinematics(self.group.tree.link(name))
