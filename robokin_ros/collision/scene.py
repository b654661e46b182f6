"""A robot's own shapes, and the obstacles around it."""

from __future__ import annotations

import math
import os
from time import monotonic
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robokin_ros.collision import point_clouds
from robokin_ros.collision.robot_geometry import RobotGeometry
from robokin_ros.collision.solids import LARGEST_SIZE, source_of
from robokin_ros.collision.world import CollisionWorld
from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.kernel.collision import queries
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array, finite_array
from robokin_ros.model.manipulator import Manipulator, require_manipulator
from robokin_ros.model.shapes import AT_ORIGIN, Shape
from robokin_ros.readers.load import find_file
from robokin_ros.support.checks import exact_transform, shaped
from robokin_ros.support.conversions import (
    JointsLike,
    PoseLike,
    TwistLike,
    by_joint_name,
)
from robokin_ros.support.parallel import in_chunks

DEFAULT_MARGIN = 0.01  # m, of the servo and the planner
_FEW_CONFIGURATIONS = 200  # fewer are checked before threads would have started
_MAX_GAP = 10.0  # m, of a padding or a margin
_MAX_SPEED = 100.0  # m/s
_MAX_SET_POSITION = 1e6  # rad or m, for set_joints


class Clearance(NamedTuple):
    """The two links or obstacles that are nearest to each other, from ``Scene.clearance``.

    Attributes:
        distance: The distance between them minus any padding, in m. It is 0 if they collide, and
            infinite if the scene has no pair to check.
        names: The two names, with the robot's link or attached obstacle first. It is empty if the
            scene has no pair to check.
        points: The closest point of each, shape (2, 3), in m in the base frame. If the two overlap,
            both are at a place where they touch. The shape is (0, 3) if there is no pair.
    """

    distance: float
    names: tuple[str, ...]
    points: Array


class Contact(NamedTuple):
    """Two links or obstacles that collide, from ``Scene.contacts``.

    Attributes:
        names: The two names, with the robot's link or attached obstacle first.
        points: The point of each that is deepest inside the other, shape (2, 3), in m in the base
            frame.
        depth: How far they must move apart to end the collision, including any padding, in m.
    """

    names: tuple[str, str]
    points: Array
    depth: float


