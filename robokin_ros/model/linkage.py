"""A chain as the rest of this package sees it: its joints, its tree and its compiled paths."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import UnknownFrameError, listing
from robokin_ros.kernel.kinematics import Kinematics
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.geometry import compile_path, driving_joints
from robokin_ros.model.tree import Tree

_FARTHEST_MIDDLE = 1e3  # rad or m


class Path(NamedTuple):
    """From the base to one frame: the kinematics, and the joints that they take, in order."""

    joint_names: list[str]
    kinematics: Kinematics


class Linkage:
    """`geometry` ends at the tool. Arrays have one value for each of `joints`, in rad or m."""

    def __init__(
        self, tree: Tree, base: str, tip: str, tool: Array, locked: Mapping[str, float]
    ) -> None:
        self.tree, self.base, self.tip, self.tool = tree, base, tip, tool
        self.locked = dict(locked)
        self.joints = driving_joints(tree, base, tip, locked)
        self.geometry = compile_path(tree, base, tip, self.joints, tool, locked)
        self.slides = np.array([joint.kind == "prismatic" for joint in self.joints], bool)
        middle = np.array(
            [0.0 if j.kind == "continuous" else j.lower / 2 + j.upper / 2 for j in self.joints]
        )
        # The middle of a range such as 0 to 1e308, which stands for no upper limit, is no posture.
        self.midpoint: Array = np.where(
            np.abs(middle) < _FARTHEST_MIDDLE, middle, np.clip(0, *self.geometry.bounds[:2])
        )
        self._paths: dict[tuple[str, bool], Path] = {}

    def path_to(self, link: str, by_chain: bool = False) -> Path:
        """It takes the joints that move the link, locked or not; with `by_chain`, the chain's."""
        if (link, by_chain) not in self._paths:
            locked = self.locked if by_chain else {}
            joints = driving_joints(self.tree, self.base, link, locked)
            if by_chain:
                own = set(self.joints)
                if foreign := [joint.name for joint in joints if joint not in own]:
                    raise UnknownFrameError(
                        f"Link '{link}' also moves with {listing(foreign)}, outside the chain from "
                        f"'{self.base}' to '{self.tip}'. Use a link that the chain alone moves, or "
                        "make this link the tip."
                    )
                joints = self.joints
            kinematics = compile_path(
                self.tree, self.base, link, joints, np.eye(4), locked
            ).kinematics
            self._paths[link, by_chain] = Path([joint.name for joint in joints], kinematics)
        return self._paths[link, by_chain]
