"""What IK promises on any arm."""

import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from robokin_ros import (
    load_robot,
    singular_values,
    solve_ik,
    solve_ik_all,
    solve_ik_batch,
    transforms,
)
from robokin_ros.ik import preparation

from rigs.ik_arms import Screws, X, Y, Z, assert_solves, errors, gap_to, judge_of, random_arm
from rigs.shared_robots import BUNDLED, PUBLIC, chain_of, needs_shared, random_joints

BENT = np.array([0.3, -0.5, 0.2, -1.8, 0.4, 1.6, 0.1])  # a regular configuration of the Panda


@pytest.mark.parametrize("name", [*BUNDLED, *PUBLIC])
@pytest.mark.parametrize(("goal", "count"), [("pose", 10_000), ("position", 1000), ("axis", 1000)])
def test_reachable_targets_solve_and_every_success_is_true(name, goal, count):
    chain = chain_of(name)
    poses = chain.fk(random_joints(chain, np.random.default_rng(0), count))
    batch = solve_ik_batch(chain, poses, goal=goal)
    assert batch.success.mean() >= 0.999
    assert_solves(chain, judge_of(name), batch.q[batch.success], poses[batch.success], goal)


@pytest.mark.parametrize("name", ["panda", "puma560", "scara"])
def test_the_errors_reported_are_the_true_ones_and_a_miss_is_never_a_success(name):
    chain, rng = chain_of(name), np.random.default_rng(1)
    poses = chain.fk(random_joints(chain, rng, 150))
    poses[:, :3, 3] += rng.normal(size=(150, 3)) * 10 ** rng.uniform(-3, 0, (150, 1))
    batch = solve_ik_batch(chain, poses, random_joints(chain, rng, 150))
    solved, reported = batch.success, np.array([batch.position_error, batch.orientation_error])
    assert 0 < solved.sum() < 150
    true = errors(chain.fk(batch.q[solved]), poses[solved])
    np.testing.assert_allclose(reported[:, solved], true, atol=1e-12)
    assert ((reported.max(axis=0) <= 1e-5) == solved).all()
    loose = solve_ik_batch(chain, poses, position_tolerance=0.05)
    distances, _ = errors(chain.fk(loose.q[loose.success]), poses[loose.success])
    assert distances.max() > 0.01
    np.testing.assert_allclose(loose.position_error[loose.success], distances, atol=1e-12)


@pytest.mark.parametrize(
    "name",
    ["random", *(pytest.param(n, marks=needs_shared) for n in ("fanuc_crx10ial", "abb_irb5400"))],
)
def test_a_search_on_six_joints_finds_the_joints_that_made_the_pose(name, tmp_path):
    rng = np.random.default_rng(2)
    chain = random_arm("", rng).chain(tmp_path) if name == "random" else chain_of(f"public/{name}")
    joints = random_joints(chain, rng, 200)
    answers = [solve_ik_all(chain, pose, method="damped") for pose in chain.fk(joints)]
    found = [gap_to(every.q, q) < 1e-6 for every, q in zip(answers, joints, strict=True)]
    assert np.mean(found) >= 0.995
    assert not any(every.complete or len(every.q) > 16 for every in answers)


@pytest.mark.parametrize(
    ("name", "goal"), [("panda", "pose"), ("ur5e", "axis"), ("planar_3r", "position")]
)
def test_a_redundant_arm_gives_a_bounded_set_and_says_so(name, goal):
    chain = chain_of(name)
    seed = BENT[: len(chain.lower)]
    pose = chain.fk(seed + 0.1)
    every = solve_ik_all(chain, pose, seed, goal)
    assert len(every.q) == 32
    assert not every.complete
    assert "redundant" in every.message
    assert all(gap_to(every.q[:i], row) > 0.01 for i, row in enumerate(every.q))
    assert (np.diff(np.linalg.norm(every.q - seed, axis=1)) >= 0).all()
    assert_solves(chain, chain.fk, every.q, pose, goal)


def test_a_solution_between_two_others_does_not_replace_one_of_them():
    chain = chain_of("planar_3r")
    for seed in np.random.default_rng(0).uniform(-2, 2, (200, 3)):
        found = solve_ik_all(chain, chain.fk(seed + 0.1), seed, "position").q
        assert all(gap_to(found[:i], row) > 0.01 for i, row in enumerate(found))


def test_five_joints_meet_a_position_and_an_axis_where_the_whole_pose_fails(tmp_path):
    points = np.array([[0, 0, 0], [0, 0, 0.1], [0.3, 0, 0.1], [0.6, 0, 0.1], [0.6, 0, 0.1]])
    home = transforms.from_rpy([0, np.pi / 2, 0], [0.7, 0.05, 0.1])
    arm = Screws(np.array([Z, Y, Y, Y, X]), points, home, "RRRRR")
    chain, (pose,) = arm.chain(tmp_path), arm.fk(np.array([[0.4, -0.7, 1.1, 0.5, 0.3]]))
    spun, tilted = pose @ transforms.rotation_z(1), pose @ transforms.rotation_x(1)
    for target, goal in [(pose, "pose"), (spun, "axis"), (tilted, "position")]:
        assert_solves(chain, arm.fk, solve_ik(chain, target, goal=goal).q, target, goal)
        assert solve_ik(chain, target).success == (goal == "pose")


