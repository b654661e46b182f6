"""Where a robot's links are, and the shapes with which pictures draw them."""

from collections.abc import Sequence

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.generated_visuals import link_visuals
from robokin_ros.model.group import JointGroup
from robokin_ros.model.kinematic_model import motion_about_z
from robokin_ros.model.shapes import Purpose, Shape
from robokin_ros.model.tree import Tree


def all_link_poses(group: JointGroup, q: Array, others: Sequence[float]) -> dict[str, Array]:
    """The pose (4, 4) of every link in the base.

    `q` (n,) is for the group's joints. `others` has a position for each joint of the model.
    """
    model, positions = group.tree.model, np.array(others)
    positions[[model.joint_index[name] for name in group.joint_names]] = q
    frames = [np.eye(4)]
    for parent, origin, joint, multiplier, is_prismatic in model.frames:
        motion = motion_about_z(multiplier * positions[joint], is_prismatic)
        frames.append(frames[parent] @ origin @ motion)
    poses = {link: frames[frame] @ pose for link, (frame, pose) in model.links.items()}
    to_base = transforms.invert(poses[group.base])
    return {link: to_base @ pose for link, pose in poses.items()}


def readable_shapes(tree: Tree, *purposes: Purpose) -> tuple[dict[str, list[Shape]], list[str]]:
    """Each link's shapes for the first purpose that has any, and why others could not be read.

    If no link has any, they are generated.
    """
    source, shapes, problems = tree.shape_source, dict[str, list[Shape]](), []
    for purpose in purposes:
        for link in source.links_with(purpose):
            try:
                if link not in shapes:
                    shapes[link] = source.shapes(link, purpose)
            except RobokinError as error:
                problems.append(str(error))
    return shapes or link_visuals(tree.unmounted), problems
