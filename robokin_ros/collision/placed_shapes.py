"""Where a scene's shapes are at one posture, and which touch: what a picture needs."""

from dataclasses import replace

import numpy as np

from robokin_ros.collision.mounting import mounting
from robokin_ros.collision.scene import (
    Clearance,
    Scene,
    compiled_for,
    obstacles_of,
    other_positions,
    robot_solids,
)
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import linkage_of
from robokin_ros.model.geometry import motion_about_z
from robokin_ros.model.shapes import Shape


def placed_shapes(scene: Scene, q: Array) -> dict[str, list[Shape]]:
    """By the name of their link or obstacle, with poses in the base. `q` is (n,)."""
    mounted, frames = mounting(linkage_of(scene.chain), other_positions(scene)), [np.eye(4)]
    for parent, origin, joint, factor, slides in mounted.frames:
        frames.append(frames[parent] @ origin @ motion_about_z(factor * q[joint], slides))

    def placed(shape: Shape, link: str | None) -> Shape:
        frame, pose = mounted.links[link or scene.chain.base]
        return replace(shape, pose=frames[frame] @ pose @ shape.pose)

    return {
        link: [placed(solid.shape, link) for solid in solids]
        for link, solids in robot_solids(scene).solids.items()
    } | {name: [placed(solid.shape, link)] for name, (solid, link) in obstacles_of(scene).items()}


def in_contact(scene: Scene, q: Array) -> set[str]:
    """The links, and the obstacles that ride on them, that touch anything."""
    world, owners = compiled_for(scene.chain, scene)
    touching = world.contacts(q)
    return {owners[owner] for owner in np.argwhere(touching).flat if owner < len(touching)}


def worth_showing(scene: Scene, around: Scene, q: Array) -> Clearance:
    """A contact, or else the nearest obstacle: a robot's own links are always near each other.

    `around` is the scene with its obstacles only.
    """
    found = around.clearance(q)
    return found if found.names and not scene.collides(q) else scene.clearance(q)
