"""Choose the tip link when the user names none.

A body is a set of links that are fixed to each other. An arm ends at a body that has no more moving
joints below it, except for a gripper's fingers and the passive links of a parallel linkage.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.tip_review import Tip, TipReview
from robokin_ros.model.tree import Joint, Tree

# The conventional names of a tip, best first. Each may have a prefix, as in left_tool0.
_TIP_NAMES = [
    re.compile(rf"(?:^|[_/-])(?:{names})(?:_link|_frame|_site)?$", re.IGNORECASE)
    for names in (
        "tool0",
        "flange",
        "tcp",
        "ee|eef|ee_gripper|end_?effector",
        "tool|gripper_frame",
        "attachment_site|pinch_site|gripperframe",
    )
]
_FINGER = re.compile(r"finger|thumb|pinky|knuckle|claw|(?<![a-z])jaw", re.IGNORECASE)
_GRIPPER_JOINT = re.compile(r"(?!.*(?:wrist|roll|pitch|yaw|rot|base)).*grip", re.IGNORECASE)
_MAX_UNNAMED_FINGER_JOINTS = 2


class AmbiguousTipError(RobokinError):
    """Raised when the tip cannot be chosen automatically. `candidates` has the best first."""

    def __init__(self, message: str, candidates: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.candidates = candidates


class _ArmEnd(NamedTuple):
    depth: int  # moving joints from the base
    tips: list[str]
    named: bool  # whether the tips have a conventional name


def choose_tip(tree: Tree, base: str) -> Tip:
    """Return the tip for this base. Raise AmbiguousTipError if there are several candidates."""
    search = _TipSearch(tree)
    ends = sorted(search.ends(base), key=lambda end: -end.depth)
    if not ends:
        raise tree.error(
            f"no joint moves below the base '{base}'. Choose another base, or name the tip."
        )
    named = [end for end in ends if end.named]
    # Ignore wheels and heads if the only conventionally named tip is tool0, or is the deepest.
    if len(named) == 1 and (
        _TIP_NAMES[0].search(named[0].tips[0])
        or all(end.named or end.depth < named[0].depth for end in ends)
    ):
        ends = named
    review = TipReview(tree, base, search.length, {tip for end in named for tip in end.tips})
    tips = review.corrected([tip for end in ends for tip in end.tips])
    links = [tip.link for tip in tips]
    only_wheels = all(map(review.is_wheel, links))
    if len(tips) == 1 and not only_wheels:
        return tips[0]
    candidates = review.ranked_candidates(links, search.passed)
    problem = "only wheels move, and no arm. If you mean one, name" if only_wheels else "name"
    raise AmbiguousTipError(
        f"{tree.source}: {problem} the tip link; the candidates are {listing(candidates)}.",
        candidates,
    )


class _TipSearch:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        # These describe the subtree below each link.
        self.length: dict[str, int] = {}  # the largest number of moving joints in series
        self._driven: dict[str, bool] = {}  # whether any joint moves and mimics no other
        self._has_tool0: dict[str, bool] = {}
        self.passed: list[str] = []  # links with a conventional name that `ends` has gone beyond
        for link in reversed(tree.links):
            below = tree.joints_below[link]
            self.length[link] = max((j.moves + self.length[j.child] for j in below), default=0)
            self._driven[link] = any(map(self._is_driven, below))
            self._has_tool0[link] = bool(_TIP_NAMES[0].search(link)) or any(
                self._has_tool0[joint.child] for joint in below
            )

    def ends(self, base: str) -> Iterator[_ArmEnd]:
        """Yield the end of each arm below the base."""
        # The base may be on a fixed side branch, as the link 'base' often is.
        while not self.length[base]:
            above = self._tree.joint_above.get(base)
            if above is None or above.kind != "fixed":
                return
            base = above.parent
        stack = [(base, 0)]
        while stack:
            top, depth = stack.pop()
            links, joints = self._body(top)
            fingers = self._fingers(top, joints, depth)
            onward = self._without_passive_links(
                [joint for joint in joints if joint not in fingers]
            )
            at_tool0 = depth > 0 and any(map(_TIP_NAMES[0].search, links))
            if at_tool0:  # what is mounted there is a tool, unless it is another arm
                onward = [joint for joint in onward if self._has_tool0[joint.child]]
            stack += ((joint.child, depth + 1) for joint in reversed(onward))
            if at_tool0 or (depth and not onward):
                yield self._end(links, fingers, depth)
            elif depth:
                self.passed += _conventionally_named(links)

    def _without_passive_links(self, joints: list[Joint]) -> list[Joint]:
        """Drop the passive branches of a linkage: those that only mimic, and are not longest."""
        longest = max((self.length[joint.child] for joint in joints), default=0)
        return [
            joint
            for joint in joints
            if self._is_driven(joint)
            or self._has_tool0[joint.child]
            or self.length[joint.child] == longest
        ]

    def _is_driven(self, joint: Joint) -> bool:
        return (joint.moves and not joint.mimic) or self._driven[joint.child]

    def _body(self, top: str) -> tuple[list[str], list[Joint]]:
        """Return the links of the body at `top`, parents first, and the moving joints on it."""
        links, joints = [top], []
        for link in links:
            for joint in self._tree.joints_below[link]:
                if joint.moves:
                    joints.append(joint)
                else:
                    links.append(joint.child)
        return links, joints

    def _fingers(self, top: str, joints: list[Joint], depth: int) -> set[Joint]:
        """Return the joints on a body that start a finger, judged by structure or by name."""
        if not depth or any(self._has_tool0[joint.child] for joint in joints):
            return set()
        if len(joints) > 1:
            length = 1 + max(self.length[joint.child] for joint in joints)
            coupled = len({self._tree.resolved_mimics[joint.name].source for joint in joints}) == 1
            symmetric = len({self.length[joint.child] for joint in joints}) == 1
            if (
                length <= _MAX_UNNAMED_FINGER_JOINTS
                and symmetric
                and (coupled or depth > length + 1)
            ):
                return set(joints)
        if _is_named_finger(self._tree.joint_above[top]):
            return set()  # inside a finger, such a name does not start another finger
        return set(filter(_is_named_finger, joints))

    def _end(self, links: list[str], fingers: set[Joint], depth: int) -> _ArmEnd:
        if named := _conventionally_named(links):
            return _ArmEnd(depth, named, True)
        if fingers:
            # The lowest common ancestor of all the fingers.
            carried = dict.fromkeys(links, 0)
            for finger in fingers:
                carried[finger.parent] += 1
            for link in reversed(links):
                if carried[link] == len(fingers):
                    return _ArmEnd(depth, [link], False)
                carried[self._tree.joint_above[link].parent] += carried[link]
        return _ArmEnd(depth, [link for link in links if not self._tree.joints_below[link]], False)


def _conventionally_named(links: list[str]) -> list[str]:
    """The links that have the best of the conventional names that any has."""
    matches = ([link for link in links if pattern.search(link)] for pattern in _TIP_NAMES)
    return next(filter(None, matches), [])


def _is_named_finger(joint: Joint) -> bool:
    return bool(_FINGER.search(f"{joint.name} {joint.child}") or _GRIPPER_JOINT.match(joint.name))
