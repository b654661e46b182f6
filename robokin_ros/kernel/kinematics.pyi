from collections.abc import Sequence

from numpy.typing import ArrayLike

from robokin_ros.kernel.arrays import Array

class Kinematics:
    def __init__(
        self, motions: Sequence[tuple[Array, int, float, bool]], tip: Array, joint_count: int
    ) -> None: ...
    def fk(self, q: ArrayLike) -> Array: ...
    def jacobian(self, q: ArrayLike, tip_axes: bool) -> Array: ...
