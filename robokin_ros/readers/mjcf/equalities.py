"""MJCF's equality constraints: linear couplings become mimic joints, and the rest are refused."""

from dataclasses import replace

from robokin_ros import transforms
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.tree import Joint, Mimic, Tree
from robokin_ros.readers.mjcf.document import Document, Node


def active_equalities(document: Document) -> list[Node]:
    nodes = (document.with_defaults(node, tag="equality") for node in document.items("equality"))
    return [node for node in nodes if node.choice("active", ("true", "false")) == "true"]


def couple(node: Node, joints: dict[str, Joint], references: dict[str, float]) -> bool:
    """Apply a <joint> equality to `joints` if it is a mimic relation, and return whether it is.

    With y0 and x0 for the `references` of joint1 and joint2, MuJoCo's constraint is::

        y - y0 = a0 + a1 (x - x0) + a2 (x - x0)^2 + a3 (x - x0)^3 + a4 (x - x0)^4
    """
    a0, a1, *higher = node.numbers("polycoef", (0.0, 1.0, 0.0, 0.0, 0.0), is_exact=False)
    y = node.lookup("joint1", references)
    if not node.text("joint2"):
        if joints[y].mimic or any(j.mimic and j.mimic.source == y for j in joints.values()):
            return False
        origin = joints[y].origin @ joint_motion(joints[y], references[y] + a0)
        joints[y] = Joint(
            y, "fixed", joints[y].parent, joints[y].child, origin, line=joints[y].line
        )
        return True
    x = node.lookup("joint2", references)
    offset = references[y] + a0 - a1 * references[x]
    options = [(y, Mimic(x, a1, offset)), *([(x, Mimic(y, 1 / a1, -offset / a1))] if a1 else [])]
    for name, mimic in options if not any(higher) and joints[x].moves and joints[y].moves else ():
        if not joints[name].mimic and _independent_source(mimic.source, joints) != name:
            joints[name] = replace(joints[name], mimic=mimic)
            return True
    return False


def constrained_joints(
    node: Node, document: Document, tree: Tree, links: dict[str, dict[str, str]], mocap: set[str]
) -> list[str]:
    """The joints that an equality ties together. `links` has those of bodies and of sites."""
    if node.tag == "joint":
        return [node.text(key) for key in ("joint1", "joint2") if node.text(key)]
    if node.tag == "tendon":
        named = {node.text("tendon1"), node.text("tendon2")} - {""}
        parts = [p for one in document.items("tendon") if one.name in named for p in one.children]
        joints = [part.text("joint") for part in parts if part.tag == "joint"]
        ends = [links["site"][p.lookup("site", links["site"])] for p in parts if p.tag == "site"]
    else:
        kind, joints = "site" if node.text("site1") else "body", []
        ends = [
            links[kind][node.lookup(key, links[kind])] if node.text(key) else tree.links[0]
            for key in (f"{kind}1", f"{kind}2")
        ]
        if not mocap.isdisjoint(ends):  # such a weld is a way to command the arm
            return []
    joints += [joint.name for end in ends[1:] for joint, _ in tree.path(ends[0], end)]
    return [
        name for name in dict.fromkeys(joints) if name in tree.joints and tree.joints[name].moves
    ]


def joint_motion(joint: Joint, position: float) -> Array:
    """The transform (4, 4) of a joint at a position."""
    if joint.kind == "prismatic":
        return transforms.translation(joint.axis * position)
    return transforms.from_axis_angle(joint.axis, position)


def _independent_source(name: str, joints: dict[str, Joint]) -> str:
    while mimic := joints[name].mimic:
        name = mimic.source
    return name
