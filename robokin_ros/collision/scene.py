"""A robot's own shapes, and the obstacles around it."""

import copy
import math
import os
import threading
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robokin_ros import transforms
from robokin_ros.checks import rigid, shaped
from robokin_ros.collision.robot_solids import Compiled, Obstacle, RobotSolids
from robokin_ros.collision.solids import MeshReader, make_solids
from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array, finite_array
from robokin_ros.model.chain import Chain, linkage_of
from robokin_ros.model.shapes import Shape
from robokin_ros.parallel import in_chunks
from robokin_ros.readers.load import find_file
from robokin_ros.readers.meshes.mesh_file import read_mesh
from robokin_ros.readers.meshes.mesh_worker import read_mesh_apart

MOST_OBSTACLES = 20_000
_VAST = 10.0  # arm lengths, and metres
_FEW_POSTURES = 200  # fewer are checked before threads would have started


class Clearance(NamedTuple):
    """Of the two things that are nearest each other. With no such pair, all is empty or inf."""

    distance: float  # m, less any padding; 0 in contact
    names: tuple[str, ...]  # of links or obstacles, the robot's first
    points: Array  # (2, 3) in the base: the nearest on each, or one where they meet


class Scene:
    """Safe to read from several threads, also while one changes it.

    `srdf` is the path of a MoveIt SRDF, whose disabled pairs are ignored too. `padding` (m) is how
    far the robot must keep from the obstacles that stand still. Poses are (4, 4) in the base, or
    with `link` in that link, on which the shape then rides. Sizes are in metres.
    """

    def __init__(
        self, chain: Chain, *, srdf: str | os.PathLike[str] | None = None, padding: float = 0.0
    ) -> None:
        if not isinstance(chain, Chain):
            raise RobokinError(
                f"A scene needs a chain, not {type(chain).__name__}. Use robot.chain()."
            )
        self.chain = chain
        self._padding = float(shaped(padding, "The padding", ()))
        if not 0 <= self._padding <= 10:
            raise RobokinError(f"The padding must be from 0 to 10 m, not {self._padding:g}.")
        self._robot = RobotSolids(chain, None if srdf is None else find_file(srdf, "SRDF"))
        self._obstacles: dict[str, Obstacle] = {}
        self._allowed: set[frozenset[str]] = set()
        self._others: dict[str, float] = {}
        self._triangles = self._robot.triangles
        self._lock = threading.Lock()
        self._compiled: Compiled | None = None

    @property
    def obstacle_names(self) -> list[str]:
        return list(self._obstacles)

    @property
    def warnings(self) -> list[str]:
        """Where the check may not be what a user expects, one sentence or two each."""
        return [*self._robot.warnings, *doubts_of_units(self, self.obstacle_names)]

    def add_box(
        self, name: str, size: ArrayLike, pose: ArrayLike | None = None, *, link: str | None = None
    ) -> None:
        """`size` is the three full sizes."""
        self._add(name, Shape("box", _sizes(name, size, "size", (3,)), _pose(name, pose)), link)

    def add_sphere(
        self, name: str, radius: float, pose: ArrayLike | None = None, *, link: str | None = None
    ) -> None:
        self._add(
            name, Shape("sphere", _sizes(name, radius, "radius", ()), _pose(name, pose)), link
        )

    def add_cylinder(
        self,
        name: str,
        radius: float,
        length: float,
        pose: ArrayLike | None = None,
        *,
        link: str | None = None,
    ) -> None:
        """It lies along z, with its middle at the pose."""
        size = _sizes(name, radius, "radius", ()) + _sizes(name, length, "length", ())
        self._add(name, Shape("cylinder", size, _pose(name, pose)), link)

    def add_mesh(
        self,
        name: str,
        file: str | os.PathLike[str],
        pose: ArrayLike | None = None,
        *,
        scale: ArrayLike = 1.0,
        link: str | None = None,
    ) -> None:
        """An STL, DAE or OBJ file, by path or as package://. `scale` is one factor, or three."""
        factors = np.broadcast_to(shaped(scale, f"The scale of '{name}'", (), (3,)), 3)
        if not factors.all():
            raise RobokinError(
                f"The scale of '{name}' cannot be zero. For millimetres, give 0.001."
            )
        shape = Shape("mesh", tuple(factors.tolist()), _pose(name, pose), find_file(file, "mesh"))
        self._add(name, shape, link)

    def remove(self, name: str) -> None:
        """What it was allowed to touch is forgotten too."""
        with self._lock:
            if not isinstance(name, str) or name not in self._obstacles:
                hint = suggestion(str(name), self._obstacles) if self._obstacles else "It has none."
                raise RobokinError(f"The scene has no obstacle {name!r}. {hint}")
            self._triangles -= self._obstacles.pop(name).solid.triangles
            self._allowed = {pair for pair in self._allowed if name not in pair}
            self._compiled = None

    def allow(self, first: str, second: str) -> None:
        """Let two links or obstacles touch."""
        with self._lock:
            links = linkage_of(self.chain).tree.joints_below
            for name in (first, second):
                if not isinstance(name, str) or not (name in links or name in self._obstacles):
                    hint = suggestion(str(name), [*self._obstacles, *links])
                    raise RobokinError(f"{name!r} is neither a link nor an obstacle. {hint}")
            self._allowed.add(frozenset((first, second)))
            self._compiled = None

    def set_joints(self, positions: Mapping[str, float]) -> None:
        """Place joints that are not in the chain, such as fingers. In rad or m, by name."""
        if not isinstance(positions, Mapping):
            raise RobokinError("Give the joints by name, as in {'finger_joint': 0.02}.")
        values = {name: self._robot.other_joint(name, value) for name, value in positions.items()}
        with self._lock:
            if not values.items() <= self._others.items():
                self._others, self._compiled = self._others | values, None

    def collides(self, q: ArrayLike) -> "bool | NDArray[np.bool_]":
        """Whether anything touches: (n,) -> bool, or (N, n) -> (N,) on all cores."""
        world = (self._compiled or self._compile()).world
        if (answer := world.collides(q, _FEW_POSTURES)) is not None:
            return answer  # type: ignore[no-any-return]
        return _collide_on_all_cores(world, finite_array(q, "Joint positions"))

    def clearance(self, q: ArrayLike) -> Clearance:
        """For one posture (n,)."""
        world, owners = self._compiled or self._compile()
        if not (found := world.nearest(q)):
            return Clearance(math.inf, (), np.empty((0, 3)))
        distance, first, second, points = found
        return Clearance(distance, (owners[first], owners[second]), np.array(points))

    def __repr__(self) -> str:
        return f"<Scene of {self.chain.base} -> {self.chain.tip}: {len(self._obstacles)} obstacles>"

    def _add(self, name: str, shape: Shape, link: str | None, read: MeshReader = read_mesh) -> None:
        """One of the same name is replaced. After an error the scene is as it was."""
        tree = linkage_of(self.chain).tree
        if not isinstance(name, str) or not name.strip():
            raise RobokinError(f"An obstacle needs a name, not {name!r}.")
        if name in tree.joints_below:
            raise RobokinError(
                f"'{name}' is one of the robot's links. Name the obstacle otherwise."
            )
        if name not in self._obstacles and len(self._obstacles) >= MOST_OBSTACLES:
            raise RobokinError(f"A scene holds {MOST_OBSTACLES:,} obstacles at most. Merge some.")
        rides_on, replaced = None if link is None else tree.link(link), self._obstacles.get(name)
        try:
            (solid,) = make_solids([shape], self._triangles, replaced and replaced.solid, read)
        except RobokinError as error:
            raise RobokinError(f"The obstacle '{name}' cannot be added. {error}") from None
        with self._lock:
            old = self._obstacles.get(name)
            self._triangles += solid.triangles - (old.solid.triangles if old else 0)
            self._obstacles[name], self._compiled = Obstacle(solid, rides_on), None

    def _compile(self) -> Compiled:
        with self._lock:
            self._compiled = self._compiled or self._robot.among(
                linkage_of(self.chain), self._obstacles, self._allowed, self._others, self._padding
            )
            return self._compiled


