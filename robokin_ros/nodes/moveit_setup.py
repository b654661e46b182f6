"""The nodes' parameters for a MoveIt configuration package. It imports no ROS."""

from collections.abc import Mapping
from typing import Any

from robokin_ros.errors import RobokinError
from robokin_ros.model.group import gripper_joints
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.robot import description_of
from robokin_ros.nodes.common.node_settings import RobotSettings
from robokin_ros.readers.moveit_config import MoveItConfig, choose_controllers


def robot_parameters(config: MoveItConfig, given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` parameters, completed with the package's robot, SRDF, limits and arms."""
    values: dict[str, Any] = {"srdf": str(config.srdf)}
    if config.joint_limits:
        values["joint_limits"] = str(config.joint_limits)
    if "robot" not in given and (urdf := config.urdf()):
        values |= {"robot": str(urdf[0])} | ({"xacro_args": urdf[1]} if urdf[1] else {})
    values |= given
    if values.keys() & {"tip_link", "tip_links"}:
        return values
    settings = RobotSettings(values.get("robot", ""), values.get("xacro_args", ()))
    if robot := settings.load():
        tips, locked = config.arms(description_of(robot).tree)
    else:  # it will come from robot_description
        tips, locked = config.chain_tips(), []
        if len(tips) > 1:
            raise RobokinError(f"{config.srdf} has several chains. Also give robot, or tip_link.")
    found: dict[str, Any] = {"tip_links": tips} if tips[1:] else {"tip_link": "".join(tips)}
    found |= {"locked_joints": locked}
    return {name: value for name, value in found.items() if value} | values


def controller_parameters(
    config: MoveItConfig, chain: Manipulator | None, with_arm: bool
) -> dict[str, Any]:
    """The parameters for the grippers' controllers, and if `with_arm`, for those of the chain.

    Without a chain, only MoveIt's default trajectory controller is used.
    """
    entries = config.controllers()
    if chain is None:
        first = [one.name for one in entries if one.is_trajectory][:1]
        return {"controllers": first} if first and with_arm else {}
    if not with_arm:
        entries = [one for one in entries if set(one.joints).isdisjoint(chain.joint_names)]
    names, others = choose_controllers(entries, chain.joint_names, chain.group.tree)
    # A joint that is not a gripper's, such as one of a second arm, needs the servo's supervision.
    grippers = {name: others[name] for name in _grippers(chain) if name in others}
    found = {
        "controllers": names,
        "gripper_actions": [f"{joint}:={one.action}" for joint, one in grippers.items()],
        "gripper_max_effort": min((one.max_effort for one in grippers.values()), default=0.0),
    }
    return {name: value for name, value in found.items() if value}


def simulated_joints(chain: Manipulator) -> list[str]:
    """The joints of a simulated controller that also moves the grippers."""
    return [*chain.joint_names, *_grippers(chain)]


def _grippers(chain: Manipulator) -> list[str]:
    names = (name for tip in chain.group.tips for name in gripper_joints(chain.group, tip))
    return list(dict.fromkeys(names))