@pytest.mark.parametrize("name", ["ur5e", "panda", "scara"])
def test_a_position_goal_places_the_tool_and_not_the_flange(name):
    flange, offset = chain_of(name), [0.06, 0, 0.08]
    chain = load_robot(name).chain(tool=transforms.translation(offset))
    point = flange.fk(random_joints(flange, np.random.default_rng(3))) @ [*offset, 1]
    reached = flange.fk(solve_ik(chain, point[:3]).q) @ [*offset, 1]
    assert np.linalg.norm(reached - point) <= 1e-5


@pytest.mark.parametrize("name", [*BUNDLED, *PUBLIC])
def test_a_seed_near_a_solution_does_not_flip_a_joint(name):
    chain, rng = chain_of(name), np.random.default_rng(4)
    joints = random_joints(chain, rng, 300)
    smallest_singular_value = singular_values(chain.jacobian(joints))[:, -1]
    joints = joints[smallest_singular_value >= np.median(smallest_singular_value)]
    seeds = joints + rng.uniform(-0.02, 0.02, joints.shape)
    batch = solve_ik_batch(chain, chain.fk(joints), seeds, "pose")
    assert np.abs(batch.q - joints).max() < 0.1


def test_the_same_request_gives_the_same_answer_in_any_thread_or_process(tmp_path):
    chain = chain_of("panda")
    pose = chain.fk([2.5, 1.5, -2.5, -0.3, 2.5, 0.2, -2.5])
    assert not solve_ik(chain, pose, max_joint_distance=0.5)  # so the answer needs restarts
    fresh = chain_of("panda")
    with ThreadPoolExecutor(4) as pool:
        answers = set(pool.map(lambda _: solve_ik(fresh, pose).q.tobytes().hex(), range(100)))
    answers.add(solve_ik(chain, pose, timeout=60).q.tobytes().hex())
    script = (
        "from robokin_ros import *;"
        f"print(solve_ik(load_robot('panda').chain(), {pose.tolist()}).q.tobytes().hex())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    answers.add(printed.strip())
    assert len(answers) == 1


@pytest.mark.parametrize("name", ["panda", "puma560"])
@pytest.mark.parametrize("seed", [0, 9, -1000])
def test_a_seed_outside_the_limits_is_harmless(name, seed):
    chain = chain_of(name)  # zero is outside the range of the Panda's fourth joint
    pose = chain.fk(BENT[: len(chain.lower)])
    assert_solves(chain, chain.fk, solve_ik(chain, pose, [seed] * len(chain.lower)).q, pose)


def test_a_continuous_joint_keeps_the_full_turns_of_the_seed():
    chain, q = chain_of("planar_3r"), np.array([100.0, -50.0, 7.0])
    for method in ("auto", "damped"):
        result = solve_ik(chain, chain.fk(q), q + 0.05, method=method)
        np.testing.assert_allclose(result.q, q, atol=1e-3)


def test_a_chain_of_a_thousand_joints_solves(tmp_path):
    points = np.outer(np.arange(1000) / 1000, X)
    arm = Screws(np.tile([Y, Z], (500, 1)), points, transforms.translation(X), "R" * 1000)
    chain, pose = arm.chain(tmp_path), transforms.from_rpy([0.3, 0.2, 0.1], [0.6, 0.2, 0.1])
    assert_solves(chain, arm.fk, solve_ik(chain, pose).q, pose)


def test_solving_leaves_a_chain_picklable_and_collectable():
    chain = chain_of("ur5e")
    pose = chain.fk(BENT[:6])
    before = solve_ik_all(chain, pose)
    np.testing.assert_array_equal(solve_ik_all(pickle.loads(pickle.dumps(chain)), pose).q, before.q)
    key, reference = id(chain), weakref.ref(chain)
    del chain
    assert reference() is None
    assert key not in preparation._ARMS


def test_the_kernels_sines_and_arctangents_are_exact_to_rounding(tmp_path):
    chain = Screws(np.array([Z]), np.zeros((1, 3)), transforms.translation(X), "R").chain(tmp_path)
    angles = np.append(np.linspace(-9, 9, 20_001), np.nextafter([8, -8], 0))
    circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    np.testing.assert_allclose(chain.fk(angles[:, None])[:, :3, 3], circle, rtol=0, atol=3e-16)
    within = np.abs(angles) < np.pi
    solved = solve_ik_batch(chain, circle[within]).q[:, 0]
    np.testing.assert_allclose(solved, angles[within], rtol=0, atol=1e-15)


@pytest.mark.parametrize("method", ["auto", "damped"])
@pytest.mark.parametrize("lower", [-1e308, 0])
def test_a_prismatic_joint_with_huge_limits_solves(method, lower, tmp_path):
    arm = random_arm("parallel RRP", np.random.default_rng(5))
    arm.limits = [None, None, (lower, 1e308)]
    (pose,) = arm.fk(np.array([[0.3, 1.0, 0.7]]))
    every = solve_ik_all(arm.chain(tmp_path), pose, goal="position", method=method)
    np.testing.assert_allclose(every.q[:, 2], [0.7, 0.7])
    assert every.complete == (method == "auto")
