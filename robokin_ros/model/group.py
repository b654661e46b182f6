"""The joints that move one or more end effectors, and their kinematics."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.errors import UnknownFrameError, listing
from robokin_ros.kernel.kinematics.chain import GroupKinematics, Kinematics
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.tree import Joint, Tree
from robokin_ros.support.conversions import in_joint_order


class SerialPath(NamedTuple):
    """The kinematics from the base to one frame, and the order of the joints that they take."""

    joint_names: list[str]
    kinematics: Kinematics


class JointGroup:
    """The data behind a Chain or a Group, for use inside this package. It is immutable.

    Attributes:
        joints: The n independent, unlocked joints. Arrays follow their order, in rad or m.
        locked: The positions of the locked joints, by name.
        tool: The pose (4, 4) of each tool in its tip link.
        all_kinematics: From the base to each tool. For speed, locked joints are folded into the
            constant transforms.
        kinematics: The first of those, which is the only one of a Chain.
        workspaces: For each tip, the centre in the base and the radius (m) of a sphere around all
            that it can reach.
        bounds: Shape (3, n). The rows are the lower limits, the upper limits, and 1 for each joint
            that is periodic in 2 pi.
    """

    def __init__(
        self, tree: Tree, base: str, tips: Sequence[str], tool: Array, locked: Mapping[str, float]
    ) -> None:
        self.tree, self.base, self.tips, self.tool = tree, base, list(tips), tool
        self.locked = dict(locked)
        paths = [independent_joints(tree, base, tip, locked) for tip in tips]
        self.joints = joints = list(
            {joint.name: joint for path in paths for joint in path}.values()
        )
        self.joint_names = [joint.name for joint in joints]
        self.is_prismatic = np.array([joint.kind == "prismatic" for joint in joints], bool)
        self._unlocked = [self._serial(tip, [*self.joint_names, *locked], tool) for tip in tips]
        is_periodic, self._travels = ~self.is_prismatic, [0.0] * len(tips)
        for t, chain in enumerate(self._unlocked):
            for _, i, multiplier, is_prismatic in chain.parts()[0]:
                if i < len(joints):
                    is_periodic[i] &= not is_prismatic and multiplier.is_integer()
                    if is_prismatic and multiplier:
                        self._travels[t] += abs(multiplier) * max(-joints[i].lower, joints[i].upper)
        self._update_kinematics()
        limits = [joint.lower for joint in joints], [joint.upper for joint in joints]
        self.bounds: Array = np.array([*limits, is_periodic], float)
        self.bounds.flags.writeable = False
        self.midpoint: Array = np.array([joint.midpoint for joint in joints])
        self._paths: dict[str, SerialPath] = {}
        self._link_kinematics: dict[str, Kinematics] = {}

    @property
    def reach(self) -> float:
        """The largest radius of the tips' `workspaces`, in m."""
        return max(radius for _, radius in self.workspaces)

    @property
    def default_positions(self) -> list[float]:
        """A position for every joint of the model: the locked one, or the valid one nearest 0."""
        joints = self.tree.joints
        return [
            self.locked.get(name, joints[name].default_position)
            for name in self.tree.model.joint_index
        ]

    def ordered(self, q: Any, what: str = "Joint positions") -> Any:
        """Put joints that are given by name in this group's order. Other arguments are kept."""
        if type(q) is np.ndarray or q is None:
            return q
        return in_joint_order(q, self.joint_names, self.tree.model.joint_index, what)

    def rigid_bodies(self) -> list[int]:
        """Return a rigid body number for each frame of the model.

        Frames have the same number if no joint of the group is between them. The number is that of
        the body's frame nearest to the root.
        """
        model, bodies = self.tree.model, [0]
        group_joints = {model.joint_index[name] for name in self.joint_names}
        for number, frame in enumerate(model.frames, 1):
            bodies.append(number if frame.joint in group_joints else bodies[frame.parent])
        return bodies

    def fixed_link(self) -> str:
        """Return the link that serves as the static world frame.

        It is the base, unless joints outside the chain move the base, as a torso lift does. It is
        then the topmost link above those joints.
        """
        link = found = self.base
        while (joint := self.tree.joint_above.get(link)) and (joint.moves or joint.kind == "fixed"):
            if self.tree.resolved_mimics[joint.name].source in self.joint_names:
                break
            link = joint.parent
            found = link if joint.moves or found != self.base else found
        return found

    def kinematics_at(self, locked: Sequence[float]) -> GroupKinematics:
        """Return `all_kinematics` for other positions of the locked joints, in microseconds."""
        return GroupKinematics([chain.fixed_at(locked) for chain in self._unlocked])

    def locked_at(self, positions: Sequence[float]) -> "JointGroup":
        """Return a copy of the group with its locked joints at these positions, unchecked."""
        other = JointGroup.__new__(JointGroup)
        vars(other).update(vars(self), _link_kinematics={})
        other.locked = dict(zip(self.locked, positions, strict=True))
        JointGroup._update_kinematics(other)
        return other

    def narrowed(self, lower: Array, upper: Array) -> "JointGroup":
        """Return a copy of the group with these limits (n,) in its `bounds`, which IK uses."""
        other = self.locked_at(list(self.locked.values()))
        other.bounds = np.array([lower, upper, self.bounds[2]])
        other.bounds.flags.writeable = False
        other.midpoint = np.clip(self.midpoint, lower, upper)
        return other

    def kinematics_to(
        self, link: str, offset: Array, positions: Callable[[Sequence[str]], Sequence[float]]
    ) -> Kinematics:
        """Return the kinematics of the pose `offset` (4, 4) in a link, for all the group's joints.

        `positions` gives those of the other joints that move the link.
        """
        others = [name for name in self.path_to(link).joint_names if name not in self.joint_names]
        return self._serial(link, [*self.joint_names, *others], offset).fixed_at(positions(others))

    def path_to(self, link: str, offset: Array | None = None) -> SerialPath:
        """Return the kinematics from the base to a link, or to the pose `offset` (4, 4) in it.

        They take the position of every joint that moves the link, including locked ones.
        """
        if offset is None and link in self._paths:
            return self._paths[link]
        names = [joint.name for joint in independent_joints(self.tree, self.base, link)]
        path = SerialPath(names, self._serial(link, names, offset))
        return path if offset is not None else self._paths.setdefault(link, path)

    def link_kinematics(self, link: str) -> Kinematics:
        """Return the kinematics from the base to a link, as a function of all the group's joints.

        Raises UnknownFrameError if an unlocked joint outside the group moves the link.
        """
        if link not in self._link_kinematics:
            moving = independent_joints(self.tree, self.base, link, self.locked)
            if outside := [joint.name for joint in moving if joint not in self.joints]:
                raise UnknownFrameError(
                    f"Link '{link}' also moves with {listing(outside)}, outside the chain from "
                    f"'{self.base}' to '{self.tips[0]}'. Use a link that the chain alone moves, or "
                    "make this link the tip."
                )
            unlocked = self._serial(link, [*self.joint_names, *self.locked], None)
            self._link_kinematics[link] = unlocked.fixed_at(list(self.locked.values()))
        return self._link_kinematics[link]

    def __reduce__(self) -> tuple[Any, ...]:
        return JointGroup, (self.tree, self.base, self.tips, self.tool, self.locked)

    def _update_kinematics(self) -> None:
        self.all_kinematics = self.kinematics_at(list(self.locked.values()))
        chains = self.all_kinematics.chains
        self.kinematics = chains[0]
        self.workspaces = [
            (chain.first_origin(), travel + chain.total_length())
            for chain, travel in zip(chains, self._travels, strict=True)
        ]

    def _serial(self, link: str, names: Sequence[str], offset: Array | None) -> Kinematics:
        """Build the kinematics to a link. `names` must include every joint that moves it."""
        model = self.tree.model
        column = {model.joint_index[name]: i for i, name in enumerate(names)}
        motions, end = model.motions_between(self.base, link)
        return Kinematics(
            [
                (origin, column[joint], factor, prismatic)
                for origin, joint, factor, prismatic in motions
            ],
            end if offset is None else end @ offset,
            len(names),
        )


