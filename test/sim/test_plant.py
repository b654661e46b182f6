"""Each imperfection of the simulated arm, against values worked out by hand."""

import math

import numpy as np
import pytest

from robokin_ros import RobokinError
from robokin_ros.sim.imperfections import Imperfections
from robokin_ros.sim.plant import Plant

from rigs.shared_robots import chain_of

NAMES = ["joint1", "joint2"]


def plant(**flaws):
    return Plant(
        chain_of("planar_2r"), dict.fromkeys([*NAMES, "other"], 0.0), Imperfections(**flaws)
    )


def after(arm, value, seconds):
    arm.command(NAMES, [(0.0, [value, value])])
    arm.advance(seconds)
    return arm.positions[0]


def test_lag_and_delay():
    assert after(plant(lag=0.1, delay=0.05), 1, 0.04) == 0
    assert after(plant(lag=0.1, delay=0.05), 1, 0.15) == pytest.approx(1 - 1 / math.e)


def test_an_arm_sags_only_once_it_is_commanded():
    arm = plant(sag=[0.03, -0.01])
    arm.advance(1)
    assert not arm.positions.any()
    after(arm, 0, 1)
    assert arm.positions == pytest.approx([-0.03, 0.01, 0])


def test_backlash():
    arm = plant(backlash=0.02)
    assert [after(arm, value, 1) for value in (1, 0.985, 0.9)] == pytest.approx([0.99, 0.99, 0.91])


def test_noise_and_wrapping_are_in_the_reports_alone():
    arm = plant(noise=0.01, wrap_angles=True)
    assert after(arm, 4, 1) == 4
    reports = np.array([arm.report()[0] for _ in range(2000)])
    assert reports.mean(axis=0) == pytest.approx([4 - math.tau, 4 - math.tau, 0], abs=1e-3)
    assert reports.std(axis=0) == pytest.approx([0.01, 0.01, 0], rel=0.1)


def test_messages_are_lost_both_ways():
    arm = plant(message_loss=0.3)
    assert np.mean([after(arm, i, 1) != i for i in range(1, 1000)]) == pytest.approx(0.3, abs=0.05)
    assert np.mean([arm.report() is None for _ in range(1000)]) == pytest.approx(0.3, abs=0.05)


def test_an_inactive_controller_keeps_no_command():
    arm = plant(controller_active=False)
    after(arm, 1, 1)
    arm.imperfections = Imperfections()
    arm.advance(1)
    assert not arm.positions.any()


def test_a_trajectory_starts_from_the_measurement_unless_its_first_point_is_now():
    for points, expected in (([(1, [3, 3])], 1.5), ([(0, [1, 1]), (1, [3, 3])], 2)):
        arm = plant(lag=10)
        after(arm, 1, 1e-9)
        arm.command(NAMES, points)
        arm.advance(0.5)
        assert arm.controller.setpoint[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("names", "points", "words"),
    [
        (NAMES, [(0, [1])], "1 values for 2 joints"),
        (NAMES, [], "needs points"),
        (NAMES, [(1, [1, 1]), (1, [2, 2])], "times that increase"),
        (NAMES, [(0, [1, math.nan])], "finite"),
        (["nope"], [(0, [1])], "no joint nope"),
    ],
)
def test_a_bad_command_is_refused(names, points, words):
    with pytest.raises(RobokinError, match=words):
        plant().command(names, points)
