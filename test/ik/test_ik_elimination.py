"""Every solution of arms with six revolute joints and no exact closed form."""

import json

import numpy as np
import pytest

from robokin_ros import Scene, solve_ik, solve_ik_all, transforms

from rigs.ik_arms import (
    Screws,
    assert_solves,
    dh_chain,
    gap_to,
    hard_configurations,
    missing_from,
    random_arm,
)
from rigs.shared_robots import SHARED, chain_of, needs_shared
from rigs.small_robots import LIMIT, joint, read, urdf

# The second to fourth have the geometry of the CRX, the xArm6 and the Jaco2.
FAMILIES = ["general", "1x2 2|3 3x4 5x6", "2|3 4x5", "2|3 4x5 5x6 1x2", "1|2 3|4 5|6", "2x3x4"]
CALIBRATED = ["ur5e", "puma560"]
ARMS = [*FAMILIES, *CALIBRATED, pytest.param("public/fanuc_crx10ial", marks=needs_shared)]


def arm_for(name, rng):
    if name in FAMILIES:
        return random_arm(name, rng)
    arm = Screws.of(chain_of(name))
    return arm.bent(rng, 5e-4) if name in CALIBRATED else arm


@needs_shared
def test_all_sixteen_are_found(tmp_path):
    case = json.loads((SHARED / "sixteen_solutions.json").read_text())
    found = solve_ik_all(dh_chain(tmp_path, case["a"], case["d"], case["alpha"]), case["pose"])
    assert (len(found.q), found.complete) == (16, True)
    assert max(gap_to(found.q, q) for q in case["solutions"]) < 1e-6


@pytest.mark.parametrize("name", ARMS)
def test_regular_poses_are_complete_and_list_the_configuration_that_made_them(name, tmp_path):
    rng, complete = np.random.default_rng(0), []
    for _ in range(3):
        arm = arm_for(name, rng)
        chain, configurations = arm.chain(tmp_path), rng.uniform(-np.pi, np.pi, (100, 6))
        for q, pose in zip(configurations, arm.fk(configurations), strict=True):
            found = solve_ik_all(chain, pose)
            assert_solves(chain, arm.fk, found.q, pose)
            assert gap_to(found.q, q) < 1e-6 or not found.complete
            complete.append(found.complete)
    assert np.mean(complete) >= 0.97


@pytest.mark.parametrize("name", ARMS)
def test_restarts_find_nothing_that_a_complete_answer_lacks(name, tmp_path):
    rng, complete = np.random.default_rng(1), 0
    arm = arm_for(name, rng)
    chain = arm.chain(tmp_path)
    configurations = hard_configurations(chain, rng, 60)
    for q, pose in zip(configurations, arm.fk(configurations), strict=True):
        if (found := solve_ik_all(chain, pose)).complete:
            others = [q, *solve_ik_all(chain, pose, method="damped").q]
            assert not missing_from(found.q, others, arm.fk, pose)
            complete += 1
    assert complete > 30


@needs_shared
def test_a_tool_that_points_straight_down_is_mostly_complete_too():
    chain, rng, complete = chain_of("public/fanuc_crx10ial"), np.random.default_rng(0), []
    for _ in range(40):
        pose = transforms.from_rpy([np.pi, 0, rng.uniform(-3, 3)], rng.uniform(0.2, 0.7, 3))
        complete.append((found := solve_ik_all(chain, pose)).complete)
        others = solve_ik_all(chain, pose, method="damped").q
        assert not missing_from(found.q, others, chain.fk, pose)
    assert np.mean(complete) > 0.7


@pytest.mark.skipif(not (SHARED / "cases").is_dir(), reason="../shared/cases is absent")
def test_the_known_poses_beside_singularities_are_not_falsely_complete(tmp_path):
    for case in json.loads((SHARED / "cases/near_singular.json").read_text()):
        a, alpha, d = zip(*case["classic_dh_a_alpha_d"], strict=True)
        chain, q = dh_chain(tmp_path, a, d, alpha), np.array(case["q"])
        found = solve_ik_all(chain, chain.fk(q))
        assert found.success
        assert not found.complete or gap_to(found.q, q) < 2e-3


@pytest.mark.parametrize("error", [0, 1e-8, 1e-6, 1e-4])
def test_nearly_special_arms_at_right_angles_are_not_falsely_complete(error, tmp_path):
    rng, complete = np.random.default_rng(5), 0
    for _ in range(30):
        a, d = rng.uniform(-0.5, 0.5, (2, 6)) * (rng.random((2, 6)) < 0.6)
        table = np.array([a, d, rng.integers(-1, 3, 6) * np.pi / 2])
        chain = dh_chain(tmp_path, *(table + error * rng.normal(size=(3, 6))).tolist())
        right_angles, others = rng.integers(-2, 3, (20, 6)) * np.pi / 2, rng.uniform(-3, 3, (20, 6))
        if np.linalg.matrix_rank(chain.jacobian(others[0]), tol=1e-7) < 6:
            continue
        for q in np.where(rng.random((20, 6)) < 0.6, right_angles, others):
            found = solve_ik_all(chain, chain.fk(q), timeout=0.002)  # spares the long searches
            assert not found.complete or gap_to(found.q, q) < 2e-3
            complete += found.complete
    assert complete > 10  # most of these poses are singular


