"""A second look at the tips that the search found.

Programs rely on the tip that is chosen for them. So a tip is exchanged only where it is plainly
wrong, and a list of several is put in order but not decided.
"""

import re
from typing import NamedTuple

from robokin_ros.model.tree import Joint, Tree

_SELF_COLLISION = re.compile(r"_(?:sc|self_?collision)(?:_link)?$", re.IGNORECASE)
_GRIPPER = re.compile(r"(?:^|[_/-])gripper(?:_link)?$", re.IGNORECASE)
_WHEEL = re.compile(r"(?<!fly)wheel|cast[eo]r", re.IGNORECASE)
_DIGIT = re.compile(r"finger|thumb|pinky|knuckle|(?<![a-z])index(?![a-z])", re.IGNORECASE)
_DEEPEST_WHEEL = 2  # joints: a swivel and an axle. Further out it is a tool, as for grinding
_FEWEST_UNNAMED_FINGERS = 3


class Tip(NamedTuple):
    link: str
    warning: str = ""  # why another link was passed over


class Review:
    """`length` gives the most moving joints in a row below each link.

    The links in `named` have the usual name of a tip, which is trusted.
    """

    def __init__(self, tree: Tree, base: str, length: dict[str, int], named: set[str]) -> None:
        self._tree, self._length, self._named = tree, length, named
        self._depth = {tree.links[0]: 0}  # moving joints from the root
        self._last_moving: dict[str, Joint | None] = {tree.links[0]: None}
        for link in tree.links[1:]:
            above = tree.joint_above[link]
            self._depth[link] = self._depth[above.parent] + above.moves
            self._last_moving[link] = above if above.moves else self._last_moving[above.parent]
        self._base_depth = self._depth[base]

    def corrected(self, links: list[str]) -> list[Tip]:
        """Each link, or the one that is plainly meant in its place, or none."""
        tips = (self._without_shell(link) for link in links)
        return list({tip.link: self._at_gripper(tip) for tip in tips if tip}.values())

    def is_wheel(self, link: str) -> bool:
        joint = self._last_moving[link]
        return bool(
            joint
            and joint.kind == "continuous"
            and self._depth[link] <= _DEEPEST_WHEEL
            and _WHEEL.search(f"{joint.name} {joint.child}")
        )

    def likeliest_first(self, links: list[str]) -> tuple[str, ...]:
        """With the hand of each finger added."""
        hand_of = self._hands()
        named = [link for link in links if link in self._named]
        hands = [hand_of.get(link) for link in links if link not in self._named]
        beyond_base = [hand for hand in hands if hand and self._depth[hand] > self._base_depth]
        rest = sorted(links, key=lambda link: (self.is_wheel(link), link in hand_of))
        return tuple(dict.fromkeys([*named, *beyond_base, *rest]))

    def _hands(self) -> dict[str, str]:
        """For each link that is part of a finger."""
        hand_of: dict[str, str] = {}
        for link in self._tree.links:
            if link in hand_of or self._is_hand(link):
                for joint in self._tree.joints_below[link]:
                    hand_of[joint.child] = hand_of.get(link, link)
        return hand_of

    def _is_hand(self, link: str) -> bool:
        below = self._tree.joints_below[link]
        if any(_DIGIT.search(f"{joint.name} {joint.child}") for joint in below):
            return True
        limbs = sum(joint.moves or self._length[joint.child] > 0 for joint in below)
        arm = self._depth[link] - self._base_depth
        return limbs >= _FEWEST_UNNAMED_FINGERS and arm > self._length[link]

    def _without_shell(self, link: str) -> Tip | None:
        """Franka's links have twins, which hold coarse shapes for the robot's own checks."""
        above = self._tree.joint_above[link]
        if above.moves or self._tree.joints_below[link] or not _SELF_COLLISION.search(link):
            return Tip(link)
        beside = (j.child for j in self._tree.joints_below[above.parent] if not j.moves)
        if not all(map(_SELF_COLLISION.search, beside)):
            return None
        return _exchanged(above.parent, link, "which only holds shapes for self-collision")

    def _at_gripper(self, tip: Tip) -> Tip:
        if tip.link in self._named or "wrist" not in tip.link.lower():
            return tip
        below = self._tree.joints_below[tip.link]
        grippers = [joint for joint in below if _GRIPPER.search(joint.child)]
        if len(grippers) != 1 or self._length[grippers[0].child]:
            return tip
        (gripper,) = grippers
        # One that moves is a finger itself, unless another part of the wrist carries the fingers.
        if gripper.moves and (
            gripper.kind == "prismatic"
            or sum(joint.moves for joint in below) > 1
            or not any(self._length[joint.child] for joint in below)
        ):
            return tip
        added = f" That puts '{gripper.name}' in the chain." if gripper.moves else ""
        return _exchanged(gripper.child, tip.link, "the wrist that carries it", added)


def _exchanged(link: str, other: str, what: str, more: str = "") -> Tip:
    return Tip(
        link,
        f"The tip is '{link}', and not '{other}', {what}.{more} Name the tip to choose yourself.",
    )
