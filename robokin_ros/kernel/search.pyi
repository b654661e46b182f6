from numpy.typing import ArrayLike

from robokin_ros.kernel.arrays import Array
from robokin_ros.kernel.kinematics import Kinematics

GOALS: tuple[str, ...]

class Search:
    attempts: int
    position_error: float
    orientation_error: float
    def __init__(
        self,
        chain: Kinematics,
        target: ArrayLike,
        goal: int,
        seed: ArrayLike,
        bounds: Array,
        position_tolerance: float,
        orientation_tolerance: float,
    ) -> None: ...
    def run(self, until: int, polish: bool) -> Array | None: ...
