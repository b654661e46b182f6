"""MoveIt's allowed collision matrix and link padding, as the settings of a scene's pairs.

A pair with no entry takes the defaults of its two names, of which False wins. Only what differs
from the scene's own files is stored.
"""

from collections.abc import Callable, Mapping
from itertools import combinations, product
from typing import Any

from robokin_ros.collision.entries import ALLOWED, MARGIN, Changes, Entry, Key, Value, pair_key
from robokin_ros.collision.ignored_pairs import RIGID
from robokin_ros.collision.live_scene import LiveScene
from robokin_ros.collision.scene import checked_gap
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.errors import RobokinError
from robokin_ros.moveit.objects import Objects

_MAX_NAMES = 500  # the matrix has the square of this


def read_matrix(message: Any, store: SceneStore) -> Changes:
    """Read an AllowedCollisionMatrix. It replaces the earlier settings of links and objects."""
    live, names = store.require_live(), list(message.entry_names)
    rows = [row.enabled for row in message.entry_values]
    defaults = list(message.default_entry_names), list(message.default_entry_values)
    if {len(rows), *map(len, rows)} != {len(names)} or len(defaults[0]) != len(defaults[1]):
        raise RobokinError("The matrix needs a row and a column for each name, and each default.")
    if len(names) > _MAX_NAMES or not all([*names, *defaults[0]]):
        raise RobokinError(f"The matrix may have {_MAX_NAMES} names, and none may be empty.")
    objects, links = Objects(live.anchors, store.values), live.world.tree.joints_below
    obstacles = {
        name: [name] if name in links else objects.obstacles_of(name) or [name]
        for name in (*names, *defaults[0])
    }
    changes: Changes = dict.fromkeys(_moveits_rules(store, store.values))
    for name, value in zip(*defaults, strict=True):
        changes |= {pair_key(ALLOWED, "", one): bool(value) for one in obstacles[name]}
    rules = live.initial_rules | {key: value for key, value in changes.items() if value is not None}
    for (i, first), (j, second) in combinations(enumerate(names), 2):
        if _can_collide(live, first, second):
            for pair in product(obstacles[first], obstacles[second]):
                if (value := bool(rows[i][j])) != _is_allowed(live, rules, *pair):
                    changes[pair_key(ALLOWED, *pair)] = value
    return changes


def write_matrix(store: SceneStore, make: Callable[..., Any]) -> Any:
    """An AllowedCollisionMatrix of the links with shapes, and the objects that have a setting."""
    live = store.require_live()
    rules = live.initial_rules | store.values
    named = {name for key in _moveits_rules(store, rules) for name in key[1:] if name}
    ids = {name: _id_of(store, name) for name in sorted({*live.world.robot.solids, *named})}
    names: dict[str, str] = {}  # an obstacle for each id
    for name, whole in ids.items():
        names.setdefault(whole, name)
    rows = [[_is_allowed(live, rules, a, b) for b in names.values()] for a in names.values()]
    defaults = {whole: rules.get(pair_key(ALLOWED, "", name)) for whole, name in names.items()}
    defaults = {whole: value for whole, value in defaults.items() if value is not None}
    return make(
        "AllowedCollisionMatrix",
        entry_names=list(names),
        entry_values=[make("AllowedCollisionEntry", enabled=row) for row in rows],
        default_entry_names=list(defaults),
        default_entry_values=list(defaults.values()),
    )


def read_padding(scene: Any) -> Changes:
    """Read the link_padding of a PlanningScene, and refuse its link_scale."""
    if scaled := [link.link_name for link in scene.link_scale if link.scale != 1]:
        raise RobokinError(f"'{scaled[0]}' has a link_scale, which is not supported. Use padding.")
    return {
        pair_key(MARGIN, "", link.link_name): checked_gap(link.padding, "A padding") or None
        for link in scene.link_padding
        if link.link_name
    }


def padding_of(store: SceneStore, link: str) -> float:
    """A link's own padding, in m."""
    value = store.values.get(pair_key(MARGIN, "", link))
    return value if isinstance(value, float) else 0.0


def _moveits_rules(store: SceneStore, rules: Mapping[Key, Value]) -> list[Key]:
    """The keys of allowed pairs, except those of obstacles that MoveIt's clients cannot see."""
    live = store.require_live()

    def is_hidden(name: str) -> bool:
        entry = store.values.get(name)
        is_object = isinstance(entry, Entry) and entry.member
        return not is_object and bool(entry or name in live.initial_names or name in live.clouds)

    pairs = (key for key in rules if not isinstance(key, str) and key[0] == ALLOWED)
    return [key for key in pairs if not any(map(is_hidden, key[1:]))]


def _id_of(store: SceneStore, name: str) -> str:
    entry = store.values.get(name)
    return entry.member.whole if isinstance(entry, Entry) and entry.member else name


def _can_collide(live: LiveScene, first: str, second: str) -> bool:
    robot, links = live.world.robot, live.world.tree.joints_below
    has_shapes = all(name in robot.solids or name not in links for name in (first, second))
    return has_shapes and robot.ignored.get(frozenset((first, second))) != RIGID


def _is_allowed(live: LiveScene, rules: Mapping[Key, Value], first: str, second: str) -> bool:
    if (rule := rules.get(pair_key(ALLOWED, first, second))) is not None:
        return bool(rule)
    if frozenset((first, second)) in live.world.robot.ignored:
        return True
    defaults = {rules.get(pair_key(ALLOWED, "", name)) for name in (first, second)}
    return defaults - {None} == {True}