def compiled_for(chain: Chain, scene: Scene) -> Compiled:
    """The scene as it is now, for the kernel. The chain may have another tool than the scene's."""
    if not isinstance(scene, Scene):
        raise RobokinError(
            f"The scene must be a Scene, not {type(scene).__name__}. For a file, use load_scene."
        )
    if scene.chain is not chain and _identity(scene.chain) != _identity(chain):
        raise RobokinError(f"The scene is for {scene.chain!r}. Make one for {chain!r}.")
    return scene._compiled or scene._compile()  # noqa: SLF001


def changed(scene: Scene, changes: Mapping[str, tuple[Shape, str | None] | None]) -> Scene:
    """A copy with these shapes on their links, and without those that are None.

    What may touch is kept by name, so that the order of the changes leaves no trace. Other
    threads run on while a mesh is built.
    """
    # ruff: disable[SLF001]
    other = copy.copy(scene)
    other._lock, other._obstacles = threading.Lock(), dict(scene._obstacles)
    for name in (name for name in changes if changes[name] is None and name in scene._obstacles):
        other.remove(name)
    other._allowed = set(scene._allowed)
    for name, change in changes.items():
        if change:
            other._add(name, *change, read_mesh_apart)
    # ruff: enable[SLF001]
    return other


def moved(scene: Scene, positions: Mapping[str, float], chain: Chain | None = None) -> Scene:
    """A copy with joints off the chain, locked ones too, at these positions.

    It is for `chain`, if that is given. It may differ from the scene's only in where it is locked.
    """
    other = changed(scene, {})
    other.chain = chain or scene.chain
    other._others, other._compiled = {**scene._others, **positions}, None  # noqa: SLF001
    return other


