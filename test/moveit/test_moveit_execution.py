"""Trajectories of MoveIt's clients, judged by what reaches the joints."""

import math

import numpy as np
import pytest

from robokin_ros.errors import RobokinError
from robokin_ros.execution.queue import CANCELED, MotionQueue
from robokin_ros.moveit.execution import Execution
from robokin_ros.moveit.planning import plan_request
from robokin_ros.moveit.trajectories import read_trajectory
from robokin_ros.transforms import translation

from rigs.move_group_rig import ARM, FINGER, READY, ExecutionRig, panda_judge
from rigs.move_rig import MODES
from rigs.servo_rig import FLAWS
from rigs.small_robots import assert_close


@pytest.fixture
def rig(tmp_path, coal):
    return ExecutionRig(tmp_path)


def given(rig, message):
    return Execution(rig, lambda context: read_trajectory(message, context.arm.tree))


def planned(rig, request, replans=0):
    return Execution(rig, lambda context: plan_request(request, context).points, replans)


def begin(rig, execution, seconds):
    rig.move, rig.outcome = execution, None
    rig.wait(seconds)
    return execution


@pytest.mark.usefixtures("coal")
@pytest.mark.parametrize("mode", MODES)
def test_our_own_plan_comes_back_and_runs_at_its_speed(tmp_path, moveit, mode):
    rig = ExecutionRig(tmp_path, mode)
    points = rig.cell.plan(moveit.plan_request("arm", moveit.joint_goal({ARM[0]: 1.4})))
    assert rig.run(given(rig, moveit.trajectory(*points))) == (1, "Arrived.")  # and not slowed
    assert_close(rig.q, points.positions[-1], 0.005)
    assert not any(map(panda_judge().collides, rig.trace))
    rig.assert_within_limits()


@pytest.mark.usefixtures("coal")
@pytest.mark.parametrize("has_velocities", [True, False])
def test_a_trajectory_that_is_too_fast_is_slowed_on_its_path(tmp_path, moveit, has_velocities):
    rig = ExecutionRig(tmp_path, **FLAWS["lagging"])
    q = np.array([[0.008, 0], [-0.5, -0.5], [-0.5, -0.5], [-1, -1]])  # it starts a little off
    velocities = np.zeros_like(q) if has_velocities else None
    message = moveit.trajectory([ARM[0], ARM[2]], [0.1, 0.2, 0.3, 0.4], q, velocities)
    code, text = rig.run(given(rig, message))
    assert (code, "times as long" in text) == (1, True)
    trace = np.array(rig.trace)
    assert np.abs(trace[:, 0] - trace[:, 2]).max() < 0.01
    assert_close(rig.q[[0, 1, 2]], [-1, READY[1], -1], 0.005)
    rig.assert_within_limits()


@pytest.mark.parametrize(
    ("code", "words", "names", "times", "positions"),
    [
        (-2, "post", [ARM[0]], [0, 3], [[0], [1.4]]),
        (-2, "post", [ARM[0]], [0, 3], [[0], [0.55]]),
        (-2, "limit", [ARM[0]], [0, 9], [[0], [-3.2]]),
        (-4, "starts at", [ARM[0]], [0, 3], [[-0.02], [-1]]),
        (-4, "starts at", [ARM[0]], [0.5], [[-1]]),
        (-2, "same time", [ARM[0], FINGER], [0, 3], [[0, 0], [-1, 0.03]]),
        (-2, "no joint 'elbow'", ["elbow"], [0, 3], [[0], [1]]),
        (-2, "once", [ARM[0], ARM[0]], [0, 3], [[0, 0], [1, 1]]),
        (-2, "points", [ARM[0]], [], []),
        (-2, "after the one before", [ARM[0]], [0, 0], [[0], [-1]]),
        (-2, "position for each", [ARM[0]], [0, 3], [[0], []]),
        (-2, "finite", [ARM[0]], [0, 3], [[0], [math.nan]]),
    ],
)
def test_a_bad_trajectory_moves_nothing(rig, moveit, code, words, names, times, positions):
    found, message = rig.run(given(rig, moveit.trajectory(names, times, positions)))
    assert (found, words in message) == (code, True), message
    assert not rig.sent


