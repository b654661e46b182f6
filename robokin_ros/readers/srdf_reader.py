"""Read MoveIt's SRDF: which links may touch, the planning groups, and the named states."""

from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.model.tree import Tree, frame_name
from robokin_ros.readers.xacro_reader import expand_xacro, is_xacro
from robokin_ros.text.decoding import read_text
from robokin_ros.text.numbers import parse_number
from robokin_ros.text.xml_elements import MAX_XML_BYTES, Element, parse_xml

_MAX_GROUPS = 500  # each may contain all the others


class CollisionRules(NamedTuple):
    """Which checks an SRDF turns off and on. It may name links that the robot lacks."""

    disabled: Collection[frozenset[str]] = ()
    enabled: Collection[frozenset[str]] = ()  # also if they are neighbours
    exempt: Collection[str] = ()  # links that may touch all obstacles
    warnings: Collection[str] = ()


class PlanningGroup(NamedTuple):
    """A group of an SRDF."""

    joints: list[str]  # the independent ones that are not passive, from the root outwards
    tip: str  # empty unless the joints are in series
    is_end_effector: bool = False


def collision_rules(path: Path, tree: Tree) -> CollisionRules:
    root, links = read_srdf(path, tree), tree.links
    named: set[str] = set()

    def link(element: Element, key: str) -> str:
        if not (name := frame_name(element.attributes.get(key, ""))):
            raise RobokinError(f'{path}, line {element.line}: <{element.tag}> needs {key}="...".')
        named.add(name)
        return name

    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset((link(one, "link1"), link(one, "link2"))) for one in root.all(tag)}

    # In MoveIt's order: a link's default, then the exceptions, then the single pairs.
    exempt = {link(one, "link") for one in root.all("disable_default_collisions")} & set(links)
    by_default = {frozenset((name, other)) for name in exempt for other in links}
    enabled, single = pairs("enable_collisions"), pairs("disable_collisions")
    unknown = sorted(named.difference(links))
    if named and len(unknown) == len(named):
        raise RobokinError(f"{path} names none of the robot's links. Give this robot's SRDF.")
    warnings = [f"{path} names links that the robot lacks: {listing(unknown)}."] * any(unknown)
    return CollisionRules((by_default - enabled) | single, enabled - single, exempt, warnings)


def planning_groups(root: Element, tree: Tree) -> dict[str, PlanningGroup]:
    """The groups by name. As in MoveIt, a member that the robot lacks is left out."""
    elements = {_name(one): one for one in root.all("group") if _name(one)}
    if len(elements) > _MAX_GROUPS:
        raise RobokinError(f"The SRDF has {len(elements)} groups. Keep to {_MAX_GROUPS} or fewer.")
    own = {name: _own_links(element, tree) for name, element in elements.items()}
    below = {name: set(map(_name, one.all("group"))) & own.keys() for name, one in elements.items()}
    active = set(tree.own_joints) - {_name(e) for e in root.walk() if e.tag == "passive_joint"}
    effectors = {one.attributes.get("group") for one in root.all("end_effector")}
    groups = {}
    for name in elements:
        members, waiting = {name}, [name]
        while waiting:
            waiting += (new := below[waiting.pop()] - members)
            members |= new
        links = set().union(*(own[member] for member in members))
        joints = [j for j in tree.joints_outwards if j in active and tree.joints[j].child in links]
        groups[name] = PlanningGroup(joints, _tip(links, joints, tree), name in effectors)
    return groups


def virtual_parent(root: Element, tree: Tree) -> str:
    """The frame that a fixed or floating virtual joint connects to the root link, or else ""."""
    for joint in (one.attributes for one in root.all("virtual_joint")):
        if joint.get("type") != "planar" and joint.get("child_link") == tree.unmounted.links[0]:
            parent = frame_name(joint.get("parent_frame", ""))
            return "" if parent in tree.joints_below else parent
    return ""


def named_state(path: Path, tree: Tree, name: str, joints: Collection[str]) -> dict[str, float]:
    """The positions (rad or m) that a group_state gives to some of these joints.

    If several groups have a state of this name, the one with the most of the joints is taken.
    """
    states: dict[str, list[list[Element]]] = {}
    for state in read_srdf(path, tree).all("group_state"):
        if ours := [one for one in state.all("joint") if one.attributes.get("name") in joints]:
            states.setdefault(state.attributes.get("name", ""), []).append(ours)
    if name not in states:
        hint = suggestion(name, states) if states else "Add a <group_state> to it."
        raise RobokinError(f"{path} has no state '{name}' for the chain's joints. {hint}")
    return {
        one.attributes["name"]: parse_number(
            one.attributes.get("value", "").strip(), f"{path}, line {one.line}: the value"
        )
        for one in max(states[name], key=len)
    }


def _name(element: Element) -> str:
    return element.attributes.get("name", "").strip()


def _own_links(group: Element, tree: Tree) -> set[str]:
    """A group's links, without those of its subgroups. A joint counts as its child link."""
    links = {frame_name(_name(one)) for one in group.all("link")} & tree.joints_below.keys()
    joints = (tree.joints.get(_name(one)) for one in group.all("joint"))
    links |= {joint.child for joint in joints if joint}
    for chain in group.all("chain"):
        ends = [frame_name(chain.attributes.get(key, "")) for key in ("base_link", "tip_link")]
        if all(end in tree.joints_below for end in ends):
            links |= {joint.child for joint, _ in tree.path(*ends)}
    return links


def _tip(links: set[str], joints: list[str], tree: Tree) -> str:
    """The last of the links that all the joints move, or "" if there is none."""
    if not joints:
        return ""
    last = tree.joints[joints[-1]].child
    if set(joints) - {joint.name for joint, _ in tree.path(tree.links[0], last)}:
        return ""
    return [link for link in tree.subtree(last) if link in links][-1]


@lru_cache(maxsize=8)
def _expanded(path: Path, text: str, arguments: tuple[tuple[str, str], ...]) -> str:
    """`text` is that of the file, so that a change to it is noticed."""
    # Universal Robots' file needs a name, which no pair of links depends on.
    return expand_xacro(path, {"name": "robot"} | dict(arguments))[0]


def read_srdf(path: Path, tree: Tree | None = None) -> Element:
    """The file's <robot> element, with any xacro expanded."""
    text = read_text(path, MAX_XML_BYTES)
    if is_xacro(path):
        text = _expanded(path.absolute(), text, tuple(tree.xacro_args.items()) if tree else ())
    root = parse_xml(text, str(path))
    if root.tag != "robot" or root.all("link"):
        raise RobokinError(f"{path} is not an SRDF. Give the .srdf file of a MoveIt configuration.")
    if any(element.tag.startswith("xacro:") for element in root.walk()):
        raise RobokinError(f"{path} contains xacro. Give it a name that ends in .xacro.")
    return root
