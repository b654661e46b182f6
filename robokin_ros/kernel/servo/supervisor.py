"""Whether each joint follows its command, and so how far the command may lead it.

A joint that is moving may be led by its following error. One that stands still is led only a
little: its controller may be inactive, and would get the whole lead at once when it starts.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, copysign, fabs
from cython.cimports.robokin_ros.kernel.numerics.arrays import data
from cython.cimports.robokin_ros.kernel.servo.encoders import Encoders
from cython.cimports.robokin_ros.kernel.servo.governor import Cause, Leash, Limits

from robokin_ros.errors import RobokinError

# s. Longer than the time between joint states at 5 Hz, even if the driver repeats them.
PATIENCE = 0.3
_PATIENCE = cython.declare(cython.double, PATIENCE)
# The rest are shares of the following error. First, the lead of a joint that stands still.
SHORT_LEAD = 0.22
_SHORT_LEAD = cython.declare(cython.double, SHORT_LEAD)
_DISPLACED = cython.declare(cython.double, 2)
# Under velocity output a lead brings no jump, and the stop must come before the error is reached.
_SHORT_LEAD_BY_VELOCITY = cython.declare(cython.double, 0.4)
_LEAD_BY_VELOCITY = cython.declare(cython.double, 0.9)
_ASTRAY_FROM_REST = cython.declare(cython.double, 0.25)
_ASTRAY_IN_MOTION = cython.declare(cython.double, 0.75)
_TAUT = cython.declare(cython.double, 0.01)  # what is left of a leash that has run out


class Supervisor:
    """For one thread. `limits` has one row of Limits for each joint."""

    def __cinit__(self, encoders: Encoders, limits: object, by_velocity: cython.bint):
        n: cython.Py_ssize_t = encoders.n
        table = np.array(limits, float, order="C")
        if np.shape(table) != (n, 6):
            raise RobokinError(f"The limits must have shape ({n}, 6).")
        responses = np.zeros(n * (cython.sizeof(Response) // 8 + 1))
        leashes = np.zeros(n * (cython.sizeof(Leash) // 8 + 1))
        self.storage = table, responses, leashes
        self.limits = cython.cast(cython.pointer(Limits), data(table))
        self.responses = cython.cast(cython.pointer(Response), data(responses))
        self.leashes = cython.cast(cython.pointer(Leash), data(leashes))
        self.encoders, self.n, self.by_velocity = encoders, n, by_velocity

    def restart(self, commanded: cython.p_double, anew: cython.bint) -> cython.void:
        """A motion begins. Unless `anew`, what the last one left unanswered still counts."""
        i: cython.Py_ssize_t
        if anew:
            self.silent = INFINITY
        for i in range(self.n):
            if anew:
                sag = commanded[i] - self.encoders.readings[i].position
                self.responses[i] = Response(commanded[i], sag, 0, INFINITY, 0, False)
            elif self.responses[i].silent > _PATIENCE:
                self.responses[i].sag = (
                    self.responses[i].answered - self.encoders.readings[i].position
                )
            self._tie(i, commanded[i])
        self.stalled = False

    def check(self, commanded: cython.p_double) -> Fault:
        """Call this once after each observation of the encoders."""
        fault: Fault = Fault.NONE
        was_stalled = self.stalled
        i: cython.Py_ssize_t
        self.stalled, self.silent = False, INFINITY
        for i in range(self.n):
            self._listen(i, commanded[i])
            self.silent = min(self.silent, self.responses[i].silent)
            if self.responses[i].stalled:
                self.stalled, self.suspect = True, i
        for i in range(self.n):
            reading, response = self.encoders.readings + i, self.responses + i
            if self.stalled and not was_stalled and not self.by_velocity:
                # The lead that lag had explained is no longer on its way.
                response.answered = reading.position + response.sag
            self._tie(i, commanded[i])
            if fabs(commanded[i] - reading.position) > _DISPLACED * self.limits[i].following_error:
                self.suspect = i
                return Fault.DISPLACED
            if self.by_velocity and fault in (Fault.NONE, Fault.BLOCKED):
                found: Fault = self._stray(i, commanded[i])
                if found != Fault.NONE:
                    fault, self.suspect = found, i
        return fault

    def _listen(self, i: cython.Py_ssize_t, commanded: cython.double) -> cython.void:
        reading, response = self.encoders.readings + i, self.responses + i
        way = copysign(1, reading.moved)
        owed = commanded - (reading.anchor - reading.moved)
        asked = max(way * owed, way * (commanded - response.answered))
        # Any movement shows that a position controller works: a weak joint first sags.
        if reading.moved and (asked > reading.grain / 2 or not self.by_velocity):
            response.answered, response.stalled = commanded, False
            response.strayed = response.silent = response.waited = 0
            return
        response.strayed += reading.moved
        response.silent += self.encoders.elapsed
        slack = min(self.leashes[i].upper - commanded, commanded - self.leashes[i].lower)
        if response.silent > _PATIENCE and slack < _TAUT * self.limits[i].following_error:
            response.waited += self.encoders.elapsed
            response.stalled |= response.waited > _PATIENCE
        else:
            response.waited = 0

    def _tie(self, i: cython.Py_ssize_t, commanded: cython.double) -> cython.void:
        response, leash = self.responses + i, self.leashes + i
        error, measured = self.limits[i].following_error, self.encoders.readings[i].position
        lead = error * (_LEAD_BY_VELOCITY if self.by_velocity else 1.0)
        leash.measured, leash.lower, leash.upper = measured, measured - lead, measured + lead
        behind: cython.bint = fabs(commanded - measured) > error / 2
        leash.cause = Cause.FOLLOWING_ERROR if behind else Cause.STOPPING_ROOM
        # A joint may stand in its backlash while the others show that the controller works.
        alone: cython.bint = self.by_velocity or response.stalled
        if (response.silent if alone else self.silent) > _PATIENCE:
            lead = error * (_SHORT_LEAD_BY_VELOCITY if self.by_velocity else _SHORT_LEAD)
            leash.lower = max(leash.lower, response.answered - lead)
            leash.upper = min(leash.upper, response.answered + lead)
            late: cython.bint = behind or response.waited > 0 or response.stalled
            leash.cause = Cause.FOLLOWING_ERROR if late else Cause.CHANGING_SPEED

    def _stray(self, i: cython.Py_ssize_t, commanded: cython.double) -> Fault:
        """A velocity controller corrects nothing, so a joint that goes its own way is a fault."""
        reading, response, joint = self.encoders.readings + i, self.responses + i, self.limits + i
        gap = reading.position - commanded
        astray: cython.bint = (
            gap * reading.moved > 0 and fabs(gap) > _ASTRAY_IN_MOTION * joint.following_error
        )
        if response.silent > _PATIENCE:
            # Near a limit, it must be stopped while as much room is left as it has strayed.
            limit = joint.upper if response.strayed > 0 else joint.lower
            room = max((limit - reading.position) * copysign(1, response.strayed), reading.grain)
            astray |= fabs(response.strayed) > min(_ASTRAY_FROM_REST * joint.following_error, room)
        if not (astray or response.stalled):
            return Fault.NONE
        if not fabs(response.strayed) > reading.tolerance:
            return Fault.BLOCKED if response.silent > _PATIENCE else Fault.PUSHED
        against = (response.answered - commanded) * copysign(1, response.strayed)
        return Fault.REVERSED if against > reading.tolerance else Fault.PUSHED
