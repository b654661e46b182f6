"""Judge xacro that was left unexpanded in a URDF.

ROS's parser skips it, and many published files rely on that. It is refused where it is seen to
hide kinematics, and doubted where it might.
"""

from collections.abc import Collection

from robokin_ros.errors import RobokinError, listing
from robokin_ros.text.xml_elements import Element

EXPAND_IT = "Expand it with xacro first, or load it from a file whose name ends in .xacro."
JOINT_PARTS = ("parent", "child", "origin", "axis", "limit", "mimic")
_DEFINITIONS = ("xacro:macro", "xacro:property", "xacro:arg")
_CONDITIONS = ("xacro:if", "xacro:unless")
_UNSEEN = "xacro:"  # stands for whatever an include, a block or a foreign macro would add


def judge_unexpanded(robot: Element, source: str) -> list[str]:
    """At most one warning. Raises if the robot cannot be right without expansion."""
    macros: dict[str, list[Element]] = {}
    for element in robot.walk():
        if element.tag == "xacro:macro":
            name = element.attributes.get("name", "").removeprefix("xacro:")
            macros.setdefault(f"xacro:{name}", []).append(element)
    expansions = _Expansions(macros)
    doubted = []

    def judge(parent: Element, vital: Collection[str], what: str) -> None:
        for child in parent.children:
            if child.tag.startswith("xacro:"):
                added = expansions.tags(child)
                if not added.isdisjoint(vital):
                    raise RobokinError(
                        f"{source}, line {child.line}: <{child.tag}> hides {what}. {EXPAND_IT}"
                    )
                if _UNSEEN in added:
                    doubted.append(f"<{child.tag}> (line {child.line})")

    judge(robot, ("link", "joint"), "links or joints")
    for joint in robot.all("joint"):
        moves = joint.attributes.get("type") != "fixed"
        expected = ("origin", "axis", "limit") if moves else ("origin",)
        lacking = not all(map(joint.all, expected))
        what = f"part of joint '{joint.attributes.get('name')}'"
        judge(joint, (*JOINT_PARTS, _UNSEEN) if lacking else JOINT_PARTS, what)
        for part in joint.children:
            if part.tag in JOINT_PARTS:
                judge(part, (_UNSEEN,), what)
    for element in (*robot.all("link"), *robot.all("joint")):
        name = element.attributes.get("name", "")
        if "${" in name or "$(" in name:
            doubted.append(f"the name '{name}' (line {element.line})")
    if not doubted:
        return []
    return [
        f"Unexpanded xacro may hide or rename links and joints: {listing(doubted)}. {EXPAND_IT}"
    ]


class _Expansions:
    """Which tags a xacro element would put in its own place."""

    def __init__(self, macros: dict[str, list[Element]]) -> None:
        # Spread from each macro to its callers, so that recursion and long chains stay linear.
        self._added: dict[str, set[str]] = {name: set() for name in macros}
        callers: dict[str, set[str]] = {name: set() for name in macros}
        waiting = []
        for name, definitions in macros.items():
            for tag in self._surface([child for d in definitions for child in d.children]):
                if tag in macros:
                    callers[tag].add(name)
                else:
                    waiting.append((name, tag))
        while waiting:
            name, tag = waiting.pop()
            if tag not in self._added[name]:
                self._added[name].add(tag)
                waiting += ((caller, tag) for caller in callers[name])

    def tags(self, element: Element) -> set[str]:
        return {tag for top in self._surface([element]) for tag in self._added.get(top, {top})}

    def _surface(self, elements: list[Element]) -> set[str]:
        """The kinematic tags and known macro calls among these, looking through conditions."""
        found = set()
        for element in elements:
            if element.tag in _CONDITIONS:
                found |= self._surface(element.children)
            elif element.tag in self._added or element.tag in ("link", "joint", *JOINT_PARTS):
                found.add(element.tag)
            elif element.tag.startswith("xacro:") and element.tag not in _DEFINITIONS:
                found.add(_UNSEEN)
        return found
