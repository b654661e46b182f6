"""Planned motions on every kind of controller, judged by what reaches the joints."""

import numpy as np
import pytest

from robokin_ros import Scene, transforms
from robokin_ros.execution.move import Ending, Outcome, Phase
from robokin_ros.execution.protocol import Order
from robokin_ros.servo.machine import State
from robokin_ros.servo.pose_goal import Goal, PoseGoal
from robokin_ros.servo.status import Code

from rigs.coal_judge import Judge
from rigs.move_rig import CYCLE, MODES, MoveRig
from rigs.servo_rig import FLAWS, SIDEWAYS, STILL, UR_READY, translated
from rigs.shared_robots import chain_of
from rigs.trajectories import dense_positions, distances_from_path

every_mode = pytest.mark.parametrize("mode", MODES)
UR = chain_of("ur5e")
START, GOAL = (
    np.array([-1.2, -1.2, 1.5, -1.87, -1.57, 0]),
    np.array([0.9, -1.1, 1.3, -1.8, -1.5, 1]),
)
CANCELED = Outcome(Ending.CANCELED, "Canceled.")


def post(scene, xyz=(0.55, 0, 0.3)):
    scene.add_box("post", (0.1, 0.1, 0.6), transforms.translation(xyz))
    return scene


def in_motion(mode, scale=0.5, seconds=0.8, **settings):
    rig = MoveRig(mode, post(Scene(UR)), q=START, **settings)
    rig.begin(GOAL, scale)
    rig.wait(seconds)
    assert np.abs(rig.q - START).max() > 0.2
    return rig


def distance_from_plan(rig):
    path = dense_positions(rig.plans[0].trajectory, 0.01)
    return distances_from_path(np.array(rig.trace), path).max()


@every_mode
@pytest.mark.parametrize("scale", [0.1, 1])
def test_the_arm_follows_the_plan_and_ends_at_the_goal(mode, scale):
    rig = MoveRig(mode, post(Scene(UR)), q=START)
    rig.begin(GOAL, scale)
    began = rig.now
    assert rig.finish().ending is Ending.SUCCESS
    assert np.abs(rig.q - GOAL).max() < 1e-5 and rig.move.goal_error < 1e-5
    assert len(rig.plans) == 1 and len(rig.plans[0].path) > 2 and distance_from_plan(rig) < 2e-4
    if scale < 1 or rig.action:  # a stream slows down, to stay near the measured arm
        assert rig.now - began < rig.plans[0].trajectory.duration + 0.3
    assert bool(rig.sent) != bool(rig.action)
    rig.assert_within_limits()


@every_mode
@pytest.mark.parametrize("seconds", [0.4, 0.7, 0.95])
@pytest.mark.parametrize("jerk", [[], [100]])
def test_a_cancel_brakes_on_the_path_within_the_limits(mode, seconds, jerk):
    rig = in_motion(mode, 1, seconds, max_joint_jerk=jerk, max_following_error=[1.5])
    speed, canceled = np.abs(rig.trace[-1] - rig.trace[-2]).max() / rig.period, len(rig.trace)
    rig.move.stop(CANCELED)
    assert rig.finish() == CANCELED
    is_moving = np.diff(rig.trace[canceled - 1 :], axis=0).any(axis=1)
    braking = np.flatnonzero(is_moving)[-1] + 1
    assert braking * rig.period < 2 * speed / 5 + 0.3
    assert (len(is_moving) - braking) * rig.period < 0.2, "the answer came late"
    assert distance_from_plan(rig) < (3e-3 if jerk else 2e-4)
    rig.assert_within_limits()
    rig.assert_at_rest()
    if jerk:
        commands, step = (rig.action.commands[::5], 5 * CYCLE) if rig.action else (rig.values, 0.01)
        order = 2 if mode == "velocity" else 3
        assert np.abs(np.diff(commands, order, axis=0)).max() / step**order <= 1.02 * jerk[0]


@every_mode
def test_a_cancel_is_answered_when_a_lagging_arm_is_at_rest(mode):
    rig = in_motion(mode, 0.3, 1.0, lag=0.1, delay=0.03)
    rig.move.stop(CANCELED)
    assert rig.finish() == CANCELED
    answered_at = rig.q
    rig.wait(1)
    assert np.abs(rig.q - answered_at).max() < 0.002