def independent_joints(
    tree: Tree, start: str, end: str, locked: Collection[str] = ()
) -> list[Joint]:
    """Return the unlocked joints that move `end` relative to `start`, in order from `start`.

    A mimic joint is replaced by its source joint.
    """
    sources: dict[str, Joint] = {}
    for joint, _ in tree.path(start, end):
        source = tree.joints[tree.resolved_mimics[joint.name].source]
        if source.kind == "fixed" or source.name in locked:
            continue
        if not source.moves:
            raise tree.error(
                f"{source.label} is {source.kind}, which a chain cannot contain. "
                f"Choose a base and a tip on one side of it, such as the base '{source.child}'."
            )
        if source.lower > source.upper:
            raise tree.error(
                f"{source.label} has its lower limit {source.lower:g} above its upper limit "
                f"{source.upper:g}. Swap or correct them."
            )
        sources[source.name] = source
    return list(sources.values())


def gripper_joints(group: JointGroup, tip: str) -> list[str]:
    """Return the independent joints outside the group that its last joint before a tip carries."""
    tree, taken = group.tree, {*group.joint_names, *group.locked}
    last = [joint for joint, _ in tree.path(group.base, tip) if joint.moves][-1]
    below = {tree.joint_above[link].name for link in tree.subtree(last.child)} - taken
    return [name for name in tree.joints_outwards if name in below and not tree.joints[name].mimic]
