"""An arm without mass, under the three kinds of controller.

Like the real controllers it enforces no limit and has no timeout, so it hides no fault.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from robokin_ros.errors import RobokinError, listing
from robokin_ros.kernel.numerics.arrays import Array, finite_array
from robokin_ros.model.chain import Chain, linkage_of
from robokin_ros.model.mobility import Mobility
from robokin_ros.model.robot import Robot


class Plant:
    """The joints follow a setpoint with the time constant `lag`, in seconds."""

    def __init__(self, positions: Mapping[str, float], lag: float) -> None:
        self.names = list(positions)
        self.positions = np.array(list(positions.values()), float)
        self._index = {name: i for i, name in enumerate(self.names)}
        self._lag = lag
        self._setpoint = self.positions.copy()
        self._rates = np.zeros(len(self.names))
        self._remaining = 0.0  # s for which the setpoint still moves at those rates
        self._sampled, self._since_sample = self.positions.copy(), 0.0

    def command_positions(
        self, names: Sequence[str], positions: Sequence[float], duration: float
    ) -> None:
        """Move the setpoint there in `duration` seconds.

        It starts from the measured position, as a trajectory controller's does by default.
        """
        joints, values = self._checked(names, positions)
        self._rates[:], self._remaining = 0, max(duration, 0.0)
        if duration > 0:
            self._setpoint[joints] = self.positions[joints]
            self._rates[joints] = (values - self._setpoint[joints]) / duration
        else:
            self._setpoint[joints] = values

    def command_velocities(self, names: Sequence[str], velocities: Sequence[float]) -> None:
        joints, values = self._checked(names, velocities)
        self._rates[joints], self._remaining = values, math.inf

    def advance(self, dt: float) -> None:
        if dt > 0:
            moving = min(dt, self._remaining)
            self._remaining -= moving
            self._since_sample += dt
            self._setpoint += self._rates * moving
            left = math.exp(-dt / self._lag) if self._lag else 0.0
            self.positions = self._setpoint + left * (self.positions - self._setpoint)

    def sample(self) -> tuple[list[float], list[float]]:
        """The positions, and the mean velocities since the last sample."""
        velocities = (self.positions - self._sampled) / (self._since_sample or math.inf)
        self._sampled, self._since_sample = self.positions, 0.0
        return self.positions.tolist(), velocities.tolist()

    def _checked(self, names: Sequence[str], values: Sequence[float]) -> tuple[list[int], Array]:
        if len(values) != len(names):
            raise RobokinError(f"It has {len(values)} values for the joints {listing(names)}.")
        if unknown := [name for name in names if name not in self._index]:
            raise RobokinError(f"The robot has no joint {listing(unknown)}.")
        return [self._index[name] for name in names], finite_array(values, "Its values")


def initial_positions(robot: Robot, chain: Chain, given: Sequence[float]) -> dict[str, float]:
    """Every joint of the robot: the chain's as given or at a good posture, the others near zero."""
    if given and len(given) != len(chain.joint_names):
        raise RobokinError(
            f"'initial_positions' has {len(given)} values. Give one for each of "
            f"{listing(chain.joint_names)}."
        )
    joints = (linkage_of(chain).tree.joints[name] for name in robot.joint_names)
    positions = {joint.name: min(max(0.0, joint.lower), joint.upper) for joint in joints}
    posture = given or Mobility(chain).ready_posture().tolist()
    return positions | dict(zip(chain.joint_names, posture, strict=True))
