"""plan_cartesian, judged by the forward kinematics of its sampled trajectory."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robokin_ros import (
    RobokinError,
    Scene,
    load_robot,
    plan_cartesian,
    solve_ik,
    solve_ik_path,
    transforms,
)
from robokin_ros.planning.recheck import contact_on

from rigs.coal_judge import Judge
from rigs.trajectories import assert_within_limits, dense_positions

UR = load_robot("ur5e").chain()
PANDA = load_robot("panda").chain()
PLANAR = load_robot("planar_2r").chain()
UR_READY = np.array([0, -1.2, 1.6, -1.97, -1.57, 0])
PANDA_READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])
ARMS = {"ur5e": (UR, UR_READY), "panda": (PANDA, PANDA_READY)}


def moved(pose, xyz, rotation=(0, 0, 0)):
    result = pose.copy()
    result[:3, 3] += xyz
    result[:3, :3] = Rotation.from_rotvec(rotation).as_matrix() @ pose[:3, :3]
    return result


def errors(chain, trajectory, poses):
    """Each sample's distance (m) and angle (rad) from the nearest point of the lines."""
    tool = chain.fk(dense_positions(trajectory, 0.002))
    corners = np.array([tool[0], *poses])
    rotations, positions = Rotation.from_matrix(corners[:, :3, :3]), corners[:, :3, 3]
    found = []
    for i in range(len(poses)):
        step = np.r_[positions[i + 1] - positions[i], 0.1 * vector(rotations[i + 1], rotations[i])]
        turned = vector(Rotation.from_matrix(tool[:, :3, :3]), rotations[i])
        offsets = np.c_[tool[:, :3, 3] - positions[i], 0.1 * turned]
        rest = offsets - np.clip(offsets @ step / max(step @ step, 1e-30), 0, 1)[:, None] * step
        found.append(np.linalg.norm(rest.reshape(-1, 2, 3), axis=2) * [1, 10])
    found = np.array(found)
    return found[(found * [1, 0.1]).max(axis=2).argmin(axis=0), np.arange(len(tool))]


def vector(rotation, reference):
    return (rotation * reference.inv()).as_rotvec()


def assert_on_lines(chain, plan, poses):
    distance, angle = errors(chain, plan.trajectory, poses).max(axis=0)
    assert distance <= 1e-4 and angle <= 1e-3


def tool_speeds(chain, trajectory):
    """The distances along the path, and the speeds there."""
    times = np.linspace(0, trajectory.duration, 20_001)
    steps = np.linalg.norm(np.diff(chain.fk(trajectory.sample(times)[0])[:, :3, 3], axis=0), axis=1)
    return np.cumsum(steps), steps / times[1]


def circle(pose, radius, count):
    angles = np.linspace(0, 2 * np.pi, count)
    return [moved(pose, [radius * (np.cos(a) - 1), radius * np.sin(a), 0]) for a in angles]


@pytest.mark.parametrize("jerk", [None, 50, 5000])
@pytest.mark.parametrize("name", ARMS)
def test_random_lines_are_followed_within_the_tolerance_and_the_limits(name, jerk):
    (chain, ready), rng, followed = ARMS[name], np.random.default_rng(1), 0
    for i in range(12):
        start = ready + rng.uniform(-0.5, 0.5, len(ready))
        poses = [moved(chain.fk(start), *rng.normal(0, [[0.08], [0.3]], (2, 3))) for _ in range(3)]
        speed = [None, 0.02, 0.3][i % 3]
        plan = plan_cartesian(chain, start, poses, speed=speed, max_joint_jerk=jerk)
        assert_on_lines(chain, plan, poses)
        assert_within_limits(plan.trajectory, chain.velocity_limits, 5, jerk)
        q = dense_positions(plan.trajectory)
        assert (chain.lower - 1e-8 <= q).all() and (q <= chain.upper + 1e-8).all()
        assert (q[0] == start).all() and (plan.path[[0, -1]] == q[[0, -1]]).all()
        if speed:
            assert tool_speeds(chain, plan.trajectory)[1].max() <= 1.02 * speed
        if plan:
            followed += 1
            assert plan.fraction == 1 and np.abs(chain.fk(q[-1]) - poses[-1]).max() < 1e-9
    assert followed >= 10


