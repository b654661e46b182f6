"""Read MoveIt's collision objects as changes to the obstacles.

Each shape becomes an obstacle: "id", "id#2" and so on. Every node hears each message, perhaps
after another node's result of it, so doing a change twice must be the same as doing it once.
"""

import itertools
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from robokin_ros import transforms
from robokin_ros.collision.entries import Membership, as_member, membership_of, write_entry
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import linkage_of
from robokin_ros.nodes.moveit.shapes import read_moveit_pose, read_shapes, shape_poses
from robokin_ros.state.tracked_arm import Arm

ADD, REMOVE, APPEND, MOVE = range(4)
Entries = dict[str, str]  # by name; empty for a removal


class NoSuchObjectError(RobokinError):
    """A change that MoveIt too would drop, and that leaves no obstacle out."""


def operation_of(message: Any) -> int:
    """rclpy gives a byte field as bytes."""
    return ord(message.operation)


class Objects:
    """The objects among the `held` entries. Methods return the entries that change."""

    def __init__(self, arm: Arm, held: Mapping[str, str]) -> None:
        self._arm, self._held, self._world = arm, held, arm.chain.base

    def change(self, message: Any) -> Entries:
        """For a moveit_msgs/CollisionObject."""
        if operation_of(message) == REMOVE:
            return self._removal(message.id, attached_too=False)
        if operation_of(message) == MOVE:
            return self._move(message)
        return self._add(message, self._world)

    def attach(self, link_name: str, message: Any) -> Entries:
        """For the link_name and the object of a moveit_msgs/AttachedCollisionObject."""
        if operation_of(message) == REMOVE:
            link = self._link(link_name) if link_name and not message.id else None
            parts = self._parts(message.id).items()
            return self._hand_to(self._world, {n: p for n, p in parts if link in (None, p.link)})
        link = self._link(link_name)
        if operation_of(message) == ADD and not shape_poses(message):
            return self._hand_to(link, self._existing(message.id))
        return self._add(message, link)

    def clear(self) -> Entries:
        return self._removal("", attached_too=True)

    def _removal(self, name: str, attached_too: bool) -> Entries:
        parts = self._parts(name).items()
        return {n: "" for n, part in parts if attached_too or part.link == self._world}

    def _add(self, message: Any, link: str) -> Entries:
        if (operation := operation_of(message)) not in (ADD, APPEND):
            raise RobokinError(f"The operation {operation} is not possible here. Use ADD (0).")
        offsets = shape_poses(message)
        if not (message.id and offsets):
            raise RobokinError("Give it an id, and at least one primitive, mesh or plane.")
        pose = read_moveit_pose(message.pose)
        if len(offsets) == 1 and np.array_equal(pose, np.eye(4)):  # which MOVE then replaces
            pose, offsets = offsets[0], [pose]
        origin, old = self._frame_in(link, message.header.frame_id) @ pose, self._parts(message.id)
        kept = []
        if operation == APPEND and old:
            kept, (_, link, origin, _) = [self._held[name] for name in old], old[message.id]
        shapes = read_shapes(message, linkage_of(self._arm.chain).geometry.reach)
        new = (
            as_member(write_entry(shape, link), Membership(message.id, link, origin, offset))
            for shape, offset in zip(shapes, offsets, strict=True)
        )
        entries = dict.fromkeys([*kept, *new])  # without repeats
        return dict.fromkeys(old, "") | {_name(message.id, i): e for i, e in enumerate(entries)}

    def _move(self, message: Any) -> Entries:
        parts = self._existing(message.id)
        given = [*message.primitive_poses, *message.mesh_poses, *message.plane_poses]
        if len(given) not in (0, len(parts)):
            raise RobokinError(f"Give no pose for its shapes, or one for each of the {len(parts)}.")
        offsets = [*map(read_moveit_pose, given)] or [part.offset for part in parts.values()]
        link = parts[message.id].link
        origin = self._frame_in(link, message.header.frame_id) @ read_moveit_pose(message.pose)
        return {
            name: as_member(self._held[name], Membership(message.id, link, origin, offset))
            for name, offset in zip(parts, offsets, strict=True)
        }

    def _hand_to(self, link: str, parts: Mapping[str, Membership]) -> Entries:
        """They stay where they are now."""
        return {
            name: as_member(
                self._held[name],
                part._replace(link=link, origin=self._frame_in(link, part.link) @ part.origin),
            )
            for name, part in parts.items()
            if part.link != link
        }

    def _existing(self, name: str) -> dict[str, Membership]:
        if not (name and (parts := self._parts(name))):
            raise NoSuchObjectError("There is none of that id. Add it first.")
        return parts

    def _parts(self, whole: str) -> dict[str, Membership]:
        """Of one object in their order, or with no name, of all."""
        if not whole:
            return {n: part for n, entry in self._held.items() if (part := membership_of(entry))}
        parts = {}
        for name in (_name(whole, i) for i in itertools.count()):
            part = membership_of(self._held.get(name, ""))
            if not part or part.whole != whole:
                break
            parts[name] = part
        return parts

    def _link(self, name: str) -> str:
        return self._arm.frames.require_link(name)[0]

    def _frame_in(self, link: str, frame: str) -> Array:
        """(4, 4), as the arm stands now. No frame is the model's root, as in MoveIt."""
        arm = self._arm
        frame = frame or linkage_of(arm.chain).tree.links[0]
        if (found := arm.frames.link_of(frame)) and found[0] == link:
            return found[1]
        there, here = (
            arm.frames.pose(one, lambda names: arm.joints.positions(names, time.monotonic()))
            for one in (frame, link)
        )
        return transforms.invert(here) @ there


def _name(whole: str, index: int) -> str:
    return f"{whole}#{index + 1}" if index else whole