def pause(rig):
    rig.servo.pause(True)


def lose_joint_states(rig):
    rig.report = lambda *_: None


def lose_scene(rig):
    rig.servo.lose_scene("The scene is late.")


@every_mode
@pytest.mark.parametrize(
    ("fault", "code"),
    [(pause, Code.PAUSED), (lose_joint_states, Code.NO_JOINT_STATES), (lose_scene, Code.NO_SCENE)],
)
def test_a_fault_brakes_on_the_path_and_is_named(mode, fault, code):
    rig = in_motion(mode, 0.2, 1.0)
    fault(rig)
    ending, _, reported = rig.finish(1)
    assert (ending, reported) == (Ending.STOPPED, code) and distance_from_plan(rig) < 2e-4
    rig.assert_within_limits()
    rig.assert_at_rest()


@every_mode
def test_the_arm_brakes_when_the_planner_dies(mode):
    rig = in_motion(mode, 0.2, 1.0)
    rig.is_planner_alive = False
    rig.wait(0.25 + 0.35)
    assert rig.servo.state is State.IDLE and rig.code is Code.COMMAND_TIMEOUT
    assert distance_from_plan(rig) < 2e-4 and np.abs(rig.q - GOAL).max() > 1
    rig.assert_within_limits()


def test_the_controller_stops_on_the_path_when_the_servo_dies():
    rig = in_motion("action", 0.1, 1.2)
    known = len(rig.action.commands)
    for _ in range(round(10 / CYCLE)):
        rig.action.cycle()
    assert (len(rig.action.commands) - known) * CYCLE < 2.1
    rig.assert_within_limits()
    assert rig.move.update(rig.now + 1.1).ending is Ending.STOPPED


@every_mode
def test_a_twist_stops_the_motion_before_it_is_followed_but_a_joystick_at_rest_does_not(mode):
    rig = in_motion(mode, 0.2, 1.0)
    rig.twist(STILL, 0.5)
    assert rig.outcome is None
    while not rig.outcome:
        rig.twist(SIDEWAYS, rig.period)
    assert rig.outcome.ending is Ending.PREEMPTED and distance_from_plan(rig) < 2e-4
    stopped = rig.pose
    rig.twist([0, -0.1, 0, 0, 0, 0], 1)
    assert (rig.pose - stopped)[:3, 3] == pytest.approx([0, -0.09, 0], abs=0.01)
    rig.begin(GOAL)
    while not rig.outcome:
        rig.twist([0, 0, 0.01, 0, 0, 0], rig.period)
    assert rig.outcome.ending is Ending.BUSY
    rig.begin(GOAL)
    while not rig.outcome:
        rig.twist(STILL, rig.period)
    assert rig.outcome.ending is Ending.SUCCESS
    if not rig.action:
        rig.assert_within_limits()


def test_the_servos_pose_goal_waits_until_the_motion_has_stopped():
    rig = in_motion("position", 0.2, 1.0)
    goal = PoseGoal(rig.servo, Goal(translated(rig.pose, [0, 0, 0.1])), rig.now)
    while not (outcome := goal.update(rig.now)):
        rig.tick()
    assert outcome.message == "Arrived." and rig.outcome.ending is Ending.PREEMPTED


@every_mode
@pytest.mark.parametrize("may_replan", [True, False])
def test_an_obstacle_that_enters_the_path_stops_the_arm(mode, may_replan):
    rig, scene = MoveRig(mode, Scene(UR), q=START), post(Scene(UR))
    rig.begin(GOAL, 0.3, may_replan=may_replan)
    rig.wait(0.5)
    rig.set_scene(scene)
    ending, message, _ = rig.finish()
    assert not scene.collides(rig.trace).any()
    rig.assert_within_limits()
    if may_replan:
        assert ending is Ending.SUCCESS and len(rig.plans) == 2
    else:
        assert ending is Ending.BLOCKED and "'post'" in message


