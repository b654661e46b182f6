"""Make one frame of points into a solid: thinned, filtered, and merged with the frame before."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robokin_ros import transforms
from robokin_ros.collision.solids import Solid
from robokin_ros.collision.world import CollisionWorld
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.collision import geometry
from robokin_ros.kernel.collision.queries import link_poses
from robokin_ros.kernel.collision.self_filter import SelfFilter
from robokin_ros.kernel.collision.voxel_map import VoxelMap
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.group import JointGroup
from robokin_ros.model.shapes import AT_ORIGIN, Shape
from robokin_ros.support.conversions import as_numbers

RESOLUTION = FILTER_PADDING = 0.02  # m
RESOLUTIONS, FILTER_PADDINGS = (0.002, 1.0), (0.0, 1.0)  # m
MAX_POINTS = 1 << 22
_BEYOND_REACH = 0.5  # m in which voxels keep their resolution
_POINT_RADIUS = 2e-4  # m; a continuous check could miss a smaller point that enters a mesh
_NO_VOXELS = np.empty((0, 8))
_idle_maps: list[VoxelMap] = []  # that no thread is using

Coordinates = tuple[NDArray[Any], ...]  # x, y and z, each as an image (H, W)


class CloudOptions(NamedTuple):
    """As in CloudSettings."""

    resolution: float
    padding: float
    min_points: int
    memory: float
    min_frame_points: int = 0


def coordinates_of(points: Any, what: str) -> Coordinates:
    """Check points (N, 3) or (H, W, 3). Arrays of floats are not copied."""
    points = as_numbers(points, what)
    try:
        array = np.asarray(points)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise RobokinError(f"{what} must be an array of numbers, with shape (N, 3).")
    if array.shape == (0,):
        array = array.reshape(0, 3)
    if array.ndim not in (2, 3) or array.shape[-1] != 3:
        raise RobokinError(f"{what} must have shape (N, 3) or (H, W, 3), not {array.shape}.")
    require_few_points(array.size // 3, what)
    if array.dtype not in ("f4", "f8"):
        array = array.astype(float)
    image = array if array.ndim == 3 else array[None]
    return image[..., 0], image[..., 1], image[..., 2]


def require_few_points(count: int, what: str) -> None:
    if count > MAX_POINTS:
        raise RobokinError(
            f"{what} must be {MAX_POINTS:,} at most, not {count:,}. Lower the camera's resolution."
        )


def fixed_frame(world: CollisionWorld) -> Array:
    """The pose (4, 4) in the base of the link that voxels are aligned with, and stay in."""
    group = world.robot.group
    link = group.fixed_link()
    return AT_ORIGIN if link == group.base else link_poses(world.snapshot(), group.midpoint)[link]


def cloud_solid(
    world: CollisionWorld,
    group: JointGroup,
    coordinates: Coordinates,
    pose: Array,
    q: ArrayLike | None,
    options: CloudOptions,
    earlier: Solid | None,
    time: float,
) -> Solid:
    """The solid, in `fixed_frame`, for points that a sensor at `pose` (4, 4) in the base saw.

    `group` is the world's, with its locked joints where they are now.
    """
    frame = fixed_frame(world)
    from_base = transforms.invert(frame)
    self_filter = None if q is None else SelfFilter(world.snapshot(), q, frame, options.padding)
    (centre, _), *_ = workspaces = group.workspaces
    reach = max(math.dist(centre, other) + radius for other, radius in workspaces)
    x, y, z = (from_base[:3, :3] @ centre + from_base[:3, 3]).tolist()
    try:
        grid = _idle_maps.pop()
    except IndexError:
        grid = VoxelMap()
    grid.begin(options.resolution, time, self_filter, (x, y, z), reach + _BEYOND_REACH)
    known = _NO_VOXELS if earlier is None or earlier.voxels is None else earlier.voxels
    voxels = grid.integrate(
        coordinates, from_base @ pose, options.min_points, known, options.memory
    )
    count, distant_count = grid.point_count, grid.distant_count
    _idle_maps.append(grid)
    if 2 * distant_count > count:
        raise RobokinError("Most of its points are over 100 m away. Give metres, not millimetres.")
    if count < options.min_frame_points:
        raise RobokinError(
            f"It has {count:,} points, and cloud_min_frame_points asks for "
            f"{options.min_frame_points:,}. Check that nothing covers the camera."
        )
    boxes = voxels[:, :6].reshape(-1, 2, 3)
    built = geometry.cloud(boxes, _POINT_RADIUS, 0.0 if q is None else options.padding)
    return Solid(Shape("cloud", (0.0,), AT_ORIGIN, corners=boxes), built, voxels=voxels)
