"""The objects of SciPy and ROS, and joints by name, give the same answers as arrays."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial import transform as scipy_transform

from robokin_ros import (
    RobokinError,
    Scene,
    Servo,
    joint_velocities,
    load_robot,
    plan_cartesian,
    plan_motion,
    solve_ik,
    solve_ik_all,
    solve_ik_batch,
    solve_ik_path,
    time_parameterize,
)
from robokin_ros import transforms as tf

from rigs.small_robots import assert_close

ROBOT = load_robot("ur5e")
CHAIN, ARMS = ROBOT.chain(), load_robot("two_arms").group(["left_tool", "right_tool"])
Q = np.array([0.2, -1.4, 1.5, -1.6, -1.3, 0.4])
POSE = CHAIN.fk(Q + 0.05)


def message(package, kind, **fields):
    return getattr(pytest.importorskip(f"{package}.msg"), kind)(**fields)


def geometry(kind, values):
    return message("geometry_msgs", kind, **dict(zip("xyzw", map(float, values), strict=False)))


def quaternion(pose):
    return geometry("Quaternion", scipy_transform.Rotation.from_matrix(pose[:3, :3]).as_quat())


def ros_pose(pose):
    parts = {"position": geometry("Point", pose[:3, 3]), "orientation": quaternion(pose)}
    return message("geometry_msgs", "Pose", **parts)


def ros_transform(pose):
    parts = {"translation": geometry("Vector3", pose[:3, 3]), "rotation": quaternion(pose)}
    return message("geometry_msgs", "Transform", **parts)


def rigid_transform(pose):
    if not hasattr(scipy_transform, "RigidTransform"):
        pytest.skip("RigidTransform needs SciPy 1.16")
    return scipy_transform.RigidTransform.from_matrix(pose)


def as_dict(q, names=CHAIN.joint_names):
    return dict(reversed(list(zip(names, q.tolist(), strict=True))))


def joint_state(q, names=CHAIN.joint_names):
    given = {"gripper": 0.01} | as_dict(q, names)
    values = list(given.values())
    return message("sensor_msgs", "JointState", name=list(given), position=values, velocity=values)


def servoed(chain=CHAIN, q=Q, **command):
    servo = Servo(chain)
    return [servo.step(q, 0.01, **command).positions for _ in range(3)]


def clearance_from(pose):
    scene = Scene(CHAIN)
    scene.add_box("box", [0.1, 0.2, 0.3], pose)
    scene.add_sphere("ball", 0.1)
    scene.move("ball", pose)
    return scene.clearance(Q - 0.6).points


@pytest.mark.parametrize("form", [ros_pose, ros_transform, rigid_transform])
def test_a_pose_of_scipy_or_ros_goes_wherever_a_pose_goes(form):
    hands = ARMS.fk(ARMS.group.midpoint + 0.3)
    for use in [
        lambda to: solve_ik(CHAIN, to(POSE), Q).q,
        lambda to: solve_ik_all(CHAIN, to(POSE)).q,
        lambda to: solve_ik_batch(CHAIN, [to(POSE), POSE]).q,
        lambda to: solve_ik_path(CHAIN, [to(POSE)] * 2, Q).q,
        lambda to: solve_ik(ARMS, [to(hands[0]), to(hands[1])]).q,
        lambda to: solve_ik(ARMS, {"left_tool": to(hands[0])}).q,
        lambda to: plan_motion(CHAIN, Q, pose=to(POSE)).path,
        lambda to: plan_cartesian(CHAIN, Q, [to(POSE)]).path[-1],
        lambda to: servoed(pose=to(POSE)),
        lambda to: clearance_from(to(POSE)),
        lambda to: ROBOT.chain(tool=to(POSE)).fk(Q),
        lambda to: load_robot("ur5e", mount=to(POSE)).chain().fk(Q),
        lambda to: tf.compose(tf.invert(to(POSE)), to(hands[0])),
        lambda to: tf.to_rpy(to(POSE)),
    ]:
        assert_close(use(form), use(np.array), 1e-6)


def test_a_batch_of_scipy_is_a_batch():
    poses = CHAIN.fk([Q, Q + 0.01])
    assert_close(solve_ik_batch(CHAIN, rigid_transform(poses), Q).q, [Q, Q + 0.01], 1e-6)
    hands = ARMS.fk(ARMS.group.midpoint + 0.3)
    assert_close(ARMS.fk(solve_ik(ARMS, rigid_transform(hands)).q), hands, 1e-4)


def test_a_rotation_is_a_pose_only_for_transforms():
    rotation = scipy_transform.Rotation.from_euler("xyz", [0.1, 0.2, 0.3])
    expected = tf.from_rpy([0.1, 0.2, 0.3], [1, 2, 3])
    assert_close(tf.compose(tf.translation([1, 2, 3]), rotation), expected)
    assert_close(tf.to_rpy(rotation), [0.1, 0.2, 0.3])
    with pytest.raises(RobokinError, match="cannot be a Rotation"):
        servoed(pose=rotation)  # it would send the tool to the base
    assert_close(tf.to_rpy(quaternion(expected)), [0.1, 0.2, 0.3])
    assert_close(tf.from_quaternion(quaternion(expected), geometry("Point", [1, 2, 3])), expected)


def test_a_twist_and_a_point_of_ros():
    values = [0.1, 0, -0.05, 0, 0.2, 0]
    linear, angular = geometry("Vector3", values[:3]), geometry("Vector3", values[3:])
    twist = message("geometry_msgs", "Twist", linear=linear, angular=angular)
    assert_close(servoed(twist=twist), servoed(twist=values))
    jacobian = CHAIN.jacobian(Q)
    assert_close(joint_velocities(jacobian, twist), joint_velocities(jacobian, values))
    assert_close(solve_ik(CHAIN, geometry("Point", POSE[:3, 3])).q, solve_ik(CHAIN, POSE[:3, 3]).q)
    with pytest.raises(RobokinError, match="real numbers"):
        servoed(joint_velocities=twist)


def test_a_cloud_of_ros_points():
    scene = Scene(CHAIN)
    in_wrist = tf.apply(CHAIN.fk(Q), [0, 0, -0.01])
    scene.set_points("cloud", [geometry("Point", [2.0, 2, 2]), geometry("Point", in_wrist)])
    assert scene.collides(Q)


def test_a_stamped_pose_and_a_zero_quaternion_are_refused():
    with pytest.raises(RobokinError, match=r"PoseStamped, whose frame .* \.pose"):
        solve_ik(CHAIN, message("geometry_msgs", "PoseStamped", pose=ros_pose(POSE)))
    with pytest.raises(RobokinError, match="not a valid rotation"):
        solve_ik(
            CHAIN, message("geometry_msgs", "Pose", orientation=geometry("Quaternion", [0] * 4))
        )


@pytest.mark.parametrize("form", [as_dict, joint_state])
def test_joints_by_name_go_wherever_joints_go(form):
    scene, both = Scene(CHAIN), ARMS.group.midpoint + 0.3
    scene.add_sphere("ball", 0.05, POSE)
    for use in [
        lambda to: CHAIN.fk(to(Q)),
        lambda to: CHAIN.fk([to(Q), to(Q + 1)]),
        lambda to: CHAIN.jacobian(to(Q)),
        lambda to: ARMS.fk(to(both, ARMS.joint_names)),
        lambda to: ARMS.jacobian(to(both, ARMS.joint_names)),
        lambda to: solve_ik(CHAIN, POSE, to(-Q)).q,
        lambda to: solve_ik(ARMS, ARMS.fk(both), to(both + 0.1, ARMS.joint_names)).q,
        lambda to: solve_ik_all(CHAIN, POSE, to(-Q)).q,
        lambda to: solve_ik_batch(CHAIN, [POSE], to(-Q)).q,
        lambda to: solve_ik_path(CHAIN, [POSE], to(Q)).q,
        lambda to: plan_motion(CHAIN, to(Q), joints=to(Q + 0.3)).path,
        lambda to: plan_cartesian(CHAIN, to(Q), POSE).path,
        lambda to: time_parameterize(CHAIN, [to(Q), to(Q + 0.3)]).sample(0.1),
        lambda to: [scene.collides(to(Q + 0.05)), scene.is_motion_free(to(Q - 0.4), to(Q - 0.5))],
        lambda to: [scene.clearance(to(Q - 0.4)).distance, scene.contacts(to(Q + 0.05))[0].depth],
        lambda to: servoed(q=to(Q), joint_positions=to(Q + 0.1)),
        lambda to: servoed(joint_velocities=to(Q / 10)),
    ]:
        expected = np.array(use(lambda q, _=None: q), float)
        assert_close(np.array(use(form), float), expected)


def test_a_dict_of_columns_is_a_batch():
    rows = np.random.default_rng(0).normal(size=(6, 6))
    assert_close(CHAIN.fk(dict(zip(CHAIN.joint_names, rows.T, strict=True))), CHAIN.fk(rows))


def test_a_goal_or_a_command_may_leave_joints_out_but_a_state_may_not():
    elbow, only_elbow = CHAIN.joint_names[2], np.eye(6)[2]
    assert_close(plan_motion(CHAIN, Q, joints={elbow: Q[2] + 1}).path[-1], Q + only_elbow)
    assert_close(servoed(joint_velocities={elbow: 1}), servoed(joint_velocities=only_elbow))
    with pytest.raises(RobokinError, match=f"no value for {CHAIN.joint_names[0]}"):
        CHAIN.fk({elbow: 1})
    for use in (CHAIN.fk, lambda q: servoed(joint_positions=q)):
        with pytest.raises(RobokinError, match=f"Did you mean '{elbow}'"):
            use(as_dict(Q) | {elbow[1:]: 0})
    with pytest.raises(RobokinError, match="1 different names and 0 values"):
        CHAIN.fk(message("sensor_msgs", "JointState", name=[elbow]))


def test_the_other_arm_is_set_from_a_whole_joint_state():
    left = load_robot("two_arms").chain(tip="left_tool")
    both, scenes = ARMS.group.midpoint + 0.7, [Scene(left), Scene(left)]
    given = as_dict(both, ARMS.joint_names)
    scenes[0].set_joints({name: given[name] for name in given.keys() - left.joint_names})
    scenes[1].set_joints(joint_state(both, ARMS.joint_names))
    first, second = (scene.world.snapshot().joint_positions() for scene in scenes)
    assert first == second != Scene(left).world.snapshot().joint_positions()


def test_the_library_imports_neither_scipy_nor_ros():
    code = "import sys, robokin_ros; print({'scipy', 'rclpy', 'geometry_msgs'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