@every_mode
@pytest.mark.parametrize("speed", [0.04, 0.1])
def test_the_arm_does_not_go_on_once_an_obstacle_has_drifted_into_it(mode, speed):
    scene, goal = Scene(UR), [0.8, *START[1:]]
    rig, midway = MoveRig(mode, scene, q=START), UR.fk([0.2, *START[1:]])
    rig.begin(goal, 0.2)
    began, touched = rig.now, []
    while not rig.outcome:
        assert rig.now < began + 30
        distance = 0.14 + speed * (2.1 - rig.now + began)
        scene.add_sphere("ball", 0.08, translated(midway, [distance, 0, 0]))
        rig.set_scene(scene)
        rig.wait(0.03)
        if touched or scene.collides(rig.q):
            touched.append(rig.q)
    assert touched and rig.outcome.ending is Ending.BLOCKED and "'ball'" in rig.outcome.message
    assert np.ptp(touched, axis=0).max() < 0.02


def test_an_obstacle_on_the_goal_blocks_and_a_noisy_one_beside_the_path_does_not():
    rig, rng = in_motion("position"), np.random.default_rng(0)
    while not rig.outcome:
        rig.set_scene(post(Scene(UR), rng.uniform(-0.002, 0.002, 3) + np.array([0.55, 0, 0.3])))
        rig.wait(0.2)
    assert rig.outcome.ending is Ending.SUCCESS and len(rig.plans) == 1
    rig.begin(START)
    rig.wait(0.5)
    scene = post(Scene(UR))
    scene.add_sphere("ball", 0.05, UR.fk(START))
    rig.set_scene(scene)
    ending, message, _ = rig.finish()
    assert ending is Ending.BLOCKED and "'ball'" in message


@every_mode
def test_a_cartesian_path_is_followed_at_its_speed_and_never_in_part(mode):
    rig = MoveRig(mode)
    here = rig.pose
    rig.begin([translated(here, [0, 0, -0.2]), translated(here, [3, 0, 0])])
    assert rig.finish().ending is Ending.OUT_OF_REACH and (rig.q == UR_READY).all()
    rig.begin([translated(here, [0, 0, -0.2])], speed=0.05)
    assert rig.finish().ending is Ending.SUCCESS
    positions = UR.fk(rig.trace)[:, :3, 3]
    assert np.abs(positions[:, :2] - here[:2, 3]).max() < 1e-4
    assert np.sort(-np.diff(positions[:, 2]))[-350] / rig.period == pytest.approx(0.05, rel=0.02)


@every_mode
def test_a_sagging_arm_is_corrected_until_it_is_measured_at_the_goal(mode):
    rig = MoveRig(mode, q=START, **FLAWS["sagging"])
    for goal in (GOAL, START):
        rig.begin(goal)
        assert rig.finish().ending is Ending.SUCCESS and np.abs(rig.q - goal).max() < 0.005


@every_mode
def test_an_arm_that_does_not_move_is_no_success_and_is_not_sent_far_ahead(mode):
    for goal in (GOAL, START + 0.02):
        rig = MoveRig(mode, q=START, controller_active=False)
        rig.begin(goal)
        assert rig.finish().ending in (Ending.STOPPED, Ending.NOT_REACHED)
        if mode in ("position", "trajectory"):
            assert np.abs(rig.values - START).max() <= 0.045
        rig.set(controller_active=True)
        rig.assert_at_rest()


def test_the_arm_must_be_at_the_start_of_a_request_and_of_a_trajectory():
    rig = MoveRig("position", q=START)
    rig.begin(GOAL, start={"elbow_joint": 1.4})
    assert rig.finish().ending is Ending.START_MISMATCH
    rig.begin(GOAL, start={"elbow_joint": 1.5})
    rig.tick()
    assert rig.move.phase is Phase.EXECUTING
    rig.place(START + 0.03)
    rig._orders, orders = [], rig._orders
    rig.wait(0.3)
    rig._orders = orders
    assert rig.finish().ending in (Ending.STOPPED, Ending.BUSY) and not rig.sent


def test_the_servo_refuses_a_late_a_fast_and_an_unchecked_trajectory():
    rig = MoveRig("position", q=START, max_joint_velocity=[1.0])
    rig.begin(GOAL, 1)
    assert "velocity limit" in rig.finish().message
    motion, names = rig.plans[0].trajectory.polynomial, tuple(UR.joint_names)
    rig.avoid(Scene(UR))
    for order, words in [
        (Order("a", rig.now - 1, True, motion, names, True), "too late"),
        (Order("b", rig.now, True, motion, names[::-1], True), "same robot"),
        (Order("c", rig.now, True, motion, names, False), "same scene"),
    ]:
        rig.executor.take(order, rig.servo, rig.now)
        assert words in rig.executor.report(rig.servo, rig.now).ending.message
    rig.wait(0.5)
    assert not rig.sent


