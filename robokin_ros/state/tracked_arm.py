"""A chain in use: with its frames, and its measured joints."""

from dataclasses import dataclass

from robokin_ros.model.chain import Chain
from robokin_ros.state.frames import Frames
from robokin_ros.state.joint_tracker import JointTracker


@dataclass(frozen=True)
class Arm:
    name: str
    chain: Chain
    frames: Frames
    joints: JointTracker
