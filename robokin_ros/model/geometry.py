"""Turn the path between two links into the kernel's form."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from robokin_ros import transforms
from robokin_ros.kernel.kinematics import Kinematics
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.tree import Joint, Tree


@dataclass(frozen=True, eq=False)
class Geometry:
    """A path compiled for a list of n joints. Positions are in the frame of its first link."""

    kinematics: Kinematics
    bounds: Array  # (3, n): lower, upper, and 1 where a whole turn changes nothing
    centre: tuple[float, ...]  # of a ball that holds every position of the tip
    reach: float  # that ball's radius, m


def driving_joints(tree: Tree, start: str, end: str, locked: Collection[str] = ()) -> list[Joint]:
    """The independent joints that move `end` relative to `start`, in that order."""
    drivers: dict[str, Joint] = {}
    for joint, _ in tree.path(start, end):
        driver = tree.joints[tree.drives[joint.name].driver]
        if driver.kind == "fixed" or driver.name in locked:
            continue
        if not driver.moves:
            raise tree.error(
                f"{driver.label} is {driver.kind}, which a chain cannot hold. "
                f"Choose a base and a tip on one side of it, such as the base '{driver.child}'."
            )
        if driver.lower > driver.upper:
            raise tree.error(
                f"{driver.label} has its lower limit {driver.lower:g} above its upper limit "
                f"{driver.upper:g}. Swap or correct them."
            )
        drivers[driver.name] = driver
    return list(drivers.values())


def compile_path(
    tree: Tree,
    start: str,
    end: str,
    joints: Sequence[Joint],
    tool: Array,
    locked: Mapping[str, float],
) -> Geometry:
    """`joints` must include the path's driving joints, but for those whose positions are `locked`.

    `tool` is a pose in the frame of `end`.
    """
    index = {joint.name: i for i, joint in enumerate(joints)}
    periodic = [joint.kind != "prismatic" for joint in joints]
    motions = []
    travel = 0.0
    pending = np.eye(4)  # the fixed transform since the last motion
    for joint, upwards in tree.path(start, end):
        if not upwards:
            pending = pending @ joint.origin
        if joint.moves:
            drive, sign = tree.drives[joint.name], -1.0 if upwards else 1.0
            prismatic = joint.kind == "prismatic"
            along_z = frame_along(joint.axis)
            offset = drive.offset + drive.multiplier * locked.get(drive.driver, 0.0)
            pending = pending @ along_z @ motion_about_z(sign * offset, prismatic)
            if (i := index.get(drive.driver)) is not None:  # else its driver is fixed or locked
                motions.append((pending, i, sign * drive.multiplier, prismatic))
                pending = np.eye(4)
                periodic[i] &= not prismatic and drive.multiplier.is_integer()
                if prismatic and drive.multiplier:
                    travel += abs(drive.multiplier) * max(-joints[i].lower, joints[i].upper)
            pending = pending @ along_z.T
        if upwards:
            pending = pending @ transforms.invert(joint.origin)
    tip = pending @ tool

    centre, *offsets = (frame[:3, 3].tolist() for frame in [*(m[0] for m in motions), tip])
    bounds = np.array([[j.lower for j in joints], [j.upper for j in joints], periodic], float)
    bounds.flags.writeable = False
    reach = travel + sum(math.hypot(*offset) for offset in offsets)
    return Geometry(Kinematics(motions, tip, len(joints)), bounds, tuple(centre), reach)


def motion_about_z(amount: float, prismatic: bool) -> Array:
    """A slide along z in metres, or a turn about it in radians."""
    return transforms.translation([0, 0, amount]) if prismatic else transforms.rotation_z(amount)


def frame_along(axis: Array) -> Array:
    """A rotation whose z is the unit axis; exact when that is a coordinate axis."""
    least = int(np.argmin(np.abs(axis)))
    x = np.eye(3)[least] - axis[least] * axis
    x /= np.linalg.norm(x)
    frame = np.eye(4)
    frame[:3, :3] = np.column_stack([x, np.cross(axis, x), axis])
    return frame
