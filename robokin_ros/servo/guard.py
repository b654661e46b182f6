"""A scene, prepared for the servo."""

from typing import NamedTuple

import numpy as np

from robokin_ros.collision.scene import Scene, compiled_for
from robokin_ros.kernel.collision.placement import Placement
from robokin_ros.kernel.collision.world import World
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.kernel.servo.surroundings import Surroundings
from robokin_ros.model.chain import Chain
from robokin_ros.model.workspace import sample_joints

_SAMPLES, _FEWEST_FREE = 21, 3
_USUAL_GAP = 4.0  # margins
_LEAST_MARGIN = 1e-5  # m


class Guard(NamedTuple):
    """For one servo. Any thread may make it."""

    surroundings: Surroundings
    owners: list[str]  # the names behind its numbers


def make_guard(chain: Chain, scene: Scene, margin: float) -> Guard:
    """Of the scene as it is now. `margin` is the distance to stop at, in metres."""
    world, owners = compiled_for(chain, scene)
    return Guard(Surroundings(world, margin, _margins(world, chain, margin)), owners)


def _margins(world: World, chain: Chain, margin: float) -> Array:
    """For each pair. One that is built close together gets less, or it would block its joints."""
    placement, reach = Placement(world), _USUAL_GAP * margin
    gaps = np.array([placement.distances(q, reach) for q in sample_joints(chain, _SAMPLES)])
    gaps.sort(axis=0)
    free = (gaps > 0).sum(axis=0)
    median = np.take_along_axis(gaps, (_SAMPLES - 1 - free // 2)[None], axis=0)[0]
    margins = np.clip(median / _USUAL_GAP, _LEAST_MARGIN, margin)
    return np.where(free < _FEWEST_FREE, margin, margins)
