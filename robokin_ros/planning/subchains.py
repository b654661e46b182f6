"""Chains and scenes for a part of a robot's joints, while the others stay where they are."""

import copy
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from robokin_ros.collision.live_scene import as_measured
from robokin_ros.collision.robot_geometry import RobotGeometry
from robokin_ros.collision.scene import Scene
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.group import JointGroup, independent_joints
from robokin_ros.model.manipulator import AnyManipulator, Group, Manipulator, locked_at, narrowed
from robokin_ros.state.frames import JointSource

_CACHED = 32  # of each kind


class Subchains:
    """For the robot and the base of `whole`. Any thread may use it.

    Equal arguments give the same object, so that what IK and the planner prepare is kept.
    """

    def __init__(self, whole: Manipulator) -> None:
        self._whole, self._tree = whole, whole.group.tree
        cached = lru_cache(_CACHED)
        self._built = cached(self._build)
        self._locked: Callable[..., Any] = cached(locked_at)
        self._narrowed: Callable[..., Any] = cached(_narrowed)
        self._geometries: dict[tuple[RobotGeometry, tuple[str, ...]], RobotGeometry] = {}

    def of_joints(self, joints: Collection[str], others: JointSource) -> Manipulator:
        """The manipulator that moves exactly these joints. `others` gives the locked ones."""
        tree, chain = self._tree, self._whole
        if set(joints) != set(chain.joint_names):
            links = [tree.joints[name].child for name in tree.joints_outwards if name in joints]
            tips = (link for link in links if set(tree.subtree(link)[1:]).isdisjoint(links))
            chain = self._built(frozenset(joints), tuple(tips), None)
        return self._placed(chain, others)

    def to_link(
        self, joints: Collection[str], link: str, tool: Array, others: JointSource
    ) -> Chain | None:
        """The chain to the pose `tool` (4, 4) in a link. None if none of the joints moves it."""
        chain = self._built(frozenset(joints), (link,), tool.tobytes())
        assert isinstance(chain, Chain)
        return self._placed(chain, others) if chain.joint_names else None

    def within(self, chain: AnyManipulator, lower: Array, upper: Array) -> AnyManipulator:
        """The chain for IK between these position limits (n,)."""
        if np.array_equal([lower, upper], [chain.lower, chain.upper]):
            return chain
        result: AnyManipulator = self._narrowed(chain, tuple(lower), tuple(upper))
        return result

    def scene_for(
        self, scene: Scene, chain: Manipulator, position_of: Callable[[str], float | None]
    ) -> Scene:
        """Like `as_measured`, for a chain that may have other joints than the scene's."""
        if chain.joint_names != scene.chain.joint_names:
            key = scene.world.robot, tuple(chain.joint_names)
            if (robot := self._geometries.get(key)) is None:
                robot = self._geometries[key] = scene.world.robot.moved_by(chain.group)
            world, scene = scene.world.with_robot(robot), copy.copy(scene)
            scene.chain, scene.world = chain, world
        return as_measured(scene, chain, position_of)

    def _placed(self, chain: AnyManipulator, others: JointSource) -> AnyManipulator:
        locked = list(chain.group.locked)
        placed: AnyManipulator = self._locked(chain, tuple(others(locked))) if locked else chain
        return placed

    def _build(
        self, joints: frozenset[str], tips: tuple[str, ...], tool: bytes | None
    ) -> Manipulator:
        tree, base, goal = self._tree, self._whole.base, self._whole.default_goal
        paths = (joint for tip in tips for joint in independent_joints(tree, base, tip))
        locked = {joint.name: joint.default_position for joint in paths if joint.name not in joints}
        if tool is None:
            return Group(JointGroup(tree, base, tips, np.eye(4), locked), goal)
        return Chain(tree, base, tips[0], np.frombuffer(tool).reshape(4, 4), goal, locked)


def _narrowed(chain: Manipulator, lower: Sequence[float], upper: Sequence[float]) -> Manipulator:
    return narrowed(chain, np.array(lower), np.array(upper))