@pytest.mark.parametrize("wrist", [0.3, 0.03, 3e-3, 3e-4, 3e-5, 1e-6, 0])
def test_a_line_past_a_straight_wrist_is_followed(wrist):
    rng = np.random.default_rng(2)
    for _ in range(6):
        middle = np.r_[UR_READY[:3], rng.uniform(-2, -1), wrist, rng.uniform(-1, 1)]
        step = np.array([rng.uniform(-0.02, 0.02), 0.05, rng.uniform(-0.02, 0.02)])
        first, last = moved(UR.fk(middle), -step), moved(UR.fk(middle), step)
        plan = plan_cartesian(UR, solve_ik(UR, first, middle).q, last, speed=0.05)
        assert plan, plan.message
        assert_on_lines(UR, plan, [last])
        assert_within_limits(plan.trajectory, UR.velocity_limits, 5)


def test_the_speed_is_held_except_on_the_ramps_and_where_the_plan_says():
    middle = np.r_[UR_READY[:3], -1.5, 0.02, 0]
    first, last = (moved(UR.fk(middle), [0, y, 0]) for y in (-0.2, 0.2))
    plan = plan_cartesian(UR, solve_ik(UR, first, middle).q, last, speed=0.1)
    distances, speeds = tool_speeds(UR, plan.trajectory)
    is_steady = (distances > 0.005) & (distances < 0.395)
    assert plan.slowdowns
    for start, end, speed, joint in plan.slowdowns:
        is_inside = (start <= distances) & (distances <= end)
        assert speeds[is_inside].min() == pytest.approx(speed, rel=0.05)
        assert joint.startswith("wrist")
        is_steady &= ~is_inside
    assert np.abs(speeds[is_steady] / 0.1 - 1).max() <= 0.02
    assert sum(end - start for start, end, *_ in plan.slowdowns) < 0.25
    assert "slow the tool down" in plan.message


@pytest.mark.parametrize("count", [60, 10_000])
@pytest.mark.parametrize("name", ARMS)
def test_many_poses_on_a_curve_are_followed_without_a_stop(name, count):
    chain, start = ARMS[name]
    poses = np.round(circle(chain.fk(start), 0.05, count), 6)  # as in a CSV file
    plan = plan_cartesian(chain, start, poses, speed=0.03)
    distances, speeds = tool_speeds(chain, plan.trajectory)
    assert plan and not plan.slowdowns
    assert np.abs(speeds[(distances > 0.002) & (distances < 0.312)] / 0.03 - 1).max() <= 0.02
    if count < 100:
        assert_on_lines(chain, plan, poses)


def test_the_tool_stops_at_a_corner_unless_it_is_blended():
    poses = [moved(UR.fk(UR_READY), xyz) for xyz in ([0.1, 0, 0], [0.1, 0.1, 0])]
    sharp = plan_cartesian(UR, UR_READY, poses, speed=0.05)
    assert_on_lines(UR, sharp, poses)
    assert not sharp.slowdowns and tool_speeds(UR, sharp.trajectory)[1][9000:11_000].min() < 1e-3

    rounded = plan_cartesian(UR, UR_READY, poses, speed=0.05, blend_radius=0.02)
    positions = UR.fk(dense_positions(rounded.trajectory, 0.002))[:, :3, 3]
    from_corner = np.linalg.norm(positions - poses[0][:3, 3], axis=1)
    assert from_corner.min() == pytest.approx(0.02 * np.sqrt(2) / 4, abs=1e-4)
    assert errors(UR, rounded.trajectory, poses)[from_corner > 0.02, 0].max() <= 1e-4
    assert np.abs(tool_speeds(UR, rounded.trajectory)[1][500:-500] / 0.05 - 1).max() <= 0.02
    # The accelerations rise and fall once in the blend. Chatter would add to their variation.
    times = np.linspace(0.4, 0.6, 5000) * rounded.trajectory.duration
    accelerations = rounded.trajectory.sample(times)[2]
    assert np.abs(np.diff(accelerations, axis=0)).sum() < 5 * np.abs(accelerations).max(0).sum()


