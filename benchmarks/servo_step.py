"""One servo step, beside one step of Pink, with both tracking the same slow circle."""

from collections.abc import Callable

import numpy as np
import pink
import pinocchio
from arms import Arm, arms
from timing import Contender, race, ratio, report

from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.mobility import Mobility
from robokin_ros.servo.machine import Servo
from robokin_ros.servo.servo_settings import ServoSettings
from robokin_ros.state import tracked_arm
from robokin_ros.state.frames import Frames
from robokin_ros.state.joint_tracker import JointTracker

_STEPS = 5000
_PERIOD = 0.004
_ANGLES = np.arange(_STEPS) * _PERIOD
_TWISTS = 0.05 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros((_STEPS, 4))])


def ours(arm: Arm, start: Array) -> Callable[[int], object]:
    """Takes in a joint state and a twist, and runs every watchdog and limit."""
    names, twists = arm.chain.joint_names, _TWISTS.tolist()
    joints = JointTracker(names, 0.25)
    servo = Servo(tracked_arm.Arm(arm.name, arm.chain, Frames(arm.chain), joints), ServoSettings())
    q = start.tolist()

    def step(i: int) -> object:
        nonlocal q
        now = i * _PERIOD
        joints.update(names, q, q, i + 1, now)
        servo.command_twist(twists[i], "", now)
        q = servo.step(now, now) or q
        return q

    return step


def pinks(arm: Arm, start: Array) -> Callable[[int], object]:
    """One frame task under the default position and velocity limits, solved by quadprog."""
    robot = pinocchio.buildModelFromUrdf(arm.urdf)
    configuration = pink.Configuration(robot, robot.createData(), start)
    task = pink.tasks.FrameTask("tip", position_cost=1.0, orientation_cost=1.0)
    first = arm.chain.fk(start)
    shifts = np.cumsum(_TWISTS[:, :3], axis=0) * _PERIOD
    targets = [pinocchio.SE3(first[:3, :3], first[:3, 3] + shift) for shift in shifts]

    def step(i: int) -> object:
        task.set_target(targets[i])
        velocity = pink.solve_ik(configuration, [task], _PERIOD, solver="quadprog", damping=1e-8)
        configuration.integrate_inplace(velocity, _PERIOD)
        return configuration.q

    return step


def measure(arm: Arm) -> dict[str, str]:
    start = Mobility(arm.chain).ready_posture()
    we, they = (Contender(make(arm, start), range(_STEPS), np.array) for make in (ours, pinks))
    race({"ours": we, "Pink": they})
    apart = arm.chain.fk(we.results)[:, :3, 3] - arm.chain.fk(they.results)[:, :3, 3]
    return {
        "ours": f"{we.median:.1f}",
        "Pink": f"{they.median:.1f}",
        "speed-up (target 3)": ratio(3, they.median / we.median),
        "paths apart, mm": f"{np.linalg.norm(apart, axis=1).max() * 1e3:.2f}",
    }


if __name__ == "__main__":
    report("One servo step: median us", {arm.name: measure(arm) for arm in arms()})
