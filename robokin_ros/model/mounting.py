"""Place a robot in a cell, by giving it a new root link."""

from dataclasses import replace

from robokin_ros import transforms
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.robot import Robot, description_of
from robokin_ros.model.tree import Joint, Tree, unused_name
from robokin_ros.text.xml_elements import Element


def mounted(robot: Robot, pose: Array, base: str = "") -> Robot:
    """The robot below a new root link, in which `base` or the old root has this pose (4, 4)."""
    tree, tip, default_goal, document = description_of(robot)
    root = tree.links[0]
    frame, base_pose = tree.model.links[tree.link(base or root, "base")]
    if frame:
        raise tree.error(
            f"joints move the base '{base}', so it cannot be mounted. Leave the base out, and "
            "lock those joints."
        )
    world = unused_name("cell" if "world" in tree.joints_below else "world", tree.joints_below)
    origin = pose @ transforms.invert(base_pose)
    joint = Joint(unused_name("mount", tree.joints), "fixed", world, root, origin)
    joints = [*tree.joints.values(), joint]
    placed = Tree(tree.source, [world, *tree.links], joints, tree.warnings, tree.shape_source)
    placed.unmounted = tree.unmounted
    for name in ("unusable", "xacro_args", "velocity_scale", "acceleration_scale"):
        setattr(placed, name, getattr(tree, name))
    if document:
        added = Element("link", {"name": world}), Element("joint")
        document = replace(document, children=[*document.children, *added])
    return Robot(robot.name, placed, tip, default_goal, document)
