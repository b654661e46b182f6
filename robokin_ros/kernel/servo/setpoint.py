"""The commanded joint positions and velocities, advanced one step at a time.

A step solves the differential IK, keeps that to the joint limits and clear of obstacles, limits
the acceleration, and integrates. It starts from the last command. If it started from the
measurement, the arm would sag and move too slowly.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, isfinite, sqrt
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.robokin_ros.kernel.kinematics.chain import GroupKinematics, Kinematics
from cython.cimports.robokin_ros.kernel.numerics.arrays import listed, read_into
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.svd import dot
from cython.cimports.robokin_ros.kernel.servo.avoidance import Avoidance
from cython.cimports.robokin_ros.kernel.servo.chatter_damper import ChatterDamper
from cython.cimports.robokin_ros.kernel.servo.constrained_ik import ConstrainedIK
from cython.cimports.robokin_ros.kernel.servo.constraints import PositionLimits, VelocityLimits
from cython.cimports.robokin_ros.kernel.servo.differential_ik import DifferentialIK
from cython.cimports.robokin_ros.kernel.servo.distance_constraints import (
    MAX_CONSTRAINTS,
    DistanceConstraints,
)
from cython.cimports.robokin_ros.kernel.servo.evasion import Evasion
from cython.cimports.robokin_ros.kernel.servo.playback import Playback
from cython.cimports.robokin_ros.kernel.servo.pose_target import PoseTarget
from cython.cimports.robokin_ros.kernel.servo.tracking_monitor import TrackingMonitor
from cython.cimports.robokin_ros.kernel.servo.velocity_scaling import (
    Cause,
    Limits,
    Mode,
    ScaleResult,
    TipCommand,
    accelerate,
    allowed_scale,
    clamp_velocity,
    slow_down,
    time_to_stop,
)

from robokin_ros.errors import RobokinError

LONGEST_STEP = 0.1  # s; time beyond it is dropped, not caught up
_LONGEST_STEP = cython.declare(cython.double, LONGEST_STEP)
# The time constant, in seconds, with which the command returns to a stalled arm.
_RETREAT_TIME = cython.declare(cython.double, 0.15)
# The time constant, in seconds, with which the range of recent velocities shrinks.
_DECAY_TIME = cython.declare(cython.double, 1)
_NO_TWIST = cython.declare(cython.double, 1e-24)  # a squared length


@cython.final
@cython.cclass
class Setpoint:
    """The command for n joints, in radians or metres, and seconds. Not thread-safe.

    Under velocity output, its positions are where the arm should be.
    """

    max_linear_speed = cython.declare(cython.double, visibility="public")  # m/s
    max_angular_speed = cython.declare(cython.double, visibility="public")  # rad/s
    speed_scaling = cython.declare(cython.double, visibility="public")  # of every motion, 0 to 1
    is_evading = cython.declare(cython.bint, visibility="readonly")  # in the last step

    memory: Allocator
    ik: DifferentialIK
    solver: ConstrainedIK
    position_limits: PositionLimits
    velocity_limits: VelocityLimits
    monitor: TrackingMonitor
    avoidance: Avoidance  # None if collisions are not checked
    evasion: Evasion  # None if the arm does not give way
    chatter_dampers: list  # one for each tip
    limits: cython.pointer(Limits)  # (n,) owned by `ik`
    n: cython.Py_ssize_t
    by_velocity: cython.bint
    slides: cython.bint  # whether a pose target may be approached off its line at a joint limit

    # The state. Each buffer is (n,).
    position: cython.p_double
    velocity: cython.p_double
    lowest_velocity: cython.p_double  # of the recent ones
    highest_velocity: cython.p_double
    is_cartesian: cython.bint  # whether the last command that moved was for the tips
    commands: cython.pointer(TipCommand)  # (k,) for the next `follow`
    time_to_goal: cython.double  # the seconds at those twists until the motion must end
    fastest_tip: cython.int
    is_obstructed: cython.bint  # whether an obstacle limits this step
    is_intruded: cython.bint  # whether something is inside its margin, or soon will be
    has_nominal_posture: cython.bint

    # Working buffers, each (n,) but the first.
    twists: cython.p_double  # (6 k,) those of `commands`, within the speed caps
    measured_position: cython.p_double
    start_position: cython.p_double  # the argument of `restart`
    position_offset: cython.p_double  # the argument of `offset`
    joint_command: cython.p_double  # the argument of `follow_joints`
    midpoint: cython.p_double  # the result of `_midway`
    next_velocity: cython.p_double  # while `_advance` limits it
    braked_velocity: cython.p_double  # after one step of the hardest braking

    def __cinit__(self, ik: DifferentialIK, monitor: TrackingMonitor, slides: cython.bint):
        n: cython.Py_ssize_t = ik.n
        if monitor.n != n:
            raise RobokinError("The IK and the tracking monitor must have the same joints.")
        self.ik, self.limits, self.n, self.speed_scaling = ik, ik.limits, n, 1
        self.monitor, self.by_velocity = monitor, monitor.by_velocity
        self.solver, self.slides = ConstrainedIK(ik, max(MAX_CONSTRAINTS, ik.k)), slides
        self.chatter_dampers, self.memory = [ChatterDamper(n) for _ in range(ik.k)], Allocator()
        self.commands = cython.cast(
            cython.pointer(TipCommand), self.memory.array(ik.k, cython.sizeof(TipCommand))
        )
        self.twists, self.time_to_goal = self.memory.doubles(ik.m), INFINITY
        self.measured_position = self.memory.doubles(n)
        self.position = self.memory.doubles(n)
        self.velocity = self.memory.doubles(n)
        self.lowest_velocity = self.memory.doubles(n)
        self.highest_velocity = self.memory.doubles(n)
        self.start_position = self.memory.doubles(n)
        self.position_offset = self.memory.doubles(n)
        self.joint_command = self.memory.doubles(n)
        self.midpoint = self.memory.doubles(n)
        self.next_velocity = self.memory.doubles(n)
        self.braked_velocity = self.memory.doubles(n)
        self.position_limits, self.velocity_limits = PositionLimits(), VelocityLimits()
        self.position_limits.limits = self.velocity_limits.limits = ik.limits
        self.position_limits.position, self.position_limits.velocity = self.position, self.velocity
        self.position_limits.windows = monitor.windows

    @property
    def faulty_joint(self) -> int:
        """The index of the joint that caused the last fault or stall."""
        return self.monitor.faulty_joint

    @property
    def is_stalled(self) -> bool:
        """Whether a joint does not move although its following-error window is saturated."""
        return self.monitor.stalled

    def set_kinematics(self, new: GroupKinematics):
        """From the next step on, the same joints move the tips by these kinematics."""
        if new is None or new.joint_count != self.n or new.tip_count != self.ik.k:
            raise RobokinError(f"The kinematics must have {self.n} joints and {self.ik.k} tips.")
        self.ik.kinematics = new

    def avoid(self, constraints: DistanceConstraints, evades: cython.bint):
        """From the next step on, keep to these distance constraints, and perhaps give way."""
        self.avoidance = Avoidance(constraints, self.ik)
        self.evasion = Evasion(constraints, self.ik) if evades else None

    def limiting_pair(self) -> tuple:
        """The keys of the two bodies that caused the last OBSTACLE, INTRUSION or EVASION."""
        return self.avoidance.limiting_keys

    def positions(self) -> list:
        return listed(self.position, self.n)

    def velocities(self) -> list:
        return listed(self.velocity, self.n)

    def midway(self, dt: cython.double) -> list:
        """The positions midway through the coming step, where a Jacobian is most accurate."""
        return listed(self._midway(dt), self.n)

    def recent_velocities(self) -> list:
        """For each joint, its lowest and highest recent velocity. Zero lies between them."""
        return [(self.lowest_velocity[i], self.highest_velocity[i]) for i in range(self.n)]

    def restart(self, positions: object):
        """Begin a motion at these positions, once the encoders are up to date."""
        reset: cython.bint = self.by_velocity or self.is_stalled or positions != self.positions()
        i: cython.Py_ssize_t
        read_into(positions, self.start_position, self.n)
        # If something else has moved the arm, the nominal posture is taken again from there.
        for i in range(self.n):
            self.has_nominal_posture &= (
                fabs(self.start_position[i] - self.position[i]) < self.limits[i].following_error
            )
            self.position[i] = self.start_position[i]
        self.monitor.restart(self.position, reset)
        for i in range(self.n):
            self.velocity[i] = self.lowest_velocity[i] = self.highest_velocity[i] = 0

    def halt(self, positions: object):
        """Set the positions, and set the velocities to zero without braking."""
        i: cython.Py_ssize_t
        read_into(positions, self.position, self.n)
        for i in range(self.n):
            self.velocity[i] = 0

    def offset(self, distances: object):
        """Add these distances to the positions."""
        i: cython.Py_ssize_t
        read_into(distances, self.position_offset, self.n)
        for i in range(self.n):
            self.position[i] += self.position_offset[i]

    def elapse(self, dt: cython.double):
        """Begin a step. A velocity controller has run the last command until now."""
        i: cython.Py_ssize_t
        if self.by_velocity:
            for i in range(self.n):
                self.position[i] += self.velocity[i] * dt

    def check_tracking(self) -> int:
        """Returns a Fault. Call this once after each update of the encoders."""
        return cython.cast(cython.int, self.monitor.check(self.position))

    def set_twist(self, tip: cython.int, twist: object):
        """Give a tip a twist (6,) in base axes for the next `follow`: linear, then angular."""
        self._set_mode(tip, Mode.TWIST)
        read_into(twist, self.commands[tip].twist, 6)

    def set_target(
        self,
        tip: cython.int,
        target: PoseTarget,
        gain: cython.double,
        feed_forward: cython.double,
        now: cython.double,
        dt: cython.double,
    ):
        """Give a tip the twist that follows this target, as in `PoseTarget.control`."""
        measured = cython.declare(cython.double[12])
        commanded = cython.declare(cython.double[12])
        i: cython.Py_ssize_t
        if target is None:
            raise RobokinError("A target is needed.")
        self._set_mode(tip, Mode.MOVING_POSE if target.is_moving(now) else Mode.FIXED_POSE)
        twist: cython.p_double = self.commands[tip].twist
        tracks_orientation = self.ik.tips[tip].tracks_orientation
        chain: Kinematics = self.ik.kinematics.chains[tip]
        for i in range(self.n):
            self.measured_position[i] = self.monitor.encoders.readings[i].position
        chain.evaluate(self.measured_position, measured, cython.NULL)
        chain.evaluate(self.position, commanded, cython.NULL)
        target.control(measured, commanded, tracks_orientation, gain, feed_forward, now, dt, twist)
        self.time_to_goal = 1 / gain

    def follow(self, dt: cython.double) -> tuple:
        """Advance by `dt` seconds towards the tips' twists. A tip that was given none holds still.

        Returns the Cause that limits the speed, the index of its joint or its tip, and the fraction
        of the commanded speed that is reached.
        """
        ik: DifferentialIK = self.ik
        result = ScaleResult(1, Cause.NOTHING, 0)
        time_to_goal: cython.double = self.time_to_goal
        t: cython.int
        for t in range(ik.k):
            self._prepare_tip(t, dt)
            if ik.tips[t].scale < 1:
                result = ScaleResult(1, Cause.SPEED_CAP, t)
        self._forget_commands()
        if self.monitor.stalled and self._retreat(dt):
            return cython.cast(cython.int, Cause.FOLLOWING_ERROR), self.monitor.faulty_joint, 0.0
        if not self.has_nominal_posture:
            memcpy(ik.nominal_posture, self.position, self.n * cython.sizeof(cython.double))
            self.has_nominal_posture = True
        if dot(self.twists, self.twists, ik.m) < _NO_TWIST and self.evasion is None:
            self.brake(dt)
            cause: Cause = Cause.INTRUSION if self.is_intruded else Cause.NOTHING
            return cython.cast(cython.int, cause), 0, 1.0
        cause = ik.solve(self._midway(dt), self.twists)
        # Having too few joints is reported last, since the user can do least about it.
        if cause == Cause.SINGULARITY or result.cause == Cause.NOTHING:
            result = ScaleResult(1, cause, ik.limiting_tip)
        self.is_cartesian = True
        return self._finish_step(result, time_to_goal, dt)

    def follow_joints(
        self, velocities: object, time_to_goal: cython.double, dt: cython.double
    ) -> tuple:
        """As `follow`, for joint velocities (n,). A limit or an obstacle only slows them.

        `time_to_goal` is the seconds at these velocities until the motion must end, or infinite.
        """
        t: cython.int
        read_into(velocities, self.joint_command, self.n)
        if self.monitor.stalled and self._retreat(dt):
            return cython.cast(cython.int, Cause.FOLLOWING_ERROR), self.monitor.faulty_joint, 0.0
        self.ik.set_velocities(self._midway(dt), self.joint_command)
        for t in range(self.ik.k):
            self.ik.tips[t].scale = self.ik.tips[t].progress = 1
        self.has_nominal_posture = self.is_cartesian = False
        return self._finish_step(ScaleResult(1, Cause.NOTHING, 0), time_to_goal, dt)

    def play(self, playback: Playback, may_go_on: cython.bint, dt: cython.double) -> tuple:
        """As `follow`, for a planned trajectory. Obstacles are left to its planner."""
        i: cython.Py_ssize_t
        if playback.n != self.n:
            raise RobokinError(f"The trajectory must have {self.n} joints.")
        result = playback.allowed_scale(self.position, self.monitor.windows, dt)
        if dt > 0:
            playback.advance(min(result.scale, self.speed_scaling) * may_go_on, dt)
            hold_time = self._hold_time(dt)
            for i in range(self.n):
                # The command may be offset from the plan, so it could pass a position limit.
                self.next_velocity[i] = clamp_velocity(
                    playback.limits + i,
                    playback.velocity[i],
                    self.velocity[i],
                    self.position[i],
                    dt,
                    hold_time,
                )
            self._integrate(self.next_velocity, dt)
        self.has_nominal_posture = self.is_cartesian = False
        return cython.cast(cython.int, result.cause), result.joint, playback.scale

    @cython.ccall
    def brake(self, dt: cython.double):
        """Brake for `dt` seconds. The tools keep to their paths if that costs little time."""
        self._forget_commands()  # in case one tip's command failed after another's was set
        if self.is_cartesian and dot(self.velocity, self.velocity, self.n):
            self.ik.keep_twists(self._midway(dt), self.velocity, dt)
        else:
            self.ik.set_velocities(self._midway(dt), self.velocity)
        self._advance(0, dt)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _forget_commands(self) -> cython.void:
        memset(self.commands, 0, self.ik.k * cython.sizeof(TipCommand))
        self.time_to_goal = INFINITY

    @cython.cfunc
    def _set_mode(self, tip: cython.int, mode: Mode):
        if not 0 <= tip < self.ik.k:
            raise RobokinError(f"There is no tip {tip}.")
        self.commands[tip].mode = mode

    @cython.cfunc
    @cython.exceptval(check=False)
    def _prepare_tip(self, index: cython.int, dt: cython.double) -> cython.void:
        """Decide what slack the tip gets, and slow its twist to the speed caps."""
        tip, twist, mode = self.ik.tips + index, self.twists + 6 * index, self.commands[index].mode
        i: cython.int
        memcpy(twist, self.commands[index].twist, 6 * cython.sizeof(cython.double))
        tip.is_to_pose = mode != Mode.TWIST
        tip.may_leave_line = tip.is_to_pose and self.slides
        tip.may_rotate = tip.controls_orientation and (
            tip.may_leave_line or (tip.is_to_pose and tip.has_few_joints)
        )
        # A hand that leads such an arm nearly always asks for some rotation that it lacks.
        tip.ignores_rotation = mode == Mode.MOVING_POSE and tip.has_few_joints
        if tip.is_to_pose and tip.has_few_joints:
            # The orientation may never be reached, so the rotation must not slow the translation.
            linear_ratio = sqrt(dot(twist, twist, 3)) / self.max_linear_speed
            excess = max(self._speed_ratio(twist) / max(linear_ratio, 1.0), 1.0)
            for i in range(3, 6):
                twist[i] /= excess
        tip.scale, tip.progress = 1 / max(self._speed_ratio(twist), 1.0), 1
        for i in range(6):
            twist[i] *= tip.scale
        damper: ChatterDamper = self.chatter_dampers[index]
        tip.chatter_scale = damper.allowed_scale(self.velocity, twist, tip.is_stiff, dt)

    @cython.cfunc
    def _finish_step(
        self, result: ScaleResult, time_to_goal: cython.double, dt: cython.double
    ) -> tuple:
        """Keep the IK's solution to all limits, advance, and return the result of `follow`.

        `result` is the cause so far. That of a later limit replaces it.
        """
        ik: DifferentialIK = self.ik
        fraction: cython.double = 1  # of the command, for the tip that is slowed most
        largest_scale: cython.double = 0
        t: cython.int
        self._impose_constraints(dt)
        if self.is_evading:
            time_to_goal = INFINITY
        if self.solver.cause != Cause.NOTHING:
            result = ScaleResult(1, self.solver.cause, self.solver.limiting)
        for t in range(ik.k):
            fraction = min(fraction, ik.tips[t].scale * ik.tips[t].progress)
            largest_scale = max(largest_scale, ik.tips[t].scale)
        timing = allowed_scale(
            self.limits,
            self.n,
            ik.velocities,
            ik.accelerations,
            self.position,
            self.monitor.windows,
            time_to_goal / largest_scale,
            dt,
        )
        # Joint commands, and arms with few joints, can move a tool faster than its twist asks.
        ratio = self._speed_ratio_of_joints(ik.velocities)
        if ratio * timing.scale > 1 + 1e-6:
            timing = ScaleResult(1 / ratio, Cause.SPEED_CAP, self.fastest_tip)
        if timing.cause != Cause.NOTHING:
            result = timing
        scale = timing.scale * self.speed_scaling
        reached = max(self._advance(scale, dt), 0.0)
        if self.is_evading and result.cause != Cause.FOLLOWING_ERROR:
            result.cause = Cause.EVASION
        elif not _needs_attention(result.cause):
            if self.is_obstructed or self.is_intruded:
                result.cause = Cause.OBSTACLE if self.is_obstructed else Cause.INTRUSION
            elif reached < scale:
                result.cause = Cause.CHANGING_SPEED
        return cython.cast(cython.int, result.cause), result.joint, fraction * min(reached, scale)

    @cython.cfunc
    @cython.exceptval(check=True)
    def _impose_constraints(self, dt: cython.double) -> cython.void:
        """Position limits come first, so that a joint that cannot move slows no other."""
        self.solver.begin(self.is_cartesian, time_to_stop(self.limits, self.n, self.velocity))
        self.solver.impose(self.position_limits)
        self.solver.impose(self.velocity_limits)
        if self.avoidance is not None:
            self.avoidance.update_constraints(self._midway(dt), self.velocity, self.monitor)
            self.solver.impose(self.avoidance)
        self.is_obstructed = self.solver.cause == Cause.OBSTACLE
        self.is_evading = self.evasion is not None and self.evasion.evade(
            self.solver.feasible, self.velocity, self.is_cartesian, dt
        )
        if self.is_evading:
            self.avoidance.limiting = self.evasion.constraints.items[
                self.evasion.demands[0].index
            ].id
        self.ik.finish(self.is_cartesian)

    @cython.cfunc
    @cython.exceptval(check=True)
    def _retreat(self, dt: cython.double) -> cython.bint:
        """If the command is outside its following-error window, move it back towards the arm.

        Returns whether it was.
        """
        monitor: TrackingMonitor = self.monitor
        beyond: cython.bint = False
        i: cython.Py_ssize_t
        for i in range(self.n):
            window = monitor.windows + i
            excess = max(self.position[i] - window.upper, window.lower - self.position[i])
            beyond |= excess > monitor.encoders.readings[i].tolerance
        if beyond:
            for i in range(self.n):
                error = self.position[i] - monitor.tracking[i].followed_command
                self.next_velocity[i] = -error / (_RETREAT_TIME + dt)
            self.ik.set_velocities(self._midway(dt), self.next_velocity)
            self._advance(1, dt)
        return beyond

    @cython.cfunc
    @cython.exceptval(check=True)
    def _advance(self, scale: cython.double, dt: cython.double) -> cython.double:
        """Accelerate towards this scale of the IK's velocities. Returns the scale reached."""
        desired, chosen = self.ik.velocities, self.next_velocity
        reached = accelerate(self.limits, self.n, self.velocity, desired, scale, dt, chosen)
        i: cython.Py_ssize_t
        if not isfinite(dot(chosen, chosen, self.n)):
            raise FloatingPointError("A joint velocity is not finite.")
        self._keep_to_caps(chosen, dt)
        hold_time = self._hold_time(dt)
        for i in range(self.n):
            before = self.velocity[i]
            chosen[i] = clamp_velocity(
                self.limits + i, chosen[i], before, self.position[i], dt, hold_time
            )
        if self.avoidance is not None:
            self._check_stopping_path(chosen, dt, hold_time)
        self._integrate(chosen, dt)
        return reached

    @cython.cfunc
    @cython.exceptval(check=False)
    def _hold_time(self, dt: cython.double) -> cython.double:
        """A velocity controller keeps its velocity until the next step, which may be late."""
        return max(dt, _LONGEST_STEP) if self.by_velocity else dt

    @cython.cfunc
    @cython.exceptval(check=False)
    def _integrate(self, chosen: cython.p_double, dt: cython.double) -> cython.void:
        i: cython.Py_ssize_t
        # A zero command may have been lost, so the range does not shrink while it is sent.
        is_still: cython.bint = dot(chosen, chosen, self.n) == 0
        decay: cython.double = 1.0 if is_still else _DECAY_TIME / (_DECAY_TIME + dt)
        for i in range(self.n):
            self.velocity[i] = velocity = chosen[i]
            if not self.by_velocity:
                self.position[i] += velocity * dt
            self.lowest_velocity[i] = min(self.lowest_velocity[i] * decay, velocity)
            self.highest_velocity[i] = max(self.highest_velocity[i] * decay, velocity)

    @cython.cfunc
    @cython.exceptval(check=True)
    def _check_stopping_path(
        self, chosen: cython.p_double, dt: cython.double, hold_time: cython.double
    ) -> cython.void:
        """Slow `chosen` if it cannot be braked without contact, and end the step's avoidance."""
        avoidance: Avoidance = self.avoidance
        if not avoidance.has_constraints:
            avoidance.update_constraints(self.position, self.velocity, self.monitor)
        self.is_obstructed |= avoidance.check_stopping_path(
            self.position, self.velocity, chosen, dt, hold_time
        )
        self.is_intruded = avoidance.limiting.a < 0 and avoidance.find_intrusion(chosen)
        avoidance.end_step()

    @cython.cfunc
    @cython.exceptval(check=False)
    def _keep_to_caps(self, chosen: cython.p_double, dt: cython.double) -> cython.void:
        """Blend `chosen` with braking if it would exceed a tool's speed caps.

        That can happen while the joints accelerate between two velocities that both keep to them.
        """
        slower = self.braked_velocity
        i: cython.Py_ssize_t
        ratio = self._speed_ratio_of_joints(chosen)
        if ratio > 1 + 1e-6:
            slow_down(self.limits, self.n, self.velocity, dt, slower)
            braked_ratio = self._speed_ratio_of_joints(slower)
            if braked_ratio < ratio:
                blend = max(1 - braked_ratio, 0.0) / (ratio - braked_ratio)
                for i in range(self.n):
                    chosen[i] = slower[i] + blend * (chosen[i] - slower[i])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _midway(self, dt: cython.double) -> cython.p_double:
        i: cython.Py_ssize_t
        for i in range(self.n):
            self.midpoint[i] = self.position[i] + self.velocity[i] * dt / 2
        return self.midpoint

    @cython.cfunc
    @cython.exceptval(check=False)
    def _speed_ratio_of_joints(self, velocities: cython.p_double) -> cython.double:
        """The largest `_speed_ratio` that these joint velocities give. Sets `fastest_tip`."""
        twist = cython.declare(cython.double[6])
        largest: cython.double = 0
        i: cython.int
        t: cython.int
        for t in range(self.ik.k):
            for i in range(6):
                twist[i] = dot(self.ik.jacobian + (6 * t + i) * self.n, velocities, self.n)
            ratio = self._speed_ratio(twist)
            if ratio > largest:
                largest, self.fastest_tip = ratio, t
        return largest

    @cython.cfunc
    @cython.exceptval(check=False)
    def _speed_ratio(self, twist: cython.p_double) -> cython.double:
        """The larger of the twist's linear and angular speed, each divided by its cap."""
        linear, angular = sqrt(dot(twist, twist, 3)), sqrt(dot(twist + 3, twist + 3, 3))
        return max(linear / self.max_linear_speed, angular / self.max_angular_speed)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _needs_attention(cause: Cause) -> cython.bint:
    """Whether this is reported even near an obstacle, and while the speed changes."""
    return cause in (
        Cause.JOINT_POSITION,
        Cause.STOPPED_ON_LINE,
        Cause.OFF_LINE,
        Cause.ORIENTATION_RELAXED,
        Cause.FOLLOWING_ERROR,
    )
