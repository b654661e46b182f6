"""A planner's moves, a servo and a simulated arm, on a fake clock."""

import copy
from concurrent.futures import Future

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from robokin_ros.execution import protocol
from robokin_ros.execution.executor import TrajectoryExecutor
from robokin_ros.execution.move import Goal, Move, Planned
from robokin_ros.execution.task import MotionTask
from robokin_ros.servo.sources.delegated import Progress

from rigs.servo_rig import Rig

# The last is trajectory output, with a controller that has FollowJointTrajectory.
MODES = ["position", "velocity", "trajectory", "action"]
CYCLE = 0.002  # s


class ActionController:
    """The action of ros2_controllers' trajectory controller, at 500 Hz on a clock of its own.

    `commands` has each cycle's output. Goals arrive a cycle late, and feedback comes at 20 Hz.
    """

    def __init__(self, rig):
        self._rig, self._clock, self._cycles = rig, 1.7e9, 0
        self._pending, self._curve, self._feedback = None, None, []
        self.has_succeeded, self.failure = False, ""
        self.reports_time = True  # ros2_controllers 4.18 does not
        self.scaling, self.commands, self.cancels = 1.0, [], 0

    def send(self, names, points, stamp):
        assert (np.diff(points.nanoseconds) > 0).all() and not points.velocities[-1].any()
        self._columns = [self._rig.plant.names.index(name) for name in names]
        self._pending = CubicHermiteSpline(np.array(points[0]) / 1e9, *points[1:]), stamp
        self.has_succeeded, self.failure = False, ""

    def cancel(self):
        self.cancels += 1
        self.end("canceled")

    def end(self, reason):
        """Hold the measured position."""
        self._pending, self._curve, self.failure = None, None, reason
        self._rig.plant.controller.setpoint[:] = self._rig.plant.positions

    def take_feedback(self):
        taken, self._feedback = self._feedback, []
        return taken

    def cycle(self):
        plant, self._cycles = self._rig.plant, self._cycles + 1
        now = self._clock + self._cycles * CYCLE
        if self._pending and not plant.imperfections.controller_active:
            self.end("rejected")
        if self._curve:
            self._time += self.scaling * CYCLE
        if self._pending:
            (self._curve, stamp), self._pending = self._pending, None
            self._time = now - stamp if stamp else 0.0
            assert self._time >= self._curve.x[0], "it would start from the measured position"
            plant.controller.deactivate()
        if self._curve:
            q = plant.controller.setpoint[self._columns] = self._curve(
                min(self._time, self._curve.x[-1])
            )
            self.commands.append(q)
            if self._time >= self._curve.x[-1]:
                self._curve, self.has_succeeded = None, True
            elif self._cycles % 25 == 0:
                self._feedback.append(Progress(now, self._time * self.reports_time, q.tolist()))


class MoveRig(Rig):
    """It is the Workspace of its moves. `trace` has the arm's true configuration at each tick.

    Set `is_planner_alive` to false to end the planner's messages.
    """

    def __init__(self, mode, scene=None, **settings):
        self.action = ActionController(self) if mode == "action" else None
        self.executor = TrajectoryExecutor(lambda: self.action)
        self.move = self.outcome = self._last_report = self._scene = None
        self.trace, self.plans, self._orders, self.is_planner_alive = [], [], [], True
        super().__init__(output="trajectory" if self.action else mode, **settings)
        if scene:
            self.set_scene(scene)
        self.wait(0.5)

    def set_scene(self, scene):
        self._scene = copy.copy(scene)
        self.avoid(self._scene)

    def begin(self, goal, scale=0.5, tolerance=0.005, may_replan=True, start=None, **options):
        """`goal` is joint positions (n,), or poses (N, 4, 4) for a Cartesian path."""
        limits = {"velocity_scale": scale, "acceleration_scale": scale}
        limits["max_joint_acceleration"] = [joint.acceleration for joint in self.limits]
        if np.ndim(goal) == 1:
            joints = dict(zip(self.chain.joint_names, goal, strict=True))
            task = MotionTask(joints, limits=limits, options={"timeout": 30, **options})
        else:
            task = MotionTask(None, np.array(goal), True, limits=limits, options=options)
        goal = Goal(lambda _: task, tolerance, may_replan, start or {})
        self.move, self.outcome = Move(goal, RigWorkspace(self), self.now), None

    def finish(self, longest=60):
        for _ in range(round(longest / self.period)):
            if self.outcome:
                return self.outcome
            self.tick()
        raise AssertionError(f"not finished after {longest} s: {self.servo.status}")

    def tick(self, dt=None):
        for text in self._orders:
            self.executor.take(protocol.decode_order(text), self.servo, self.now)
        self._orders.clear()
        for _ in range(round((dt or self.period) / CYCLE) if self.action else 0):
            self.action.cycle()
        values = super().tick(dt)
        if report := self.executor.report(self.servo, self.now):
            self._last_report = protocol.decode_report(protocol.encode_report(report)), self.now
        if self.move and not self.outcome and self.is_planner_alive:
            self.outcome = self.move.update(self.now)
        self.trace.append(self.q)
        return values

    def assert_within_limits(self):
        """Judged from the servo's messages, and from the output of the controller's action."""
        if self.sent:
            super().assert_within_limits()
        if self.action:
            commands = np.array(self.action.commands)
            commands = np.vstack([commands[:1], commands, commands[-1:]])
            assert (
                np.abs(np.diff(commands, axis=0)) / CYCLE <= 1.005 * self.chain.velocity_limits
            ).all()
            used = (
                np.abs(np.diff(commands, 2, axis=0))
                / CYCLE**2
                / [j.acceleration for j in self.limits]
            )
            assert used.max() <= 1.03

    def assert_at_rest(self):
        self.wait(1)
        before = self.q
        self.wait(0.5)
        assert np.abs(self.q - before).max() < 1e-4


class RigWorkspace:
    def __init__(self, rig):
        self._rig, self.chain = rig, rig.chain

    @property
    def report(self):
        return self._rig._last_report

    def scene(self):
        return self._rig._scene

    def plan(self, task, start):
        self._rig.plans.append(plan := task.plan(self.chain, start, self.scene()))
        (future := Future()).set_result(Planned(plan, self.chain, self.scene()))
        return future

    def send(self, order):
        self._rig._orders.append(protocol.encode_order(order))
