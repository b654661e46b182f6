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


class Directions(NamedTuple):
    """The k that an arm has: the joint rates `joints[i]` give the twist `values[i] * twists[i]`."""

    twists: Array  # (k, 6), orthonormal rows
    values: Array  # (k,), largest first
    joints: Array  # (k, n), orthonormal rows
    lacking: Array  # (6 - k, 6): the twists that are left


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
        self.rank = _usual_rank(anywhere)
        # Where the position takes all the joints, the tool's turn is only a side effect.
        self.steers_turn = self.rank > _usual_rank(anywhere[:, :3])
        if not self.steers_turn:
            self._scale[3:] = 0

    def matrix(self, q: ArrayLike) -> Array:
        """(6, n): the Jacobian in base axes. What is locked or not steered is zero."""
        matrix: Array = self._chain.jacobian(q) * self._scale
        return matrix

    def directions(self, matrix: Array) -> Directions:
        left, values, right = np.linalg.svd(matrix, full_matrices=matrix.shape[1] < 6)
        twists, k = left.T, self.rank
        return Directions(twists[:k], values[:k], right[:k], twists[k:])

    def singularity_distance(self, q: ArrayLike) -> float:
        """The smallest singular value among the directions that the arm normally has."""
        return float(self.directions(self.matrix(q)).values[-1]) if self.rank else 0.0

    def ready_posture(self) -> Array:
        """(n,): a repeatable posture, far from limits and singularities, the tool held high."""
        postures = _postures(self._chain, 0.55)
        distances = np.array([self.singularity_distance(q) for q in postures])
        heights = self._chain.fk(postures)[:, 2, 3] / self.size
        posture: Array = postures[np.argmax(distances * (1.5 + np.minimum(heights, 0.5)))]
        return posture


def _usual_rank(matrices: Array) -> int:
    return int((np.linalg.svd(matrices, compute_uv=False).max(axis=0) > _ABSENT).sum())


def _postures(chain: Chain, spread: float) -> Array:
    """(N, n): a fixed sample from this central share of each joint's range."""
    half_range = np.minimum(chain.upper / 2 - chain.lower / 2, np.pi)
    # RandomState's stream is the same in every NumPy release.
    shares = np.random.RandomState(0).uniform(-spread, spread, (_SAMPLES, len(half_range)))
    postures: Array = chain._midpoint + shares * half_range
    return postures
