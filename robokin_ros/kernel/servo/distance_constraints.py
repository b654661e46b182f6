"""The distance constraints of one step: for each near pair, its distance, linearized in the joints.

Both the commanded and the measured configuration are checked, since the arm lags and sags. The
slack of a constraint is how far the group's joints may still bring the pair together::

    slack = max(distance - margin - sag - approach, 0)

`sag` is how much nearer the sagging arm is than the commanded one. `approach` is how far moving
obstacles and joints outside the group close the distance within the horizon.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.libc.string import memcpy
from cython.cimports.robokin_ros.kernel.collision.convex import CLOUD, support
from cython.cimports.robokin_ros.kernel.collision.data import (
    CollisionData,
    PairId,
    Twist,
    id_of,
    is_same,
    relative,
    speed_bound,
    velocity_at,
)
from cython.cimports.robokin_ros.kernel.collision.editor import WorldEditor
from cython.cimports.robokin_ros.kernel.collision.manifold import (
    MAX_PLANES,
    Manifold,
    add_plane,
    observe_uncovered,
)
from cython.cimports.robokin_ros.kernel.collision.margins import Margins
from cython.cimports.robokin_ros.kernel.collision.model import CollisionModel
from cython.cimports.robokin_ros.kernel.collision.pairs import CandidatePair
from cython.cimports.robokin_ros.kernel.collision.parts import Part, is_within
from cython.cimports.robokin_ros.kernel.collision.penetration import find_escape
from cython.cimports.robokin_ros.kernel.collision.witnesses import (
    Witness,
    distance_by,
    is_on_surface,
    observe,
    observe_after,
)
from cython.cimports.robokin_ros.kernel.numerics import svd
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator
from cython.cimports.robokin_ros.kernel.numerics.vectors import (
    apply,
    column,
    cross,
    dot,
    length,
    minus,
    rotate,
    times,
    unrotate,
    vec,
)
from cython.cimports.robokin_ros.kernel.servo.scene_motion import SceneMotion

from robokin_ros.errors import RobokinError

_SAME = cython.declare(cython.double, 1e-5)  # m
# The measured configuration is checked too if it is more than this fraction of a margin away.
_NEGLIGIBLE = cython.declare(cython.double, 0.3)
# Nearer than this, in metres, a pair is in contact. The second is for a pair with a margin of 0.
_TOUCHING = cython.declare(cython.double, 1e-4)
_RESTING = cython.declare(cython.double, 5e-4)
# Pairs are searched this many times farther than they can slow the motion. Otherwise, slowing
# down would take a pair out of the search range again.
_RANGE_FACTOR = cython.declare(cython.double, 1.25)
_LONGEST_EXTRAPOLATION = cython.declare(cython.double, 0.5)  # s since an obstacle last moved
# The margins' samples are placed again when a joint has moved this far (rad or m), but only after
# this many seconds.
_NOTICEABLE = cython.declare(cython.double, 0.005)
_SAMPLE_INTERVAL = cython.declare(cython.double, 0.5)


class DistanceConstraints:
    """Finds the constraints in the world of `source`. Not thread-safe.

    `samples` are the sampled configurations for Margins, and `margin` (m) is the default margin.
    """

    def __cinit__(self, source: WorldEditor, samples: object, margin: cython.double):
        model: CollisionModel = source.world.model
        self.source, self.n, self.motion = source, model.joint_count, SceneMotion(model)
        self.margins, self.samples_placed_at = Margins(model, samples), -INFINITY
        self.commanded, self.measured = CollisionData(model), CollisionData(model)
        self.ahead = CollisionData(model)
        self.memory = Allocator()
        self.positions = self.memory.doubles(model.tree.joint_count)
        self.sag = self.memory.doubles(self.n)
        self.following_error = self.memory.doubles(self.n)
        self.gradients = self.memory.doubles(MAX_CONSTRAINTS * self.n)
        self.motion.time = -INFINITY
        self.set_margin(margin)

    def set_margin(self, margin: cython.double):
        if not 0 < margin < INFINITY:
            raise RobokinError("The margin must be above zero.")
        self.margins.set_default(margin)

    def observe(self, source: WorldEditor, measured: object, time: cython.double):
        """Update the scene's motion. Call this before each step, also while the arm is at rest.

        `measured` has (joint index, position) pairs, which override the positions in `source`.
        `time` is in seconds.
        """
        count: cython.int = self.motion.model.tree.joint_count
        joint: cython.int
        if source.world.model is not self.motion.model:
            raise RobokinError("The world is of another model.")
        self.source = source
        memcpy(self.positions, source.world.positions, count * cython.sizeof(cython.double))
        for joint, position in measured:
            if not (0 <= joint < count and isfinite(position)):
                raise RobokinError(f"The tree has no joint {joint}, or its position is not finite.")
            self.positions[joint] = position
        if time > self.motion.time:
            self.motion.time, self.motion.has_rates = time, False
            for joint in range(count):
                self.motion.observe_joint(joint, self.positions[joint])
            self.motion.observe_obstacles(source.world.environment)
            self._update_samples()

    def update(
        self,
        q: cython.p_double,
        measured: cython.p_double,
        travel: cython.p_double,
        horizon: cython.double,
    ) -> cython.int:
        """Find the pairs that the joints' `travel` (n,) within `horizon` seconds can bring near.

        Set `sag` first. `travel` is overwritten. This keeps a reference to the world until
        `release`, which must come before the source is changed again.
        """
        least_margin: cython.double = self.margins.default_margin
        i: cython.int
        j: cython.Py_ssize_t
        self.count, self.contact_count, self.horizon = 0, 0, horizon
        self._bind(self.commanded)
        self._bind(self.ahead)
        self.commanded.place(q)
        for j in range(self.n):
            travel[j] *= _RANGE_FACTOR
            self.following_error[j] = q[j] - measured[j]
        sags: cython.bint = svd.dot(self.sag, self.sag, self.n) > 0
        self._find_constraints(self.commanded, travel, self.commanded.move(self.sag) if sags else 0)
        for i in range(self.count if self.commanded.world.rules.count else 0):
            least_margin = min(least_margin, self.items[i].margin)
        if self.commanded.move(self.following_error) > _NEGLIGIBLE * least_margin:
            self._bind(self.measured)
            self.measured.place(measured)
            self._find_constraints(self.measured, travel, 0)
        for i in range(self.remembered_count):
            self._add_remembered(self.remembered + i)
        self.remembered_count = 0
        for i in range(self.count):
            self._linearize(i)
        return 0

    def release(self) -> cython.void:
        """Drop the references to the world, which would otherwise be copied at its next change."""
        self.commanded.world = self.measured.world = self.ahead.world = None

    def refine(self, index: cython.int) -> cython.void:
        """Replace a constraint's distance between convex hulls by the exact distance."""
        pair = cython.declare(CandidatePair)
        constraint = self.items + index
        if constraint.is_measured:
            self.measured.find_pair(constraint.id, cython.address(pair))
        else:
            self.commanded.find_pair(constraint.id, cython.address(pair))
        observe(pair, INFINITY, INFINITY, cython.address(constraint.witness))
        self._linearize(index)

    def remember(self, id: PairId, witness: cython.pointer(Witness)) -> cython.void:
        """Keep a witness for the next update, since nearest points can jump between two faces."""
        if self.remembered_count < MAX_REMEMBERED and witness.distance > 0:
            old = self.remembered + self.remembered_count
            old[0] = NearPair(id, witness[0], REMEMBERED, False, vec(0, 0, 0), 0, 0, 0, 0)
            self.remembered_count += 1

    def contact_of(self, id: PairId) -> cython.pointer(Manifold):
        """The planes at which a pair touches. NULL if it does not."""
        i: cython.int
        for i in range(self.contact_count):
            if is_same(self.contacts[i].id, id):
                return cython.address(self.contacts[i].manifold)
        return cython.NULL

    def margin_of(self, pair: CandidatePair) -> cython.double:
        if pair.margin < 0 and pair.b.is_environment and self.motion.moving_track(pair.b.id):
            # Its present pose says nothing about its usual gap.
            return self.margins.default_margin + pair.b.solid.filter_padding
        return self.margins.for_pair(self.commanded.world, pair)

    def widest_margin(self) -> cython.double:
        padding = self.commanded.world.environment.largest_filter_padding
        return max(self.margins.default_margin + padding, self.commanded.world.rules.largest_margin)

    def _update_samples(self) -> cython.void:
        """Place the margins' samples again if the joints outside the group have moved."""
        has_moved: cython.bint = self.margins.epoch == 0
        is_due: cython.bint = self.motion.time > self.samples_placed_at + _SAMPLE_INTERVAL
        j: cython.int
        for j in range(self.motion.model.tree.joint_count if is_due else 0):
            has_moved |= fabs(self.motion.positions[j] - self.margins.positions[j]) > _NOTICEABLE
        if has_moved:
            self.margins.place_samples(self.motion.positions)
            self.samples_placed_at = self.motion.time

    def _bind(self, data: CollisionData) -> cython.int:
        data.bind(self.source.world)
        size: cython.size_t = data.model.tree.joint_count * cython.sizeof(cython.double)
        memcpy(data.placed.positions, self.positions, size)
        return 0

    def _find_constraints(
        self, data: CollisionData, travel: cython.p_double, sag_distance: cython.double
    ) -> cython.int:
        """Add the constraints at the configuration of `data`, starting with the broad phase."""
        first: cython.int = self.count
        i: cython.int
        reach = sag_distance + 2 * self.widest_margin() + data.move(travel)
        if self.motion.has_rates:
            data.move_other_joints(
                self.motion.rates, _RANGE_FACTOR * (self.horizon + self.lookahead)
            )
        for i in range(data.find_neighbours(reach + self.cloud_range)):
            part = data.pairs[i].b
            if not (part.is_environment and self.motion.moving_track(part.id)):
                self._add_nearest(data, data.pairs[i], sag_distance)
        # A moving obstacle needs a longer range. It gets its own query, so that static obstacles
        # within that range are not included.
        for i in range(self.motion.moving_count):
            part = data.world.part_of(data.model.part_count + self.motion.moving[i], data.placed)
            if part and part.is_environment:
                twist = _in_world(self.motion.moving_track(part.id).twist, data, part)
                speed = length(velocity_at(twist, part.box.centre))
                speed += length(twist.angular) * length(part.solid.half)
                obstacle_travel = _RANGE_FACTOR * speed * self._prediction_time(part)
                for k in range(data.add_neighbours(0, part, reach + obstacle_travel)):
                    self._add_nearest(data, data.pairs[k], sag_distance)
        self._propagate_escapes(data, first)
        last: cython.int = self.count
        for i in range(last):
            constraint = self.items + i
            is_of_this_data: cython.bint = constraint.is_measured == (data is self.measured)
            if is_of_this_data and constraint.origin == NEAREST_POINTS:
                self._add_further_faces(data, constraint[0])
        return 0

    def _add_nearest(
        self, data: CollisionData, pair: CandidatePair, sag_distance: cython.double
    ) -> cython.void:
        """The narrow phase: add the pair's nearest points, if they are within range."""
        found = cython.declare(NearPair)
        witness = cython.address(found.witness)
        first, second = cython.address(pair.a.box), cython.address(pair.b.box)
        travel = (
            _RANGE_FACTOR
            * speed_bound(pair, self._external_twist(data, pair))
            * self._prediction_time(pair.b)
        )
        travel += sag_distance + data.speed(pair)
        if pair.b.solid.kind == CLOUD and data is self.commanded:
            travel = max(travel, self.cloud_range)
        if not is_within(first, second, travel + 2 * self.widest_margin() + pair.padding):
            return
        found.margin = self.margin_of(pair)
        reach = travel + max(2 * found.margin, 2 * _RESTING)
        if not (
            is_within(first, second, reach + pair.padding)
            and observe(pair, reach, max(found.margin, _RESTING), witness)
        ):
            return
        found.id, found.origin, found.is_measured = (
            id_of(pair),
            NEAREST_POINTS,
            data is self.measured,
        )
        found.escape, found.travel = vec(0, 0, 0), travel
        if witness.distance <= _contact_distance(pair):
            has_normal: cython.bint = length(witness.normal) > 0
            if has_normal and witness.separates:
                normal = rotate(pair.b.pose, witness.normal)
                found.escape = times(normal, 2 * _RESTING - witness.distance)
            elif not find_escape(data, pair, cython.address(found.escape)):
                return  # the check of the stopping path then lets nothing move
            elif not has_normal:
                observe_after(pair, found.escape, witness)
                witness.distance, witness.separates = min(witness.distance, 0.0), False
        self._add(cython.address(found))

    def _add_further_faces(self, data: CollisionData, nearest: NearPair) -> cython.void:
        """Add constraints for a mesh's other near faces, such as a bin's wall beside its floor.

        Also records the manifold of a pair that is in contact.
        """
        pair = cython.declare(CandidatePair)
        manifold = cython.declare(Manifold)
        planes, witness = cython.address(manifold), cython.address(nearest.witness)
        data.find_pair(nearest.id, cython.address(pair))
        is_contact: cython.bint = length(nearest.escape) > 0
        is_near: cython.bint = witness.distance < 2 * nearest.margin
        if not (
            is_contact or (is_near and pair.b.solid.nodes and pair.b.id >= data.model.part_count)
        ):
            return
        reach = nearest.travel + 2 * nearest.margin + length(nearest.escape)
        manifold.count, manifold.escape, nearest.origin = 0, nearest.escape, FURTHER_FACE
        add_plane(planes, pair, witness)
        touched: cython.int = 1
        while (
            not witness.separates
            and manifold.count < MAX_PLANES
            and observe_uncovered(planes, pair, reach, witness)
            and length(witness.normal) > 0
        ):
            witness.distance = distance_by(witness, pair)
            if not self._add(cython.address(nearest)):
                break
            add_plane(planes, pair, witness)
            if witness.distance <= _contact_distance(pair):
                touched = manifold.count
        if is_contact and not nearest.is_measured and self.contact_count < MAX_CONTACTS:
            manifold.count = touched
            self.contacts[self.contact_count] = Contact(nearest.id, manifold)
            self.contact_count += 1

    def _add(self, constraint: cython.pointer(NearPair)) -> cython.bint:
        """Add a constraint, and return whether it was added.

        If the array is full, it replaces the farthest one, provided that it is nearer than that.
        """
        index: cython.int = self.count
        distance = constraint.witness.distance
        i: cython.int
        for i in range(self.count if self.count == MAX_CONSTRAINTS else 0):
            if self.items[i].witness.distance > distance:
                index, distance = i, self.items[i].witness.distance
        if index < MAX_CONSTRAINTS:
            self.items[index] = constraint[0]
            self.count += index == self.count
        return index < MAX_CONSTRAINTS

    def _propagate_escapes(self, data: CollisionData, first: cython.int) -> cython.void:
        """Give parts beyond a thin obstacle the escape direction of a part that penetrates it.

        A finger that has gone right through a wall must come back through it, with its hand.
        """
        pair = cython.declare(CandidatePair)
        vertex: cython.int = 0
        i: cython.int
        k: cython.int
        for i in range(first, self.count):
            stuck = self.items + i
            for k in range(first, self.count if length(stuck.escape) > 0 else 0):
                other, plane = self.items + k, cython.address(stuck.witness)
                witness = cython.address(other.witness)
                if (
                    other.id.b == stuck.id.b
                    and 0 < witness.distance < length(stuck.escape)
                    and dot(witness.normal, plane.normal) < -0.5
                    and plane.distance <= 0
                ):
                    data.find_pair(other.id, cython.address(pair))
                    inwards = unrotate(pair.a.pose, rotate(pair.b.pose, times(plane.normal, -1)))
                    solid = pair.a.solid
                    witness.on_a = support(solid, solid.nodes, inwards, cython.address(vertex))
                    witness.on_b, witness.normal = plane.on_b, plane.normal
                    witness.is_exact, witness.separates, other.escape = True, False, stuck.escape
                    witness.distance = distance_by(witness, pair)

    def _add_remembered(self, old: cython.pointer(NearPair)) -> cython.void:
        """Add a remembered constraint, unless it is a duplicate or its plane left the surface."""
        pair = cython.declare(CandidatePair)
        witness = cython.address(old.witness)
        i: cython.int
        if self.contact_of(old.id) or not self.commanded.find_pair(old.id, cython.address(pair)):
            return
        witness.distance, old.margin = distance_by(witness, pair), self.margin_of(pair)
        for i in range(self.count):
            new = self.items + i
            if is_same(new.id, old.id) and not new.is_measured:
                is_too_near: cython.bint = witness.distance < new.witness.distance - _SAME
                if (new.origin == NEAREST_POINTS and is_too_near) or (
                    length(minus(new.witness.on_a, witness.on_a))
                    < 0.1 * self.margins.default_margin
                    and dot(new.witness.normal, witness.normal) > 0.999
                ):
                    return
        if witness.distance > 0 and is_on_surface(witness, pair):
            self._add(old)

    def _linearize(self, index: cython.int) -> cython.void:
        """Set a constraint's gradient, approach and slack."""
        pair = cython.declare(CandidatePair)
        constraint, gradient = self.items + index, self.gradients + index * self.n
        witness = cython.address(constraint.witness)
        self.commanded.find_pair(constraint.id, cython.address(pair))
        self.commanded.gradient(pair, witness, gradient)
        velocity = velocity_at(
            self._external_twist(self.commanded, pair), apply(pair.a.pose, witness.on_a)
        )
        # An obstacle that moves away may stop at any moment, so its motion adds no slack.
        closing = max(-dot(rotate(pair.b.pose, witness.normal), velocity), 0.0)
        constraint.approach = closing * self._prediction_time(pair.b)
        sagged: cython.double = 0 if constraint.is_measured else svd.dot(gradient, self.sag, self.n)
        slack = witness.distance - max(sagged, 0.0) - constraint.margin - constraint.approach
        constraint.slack = max(slack, 0.0)

    def _external_twist(self, data: CollisionData, pair: CandidatePair) -> Twist:
        """The twist of the first part relative to the second, if the group's joints do not move."""
        twist = Twist(vec(0, 0, 0), vec(0, 0, 0))
        if self.motion.has_rates:
            twist = relative(data.other_twists[pair.a.frame], data.other_twists[pair.b.frame])
        track = self.motion.moving_track(pair.b.id)
        if track and pair.b.is_environment:
            twist = relative(twist, _in_world(track.twist, data, pair.b))
        return twist

    def _prediction_time(self, part: cython.pointer(Part)) -> cython.double:
        """The seconds from the part's last change to the end of the prediction."""
        track = self.motion.moving_track(part.id)
        age: cython.double = self.motion.time - track.timing.changed if track else 0.0
        return self.horizon + self.lookahead + min(age, _LONGEST_EXTRAPOLATION)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _in_world(twist: Twist, data: CollisionData, part: cython.pointer(Part)) -> Twist:
    """Convert a twist from the frame that the part is attached to into the world frame."""
    pose: cython.p_double = data.placed.poses + 12 * part.frame
    angular = rotate(pose, twist.angular)
    return Twist(angular, minus(rotate(pose, twist.linear), cross(angular, column(pose, 3))))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _contact_distance(pair: CandidatePair) -> cython.double:
    return _RESTING if pair.margin == 0 else _TOUCHING