class Scene:
    """A robot's collision shapes and the obstacles around it.

    Lengths are in metres, and a pose is a 4x4 transform. An obstacle is static unless you give a
    ``link``. The pose of a static obstacle is given in the chain's base frame. The obstacle then
    stays where it is in the robot's root link, even if a lift moves the base later. With a
    ``link``, the pose is given in that link's frame, and the obstacle moves with the link.

    A configuration ``q`` has one position for each of the chain's n joints, in rad or m. It may
    also be a dict by joint name, or a ``JointState``. Other joints in those are ignored: set them
    with ``set_joints``.

    Several threads may read a scene, also while one thread changes it. A change that raises an
    error leaves the scene as it was. A scene can be copied and pickled.

    Args:
        chain: The chain or the group whose joints move. The shapes of all the robot's links are
            checked, also of links outside it.
        srdf: A MoveIt SRDF file, as a path or a ``package://`` URL. The pairs of links that it
            disables are not checked. A name that ends in ``.xacro`` is expanded, with the robot's
            xacro arguments.
        padding: How far the robot must stay from static obstacles, from 0 to 10 m.
        use_visuals: Whether links that have no collision shape are checked by their visual shapes.

    Attributes:
        chain: The chain or the group that the scene was made for.

    Raises:
        RobokinError: If an argument is invalid, or if the SRDF or one of the robot's collision
            shapes cannot be read.
    """

    def __init__(
        self,
        chain: Manipulator,
        *,
        srdf: str | os.PathLike[str] | None = None,
        padding: float = 0.0,
        use_visuals: bool = False,
    ) -> None:
        require_manipulator(chain, "A scene")
        padding = checked_gap(padding, "The padding")
        srdf_file = None if srdf is None else find_file(srdf, "SRDF")
        robot = RobotGeometry(chain.group, srdf_file, bool(use_visuals))
        self.chain: Any = chain  # a Chain or a Group, whose methods differ
        # The interface for the other parts of this package. It is not public.
        self.world = CollisionWorld(robot, padding)

    @property
    def obstacle_names(self) -> list[str]:
        """The names of all obstacles, in the order in which they were added."""
        return list(self.world.obstacles())

    @property
    def warnings(self) -> list[str]:
        """Messages about what may be wrong with the scene.

        They name links that are not checked, pairs of links that collide suspiciously often, and
        obstacles that seem to be given in millimetres.
        """
        return [*self.world.robot.warnings, *self.world.unit_warnings(self.obstacle_names)]

    def add_box(
        self, name: str, size: ArrayLike, pose: PoseLike | None = None, *, link: str | None = None
    ) -> None:
        """Add a box, or replace the obstacle that has this name.

        Args:
            name: The obstacle's name. It must differ from the names of the robot's links.
            size: The full lengths along x, y and z, shape (3,), in m.
            pose: The pose of its centre, shape (4, 4), in the base frame or in ``link``. The
                default is the identity.
            link: The link to attach it to. By default it is static.

        Raises:
            RobokinError: If an argument is invalid, or the scene is full.
        """
        self._add(name, "box", _sizes(name, size, "size", (3,)), pose, link)

    def add_sphere(
        self, name: str, radius: float, pose: PoseLike | None = None, *, link: str | None = None
    ) -> None:
        """Add a sphere, or replace the obstacle that has this name.

        Args:
            name: The obstacle's name. It must differ from the names of the robot's links.
            radius: The radius, in m.
            pose: The pose of its centre, shape (4, 4), in the base frame or in ``link``. The
                default is the identity.
            link: The link to attach it to. By default it is static.

        Raises:
            RobokinError: If an argument is invalid, or the scene is full.
        """
        self._add(name, "sphere", _sizes(name, radius, "radius", ()), pose, link)

    def add_cylinder(
        self,
        name: str,
        radius: float,
        length: float,
        pose: PoseLike | None = None,
        *,
        link: str | None = None,
    ) -> None:
        """Add a cylinder, or replace the obstacle that has this name.

        Args:
            name: The obstacle's name. It must differ from the names of the robot's links.
            radius: The radius, in m.
            length: The full length along its own z axis, in m.
            pose: The pose of its centre, shape (4, 4), in the base frame or in ``link``. The
                default is the identity.
            link: The link to attach it to. By default it is static.

        Raises:
            RobokinError: If an argument is invalid, or the scene is full.
        """
        size = _sizes(name, radius, "radius", ()) + _sizes(name, length, "length", ())
        self._add(name, "cylinder", size, pose, link)

    def add_mesh(
        self,
        name: str,
        file: str | os.PathLike[str],
        pose: PoseLike | None = None,
        *,
        scale: ArrayLike = 1.0,
        link: str | None = None,
    ) -> None:
        """Add a mesh from a file, or replace the obstacle that has this name.

        Args:
            name: The obstacle's name. It must differ from the names of the robot's links.
            file: An STL, DAE, OBJ, GLB or glTF file, as a path or a ``package://`` URL.
            pose: The pose of the mesh's origin, shape (4, 4), in the base frame or in ``link``. The
                default is the identity.
            scale: One factor for all coordinates, or one for each of x, y and z. Give 0.001 for a
                file in millimetres.
            link: The link to attach it to. By default it is static.

        Raises:
            RobokinError: If an argument is invalid, the file cannot be read, or the scene is full.
        """
        given = shaped(scale, f"The scale of '{name}'", (), (3,))
        factors = tuple(given.tolist()) if given.ndim else (float(given),) * 3
        if not all(factors):
            raise RobokinError(
                f"The scale of '{name}' cannot be zero. For millimetres, give 0.001."
            )
        exact, old = _pose(name, pose), self.world.find(name)
        is_same = (
            old and old.solid.mesh and old.solid.mesh.source == (source_of(file, factors), False)
        )
        if not (old and is_same and old.link == link and self.world.move_if_same(name, old, exact)):
            shape = Shape("mesh", factors, AT_ORIGIN, find_file(file, "mesh"))
            self.world.put(name, shape, link, exact)

    def set_points(
        self,
        name: str,
        points: PoseLike,
        *,
        pose: PoseLike | None = None,
        q: JointsLike | None = None,
        resolution: float = point_clouds.RESOLUTION,
        padding: float = point_clouds.FILTER_PADDING,
        min_points: int = 1,
        memory: float = 0.0,
        time: float | None = None,
    ) -> None:
        """Add a point cloud as a static obstacle, or replace the obstacle that has this name.

        The points in each voxel are replaced by their bounding box, so every point that is kept
        lies inside what is checked.

        Args:
            name: The cloud's name. It must differ from the names of the robot's links.
            points: Shape (N, 3) or (H, W, 3), in m. A point that is all zeros or is not finite is
                a hole in the image, and is left out.
            pose: The pose (4, 4) of the points' frame in the base. The default is the identity.
            q: The configuration (n,) at which the points were seen. With it, the points on the
                robot and on the scene's other shapes are removed.
            resolution: The size of a voxel, from 0.002 to 1 m. Over 0.5 m beyond the tool's reach,
                it is at least 0.2 m.
            padding: With ``q``, points this near to a shape are removed too, from 0 to 1 m. A
                ``Servo`` adds it to their margin for this cloud.
            min_points: A voxel is dropped as a speckle if it and its 26 neighbours hold fewer
                points than this.
            memory: What the earlier clouds of this name have shown stays until it is seen to be
                gone, or for this many seconds. Within 0.1 m of the padding around the arm, it
                does not expire. The points must then be in the camera's frame.
            time: When the points were seen, in s, for ``memory``. The default is
                ``time.monotonic()``.

        Raises:
            RobokinError: If an argument is invalid, there are over 4,194,304 points, or they seem
                to be in millimetres.
        """
        coordinates = point_clouds.coordinates_of(points, f"The points of '{name}'")
        options = point_clouds.CloudOptions(
            _in_range(resolution, "The resolution", *point_clouds.RESOLUTIONS),
            _in_range(padding, "The padding", *point_clouds.FILTER_PADDINGS),
            math.ceil(_in_range(min_points, "min_points", 0, point_clouds.MAX_POINTS, "points")),
            _in_range(memory, "The memory", 0, math.inf, "s"),
        )
        seen = monotonic() if time is None else float(shaped(time, "The time", ()))
        world, exact, old = self.world, _pose(name, pose), self.world.find(name)
        q = None if q is None else self._ordered(q)
        try:
            solid = point_clouds.cloud_solid(
                world,
                self.chain.group,
                coordinates,
                exact,
                q,
                options,
                old.solid if old else None,
                seen,
            )
        except RobokinError as error:
            raise RobokinError(f"The cloud '{name}' cannot be added. {error}") from None
        world.put_solid(name, solid, None, point_clouds.fixed_frame(world))

    def move(self, name: str, pose: PoseLike, *, velocity: TwistLike | None = None) -> None:
        """Give an obstacle a new pose. Its shape is not built again, so this is fast.

        Args:
            name: The obstacle's name.
            pose: The new pose, shape (4, 4). It is in the base frame, or for an attached obstacle,
                in the frame of its link.
            velocity: The obstacle's linear velocity, shape (3,), in m/s in the same frame. It holds
                until the obstacle is changed again, and a ``Servo`` brakes for it. By default, a
                ``Servo`` estimates the velocity from the changes of the pose.

        Raises:
            RobokinError: If there is no such obstacle, the pose is invalid, or the speed is over
                100 m/s.
        """
        if velocity is not None:
            velocity = shaped(velocity, f"The velocity of '{name}'", (3,))
            if math.hypot(*velocity.tolist()) > _MAX_SPEED:
                raise RobokinError(
                    f"The velocity of '{name}' is over {_MAX_SPEED:g} m/s. Give m/s."
                )
        self.world.move(
            name, exact_transform(pose, f"The pose of '{name}'", LARGEST_SIZE), velocity
        )

    def remove(self, name: str) -> None:
        """Remove an obstacle, with all that ``allow`` and ``set_margin`` have set for it.

        Args:
            name: The obstacle's name.

        Raises:
            RobokinError: If there is no such obstacle.
        """
        self.world.remove(name)

    def attach(self, name: str, link: str, q: JointsLike) -> None:
        """Attach an obstacle to a link, so that it moves with that link.

        Args:
            name: The obstacle's name.
            link: The link's name.
            q: The configuration at which it is attached, shape (n,). At this configuration, the
                obstacle stays where it is.

        Raises:
            RobokinError: If there is no such obstacle or link, or ``q`` is invalid.
        """
        self.world.reparent(name, self.world.tree.link(link), self._ordered(q))

    def detach(self, name: str, q: JointsLike) -> None:
        """Detach an obstacle from its link, so that it becomes static.

        Args:
            name: The obstacle's name.
            q: The configuration at which it is released, shape (n,). The obstacle stays where it is
                at this configuration.

        Raises:
            RobokinError: If there is no such obstacle, it is not attached, or ``q`` is invalid.
        """
        if self.world.obstacle(name).link is None:
            raise RobokinError(f"'{name}' is not attached to a link, so it cannot be detached.")
        self.world.reparent(name, None, self._ordered(q))

    def allow(self, first: str, second: str) -> None:
        """Let two links or obstacles touch, and overlap by any amount.

        Args:
            first: The name of a link or an obstacle.
            second: The name of the other one.

        Raises:
            RobokinError: If a name is neither a link nor an obstacle.
        """
        self.world.set_allowed(first, second, True)

    def forbid(self, first: str, second: str) -> None:
        """Check two links or obstacles against each other, which undoes ``allow``.

        This also turns on a pair of links that the SRDF disables.

        Args:
            first: The name of a link or an obstacle.
            second: The name of the other one.

        Raises:
            RobokinError: If a name is neither a link nor an obstacle.
        """
        self.world.set_allowed(first, second, False)

    def set_margin(self, first: str, second: str, margin: float) -> None:
        """Set the distance that a ``Servo`` and the planners keep between two links or obstacles.

        It replaces their usual margin for this pair. If the scene's padding is larger, this
        pair's padding is reduced to the margin.

        Args:
            first: The name of a link or an obstacle.
            second: The name of the other one.
            margin: The distance, from 0 to 10 m. With 0 the two may touch, but must not sink into
                each other.

        Raises:
            RobokinError: If a name is neither a link nor an obstacle, or the margin is invalid.
        """
        self.world.set_margin(first, second, checked_gap(margin, "The margin"))

    def set_joints(self, positions: JointsLike) -> None:
        """Set the positions of joints that are not in the chain, such as fingers.

        Until it is set, such a joint is at zero, or at its limit nearest to zero.

        Args:
            positions: The positions by joint name, in rad or m. Of a ``JointState``, the joints
                that can be set are taken.

        Raises:
            RobokinError: If a joint is unknown, in the chain or locked, or a position is invalid.
        """
        given = positions if type(positions) is dict else by_joint_name(positions, "The joints")
        if given is None:
            raise RobokinError("Give the joints by name, as in {'finger_joint': 0.02}.")
        if given is not positions:
            others = self.world.robot.other_joints.keys() - self.chain.group.locked.keys()
            given = {name: value for name, value in given.items() if name in others}
        self.world.set_joints(
            {name: self._checked_position(name, value) for name, value in given.items()}
        )

    def collides(self, q: JointsLike) -> bool | NDArray[np.bool_]:
        """Check whether the robot collides with itself or with an obstacle.

        A large batch is checked on all processor cores.

        Args:
            q: One configuration, shape (n,), or a batch of them, shape (N, n).

        Returns:
            True if there is a collision. For a batch, an array of booleans of shape (N,).

        Raises:
            RobokinError: If ``q`` has the wrong shape, or a value is not finite or far too large.
        """
        world, q = self.world.editor.world, q if type(q) is np.ndarray else self._ordered(q)
        if (answer := world.collides(q, _FEW_CONFIGURATIONS)) is not None:
            return answer  # type: ignore[no-any-return]
        return _collide_on_all_cores(world, finite_array(q, "Joint positions"))

    def clearance(self, q: JointsLike) -> Clearance:
        """Find the two links or obstacles that are nearest to each other.

        Only pairs that are checked for collisions count.

        Args:
            q: One configuration, shape (n,).

        Returns:
            Their distance, their names and their closest points.

        Raises:
            RobokinError: If ``q`` has the wrong shape, or a value is not finite or far too large.
        """
        q = q if type(q) is np.ndarray else self._ordered(q)
        if not (found := self.world.editor.world.nearest(q)):
            return Clearance(math.inf, (), np.empty((0, 3)))
        distance, first, second, points = found
        return Clearance(distance, (first, second), np.array(points))

    def contacts(self, q: JointsLike) -> list[Contact]:
        """List every pair of links or obstacles that collides.

        The depth is exact for convex shapes. For other meshes it is an estimate that is never too
        small: the length of a translation that separates the two shapes.

        Args:
            q: One configuration, shape (n,).

        Returns:
            One contact for each pair, with the deepest first. It is empty if nothing collides.

        Raises:
            RobokinError: If ``q`` has the wrong shape, or a value is not finite or far too large.
        """
        deepest: dict[tuple[str, str], Contact] = {}
        found = queries.contacts(self.world.snapshot(), self._ordered(q))
        for first, second, depth, points in sorted(found, key=lambda one: (-one[2], one[:2])):
            deepest.setdefault((first, second), Contact((first, second), np.array(points), depth))
        return list(deepest.values())

    def is_motion_free(self, q_from: JointsLike, q_to: JointsLike) -> bool:
        """Check whether a straight line in joint space is collision-free.

        The check is continuous, so it finds an obstacle however thin it is. A contact that is less
        than 0.1 mm deep may be missed.

        Args:
            q_from: The configuration at the start, shape (n,).
            q_to: The configuration at the end, shape (n,).

        Returns:
            True if nothing collides on the line, including both of its ends.

        Raises:
            RobokinError: If a configuration has the wrong shape, or a value is not finite or far
                too large.
        """
        return queries.is_motion_free(self.world.snapshot(), *map(self._ordered, (q_from, q_to)))

    def __repr__(self) -> str:
        count = self.world.snapshot().obstacle_count
        return (
            f"<Scene of {self.chain.base} -> {', '.join(self.chain.group.tips)}: {count} obstacles>"
        )

    def __copy__(self) -> Scene:
        other = type(self).__new__(type(self))
        vars(other).update(vars(self), world=self.world.copy())
        return other

    def __deepcopy__(self, _: dict[int, Any]) -> Scene:
        return self.__copy__()  # what the two share is immutable

    def _ordered(self, q: JointsLike) -> Any:
        return self.world.robot.group.ordered(q)

    def _add(
        self,
        name: str,
        kind: Literal["box", "sphere", "cylinder"],
        size: tuple[float, ...],
        pose: PoseLike | None,
        link: str | None,
    ) -> None:
        exact, old = _pose(name, pose), self.world.find(name)
        is_same = old and old.solid.shape.size == size and old.solid.shape.kind == kind
        if not (old and is_same and old.link == link and self.world.move_if_same(name, old, exact)):
            self.world.put(name, Shape(kind, size, AT_ORIGIN), link, exact)

    def _checked_position(self, name: str, position: float) -> float:
        """Check that a joint is outside the chain, and return its position as a float."""
        others = self.world.robot.other_joints
        if name in self.chain.group.locked:
            raise RobokinError(f"'{name}' is locked in the chain. Make a chain with its new value.")
        if name not in others:
            hint = suggestion(str(name), others) if others else "This robot has none."
            raise RobokinError(f"{name!r} is not a joint that moves outside the chain. {hint}")
        if not (isinstance(position, float) and abs(position) <= _MAX_SET_POSITION):
            position = float(shaped(position, f"The position of '{name}'", ()))
        if abs(position) > _MAX_SET_POSITION:
            raise implausible_position(name, position)
        return position


