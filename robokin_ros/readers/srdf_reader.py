"""Read MoveIt's SRDF: which links may touch, and the named states."""

from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.model.tree import Tree, frame_name
from robokin_ros.readers.xacro_reader import expand_xacro, is_xacro
from robokin_ros.text.decoding import read_text
from robokin_ros.text.numbers import parse_number
from robokin_ros.text.xml_elements import MAX_XML_BYTES, Element, parse_xml


def disabled_pairs(path: Path, tree: Tree) -> tuple[set[frozenset[str]], list[str]]:
    """Return the link pairs whose collision checks the SRDF disables, and at most one warning."""
    root, links = _root_of(path, tree), tree.links
    named: set[str] = set()

    def link(element: Element, key: str) -> str:
        if not (name := frame_name(element.attributes.get(key, ""))):
            raise RobokinError(f'{path}, line {element.line}: <{element.tag}> needs {key}="...".')
        named.add(name)
        return name

    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset((link(one, "link1"), link(one, "link2"))) for one in root.all(tag)}

    # In MoveIt's order: a link's default, then the exceptions, then the single pairs.
    whole = [link(one, "link") for one in root.all("disable_default_collisions")]
    disabled = {frozenset((name, other)) for name in whole for other in links}
    disabled = (disabled - pairs("enable_collisions")) | pairs("disable_collisions")
    unknown = sorted(named.difference(links))
    if named and len(unknown) == len(named):
        raise RobokinError(f"{path} names none of the robot's links. Give this robot's SRDF.")
    return disabled, [f"{path} names links that the robot lacks: {listing(unknown)}."] * any(
        unknown
    )


def named_state(path: Path, tree: Tree, name: str, joints: Collection[str]) -> dict[str, float]:
    """The positions (rad or m) that a group_state gives to some of these joints.

    If several groups have a state of this name, the one with the most of the joints is taken.
    """
    states: dict[str, list[list[Element]]] = {}
    for state in _root_of(path, tree).all("group_state"):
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


@lru_cache(maxsize=8)
def _expanded(path: Path, text: str, arguments: tuple[tuple[str, str], ...]) -> str:
    """`text` is that of the file, so that a change to it is noticed."""
    # Universal Robots' file needs a name, which no pair of links depends on.
    return expand_xacro(path, {"name": "robot"} | dict(arguments))[0]


def _root_of(path: Path, tree: Tree) -> Element:
    text = read_text(path, MAX_XML_BYTES)
    if is_xacro(path):
        text = _expanded(path.absolute(), text, tuple(tree.xacro_args.items()))
    root = parse_xml(text, str(path))
    if root.tag != "robot" or root.all("link"):
        raise RobokinError(f"{path} is not an SRDF. Give the .srdf file of a MoveIt configuration.")
    if any(element.tag.startswith("xacro:") for element in root.walk()):
        raise RobokinError(f"{path} contains xacro. Give it a name that ends in .xacro.")
    return root
