"""The parameters that follow from a MoveIt configuration package."""

import numpy as np
import pytest

from robokin_ros import RobokinError, load_robot
from robokin_ros.model.robot import description_of
from robokin_ros.nodes.common.node_settings import PlannerSettings, ServoNodeSettings
from robokin_ros.nodes.moveit_setup import controller_parameters, robot_parameters
from robokin_ros.readers.moveit_config import MoveItConfig
from robokin_ros.readers.srdf_reader import planning_groups, read_srdf, virtual_parent

from rigs.hand_motions import TWO_ARMS
from rigs.mutations import mutated_texts
from rigs.shared_robots import ROOT
from rigs.small_robots import LIMIT, joint

LEFT, RIGHT = TWO_ARMS.joint_names[2:9], TWO_ARMS.joint_names[9:]
FILES = {
    ".setup_assistant": """moveit_setup_assistant_config:
  urdf: {package: "", relative_path: robot/two.urdf}
  srdf: {relative_path: config/two.srdf}
  control_xacro: {command: [position]}
  control_xacro: {command: [position]}
""",
    "robot/two.urdf": (ROOT / "urdf/two_arms.urdf")
    .read_text()
    .replace(
        "</robot>",
        '<link name="jaw"/>' + joint("grip", "left_hand", "jaw", "prismatic", LIMIT) + "</robot>",
    ),
    "config/two.srdf": """<robot name="two_arms">
<virtual_joint name="v" type="floating" parent_frame="world" child_link="base_link"/>
<group name="left"><chain base_link="torso_link" tip_link="left_tool"/></group>
<group name="right"><chain base_link="torso_link" tip_link="right_tool"/></group>
<group name="wrist"><joint name="right_wrist_yaw"/><joint name="v"/></group>
<group name="hand"><link name="jaw"/></group>
<group name="all"><group name="left"/><group name="hand"/><group name="right"/>
<group name="all"/></group>
<end_effector name="as some makers write it" group="left" parent_link="left_tool"/>
</robot>""",
    "config/joint_limits.yaml": "joint_limits:\n  grip: {has_velocity_limits: false}\n",
    "config/moveit_controllers.yaml": f"""moveit_simple_controller_manager:
  controller_names: [spare, left_controller, hand]
  spare:
    type: FollowJointTrajectory
    joints: {LEFT}
  left_controller:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true
    joints: {LEFT}
  hand:
    type: GripperCommand
    action_ns: gripper_cmd
    max_effort: 20
    joints: [grip]
""",
    "config/ros2_controllers.yaml": f"""controller_manager:
  ros__parameters:
    update_rate: 100
    right_controller:
      type: joint_trajectory_controller/JointTrajectoryController
right_controller:
  ros__parameters:
    joints: {RIGHT}
""",
}


@pytest.fixture
def package(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def parameters(package, with_arm=True, **given):
    config = MoveItConfig(str(package))
    values = robot_parameters(config, given)
    settings = PlannerSettings(**values)
    chain = (robot := settings.load()) and settings.chain_of(robot)
    return values | controller_parameters(config, chain, with_arm)


def test_a_package_gives_the_files_the_arms_and_the_controllers(package):
    assert parameters(package) == {
        "robot": str(package / "robot/two.urdf"),
        "srdf": str(package / "config/two.srdf"),
        "joint_limits": str(package / "config/joint_limits.yaml"),
        "tip_links": ["left_tool", "right_tool"],
        "locked_joints": ["lift_joint", "waist_joint"],
        "controllers": ["left_controller", "right_controller"],
        "gripper_actions": ["grip:=hand/gripper_cmd"],
        "gripper_max_effort": 20,
    }
    assert ServoNodeSettings(controllers=["left_controller"]).output == "trajectory"


def test_arguments_and_ik_solvers_choose_among_the_arms(package):
    assert "controllers" not in parameters(package, with_arm=False)
    (package / "config/kinematics.yaml").write_text("right: {kinematics_solver: kdl}")
    found = parameters(package)
    assert (found["tip_link"], found["controllers"]) == ("right_tool", ["right_controller"])
    with pytest.raises(RobokinError, match="no trajectory controller for lift_joint"):
        parameters(package, tip_link="left_tool")


def test_without_a_urdf_the_robot_comes_from_its_topic(package):
    (package / ".setup_assistant").unlink()
    with pytest.raises(RobokinError, match="several chains"):
        parameters(package)
    found = parameters(package, tip_link="left_tool")
    assert ("robot" in found, found["controllers"]) == (False, ["left_controller"])


def test_the_files_may_be_in_a_folder_for_each_robot(package):
    (package / "config").rename(package / "two")
    (package / "config").mkdir()
    folder = (package / "two").rename(package / "config/two")
    with pytest.raises(RobokinError, match=r"Give one of .*config/two"):
        parameters(package)
    assert parameters(folder, robot=str(package / "robot/two.urdf"))["controllers"]


def test_a_controller_of_an_unknown_type_is_not_left_out(package):
    file = package / "config/moveit_controllers.yaml"
    file.write_text(file.read_text().replace("GripperCommand", "grippercommand"))
    with pytest.raises(RobokinError, match=r"line 12: the controller 'hand'"):
        parameters(package)


def test_groups_are_read_as_moveit_reads_them(package):
    tree = description_of(load_robot(package / "robot/two.urdf")).tree
    root = read_srdf(package / "config/two.srdf", tree)
    groups = {name: group[:2] for name, group in planning_groups(root, tree).items()}
    assert groups == {
        "left": (LEFT, "left_tool"),
        "right": (RIGHT, "right_tool"),
        "wrist": (RIGHT[-1:], "right_hand"),
        "hand": (["grip"], "jaw"),
        "all": ([*LEFT, "grip", *RIGHT], ""),
    }
    assert virtual_parent(root, tree) == "world"


@pytest.mark.parametrize(
    ("kind", "values", "words"),
    [
        (PlannerSettings, {"gripper_actions": ["hand/gripper_cmd"]}, "Write each entry"),
        (PlannerSettings, {"gripper_actions": ["grip:=a b"]}, "Write each entry"),
        (ServoNodeSettings, {"controllers": ["a", "a"]}, "once"),
        (MoveItConfig, {"source": "/no/such/folder"}, "no folder"),
        (MoveItConfig, {"source": str(ROOT / "urdf")}, "no SRDF"),
    ],
)
def test_a_mistake_is_named(kind, values, words):
    with pytest.raises(RobokinError, match=words):
        kind(**values)


@pytest.mark.parametrize(
    "name", [name for name in FILES if "urdf" not in name and "limits" not in name]
)
def test_a_damaged_file_is_read_or_refused(package, name):
    outcomes = set()
    text = (
        FILES[name].replace("'", '"').replace(" true", ' "true"').replace("config/two.srdf", '"x"')
    )
    for damaged in mutated_texts(text, np.random.default_rng(0), 15):
        (package / name).write_text(damaged)
        try:
            outcomes.add(bool(parameters(package).keys() & {"tip_link", "tip_links"}))
        except RobokinError:
            outcomes.add("refused")
    assert True in outcomes
    assert False not in outcomes
