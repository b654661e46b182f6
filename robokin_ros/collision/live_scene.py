"""A scene that applies changes, and moves obstacles with frames outside the robot."""

import copy
import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from robokin_ros.collision.entries import (
    ALLOWED,
    FILE_ORIGIN,
    MARGIN,
    Changes,
    Entry,
    Key,
    Value,
    entry_of,
    matrix,
    pair_key,
)
from robokin_ros.collision.scene import Scene, implausible_position
from robokin_ros.collision.solids import LARGEST_SIZE, Solid
from robokin_ros.collision.world import CollisionWorld
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.collision.world import MAX_JOINT_POSITION
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.numerics.rigid import exact_pose
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.shapes import AT_ORIGIN
from robokin_ros.readers.meshes.mesh_worker import read_mesh_in_subprocess
from robokin_ros.state.anchors import Anchor, Anchors

_AT_REST = 1.0  # s without a change, after which a frame counts as not moving
_UNMOVED = 1e-3  # rad or m


class _Frame:
    """A TF frame outside the robot. `poses` are those of its obstacles, in this frame."""

    def __init__(self, pose: Array) -> None:
        self.pose, self.moved = pose, -math.inf
        self.poses: dict[str, Array] = {}


class LiveScene:
    """A changing scene for one thread. It starts as `initial`, from the node's parameters."""

    def __init__(self, initial: Scene, anchors: Anchors, clouds: Collection[str] = ()) -> None:
        """`clouds` are the names of the cameras' layers, which only `put_cloud` changes."""
        self.anchors, self._initial, self.clouds = anchors, initial, clouds
        self.initial_names = set(initial.obstacle_names)
        self._working, self._published = copy.copy(initial), initial
        self._is_changed = False
        self._frames: dict[str, _Frame] = {}
        self._file_origin: Array | None = None
        self.initial_rules: dict[Key, Value] = {}
        for first, second, *values in initial.world.snapshot().pair_rules():
            for what, value in zip((ALLOWED, MARGIN), values, strict=True):
                if value is not None:
                    self.initial_rules[pair_key(what, first, second)] = value
        self._rules: Changes = {}
        self._touch_links: dict[str, tuple[str, ...]] = {}  # by obstacle
        # A file gives poses in the base. If the base can move, these obstacles are left out until
        # its pose in the root is known.
        self.given_in_base = [
            name
            for name, obstacle in initial.world.obstacles().items()
            if obstacle.link is None and anchors.fixed_link != initial.chain.base
        ]
        self.apply(dict.fromkeys(self.given_in_base))

    @property
    def world(self) -> CollisionWorld:
        """The current state. Do not change it, or use it from another thread."""
        return self._working.world

    def scene(self) -> Scene:
        """A snapshot that any thread may use. It is the same object until there is a change."""
        if self._is_changed:
            self._published, self._is_changed = copy.copy(self._working), False
        return self._published

    def copy(self) -> "LiveScene":
        other = copy.copy(self)
        frames = copy.deepcopy(self._frames)
        vars(other).update(_working=copy.copy(self._working), _frames=frames)
        return other

    def apply(self, changes: Changes) -> None:
        """Apply all of the changes, or if one fails, none of them."""
        if not changes:
            return
        for name in self.clouds:
            if name in changes:
                raise not_an_obstacle(name)
        # A single change is atomic by itself, so it needs no copy of the obstacles.
        scene = self._working if len(changes) == 1 else copy.copy(self._working)
        world, frames, rules = scene.world, dict(self._frames), dict(self._rules)
        if isinstance(origin := changes.get(FILE_ORIGIN), bytes):
            self._file_origin = matrix(origin)
        placed: dict[str, Entry | None] = {}
        for key, value in changes.items():
            if not isinstance(key, str):
                rules |= {key: value} if key[0] in (ALLOWED, MARGIN) else {}
            elif isinstance(value, Entry):
                placed[key] = value
            elif value is None and key in self.initial_names:
                placed[key] = None
            elif world.find(key):
                world.remove(key)
        for name, entry in placed.items():
            self._put(world, name, entry or self.initial_entry(name), frames)
        touch_links = {name: v for name, v in self._touch_links.items() if name not in changes}
        for name, entry in placed.items():
            if entry and entry.member and entry.member.touch_links:
                touch_links[name] = entry.member.touch_links
        settings = dict.fromkeys(_touch_rules(self._touch_links)) | self._settings(rules)
        settings |= _touch_rules(touch_links)
        due = (key for key in settings if key in changes or key[1] in placed or key[2] in placed)
        _apply_rules(world, {key: settings[key] for key in due})

        for frame in frames.values():
            for name in frame.poses.keys() & changes.keys():
                del frame.poses[name]
        for name, entry in placed.items() if frames else ():
            if entry and not entry.anchor.is_link:
                frames[entry.anchor.frame].poses[name] = matrix(entry.pose)
        self._frames = {name: frame for name, frame in frames.items() if frame.poses}
        self._working, self._rules, self._is_changed = scene, _without_none(rules), True
        self._touch_links = touch_links

    def put_cloud(self, name: str, solid: Solid) -> None:
        """Replace a camera's layer by a solid that is given in the fixed link."""
        is_new = not self.world.find(name)
        self.world.put_solid(name, solid, self.anchors.fixed_link, AT_ORIGIN)
        self._is_changed = True
        if is_new:
            settings = self._settings(self._rules).items()
            _apply_rules(self.world, {key: value for key, value in settings if name in key[1:]})

    def follow_frames(self, now: float, timeout: float) -> None:
        """Move the obstacles that are fixed in outside frames. Raises if a frame is not known.

        The pose of a frame that is moving may be at most `timeout` seconds old.
        """
        for name, frame in self._frames.items():
            is_moving = now < frame.moved + _AT_REST
            try:
                pose = self.anchors.locate(name, timeout if is_moving else math.inf)
                exact_pose(pose, f"The frame '{name}'", LARGEST_SIZE)
            except RobokinError as error:
                raise RobokinError(f"The obstacles in '{name}' cannot be placed. {error}") from None
            if not np.array_equal(pose, frame.pose):
                frame.pose, frame.moved, self._is_changed = pose, now, True
                poses = pose @ np.array(list(frame.poses.values()))
                for obstacle, placed in zip(frame.poses, poses, strict=True):
                    self.world.move(obstacle, placed)

    def initial_entry(self, name: str) -> Entry:
        """The entry of an obstacle as the scene's file describes it."""
        world = self._initial.world
        (shape, *_), link = world.obstacle(name)
        pose = world.snapshot().local_pose(name)[0]
        if link is None and self._file_origin is not None:
            link, pose = self.anchors.fixed_link, self._file_origin @ pose
        entry = entry_of(shape._replace(pose=pose), Anchor(link or self._initial.chain.base))
        return entry._replace(resource=shape.file.absolute().as_uri() if shape.file else "")

    def _settings(self, rules: Changes) -> Changes:
        """The settings of all pairs: these, or else the file's."""
        return dict.fromkeys(rules) | self.initial_rules | _without_none(rules)

    def _put(
        self, world: CollisionWorld, name: str, entry: Entry, frames: dict[str, _Frame]
    ) -> None:
        (link, is_link), pose = entry.anchor, matrix(entry.pose)
        try:
            if not is_link:
                if link not in frames:
                    frames[link] = _Frame(self.anchors.locate(link))
                link, pose = self.anchors.fixed_link, frames[link].pose @ pose
            shape, pose = entry.shape(), exact_pose(pose, "It", LARGEST_SIZE)
            if link not in world.tree.joints_below:
                world.tree.link(link)  # raises an error that suggests a name
        except RobokinError as error:
            raise RobokinError(f"The obstacle '{name}' cannot be added. {error}") from None
        world.put(name, shape, link, pose, read_mesh_in_subprocess)


