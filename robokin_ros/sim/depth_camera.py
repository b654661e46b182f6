"""A simulated depth camera, which sees a scene's obstacles and the robot."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robokin_ros import transforms
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_settings import CameraMount
from robokin_ros.collision.solids import Solid
from robokin_ros.collision.surfaces import triangles_of
from robokin_ros.kernel.collision.depth_image import rasterise
from robokin_ros.kernel.collision.queries import link_poses
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import AT_ORIGIN
from robokin_ros.support.declared_settings import Numbers, setting

_FIELD_OF_VIEW = math.radians(70)  # horizontal
_NEAREST, _FARTHEST = 0.1, 10.0  # m; other depths are holes


@dataclass(frozen=True)
class CameraSettings(CameraMount):
    camera_scene: str = setting(
        "",
        "A YAML file of the obstacles that a simulated depth camera sees. Empty: no camera.",
        live=True,
    )
    camera_rate: float = setting(15.0, "Its frames per second.", "Hz", (0.1, 100))
    camera_size: Numbers = setting(
        (320.0, 240.0), "Its image's width and height.", "pixels", (1, 2000), length=2
    )
    camera_noise: float = setting(
        0.002, "The standard deviation of a depth of 1 m. It grows with the square.", "m", (0, 0.1)
    )
    camera_holes: float = setting(0.02, "The fraction of pixels with no depth.", limits=(0, 1))


class DepthCamera:
    """A pinhole camera. In its optical frame, z points forward, x to the right and y down."""

    def __init__(self, settings: CameraSettings, seed: int = 0) -> None:
        width, height = map(round, settings.camera_size)
        self._focal_length = width / 2 / math.tan(_FIELD_OF_VIEW / 2)
        u, v = np.meshgrid(np.arange(width) - (width - 1) / 2, np.arange(height) - (height - 1) / 2)
        self._slopes = (np.array([u, v]) / self._focal_length).astype(np.float32)
        self._random = np.random.default_rng(seed)
        # Each frame takes its errors from a random place in these, which is far quicker.
        self._errors = self._random.normal(0, settings.camera_noise, 2 * u.size).astype(np.float32)
        self._errors[self._random.random(2 * u.size) < settings.camera_holes] = np.nan
        self._triangles: dict[int, tuple[Solid, Array]] = {}

    def points(self, scene: Scene, q: ArrayLike, pose: Array) -> NDArray[np.float32]:
        """The points (H, W, 3) in the optical frame at `pose` (4, 4) in the base. Holes are NaN."""
        world, from_base = scene.world.snapshot(), transforms.invert(pose)
        links = {name: from_base @ at for name, at in link_poses(world, q).items()}
        solids = scene.world.robot.solids
        placed = [(one, links[link] @ one.shape.pose) for link in solids for one in solids[link]]
        placed += [
            (solid, (from_base if link is None else links[link]) @ world.local_pose(name)[0])
            for name, (solid, link) in world.records().items()
        ]
        image, known, self._triangles = np.full(self._slopes.shape[1:], np.inf), self._triangles, {}
        for solid, at in placed:
            entry = known.get(id(solid)) or (
                solid,
                triangles_of(solid.shape._replace(pose=AT_ORIGIN)),
            )
            self._triangles[id(solid)] = entry
            rasterise(entry[1], at, self._focal_length, image)
        depths = image.astype(np.float32)
        depths[(depths < _NEAREST) | (depths > _FARTHEST)] = np.nan
        first = self._random.integers(depths.size)
        depths += depths * depths * self._errors[first : first + depths.size].reshape(depths.shape)
        points: NDArray[np.float32] = np.stack([*(self._slopes * depths), depths], axis=-1)
        return points
