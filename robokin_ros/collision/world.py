"""What a Scene is made of: the robot's geometry, and an environment that is cheap to change."""

import threading
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros import transforms
from robokin_ros.collision.robot_geometry import RobotGeometry, require_few_shapes
from robokin_ros.collision.solids import Mesh, MeshReader, Solid, SolidFactory
from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.kernel.collision.queries import link_poses
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.readers.meshes.mesh_file import read_mesh

MAX_OBSTACLES = 20_000
_IMPLAUSIBLE_LENGTH = 10.0  # in arm lengths, and at least this many metres


class Obstacle(NamedTuple):
    """An obstacle's shape and link. The kernel keeps its pose, so the solid's is not used."""

    solid: Solid
    link: str | None  # in which its pose is given; None for a static obstacle, given in the base


class CollisionWorld:
    """The internal interface of a Scene. It checks names, and the caller checks numbers.

    Any thread may change it, and each change is atomic. A reader takes `snapshot()`.
    """

    def __init__(self, robot: RobotGeometry, padding: float) -> None:
        self.robot, self.tree, self.editor = robot, robot.group.tree, robot.new_editor(padding)
        self._factory, self._uses = SolidFactory(), Counter[Mesh]()
        self._lock = threading.RLock()

    def snapshot(self) -> World:
        """The current state, which never changes. While it is held, a change must copy it."""
        return self.editor.world

    def copy(self) -> "CollisionWorld":
        """A cheap copy. The first change to the obstacles of either one then takes O(n)."""
        other = CollisionWorld.__new__(CollisionWorld)
        with self._lock:
            vars(other).update(vars(self), editor=self.editor.copy(), _lock=threading.RLock())
            vars(other).update(_uses=self._uses.copy())
        return other

    def with_robot(self, robot: RobotGeometry) -> "CollisionWorld":
        """A copy for the result of `RobotGeometry.moved_by`. It takes O(n)."""
        other = CollisionWorld.__new__(CollisionWorld)
        other.__setstate__((robot, *self.__getstate__()[1:]))
        return other

    def obstacles(self) -> dict[str, Obstacle]:
        return self.editor.world.records()

    def find(self, name: str) -> Obstacle | None:
        found: Obstacle | None = self.editor.world.record(name) if isinstance(name, str) else None
        return found

    def obstacle(self, name: str) -> Obstacle:
        if (found := self.find(name)) is None:
            names = self.obstacles()
            hint = suggestion(str(name), names) if names else "It has none."
            raise RobokinError(f"The scene has no obstacle {name!r}. {hint}")
        return found

    def is_static(self, link: str | None) -> bool:
        """Whether an obstacle in this link stays in place, whatever the joints do."""
        return link is None or link in self.robot.static_links

    def put(
        self, name: str, shape: Shape, link: str | None, pose: Array, read: MeshReader = read_mesh
    ) -> None:
        """Add an obstacle, or replace the one of this name. The pose (4, 4) must be rigid."""
        self._require_usable(name)
        if not (link is None or (isinstance(link, str) and link in self.tree.joints_below)):
            link = self.tree.link(link)
        try:
            in_use = self._triangles_without(name) if shape.kind == "mesh" else 0
            self._store(name, Obstacle(self._factory.make(shape, in_use, False, read), link), pose)
        except RobokinError as error:
            raise RobokinError(f"The obstacle '{name}' cannot be added. {error}") from None

    def put_solid(self, name: str, solid: Solid, link: str | None, pose: Array) -> None:
        """Like `put`, for a solid that has been built."""
        self._require_usable(name)
        self._store(name, Obstacle(solid, link), pose)

    def move(self, name: str, pose: Array, velocity: Array | None = None) -> None:
        with self._lock:
            self.obstacle(name)
            self.editor.move(name, pose, velocity)

    def move_if_same(self, name: str, obstacle: Obstacle, pose: Array) -> bool:
        """Like `move`, but return False if another thread has replaced or removed `obstacle`."""
        with self._lock:
            if is_same := self.editor.world.record(name) is obstacle:
                self.editor.move(name, pose, None)
        return is_same

    def remove(self, name: str) -> None:
        with self._lock:
            self._count(None, self.obstacle(name).solid.mesh)
            self.editor.remove(name)

    def reparent(self, name: str, link: str | None, q: ArrayLike) -> None:
        """Attach an obstacle to a link, or with None make it static, where it is at `q` (n,)."""
        with self._lock:
            solid, _ = self.obstacle(name)
            self._store(name, Obstacle(solid, link), self.pose_in(name, link, q))

    def pose_in(self, name: str, link: str | None, q: ArrayLike) -> Array:
        """An obstacle's pose (4, 4) at `q` (n,), in a link, or with None in the base."""
        with self._lock:
            own, poses = self.obstacle(name).link, link_poses(self.snapshot(), q)
            pose = self.snapshot().local_pose(name)[0]
        pose = pose if own is None else poses[own] @ pose
        return pose if link is None else transforms.invert(poses[link]) @ pose

    def set_allowed(self, first: str, second: str, allowed: bool | None) -> None:
        """Set whether two links or obstacles may touch. None restores the default."""
        with self._lock:
            self.require_names(first, second)
            self.set_all_allowed({(first, second): allowed})

    def set_all_allowed(self, pairs: Mapping[tuple[str, str], bool | None]) -> None:
        """Like `set_allowed`, for known names. An empty first name sets the other's default."""
        links = self.tree.joints_below
        with self._lock:
            for (first, second), allowed in pairs.items():
                self.editor.set_allowed(first, second, allowed)
            if any(first in links and second in links for first, second in pairs):
                self._pair_links()

    def set_margin(self, first: str, second: str, margin: float | None) -> None:
        """Set a pair's own margin (m). None removes it."""
        with self._lock:
            self.require_names(first, second)
            self.editor.set_margin(first, second, margin)

    def set_padding(self, name: str, padding: float | None) -> None:
        """Set one link's padding (m), which applies if it is larger than the scene's."""
        with self._lock:
            self.require_names(name)
            self.editor.set_margin("", name, padding)

    def set_joints(self, positions: Mapping[str, float]) -> None:
        """Set the positions of joints outside the group, which may also be locked ones."""
        numbers = self.robot.other_joints
        with self._lock:
            self.editor.set_positions({numbers[name]: value for name, value in positions.items()})

    def ignore_self_collisions(self) -> None:
        """Let the robot's links touch each other."""
        with self._lock:
            self.editor.set_link_pairs(self.robot.no_link_pairs)

    def placed_shapes(self, q: ArrayLike) -> dict[str, list[Shape]]:
        """All shapes by their link's or obstacle's name, with poses in the base at `q` (n,)."""
        world = self.snapshot()
        poses: dict[str | None, Array] = {None: np.eye(4)}
        poses.update(link_poses(world, q).items())
        return {
            link: [solid.shape._replace(pose=poses[link] @ solid.shape.pose) for solid in solids]
            for link, solids in self.robot.solids.items()
        } | {
            name: [solid.shape._replace(pose=poses[link] @ world.local_pose(name)[0])]
            for name, (solid, link) in world.records().items()
        }

    def unit_warnings(self, names: Iterable[str]) -> list[str]:
        """Warnings about those of these obstacles that seem to be given in millimetres."""
        limit, world = (
            max(_IMPLAUSIBLE_LENGTH * self.robot.group.reach, _IMPLAUSIBLE_LENGTH),
            self.snapshot(),
        )
        far, large, warnings = [], [], []
        for name in names:
            if found := world.record(name):
                if world.distance_from_base(name) > limit:
                    far.append(name)
                if found.solid.mesh and found.solid.mesh.span > limit:
                    large.append(name)
        if far:
            warnings.append(
                f"Over {limit:.0f} m away: {listing(far)}. Give metres, not millimetres."
            )
        if large:
            warnings.append(
                f"Over {limit:.0f} m wide: {listing(large)}. Millimetres need the scale 0.001."
            )
        return warnings

    def __getstate__(self) -> tuple[Any, ...]:
        world = self.snapshot()
        obstacles = [(*entry, *world.local_pose(entry[0])) for entry in world.records().items()]
        return self.robot, world.padding, world.joint_positions(), obstacles, world.pair_rules()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        robot, padding, positions, obstacles, rules = state
        CollisionWorld.__init__(self, robot, padding)
        self.editor.set_positions(dict(enumerate(positions)))
        for name, obstacle, pose, velocity in obstacles:
            self._store(name, obstacle, pose)
            self.editor.move(name, pose, velocity)
        for first, second, allowed, margin in rules:
            self.editor.set_allowed(first, second, allowed)
            self.editor.set_margin(first, second, margin)
        self._pair_links()

    def _require_usable(self, name: str) -> None:
        if not isinstance(name, str) or not name.strip():
            raise RobokinError(f"An obstacle needs a name, not {name!r}.")
        if name in self.tree.joints_below:
            raise RobokinError(
                f"'{name}' is one of the robot's links. Name the obstacle otherwise."
            )

    def _store(self, name: str, obstacle: Obstacle, pose: Array) -> None:
        solid, link = obstacle
        with self._lock:
            old: Obstacle | None = self.editor.world.record(name)
            if old is None and self.editor.world.obstacle_count >= MAX_OBSTACLES:
                raise RobokinError(
                    f"A scene holds {MAX_OBSTACLES:,} obstacles at most. Merge some."
                )
            if not self.is_static(link) and (old is None or self.is_static(old.link)):
                require_few_shapes(self.robot.shape_count + self.editor.world.attached_count + 1)
            self.editor.put(name, solid.geometry, obstacle, link, pose)
            self._count(solid.mesh, old.solid.mesh if old else None)

    def _count(self, added: Mesh | None, removed: Mesh | None) -> None:
        if added:
            self._uses[added] += 1
        if removed:
            self._uses[removed] -= 1
            if not self._uses[removed]:
                del self._uses[removed]

    def _triangles_without(self, name: str) -> int:
        """The triangles that would stay in use if this obstacle were removed."""
        with self._lock:
            own = old.solid.mesh if (old := self.find(name)) else None
            kept = (mesh for mesh, count in self._uses.items() if mesh is not own or count > 1)
            return self.robot.triangles + sum(mesh.triangles for mesh in kept)

    def require_names(self, *names: str) -> None:
        links = self.tree.joints_below
        for name in names:
            if not (isinstance(name, str) and (name in links or self.find(name))):
                hint = suggestion(str(name), [*self.obstacles(), *links])
                raise RobokinError(f"{name!r} is neither a link nor an obstacle. {hint}")

    def _pair_links(self) -> None:
        links = self.tree.joints_below
        exceptions = [
            (frozenset((first, second)), allowed)
            for first, second, allowed, _ in self.snapshot().pair_rules()
            if allowed is not None and first != second and first in links and second in links
        ]
        self.editor.set_link_pairs(self.robot.link_pairs(exceptions))
