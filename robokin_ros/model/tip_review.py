"""Corrections to the tip candidates that tips.py finds.

Programs rely on the tip that is chosen for them. So a tip is replaced only if it is clearly wrong,
and several candidates are ranked but never reduced to one by guessing.
"""

import re
from typing import NamedTuple

from robokin_ros.model.tree import Joint, Tree

_SELF_COLLISION = re.compile(r"_(?:sc|self_?collision)(?:_link)?$", re.IGNORECASE)
_GRIPPER = re.compile(r"(?:^|[_/-])gripper(?:_link)?$", re.IGNORECASE)
_WHEEL = re.compile(r"(?<!fly)wheel|cast[eo]r", re.IGNORECASE)
_FINGER_NAME = re.compile(r"finger|thumb|pinky|knuckle|(?<![a-z])index(?![a-z])", re.IGNORECASE)
_MAX_WHEEL_DEPTH = 2  # joints (swivel and axle). A deeper one is a tool, such as a grinder
_MIN_UNNAMED_FINGERS = 3


class Tip(NamedTuple):
    link: str
    warning: str = ""  # why this link was chosen instead of another


class TipReview:
    """Corrects and ranks tip candidates.

    `length` is the largest number of moving joints in series below each link. The links in `named`
    have a conventional tip name, such as tool0, and that name is trusted.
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
        """Return the candidates, with each clearly wrong one replaced or removed."""
        tips = (self._skip_self_collision_link(link) for link in links)
        return list({tip.link: self._prefer_gripper(tip) for tip in tips if tip}.values())

    def is_wheel(self, link: str) -> bool:
        joint = self._last_moving[link]
        return bool(
            joint
            and joint.kind == "continuous"
            and self._depth[link] <= _MAX_WHEEL_DEPTH
            and _WHEEL.search(f"{joint.name} {joint.child}")
        )

    def ranked_candidates(self, links: list[str], passed: list[str]) -> tuple[str, ...]:
        """Return the candidates, the most likely first.

        The hand of each finger is added, and the `passed` links, which are named as tips are.
        """
        hand_of = self._hands()
        named = [link for link in links if link in self._named]
        hands = [hand_of.get(link) for link in links if link not in self._named]
        beyond_base = [hand for hand in hands if hand and self._depth[hand] > self._base_depth]
        ranked = sorted(links, key=lambda link: (self.is_wheel(link), link in hand_of))
        return tuple(dict.fromkeys([*named, *passed, *beyond_base, *ranked]))

    def _hands(self) -> dict[str, str]:
        """Map each link of a finger to the link of its hand."""
        hand_of: dict[str, str] = {}
        for link in self._tree.links:
            if link in hand_of or self._is_hand(link):
                for joint in self._tree.joints_below[link]:
                    hand_of[joint.child] = hand_of.get(link, link)
        return hand_of

    def _is_hand(self, link: str) -> bool:
        below = self._tree.joints_below[link]
        if any(_FINGER_NAME.search(f"{joint.name} {joint.child}") for joint in below):
            return True
        limbs = sum(joint.moves or self._length[joint.child] > 0 for joint in below)
        arm = self._depth[link] - self._base_depth
        return limbs >= _MIN_UNNAMED_FINGERS and arm > self._length[link]

    def _skip_self_collision_link(self, link: str) -> Tip | None:
        """Replace a link that only holds self-collision shapes, as Franka's do, by its parent.

        Returns None if the parent has another fixed child, which is then the better candidate.
        """
        above = self._tree.joint_above[link]
        if above.moves or self._tree.joints_below[link] or not _SELF_COLLISION.search(link):
            return Tip(link)
        beside = (j.child for j in self._tree.joints_below[above.parent] if not j.moves)
        if not all(map(_SELF_COLLISION.search, beside)):
            return None
        return _replacement(above.parent, link, "which only holds shapes for self-collision")

    def _prefer_gripper(self, tip: Tip) -> Tip:
        """Replace a wrist link by the gripper link that is mounted on it, if there is one."""
        if tip.link in self._named or "wrist" not in tip.link.lower():
            return tip
        below = self._tree.joints_below[tip.link]
        grippers = [joint for joint in below if _GRIPPER.search(joint.child)]
        if len(grippers) != 1 or self._length[grippers[0].child]:
            return tip
        (gripper,) = grippers
        # A moving gripper link is a finger, unless another child of the wrist has the fingers.
        if gripper.moves and (
            gripper.kind == "prismatic"
            or sum(joint.moves for joint in below) > 1
            or not any(self._length[joint.child] for joint in below)
        ):
            return tip
        added = f" That puts '{gripper.name}' in the chain." if gripper.moves else ""
        return _replacement(gripper.child, tip.link, "the wrist that carries it", added)


def _replacement(link: str, other: str, what: str, more: str = "") -> Tip:
    return Tip(
        link,
        f"The tip is '{link}', and not '{other}', {what}.{more} To use another link, name the tip.",
    )
