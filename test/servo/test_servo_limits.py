"""Position limits, stalled arms and singularities."""

import numpy as np
import pytest

from robokin_ros.servo.status import Code

from rigs.servo_rig import OUTPUTS, Rig, chain_from, turn_between
from rigs.shared_robots import PUBLIC, chain_of

GANTRY = """
convention: poe_space
home: {xyz: [0, 0, 0]}
joints:
  - {name: x, type: prismatic, axis: [1, 0, 0], lower: -0.3, upper: 0.3, velocity: 1}
  - {name: y, type: prismatic, axis: [0, 1, 0], lower: -1, upper: 1, velocity: 1}
  - {name: turn, axis: [0, 0, 1], point: [0, 0, 0], lower: -1, upper: 1, velocity: 2}
"""
TURN = np.array([0, 0, 0, 0, 0, 1.0])


@pytest.fixture
def gantry(tmp_path):
    return chain_from(GANTRY, tmp_path)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("lag", [0, 0.05, 0.2])
def test_driving_at_a_limit_never_passes_it_and_the_way_back_is_open(gantry, output, lag):
    rig, farthest = Rig(gantry, [0, 0, 0], lag, output=output), 0
    for _ in range(1000):
        rig.twist(TURN, 0.01)
        farthest = max(farthest, rig.q[2])
    assert 0.98 < farthest <= 1
    assert rig.code is Code.JOINT_POSITION_LIMIT
    assert "turn" in rig.servo.status.message
    rig.twist(-TURN, 0.05)
    assert rig.q[2] < farthest - 1e-4
    rig.assert_within_limits()


def test_a_limit_stops_the_whole_motion_on_its_line(gantry):
    rig = Rig(gantry, [0, 0, 0])
    rig.twist([0.2, 0.1, 0, 0, 0, 0], 8)
    assert rig.q == pytest.approx([0.299, 0.1495, 0], abs=1e-5)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("excess", [0.00013, 0.2])
def test_from_outside_a_limit_only_the_way_in_is_open(gantry, output, excess):
    rig = Rig(gantry, [0, 0, 1 + excess], output=output)
    rig.twist(TURN, 0.5)
    assert rig.q[2] == 1 + excess
    rig.twist([0.1, 0, 0, 0, 0, 0], 0.5)
    assert rig.q[0] > 0.04
    for _ in range(100):
        before = rig.q[2]
        rig.twist(-TURN, 0.01)
        assert rig.q[2] <= before
    assert rig.q[2] < 0.5
    rig.assert_within_limits()


def test_a_locked_joint_stays_and_the_others_work(tmp_path):
    rig = Rig(chain_from(GANTRY.replace("-0.3, upper: 0.3", "0, upper: 0"), tmp_path), [0, 0, 0])
    rig.twist([0.1, 0.1, 0, 0, 0, 0], 1)
    assert rig.q == pytest.approx([0, 0.1, 0], abs=0.003)
    assert rig.code is Code.INFEASIBLE


@pytest.mark.parametrize("output", ["position", "trajectory"])
def test_the_command_cannot_run_away_from_a_stalled_arm(output):
    rig = Rig(output=output)
    rig.connected = False
    rig.twist([0, 0.2, 0, 0, 0, 0], 10)
    assert np.abs(rig.values - rig.q).max() == pytest.approx(0.2, abs=0.01)
    assert rig.code is Code.FOLLOWING_ERROR
    rig.assert_within_limits()


def test_a_stalled_arm_is_reported_and_slowed_under_velocity_output():
    rig = Rig(output="velocity")
    rig.connected = False
    rig.twist([0, 0.2, 0, 0, 0, 0], 5)
    assert rig.code is Code.FOLLOWING_ERROR
    assert np.abs(rig.values[-1]).max() < 0.15


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("robot", ["ur5e", "puma560", "planar_2r", "planar_3r"])
def test_from_an_exact_singularity_the_feasible_part_is_followed(robot, output):
    rig = Rig(robot, np.zeros(len(Rig(robot).q)), output=output)
    assert rig.servo.singularity_distance(rig.now) < 1e-9
    start = rig.pose[:3, 3]
    twist = rig.chain.jacobian(rig.q)[:, 1]
    twist *= 0.05 / np.linalg.norm(twist[:3])
    rig.twist(twist, 0.5)
    assert (rig.pose[:3, 3] - start) @ twist[:3] / 0.05 > 0.02
    rig.assert_within_limits()


