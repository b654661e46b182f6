from robokin_ros.kernel.collision.forms import Form
from robokin_ros.kernel.numerics.arrays import Array

class Layout:
    def __init__(
        self,
        joint_count: int,
        frames: list[tuple[int, Array, int, float, bool]],
        parts: list[tuple[Form, int, Array, int]],
        obstacles: list[tuple[Form, int, Array, int]],
    ) -> None: ...
