"""The bodies, joints and sites of an MJCF model, as a tree of links."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import listing, near_matches, suggestion
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.robot import Robot
from robokin_ros.model.shapes import AT_ORIGIN
from robokin_ros.model.tree import Joint, Tree, frame_name, require_joint_count, unused_name
from robokin_ros.readers.mjcf import equalities
from robokin_ros.readers.mjcf.document import ORIENTATIONS, Document, Node
from robokin_ros.readers.mjcf.geoms import Body, MjcfShapes
from robokin_ros.readers.mjcf.poses import direction, pose_of
from robokin_ros.text.xml_elements import Element

_WORLD = "world"
_PARTS = (
    "body",
    "joint",
    "freejoint",
    "geom",
    "site",
    "frame",
    "inertial",
    "camera",
    "light",
    "plugin",
)
_GENERATED = ("attach", "replicate", "composite", "flexcomp")
_READ = (
    *(*ORIENTATIONS, "name", "class", "childclass", "pos", "fromto", "type", "size", "mesh"),
    *("axis", "range", "limited", "ref", "contype", "conaffinity", "angle", "eulerseq", "meshdir"),
)
# Attributes that change nothing here, and look like a misspelling of one that does.
_UNREAD = ("mass", "solref", "user", "springref", "texturedir", "assetdir", "fitscale", "condim")


def read_mjcf(root: Element, source: str, folder: Path) -> Robot:
    """Read a robot from a <mujoco> element. Includes and meshes are relative to `folder`."""
    document = Document(root, source, folder)
    return Robot(document.root.text("model") or "robot", _TreeBuilder(document).tree())


class _TreeBuilder:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._joints: dict[str, Joint] = {}
        self._references: dict[str, float] = {}  # of each joint: its position in the file's pose
        self._bodies = {_WORLD: Body(_WORLD, _WORLD, None)}
        self._sites: dict[str, str] = {}  # the link of each
        self._geoms: list[tuple[Node, str, Array]] = []
        self._mocap: set[str] = set()
        self._typos = list(_typos(document.compiler))
        nodes = [node for world in document.root.all("worldbody") for node in _walk(world)]
        require_joint_count(document.root.source, sum(node.tag != "geom" for node in nodes))
        # MJCF has one set of names for each kind of element. The names of bodies are kept.
        self._link_names = {_WORLD, *(frame_name(n.name) for n in nodes if n.tag == "body")}
        self._joint_names = {node.name for node in nodes if node.tag == "joint"}
        for world in document.root.all("worldbody"):
            self._add_contents(list(self._parts(world, AT_ORIGIN, "main")), self._bodies[_WORLD])

    def tree(self) -> Tree:
        document, joints = self._document, self._joints
        if not joints:
            raise document.root.error("has no <body> in a <worldbody>. Give the robot's own file.")
        others = [
            node
            for node in equalities.active_equalities(document)
            if node.tag != "joint" or not equalities.couple(node, joints, self._references)
        ]
        warnings = [f"Ignored: {listing(self._typos)}. Correct or remove them."] * bool(self._typos)
        if balls := [name for name, joint in joints.items() if joint.kind == "spherical"]:
            warnings.append(
                f"No chain can contain a ball joint, so these never move: {listing(balls)}."
            )
        links = [_WORLD, *(joint.child for joint in joints.values())]
        shapes = MjcfShapes(document, self._bodies, self._geoms)
        tree = Tree(document.root.source, links, list(joints.values()), warnings, shapes)
        named = {"body": {name: b.link for name, b in self._bodies.items()}, "site": self._sites}
        for node in others:
            if tied := equalities.constrained_joints(node, document, tree, named, self._mocap):
                problem = (
                    f"The equality {node.label} (line {node.line}) ties {listing(tied)} together, "
                    "which a tree of joints cannot represent."
                )
                tree.unusable |= dict.fromkeys(tied, f"{problem} Lock them, or choose another tip.")
                tree.warnings.append(f"{problem} No chain can move them.")
        return tree

    def _parts(
        self, parent: Node, frame: Array, inherited: str
    ) -> Iterator[tuple[Node, Array, str]]:
        """Yield what a body holds, each with the pose (4, 4) of its <frame> and its class."""
        for node in parent.children:
            if node.tag in _GENERATED:
                raise node.error(
                    "is not supported. Load the model in MuJoCo and save it, which expands that."
                )
            if node.tag not in _PARTS:
                raise node.error(f"is not a part of a body. {suggestion(node.tag, _PARTS)}")
            if node.tag in ("body", "frame", "joint", "geom", "site"):
                self._typos += _typos(node)
                node = self._document.with_defaults(node, inherited)
            if node.tag == "frame":
                inner = frame @ pose_of(node, self._document)
                yield from self._parts(node, inner, node.text("childclass") or inherited)
            else:
                yield node, frame, inherited

    def _add_contents(self, parts: list[tuple[Node, Array, str]], body: Body) -> None:
        for node, frame, inherited in parts:
            if node.tag == "body":
                self._add_body(node, body, frame, node.text("childclass") or inherited)
            elif node.tag == "geom":
                self._geoms.append((node, body.link, frame))
            elif node.tag == "site" and node.name:
                if node.name in self._sites:
                    raise node.error("repeats the name of another site. Rename one.")
                name = frame_name(node.name) or "site"
                link = self._new_link(f"{name}_site" if name in self._link_names else name)
                self._sites[node.name] = link
                self._add_fixed(body.link, link, frame @ pose_of(node, self._document), node)
            elif node.tag in ("joint", "freejoint") and body.link == _WORLD:
                raise node.error("is in the <worldbody>, which cannot move. Put it in a <body>.")

    def _add_body(self, node: Node, parent: Body, frame: Array, inherited: str) -> None:
        """A body with several joints, or with one off its origin, needs a link for each joint."""
        link = frame_name(node.name) or self._new_link(f"body_{len(self._bodies)}")
        if (node.name or link) in self._bodies:
            raise node.error("repeats the name of another body. Rename one.")
        parts = list(self._parts(node, AT_ORIGIN, inherited))
        joints = [part[:2] for part in parts if part[0].tag in ("joint", "freejoint")]
        body = Body(link, link, parent.weld) if joints else parent._replace(link=link)
        self._bodies[node.name or link] = body
        if node.choice("mocap", ("false", "true")) == "true" or parent.link in self._mocap:
            self._mocap.add(link)
        if free := [
            one for one, _ in joints if one.tag == "freejoint" or one.text("type") == "free"
        ]:
            if parent.link != _WORLD or len(joints) > 1:
                raise free[0].error("is free, so it must be the only joint of a top-level body.")
            joints = []
        above, pose = parent.link, frame @ pose_of(node, self._document)
        for number, (one, placed) in enumerate(joints, 1):
            joint, anchor = self._joint(one, placed, link)
            is_last = number == len(joints) and not anchor.any()
            child = link if is_last else self._new_link(f"{joint.name}_axis")
            origin = pose @ transforms.translation(anchor) @ joint.origin
            self._joints[joint.name] = replace(joint, parent=above, child=child, origin=origin)
            above, pose = child, transforms.translation(-anchor)
        if above != link:
            self._add_fixed(above, link, pose, node)
        self._add_contents(parts, body)

    def _joint(self, node: Node, frame: Array, link: str) -> tuple[Joint, Array]:
        """The joint without its links, and a point (3,) of its axis in the body."""
        if node.name in self._joints:
            raise node.error("repeats the name of another joint. Rename one.")
        name = node.name or self._new_joint_name(f"{link}_joint")
        kind = node.choice("type", ("hinge", "slide", "ball"))
        if kind == "ball":
            return Joint(name, "spherical", "", "", np.eye(4), line=node.line), np.zeros(3)
        unit = self._document.angle_unit if kind == "hinge" else 1.0
        lower, upper = (unit * end for end in node.numbers("range", (0.0, 0.0), largest=math.inf))
        limited = node.choice("limited", ("auto", "true", "false"))
        if limited == "auto" and (lower or upper):
            if self._document.compiler.choice("autolimits", ("true", "false")) == "false":
                raise node.error('has a range, and autolimits is off. Add limited="true".')
            limited = "true"
        if limited != "true":
            lower, upper = -math.inf, math.inf
        if lower >= upper:
            raise node.error("needs a range from a lower to a higher number.")
        rotary = "revolute" if limited == "true" else "continuous"
        axis = frame[:3, :3] @ direction(node, "axis", np.array(node.numbers("axis", (0, 0, 1.0))))
        joint = Joint(
            name,
            rotary if kind == "hinge" else "prismatic",
            "",
            "",
            np.eye(4),
            axis,
            lower,
            upper,
            line=node.line,
        )
        self._references[name] = reference = unit * node.numbers("ref", [0.0])[0]
        anchor = transforms.apply(frame, node.numbers("pos", [0.0] * 3)) * (kind == "hinge")
        return replace(joint, origin=equalities.joint_motion(joint, -reference)), anchor

    def _add_fixed(self, parent: str, child: str, origin: Array, node: Node) -> None:
        name = self._new_joint_name(f"{child}_fixed")
        self._joints[name] = Joint(name, "fixed", parent, child, origin, line=node.line)

    def _new_link(self, name: str) -> str:
        self._link_names.add(name := unused_name(frame_name(name), self._link_names))
        return name

    def _new_joint_name(self, name: str) -> str:
        self._joint_names.add(name := unused_name(name, self._joint_names))
        return name


def _walk(node: Node) -> Iterator[Node]:
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack += node.children


def _typos(node: Node) -> Iterator[str]:
    for key in node.attributes:
        if key not in _READ and key not in _UNREAD and (near := _nearest_attribute(key)):
            yield f"'{key}' (line {node.line}; '{near}'?)"


@lru_cache(maxsize=256)
def _nearest_attribute(key: str) -> str:
    return next(iter(near_matches(key, _READ)), "")
