"""Rotations and transforms, against SciPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from robokin_ros import RobokinError
from robokin_ros import transforms as tf

from rigs.small_robots import assert_close

RNG = np.random.default_rng(1)
RANDOM = [Rotation.from_quat(xyzw) for xyzw in RNG.normal(size=(100, 4))]
AXES = [axis / np.linalg.norm(axis) for axis in (*np.eye(3), [1, -1, 0], *RNG.normal(size=(8, 3)))]
HALF_TURNS = [Rotation.from_rotvec(a * (np.pi - gap)) for a in AXES for gap in (0, 1e-12, 1e-7)]
TINY_ROTATIONS = [Rotation.from_rotvec(axis * angle) for axis in AXES for angle in (0, 1e-12, 1e-7)]
GIMBAL_LOCKS = [
    Rotation.from_euler("xyz", [0.7, sign * (np.pi / 2 - gap), -2.1])
    for sign in (1, -1)
    for gap in (0, 1e-15, 1e-12, 1e-9, 1e-6)
]
each_kind = pytest.mark.parametrize(
    "rotations",
    [RANDOM, HALF_TURNS, TINY_ROTATIONS, GIMBAL_LOCKS],
    ids=["random", "half turn", "tiny rotation", "gimbal lock"],
)


@pytest.mark.parametrize("axis", "xyz")
def test_rotation_about_an_axis(axis):
    pose = getattr(tf, f"rotation_{axis}")(0.4)
    assert_close(pose[:3, :3], Rotation.from_euler(axis, 0.4).as_matrix(), 1e-15)
    assert pose[:, 3].tolist() == pose[3].tolist() == [0, 0, 0, 1]


def test_rpy_rotates_about_fixed_axes():
    for rpy in np.random.default_rng(2).uniform(-1.5, 1.5, (50, 3)) * [2, 1, 2]:
        matrix = Rotation.from_euler("xyz", rpy).as_matrix()
        assert_close(tf.from_rpy(rpy)[:3, :3], matrix, 1e-14)
        assert_close(tf.to_rpy(matrix), rpy, 1e-13)


@each_kind
def test_rpy_gives_the_rotation_back(rotations):
    for rotation in rotations:
        rpy = tf.to_rpy(rotation.as_matrix())
        assert abs(rpy[1]) <= np.pi / 2
        assert_close(Rotation.from_euler("xyz", rpy).as_matrix(), rotation.as_matrix(), 1e-11)


def test_yaw_is_zero_at_gimbal_lock():
    assert_close(tf.to_rpy(tf.from_rpy([0.5, np.pi / 2, 0.2])), [0.3, np.pi / 2, 0])


@each_kind
def test_quaternions_both_ways(rotations):
    for rotation in rotations:
        expected, xyzw = rotation.as_quat(), tf.to_quaternion(rotation.as_matrix())
        assert xyzw[3] >= 0
        assert_close(xyzw * np.sign(xyzw @ expected), expected, 1e-14)
        assert_close(tf.from_quaternion(-3 * expected)[:3, :3], rotation.as_matrix(), 1e-14)


@each_kind
def test_axis_and_angle_both_ways(rotations):
    for rotation in rotations:
        axis, angle = tf.to_axis_angle(rotation.as_matrix())
        assert_close([np.linalg.norm(axis), angle], [1, rotation.magnitude()], 1e-14)
        assert_close(Rotation.from_rotvec(axis * angle).as_matrix(), rotation.as_matrix(), 1e-14)
        assert_close(tf.from_axis_angle(2 * axis, angle)[:3, :3], rotation.as_matrix(), 1e-14)


def test_compose_invert_and_apply():
    a, b = RANDOM[:2]
    first = tf.from_quaternion(a.as_quat(), [1, 2, 3])
    both = tf.compose(first, tf.translation([0, 0.5, 0]), tf.from_quaternion(b.as_quat()))
    points = np.random.default_rng(3).normal(size=(5, 3))
    assert_close(
        tf.apply(both, points), a.apply(b.apply(points) + np.array([0, 0.5, 0])) + first[:3, 3]
    )
    assert_close(tf.invert(both), np.linalg.inv(both))
    assert tf.apply(both, points[0]).shape == (3,)


def test_planar_transforms():
    first, second = tf.from_planar(1, 0, np.pi / 2), tf.from_planar(2, 0, np.pi / 4)
    assert_close(tf.to_planar(tf.compose(first, second)), [1, 2, 3 * np.pi / 4])
    assert_close(tf.apply(first, [[1, 0], [0, 1]]), [[1, 1], [0, 0]])
    assert_close(tf.to_planar(tf.invert(first)), [0, 1, -np.pi / 2])


def test_a_batch_gives_what_each_of_its_rows_gives():
    rng = np.random.default_rng(4)
    vector, xyz, angle, xyzw = (rng.normal(size=(2, 3, *shape)) for shape in ([3], [3], [], [4]))
    poses, others = tf.from_rpy(vector, xyz), tf.from_quaternion(xyzw, vector)
    planar = tf.from_planar(angle, 2 * angle, -angle)
    for function, *arguments in [
        *((rotation, angle) for rotation in (tf.rotation_x, tf.rotation_y, tf.rotation_z)),
        *((reader, poses) for reader in (tf.invert, tf.to_rpy, tf.to_quaternion)),
        *((reader, planar) for reader in (tf.invert, tf.to_planar)),
        (tf.translation, xyz),
        (tf.from_rpy, vector, xyz),
        (tf.from_quaternion, xyzw, xyz),
        (tf.from_axis_angle, vector, angle, xyz),
        (tf.from_planar, angle, 2 * angle, -angle),
        (lambda pose: tf.to_axis_angle(pose)[0], poses),
        (lambda pose: tf.to_axis_angle(pose)[1], poses),
        (tf.compose, poses, others),
        (tf.apply, poses, xyz),
        (tf.interpolate, poses, others, angle),
    ]:
        rows = [[function(*(a[i, j] for a in arguments)) for j in range(3)] for i in range(2)]
        assert_close(function(*arguments), rows, 1e-14)


def test_one_argument_is_broadcast_over_a_batch():
    poses = tf.from_rpy([0, 0, np.pi / 2], [[1, 0, 0], [2, 0, 0]])
    assert_close(tf.apply(poses, [1, 0, 0]), [[1, 1, 0], [2, 1, 0]])
    assert_close(tf.compose(tf.translation([0, 0, 1]), poses)[:, :3, 3], [[1, 0, 1], [2, 0, 1]])
    assert tf.to_quaternion(np.empty((0, 4, 4))).shape == (0, 4)


def test_interpolation_is_a_straight_line_and_a_slerp():
    fractions = np.linspace(0, 1, 7)
    for a, b in zip(RANDOM, [*RANDOM[1:], RANDOM[-1]], strict=True):
        start, end = tf.from_quaternion(a.as_quat(), [1, 2, 3]), tf.from_quaternion(b.as_quat())
        poses = tf.interpolate(start, end, fractions)
        slerp = Slerp([0, 1], Rotation.from_quat([a.as_quat(), b.as_quat()]))
        assert_close(poses[:, :3, :3], slerp(fractions).as_matrix(), 1e-12)
        assert_close(poses[:, :3, 3], np.outer(1 - fractions, [1, 2, 3]))


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (tf.rotation_x, [np.nan], "finite"),
        (tf.from_rpy, [np.zeros((2, 3)), np.zeros((3, 3))], "do not match"),
        (tf.invert, [[np.eye(4), np.diag([1, 2, 1, 1])]], "index 1"),
        (tf.interpolate, [np.eye(4), np.eye(4), np.inf], "finite"),
        (tf.translation, [[1, 2]], "shape"),
        (tf.from_rpy, ["abc"], "real numbers"),
        (tf.from_quaternion, [[0, 0, 0, 0]], "no direction"),
        (tf.from_axis_angle, [[0, 0, 0], 1], "no direction"),
        (tf.to_rpy, [np.diag([1, 1, -1])], "right-handed"),
        (tf.to_quaternion, [2 * np.eye(3)], "orthonormal"),
        (tf.invert, [tf.translation([1, 2, 3]).T], "transposed"),
        (tf.compose, [np.eye(4), np.eye(3)], "shape"),
        (tf.apply, [np.eye(4), [1, 2]], "shape"),
        (tf.to_planar, [np.eye(4)], "shape"),
        (tf.from_planar, [None, 0, 0], "finite"),
    ],
)
def test_bad_arguments(function, arguments, cause):
    with pytest.raises(RobokinError, match=cause):
        function(*arguments)
