from typing import Any

from numpy.typing import NDArray

from robokin_ros.kernel.collision.self_filter import SelfFilter
from robokin_ros.kernel.numerics.arrays import Array

MAX_VOXELS: int

class VoxelMap:
    point_count: int
    distant_count: int
    def begin(
        self,
        resolution: float,
        time: float,
        filter: SelfFilter | None,
        centre: tuple[float, float, float],
        radius: float,
    ) -> None: ...
    def integrate(
        self,
        coordinates: tuple[NDArray[Any], ...],
        pose: Array,
        min_points: int,
        earlier: Array,
        memory: float,
    ) -> Array: ...