@pytest.mark.parametrize("robot", ["ur5e", "planar_2r", "planar_3r", "scara"])
def test_a_straight_arm_can_be_pulled_in(robot):
    q = {"ur5e": [0, -0.5, 0, -1, -1.5, 0], "scara": [0, 0, 0.05, 0]}.get(robot)
    rig = Rig(robot, q or np.zeros(len(Rig(robot).q)))
    inward = {"ur5e": [-np.cos(0.5), 0, -np.sin(0.5)]}.get(robot, [-1, 0, 0])
    start = rig.pose[:3, 3]
    assert rig.servo.singularity_distance(rig.now) < 1e-9
    rig.twist([*(0.05 * np.array(inward)), 0, 0, 0], 2)
    assert (rig.pose[:3, 3] - start) @ inward > 0.08
    assert rig.code is Code.MOVING
    rig.assert_within_limits()


@pytest.mark.parametrize("side", ["lower: 0, upper: 2", "lower: -2, upper: 0"])
def test_a_straight_arm_bends_the_way_that_its_elbow_allows(side, tmp_path):
    text = f"convention: classic_dh\njoints: [{{a: 0.5}}, {{a: 0.4, {side}, velocity: 2}}]"
    rig = Rig(chain_from(text, tmp_path), [0, 0])
    rig.twist([-0.05, 0, 0, 0, 0, 0], 2)
    assert rig.pose[0, 3] < 0.83


@pytest.mark.parametrize("rate", [20, 100, 1000])
@pytest.mark.parametrize("robot", ["ur5e", "planar_2r"])
def test_pushing_past_the_arms_reach_ends_in_rest_not_in_chatter(robot, rate):
    rig = Rig(robot, [0, -1.0, 1.2, -1.7, -1.5, 0] if robot == "ur5e" else [-0.4, 0.9], rate=rate)
    elbow = 2 if robot == "ur5e" else 1
    rig.twist([0.25, 0, 0, 0, 0, 0], 4)
    assert rig.code is Code.NEAR_SINGULARITY
    assert rig.values[:, elbow].min() > -0.01
    assert np.count_nonzero(np.diff(np.sign(rig.values[:, elbow]))) <= 1
    assert abs(rig.q[elbow]) < 0.01
    assert np.abs(rig.velocities()[1][-rate // 2 :, elbow]).max() < 0.01
    rig.assert_within_limits()


@pytest.mark.parametrize("offset", [0, 1e-4, 0.01, 0.05])
def test_passing_a_wrist_singularity_keeps_speeds_bounded_and_gets_through(offset):
    rig = Rig("puma560", [0, 0.3, -0.5, offset / 0.4, 0.4, 0])
    axis = rig.chain.jacobian([0, 0.3, -0.5, 0, 0.4, 0])[3:, 4]
    start = rig.pose
    rig.twist([0, 0, 0, *(-0.3 * axis)], 6)
    assert abs(rig.q[4]) > 0.4
    assert rig.pose[:3, 3] == pytest.approx(start[:3, 3], abs=1e-3)
    rig.assert_within_limits()


@pytest.mark.parametrize("robot", PUBLIC)
def test_no_public_robot_is_stuck_in_its_zero_posture(robot):
    chain = chain_of(robot)
    start = np.clip(0, chain.lower + 0.1, chain.upper - 0.1)
    start = np.clip(start, chain.lower, chain.upper)
    free = chain.lower < chain.upper
    for column, fastest in zip(
        chain.jacobian(start).T[free], chain.velocity_limits[free], strict=True
    ):
        twist = column * min(0.05, fastest / 2)
        rig = Rig(chain, start)
        before = rig.pose
        rig.twist(twist, 0.5)
        moved = np.r_[rig.pose[:3, 3] - before[:3, 3], turn_between(before, rig.pose)]
        assert moved @ twist / (twist @ twist) > 0.2  # seconds' worth of the half second
