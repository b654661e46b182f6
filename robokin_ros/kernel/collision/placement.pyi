from numpy.typing import ArrayLike

from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array

class Placement:
    def __init__(self, world: World) -> None: ...
    def distances(self, q: ArrayLike, reach: float) -> Array: ...
