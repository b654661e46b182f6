"""The robot's half of a scene, which is built once: its shapes, and the pairs to check."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from robokin_ros.collision import ignored_pairs
from robokin_ros.collision.ignored_pairs import Pair
from robokin_ros.collision.solids import LARGEST_SIZE, Solid, SolidFactory, require_few_copies
from robokin_ros.errors import RobokinError, listing
from robokin_ros.kernel.collision.editor import WorldEditor
from robokin_ros.kernel.collision.model import CollisionModel, LinkPairs
from robokin_ros.model.capsules import capsule_radius, capsules
from robokin_ros.model.group import JointGroup
from robokin_ros.model.shapes import Shape
from robokin_ros.readers.srdf_reader import CollisionRules, collision_rules

MAX_MOVING_SHAPES = 2000  # each is paired with every other


class RobotGeometry:
    """The robot's collision shapes, and which pairs of links are checked. It is immutable.

    Attributes:
        solids: The shapes of each link that has any.
        other_joints: The joints outside the group, with their indices in the tree.
        ignored: The pairs of links that are not checked, each with its reason.
        disabled: The pairs that the SRDF disables.
        suspicious: Checked pairs that collide too often to be plausible, each with the fraction of
            configurations in which it does.
    """

    def __init__(self, group: JointGroup, srdf: Path | None, use_visuals: bool = False) -> None:
        self._set_group(group)
        tree, self.warnings = group.tree, list[str]()
        self.solids, self.triangles = self._link_solids(use_visuals)
        self.warnings += [*tree.shape_source.warnings(), *_gltf_warnings(self.solids)]
        self.shape_count = sum(map(len, self.solids.values()))

        self.ignored = ignored_pairs.by_structure(tree, self._bodies, self.solids)
        excluded, warnings = tree.shape_source.excluded_pairs()
        for pair in excluded:
            if len(pair) == 2 and pair <= self.solids.keys():
                self.ignored.setdefault(pair, ignored_pairs.IN_MODEL)
        self.warnings += warnings
        rules = collision_rules(srdf, tree) if srdf else CollisionRules()
        self.disabled, self._enabled = (
            {pair for pair in pairs if len(pair) == 2 and pair <= self.solids.keys()}
            for pairs in (rules.disabled, rules.enabled)
        )
        self._exempt = rules.exempt
        self.ignored = dict.fromkeys(self.disabled, ignored_pairs.IN_SRDF) | {
            pair: why
            for pair, why in self.ignored.items()
            if why == ignored_pairs.RIGID or pair not in self._enabled
        }
        self.warnings += rules.warnings
        samples = ignored_pairs.sampled_contacts(self.new_editor(0.0), group)
        always = ignored_pairs.always_touching(samples) - self._enabled
        self.ignored |= dict.fromkeys(always, ignored_pairs.ALWAYS)
        self.suspicious = ignored_pairs.suspicious([pairs - always for pairs in samples], tree)
        if self.suspicious:
            self.warnings.append(ignored_pairs.warning(self.suspicious))

    @cached_property
    def model(self) -> CollisionModel:
        group, tree = self.group, self.group.tree
        # A mesh around the first joint is usually the robot's own housing. It can be an enclosure
        # only if it is wider than the arm's workspace.
        min_span = {
            link: math.inf if self.is_moved(link) else 2 * group.reach for link in self.solids
        }
        parts = [
            (geometry, link, shape.pose, bool(mesh and mesh.span > min_span[link]))
            for link, solids in self.solids.items()
            for shape, geometry, mesh, _ in solids
        ]
        return CollisionModel(
            tree.model.kernel,
            [tree.model.joint_index[name] for name in group.joint_names],
            group.rigid_bodies(),
            tree.model.links,
            group.base,
            parts,
            group.default_positions,
        )

    @cached_property
    def no_link_pairs(self) -> LinkPairs:
        return LinkPairs(self.model, np.zeros((len(self._bodies),) * 2, bool))

    @cached_property
    def static_links(self) -> frozenset[str]:
        """The links that no joint moves in the world."""
        links = self.group.tree.model.links
        return frozenset(link for link in links if links[link][0] == self.model.world_frame)

    def is_moved(self, link: str) -> bool:
        """Whether the group's joints move this link relative to the base."""
        return self._bodies[link] != self._bodies[self.group.base]

    def new_editor(self, padding: float) -> WorldEditor:
        """An editor of a new world with no obstacles."""
        editor = WorldEditor(self.link_pairs(), self.group.default_positions, padding)
        for link in self._exempt:
            editor.set_allowed("", link, True)
        for pair in self._enabled - self.ignored.keys():
            if not pair.isdisjoint(self._exempt):
                editor.set_allowed(min(pair), max(pair), False)
        return editor

    def moved_by(self, group: JointGroup) -> "RobotGeometry":
        """The same shapes and ignored pairs, for other joints of the robot with the same base."""
        other = copy.copy(self)  # which leaves out the cached properties
        RobotGeometry._set_group(other, group)
        return other

    def link_pairs(self, exceptions: Iterable[tuple[Pair, bool]] = ()) -> LinkPairs:
        """The pairs to check. Each of `exceptions` is a pair, and whether it may touch."""
        number = {link: i for i, link in enumerate(self._bodies)}
        bodies = np.array(list(self._bodies.values()))
        checked = np.ones((len(bodies), len(bodies)), bool)
        for pair, may_touch in (dict.fromkeys(self.ignored, True) | dict(exceptions)).items():
            first, second = (number[link] for link in pair)
            checked[first, second] = checked[second, first] = not may_touch
        return LinkPairs(self.model, checked & (bodies[:, None] != bodies))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached properties, since some are kernel objects that do not pickle."""
        return {name: value for name, value in vars(self).items() if not hasattr(type(self), name)}

    def _set_group(self, group: JointGroup) -> None:
        self.group, model, frames = group, group.tree.model, group.rigid_bodies()
        self.other_joints = {
            name: i for name, i in model.joint_index.items() if name not in group.joint_names
        }
        self._bodies = {link: frames[frame] for link, (frame, _) in model.links.items()}

    def _link_solids(self, use_visuals: bool) -> tuple[dict[str, list[Solid]], int]:
        """The result of `_make_solids` for the best shapes that the robot has."""
        tree = self.group.tree
        source = tree.shape_source
        shapes = source.all_shapes("collision")
        bare = [link for link in source.links_with("visual") if link not in shapes]
        if use_visuals:
            shapes |= {link: source.shapes(link, "visual") for link in bare}
        elif shapes and bare:
            self.warnings.append(
                f"Drawn but not checked, for lack of a <collision>: {listing(bare)}. "
                "use_visuals checks them by their visual shapes."
            )
        if shapes:
            return self._make_solids(shapes)
        advice = "Add <collision> to a URDF, or link_radius to a YAML."
        if source.has_meshes("visual"):
            try:
                solids = self._make_solids(source.all_shapes("visual"))
            except RobokinError as error:
                advice = f"Its visual meshes cannot be used. {error}"
            else:
                self.warnings.append("The robot has no collision shapes, so its visuals are used.")
                return solids
        radius = capsule_radius(tree.unmounted)
        self.warnings.append(
            f"The robot has no collision shapes, so capsules of {radius:.3g} m "
            f"radius are used for its links. {advice}"
        )
        return self._make_solids({k: some for k, some in capsules(tree.unmounted).items() if some})

    def _make_solids(self, shapes: dict[str, list[Shape]]) -> tuple[dict[str, list[Solid]], int]:
        """The solids by link, and the number of triangles. A shared mesh counts once."""
        require_few_shapes(sum(map(len, shapes.values())))
        require_few_copies(shape for some in shapes.values() for shape in some)
        factory, solids = SolidFactory(), {link: list[Solid]() for link in shapes}
        counts: dict[object, int] = {}
        for link, some in shapes.items():
            for shape in some:
                if np.abs(shape.pose[:3, 3]).max() > LARGEST_SIZE:
                    raise RobokinError(
                        f"A {shape.kind} of '{link}' is over {LARGEST_SIZE:g} m away. Give metres."
                    )
                # A moving link is often a tube with open ends, and must still count as solid.
                solid = factory.make(shape, sum(counts.values()), self.is_moved(link))
                solids[link].append(solid)
                counts[solid.mesh and solid.mesh.source] = solid.triangles
        return solids, sum(counts.values())


def _gltf_warnings(solids: dict[str, list[Solid]]) -> list[str]:
    files = ((link, solid.shape.file) for link, some in solids.items() for solid in some)
    links = [link for link, file in files if file and file.suffix.lower() in (".glb", ".gltf")]
    return [
        f"The glTF meshes of {listing(dict.fromkeys(links))} keep their own axes. Some programs "
        "rotate them from y up to z up, so check their orientation with `robokin view`."
    ] * bool(links)


def require_few_shapes(count: int) -> None:
    if count > MAX_MOVING_SHAPES:
        raise RobokinError(
            f"The robot, with what is attached to it, has {count:,} shapes. Keep to "
            f"{MAX_MOVING_SHAPES:,} or fewer: merge some into meshes."
        )
