"""A chain in use: with its frames, and its measured joints."""

from robokin_ros.model.chain import Chain, linkage_of, with_locked
from robokin_ros.state.frames import Frames, JointSource
from robokin_ros.state.joint_tracker import JointTracker

_STILL = 1e-7  # rad or m


class Arm:
    """In `chain`, locked joints stand at some usual place, and not where they are measured."""

    def __init__(self, name: str, chain: Chain, frames: Frames, joints: JointTracker) -> None:
        self.name, self.chain, self.frames, self.joints = name, chain, frames, joints
        self.locked = list(linkage_of(chain).locked)
        self._latest = chain

    def chain_at(self, joints: JointSource) -> Chain:
        """With the locked joints where `joints` says. The same object until one of them moves."""
        if self.locked:
            positions = dict(zip(self.locked, joints(self.locked), strict=True))
            known = linkage_of(self._latest).locked
            if any(abs(positions[name] - known[name]) > _STILL for name in positions):
                self._latest = with_locked(self.chain, positions)
        return self._latest