@pytest.mark.parametrize("blend_radius", [0, 0.03])
def test_repeated_poses_a_reversal_and_a_rotation_in_place(blend_radius):
    here = UR.fk(UR_READY)
    down, rotated = moved(here, [0, 0, -0.1]), moved(here, [0, 0, 0], [0, 0.3, 1])
    poses = [here, down, down, here, rotated]
    plan = plan_cartesian(UR, UR_READY, poses, speed=0.1, blend_radius=blend_radius)
    assert plan and not plan.slowdowns
    assert_on_lines(UR, plan, poses)
    assert UR.fk(plan.path)[:, 2, 3].min() == pytest.approx(down[2, 3], abs=1e-9)
    still = plan_cartesian(UR, UR_READY, here, speed=0.1)
    assert still and still.trajectory.duration == 0 and (still.path == [UR_READY]).all()


def test_max_angular_speed_slows_a_rotation():
    pose = moved(UR.fk(UR_READY), [0.01, 0, 0], [0, 0, 1])
    plan = plan_cartesian(UR, UR_READY, pose, speed=0.1, max_angular_speed=0.25)
    assert plan.trajectory.duration == pytest.approx(4 + 0.25 / 5, abs=0.01) and not plan.slowdowns


def test_with_the_axis_goal_the_joints_are_as_smooth_as_with_a_steady_spin():
    tool = transforms.from_rpy([0, 0.6, 0], [0.05, 0, 0.2])  # a bent torch
    chain = load_robot("ur5e").chain(tool=tool)
    first = chain.fk(UR_READY)
    last = moved(first, [-0.1, 0.4, 0], [0.3, 0, 0])

    def largest_acceleration(plan):
        times = np.linspace(0.05, 0.95, 500) * plan.trajectory.duration
        return np.abs(plan.trajectory.sample(times)[2]).max()

    plan = plan_cartesian(chain, UR_READY, last, goal="axis", speed=0.05)
    poses = chain.fk(dense_positions(plan.trajectory))
    assert np.abs(poses[-1, :3, 2:] - last[:3, 2:]).max() < 1e-9
    assert np.abs(poses[:, :3, 2] @ np.cross(first[:3, 2], last[:3, 2])).max() < 1e-4
    for end in (last, poses[-1]):
        sweep = plan_cartesian(chain, UR_READY, end, speed=0.05)
        assert largest_acceleration(plan) <= 1.2 * largest_acceleration(sweep)


def test_a_path_out_of_reach_says_where_it_ends():
    start = solve_ik(PLANAR, [1.2, 0, 0]).q
    plan = plan_cartesian(PLANAR, start, [[1.4, 0, 0], [2.0, 0, 0]], speed=0.5)
    assert plan.status == "out_of_reach" and plan.fraction == pytest.approx(0.75, abs=1e-3)
    assert "pose 2 of 2" in plan.message and "(1.8, 0, 0)" in plan.message
    assert_within_limits(plan.trajectory, PLANAR.velocity_limits, 5)
    assert plan_cartesian(PLANAR, start, [1.8, 0, 0])
    assert "out of the arm's reach" in plan_cartesian(PLANAR, [0, 0], [3, 0, 0]).message


