"""Prepare chains and targets for the kernel's solver. A chain is prepared once, on first use."""

import weakref

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.ik.recognition import closed_forms, general_arm
from robokin_ros.kernel.ik.prepared_arm import PreparedArm
from robokin_ros.kernel.ik.search import GOALS
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Group
from robokin_ros.support.checks import numbers
from robokin_ros.support.conversions import PoseLike

# How many rows of the Jacobian in the tool's axes a goal constrains. The last is the spin about z.
GOAL_ROWS = {"position": 3, "axis": 5, "pose": 6}
# Keyed by the chain's id, while the chain lives. A WeakKeyDictionary would slow every solve.
_ARMS: dict[int, PreparedArm] = {}


def arm_of(chain: Chain) -> PreparedArm:
    """The chain's PreparedArm. No lock is needed: racing threads build equal, immutable arms."""
    return _ARMS.get(id(chain)) or _prepare(chain)


def checked_targets(poses: PoseLike) -> Array:
    """The argument as an array of poses (N, 4, 4) or of positions (N, 3)."""
    targets = numbers(poses, "The targets")
    if targets.shape[1:] not in ((4, 4), (3,)):
        raise RobokinError(f"The targets must have shape (N, 4, 4) or (N, 3), not {targets.shape}.")
    return targets


def _prepare(chain: Chain) -> PreparedArm:
    if isinstance(chain, Group):
        raise RobokinError(
            "This needs a chain, not a group. Use robot.chain(), or for several tips solve_ik or "
            "plan_motion."
        )
    if not isinstance(chain, Chain):
        raise RobokinError(f"IK needs a chain, not {type(chain).__name__}. Use robot.chain().")
    group = chain.group
    solvers = closed_forms(group)
    arm = PreparedArm(
        group.kinematics,
        group.bounds,
        group.midpoint,
        chain.default_goal,
        *group.workspaces[0],
        solvers,
        general_arm(group, solvers[GOALS.index("pose")]),
        [_is_redundant(chain, goal) for goal in GOALS],
    )
    weakref.finalize(chain, _ARMS.pop, id(chain), None)
    _ARMS[id(chain)] = arm
    return arm


def _is_redundant(chain: Chain, goal: str) -> bool:
    """Whether the goal's Jacobian has a null space at a generic configuration."""
    movable = chain.lower < chain.upper
    q = np.where(movable, np.sin(np.arange(len(movable)) + 1.0), chain.lower)
    jacobian = chain.jacobian(q, axes="tool")[: GOAL_ROWS[goal]] * movable
    return bool(np.linalg.matrix_rank(jacobian, tol=1e-8) < movable.sum())
