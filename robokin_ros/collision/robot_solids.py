"""A robot's solids and the pairs to check among them, and how obstacles join those."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robokin_ros.checks import shaped
from robokin_ros.collision import ignored_pairs
from robokin_ros.collision.mounting import mounting
from robokin_ros.collision.solids import Solid, make_solids
from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.kernel.collision.layout import Layout
from robokin_ros.kernel.collision.world import World
from robokin_ros.model.capsules import capsule_radius, capsules
from robokin_ros.model.chain import Chain, linkage_of, with_locked
from robokin_ros.model.linkage import Linkage
from robokin_ros.readers.srdf_reader import disabled_pairs
from robokin_ros.readers.urdf_shapes import collision_shapes

MOST_MOVING_SHAPES = 2000  # each is paired with every other


class Obstacle(NamedTuple):
    solid: Solid
    link: str | None  # that it rides on


class Compiled(NamedTuple):
    world: World
    owners: list[str]  # the names behind its numbers


class RobotSolids:
    """`ignored` gives the reason for each pair of links that is not checked."""

    def __init__(self, chain: Chain, srdf: Path | None) -> None:
        self._linkage = linkage_of(chain)
        tree = self._linkage.tree
        self.other_joints = [name for name in tree.own_joints if name not in chain.joint_names]
        self.warnings: list[str] = []
        if not (shapes := collision_shapes(tree)):
            shapes = {link: some for link, some in capsules(tree).items() if some}
            self.warnings.append(
                f"The robot has no collision shapes, so capsules of {capsule_radius(tree):.3g} m "
                "radius stand for its links. Add <collision> to a URDF, or link_radius to a YAML."
            )
        elif bare := [
            name
            for name, link in tree.shape_source.links.items()
            if link.all("visual") and name not in shapes
        ]:
            self.warnings.append(
                f"Drawn but not checked, for lack of a <collision>: {listing(bare)}."
            )
        every = [shape for some in shapes.values() for shape in some]
        _require_few(len(every))
        solids = iter(make_solids(every))
        self.solids = {link: [next(solids) for _ in some] for link, some in shapes.items()}
        self.triangles = sum(solid.triangles for some in self.solids.values() for solid in some)

        self.ignored = ignored_pairs.by_structure(tree, mounting(self._linkage, {}), shapes)
        if srdf:
            pairs, warnings = disabled_pairs(srdf, tree.links)
            among_ours = (pair for pair in pairs if len(pair) == 2 and pair <= shapes.keys())
            self.ignored = dict.fromkeys(among_ours, ignored_pairs.IN_SRDF) | self.ignored
            self.warnings += warnings
        # A locked joint may come to stand elsewhere, so a pair must touch wherever it does.
        whole = with_locked(chain, {}) if self._linkage.locked else chain
        world, owners = self.among(linkage_of(whole), {}, (), {}, 0.0)
        shares = ignored_pairs.shares_in_contact(world, whole, owners) if owners else {}
        for pair, share in shares.items():
            if share >= ignored_pairs.NEARLY_ALWAYS:
                self.ignored[pair] = ignored_pairs.ALWAYS
            else:
                self.warnings.append(
                    f"{' and '.join(sorted(pair))} touch in {share:.0%} of all postures, which "
                    "count as collisions. If only their shapes overlap, allow the pair or give "
                    "an SRDF."
                )

    def other_joint(self, name: str, position: float) -> float:
        """The checked position of a joint that is not in the chain."""
        others = self.other_joints
        if name in self._linkage.locked:
            raise RobokinError(f"'{name}' is locked in the chain. Make a chain with its new value.")
        if name not in others:
            hint = suggestion(str(name), others) if others else "This robot has none."
            raise RobokinError(f"{name!r} is not a joint that moves outside the chain. {hint}")
        value = float(shaped(position, f"The position of '{name}'", ()))
        if abs(value) > 1e6:
            raise RobokinError(f"{value:g} is no position of '{name}'. Give radians or metres.")
        return value

    def among(
        self,
        linkage: Linkage,
        obstacles: Mapping[str, Obstacle],
        allowed: Collection[frozenset[str]],
        others: Mapping[str, float],
        padding: float,
    ) -> Compiled:
        """`others` are the positions of joints that are not in the chain."""
        mounted = mounting(linkage, others)
        riding = [(link, link, some) for link, some in self.solids.items()]
        riding += [(name, link, [solid]) for name, (solid, link) in obstacles.items() if link]
        standing = {name: solid for name, (solid, link) in obstacles.items() if not link}
        owners = [name for name, _, _ in riding] + list(standing)
        parts = [
            (solid.form, mounted.links[link][0], mounted.links[link][1] @ solid.shape.pose, owner)
            for owner, (_, link, some) in enumerate(riding)
            for solid in some
        ]
        _require_few(len(parts))
        fixed = [(s.form, 0, s.shape.pose, i) for i, s in enumerate(standing.values(), len(riding))]

        frames = np.array([mounted.links[link][0] for _, link, _ in riding] + [0] * len(standing))
        checked = frames[: len(riding), None] != frames
        number = {name: i for i, name in enumerate(owners)}
        for pair in (*self.ignored, *allowed):
            if len(pair) == 2 and pair <= number.keys():
                first, second = sorted(number[name] for name in pair)
                checked[first : first + 1, second] = checked[second : second + 1, first] = False
        layout = Layout(len(linkage.joints), mounted.frames, parts, fixed)
        return Compiled(World(layout, checked, padding), owners)


def _require_few(count: int) -> None:
    if count > MOST_MOVING_SHAPES:
        raise RobokinError(
            f"The robot, with what rides on it, has {count:,} shapes. Keep to "
            f"{MOST_MOVING_SHAPES:,} or fewer: merge some into meshes."
        )
