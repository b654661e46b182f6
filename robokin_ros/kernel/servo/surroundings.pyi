from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array

class Surroundings:
    def __init__(self, world: World, margin: float, margins: Array) -> None: ...
