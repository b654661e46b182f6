"""The servo's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from robokin_ros.collision.scene import DEFAULT_MARGIN
from robokin_ros.planning.limits import PER_JOINT, LimitSettings
from robokin_ros.support.declared_settings import Names, Numbers, Settings, setting

# For a pose target that a hand leads. config/hand_teleop.yaml has the same for the node.
TELEOPERATION: Mapping[str, Any] = MappingProxyType(
    {
        "max_linear_speed": 1.0,
        "max_angular_speed": 3.0,
        "max_joint_acceleration": 20.0,
        "pose_gain": 10.0,
        "at_limits": "slide",
    }
)


@dataclass(frozen=True)
class OutputSettings(Settings):
    """The parameters on which the servo and the controller must agree."""

    output: str = setting(
        "position",
        "The kind of command that the controller takes.",
        choices=("position", "velocity", "trajectory", "joint_state"),
    )
    controller_joints: Names = setting(
        (),
        "The controller's joints, in its order. A joint outside the chain moves only by joint "
        "commands. Empty: the servo asks the controller, or else uses the chain's order.",
    )


@dataclass(frozen=True)
class ServoSettings(LimitSettings, OutputSettings):
    rate: float = setting(100.0, "Joint commands per second.", "Hz", (20, 1000))
    command_frame: str = setting(
        "", "The frame of a command that has no frame_id. Empty: the base.", live=True
    )
    command_timeout: float = setting(
        0.25, "Brake when no command has arrived for this long.", "s", (0.01, 5), live=True
    )
    max_linear_speed: float = setting(
        0.25, "The tool's maximum linear speed.", "m/s", (1e-4, 5), live=True
    )
    max_angular_speed: float = setting(
        1.0, "The tool's maximum angular speed.", "rad/s", (1e-4, 10), live=True
    )
    pose_gain: float = setting(
        3.0,
        "The speed towards a pose target is this gain times the error.",
        "1/s",
        (0.1, 10),
        live=True,
    )
    feed_forward: float = setting(
        1.0,
        "The fraction of a moving target's velocity that is added to the command.",
        limits=(0, 1),
        live=True,
    )
    position_only: bool = setting(
        False, "Control only the tool's position, and leave its orientation unconstrained."
    )
    at_limits: str = setting(
        "stop",
        "What a pose target does at a joint limit. With stop, the tool stops on its line. With "
        "slide, it goes on as far as it can, and gives up its orientation before its position.",
        choices=("stop", "slide"),
    )
    singularity_threshold: float = setting(
        0.02,
        "Damping begins when the status's singularity_distance is below this value.",
        limits=(0.002, 0.2),
    )
    max_following_error: Numbers = setting(
        (),
        f"How far a command may be from the measured position. {PER_JOINT} "
        "Empty: 0.2 rad or 0.05 m.",
        "rad or m",
        (0.001, 1.5),
    )
    collision_margin: float = setting(
        DEFAULT_MARGIN,
        "If collisions are checked, stop this far before a contact.",
        "m",
        (0.001, 0.2),
        live=True,
    )
    evade: bool = setting(
        False,
        "While it has a command, the arm gives way to what approaches it. "
        "It is not a safety function.",
    )
