"""The whole robot as frames that the chain moves, with every link fixed to one of them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from robokin_ros import transforms
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.geometry import frame_along, motion_about_z
from robokin_ros.model.linkage import Linkage
from robokin_ros.model.tree import Joint, Tree


class Mounting(NamedTuple):
    frames: list[tuple[int, Array, int, float, bool]]  # as the kernel's Layout takes them
    links: dict[str, tuple[int, Array]]  # each one's frame, and its pose (4, 4) in that


def mounting(linkage: Linkage, others: Mapping[str, float]) -> Mounting:
    """`others` are positions of joints off the chain. The rest stand as near zero as they can."""
    tree, index = linkage.tree, {joint.name: i for i, joint in enumerate(linkage.joints)}
    result = Mounting([], {linkage.base: (0, np.eye(4))})
    for near, joint, far in outwards(tree, linkage.base):
        frame, pose = result.links[near]
        upwards = far == joint.parent
        pose = pose if upwards else pose @ joint.origin
        if joint.moves:
            drive, sign = tree.drives[joint.name], -1.0 if upwards else 1.0
            driver, slides = tree.joints[drive.driver], joint.kind == "prismatic"
            position = drive.offset
            if driver.moves and driver.name not in index:
                resting = linkage.locked.get(driver.name, driver.resting)
                position += drive.multiplier * others.get(driver.name, resting)
            along_z = frame_along(joint.axis)
            pose = pose @ along_z @ motion_about_z(sign * position, slides)
            if driver.name in index:
                motion = frame, pose, index[driver.name], sign * drive.multiplier, slides
                result.frames.append(motion)
                frame, pose = len(result.frames), np.eye(4)
            pose = pose @ along_z.T
        result.links[far] = frame, pose @ transforms.invert(joint.origin) if upwards else pose
    return result


def outwards(tree: Tree, start: str) -> Iterator[tuple[str, Joint, str]]:
    """Each joint, between the link that is nearer to `start` and the one that is farther."""
    waiting: list[tuple[str, Joint | None]] = [(start, None)]
    while waiting:
        link, came_by = waiting.pop()
        above = tree.joint_above.get(link)
        for joint in [*tree.joints_below[link], *([above] if above else [])]:
            if joint is not came_by:
                far = joint.parent if joint is above else joint.child
                yield link, joint, far
                waiting.append((far, joint))
