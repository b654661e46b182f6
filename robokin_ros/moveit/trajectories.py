"""A moveit_msgs/RobotTrajectory as waypoints, and their parts for the arm and for a gripper."""

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.model.tree import Tree
from robokin_ros.moveit.message_fields import nanoseconds
from robokin_ros.planning.controller_points import Points, points_of
from robokin_ros.planning.given_trajectory import Waypoints, monotone_velocities
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.planning.validation import require_plausible

_MAX_POINTS, _MAX_DURATION = 100_000, 86_400.0
_UNMOVED = 1e-4  # rad or m


def read_trajectory(message: Any, tree: Tree) -> Waypoints:
    """Read a RobotTrajectory, without its mimic joints. Raises RobokinError if it is malformed.

    Its times count from its first point, unless that is the only one.
    """
    names, points = list(message.joint_trajectory.joint_names), message.joint_trajectory.points
    poses = [point.transforms for point in message.multi_dof_joint_trajectory.points]
    if any(pose != poses[0] for pose in poses):
        raise RobokinError("A floating or planar joint cannot be moved. Leave it out.")
    if unknown := [name for name in names if name not in tree.joints]:
        hint = suggestion(unknown[0], tree.own_joints)
        raise RobokinError(f"The robot has no joint '{unknown[0]}'. {hint}")
    columns = [i for i, name in enumerate(names) if name in tree.own_joints]
    if not (columns and len(set(names)) == len(names) and 0 < len(points) <= _MAX_POINTS):
        raise RobokinError(f"Name each joint once, and give 1 to {_MAX_POINTS:,} points.")
    counts = {len(point.velocities) for point in points}
    if {len(point.positions) for point in points} != {len(names)} or counts - {0, len(names)}:
        raise RobokinError("Give each point a position for each joint, and all velocities or none.")
    times = np.array([nanoseconds(point.time_from_start) for point in points]) / 1e9
    if (np.diff(times) <= 0).any() or not 0 <= times[0] <= times[-1] <= _MAX_DURATION:
        raise RobokinError("Each time_from_start must be after the one before, and within a day.")
    positions = np.array([point.positions for point in points])[:, columns]
    velocities = np.zeros_like(positions)
    if 0 not in counts:
        velocities = np.array([point.velocities for point in points])[:, columns]
    if not np.isfinite([positions, velocities]).all():
        raise RobokinError("The trajectory has a value that is not finite. Plan it again.")
    require_plausible(np.array([positions, velocities]), "The trajectory")
    if 0 in counts:
        velocities = monotone_velocities(times, positions)
    velocities[[0, -1]] = 0
    times -= times[0] * (len(times) > 1)
    return Waypoints([names[i] for i in columns], times, positions, velocities)


def joined(names: list[str], start: Sequence[float], parts: Sequence[Trajectory]) -> Waypoints:
    """One trajectory after the other, each of some of these joints."""
    times, positions, velocities = [np.zeros(1)], [np.array([start])], [np.zeros((1, len(names)))]
    for part in parts:
        stamps, q, rates = (np.array(one)[1:] for one in points_of(part.polynomial))
        if len(stamps):
            columns = list(map(names.index, part.joint_names))
            times.append(times[-1][-1] + stamps / 1e9)
            positions.append(np.tile(positions[-1][-1], (len(q), 1)))
            velocities.append(np.zeros_like(positions[-1]))
            positions[-1][:, columns], velocities[-1][:, columns] = q, rates
    return Waypoints(names, *map(np.concatenate, (times, positions, velocities)))


def as_points(points: Waypoints) -> Points:
    stamps = np.rint(points.times * 1e9).astype(np.int64).tolist()
    return Points(stamps, points.positions, points.velocities)


def split(points: Waypoints, chain_joints: Collection[str]) -> list[Waypoints]:
    """The parts in which only the chain's joints move, or only others, in their order.

    Raises RobokinError if both move at once, since two controllers would not keep in step.
    """
    in_chain = np.array([name in chain_joints for name in points.joint_names])
    if in_chain.all() or not in_chain.any():
        return [points]
    is_used = np.ptp(points.positions, axis=0) > _UNMOVED
    moves = (np.diff(points.positions, axis=0) != 0) & is_used
    arm, others = moves[:, in_chain].any(axis=1), moves[:, ~in_chain].any(axis=1)
    if (arm & others).any():
        names = np.array(points.joint_names)[~in_chain & is_used]
        raise RobokinError(
            f"The trajectory moves {listing(map(str, names))} and the arm at the same time. "
            "Move one after the other."
        )
    parts, first = [], 0
    for is_other, run in groupby(others.tolist() or [False]):
        rows, columns = slice(first, (first := first + len(list(run))) + 1), in_chain != is_other
        names = np.array(points.joint_names)[columns]
        velocities = points.velocities[rows, columns].copy()
        velocities[[0, -1]] = 0
        times = points.times[rows] - points.times[rows][0]
        parts.append(Waypoints(names.tolist(), times, points.positions[rows, columns], velocities))
    return parts
