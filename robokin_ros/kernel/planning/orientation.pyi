from numpy.typing import ArrayLike

from robokin_ros.kernel.kinematics.chain import Kinematics
from robokin_ros.kernel.numerics.arrays import Array

class OrientationConstraint:
    def holds_at(self, q: ArrayLike) -> bool: ...

class AngleBounds(OrientationConstraint):
    def __init__(
        self, chain: Kinematics, target: Array, axes: Array | None, tolerances: ArrayLike
    ) -> None: ...
    def angles_at(self, q: ArrayLike) -> list[float]: ...

class TiltConstraint(OrientationConstraint):
    def __init__(self, chain: Kinematics, start: ArrayLike, max_tilt: float) -> None: ...
    def tilt_at(self, q: ArrayLike) -> float: ...