def test_curves_that_leave_their_points_are_checked_too(rig, moveit):
    swinging = moveit.trajectory([ARM[0]], [0, 2, 4, 6], [[0]] * 4, [[0], [1.5], [-1.5], [0]])
    assert rig.run(given(rig, swinging))[0] == -2


def test_a_path_that_grazes_an_obstacle_runs_on_when_another_one_moves(rig, moveit):
    scene = rig.workspace.scene()
    near = next(
        a
        for a in np.arange(0, 0.55, 0.002)
        if scene.clearance(READY + np.eye(7)[0] * a).distance < 0.003
    )
    execution = begin(
        rig, given(rig, moveit.trajectory([ARM[0]], [0, 2, 4], [[0], [near], [0]])), 0.5
    )
    scene.add_sphere("far", 0.01, translation([-1, 0, 0]))
    rig.set_scene(scene)
    assert rig.run(execution)[0] == 1


@pytest.mark.parametrize("replans", [0, 1])
def test_a_blocked_path_ends_the_goal_or_is_planned_again(rig, moveit, replans):
    request = moveit.plan_request(
        "arm", moveit.joint_goal({ARM[0]: -2.2}), max_velocity_scaling_factor=0.3
    )
    execution = begin(rig, planned(rig, request, replans), 0.5)
    place = rig.chain.fk(READY - np.eye(7)[0] * 1.4)
    ball = moveit.collision_object("ball", moveit.primitive(moveit.SPHERE, 0.05), at=place)
    rig.cell.send(moveit.scene_diff(ball))
    rig.set_scene(rig.cell.scene)
    assert rig.run(execution)[0] == (1 if replans else -3)
    assert not rig.cell.scene.collides(np.array(rig.trace)).any()
    assert (abs(rig.q[0] + 2.2) < 0.005) == bool(replans)


def test_after_a_collision_nothing_is_planned_again(rig, moveit):
    request = moveit.plan_request(
        "arm", moveit.joint_goal({ARM[0]: -2.2}), max_velocity_scaling_factor=0.1
    )
    execution = begin(rig, planned(rig, request, 5), 0.5)
    ahead = rig.chain.fk(rig.q - np.eye(7)[0] * 0.3)
    ball = moveit.collision_object("ball", moveit.primitive(moveit.SPHERE, 0.08), at=ahead)
    rig.cell.send(moveit.scene_diff(ball))
    rig.set_scene(rig.cell.scene)
    code, message = rig.run(execution)
    assert (code, "Check the cell" in message) == (-3, True)


def test_a_stop_brakes_and_drops_the_later_parts(rig, moveit):
    message = moveit.trajectory([ARM[0], FINGER], [0, 4, 5], [[0, 0], [-2, 0], [-2, 0.03]])
    execution = begin(rig, given(rig, message), 1.5)
    execution.stop(CANCELED)
    assert rig.run(execution, 1)[0] == -7
    rig.assert_at_rest()
    rig.assert_within_limits()
    assert -1.5 < rig.q[0] < -0.2
    assert rig.finger == 0


def test_the_gripper_and_the_arm_move_in_the_order_of_the_trajectory(rig, moveit):
    q = [[0, 0], [0, 0.03], [-1, 0.03], [-1, 0.01]]
    execution = begin(rig, given(rig, moveit.trajectory([ARM[0], FINGER], [0, 1, 3, 4], q)), 0)
    while not rig.outcome:
        rig.tick()
        assert not -0.99 < rig.q[0] < -0.001 or abs(rig.finger - 0.03) < 0.0006
    assert execution.code_for(rig.outcome) == 1
    assert_close([rig.q[0], rig.finger], [-1, 0.01], 0.0006)


