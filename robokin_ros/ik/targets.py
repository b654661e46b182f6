"""What a caller's target and goal mean together."""

import numpy as np

from robokin_ros.errors import RobokinError, require_choice
from robokin_ros.kernel.arrays import Array
from robokin_ros.kernel.search import GOALS
from robokin_ros.model.chain import Chain


def resolve(chain: Chain, targets: Array, goal: str | None, rank: int) -> tuple[Array, str]:
    """Poses and their goal. An array of this `rank` that ends in 3 holds bare positions."""
    if targets.ndim != rank or targets.shape[-1] != 3:
        return targets, chain.default_goal if goal is None else goal
    if goal is not None:
        require_choice("goal", goal, GOALS)
        if goal != "position":
            raise RobokinError(f"The goal '{goal}' needs a 4x4 pose, not a bare position.")
    poses = np.empty((*targets.shape[:-1], 4, 4))
    poses[...] = np.eye(4)
    poses[..., :3, 3] = targets
    return poses, "position"
