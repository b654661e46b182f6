"""sim_node's depth camera. It renders in a thread of its own, so that joint states keep coming."""

import time
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from robokin_ros.collision.live_scene import as_measured
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_file import load_scene
from robokin_ros.errors import RobokinError, UnknownFrameError
from robokin_ros.nodes.common.node_settings import SimSettings
from robokin_ros.nodes.common.robot_node import RobotNode
from robokin_ros.sim.depth_camera import DepthCamera
from robokin_ros.state.tracked_arm import Arm

_FIELDS = [
    PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
    for i, name in enumerate("xyz")
]
_PERIOD = 0.003  # s between two looks at whether a frame is due


class SimCamera:
    """`state` gives the arm's true positions by name, and their stamp, once there are some."""

    def __init__(
        self, node: RobotNode[SimSettings], state: Callable[[], tuple[dict[str, float], Any] | None]
    ) -> None:
        self._node, self._state, self._due = node, state, 0.0
        self._camera = DepthCamera(node.settings)
        self._publisher = node.create_publisher(PointCloud2, "camera/points", 2)
        self._scene: Scene | None = None
        self._loaded: tuple[Arm, str] | None = None
        node.repeat_in_thread(self._work, _PERIOD, lambda: None)

    def _work(self) -> None:
        settings, arm, state, now = (
            self._node.settings,
            self._node.arm,
            self._state(),
            time.monotonic(),
        )
        if not (arm and state and settings.camera_scene and now >= self._due):
            return
        self._due = max(self._due + 1 / settings.camera_rate, now)
        if self._loaded != (arm, settings.camera_scene):
            self._load(arm, settings.camera_scene)
        if self._scene is None:
            return
        positions, stamp = state

        def joints(names: Any) -> list[float]:
            return [positions.get(name, arm.tree.joints[name].default_position) for name in names]

        mount = settings.camera_mount
        link = settings.camera_frame if mount is None else settings.camera_link or arm.frames.base
        if link not in arm.frames:
            raise UnknownFrameError(
                f"The camera cannot be placed, since '{link}' is no link. Set camera_xyz and "
                "camera_rpy, and for a camera on the robot also camera_link."
            )
        pose = arm.frames.pose(link, joints) @ (np.eye(4) if mount is None else mount)
        scene = as_measured(self._scene, arm.chain_at(joints), positions.get)
        points = self._camera.points(scene, joints(arm.chain.joint_names), pose)
        height, width, _ = points.shape
        message = PointCloud2(height=height, width=width, fields=_FIELDS, point_step=12)
        message.header.stamp, message.header.frame_id = stamp, settings.camera_frame
        message.row_step, message.data = 12 * width, array("B", points.astype("<f4").tobytes())
        self._publisher.publish(message)

    def _load(self, arm: Arm, file: str) -> None:
        """A bad file ends the node at its start. Later, it silences the camera."""
        is_first, self._loaded, self._scene = self._loaded is None, (arm, file), None
        try:
            self._scene = load_scene(file, arm.chain)
        except RobokinError as error:
            if is_first:
                raise
            self._node.get_logger().error(f"The camera is off. {error}")
