"""An arm that gives way. coal judges the contacts of the arm itself, which lags."""

import numpy as np
import pytest

from robokin_ros import Scene, Servo
from robokin_ros.servo.pose_goal import Ending, Goal, PoseGoal
from robokin_ros.servo.status import Code
from robokin_ros.transforms import translation

from rigs.coal_judge import Judge
from rigs.depth_frames import Watched, looking_at
from rigs.servo_rig import LAGGING, OUTPUTS, Rig
from rigs.stores import at, gantry

PANDA = np.array([0, -0.3, 0, -2.0, 0, 1.8, 0.8])
UR = np.array([0.3, -1.2, 1.5, -1.9, -1.57, 0.2])
BACKGROUND = "wall", np.array([0.1, 9, 9]), translation([-1.2, 0, 0])


def visit(rig, judge, place, send, is_seen=False, speed=0.15, direction=(0, 1, 0)):
    """A box comes from 0.35 m away until its centre is at this place, and leaves again."""
    eye = looking_at(np.add(place, [1.2, -0.1, 0.5]), place)
    watched = Watched(rig, judge.scene, lambda q: eye) if is_seen else rig.avoid(judge.scene)
    way = np.arange(0.35, 0, -0.03 * speed)
    touched, tools = False, []
    for distance in [*way, *[0] * 10, *way[::-2], *[0.35] * 70]:
        judge.move("hand", translation(place - distance * np.array(direction)))
        if watched:
            watched.run(send, 0.03)
        for _ in range(0 if watched else 3):
            send()
            rig.tick()
        touched |= judge.collides(rig.q)
        tools.append(rig.pose[:3, 3])
    rig.assert_within_limits()
    return touched, np.linalg.norm(np.array(tools) - tools[0], axis=1)


def with_hand(robot):
    return Judge(robot, [("hand", np.full(3, 0.08), translation([0, 0, 5])), BACKGROUND])


@pytest.mark.parametrize("is_seen", [False, True])
def test_the_elbow_gives_way_while_the_tool_stays(coal, is_seen):
    judge = with_hand("panda")
    rig, target = Rig(judge.chain, PANDA, evade=True, **LAGGING), judge.chain.fk(PANDA)
    elbow = judge.scene.world.placed_shapes(PANDA)["panda_link4"][0].pose[:3, 3]
    touched, errors = visit(
        rig, judge, elbow - [0, 0.08, 0], lambda: rig.send_pose(target), is_seen, 0.08
    )
    assert not touched
    assert judge.scene.world.placed_shapes(rig.q)["panda_link4"][0].pose[1, 3] > 0.03
    assert errors.max() < 0.003


@pytest.mark.parametrize(
    ("output", "is_seen"), [*((one, False) for one in OUTPUTS), ("position", True)]
)
def test_the_tool_gives_way_and_returns(coal, output, is_seen):
    judge = with_hand("ur5")
    rig = Rig(judge.chain, UR, evade=True, output=output, **LAGGING)
    target = judge.chain.fk(UR)
    place = target[:3, 3] + [0, 0, 0.04]
    touched, errors = visit(rig, judge, place, lambda: rig.send_pose(target), is_seen)
    assert not touched
    assert (errors.max() > 0.08, errors[-1] < 0.001) == (True, True)
    assert np.abs(np.diff(errors)).max() < 0.03 * 0.25 * 1.05  # the speed cap
    assert any("gives way to" in status.message for _, _, status in rig.sent)


def test_without_evade_the_same_box_hits_the_arm(coal):
    judge = with_hand("ur5")
    rig, target = Rig(judge.chain, UR, **LAGGING), judge.chain.fk(UR)
    touched, errors = visit(rig, judge, target[:3, 3] + [0, 0, 0.04], lambda: rig.send_pose(target))
    assert (touched, errors.max() < 1e-6) == (True, True)


@pytest.mark.parametrize(
    ("command", "returns"),
    [({"twist": np.zeros(6)}, False), ({"joint_positions": [0, 0]}, True), ({}, None)],
)
def test_any_command_lets_it_give_way_and_with_none_it_stays(command, returns):
    scene, q, gaps = Scene(gantry()), np.zeros(2), []
    servo = Servo(scene.chain, scene=scene, evade=True)
    for x in [*np.arange(0.5, 0, -0.001), *[2] * 300]:
        scene.add_sphere("it", 0.1, at(x))
        q = servo.step(q, 0.01, **command).positions
        gaps.append(x - q[0] - 0.2)
    assert (min(gaps) > 0.01) == bool(command)
    assert (abs(q[0]) < 1e-3) == (returns is not False)


def test_it_gives_way_only_up_to_a_wall_and_a_joint_limit():
    for start, wall, least in ((0.0, -0.3, -0.19), (-8.9, -20, -9)):
        rig = Rig(gantry(), [start, 0.0], evade=True)
        rig.avoid(scene := Scene(rig.chain))
        scene.add_box("wall", (0.2, 9, 9), at(wall - 0.1))
        path = []
        for x in np.arange(0.5, -0.3, -0.0015):
            scene.add_box("it", (0.2, 9, 9), at(start + x))
            rig.target(at(start + 1e-9), rig.period)
            path.append(rig.q[0])
        assert least - 1e-4 < min(path) < least + 0.06
        assert Code.NEAR_COLLISION in rig.codes
        rig.assert_within_limits()


def test_it_stays_beside_a_noisy_surface_that_does_not_move(coal):
    tool = with_hand("ur5").chain.fk(UR)
    judge = Judge(
        "ur5", [("table", np.array([0.6, 0.6, 0.1]), translation(tool[:3, 3] - [0, 0, 0.11]))]
    )
    rig, eye = Rig(judge.chain, UR, evade=True, **LAGGING), looking_at([1.4, 0.6, 0.9], tool[:3, 3])
    path = Watched(rig, judge.scene, lambda q: eye).run(lambda: rig.send_pose(tool), 3)
    assert np.abs(np.array(path) - UR).max() < 1e-3


def test_a_goal_goes_on_after_the_arm_has_given_way():
    rig = Rig(gantry(), [0.0, 0.0], evade=True, max_linear_speed=0.2)
    rig.avoid(scene := Scene(rig.chain))
    goal, outcome = PoseGoal(rig.servo, Goal(at(0.7)), rig.now), None
    for z in np.arange(0.4, -3, -0.001):
        scene.add_box("it", (0.2, 1, 0.2), at(rig.q[0], abs(z - 0.12) + 0.12))
        if outcome := goal.update(rig.now):
            break
        rig.tick()
    assert rig.values[:, 1].min() < -0.08
    assert outcome.ending is Ending.SUCCESS
