"""The geoms of an MJCF model as shapes, and MuJoCo's rules for which of them can collide."""

import math
from collections import defaultdict
from itertools import combinations, product
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError, listing
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Purpose, Shape, ShapeSource
from robokin_ros.readers.mjcf.document import Document, Node
from robokin_ros.readers.mjcf.poses import pose_of, quaternion_pose, segment_of

_SIZES = {"sphere": 1, "capsule": 2, "cylinder": 2, "box": 3, "ellipsoid": 3}
_TYPES = (*_SIZES, "mesh", "plane", "hfield", "sdf")
_HIDDEN_GROUP = 3  # MuJoCo draws the groups below it
_GROUND = 200.0, 200.0, 2.0  # m: the box that stands for a plane
_SPHERE_POINTS, _SPHERE_INFLATION = 1000, 1.005  # with it, their hull contains the unit sphere


class Body(NamedTuple):
    """Bodies with no joint between them have the same `weld`, which is the topmost one's link."""

    link: str
    weld: str
    parent_weld: str | None  # None for the bodies that are welded to the world


class _Geom(NamedTuple):
    name: str
    shape: Shape | str  # or the message that refuses it
    masks: tuple[int, int]  # contype and conaffinity
    is_drawn: bool
    is_fitted: bool  # MuJoCo replaces its mesh by a primitive of equal inertia


class MjcfShapes(ShapeSource):
    """`placed` has each geom with its defaults, its link, and the pose (4, 4) of its <frame>."""

    def __init__(
        self, document: Document, bodies: dict[str, Body], placed: list[tuple[Node, str, Array]]
    ) -> None:
        super().__init__()
        reader, self._bodies = _GeomReader(document), {body.link: body for body in bodies.values()}
        geoms = [(link, reader.geom(node, frame)) for node, link, frame in placed]
        link_of = {geom.name: link for link, geom in geoms if geom.name}
        self._excluded, self._paired, named = set[frozenset[str]](), set[frozenset[str]](), set()
        for node in document.items("contact"):
            if node.tag == "exclude":
                ends = (node.lookup(key, bodies) for key in ("body1", "body2"))
                self._excluded.add(frozenset(bodies[name].link for name in ends))
            elif node.tag == "pair":
                names = [node.lookup(key, link_of) for key in ("geom1", "geom2")]
                self._paired.add(frozenset(link_of[name] for name in names))
                named.update(names)
        self._geoms: dict[str, dict[str, list[_Geom]]] = {"collision": {}, "visual": {}}
        for link, geom in geoms:
            if any(geom.masks) or geom.name in named:
                self._geoms["collision"].setdefault(link, []).append(geom)
            if geom.is_drawn:
                self._geoms["visual"].setdefault(link, []).append(geom)

    def links_with(self, purpose: Purpose) -> list[str]:
        return list(self._geoms[purpose])

    def has_meshes(self, purpose: Purpose) -> bool:
        shapes = (geom.shape for some in self._geoms[purpose].values() for geom in some)
        return any(isinstance(shape, Shape) and shape.kind == "mesh" for shape in shapes)

    def shapes(self, link: str, purpose: Purpose) -> list[Shape]:
        shapes = []
        for geom in self._geoms[purpose][link]:
            if isinstance(geom.shape, str):
                raise RobokinError(geom.shape)
            is_hull = geom.shape.is_hull or (geom.shape.kind == "mesh" and purpose == "collision")
            shapes.append(geom.shape._replace(is_hull=is_hull))
        return shapes

    def excluded_pairs(self) -> tuple[set[frozenset[str]], list[str]]:
        masks = {
            link: {geom.masks for geom in geoms} for link, geoms in self._geoms["collision"].items()
        }
        # Any link may be checked by its visuals, so this is not only for those that have masks.
        links = dict.fromkeys([*masks, *self._geoms["visual"]])
        excluded, explicit, masked = set(self._excluded), self._excluded | self._paired, []
        for a, b in combinations(map(self._bodies.__getitem__, links), 2):
            pair = frozenset((a.link, b.link))
            if (
                a.parent_weld is not None
                and b.parent_weld is not None
                and (a.weld == b.parent_weld or b.weld == a.parent_weld)
            ):
                excluded.add(pair)
            elif a.weld != b.weld and pair not in explicit and pair <= masks.keys():
                both = product(masks[a.link], masks[b.link])
                if not any(one[0] & other[1] or other[0] & one[1] for one, other in both):
                    masked.append(pair)
        names = listing(" and ".join(sorted(pair)) for pair in masked)
        warning = f"Not checked against each other, because of contype and conaffinity: {names}."
        return (excluded - self._paired) | set(masked), [warning] * bool(masked)

    def warnings(self) -> list[str]:
        geoms = self._geoms["collision"]
        fitted = [link for link in geoms if any(geom.is_fitted for geom in geoms[link])]
        return [
            f"MuJoCo fits primitives to the meshes of {listing(fitted)}, and those may not contain "
            "them. The meshes' convex hulls are checked instead."
        ] * bool(fitted)