@pytest.mark.parametrize(("scaling", "reports_time"), [(0.1, True), (0.5, True), (0.5, False)])
def test_a_controller_with_speed_scaling_takes_longer(scaling, reports_time):
    rig = MoveRig("action", q=START)
    rig.action.reports_time = reports_time
    rig.action.scaling, began = scaling, rig.now
    rig.begin(GOAL, 0.25)
    assert rig.finish().ending is Ending.SUCCESS
    assert rig.now - began == pytest.approx(rig.plans[0].trajectory.duration / scaling, rel=0.05)
    # Where one goal replaces another, the time of its arrival is uncertain by a few cycles.
    assert np.abs(np.diff(rig.action.commands, axis=0)).max() < 0.25 * np.pi * 4 * CYCLE


@pytest.mark.parametrize("is_canceled", [False, True])
def test_a_controller_that_reports_no_time_is_followed_by_its_positions(is_canceled):
    rig = MoveRig("action", q=START)
    rig.action.reports_time = False
    rig.begin(GOAL, 0.2)
    rig.wait(2.5)
    if is_canceled:
        rig.move.stop(CANCELED)
    assert rig.finish().ending is (Ending.CANCELED if is_canceled else Ending.SUCCESS)
    rig.assert_within_limits()


def test_a_motion_waits_at_a_scaling_of_zero_and_can_be_canceled_there():
    rig = in_motion("action")
    rig.action.scaling = 0
    rig.wait(5)
    assert rig.outcome is None
    rig.move.stop(CANCELED)
    assert rig.finish(1) == CANCELED
    rig.action.scaling = 1
    rig.assert_at_rest()


def test_a_goal_that_the_controller_ends_is_a_failure_and_the_next_starts_where_the_arm_is():
    rig = in_motion("action", lag=0.05)
    rig.action.end("Current goal cancelled due to new incoming action.")
    assert "new incoming" in rig.finish(0.2).message
    rig.wait(1)
    stopped = rig.q
    rig.twist(SIDEWAYS, 0.05)
    assert np.abs(rig.values[0] - stopped).max() < 1e-3


@pytest.mark.usefixtures("coal")
@every_mode
@pytest.mark.parametrize("flaws", ["lagging", "sagging", "hobby"])
def test_random_goals_cancels_jogs_and_obstacles(mode, flaws):
    rng = np.random.default_rng([MODES.index(mode), len(flaws), ord(flaws[0])])
    away = transforms.translation([0, 0, 3])
    table = ("table", np.array([2, 2, 0.1]), transforms.translation([0, 0, -0.06]))
    judge = Judge("ur5", [table, ("box", np.full(3, 0.15), away)])
    chain, scene, successes = judge.chain, judge.scene, 0
    settings = FLAWS[flaws] | ({"rate": 50} if mode == "action" else {})
    rig = MoveRig(mode, scene, robot=chain, q=START, **settings)
    for _ in range(14):
        goal, event = START + rng.uniform(-1, 1, 6) * [1.2, 0.3, 0.4, 1, 1, 1], rng.integers(6)
        rig.begin(goal, rng.choice([0.1, 0.3]))
        rig.wait(rng.uniform(0.3, 1.2))
        if event == 0:
            rig.move.stop(CANCELED)
        elif event == 1:
            rig.twist(rng.normal(0, 0.05, 6), 0.6)
        elif event == 2:
            rig.set(message_loss=1)
            rig.wait(0.5)
            rig.set(message_loss=0)
        elif event == 3:
            assert not any(map(judge.collides, rig.trace[::3]))
            rig.trace.clear()
            judge.move("box", chain.fk(rng.uniform(0.6, 0.9) * (goal - rig.q) + rig.q))
            if judge.gap_to("box", rig.q) < 0.15:  # no arm could stop for that
                judge.move("box", away)
            rig.set_scene(scene)
        if rig.finish().ending is Ending.SUCCESS and event != 1:
            successes += 1
            assert np.abs(rig.q - goal).max() < 0.005 + 0.002
        rig.assert_at_rest()
    assert not any(map(judge.collides, rig.trace[::3])) and successes >= 3
    assert (np.abs(np.diff(rig.trace, axis=0)) / rig.period <= chain.velocity_limits).all()
