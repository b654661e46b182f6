"""How freely a chain's tool can move, on a scale that does not depend on the arm's size."""

import numpy as np

from robokin_ros.kernel.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.measures import singular_values

_SAMPLES = 64


class Task:
    """The part of the tool's motion that a goal controls, with lengths in units of arm size."""

    def __init__(self, chain: Chain, goal: str) -> None:
        self._chain = chain
        self._goal = goal
        self._postures = _central_postures(chain)
        # Prismatic travel can be boundless on paper; it must not make every motion look small.
        self.size = float(np.clip(chain._geometry.reach, 0.01, 5.0))
        self.weights = np.array([1 / self.size] * 3 + [float(goal != "position")] * 3)
        self.joint_units = np.array(
            [self.size if j.kind == "prismatic" else 1.0 for j in chain._joints]
        ) * (chain.lower < chain.upper)
        self._values = singular_values([self.matrix(q, chain.jacobian(q)) for q in self._postures])
        # A planar arm lacks some directions everywhere, and that is no singularity. The margin
        # covers models whose axes are only nearly parallel, such as with pi written as 3.14.
        self.rank = max(1, int((self._values.max(axis=0) > 5e-3).sum()))

    def rows(self, q: Array) -> Array:
        """(6, 6): turns a twist in base axes into the weighted part that the goal controls."""
        rows = np.diag(self.weights)
        if self._goal == "axis":
            z = self._chain.fk(q)[:3, 2]
            rows[3:, 3:] -= np.outer(z, z)
        return rows

    def matrix(self, q: Array, jacobian: Array) -> Array:
        """(6, n): the Jacobian without units. Locked joints have zero columns."""
        return self.rows(q) @ jacobian * self.joint_units

    def singularity_distance(self, q: Array) -> float:
        """The smallest singular value among the directions that the arm normally has."""
        return float(singular_values(self.matrix(q, self._chain.jacobian(q)))[self.rank - 1])

    def ready_posture(self) -> Array:
        """(n,): a repeatable posture, far from both limits and singularities."""
        posture: Array = self._postures[np.argmax(self._values[:, self.rank - 1])]
        return posture


def _central_postures(chain: Chain) -> Array:
    """(N, n): a fixed sample from the middle of each joint's range."""
    half_range = np.minimum(chain.upper / 2 - chain.lower / 2, np.pi)
    # RandomState's stream is the same in every NumPy release.
    shares = np.random.RandomState(0).uniform(-0.55, 0.55, (_SAMPLES, len(half_range)))
    postures: Array = chain._midpoint + shares * half_range
    return postures
