"""One camera's part of a node's scene: its frames, placed at their stamps, and its watchdog."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

from robokin_ros.collision.cloud_message import CloudMessage, decode_cloud
from robokin_ros.collision.live_scene import as_measured
from robokin_ros.collision.point_clouds import CloudOptions, cloud_solid
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_settings import CloudSettings
from robokin_ros.collision.solids import Solid
from robokin_ros.errors import RobokinError, UnknownFrameError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.state.frames import JointSource
from robokin_ros.state.joint_tracker import NotReadyError
from robokin_ros.state.tracked_arm import Arm

_CLOCKS = "Give the camera and the driver one clock, and the same use_sim_time."


class StampedFrames(Protocol):
    def at(self, base: str, frame: str, stamp: int, /) -> Array:
        """The pose (4, 4) of `frame` in `base` at a stamp (ns). Raises UnknownFrameError."""


class CloudLayer:
    """For one thread, but any may call `problem`. `now` is seconds on a steady clock."""

    def __init__(self, topic: str, tf: StampedFrames | None = None) -> None:
        self.topic, self._tf = topic, tf
        self._solid: Solid | None = None
        # The newest frame, after one that still waits for its joint states or its TF.
        self._frames: list[tuple[CloudMessage, float]] = []
        self._received = self._seen = -math.inf
        self._error = ""
        self.cleared = 0.0  # the store's `clouds_cleared` that the solid in force obeys

    def problem(self, now: float, timeout: float) -> str:
        """Why the layer is out of date. Empty if it is not."""
        if now - self._seen <= timeout:
            return ""
        if now - self._received > timeout or not self._error:
            since = f"for {timeout:g} s" if self._received > -math.inf else "yet"
            return (
                f"No point cloud has come on {self.topic} {since}. Check the camera, its topic "
                "and the computer's load. If large clouds get lost, publish them reliably."
            )
        return f"The point cloud on {self.topic} cannot be used. {self._error}"

    def forget(self) -> None:
        """The robot has changed, so the voxels so far are of no use."""
        self._solid, self._seen = None, -math.inf

    def receive(self, data: bytes, now: float) -> None:
        """Take a serialized PointCloud2."""
        self._received = now
        try:
            self._frames[1:] = [(decode_cloud(data), now)]
        except RobokinError as error:
            self._error = str(error)

    def update(
        self, scene: Scene, arm: Arm, settings: CloudSettings, now: float, cleared: float
    ) -> tuple[Solid, float] | None:
        """The solid of the newest frame that can be placed now, and when the camera saw that.

        Once the solid is in force, give that time and `cleared` to `confirm`. With a new value of
        `cleared`, the solid keeps nothing of earlier frames.
        """
        if cleared != self.cleared:
            self._solid = None
        for index, (frame, received) in reversed(list(enumerate(self._frames))):
            max_age = settings.cloud_timeout + now - received  # the wait here is no clock's fault
            try:
                seen = min(received, now - _age(frame, arm, max_age))
                self._solid = self._integrate(frame, scene, arm, settings, now)
            except RobokinError as error:
                self._error = str(error)
                may_come = isinstance(error, NotReadyError | UnknownFrameError)
                if not may_come or now > received + settings.cloud_timeout:
                    del self._frames[index]
            else:
                del self._frames[: index + 1]
                self._error = ""
                return self._solid, seen
        return None

    def confirm(self, seen: float, cleared: float) -> None:
        self._seen, self.cleared = seen, cleared

    def _integrate(
        self, frame: CloudMessage, scene: Scene, arm: Arm, settings: CloudSettings, now: float
    ) -> Solid:
        joints = partial(_positions, arm, frame.stamp, now)
        q, chain = joints(arm.chain.joint_names), arm.chain_at(joints)
        pose = self._camera_pose(frame, arm, settings, joints)
        others = _last_positions(arm, frame.stamp, list(scene.world.robot.other_joints))
        options = CloudOptions(
            settings.cloud_resolution,
            settings.cloud_padding,
            math.ceil(settings.cloud_min_points),
            settings.cloud_memory,
            math.ceil(settings.cloud_min_frame_points),
        )
        world = as_measured(scene, chain, others.get).world
        return cloud_solid(
            world, chain.group, frame.coordinates, pose, q, options, self._solid, now
        )

    def _camera_pose(
        self, frame: CloudMessage, arm: Arm, settings: CloudSettings, joints: JointSource
    ) -> Array:
        name = frame.frame.lstrip("/")
        if not name:
            raise RobokinError("It has no frame_id. Give the camera's frame.")
        if name == settings.camera_frame and (mount := settings.camera_mount) is not None:
            return arm.frames.pose(settings.camera_link or arm.frames.base, joints) @ mount
        try:
            names, kinematics = arm.frames.path_to(name)
        except UnknownFrameError as unknown:
            reason = ""
            if self._tf:
                try:
                    return self._tf.at(arm.frames.base, name, frame.stamp)
                except UnknownFrameError as error:
                    reason = f" {error}"
            raise UnknownFrameError(
                f"{unknown}{reason} Publish its TF, or set camera_frame, camera_xyz and camera_rpy."
            ) from None
        return kinematics.fk(joints(names))


def _age(frame: CloudMessage, arm: Arm, max_age: float) -> float:
    """The seconds by which a frame is older than the joint states. Zero without stamps."""
    newest = arm.joints.newest_stamp(arm.chain.joint_names[0])
    age = (newest - frame.stamp) / 1e9 if frame.stamp and newest else 0.0
    if age > max_age:
        raise RobokinError(f"Its stamp is {age:.3g} s older than the joint states. {_CLOCKS}")
    if age < 0:
        raise NotReadyError(f"Its stamp is {-age:.3g} s newer than the joint states. {_CLOCKS}")
    return age


def _positions(arm: Arm, stamp: int, now: float, names: Sequence[str]) -> list[float]:
    """Raises NotReadyError if a joint's position at the stamp is not known."""
    latest = arm.joints.positions(names, now)
    has_stamps = stamp and names and arm.joints.newest_stamp(names[0])
    return arm.joints.positions_at(names, stamp) if has_stamps else latest


def _last_positions(arm: Arm, stamp: int, names: list[str]) -> dict[str, float]:
    """The positions at the stamp. A joint that is published seldom is where it was last."""
    found = {name: at for name in names if (at := arm.joints.last_known(name)) is not None}
    with suppress(NotReadyError):
        return dict(zip(found, arm.joints.positions_at(list(found), stamp), strict=True))
    for name in found:
        with suppress(NotReadyError):
            [found[name]] = arm.joints.positions_at([name], stamp)
    return found
