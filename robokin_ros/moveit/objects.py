"""Read MoveIt's collision objects as changes to the obstacles.

Each shape becomes an obstacle: "id", "id#2" and so on. As in MoveIt, an attached object and one in
the world may have the same id; the latter is then named "id (world)". An id that is a link's name
becomes "id (object)". Every node receives each message, and may receive another node's result of it
first. So each change must be idempotent.
"""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.collision.entries import (
    Changes,
    Entry,
    Key,
    Membership,
    Value,
    entry_of,
    matrix,
    pair_key,
)
from robokin_ros.collision.scene_edits import reparented
from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.moveit.octomap import read_octomap
from robokin_ros.moveit.shapes import read_moveit_pose, read_shapes, shape_poses
from robokin_ros.state.anchors import Anchor, Anchors

ADD, REMOVE, APPEND, MOVE = range(4)
OCTOMAP = "<octomap>"  # MoveIt's id for it


class NoSuchObjectError(RobokinError):
    """A change to an object that does not exist. MoveIt drops it too; no obstacle is missing."""


class _Part(NamedTuple):
    entry: Entry
    member: Membership


def operation_of(message: Any) -> int:
    """rclpy gives a byte field as bytes."""
    return ord(message.operation)


class Objects:
    """MoveIt's objects among the `held` values of a store. Methods return the changes to make."""

    def __init__(self, anchors: Anchors, held: Mapping[Key, Value]) -> None:
        self._anchors, self._held = anchors, held

    def change(self, message: Any) -> Changes:
        """Read a moveit_msgs/CollisionObject. It leaves attached objects alone."""
        old = self._parts(message.id, is_attached=False)
        if operation_of(message) == REMOVE:
            return dict.fromkeys(old)
        if operation_of(message) == MOVE:
            new = self._moved(message, self._existing(message.id, old))
        else:
            new = self._added(message, None, old)
        is_taken = bool(self._parts(message.id, is_attached=True))
        return dict.fromkeys(old) | self._named(message.id, new, is_taken)

    def attach(self, attachment: Any) -> Changes:
        """Read a moveit_msgs/AttachedCollisionObject."""
        link_name, message = attachment.link_name, attachment.object
        if operation_of(message) == REMOVE:
            return self._detach(
                message.id, self._link(link_name) if link_name and not message.id else None
            )
        link = self._link(link_name)
        in_world, attached = (self._parts(message.id, which) for which in (False, True))
        if operation_of(message) == ADD and not shape_poses(message):
            new = self._reparent(link, True, self._existing(message.id, in_world or attached))
        else:
            new = self._added(message, link, attached)
        touch_links = {
            found[0]
            for name in attachment.touch_links
            if (found := self._anchors.frames.link_of(name))
        }
        if operation_of(message) == APPEND:
            touch_links.update(*(part.member.touch_links for part in attached.values()))
        new = [_with_member(entry, touch_links=tuple(sorted(touch_links))) for entry in new]
        return dict.fromkeys([*in_world, *attached]) | self._named(message.id, new)

    def octomap(self, message: Any) -> Changes:
        """Read an octomap_msgs/OctomapWithPose. One without data clears the map."""
        if not len(message.octomap.data):
            return {OCTOMAP: None}
        anchor, frame = self._place(message.header.frame_id, None)
        shape = read_octomap(message.octomap, frame @ read_moveit_pose(message.origin))
        return {OCTOMAP: shape and entry_of(shape, anchor)}

    def obstacles_of(self, name: str) -> list[str]:
        """The obstacles of the objects with this id."""
        return [*self._parts(name, True), *self._parts(name, False)] if name else []

    def all(self, is_attached: bool) -> dict[str, list[Entry]]:
        """The entries of each object, by its id."""
        found: dict[str, list[Entry]] = {}
        for entry, member in self._parts("", is_attached).values():
            found.setdefault(member.whole, []).append(entry)
        return found

    def frame(self, name: str) -> tuple[Anchor, Array, bool] | None:
        """For an "id" or an "id/subframe": its anchor, its pose there, and if it is attached."""
        if name in self._anchors.frames:
            return None
        for whole, subframe in (name.lstrip("/"), ""), name.lstrip("/").rpartition("/")[::2]:
            parts = whole and (self._parts(whole, True) or self._parts(whole, False))
            if parts:
                entry, member = next(iter(parts.values()))
                if pose := {"": np.eye(4).tobytes(), **dict(member.subframes)}.get(subframe):
                    return entry.anchor, matrix(member.origin) @ matrix(pose), member.is_attached
        return None

    def clear(self, attached_too: bool) -> Changes:
        return dict.fromkeys(
            [OCTOMAP, *self._parts("", False), *(self._parts("", True) if attached_too else ())]
        )

    def _detach(self, name: str, link: Anchor | None) -> Changes:
        """As in MoveIt, an object of the same id that is in the world stays in its place."""
        changes: Changes = {}
        parts = self._parts(name, is_attached=True).values()
        for whole in dict.fromkeys(p.member.whole for p in parts if link in (None, p.entry.anchor)):
            in_world, attached = (self._parts(whole, which) for which in (False, True))
            new = [part.entry for part in in_world.values()] or self._reparent(
                Anchor(self._anchors.fixed_link), False, attached
            )
            changes |= dict.fromkeys([*in_world, *attached]) | self._named(whole, new)
        return changes

    def _added(self, message: Any, link: Anchor | None, old: Mapping[str, _Part]) -> list[Entry]:
        if (operation := operation_of(message)) not in (ADD, APPEND):
            raise RobokinError(f"The operation {operation} is not possible here. Use ADD (0).")
        offsets = shape_poses(message)
        if not (message.id and offsets):
            raise RobokinError("Give it an id, and at least one primitive, mesh or plane.")
        pose = read_moveit_pose(message.pose)
        if len(offsets) == 1 and np.array_equal(pose, np.eye(4)):  # MOVE then replaces this pose
            pose, offsets = offsets[0], [pose]
        anchor, frame = self._place(message.header.frame_id, link)
        origin, kept = (frame @ pose).tobytes(), []
        if operation == APPEND and old:
            kept, (first, *_) = [part.entry for part in old.values()], old.values()
            anchor, origin = first.entry.anchor, first.member.origin
        shapes = read_shapes(message, self._anchors.arm.group.reach)
        for shape, offset in zip(shapes, offsets, strict=True):
            poses = origin, offset.tobytes(), shape.pose.tobytes()
            member = Membership(message.id, link is not None, *poses)
            kept.append(entry_of(shape, anchor).as_member(anchor, member))
        if len(message.subframe_names) != len(message.subframe_poses):
            raise RobokinError("Give one pose for each of its subframe_names.")
        in_object = [read_moveit_pose(one).tobytes() for one in message.subframe_poses]
        subframes = tuple(zip(message.subframe_names, in_object, strict=True))
        return list(dict.fromkeys(_with_member(one, subframes=subframes) for one in kept))

    def _moved(self, message: Any, parts: Mapping[str, _Part]) -> list[Entry]:
        given = [*message.primitive_poses, *message.mesh_poses, *message.plane_poses]
        if len(given) not in (0, len(parts)):
            raise RobokinError(f"Give no pose for its shapes, or one for each of the {len(parts)}.")
        offsets = [read_moveit_pose(pose).tobytes() for pose in given]
        anchor, frame = self._place(message.header.frame_id, None)
        origin = (frame @ read_moveit_pose(message.pose)).tobytes()
        return [
            entry.as_member(anchor, member._replace(origin=origin, offset=offset or member.offset))
            for (entry, member), offset in itertools.zip_longest(parts.values(), offsets)
        ]

    def _reparent(self, link: Anchor, is_attached: bool, parts: Mapping[str, _Part]) -> list[Entry]:
        """Fix the parts to another link, without moving them."""
        anchors = self._anchors
        return [
            reparented(p.entry, link, is_attached, anchors, anchors.measured)
            for p in parts.values()
        ]

    def _existing(self, name: str, parts: dict[str, _Part]) -> dict[str, _Part]:
        if not (name and parts):
            raise NoSuchObjectError("The world has no object with that id. Add it first.")
        return parts

    def _parts(self, whole: str, is_attached: bool) -> dict[str, _Part]:
        """Return the parts of one object in order. With an empty name, those of all objects."""
        names: Iterable[Key] = self._held
        if whole:
            numbered = ((_name(stem, i) for i in itertools.count()) for stem in self._stems(whole))
            names = [n for some in numbered for n in itertools.takewhile(self._held.get, some)]
        return {
            str(name): _Part(entry, entry.member)
            for name in names
            if isinstance(entry := self._held[name], Entry)
            and entry.member
            and entry.member[:2] == (whole or entry.member.whole, is_attached)
        }

    def _link(self, name: str) -> Anchor:
        return Anchor(self._anchors.frames.require_link(name)[0])

    def _stems(self, whole: str) -> tuple[str, str]:
        """The name of an object's first obstacle, and that while an attached one has its id."""
        is_link = whole in self._anchors.arm.tree.joints_below
        return f"{whole} (object)" if is_link else whole, f"{whole} (world)"

    def _named(self, whole: str, entries: Iterable[Entry], is_taken: bool = False) -> Changes:
        """The entries by their names. The further shapes get the first one's allowed pairs."""
        stem = self._stems(whole)[is_taken]
        changes: Changes = {_name(stem, i): entry for i, entry in enumerate(entries)}
        new = [str(name) for name in changes if name != stem and name not in self._held]
        for key, value in self._held.items() if new else ():
            if not isinstance(key, str) and stem in key[1:]:
                other = key[1] if key[2] == stem else key[2]
                changes |= {pair_key(key[0], other, name): value for name in new}
        return changes

    def _place(self, frame: str, link: Anchor | None) -> tuple[Anchor, Array]:
        """Return the anchor, and the frame's pose (4, 4) in it. An empty frame is the root link."""
        if found := self.frame(frame):
            anchor, pose = self._place(found[0].frame, link)
            return anchor, pose @ found[1]
        anchors = self._anchors
        frame = frame or anchors.arm.tree.links[0]
        if link is None:
            return anchors.static(frame)
        return link, anchors.pose_in(link.frame, frame, anchors.measured)


def _with_member(entry: Entry, **fields: Any) -> Entry:
    assert entry.member
    return entry._replace(member=entry.member._replace(**fields))


def _name(stem: str, index: int) -> str:
    return f"{stem}#{index + 1}" if index else stem