def test_an_arm_with_too_few_joints_says_so():
    start = solve_ik(PLANAR, [1.2, 0, 0]).q
    plan = plan_cartesian(PLANAR, start, moved(PLANAR.fk(start), [0.2, 0, 0]), goal="pose")
    assert plan.fraction < 0.01 and "too few joints" in plan.message


def test_a_start_at_a_singularity_says_so():
    plan = plan_cartesian(PLANAR, [0, 0], [1.5, 0, 0])
    assert plan.status == "singularity" and plan.fraction < 1e-3


def test_a_path_ends_at_a_joint_limit_and_may_start_beyond_it():
    start = np.r_[UR_READY[:5], UR.upper[5] - 0.5]
    plan = plan_cartesian(UR, start, UR.fk(start) @ transforms.rotation_z(2))
    assert plan.status == "joint_limits" and "wrist_3_joint" in plan.message
    assert plan.fraction == pytest.approx(0.25, abs=1e-4)
    start[5] = UR.upper[5] + 0.001
    assert plan_cartesian(UR, start, UR.fk(start) @ transforms.rotation_z(-1))
    assert plan_cartesian(UR, start, UR.fk(start) @ transforms.rotation_z(1)).fraction < 1e-6
    start[5] += 1
    far = plan_cartesian(UR, start, UR.fk(UR_READY))
    assert far.status == "start_outside_limits" and far.trajectory is None


def test_a_redundant_arm_follows_what_solve_ik_path_can():
    rng, possible, followed = np.random.default_rng(3), 0, 0
    for _ in range(60):
        start, end = rng.uniform(PANDA.lower + 0.2, PANDA.upper - 0.2, (2, 7))
        first, last = PANDA.fk(start), PANDA.fk((start + end) / 2)
        step = last[:3, 3] - first[:3, 3]
        rotation = Rotation.from_matrix(last[:3, :3] @ first[:3, :3].T).as_rotvec()
        poses = [moved(first, u * step, u * rotation) for u in np.linspace(0, 1, 200)]
        possible += solve_ik_path(PANDA, poses, start, max_joint_step=0.1).success
        followed += (plan := plan_cartesian(PANDA, start, last)).success
        assert_on_lines(PANDA, plan, [last])
    assert followed >= possible > 20


@pytest.mark.usefixtures("coal")
@pytest.mark.parametrize("jerk", [None, 100])
def test_a_path_ends_at_the_margin_of_a_thin_obstacle(jerk):
    wall = ("wall", np.array([0.3, 0.001, 0.3]), transforms.translation([0.6, 0.35, 0.3]))
    judge = Judge("ur5", [wall])
    pose = moved(judge.chain.fk(UR_READY), [0, 0.4, 0])
    plan = plan_cartesian(judge.chain, UR_READY, pose, scene=judge.scene, max_joint_jerk=jerk)
    assert plan.status == "collision" and "'wall'" in plan.message and 0.2 < plan.fraction < 0.6
    assert not any(map(judge.collides, dense_positions(plan.trajectory)))
    assert judge.gap_to("wall", plan.path[-1]) == pytest.approx(0.01, abs=2e-4)
    travelled = np.linalg.norm(np.ptp(judge.chain.fk(plan.path)[:, :3, 3], axis=0))
    assert travelled == pytest.approx(0.4 * plan.fraction, abs=1e-4)


@pytest.mark.usefixtures("coal")
def test_a_redundant_arm_moves_its_elbow_past_an_obstacle():
    judge = Judge("panda", [("post", np.full(3, 0.04), transforms.translation([0, 0, 2]))])
    chain, pose = judge.chain, moved(judge.chain.fk(PANDA_READY), [0.1, 0.4, -0.1])
    direct = plan_cartesian(chain, PANDA_READY, pose).path[-1]
    elbow = chain.fk(direct, "panda_link4")[:3, 3]
    judge.move("post", transforms.translation(elbow + np.array([-0.03, 0.08, 0])))
    assert judge.collides(direct)
    plan = plan_cartesian(chain, PANDA_READY, pose, scene=judge.scene)
    assert plan, plan.message
    assert_on_lines(chain, plan, [pose])
    assert not any(map(judge.collides, dense_positions(plan.trajectory)))


