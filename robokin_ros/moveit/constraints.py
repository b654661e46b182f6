"""Read a moveit_msgs/Constraints. A kind that is not supported is refused, never left out."""

import math
from typing import Any

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.moveit.error_codes import ErrorCode, refused_as
from robokin_ros.moveit.request_context import RequestContext
from robokin_ros.moveit.robot_state import MAX_POSITION
from robokin_ros.moveit.shapes import read_moveit_pose, read_primitive
from robokin_ros.planning.constraints import (
    Constraints,
    JointRange,
    OrientationConstraint,
    PositionConstraint,
    Region,
)
from robokin_ros.planning.motion import LEAST_TILT
from robokin_ros.support.conversions import read_transform

_EULER_ANGLES, _ROTATION_VECTOR = 0, 1
_FREE = 3.14  # rad; clients write pi with few digits
_LEAST_TOLERANCE = 1e-6  # rad
_MIMIC_TOLERANCE = 1e-6  # rad or m


def read_constraints(message: Any, context: RequestContext) -> Constraints:
    with refused_as(ErrorCode.INVALID_GOAL_CONSTRAINTS):
        if message.visibility_constraints:
            raise RobokinError("Visibility constraints are not supported. Leave them out.")
        joints: dict[str, JointRange] = {}
        for one in message.joint_constraints:
            name, bounds = read_joint_range(one, context)
            joints[name] = _intersection(name, joints.get(name, bounds), bounds)
        return Constraints(
            joints,
            [_position(one, context) for one in message.position_constraints],
            [_orientation(one, context) for one in message.orientation_constraints],
        )


def read_path_constraints(message: Any, context: RequestContext) -> Constraints:
    path = read_constraints(message, context)
    with refused_as(ErrorCode.INVALID_GOAL_CONSTRAINTS):
        if path.positions or len(path.orientations) > 1:
            raise RobokinError(
                "A path may have joint constraints and one orientation constraint. For a straight "
                "line, use compute_cartesian_path."
            )
        if any(min(one.tolerances) < LEAST_TILT for one in path.orientations):
            raise RobokinError(f"Give a path's orientation tolerances of {LEAST_TILT} rad or more.")
    return path


def read_joint_range(message: Any, context: RequestContext) -> tuple[str, JointRange]:
    """A JointConstraint. That of a mimic joint becomes one of its source joint."""
    tree, name, position = context.arm.tree, message.joint_name, message.position
    drive = tree.resolved_mimics.get(name)
    if not (drive and drive.multiplier and tree.joints[drive.source].moves):
        raise RobokinError(
            f"'{name}' is no joint of the robot that moves. {suggestion(name, tree.own_joints)}"
        )
    below, above = message.tolerance_below, message.tolerance_above
    if not (abs(position) < MAX_POSITION and below >= 0 and above >= 0):
        raise RobokinError(f"Give '{name}' a finite position, and tolerances of 0 or more.")
    middle, *ends = (
        (value - drive.offset) / drive.multiplier
        for value in (position, position - below, position + above)
    )
    return drive.source, JointRange(middle, min(ends), max(ends))


def _intersection(name: str, first: JointRange, second: JointRange) -> JointRange:
    lower, upper = max(first.lower, second.lower), min(first.upper, second.upper)
    if lower > upper + _MIMIC_TOLERANCE:
        raise RobokinError(f"The constraints on '{name}' contradict each other. Give one.")
    upper = max(lower, upper)
    return JointRange(min(max(first.position, lower), upper), lower, upper)


def _position(message: Any, context: RequestContext) -> PositionConstraint:
    (link, offset), volume = context.link(message.link_name), message.constraint_region
    frame, regions = context.frame(message.header.frame_id), []
    if not 0 < len(volume.primitives) == len(volume.primitive_poses) or volume.meshes:
        raise RobokinError("Give a position constraint primitives with their poses, and no mesh.")
    for primitive, pose in zip(volume.primitives, volume.primitive_poses, strict=True):
        if (shape := read_primitive(primitive)).kind == "mesh":
            raise RobokinError("A cone cannot be a region. Use a box, a sphere or a cylinder.")
        regions.append(Region(shape.kind, shape.size, frame @ read_moveit_pose(pose)))
    return PositionConstraint(
        link, offset @ read_transform(message.target_point_offset, None), regions
    )


def _orientation(message: Any, context: RequestContext) -> OrientationConstraint:
    (link, offset), frame = context.link(message.link_name), context.frame(message.header.frame_id)
    q = message.orientation
    target = frame @ transforms.from_quaternion([q.x, q.y, q.z, q.w])
    sizes = np.abs([getattr(message, f"absolute_{axis}_axis_tolerance") for axis in "xyz"])
    if np.isnan(sizes).any() or message.parameterization not in (_EULER_ANGLES, _ROTATION_VECTOR):
        raise RobokinError("Give an orientation three tolerances, and the parameterization 0 or 1.")
    tolerances = np.where(sizes >= _FREE, math.pi, np.maximum(sizes, _LEAST_TOLERANCE))
    axes = target if context.defaults.is_humble else frame
    is_euler = message.parameterization == _EULER_ANGLES
    return OrientationConstraint(
        link, offset, target, None if is_euler else axes, tuple(tolerances)
    )