@pytest.mark.parametrize(("stuck_at", "code"), [(0.02, 1), (0.0, -4)])
def test_a_gripper_that_stalls_has_grasped_only_if_it_has_moved(rig, moveit, stuck_at, code):
    rig.wiring = lambda values: [*values[:-1], min(values[-1], stuck_at)]
    found, message = rig.run(given(rig, moveit.trajectory([FINGER], [0.5], [[0.035]])), 5)
    assert (found, "has stopped" in message) == (code, True)


def test_a_gripper_closes_as_far_as_the_servo_goes_however_often_it_is_asked(rig, moveit):
    for position in (0.03, 0, 0):
        assert rig.run(given(rig, moveit.trajectory([FINGER], [0.5], [[position]]))) == (
            1,
            "Arrived.",
        )
        assert_close(rig.finger, position, 0.0016)


@pytest.mark.parametrize("ending", ["success", "failure", "stop", "silence"])
def test_a_grippers_own_controller_gets_the_goal(rig, moveit, ending):
    rig.gripper_actions = {FINGER: "hand/gripper_cmd"}
    execution = begin(
        rig, planned(rig, moveit.plan_request("hand", moveit.joint_goal({FINGER: 0.03}))), 1
    )
    (goal,) = rig.gripper_goals
    assert (goal.action, goal.end, rig.outcome) == ("hand/gripper_cmd", pytest.approx([0.03]), None)
    goal.has_succeeded, goal.failure = ending == "success", "Stalled." * (ending == "failure")
    if ending == "stop":
        execution.stop(CANCELED)
    assert rig.run(execution)[0] == {"success": 1, "stop": -7}.get(ending, -4)
    assert goal.is_canceled == (ending in ("stop", "silence"))
    assert not rig.sent


def test_the_arm_does_not_start_if_nothing_can_move_its_gripper(rig, moveit):
    rig.servo.output.auxiliary[0].limits = None
    rig.wait(0.1)
    message = moveit.trajectory([ARM[0], FINGER], [0, 2, 3], [[0, 0], [-1, 0], [-1, 0.03]])
    code, text = rig.run(given(rig, message))
    assert (code, "gripper_actions" in text, rig.sent) == (-4, True, [])


def test_damaged_trajectories_are_read_or_refused(rig, moveit):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(200):
        values = rng.choice(
            [0, 0.01, -0.1, 1e300, math.inf, math.nan], (2, 3, 1), p=[0.3] * 3 + [1 / 30] * 3
        )
        times = np.cumsum(rng.choice([0, 1e-9, 0.5, 1e5], 3, p=[0.05, 0.2, 0.7, 0.05]))
        try:
            points = read_trajectory(moveit.trajectory([ARM[0]], times, *values), rig.arm.tree)
            outcomes.add(bool(np.isfinite(points[2:]).all() and points.times[0] == 0))
        except RobokinError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


class Job:
    def __init__(self, answers):
        self.is_canceled, self.has_begun, self.ending, self.answer = (
            False,
            False,
            None,
            answers.append,
        )

    def update(self, now):
        self.has_begun = True
        return self.ending

    def stop(self, outcome):
        self.ending = outcome


def test_goals_wait_their_turn_and_a_stop_ends_them_all():
    answers, queue = [], MotionQueue(lambda: None)
    first, second, third, fourth = jobs = [Job(answers) for _ in range(4)]
    for job in jobs:
        queue.append(job)
    second.is_canceled = True
    queue.update(0)
    assert ([job.has_begun for job in jobs], answers) == ([True, False, False, False], [CANCELED])
    first.ending = "done"
    queue.update(1)
    assert (third.has_begun, answers[1:]) == (True, ["done"])
    queue.stop("stopped")
    queue.update(2)
    assert (bool(queue), fourth.has_begun, answers[2:]) == (False, False, ["stopped"] * 2)