def obstacles_only(scene: Scene) -> Scene:
    """A copy in which the robot's links may touch each other."""
    other = moved(scene, {})
    other._allowed |= set(map(frozenset, combinations(robot_solids(scene).solids, 2)))  # noqa: SLF001
    return other


def doubts_of_units(scene: Scene, names: Iterable[str]) -> list[str]:
    """Of these obstacles, those that look like millimetres."""
    vast = max(_VAST * linkage_of(scene.chain).geometry.reach, _VAST)
    solids = {n: found.solid for n in names if (found := obstacles_of(scene).get(n))}
    doubts = []
    if far := [n for n, solid in solids.items() if math.hypot(*solid.shape.pose[:3, 3]) > vast]:
        doubts.append(f"Over {vast:.0f} m away: {listing(far)}. Give metres, not millimetres.")
    if large := [name for name, solid in solids.items() if solid.span > vast]:
        doubts.append(
            f"Over {vast:.0f} m wide: {listing(large)}. Millimetres need the scale 0.001."
        )
    return doubts


def obstacles_of(scene: Scene) -> Mapping[str, Obstacle]:
    return scene._obstacles  # noqa: SLF001


def other_positions(scene: Scene) -> Mapping[str, float]:
    """Of the joints off the chain that have been set."""
    return scene._others  # noqa: SLF001


def robot_solids(scene: Scene) -> RobotSolids:
    return scene._robot  # noqa: SLF001


def _collide_on_all_cores(world: World, postures: Array) -> NDArray[np.bool_]:
    results = np.empty(len(postures), bool)

    def check(rows: slice) -> None:
        results[rows] = world.collides(postures[rows], len(postures))

    in_chunks(len(postures), check)
    return results


def _identity(chain: Chain) -> tuple[object, ...]:
    linkage = linkage_of(chain)
    return linkage.tree.source, chain.base, chain.joint_names, linkage.locked


def _sizes(name: str, value: ArrayLike, what: str, shape: tuple[int, ...]) -> tuple[float, ...]:
    sizes = shaped(value, f"The {what} of '{name}'", shape).ravel()
    if sizes.min() <= 0:
        raise RobokinError(f"The {what} of '{name}' must be above zero, not {sizes.min():g} m.")
    return tuple(sizes.tolist())


def _pose(name: str, pose: ArrayLike | None) -> Array:
    """With its rotation made exact, since distances would stretch with it."""
    if pose is None:
        return np.eye(4)
    given = rigid(pose, f"The pose of '{name}'", (4, 4))
    return transforms.from_quaternion(transforms.to_quaternion(given), given[:3, 3])
