"""Servo, as a program's own loop uses it."""

import inspect
from dataclasses import fields

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, Servo, ServoCode, load_robot, transforms
from robokin_ros.servo.servo_settings import ServoSettings
from robokin_ros.servo.status import Code
from robokin_ros.support.declared_settings import about

from rigs.servo_rig import SIDEWAYS, UR_READY, translated
from rigs.shared_robots import chain_of

UR = chain_of("ur5e")
START = UR.fk(UR_READY)


def run(servo, q, seconds, dt=0.01, sag=0.0, **command):
    """Step an arm that sags by `sag`. Returns its joint positions and the last command."""
    for _ in range(round(seconds / dt)):
        last = servo.step(q, dt, **command)
        q = last.positions - sag
    return q, last


@pytest.mark.parametrize("output", ["position", "velocity"])
@pytest.mark.parametrize("dt", [0.001, 0.01, 0.1])
def test_a_twist_moves_at_its_speed_and_no_command_brakes_at_once(dt, output):
    servo = Servo(UR, output=output)
    before, _ = run(servo, UR_READY, 0.5, dt, twist=SIDEWAYS)
    q, command = run(servo, before, 1, dt, twist=SIDEWAYS)
    assert (UR.fk(q) - UR.fk(before))[:3, 3] == pytest.approx([0, 0.1, 0], abs=1e-3)
    assert UR.jacobian(q) @ command.velocities == pytest.approx(SIDEWAYS, abs=5e-3)
    assert command.status.code is Code.MOVING
    stopped, command = run(servo, q, 0.1, dt)
    assert not command.velocities.any()
    assert np.array_equal(run(servo, stopped, 1, dt)[0], stopped)


def test_the_first_step_already_moves():
    assert Servo(UR).step(UR_READY, 0.01, twist=SIDEWAYS).velocities.any()


def test_each_kind_of_command():
    servo, goal = Servo(UR), translated(START, [0.1, 0, 0.1])
    q, _ = run(servo, UR_READY, 4, pose=goal)
    assert UR.fk(q) == pytest.approx(goal, abs=1e-4)
    q, _ = run(servo, q, 3, joint_positions=UR_READY)
    assert q == pytest.approx(UR_READY, abs=1e-4)
    _, command = run(servo, q, 1, joint_velocities=[0, 0, 0, 0, 0, 0.3])
    assert command.velocities == pytest.approx([0, 0, 0, 0, 0, 0.3])


def test_an_idle_arm_that_sags_does_not_sink():
    servo = Servo(UR)
    q, _ = run(servo, UR_READY, 2, sag=0.02)
    assert q == pytest.approx(np.subtract(UR_READY, 0.02))
    for _ in range(5):
        q, _ = run(servo, q, 0.1, sag=0.02, joint_velocities=[0.1, 0, 0, 0, 0, 0])
        q, _ = run(servo, q, 1, sag=0.02)
    assert q[1:] == pytest.approx(np.subtract(UR_READY, 0.02)[1:])


@pytest.mark.parametrize("command", [{}, {"twist": SIDEWAYS}], ids=["idle", "moving"])
def test_an_arm_that_was_put_elsewhere_is_not_pulled_back(command):
    servo = Servo(UR)
    run(servo, UR_READY, 1, **command)
    q = elsewhere = np.add(UR_READY, 0.6)
    for _ in range(100):
        sent = servo.step(q, 0.01, **command).positions
        assert np.abs(sent - q).max() < 0.01
        q = sent
    assert (np.abs(q - elsewhere).max() > 0.01) == bool(command)


@pytest.mark.parametrize("dt", [0.2, 1.0, 30.0])
def test_a_late_step_makes_no_jump(dt):
    servo = Servo(UR)
    q, _ = run(servo, UR_READY, 0.5, twist=SIDEWAYS)
    late = servo.step(q, dt, twist=SIDEWAYS).positions
    assert np.linalg.norm((UR.fk(late) - UR.fk(q))[:3, 3]) < 0.0101
    q, command = run(servo, late, 0.5, twist=SIDEWAYS)
    assert command.status.code is Code.MOVING


