"""The parameters of collision checking."""

from dataclasses import dataclass
from typing import Any

from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_file import load_scene
from robokin_ros.errors import RobokinError
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.support.declared_settings import Settings, setting


@dataclass(frozen=True)
class SceneSettings(Settings):
    avoid_collisions: bool = setting(
        False,
        "Check the robot against itself and the obstacles. "
        "Setting scene, srdf or use_visuals turns this on.",
    )
    scene: str = setting("", "A YAML file of obstacles, as a path or a package:// URL.")
    srdf: str = setting("", "An SRDF file that lists the pairs of links that may touch.")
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
