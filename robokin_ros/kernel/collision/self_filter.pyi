from numpy.typing import ArrayLike

from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array

class SelfFilter:
    def __init__(self, world: World, q: ArrayLike, pose: Array, padding: float) -> None: ...
