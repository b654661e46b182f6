"""What follows from a Jacobian: singular values, torques and joint velocities."""

import numpy as np
import pytest

from robokin_ros import (
    RobokinError,
    is_singular,
    joint_torques,
    joint_velocities,
    manipulability,
    singular_values,
)

from rigs.shared_robots import chain_of, random_joints
from rigs.small_robots import assert_close

STRETCHED = [[-1.8, -0.8], [0, 0]]
TWIST = np.array([0.1, -0.2, 0.05, 0.3, 0.1, -0.4])


def jacobians(name, count=None):
    chain = chain_of(name)
    return chain.jacobian(random_joints(chain, np.random.default_rng(4), count))


@pytest.mark.parametrize("elbow", [0, 0.3, -2, np.pi])
def test_two_links_have_the_textbook_manipulability(elbow):
    jacobian = chain_of("planar_2r").jacobian([0.6, elbow])[:2]
    assert_close(manipulability(jacobian), 1.0 * 0.8 * abs(np.sin(elbow)))
    assert is_singular(jacobian) is (elbow in (0, np.pi))


@pytest.mark.parametrize("name", ["scara", "ur5e", "panda"])
def test_measures_for_any_number_of_joints(name):
    batch = jacobians(name, 5)
    grams = [j @ j.T if j.shape[1] >= 6 else j.T @ j for j in batch]
    assert_close(singular_values(batch), np.sqrt(np.linalg.eigvalsh(grams))[:, ::-1])
    assert_close(manipulability(batch), np.sqrt(np.linalg.det(grams)))
    assert is_singular(batch).tolist() == [False] * 5


def test_a_straight_wrist_is_singular():
    assert is_singular(chain_of("puma560").jacobian([0.1, 0.5, -0.4, 0.3, 0, 0.2]))


def test_torques_are_force_times_lever():
    batch = chain_of("planar_2r").jacobian([[0, 0], [0, np.pi / 2]])
    assert_close(joint_torques(batch, [0, 10, 0, 0, 0, 1]), [[19, 9], [11, 1]])


def test_pseudo_inverse_worked_example():
    velocities = joint_velocities(STRETCHED, [0.1, 0], "pseudo_inverse")
    assert_close(velocities, [-0.04639175, -0.02061856], 5e-9)


def test_inverse_solves_exactly():
    jacobian = jacobians("ur5e")
    assert_close(joint_velocities(jacobian, TWIST, "inverse"), np.linalg.solve(jacobian, TWIST))


@pytest.mark.parametrize("name", ["scara", "ur5e", "panda"])
def test_least_squares_and_damping_follow_their_formulas(name):
    batch = jacobians(name, 4)
    least = [np.linalg.lstsq(j, TWIST, rcond=None)[0] for j in batch]
    damped = [j.T @ np.linalg.solve(j @ j.T + 0.05**2 * np.eye(6), TWIST) for j in batch]
    assert_close(joint_velocities(batch, TWIST, "pseudo_inverse"), least)
    assert_close(joint_velocities(batch, np.tile(TWIST, (4, 1)), damping=0.05), damped)


def test_damping_bounds_the_speed_near_a_singularity():
    batch = chain_of("planar_2r").jacobian([[0, elbow] for elbow in np.logspace(-9, 0, 50)])
    speeds = np.linalg.norm(joint_velocities(batch[:, :2], [0.1, 0], damping=0.02), axis=1)
    assert 2 < speeds.max() <= 0.1 / (2 * 0.02)


def test_extreme_damping_stays_finite():
    assert_close(
        joint_velocities(STRETCHED, [1, 1], damping=1e-200), np.linalg.pinv(STRETCHED) @ [1, 1]
    )
    assert_close(joint_velocities(STRETCHED, [1, 1], damping=1e200), [0, 0])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: joint_velocities(STRETCHED, [1, 0], "inverse"), "no inverse"),
        (lambda: joint_velocities(np.eye(6, 7), TWIST, "inverse"), "6x7"),
        (lambda: joint_velocities(STRETCHED, [1, 0], "pseudoinverse"), "'pseudo_inverse'"),
        (lambda: joint_velocities(STRETCHED, TWIST), "The twist must have shape"),
        (lambda: joint_velocities(STRETCHED, [1, 0], damping=0), "above zero"),
        (lambda: joint_torques(STRETCHED, [np.nan, 0]), "finite"),
        (lambda: singular_values([1, 2]), "shape"),
        (lambda: manipulability(np.zeros((6, 0))), "shape"),
        (lambda: is_singular(STRETCHED, "small"), "above zero"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(RobokinError, match=cause):
        call()
