"""Draw an arm as lines between its joints, on 2D or 3D axes."""

from dataclasses import dataclass

import numpy as np

from robokin_ros import transforms
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.manipulator import Manipulator, tool_poses
from robokin_ros.pictures.canvas import INK, Axes

_MAX_LINKS = 200
_JOINT_MARKER = {
    "marker": "o",
    "color": "white",
    "markeredgecolor": INK,
    "linestyle": "",
    "zorder": 3,
}
_AXIS_COLOURS = ("#e53e3e", "#38a169", "#3182ce")  # x, y and z, as in RViz


@dataclass(frozen=True)
class Skeleton:
    """The lines of an arm in one configuration, in m in the base frame."""

    points: Array  # (m, 3), from the arm's foot to the tool
    joint_origins: Array  # (j, 3): where the moving joints are
    joint_axes: Array  # (j, 3): their directions
    tool: Array  # (4, 4)
    width: float = 4.5  # of the lines, in points

    def draw_flat(self, axes: Axes, plane: tuple[int, int], colour: str, label: str = "") -> None:
        """Draw the projection on two base axes."""
        points, joint_origins = self.points[:, plane].T, self.joint_origins[:, plane].T
        axes.plot(
            *points, color="white", linewidth=1.5 * self.width
        )  # keeps it apart from what lies behind
        axes.plot(*points, color=colour, linewidth=self.width, label=label or None)
        axes.plot(*points[:, 0], "s", color=INK, markersize=12, zorder=2.5)
        axes.plot(*joint_origins, markersize=7, **_JOINT_MARKER)
        axes.plot(*points[:, -1], "o", color=INK, markersize=5, zorder=3)

    def draw_solid(self, axes: Axes, colour: str, size: float, label: str = "") -> None:
        """Draw in 3D, with the joint axes and the tool frame. `size` is the view's extent in m."""
        axes.plot(*self.points.T, color=colour, linewidth=self.width, label=label or None)
        for centre, axis in zip(self.joint_origins, self.joint_axes * 0.04 * size, strict=True):
            axes.plot(*np.array([centre - axis, centre + axis]).T, color=INK, linewidth=1)
        axes.plot(*self.joint_origins.T, markersize=5.5, **_JOINT_MARKER)
        origin = self.tool[:3, 3]
        for direction, axis_colour in zip(self.tool[:3, :3].T, _AXIS_COLOURS, strict=True):
            ends = np.array([origin, origin + 0.13 * size * direction])
            axes.plot(*ends.T, color=axis_colour, linewidth=1.5)


def skeletons(chain: Manipulator, configurations: Array, tip: int = 0) -> list[Skeleton]:
    """Return the skeleton up to one tip, for each row of `configurations` (k, n)."""
    group = chain.group
    path = group.tree.path(chain.base, group.tips[tip])
    if len(path) > _MAX_LINKS:
        raise RobokinError(
            f"The chain has {len(path)} links, and a picture can show {_MAX_LINKS}. "
            "Choose a base and a tip that are nearer each other."
        )
    links = [chain.base, *(joint.parent if upwards else joint.child for joint, upwards in path)]
    poses = {link: group.link_kinematics(link).fk(configurations) for link in links}
    moving = [joint for joint, _ in path if joint.moves]
    # The fixed joints before the first moving one are a mount, and so is a link with no shape.
    links, source = links[[joint.moves for joint, _ in path].index(True) :], group.tree.shape_source
    if (drawn := {*source.links_with("visual"), *source.links_with("collision")}) and links[
        0
    ] not in drawn:
        del links[0]
    foot = source.foot if links[0] == group.tree.unmounted.links[0] else np.zeros(3)
    return [
        Skeleton(
            np.array(
                [
                    transforms.apply(poses[links[0]][i], foot),
                    *(poses[link][i, :3, 3] for link in links[1:]),
                    tool[:3, 3],
                ]
            ),
            np.array([poses[joint.child][i, :3, 3] for joint in moving]),
            np.array([poses[joint.child][i, :3, :3] @ joint.axis for joint in moving]),
            tool,
        )
        for i, tool in enumerate(tool_poses(chain, configurations)[:, tip])
    ]
