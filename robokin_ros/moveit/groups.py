"""The planning groups of a node's robot: those of its SRDF, or else made up from its chain."""

from functools import cached_property
from pathlib import Path

import numpy as np

from robokin_ros.errors import listing, suggestion
from robokin_ros.model.chain import Chain
from robokin_ros.model.group import gripper_joints
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.mobility import Mobility
from robokin_ros.moveit.error_codes import ErrorCode, RefusalError
from robokin_ros.planning.subchains import Subchains
from robokin_ros.readers.srdf_reader import PlanningGroup, planning_groups, read_srdf
from robokin_ros.state.requested_state import RequestedState
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.text.xml_elements import Element, write_xml

_ARM = "arm"  # pymoveit2's default


class Groups:
    """Any thread may use it. `name` is that of the arm's group, if the SRDF has no groups."""

    def __init__(self, arm: Arm, srdf: Path | None, name: str = "") -> None:
        self.arm, self.subchains, self._name = arm, Subchains(arm.chain), name or _ARM
        self._root = read_srdf(srdf, arm.tree) if srdf else Element("robot")
        self._is_made_up = not self._root.all("group")
        if self._is_made_up:
            self._root.children[:0] = _made_up(arm, self._name)
        self._groups = planning_groups(self._root, arm.tree)

    @property
    def names(self) -> list[str]:
        return list(self._groups)

    @cached_property
    def srdf(self) -> str:
        """The text for clients. A made-up one has the state "ready" for the arm."""
        known = (None, *self._groups)  # MoveIt skips what names another group, but pymoveit2 fails
        children = [one for one in self._root.children if one.attributes.get("group") in known]
        if self._is_made_up:
            q = Mobility(self.arm.chain).ready_configuration().tolist()
            values = zip(self.arm.chain.joint_names, q, strict=True)
            joints = [Element("joint", {"name": name, "value": repr(at)}) for name, at in values]
            children.append(Element("group_state", {"name": "ready", "group": self._name}, joints))
        return write_xml(Element("robot", {"name": self.arm.name}, children))

    def get(self, name: str) -> PlanningGroup:
        """A group without the node's locked joints. With made-up groups, any name means the arm."""
        arm = self.arm
        group = self._groups.get(name) or (self._is_made_up and self._groups.get(self._name))
        if not group:
            hint = suggestion(name, self._groups)
            raise _bad_group(f"The SRDF has no group '{name}'. {hint}")
        if not (joints := [joint for joint in group.joints if joint not in arm.locked]):
            raise _bad_group(f"The group '{name}' has no joint that can move. Choose another.")
        mounts = {joint.name for joint, _ in arm.tree.path(arm.tree.links[0], arm.chain.base)}
        if moving := mounts.intersection(joints).difference(arm.chain.joint_names):
            raise _bad_group(
                f"The group '{name}' has {listing(sorted(moving))}, which moves the base "
                f"'{arm.chain.base}'. Choose a base_link before that joint."
            )
        return group._replace(joints=joints)

    def for_ik(self, name: str) -> PlanningGroup:
        """The chain's joints that a group has. An unknown name means all of them."""
        names = self.arm.chain.joint_names
        if not (group := self._groups.get(name)) or self._is_made_up:
            return PlanningGroup(names, "")
        if not (joints := [joint for joint in names if joint in group.joints]):
            raise _bad_group(
                f"The group '{name}' has none of the joints {listing(names)}. "
                "Add its last link to tip_links."
            )
        return group._replace(joints=joints)

    def with_ik_limits(
        self, chain: Manipulator, moving: list[str], state: RequestedState
    ) -> Manipulator:
        """The chain within its soft limits. Joints that are not `moving` keep their positions."""
        ends = np.array([joint.soft_range for joint in chain.group.joints])
        held = [name for name in chain.joint_names if name not in moving]
        for name, position in zip(held, state.given_or_measured(held), strict=True):
            ends[chain.joint_names.index(name)] = position
        return self.subchains.within(chain, ends[:, 0], ends[:, 1])


def _bad_group(message: str) -> RefusalError:
    return RefusalError(ErrorCode.INVALID_GROUP_NAME, message)


def _made_up(arm: Arm, name: str) -> list[Element]:
    """A group for the chain, one for each of several tips, and one for each gripper."""
    base, tips = arm.chain.base, arm.group.tips
    chains = [Element("chain", {"base_link": base, "tip_link": tip}) for tip in tips]
    elements = [Element("group", {"name": name}, chains)]
    for tip, chain in zip(tips, chains, strict=True):
        prefix = "" if isinstance(arm.chain, Chain) else f"{tip}_"
        if prefix:
            elements.append(Element("group", {"name": prefix + name}, [chain]))
        if (joints := gripper_joints(arm.group, tip)) and prefix + "gripper" != name:
            members = [Element("joint", {"name": joint}) for joint in joints]
            elements.append(Element("group", {"name": prefix + "gripper"}, members))
    return elements