def not_an_obstacle(cloud: str) -> RobokinError:
    return RobokinError(f"'{cloud}' is a camera's point cloud, which only that camera changes.")


def as_measured(
    scene: Scene, chain: Manipulator, position_of: Callable[[str], float | None]
) -> Scene:
    """The scene with the joints outside the chain at their measured positions.

    `position_of` gives a joint's position, or None if that is unknown. The result belongs to
    `chain`, whose locked joints may have other positions than those of the scene's own chain.
    """
    if not (names := scene.world.robot.other_joints):
        return scene
    known = {name: float(at) for name in names if (at := position_of(name)) is not None}
    for name, position in known.items():
        if not abs(position) < MAX_JOINT_POSITION:
            raise implausible_position(name, position)
    placed = copy.copy(scene)
    placed.chain = chain
    placed.world.set_joints(known | chain.group.locked)
    return placed


class MeasuredScene:
    """Gives the result of `as_measured`, as the same object until something has changed."""

    def __init__(self) -> None:
        self._last: tuple[Scene, list[float], Scene] | None = None

    def get(
        self, scene: Scene, chain: Manipulator, position_of: Callable[[str], float | None]
    ) -> Scene:
        positions = [position_of(name) or 0.0 for name in scene.world.robot.other_joints]
        last = self._last
        if not (last and last[0] is scene and math.dist(last[1], positions) < _UNMOVED):
            last = self._last = scene, positions, as_measured(scene, chain, position_of)
        return last[2]


def _touch_rules(touch_links: Mapping[str, tuple[str, ...]]) -> Changes:
    pairs = ((name, link) for name, links in touch_links.items() for link in links)
    return {pair_key(ALLOWED, *pair): True for pair in pairs}


def _without_none(rules: Mapping[Key, Value | None]) -> Changes:
    return {key: value for key, value in rules.items() if value is not None}


def _apply_rules(world: CollisionWorld, rules: Changes) -> None:
    """Apply the settings of pairs. One is skipped while one of its names is not in the scene."""
    allowed = {}
    for key, value in rules.items():
        what, first, second = key[0], key[1], key[2]
        gap, names = value if isinstance(value, float) else None, filter(None, (first, second))
        if not all(name in world.tree.joints_below or world.find(name) for name in names):
            continue
        if what == ALLOWED:
            allowed[first, second] = None if value is None else bool(value)
        elif first:
            world.set_margin(first, second, gap)
        else:
            world.set_padding(second, gap)
    world.set_all_allowed(allowed)
