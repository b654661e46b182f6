"""Requests to edit a node's scene, such as to attach an obstacle, as changes to its store."""

import time

from robokin_ros.collision.entries import (
    ALLOWED,
    CLOUDS_CLEARED,
    MARGIN,
    Changes,
    Entry,
    matrix,
    pair_key,
)
from robokin_ros.collision.scene import checked_gap
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.errors import RobokinError
from robokin_ros.state.anchors import Anchor, Anchors
from robokin_ros.state.frames import JointSource


def attach(store: SceneStore, name: str, link: str, joints: JointSource) -> Changes:
    """Attach an obstacle where it is at these joint positions. DELETEALL then leaves it alone."""
    anchors = store.require_live().anchors
    anchor = Anchor(anchors.frames.require_link(link)[0])
    return {
        part: reparented(entry, anchor, True, anchors, joints)._replace(is_marker=False)
        for part, entry in _parts(store, name).items()
    }


def detach(store: SceneStore, name: str, joints: JointSource) -> Changes:
    """Make an attached obstacle static, where it is at these joint positions."""
    anchors, parts = store.require_live().anchors, _parts(store, name)
    anchor, entry = Anchor(anchors.fixed_link), parts[name]
    if entry.anchor == anchor or not entry.anchor.is_link:
        raise RobokinError(f"'{name}' is not attached to a link, so it cannot be detached.")
    return {
        part: reparented(one, anchor, False, anchors, joints)._replace(is_marker=not one.member)
        for part, one in parts.items()
    }


def set_allowed(store: SceneStore, first: str, second: str, allowed: bool) -> Changes:
    return {pair_key(ALLOWED, *pair): allowed for pair in _pairs(store, first, second)}


def set_margin(store: SceneStore, first: str, second: str, margin: float) -> Changes:
    margin = checked_gap(margin, "The margin")
    return {pair_key(MARGIN, *pair): margin for pair in _pairs(store, first, second)}


def clear_clouds() -> Changes:
    """Have every node forget what its cameras no longer see."""
    return {CLOUDS_CLEARED: time.time()}


def reparented(
    entry: Entry, anchor: Anchor, is_attached: bool, anchors: Anchors, joints: JointSource
) -> Entry:
    """The entry with a new anchor, and a pose that keeps it where it is at these joints."""
    if member := entry.member:
        touch_links = member.touch_links if is_attached else ()
        member = member._replace(is_attached=is_attached, touch_links=touch_links)
    if entry.anchor == anchor:
        return entry._replace(member=member)
    old = anchors.pose_in(anchor.frame, entry.anchor.frame, joints)
    if not member:
        return entry._replace(anchor=anchor, pose=(old @ matrix(entry.pose)).tobytes())
    origin = (old @ matrix(member.origin)).tobytes()
    return entry.as_member(anchor, member._replace(origin=origin))


def _parts(store: SceneStore, name: str) -> dict[str, Entry]:
    """The obstacle's entry by its name, or for an object of several shapes, all their entries."""
    entry = store.entry(name)
    if not entry.member or entry.member.whole != name:
        return {name: entry}
    return {
        str(key): one
        for key, one in store.values.items()
        if isinstance(one, Entry) and one.member and one.member[:2] == entry.member[:2]
    }


def _pairs(store: SceneStore, *names: str) -> list[tuple[str, str]]:
    live = store.require_live()
    others = [name for name in names if name not in live.clouds]
    live.world.require_names(*others)
    firsts, seconds = (
        _parts(store, name) if name in others and live.world.find(name) else [name]
        for name in names
    )
    return [(first, second) for first in firsts for second in seconds]
