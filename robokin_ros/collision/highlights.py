"""What a picture of a scene highlights at one configuration."""

import copy

from robokin_ros.collision.scene import Clearance, Scene
from robokin_ros.kernel.collision.queries import colliding_pairs
from robokin_ros.kernel.numerics.arrays import Array


def in_contact(scene: Scene, q: Array) -> set[str]:
    """The links, and the obstacles that are attached to them, that collide with anything."""
    world = scene.world
    names = {name for pair in colliding_pairs(world.snapshot(), q) for name in pair}
    return {n for n in names if not ((found := world.find(n)) and world.is_static(found.link))}


def obstacles_only(scene: Scene) -> Scene:
    """A copy of the scene that does not check the robot against itself."""
    copied = copy.copy(scene)
    copied.world.ignore_self_collisions()
    return copied


def pair_to_highlight(scene: Scene, q: Array) -> Clearance:
    """The pair to highlight: one in contact, or else the robot and its nearest obstacle.

    Obstacles are preferred because a robot's own links are always near each other.
    """
    found = obstacles_only(scene).clearance(q)
    return found if found.names and not scene.collides(q) else scene.clearance(q)


def caption_of(nearest: Clearance) -> str:
    """A sentence about the pair, with no full stop. It is empty if there is no pair."""
    distance, names, _ = nearest
    if not names:
        return ""
    if not distance:
        return f"{names[0]} touches {names[1]}"
    return f"{names[0]} is {distance * 1e3:.0f} mm from {names[1]}"
