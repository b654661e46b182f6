"""Random commands, lags, late ticks and faults, on every robot: the limits always hold."""

import math
import zlib

import numpy as np
import pytest

from robokin_ros.servo.machine import State
from robokin_ros.servo.status import Code

from rigs.servo_rig import OUTPUTS, Rig
from rigs.shared_robots import BUNDLED, PUBLIC, chain_of, random_joints


def start_somewhere_awkward(chain, rng):
    """Some joints close to a limit, and some at zero, where singularities lie."""
    q = random_joints(chain, rng)
    draw = rng.random(len(q))
    q = np.where((draw < 0.15) & np.isfinite(chain.lower), chain.lower + 0.03, q)
    q = np.where((draw > 0.85) & np.isfinite(chain.upper), chain.upper - 0.03, q)
    return np.clip(np.where(np.abs(draw - 0.5) < 0.15, 0, q), chain.lower, chain.upper)


def episode(rig, rng):
    """Sets up a fault or none, and returns what to send on each tick."""
    servo, kind = rig.servo, rng.integers(16)
    servo.paused = kind == 0
    rig.report = (lambda *_: None) if kind == 1 else (lambda *seen: seen)
    rig.clock += rng.choice([-5, 5]) * (kind == 2)
    twist = (rng.normal(size=6) * rng.choice([0, 0.05, 1, 100], 2).repeat(3)).tolist()
    frame = rng.choice(["", rig.chain.tip]) if kind != 3 else "nowhere"
    if kind == 4:
        twist[0] = math.nan
    if kind == 5:
        return lambda: None
    if kind in (6, 7, 8):
        pose = rig.chain.fk(random_joints(rig.chain, rng))
        return lambda: servo.command_pose(pose, "", rig.now)
    return lambda: servo.command_twist(twist, frame, rig.now)


def drive(robot, output, seed, episodes):
    rng, chain = np.random.default_rng(seed), chain_of(robot)
    rate, lag = rng.choice([20.0, 50, 100, 250]), rng.choice([0, 0.02, 0.1])
    rig = Rig(
        chain,
        start_somewhere_awkward(chain, rng),
        lag,
        output=output,
        rate=float(rate),
        max_linear_speed=2,
        max_angular_speed=5,
    )
    acceleration = np.array([joint.acceleration for joint in rig.limits])
    travelled, previous = 0.0, np.zeros(len(acceleration))
    for _ in range(episodes):
        send = episode(rig, rng)
        for _ in range(rng.integers(1, 100)):
            if rig.servo.state is State.IDLE:
                position = np.array([rig.joints.latest(name) for name in chain.joint_names])
                previous = 0 * previous
            send()
            dt = min(rig.period * (1 + rng.exponential(0.3)), 0.1)
            was_moving = rig.servo.state is State.MOVING
            values = rig.tick(dt)
            assert not (was_moving and rig.code is Code.ARM_DISPLACED)
            assert ((chain.lower <= rig.q) & (rig.q <= chain.upper)).all()
            if values is None:
                continue
            assert np.isfinite(values).all()
            velocity = np.array(values)
            if output != "velocity":
                assert ((chain.lower <= values) & (values <= chain.upper)).all()
                velocity, position = (values - position) / dt, np.array(values)
            assert (np.abs(velocity) <= chain.velocity_limits + 1e-8).all()
            if rig.code is not Code.CLOCK_FAULT:
                assert (np.abs(velocity - previous) <= acceleration * dt + 1e-8).all()
            previous = velocity
            travelled += np.abs(velocity).max() * dt
    rig.until_idle()
    return travelled


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("robot", BUNDLED + PUBLIC)
def test_no_output_is_ever_past_a_limit(robot, output):
    travelled = drive(robot, output, zlib.crc32(f"{robot} {output}".encode()), episodes=25)
    assert travelled > 0.05  # a servo that never moves would pass the rest