class _GeomReader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._assets: dict[str, dict[str, Node]] = defaultdict(dict)
        for node in document.items("asset"):
            if node.tag in ("mesh", "material"):
                name = node.name or PurePosixPath(node.text("file").replace("\\", "/")).stem
                if name in self._assets[node.tag]:
                    raise node.error(f"repeats the name '{name}'. Rename one.")
                self._assets[node.tag][name] = document.with_defaults(node)

    def geom(self, node: Node, frame: Array) -> _Geom:
        kind = node.choice("type", _TYPES)
        if is_fitted := kind in _SIZES and bool(node.text("mesh")):
            kind = "mesh"
        contype, conaffinity, group = (
            int(node.numbers(key, [default], largest=2**32)[0])
            for key, default in (("contype", 1), ("conaffinity", 1), ("group", 0))
        )
        shape: Shape | str
        if problem := self._problem(node, kind):
            shape = str(node.error(f"{problem}, which cannot be checked. Replace it by a mesh."))
        else:
            material = self._assets["material"].get(node.text("material"), node)
            colour = (node if "rgba" in node.attributes else material).numbers(
                "rgba", [0.5] * 3 + [1]
            )
            shape = self._shape(node, kind)
            shape = shape._replace(pose=frame @ shape.pose, colour=tuple(colour))
        is_drawn = group < _HIDDEN_GROUP and kind != "plane" and not problem
        return _Geom(node.name, shape, (contype, conaffinity), is_drawn, is_fitted)

    def _problem(self, node: Node, kind: str) -> str:
        if kind in ("hfield", "sdf"):
            return f"has the type {kind}"
        if kind != "mesh":
            return ""
        mesh = self._mesh(node)
        if not (mesh.text("file") or mesh.text("vertex")):
            return "has a mesh that MuJoCo generates"
        is_stretched = len(set(mesh.numbers("scale", [1.0] * 3))) > 1
        is_rotated = not np.allclose(quaternion_pose(mesh, "refquat"), np.eye(4))
        return "has a mesh with both a refquat and an uneven scale" * (is_stretched and is_rotated)

    def _mesh(self, geom: Node) -> Node:
        return self._assets["mesh"][geom.lookup("mesh", self._assets["mesh"])]

    def _shape(self, node: Node, kind: str) -> Shape:
        pose = pose_of(node, self._document)
        if kind == "plane":
            return Shape("box", _GROUND, pose @ transforms.translation([0, 0, -_GROUND[2] / 2]))
        if kind == "mesh":
            return self._mesh_shape(self._mesh(node), pose)
        size = node.numbers("size", [0.0] * 3, is_exact=False)
        if ends := segment_of(node):
            half = math.dist(*ends) / 2
            size = [size[0], half] if _SIZES[kind] == 2 else [size[0], size[0], half]
        if min(size := size[: _SIZES[kind]]) <= 0:
            raise node.error(f"needs a size of {_SIZES[kind]} positive numbers for a {kind}.")
        if kind == "ellipsoid":
            return Shape("mesh", tuple(size), pose, corners=_sphere_points(), is_hull=True)
        if kind == "box":
            return Shape("box", tuple(2 * half for half in size), pose)
        return Shape(kind, (size[0], *(2 * half for half in size[1:])), pose)  # type: ignore[arg-type]

    def _mesh_shape(self, mesh: Node, pose: Array) -> Shape:
        """MuJoCo subtracts refpos from each vertex, undoes refquat, and then scales."""
        scale = mesh.numbers("scale", [1.0] * 3)
        offset = transforms.translation(-np.multiply(scale, mesh.numbers("refpos", [0.0] * 3)))
        pose = pose @ quaternion_pose(mesh, "refquat").T @ offset
        if not all(scale):
            raise mesh.error("has a scale of zero. Correct it.")
        if mesh.text("file"):
            return Shape("mesh", tuple(scale), pose, self._document.mesh_file(mesh))
        count = max(4, math.ceil(len(mesh.text("vertex").split()) / 3))
        points = np.reshape(mesh.numbers("vertex", [0.0] * 3 * count), (-1, 3))
        return Shape("mesh", tuple(scale), pose, corners=points, is_hull=True)


def _sphere_points() -> Array:
    """Points (V, 3) on a golden spiral, just outside the unit sphere."""
    steps = np.arange(_SPHERE_POINTS) + 0.5
    z, angles = 1 - 2 * steps / _SPHERE_POINTS, steps * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(1 - z * z)
    points: Array = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), z])
    return _SPHERE_INFLATION * points
