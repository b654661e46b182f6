"""Move away from what approaches: velocity dampers whose bounds may be negative.

A pair at the distance d, which something else closes at the speed v, must open at::

    g' qdot >= v - (d - margin - v lookahead) / horizon

Standstill does not satisfy that, and neither may any motion within the limits. So these are soft
constraints of two more quadratic programs (QP). The first moves only in the null space, and the
second moves the tools as little as it can.

A cloud has no velocity, so a disturbance observer estimates v. It predicts the distance from the
arm's own motion, and takes what is left as the cloud's.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.robokin_ros.kernel.collision.convex import CLOUD
from cython.cimports.robokin_ros.kernel.collision.data import is_same
from cython.cimports.robokin_ros.kernel.collision.pairs import CandidatePair
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.qp import QuadraticProgram
from cython.cimports.robokin_ros.kernel.numerics.svd import dot
from cython.cimports.robokin_ros.kernel.servo.constraints import FeasibleSet
from cython.cimports.robokin_ros.kernel.servo.differential_ik import DifferentialIK
from cython.cimports.robokin_ros.kernel.servo.distance_constraints import (
    MAX_CONSTRAINTS,
    NEAREST_POINTS,
    DistanceConstraints,
)

_LOOKAHEAD = cython.declare(cython.double, 0.4)  # s
_CLOUD_RANGE = cython.declare(cython.double, 0.25)  # m in which a cloud's distance is observed
_OBSERVER_TIME = cython.declare(cython.double, 0.25)  # s, its time constant
_NOISE = cython.declare(cython.double, 0.006)  # m of its residual, which is no motion
_JUMP = cython.declare(cython.double, 0.06)  # m at once, as when something comes into view
_TOLERANCE = cython.declare(cython.double, 0.002)  # m inside a margin, which is not evaded
# A motion is used less if it opens a pair by less than this many arm lengths per radian.
_LEAST_LEVERAGE = cython.declare(cython.double, 0.04)
# The weights of squared errors, beside 1 for that of the joint rates.
_SHORTFALL_WEIGHT = cython.declare(cython.double, 1e5)
_TRANSLATION_WEIGHT = cython.declare(cython.double, 30)
_ROTATION_WEIGHT = cython.declare(cython.double, 300)


class Evasion:
    """Changes the `rates` of `ik`, and widens the search of `constraints`. Not thread-safe."""

    def __cinit__(self, constraints: DistanceConstraints, ik: DifferentialIK):
        self.constraints, self.ik, self.n, self.memory = constraints, ik, ik.n, Allocator()
        constraints.lookahead, constraints.cloud_range = _LOOKAHEAD, _CLOUD_RANGE
        self.qp = QuadraticProgram(ik.n + MAX_DEMANDS, MAX_CONSTRAINTS + MAX_DEMANDS + ik.m)
        self.jacobian = self.memory.doubles(ik.m * ik.n)
        self.row = self.memory.doubles(ik.n + MAX_DEMANDS)

    def evade(
        self,
        feasible: FeasibleSet,
        velocities: cython.p_double,
        is_cartesian: cython.bint,
        dt: cython.double,
    ) -> cython.bint:
        """Change rates that are `feasible` so that they stay so. Returns whether there was a need.

        `velocities` are the joints' in the last `dt` seconds. A joint command has no null space.
        """
        is_needed: cython.bint = False
        i: cython.int
        self._find_demands(velocities, dt)
        for i in range(self.demand_count):
            self._write_gradient(self.demands[i].index)
            is_needed |= dot(self.row, self.ik.rates, self.n) < self.demands[i].speed
        if is_needed and is_cartesian:
            self.ik.write_task_jacobian(self.jacobian)
            if self.ik.redundant:
                self._solve(feasible, INFINITY)
        if is_needed:
            self._solve(feasible, is_cartesian)
        return is_needed

    def _find_demands(self, velocities: cython.p_double, dt: cython.double) -> cython.void:
        observers: cython.pointer(Observer) = self.next_observers
        pair = cython.declare(CandidatePair)
        horizon = self.constraints.horizon
        count: cython.int = 0
        i: cython.int
        self.demand_count = 0
        for i in range(self.constraints.count):
            near = self.constraints.items + i
            self.constraints.commanded.find_pair(near.id, cython.address(pair))
            approach = near.approach
            if near.is_measured or not (pair.b.is_environment or approach):
                continue
            if pair.b.solid.kind == CLOUD and near.origin == NEAREST_POINTS:
                observers[count] = self._observe(i, velocities, dt)
                residual = observers[count].residual
                closing = min(residual, 2 * (residual - _NOISE)) / _OBSERVER_TIME
                approach = max(approach, closing * (horizon + _LOOKAHEAD + _OBSERVER_TIME))
                count += 1
            if near.margin + approach - near.witness.distance > _TOLERANCE:
                if not near.witness.is_exact:
                    self.constraints.refine(i)
                    approach = near.approach
                inside = near.margin + approach - near.witness.distance - _TOLERANCE
                self._write_gradient(i)
                leverage = dot(self.row, self.row, self.n) / _LEAST_LEVERAGE**2
                speed = min(leverage, 1.0) * inside / (horizon * self.ik.size)
                k: cython.int = self.demand_count
                while k and self.demands[k - 1].speed < speed:
                    if k < MAX_DEMANDS:
                        self.demands[k] = self.demands[k - 1]
                    k -= 1
                if k < MAX_DEMANDS and speed > 1e-6:
                    self.demands[k] = Demand(i, speed)
                    self.demand_count = min(self.demand_count + 1, MAX_DEMANDS)
        memcpy(self.observers, observers, count * cython.sizeof(Observer))
        self.observer_count = count

    def _observe(
        self, index: cython.int, velocities: cython.p_double, dt: cython.double
    ) -> Observer:
        """The next state of a constraint's observer."""
        near = self.constraints.items + index
        distance = near.witness.distance
        i: cython.int
        for i in range(self.observer_count):
            last = self.observers + i
            if is_same(last.id, near.id):
                opening = dot(self.constraints.gradients + index * self.n, velocities, self.n)
                residual = last.expected + opening * dt - distance
                if fabs(residual - last.residual) < _JUMP:
                    residual *= _OBSERVER_TIME / (_OBSERVER_TIME + dt)
                    return Observer(near.id, distance + residual, residual)
        return Observer(near.id, distance, 0)

    def _solve(self, feasible: FeasibleSet, tool_weight: cython.double) -> cython.void:
        """Meet the demands with the least change. An infinite weight keeps the tools' twists."""
        rates, n = self.ik.rates, self.n
        i: cython.int
        j: cython.Py_ssize_t
        self.qp.clear()
        self._clear_row()
        for j in range(n + MAX_DEMANDS):
            self.row[j] = 1
            self.qp.add_cost(
                self.row, rates[j] if j < n else 0.0, 1.0 if j < n else _SHORTFALL_WEIGHT
            )
            self.row[j] = 0
        for j in range(n):
            self.qp.lower[j], self.qp.upper[j] = feasible.lower[j], feasible.upper[j]
        for i in range(feasible.row_count):
            memcpy(self.row, feasible.rows + i * n, n * cython.sizeof(cython.double))
            self.qp.add_row(self.row, max(feasible.bounds[i], dot(self.row, rates, n)), False)
        for i in range(self.ik.rank if tool_weight == INFINITY else 0):
            memcpy(self.row, self.ik.right_vectors + i * n, n * cython.sizeof(cython.double))
            self.qp.add_row(self.row, dot(self.row, rates, n), True)
        for i in range(self.ik.m if 0 < tool_weight < INFINITY else 0):
            memcpy(self.row, self.jacobian + i * n, n * cython.sizeof(cython.double))
            weight = _TRANSLATION_WEIGHT if i % 6 < 3 else _ROTATION_WEIGHT
            self.qp.add_cost(self.row, dot(self.row, rates, n), tool_weight * weight)
        for i in range(self.demand_count):
            self._write_gradient(self.demands[i].index)
            opening, speed = dot(self.row, rates, n), self.demands[i].speed
            if tool_weight == INFINITY:
                leverage = dot(self.row, self.row, n)
                for j in range(self.ik.rank):
                    leverage -= dot(self.row, self.ik.right_vectors + j * n, n) ** 2
                share = min(leverage / _LEAST_LEVERAGE**2, 1.0)
                speed = min(speed, opening + share * (speed - opening))
            for j in range(n):
                self.row[j] = -self.row[j]
            self.row[n + i] = -1
            self.qp.add_row(self.row, -speed, False)
        if self.qp.solve():
            for j in range(n):
                rates[j] = min(max(self.qp.x[j], feasible.lower[j]), feasible.upper[j])

    def _write_gradient(self, index: cython.int) -> cython.void:
        """Set `row` to a constraint's gradient, in arm lengths and joint rates."""
        j: cython.Py_ssize_t
        self._clear_row()
        for j in range(self.n):
            gradient = self.constraints.gradients[index * self.n + j]
            self.row[j] = gradient * self.ik.limits[j].unit / self.ik.size

    def _clear_row(self) -> cython.void:
        memset(self.row, 0, (self.n + MAX_DEMANDS) * cython.sizeof(cython.double))
