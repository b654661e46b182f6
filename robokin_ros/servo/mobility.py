"""How freely a chain's tool can move, on a scale that does not depend on the arm's size."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.kernel.arrays import Array
from robokin_ros.model.chain import Chain

_SAMPLES = 64
# A direction weaker than this in every posture is one that the arm lacks. The margin covers
# models whose axes are only nearly parallel, such as with pi written as 3.14.
_ABSENT = 5e-3


class Level(NamedTuple):
    """k directions of one priority: joint rates `joints[i]` give `values[i] * twists[i]`."""

    twists: Array  # (k, 6), orthonormal rows
    values: Array  # (k,), largest first
    joints: Array  # (k, n), orthonormal rows


class Mobility:
    """Works without units: lengths, of the tool and of prismatic joints, are in arm lengths."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        # Prismatic travel can be boundless on paper; it must not make every motion look small.
        self.size = float(np.clip(chain._geometry.reach, 0.01, 5.0))
        self.twist_units = np.array([self.size] * 3 + [1.0] * 3)
        self.joint_units = np.array(
            [self.size if joint.kind == "prismatic" else 1.0 for joint in chain._joints]
        ) * (chain.lower < chain.upper)
        self._scale = self.joint_units / self.twist_units[:, None]
        # A planar arm lacks some directions everywhere, and that is no singularity.
        anywhere = self.matrix(_postures(chain, 1.0))
        self.rank, self._position_rank = _usual_rank(anywhere), _usual_rank(anywhere[:, :3])

    def matrix(self, q: ArrayLike) -> Array:
        """(6, n): the Jacobian in base axes. Locked joints have zero columns."""
        matrix: Array = self._chain.jacobian(q) * self._scale
        return matrix

    def levels(self, matrix: Array) -> list[Level]:
        """The directions that the arm has. Without all six, position comes before orientation."""
        if self.rank == 6:
            return [_level(matrix, 6)]
        linear, angular = matrix.copy(), matrix.copy()
        linear[3:] = angular[:3] = 0
        position = _level(linear, self._position_rank)
        angular -= angular @ position.joints.T @ position.joints
        orientation = _level(angular, max(0, self.rank - self._position_rank))
        return [level for level in (position, orientation) if len(level.values)]

    def singularity_distance(self, q: ArrayLike) -> float:
        """The smallest singular value among the directions that the arm normally has."""
        return min((float(level.values[-1]) for level in self.levels(self.matrix(q))), default=0.0)

    def ready_posture(self) -> Array:
        """(n,): a repeatable posture, far from limits and singularities, with the tool held high."""
        postures = _postures(self._chain, 0.55)
        distances = np.array([self.singularity_distance(q) for q in postures])
        heights = self._chain.fk(postures)[:, 2, 3] / self.size
        posture: Array = postures[np.argmax(distances * (1.5 + np.minimum(heights, 0.5)))]
        return posture


def _level(matrix: Array, rank: int) -> Level:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return Level(left.T[:rank], values[:rank], right[:rank])


def _usual_rank(matrices: Array) -> int:
    return int((np.linalg.svd(matrices, compute_uv=False).max(axis=0) > _ABSENT).sum())


def _postures(chain: Chain, spread: float) -> Array:
    """(N, n): a fixed sample from this central share of each joint's range."""
    half_range = np.minimum(chain.upper / 2 - chain.lower / 2, np.pi)
    # RandomState's stream is the same in every NumPy release.
    shares = np.random.RandomState(0).uniform(-spread, spread, (_SAMPLES, len(half_range)))
    postures: Array = chain._midpoint + shares * half_range
    return postures