@pytest.mark.parametrize(
    ("a", "d", "alpha", "quarter_turns"),
    [
        pytest.param(
            [0, 0.0002, -0.0606, -0.3673, -0.0001, 0.0001],
            [-0.4797, -0.2112, -0.153, 0.278, -0.0001, 0.3033],
            [3.1416, 3.1415, 1.5708, 1.5708, -1.5708, 1.5708],
            [2, -0.803, 2, -1, -0.24, 1],
            id="a nearly singular pencil shows no root",
        ),
        pytest.param(
            [0.40396, -0.32087, -0.00087, -0.47369, -0.07928, 0.17353],
            [-0.00105, -0.00124, -0.01451, -0.25111, 0.00034, 0.48907],
            [3.13838, 3.14205, -0.00103, -0.0008, -1.57142, 3.14131],
            [-2, 1.339, -1.69, 2, -0.935, 2],
            id="a nearly singular pencil hides a branch",
        ),
        pytest.param(
            [0.194, -0.3545, 0.0001, -0.0012, 0.2082, 0.2213],
            [-0.001, -0.0005, 0.0001, -0.0027, 0.3099, -0.4971],
            [1.572, -1.5695, -1.5729, -1.5703, 0.0009, 1.5714],
            [1, -2, -2, 1, -2, 2],
            id="an inexact duplicate lies across pi",
        ),
    ],
)
def test_hard_poses_are_not_falsely_complete(a, d, alpha, quarter_turns, tmp_path):
    chain, q = dh_chain(tmp_path, a, d, alpha), np.pi / 2 * np.array(quarter_turns)
    found = solve_ik_all(chain, chain.fk(q))
    assert not found.complete or (found.success and gap_to(found.q, q) < 2e-3)


def test_a_continuum_of_solutions_is_not_called_complete(tmp_path):
    rng = np.random.default_rng(0)
    arm = random_arm("general", rng)
    arm.axes[5], arm.points[5] = arm.axes[0], arm.points[0]  # in line, but only at zero
    found = solve_ik_all(arm.chain(tmp_path), arm.home)
    assert (found.success, found.complete) == (True, False)


def test_a_failure_tells_joint_limits_from_out_of_reach(tmp_path):
    rng, statuses = np.random.default_rng(0), set()
    arm = random_arm("general", rng)
    without_limits = arm.chain(tmp_path)
    arm.limits = [(-2.2, 2.2)] * 6
    limited = arm.chain(tmp_path)
    for pose in arm.fk(rng.uniform(-np.pi, np.pi, (60, 6))):
        pose[:3, 3] *= 1.1
        unlimited = solve_ik_all(without_limits, pose, method="damped").q
        inside = (np.abs(unlimited) <= 2.2).all(axis=1).any()
        expected = "success" if inside else "joint_limits" if len(unlimited) else "out_of_reach"
        assert solve_ik(limited, pose).status == expected
        statuses.add(expected)
    assert len(statuses) == 3


def test_a_preference_and_a_scene_choose_among_all_solutions(tmp_path):
    rng = np.random.default_rng(0)
    arm = random_arm("general", rng)
    chain = arm.chain(tmp_path)
    scene = Scene(chain)
    for pose in arm.fk(rng.uniform(-np.pi, np.pi, (20, 6))):
        volumes = np.abs(np.linalg.det(chain.jacobian(solve_ik_all(chain, pose).q)))
        best = solve_ik(chain, pose, prefer="manipulability").q
        assert abs(np.linalg.det(chain.jacobian(best))) == pytest.approx(volumes.max())
    scene.add_sphere("ball", 0.1, pose)
    assert solve_ik(chain, pose, scene=scene).message.startswith("Every solution collides")


def test_a_revolute_joint_that_mimics_a_prismatic_one_is_not_called_complete():
    slide = '<axis xyz="1 0 0"/><limit lower="-10" upper="10" velocity="1"/>'
    robot = read(
        urdf(
            "base rack arm tip",
            joint("slide", "base", "rack", "prismatic", slide),
            joint(
                "pinion", "base", "arm", inside=f'<axis xyz="0 0 1"/>{LIMIT}<mimic joint="slide"/>'
            ),
            joint("end", "arm", "tip", "fixed", '<origin xyz="1 0 0"/>'),
        )
    )
    found = solve_ik_all(robot.chain(tip="tip"), [0, 1, 0])
    assert not found.complete
    assert len(found.q) > 1
    assert np.sin(found.q) == pytest.approx(1)
