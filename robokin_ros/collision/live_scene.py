"""A scene that follows a ledger and the measured joints."""

from collections.abc import Callable

from robokin_ros.collision.entries import AS_FILED, read_entry
from robokin_ros.collision.ledger import Ledger
from robokin_ros.collision.scene import (
    Scene,
    changed,
    compiled_for,
    moved,
    obstacles_of,
    other_positions,
    robot_solids,
)
from robokin_ros.errors import RobokinError
from robokin_ros.model.chain import linkage_of
from robokin_ros.model.shapes import Shape

# A joint that moves by less, in rad or in m, is not worth a new scene.
_LEAST_TURN, _LEAST_SLIDE = 0.002, 0.0005


class LiveScene:
    """For one thread. `scene` is replaced and never changed, so that others may hold on to it."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.from_file = dict(obstacles_of(scene))
        self._entries: dict[str, str] = {}

    def follow_ledger(self, ledger: Ledger) -> None:
        """After an error it is as it was."""
        entries = {name: record.entry for name, record in ledger.items()}
        changes = {
            name: self._read(name, entry) if entry else None
            for name, entry in (dict.fromkeys(self._entries, "") | entries).items()
            if entry != self._entries.get(name)
        }
        if changes:
            scene = changed(self.scene, changes)
            compiled_for(scene.chain, scene)  # which refuses too many shapes on the robot
            self.scene = scene
        self._entries = entries

    def follow_joints(self, latest: Callable[[str], float | None]) -> None:
        """`latest` gives a joint's last measured position, if it has one."""
        known, joints = other_positions(self.scene), linkage_of(self.scene.chain).tree.joints
        positions = {}
        for name in robot_solids(self.scene).other_joints:
            if (position := latest(name)) is not None:
                least = _LEAST_SLIDE if joints[name].kind == "prismatic" else _LEAST_TURN
                if name not in known or abs(position - known[name]) > least:
                    positions[name] = position
        if positions:
            self.scene = moved(self.scene, positions)

    def _read(self, name: str, entry: str) -> tuple[Shape, str | None] | None:
        if entry == AS_FILED:
            filed = self.from_file.get(name)
            return (filed.solid.shape, filed.link) if filed else None
        try:
            shape, link = read_entry(entry)
            linkage_of(self.scene.chain).tree.link(link)
        except RobokinError as error:
            raise RobokinError(f"The obstacle '{name}' cannot be added. {error}") from None
        return shape, None if link == self.scene.chain.base else link
