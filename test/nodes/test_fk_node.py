import math

import numpy as np
import pytest

from robokin_ros import load_robot

JOINTS = ["joint1", "joint2"]
BENT = [math.pi / 2, math.pi / 4]


def position(probe, message):
    return probe.matrix(message)[:3, 3]


@pytest.mark.parametrize("best_effort", [False, True])
def test_the_tool_goes_to_tf_whatever_the_order_and_qos(probe, best_effort):
    probe.start("fk_node", robot="planar_2r")
    driver = probe.drive(["wheel", "joint2", "joint1"], [math.nan, *BENT[::-1]], best_effort)
    driver.stamp = 1234.5
    transform = probe.more(probe.transforms("tool0_fk"))
    assert position(probe, transform) == pytest.approx([-0.565685, 1.565685, 0], abs=1e-6)
    assert transform.header.frame_id == "base_link"
    assert (transform.header.stamp.sec, transform.header.stamp.nanosec) == (1234, 500_000_000)


def test_pose_and_twist_refer_to_the_tool_and_carry_the_prefix(probe):
    from geometry_msgs.msg import PoseStamped, TwistStamped

    tool = {"tool_xyz": [0.2, 0.0, 0.0], "tool_rpy": [0, 0, 1]}
    probe.start("fk_node", robot="planar_2r", frame_prefix="left/", child_frame="pen", **tool)
    driver = probe.drive(JOINTS, [math.pi / 2, 0])
    poses = probe.listen(PoseStamped, "fk_node/pose")
    twists = probe.listen(TwistStamped, "fk_node/twist")
    driver.velocities = [math.nan, 1]
    pose = probe.more(poses, 5)
    assert not twists
    assert position(probe, pose) == pytest.approx([0, 2, 0])
    assert probe.matrix(pose)[0, 0] == pytest.approx(math.cos(math.pi / 2 + 1))
    assert probe.matrix(probe.more(probe.transforms("left/pen"))) == pytest.approx(
        probe.matrix(pose)
    )
    driver.velocities = [0.1, 0.2]
    twist = probe.more(twists)
    assert (twist.twist.linear.x, twist.twist.angular.z) == pytest.approx((-0.4, 0.3))
    assert pose.header.frame_id == twist.header.frame_id == "left/base_link"


def test_a_mount_connects_the_robot_to_the_world(probe):
    from tf2_msgs.msg import TFMessage

    from robokin_ros.nodes.common.conversions import LATCHED

    prefix = f"{probe.namespace}/"
    probe.start("fk_node", robot="planar_2r", frame_prefix=prefix, mount_xyz=[1.0, 0.0, 2.0])
    probe.drive(JOINTS, [math.pi / 2, 0])
    static = probe.listen(TFMessage, "/tf_static", lambda message: message.transforms, LATCHED)
    tool = probe.more(probe.transforms(f"{prefix}tool0_fk"))
    assert position(probe, tool) == pytest.approx([1, 1.8, 2])
    (mount,) = probe.wait(lambda: static)
    assert tool.header.frame_id == mount.header.frame_id == f"{prefix}world"
    assert mount.child_frame_id == f"{prefix}base_link"
    assert position(probe, mount) == pytest.approx([1, 0, 2])


def test_nothing_unusable_reaches_tf_and_time_may_jump_back(probe):
    from rigs.ros_probe import JointState, stamp_of

    probe.start("fk_node", robot="planar_2r")
    transforms = probe.transforms("tool0_fk")
    driver = probe.drive(JOINTS, BENT)
    probe.more(transforms)
    driver.running = False
    for seconds, names, positions in [
        (900, JOINTS, [math.nan, 0]),
        (901, JOINTS, [0, math.inf]),
        (902, JOINTS, [0]),
        (903, JOINTS, BENT),
        (5, JOINTS, BENT),
        (6, ["wheel"], [1]),
        (7, ["joint2"], [0]),
    ]:
        message = JointState(name=names, position=[float(value) for value in positions])
        message.header.stamp = stamp_of(seconds)
        probe.publisher(JointState, "joint_states").publish(message)
    probe.wait(lambda: transforms[-1].header.stamp.sec == 7)
    assert [t.header.stamp.sec for t in transforms if t.header.stamp.sec < 1000] == [903, 5, 7]
    assert position(probe, transforms[-1]) == pytest.approx([0, 1.8, 0])


def test_the_log_tells_apart_what_is_wrong_with_the_joint_states(probe):
    node = probe.start("fk_node", robot="planar_2r", joint_state_timeout=0.5)
    probe.wait(lambda: "No joint states have arrived" in node.log)
    assert f"/{probe.namespace}/joint_states" in node.log
    driver = probe.drive(["joint1", "elbow"], BENT)
    probe.wait(lambda: "lack joint2; the last message named joint1, elbow" in node.log)
    driver.names, driver.stamp = JOINTS, 0
    probe.wait(lambda: "zero stamps" in node.log)
    assert probe.more(probe.transforms("tool0_fk"), 2).header.stamp.sec > 0
    driver.stamp = 7
    probe.wait(lambda: "stamp is stuck" in node.log)
    assert node.log.count("No joint states have arrived") == 1


def test_a_description_may_come_late_and_be_replaced(probe):
    node = probe.start("fk_node")
    probe.drive([*JOINTS, "joint3"], [0, 0, 0])
    transforms = probe.transforms("tool0_fk")
    probe.wait(lambda: "Waiting for a robot" in node.log)
    for name, reach in (("planar_2r", 1.8), ("planar_3r", 2.2)):
        probe.describe(load_robot(name).to_urdf())
        probe.wait(lambda r=reach: transforms and np.isclose(position(probe, transforms[-1])[0], r))


def test_the_description_may_be_a_parameter(probe):
    probe.start("fk_node", robot_description=load_robot("planar_2r").to_urdf())
    probe.drive(JOINTS, [0, 0])
    assert position(probe, probe.more(probe.transforms("tool0_fk"))) == pytest.approx([1.8, 0, 0])
