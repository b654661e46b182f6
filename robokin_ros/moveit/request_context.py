"""What a request of MoveIt's is read against: its start, its own scene, and their frames."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.collision.scene import DEFAULT_MARGIN, Scene
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.errors import UnknownFrameError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.moveit.error_codes import ErrorCode, RefusalError, refused_as
from robokin_ros.moveit.groups import Groups
from robokin_ros.moveit.objects import Objects
from robokin_ros.moveit.robot_state import model_frame, read_robot_state
from robokin_ros.moveit.scene_listener import PlanningSceneListener
from robokin_ros.planning.motion import TIMEOUT
from robokin_ros.state.requested_state import RequestedState


class Defaults(NamedTuple):
    """The node's settings for a plan."""

    margin: float = DEFAULT_MARGIN
    timeout: float = TIMEOUT
    maxima: Mapping[str, Sequence[float]] = {}  # the planner's keywords, for the node's chain
    is_humble: bool = False  # whose rotation vectors are in the target's axes


class RequestContext:
    """For one request. `store` is a copy, which the request may change."""

    def __init__(self, groups: Groups, store: SceneStore, defaults: Defaults) -> None:
        self.groups, self.arm, self.defaults = groups, groups.arm, defaults
        self._store, self._live = store, store.require_live()
        self._objects = Objects(self._live.anchors, store.values)
        self.state = RequestedState(self.arm, {})

    def start_at(self, robot_state: Any = None, scene_diff: Any = None) -> None:
        """Apply a PlanningScene, and then a RobotState. Objects that are attached stay so."""
        listener = PlanningSceneListener(self._store, lambda _: None)
        with refused_as(ErrorCode.COLLISION_CHECKING_UNAVAILABLE):
            if scene_diff is not None:
                listener.take_diff(scene_diff)
            if robot_state is not None:
                listener.take_attached(robot_state)
            listener.require_all_applied()
        if robot_state is not None:
            self.state = read_robot_state(self.arm, robot_state)

    def positions(self, names: Sequence[str]) -> list[float]:
        """The start's positions. A joint that was not given is measured only once."""
        given = self.state.given
        with refused_as(ErrorCode.FAILURE):
            given.update(zip(names, self.state.given_or_measured(names), strict=True))
        return [given[name] for name in names]

    def chain(self, joints: Sequence[str]) -> Manipulator:
        with refused_as(ErrorCode.INVALID_GROUP_NAME):
            return self.groups.subchains.of_joints(joints, self.positions)

    def scene(self, chain: Manipulator) -> Scene:
        return self.groups.subchains.scene_for(self._live.scene(), chain, self.state.last_known)

    def maxima(self, chain: Manipulator) -> dict[str, Any]:
        """The planner's keywords for the rate limits. Other joints have only the model's."""
        names = self.arm.chain.joint_names
        if not set(chain.joint_names) <= set(names):
            return {}
        columns = list(map(names.index, chain.joint_names))
        return {key: [values[i] for i in columns] for key, values in self.defaults.maxima.items()}

    def frame(self, name: str) -> Array:
        """The pose (4, 4) in the base, at the start, of a link, an object or a TF frame."""
        anchor, pose, _ = self._objects.frame(name) or ((name,), np.eye(4), False)
        with refused_as(ErrorCode.FAILURE):
            try:
                frame = anchor[0] or model_frame(self.arm)
                return self.arm.frames.pose(frame, self.positions) @ pose
            except UnknownFrameError as error:
                raise RefusalError(ErrorCode.FRAME_TRANSFORM_FAILURE, str(error)) from None

    def link(self, name: str) -> tuple[str, Array]:
        """The link that a name is fixed to, and its pose there. It may be an attached object."""
        if (found := self._objects.frame(name)) and found[2]:
            return found[0].frame, found[1]
        with refused_as(ErrorCode.INVALID_LINK_NAME):
            return self.arm.frames.require_link(name)

    def body(self, name: str) -> tuple[str, int]:
        """The id of a link or an obstacle, and its type in a moveit_msgs/ContactInformation."""
        if not (obstacle := self._live.world.find(name)):
            return name, 0
        member = getattr(self._store.values.get(name), "member", None)
        return member.whole if member else name, 1 if self._live.world.is_static(
            obstacle.link
        ) else 2