def test_settings_and_a_locked_joint_count():
    chain = load_robot("ur5e").chain(locked={"shoulder_pan_joint": 0.3})
    servo = Servo(chain, max_linear_speed=0.02, max_joint_jerk=np.full(5, 200.0))
    q, command = run(servo, UR_READY[1:], 1, twist=[0, 0, 1, 0, 0, 0])
    assert (UR.jacobian([0.3, *q])[:3, 1:] @ command.velocities) == pytest.approx(
        [0, 0, 0.02], abs=1e-4
    )


def test_an_obstacle_counts_from_when_it_is_added():
    scene = Scene(UR)
    servo, down = Servo(UR, scene=scene), [0, 0, -0.2, 0, 0, 0]
    q, _ = run(servo, UR_READY, 0.2, twist=down)
    scene.add_box("plate", (0.4, 0.4, 0.01), transforms.translation(START[:3, 3] - [0, 0, 0.2]))
    q, command = run(servo, q, 3, twist=down)
    assert command.status.code is Code.NEAR_COLLISION
    assert scene.clearance(q).distance > 0.005


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"max_speed": 1}, "max_linear_speed"),
        ({"max_linear_speed": -1}, "max_linear_speed"),
        ({"max_joint_jerk": [1, 2]}, "max_joint_jerk"),
        ({"output": "trajectory"}, "velocity"),
        ({"scene": "cell.yaml"}, "Scene"),
        ({"scene": Scene(chain_of("panda"))}, "Make one for"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(RobokinError, match=words):
        Servo(UR, **settings)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"q_measured": [0] * 5}, "shape"),
        ({"q_measured": [np.nan] * 6}, "finite"),
        ({"dt": 0}, "dt"),
        ({"dt": None}, "dt"),
        ({"twist": [0.1] * 3}, "shape"),
        ({"pose": 2 * np.eye(4)}, "must end in the row"),
        ({"pose": np.eye(3)}, "shape"),
        ({"twist": SIDEWAYS, "pose": START}, "only one"),
        ({"joint_positions": [np.inf] * 6}, "finite"),
    ],
)
def test_a_bad_step_raises_and_changes_nothing(arguments, words):
    servo, fresh = Servo(UR), Servo(UR)
    with pytest.raises(RobokinError, match=words):
        servo.step(**{"q_measured": UR_READY, "dt": 0.01} | arguments)
    ours, theirs = (run(one, UR_READY, 0.1, twist=SIDEWAYS)[0] for one in (servo, fresh))
    assert np.array_equal(ours, theirs)


def tool_speed(servo, chain, q, steps=100):
    """Push along x, and return the last joint positions and the tool's speed."""
    for _ in range(steps):
        q, velocities, _ = servo.step(q, 0.01, twist=[0.1, 0, 0, 0, 0, 0])
    return q, np.linalg.norm(chain.jacobian(q)[:3] @ velocities)


def test_a_live_setting_takes_effect_and_a_bad_value_keeps_the_old_one():
    chain = load_robot("ur5e").chain()
    servo = Servo(chain)
    q, speed = tool_speed(servo, chain, np.array([0, -1.5, 1.5, -1.5, -1.5, 0]), 50)
    assert speed == pytest.approx(0.1, rel=0.02)
    servo.max_linear_speed = 0.01
    with pytest.raises(RobokinError, match="must be from"):
        servo.max_linear_speed = -1
    assert servo.max_linear_speed == 0.01
    assert tool_speed(servo, chain, q)[1] == pytest.approx(0.01, rel=0.02)
    assert servo.step(q, 0.5).status.code is ServoCode.CLOCK_FAULT


@pytest.mark.parametrize(
    "name", ["output", "max_joint_velocity", "max_linear_sped", "rate", "scene"]
)
def test_an_attribute_that_would_have_no_effect_cannot_be_set(name):
    servo = Servo(load_robot("ur5e").chain())
    with pytest.raises(RobokinError, match=name):
        setattr(servo, name, 0.1)
    servo.label = "left"
    assert servo.label == "left"


def test_each_setting_is_a_keyword_and_a_documented_attribute():
    servo, keywords = Servo(load_robot("ur5e").chain()), inspect.signature(Servo).parameters
    for declared in fields(ServoSettings):
        if declared.name not in ("rate", "command_timeout", "controller_joints"):
            assert keywords[declared.name].default == declared.default
            assert getattr(servo, declared.name) == declared.default
            assert about(declared).description in getattr(Servo, declared.name).__doc__
