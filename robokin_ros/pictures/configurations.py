"""Pictures of an arm in one configuration, or in every IK solution for a target."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.workspace import plane_axes
from robokin_ros.pictures.canvas import (
    BLUE,
    FAINT,
    INK,
    ORANGE,
    TARGET,
    Axes,
    File,
    canvas,
    label_plane,
)
from robokin_ros.pictures.link_drawing import LinkDrawing, link_drawings
from robokin_ros.pictures.scene_drawing import SceneDrawing, drawings_around
from robokin_ros.pictures.shading import shade_workspace
from robokin_ros.pictures.skeleton import Skeleton, skeletons
from robokin_ros.pictures.solid_view import frame_view, view_size

_COLOURS = (ORANGE, BLUE, "#805ad5", "#d53f8c", "#38a169", "#b7791f", "#319795", "#718096")
_COLUMNS = 4
_PANEL = 2.3  # inches


def save_arm(
    file: File,
    chain: Chain,
    configurations: Array,
    *,
    title: str,
    labels: Sequence[str],
    target: Array | None = None,
    workspace: bool = False,
    scene: Scene | None = None,
) -> list[str]:
    """Draw each row of `configurations` (k, n), with its label, and return any warnings.

    `target` is a position (3,).
    """
    arms = skeletons(chain, configurations)
    meshes, warnings = link_drawings(chain, configurations, scene)
    if meshes:
        arms = [replace(arm, width=1.2) for arm in arms]
    drawings: list[SceneDrawing] = []
    if scene:
        drawings = drawings_around(scene, configurations, _extent(arms, target))
        labels = [
            f"{one}\n{near.caption}".strip() for one, near in zip(labels, drawings, strict=True)
        ]
    if plane := plane_axes(chain):
        with canvas(file, 6.4, 5.6) as figure:
            axes = figure.add_subplot(title=title)
            if workspace:
                shade_workspace(figure, chain, {plane: axes}, scene)
            _draw_flat(axes, plane, arms, labels if len(arms) <= len(_COLOURS) else (), target)
            for mesh, colour in zip(meshes, cycle(_COLOURS)):
                mesh.draw_flat(axes, plane, colour)
            for drawing in drawings:
                drawing.draw_flat(axes, plane)
            if handles := axes.get_legend_handles_labels()[0]:
                axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncol=3)
        return warnings

    columns = min(len(arms), _COLUMNS * (1 + (len(arms) > 16)))
    rows = math.ceil(len(arms) / columns)
    side = max(_PANEL, 5.2 / columns)
    heights = [rows * side + 0.1] + [4.2] * workspace
    with canvas(file, max(columns * side, 9.2 * workspace), sum(heights)) as figure:
        figure.suptitle(title, y=1.01, va="bottom")
        upper, *lower = figure.subfigures(len(heights), height_ratios=heights, squeeze=False).flat
        _draw_panels(upper, (rows, columns), arms, meshes, drawings, labels, target)
        if workspace:
            views = dict(zip([(0, 2), (0, 1)], lower[0].subplots(1, 2), strict=True))
            shade_workspace(lower[0], chain, views, scene)
            for view, axes in views.items():
                _draw_flat(axes, view, arms[:1], (), target)
    return warnings


def _extent(arms: list[Skeleton], target: Array | None) -> Array:
    """Return the points (m, 3) that must be in view."""
    return np.vstack([*(arm.points for arm in arms), *([] if target is None else [target])])


def _draw_flat(
    axes: Axes,
    plane: tuple[int, int],
    arms: list[Skeleton],
    labels: Sequence[str],
    target: Array | None,
) -> None:
    for i, arm in enumerate(arms):
        arm.draw_flat(axes, plane, _COLOURS[i % len(_COLOURS)], labels[i] if labels else "")
    if target is not None:
        axes.plot(*target[list(plane)], markersize=15, label="target", **TARGET)
    label_plane(axes, plane)
    axes.margins(0.08)


def _draw_panels(
    figure: Any,
    grid: tuple[int, int],
    arms: list[Skeleton],
    meshes: list[LinkDrawing],
    drawings: list[SceneDrawing],
    labels: Sequence[str],
    target: Array | None,
) -> None:
    """Draw each configuration in its own 3D view, because they would hide each other in one."""
    points = np.vstack([_extent(arms, target), *(drawings[0].obstacles if drawings else [])])
    points = np.vstack([points, *(drawing.nearest.points for drawing in drawings)])
    points = np.vstack([points, *(mesh.triangles[:, 0] for mesh in meshes)])
    size, floor = view_size(points), points[:, 2].min()
    reach = (arms[0].tool[:3, 3] if target is None else target) - arms[0].joint_origins[0]
    alone = len(arms) == 1
    for i, arm in enumerate(arms):
        axes = figure.add_subplot(*grid, i + 1, projection="3d", computed_zorder=False)
        if drawings:
            drawings[i].draw_solid(axes)
        else:
            axes.plot(*arm.points[:, :2].T, floor, color=FAINT, linewidth=3.5)  # its shadow
        if meshes:
            meshes[i].draw_solid(axes, _COLOURS[i % len(_COLOURS)])
        else:
            axes.plot(*arm.points[0], "s", color=INK, markersize=9)
        arm.draw_solid(axes, _COLOURS[i % len(_COLOURS)], size)
        if target is not None:
            axes.plot(
                *target[:2, None].repeat(2, 1), [floor, target[2]], ":", color=FAINT, zorder=1
            )
            axes.plot(*target, markersize=10, **TARGET)
        frame_view(axes, points, reach, labelled=alone)
        lines = (textwrap.fill(line, 80 if alone else 36) for line in labels[i].splitlines())
        axes.set_title("\n".join(lines), fontsize=8, pad=0)