def test_a_cube_is_lifted_out_of_its_table_and_put_down_but_not_pushed_in():
    scene, here = Scene(UR), UR.fk(UR_READY)
    centre = here[:3, 3] - [0, 0, 0.05]
    scene.add_box("cube", [0.04] * 3, transforms.translation(centre))
    scene.add_box("table", [0.5, 0.5, 0.1], transforms.translation(centre - [0, 0, 0.069]))
    scene.attach("cube", UR.tip, UR_READY)
    scene.set_margin("cube", "table", 0.0)
    over = [moved(here, [0, y, 0.05]) for y in (0, 0.1)]
    assert plan_cartesian(UR, UR_READY, [*over, moved(here, [0, 0.1, 0.001])], scene=scene)
    deeper = plan_cartesian(UR, UR_READY, moved(here, [0, 0, -0.05]), scene=scene)
    assert deeper.status == "collision" and deeper.fraction * 0.05 < 2e-4
    assert "'cube'" in deeper.message and "'table'" in deeper.message
    lifted = plan_cartesian(UR, UR_READY, over, scene=scene).path[-1]
    pushed = plan_cartesian(UR, lifted, moved(here, [0, 0.1, -0.05]), scene=scene)
    assert UR.fk(pushed.path[-1])[2, 3] == pytest.approx(here[2, 3] + 0.001, abs=2e-4)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"poses": []}, "no poses"),
        ({"poses": np.zeros((2, 5))}, r"\(N, 4, 4\)"),
        ({"poses": [np.ones((4, 4))]}, "last row"),
        ({"poses": [0.1, np.nan, 0]}, "finite"),
        ({"poses": [0.4, 0, 0.4], "goal": "axis"}, "4x4 pose"),
        ({"goal": "line"}, "goal"),
        ({"speed": 0}, "speed"),
        ({"speed": 50}, "m/s"),
        ({"max_angular_speed": 90}, "rad/s"),
        ({"blend_radius": -1}, "blend_radius"),
        ({"q_start": [0, 0]}, "q_start"),
        ({"chain": "ur5e"}, "needs a chain"),
        ({"scene": Scene(PANDA)}, "scene"),
    ],
)
def test_bad_input_is_named(keywords, words):
    with pytest.raises(RobokinError, match=words):
        plan_cartesian(**{"chain": UR, "q_start": UR_READY, "poses": UR.fk(UR_READY), **keywords})


@pytest.mark.parametrize("depth", [0, 5e-5, 3e-4])
def test_a_part_is_put_down_on_a_table_but_not_pushed_into_it(depth):
    chain, q = UR, [0, -1.2, 1.5, -0.3 - np.pi / 2, -np.pi / 2, 0]
    scene, tool = Scene(chain), chain.fk(q)
    scene.add_box("part", [0.04] * 3, transforms.translation([0, 0, -0.03]) @ tool)
    scene.attach("part", chain.tip, q)
    scene.add_box("table", [0.2, 0.2, 0.1], transforms.translation([0, 0, -0.2]) @ tool)
    down = transforms.translation([0, 0, -0.1 - depth]) @ tool
    plan = plan_cartesian(chain, q, down, scene=scene)
    travel = tool[2, 3] - chain.fk(plan.path[-1])[2, 3]
    assert travel == pytest.approx(0.1 + depth if depth < 1e-4 else 0.09, abs=2e-4)
    assert (plan.success, contact_on(plan.trajectory, scene)) == (depth < 1e-4, "")
    unchecked = plan_cartesian(chain, q, down).trajectory
    assert bool(contact_on(unchecked, scene)) == (depth > 1e-4)
