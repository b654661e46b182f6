"""The parameters of collision checking."""

from dataclasses import dataclass
from typing import Any

from robokin_ros import transforms
from robokin_ros.collision.point_clouds import (
    FILTER_PADDING,
    FILTER_PADDINGS,
    RESOLUTION,
    RESOLUTIONS,
)
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_file import load_scene
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.support.declared_settings import Names, Numbers, Settings, setting


@dataclass(frozen=True)
class SceneSettings(Settings):
    avoid_collisions: bool = setting(
        False,
        "Check the robot against itself and the obstacles. "
        "Setting scene, srdf, use_visuals, point_clouds or evade turns this on.",
    )
    scene: str = setting("", "A YAML file of obstacles, as a path or a package:// URL.")
    srdf: str = setting("", "An SRDF file, with the links that may touch and MoveIt's groups.")
    padding: float = setting(
        0.0,
        "Keep this far from static obstacles. The scene file can ask for a larger padding.",
        "m",
        (0, 10),
    )
    use_visuals: bool = setting(
        False, "Check links that have no collision shape by their visual shapes."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scene or self.srdf or self.use_visuals:
            object.__setattr__(self, "avoid_collisions", True)

    def scene_for(self, chain: Manipulator) -> Scene:
        srdf = self.srdf or None
        options: dict[str, Any] = {"padding": self.padding, "use_visuals": self.use_visuals}
        if self.scene:
            return load_scene(self.scene, chain, srdf=srdf, **options)
        try:
            return Scene(chain, srdf=srdf, **options)
        except RobokinError as error:
            hint = " Or do without avoid_collisions." * (not srdf)
            raise RobokinError(f"{error}{hint}") from None


@dataclass(frozen=True)
class CameraMount(Settings):
    """The pose of one camera that neither the robot's model nor TF has."""

    camera_frame: str = setting(
        "camera_optical_frame", "The frame_id of a camera that camera_xyz and camera_rpy place."
    )
    camera_link: str = setting("", "The link that this camera is fixed to. Empty: the base.")
    camera_xyz: Numbers = setting(
        (),
        "The position of camera_frame in camera_link. Empty: the robot or TF gives its pose.",
        "m",
        (-100, 100),
        length=3,
    )
    camera_rpy: Numbers = setting(
        (), "Likewise, its roll, pitch and yaw.", "rad", (-6.3, 6.3), length=3
    )

    @property
    def camera_mount(self) -> Array | None:
        if not (self.camera_xyz or self.camera_rpy):
            return None
        return transforms.from_rpy(self.camera_rpy or (0, 0, 0), self.camera_xyz or (0, 0, 0))


@dataclass(frozen=True)
class CloudSettings(CameraMount):
    point_clouds: Names = setting((), "Topics of sensor_msgs/PointCloud2 that show obstacles.")
    cloud_resolution: float = setting(
        RESOLUTION, "The size of the voxels that a cloud is thinned to.", "m", RESOLUTIONS
    )
    cloud_padding: float = setting(
        FILTER_PADDING,
        "Points this near to the robot or to a known obstacle are removed. "
        "The servo adds it to the margin that it keeps from a cloud.",
        "m",
        FILTER_PADDINGS,
        live=True,
    )
    cloud_min_points: float = setting(
        1.0,
        "A voxel is dropped as a speckle if it and its neighbours hold fewer points.",
        limits=(1, 10_000),
        live=True,
    )
    cloud_min_frame_points: float = setting(
        0.0,
        "A frame with fewer valid points is not used, so the arm stops if the camera is covered.",
        limits=(0, 1_000_000),
        live=True,
    )
    cloud_memory: float = setting(
        86_400.0,
        "Keep what is hidden or out of view for this long. Near the arm it stays. 0: keep nothing.",
        "s",
        (0, 86_400),
        live=True,
    )
    cloud_timeout: float = setting(
        0.5,
        "The scene counts as out of date when a camera's newest cloud is this old.",
        "s",
        (0.05, 3600),
        live=True,
    )

    @property
    def topics(self) -> list[str]:
        return [topic for topic in self.point_clouds if topic]
