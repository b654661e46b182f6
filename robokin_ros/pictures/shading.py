"""The workspace, shaded by the best manipulability that the arm has at each place."""

from typing import Any

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.model.chain import Chain
from robokin_ros.model.workspace import generic_singular_values, sample_joints
from robokin_ros.pictures.canvas import Axes, label_plane

_SAMPLES = 600_000
_MAX_SHOWN = 80_000
_SLICE = 0.03  # half a slice's thickness, as a fraction of the workspace's extent


def shade_workspace(
    figure: Any, chain: Chain, views: dict[tuple[int, int], Axes], scene: Scene | None
) -> None:
    """Shade each view with the slice through the workspace's middle along its two base axes.

    With a scene, only collision-free configurations count.
    """
    from matplotlib import rc_context

    q = sample_joints(chain, _SAMPLES * 8 // max(8, len(chain.lower)))
    positions = np.concatenate([chain.fk(part)[:, :3, 3] for part in np.array_split(q, 20)])
    middle = np.median(positions, axis=0)
    extent = max(float(np.ptp(positions, axis=0).max()), 1e-3)
    shadings = []
    for plane, axes in views.items():
        normal = 3 - sum(plane)
        distances = np.abs(positions[:, normal] - middle[normal])
        shown = np.flatnonzero(distances <= distances.min() + _SLICE * extent)[:_MAX_SHOWN]
        if scene:
            shown = shown[~np.asarray(scene.collides(q[shown]))]
        label_plane(axes, plane)
        if len(views) > 1:
            axes.set_title(f"Slice at {'xyz'[normal]} = {round(middle[normal], 2) + 0.0:.2f} m")
        if not len(shown):
            continue
        values = generic_singular_values(chain, q[shown], chain.default_goal).prod(axis=1)
        points = positions[shown][:, plane]
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        shadings.append(
            axes.hexbin(
                *points.T,
                C=values,
                reduce_C_function=max,
                gridsize=int(np.clip(len(shown) ** 0.5 / 4, 20, 70)),
                extent=(centre[:, None] + [-0.51 * extent, 0.51 * extent]).ravel(),
                cmap="YlGn",
                linewidths=0.2,
                edgecolors="face",
            )
        )
    if not shadings:
        return
    best = max(shading.get_array().max() for shading in shadings)
    for shading in shadings:
        shading.set_clim(0, best or 1)
    with rc_context({"axes.grid": False}):  # Matplotlib 3.5 warns of a grid under the colours
        beside = list(views.values())
        figure.colorbar(shadings[0], ax=beside, label="best manipulability", shrink=0.85)
