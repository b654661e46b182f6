"""The controller's joint order."""

from collections import Counter
from collections.abc import Sequence

from robokin_ros.errors import RobokinError, listing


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

    def arrange(self, chain_values: list[float], extra_values: list[float]) -> list[float]:
        values = chain_values + extra_values
        return [values[i] for i in self._order]
