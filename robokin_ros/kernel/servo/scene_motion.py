"""Estimates the velocities of obstacles, and of the joints outside the group.

Each is a finite difference through a first-order low-pass filter with the time constant T. For a
change dx after the time dt::

    v = (dx + T v) / (dt + T)

The velocity is zero again once the changes end. A jump that is too fast for a motion is ignored.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcmp, memcpy, memset
from cython.cimports.robokin_ros.kernel.collision.convex import CLOUD
from cython.cimports.robokin_ros.kernel.collision.data import Twist, velocity_at
from cython.cimports.robokin_ros.kernel.collision.environment import (
    Environment,
    Obstacle,
    is_in_use,
)
from cython.cimports.robokin_ros.kernel.collision.model import CollisionModel
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    apply,
    column,
    cross,
    length,
    minus,
    plus,
    times,
    vec,
)

_SMOOTHING = cython.declare(cython.double, 0.05)  # s, the filter's time constant
_LONGEST_INTERVAL = cython.declare(cython.double, 1.2)  # s between two changes of one motion
_FASTEST_OBSTACLE = cython.declare(cython.double, 5)  # m/s
_FASTEST_JOINT = cython.declare(cython.double, 10)  # rad/s or m/s


class SceneMotion:
    """Set `time` (s) to a later value before each round of observations. Not thread-safe."""

    def __cinit__(self, model: CollisionModel):
        count: cython.int = model.tree.joint_count
        self.model, self.memory = model, Allocator()
        self.positions, self.rates = self.memory.doubles(count), self.memory.doubles(count)
        self.timings = cython.cast(
            cython.pointer(Timing), self.memory.array(count, cython.sizeof(Timing))
        )
        joint: cython.int
        for joint in range(count):
            self.timings[joint].changed = -INFINITY

    def observe_joint(self, joint: cython.int, position: cython.double) -> cython.void:
        timing, step = self.timings + joint, position - self.positions[joint]
        elapsed = self.time - timing.changed
        if self._has_stopped(timing):
            self.rates[joint] = 0
        if step:
            timing[0] = Timing(self.time, elapsed if elapsed < _LONGEST_INTERVAL else 0.0)
            self.positions[joint] = position
            if fabs(step) < _FASTEST_JOINT * timing.interval:
                self.rates[joint] += (step - self.rates[joint] * elapsed) / (elapsed + _SMOOTHING)
        self.has_rates |= self.rates[joint] != 0

    def observe_obstacles(self, environment: Environment) -> cython.int:
        """Update the tracks of the obstacles that have changed, or that were moving."""
        count: cython.int = environment.capacity
        i: cython.int
        if count > self.capacity:
            self.moving = cython.cast(
                cython.p_int, self.memory.resize(self.moving, count, cython.sizeof(cython.int))
            )
            self.tracks = cython.cast(
                cython.pointer(Track),
                self.memory.resize(self.tracks, count, cython.sizeof(Track)),
            )
            memset(self.tracks + self.capacity, 0, (count - self.capacity) * cython.sizeof(Track))
            self.capacity = count
        count = 0
        for i in range(self.moving_count):
            slot = self.moving[i]
            track, obstacle = self.tracks + slot, environment.obstacles + slot
            track.is_moving = (
                slot < environment.slot_count
                and is_in_use(obstacle)
                and obstacle.created == track.created
                and (obstacle.has_velocity or not self._has_stopped(cython.address(track.timing)))
            )
            self.moving[count] = slot
            count += track.is_moving
        self.moving_count, slot = count, environment.newest
        while slot >= 0 and environment.obstacles[slot].revision > self.revision:
            self._update(slot, environment.obstacles + slot)
            slot = environment.obstacles[slot].older
        self.revision = environment.revision
        return 0

    def moving_track(self, id: cython.int) -> cython.pointer(Track):
        """The track of the part with this id. NULL unless that is a moving obstacle."""
        slot: cython.int = id - self.model.part_count
        if 0 <= slot < self.capacity and self.tracks[slot].is_moving:
            return self.tracks + slot
        return cython.NULL

    def _update(self, slot: cython.int, obstacle: cython.pointer(Obstacle)) -> cython.void:
        track, part, zero = self.tracks + slot, cython.address(obstacle.part), vec(0, 0, 0)
        is_known: cython.bint = track.created == obstacle.created and track.frame == part.frame
        if part.solid.kind == CLOUD and not memcmp(track.pose, part.pose, cython.sizeof(part.pose)):
            is_known = False  # a new frame is no motion of the whole cloud
        elapsed = self.time - track.timing.changed
        track.timing = Timing(self.time, elapsed if is_known and elapsed < _LONGEST_INTERVAL else 0)
        if not (track.is_moving and is_known):
            track.twist = Twist(zero, zero)
        if obstacle.has_velocity:
            track.twist = Twist(zero, obstacle.velocity)
        elif is_known:
            centre = apply(part.pose, part.solid.centre)
            step, rotation = minus(centre, apply(track.pose, part.solid.centre)), zero
            i: cython.int
            for i in range(3):  # this gives the axis times the sine of the angle
                axes = cross(column(track.pose, i), column(part.pose, i))
                rotation = plus(rotation, times(axes, 0.5))
            travel = length(step) + length(rotation) * length(part.solid.half)
            if travel < _FASTEST_OBSTACLE * track.timing.interval:
                weight = 1 / (elapsed + _SMOOTHING)
                linear = times(
                    plus(step, times(velocity_at(track.twist, centre), _SMOOTHING)), weight
                )
                angular = times(plus(rotation, times(track.twist.angular, _SMOOTHING)), weight)
                track.twist = Twist(angular, minus(linear, cross(angular, centre)))
        if not track.is_moving and (is_known or obstacle.has_velocity):
            self.moving[self.moving_count], track.is_moving = slot, True
            self.moving_count += 1
        track.created, track.frame = obstacle.created, part.frame
        memcpy(track.pose, part.pose, cython.sizeof(track.pose))

    def _has_stopped(self, timing: cython.pointer(Timing)) -> cython.bint:
        """Whether the next change is overdue."""
        return self.time - timing.changed > 2 * timing.interval + 2 * _SMOOTHING