def world_for(chain: Manipulator, scene: Scene) -> CollisionWorld:
    """Check a caller's `scene` argument. The chain may have another tool than the scene's."""
    if not isinstance(scene, Scene):
        raise RobokinError(
            f"The scene must be a Scene, not {type(scene).__name__}. For a file, use load_scene."
        )
    if scene.chain is not chain and _identity(scene.chain) != _identity(chain):
        raise RobokinError(f"The scene is for {scene.chain!r}. Make one for {chain!r}.")
    return scene.world


def checked_gap(value: ArrayLike, what: str) -> float:
    """Check a padding or a margin (m), and return it as a float."""
    return _in_range(value, what, 0, _MAX_GAP)


def implausible_position(name: str, position: float) -> RobokinError:
    """The error for a joint position that is far too large."""
    return RobokinError(f"{position:g} is no position of '{name}'. Give radians or metres.")


def _in_range(value: ArrayLike, what: str, low: float, high: float, unit: str = "m") -> float:
    is_unlimited = isinstance(value, float) and value == math.inf == high
    number = high if is_unlimited else float(shaped(value, what, ()))
    if not low <= number <= high:
        raise RobokinError(f"{what} must be from {low:g} to {high:g} {unit}, not {number:g}.")
    return number


def _collide_on_all_cores(world: World, rows: Array) -> NDArray[np.bool_]:
    results = np.empty(len(rows), bool)

    def check(chunk: slice) -> None:
        results[chunk] = world.collides(rows[chunk], len(rows))

    in_chunks(len(rows), check)
    return results


def _identity(chain: Manipulator) -> tuple[object, ...]:
    group = chain.group
    return group.tree.source, group.tree.fingerprint, group.base, group.joint_names, group.locked


def _sizes(name: str, value: ArrayLike, what: str, shape: tuple[int, ...]) -> tuple[float, ...]:
    if type(value) is float and not shape and 0 < value < math.inf:
        return (value,)
    sizes = tuple(shaped(value, f"The {what} of '{name}'", shape).ravel().tolist())
    if min(sizes) <= 0:
        raise RobokinError(f"The {what} of '{name}' must be above zero, not {min(sizes):g} m.")
    return sizes


def _pose(name: str, pose: PoseLike | None) -> Array:
    """Check an obstacle's pose. Its rotation is made exact, or it would distort distances."""
    return (
        AT_ORIGIN if pose is None else exact_transform(pose, f"The pose of '{name}'", LARGEST_SIZE)
    )
