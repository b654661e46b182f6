"""IK against answers worked out by hand."""

import numpy as np
import pytest

from robokin_ros import IKStatus, solve_ik, solve_ik_all, transforms

from rigs.ik_arms import gap_to
from rigs.shared_robots import chain_of

PLANAR = chain_of("planar_2r")


@pytest.mark.parametrize(
    ("point", "elbow_up", "elbow_down"),
    [
        ((1.5, 0.5), (-6.8209, 57.4864), (43.6908, -57.4864)),
        ((0.5, 1.0), (19.4906, 104.1080), (107.3793, -104.1080)),
    ],
)
def test_the_planar_arm_has_an_elbow_up_and_an_elbow_down(point, elbow_up, elbow_down):
    for near, far in [(elbow_up, elbow_down), (elbow_down, elbow_up)]:
        seed = np.radians(near) * 0.2
        every = solve_ik_all(PLANAR, [*point, 0], seed)
        assert every.complete
        np.testing.assert_allclose(np.degrees(every.q), [near, far], atol=1e-4)
        one = solve_ik(PLANAR, transforms.translation([*point, 0]), seed)
        np.testing.assert_allclose(np.degrees(one.q), near, atol=1e-4)


@pytest.mark.parametrize("bearing", np.linspace(-3, 3, 13))
@pytest.mark.parametrize(("radius", "elbow"), [(1.8, 0), (0.2, np.pi)])
def test_either_boundary_has_one_solution(radius, elbow, bearing):
    every = solve_ik_all(PLANAR, [radius * np.cos(bearing), radius * np.sin(bearing), 0])
    assert every.complete
    assert len(every.q) == 1
    assert gap_to(every.q, [bearing, elbow]) < 1e-6


@pytest.mark.parametrize("x", [1.8 + 9e-6, 0.2 - 9e-6])
def test_a_target_within_tolerance_of_a_boundary_is_reached(x):
    every = solve_ik_all(PLANAR, [x, 0, 0])
    assert len(every.q) == 1
    assert every.position_error == pytest.approx(9e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("position", "miss"),
    [
        ([2, 0, 0], 0.2),
        ([-2, 0, 0], 0.2),
        ([0, 1.80002, 0], 2e-5),
        ([0.1, 0, 0], 0.1),
        ([0, -0.19998, 0], 2e-5),
        ([0, 0, 0], 0.2),
        ([1, 0, 0.3], 0.3),
    ],
)
def test_outside_the_ring_is_out_of_reach(position, miss):
    every = solve_ik_all(PLANAR, position)
    assert every.status is IKStatus.OUT_OF_REACH
    assert every.complete
    assert every.q.shape == (0, 2)
    assert every.position_error == pytest.approx(miss, rel=1e-3)


def test_two_branches_close_to_a_boundary_stay_two():
    every = solve_ik_all(PLANAR, PLANAR.fk([0.3, 1e-4]), [0.3, 1])
    np.testing.assert_allclose(every.q[:, 1], [1e-4, -1e-4], rtol=1e-5)
