"""The controller's joint order."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listing
from robokin_ros.servo.servo_settings import OutputSettings

# An interface with another name is the driver's own, and may mean anything.
_INTERFACES = ("position", "velocity", "acceleration", "effort", "torque", "force")


class ControllerFacts(NamedTuple):
    """What a controller says of itself. An empty `interface` is unknown."""

    node: str
    joints: tuple[str, ...]
    interface: str


class Layout:
    """`names` is the controller's order, and `extra` those of them that the chain lacks."""

    def __init__(self, chain_joints: Sequence[str], controller_joints: Sequence[str]) -> None:
        self.names = list(controller_joints or chain_joints)
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise RobokinError(f"controller_joints repeats {listing(repeated)}. List each once.")
        if missing := [name for name in chain_joints if name not in self.names]:
            raise RobokinError(
                f"controller_joints lacks {listing(missing)}, which the chain needs. Copy the "
                "controller's joint list, or choose a base and a tip that those joints span."
            )
        self.extra = [name for name in self.names if name not in chain_joints]
        ours = [*chain_joints, *self.extra]
        self._order = [ours.index(name) for name in self.names]
        self._in_order = ours == self.names

    def arrange(self, values: list[float]) -> list[float]:
        """From the chain's values, followed by those of `extra`."""
        return values if self._in_order else [values[i] for i in self._order]


def agreed_joints(
    chain_joints: Sequence[str], settings: OutputSettings, controllers: Sequence[ControllerFacts]
) -> tuple[str, ...]:
    """The configured joints, or else the controllers'. Raises if they contradict each other."""
    ours, source = settings.controller_joints, "controller_joints is"
    for node, joints, interface in controllers:
        by_name = settings.output == "trajectory"
        if not by_name and interface in _INTERFACES and interface != settings.output:
            raise RobokinError(
                f"{node} takes {interface} commands, but the servo's output is {settings.output}. "
                "Change the parameter 'output', or send to another controller."
            )
        if missing := [name for name in chain_joints if name not in joints]:
            raise RobokinError(
                f"{node} does not drive {listing(missing)}, which the chain needs. Send to the "
                "arm's controller, or choose a base and a tip that its joints span."
            )
        if len(set(joints)) < len(joints):
            raise RobokinError(f"{node} lists a joint twice. Correct its parameter 'joints'.")
        if not ours:
            ours, source = joints, f"{node} has"
        elif not (set(ours) <= set(joints) if by_name else ours == joints):
            raise RobokinError(
                f"{node} has the joints [{', '.join(joints)}], but {source} [{', '.join(ours)}]. "
                "Leave controller_joints empty, and send to one controller."
            )
    return ours
