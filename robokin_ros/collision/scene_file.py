"""Read a scene from YAML."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from robokin_ros import transforms
from robokin_ros.collision.scene import Scene, checked_gap
from robokin_ros.collision.solids import require_few_copies
from robokin_ros.model.manipulator import Manipulator
from robokin_ros.model.shapes import AT_ORIGIN, Shape
from robokin_ros.readers.load import find_file
from robokin_ros.readers.meshes.mesh_paths import find_mesh
from robokin_ros.text.decoding import read_text
from robokin_ros.text.numbers import MAX_PLAUSIBLE_ANGLE
from robokin_ros.text.yaml_fields import MAX_YAML_BYTES, Field, Fields, parse_yaml

_FORMAT_VERSION = 1
_KINDS = ("box", "sphere", "cylinder", "mesh")
_OBSTACLE_KEYS = ("name", *_KINDS, "scale", "xyz", "rpy", "link")


def load_scene(
    source: str | os.PathLike[str],
    chain: Manipulator,
    *,
    srdf: str | os.PathLike[str] | None = None,
    padding: float = 0.0,
    use_visuals: bool = False,
) -> Scene:
    """Make a scene with the obstacles of a YAML file.

    Args:
        source: The scene file, as a path or a ``package://`` URL.
        chain: The chain whose joints move. The file's poses are in its base frame, except where an
            obstacle names a link.
        srdf: A MoveIt SRDF file. The pairs of links that it disables are not checked.
        padding: How far the robot must stay from static obstacles, from 0 to 10 m. If the file also
            gives a padding, the larger one is used.
        use_visuals: As for ``Scene``.

    Returns:
        A new scene with the file's obstacles, allowed pairs and margins.

    Raises:
        RobokinError: If a file cannot be read, or an argument is invalid. For a mistake in the
            scene file, the message gives the line.
    """
    path = find_file(source, "scene")
    top = parse_yaml(read_text(path, MAX_YAML_BYTES), str(path), "the scene", "'obstacles'")
    top.require_version(_FORMAT_VERSION)
    fields = top.mapping(("version", "obstacles", "allow", "padding", "margins"))
    if "padding" in fields:
        given = fields["padding"].number()
        with fields["padding"].error_context():
            given = checked_gap(given, "The padding")
        padding = max(given, checked_gap(padding, "The padding"))
    scene, names = Scene(chain, srdf=srdf, padding=padding, use_visuals=use_visuals), set()
    rows = [
        replace(item, key=f"obstacle {number}").mapping(_OBSTACLE_KEYS)
        for number, item in enumerate(_entries(fields["obstacles"]), 1)
    ]
    meshes = {id(row): _mesh(row, path.absolute().parent) for row in rows if "mesh" in row}
    with fields["obstacles"].error_context():
        require_few_copies(meshes.values())
    for row in rows:
        if (name := row.text("name", row["name"].text())) in names:
            raise row.owner.error(f"two obstacles are named '{name}'. Rename one.")
        names.add(name)
        _add(scene, name, row, meshes.get(id(row)))
    for item in _entries(fields["allow"]) if "allow" in fields else ():
        first, second = (entry.text() for entry in item.items(2))
        with item.error_context():
            scene.allow(first, second)
    for item in _entries(fields["margins"]) if "margins" in fields else ():
        *pair, distance = item.items(3)
        first, second, margin = pair[0].text(), pair[1].text(), distance.number()
        with item.error_context():
            scene.set_margin(first, second, margin)
    return scene


def _add(scene: Scene, name: str, row: Fields, mesh: Shape | None) -> None:
    kinds = [kind for kind in _KINDS if kind in row]
    if len(kinds) != 1:
        raise row.owner.error(f"'{name}' needs exactly one of {', '.join(_KINDS)}.")
    if "scale" in row and "mesh" not in row:
        raise row["scale"].error("only a mesh has a 'scale'. Give a shape's sizes in metres.")
    rpy, xyz = (_numbers(row[key]) if key in row else [0.0] * 3 for key in ("rpy", "xyz"))
    if max(map(abs, rpy)) > MAX_PLAUSIBLE_ANGLE:
        raise row["rpy"].error("'rpy' looks like degrees. Write radians, such as pi/2.")
    pose, link = transforms.from_rpy(rpy, xyz), row["link"].text() if "link" in row else None
    shape = row[kinds[0]]
    if "box" in row:
        size = _numbers(shape)
        with shape.error_context():
            scene.add_box(name, size, pose, link=link)
    elif "sphere" in row:
        radius = shape.number()
        with shape.error_context():
            scene.add_sphere(name, radius, pose, link=link)
    elif "cylinder" in row:
        sizes = shape.mapping(("radius", "length"))
        radius, length = sizes["radius"].number(), sizes["length"].number()
        with shape.error_context():
            scene.add_cylinder(name, radius, length, pose, link=link)
    elif mesh and mesh.file:
        with shape.error_context():
            scene.add_mesh(name, mesh.file, pose, scale=mesh.size, link=link)


def _mesh(row: Fields, folder: Path) -> Shape:
    given, reference = row.get("scale"), row["mesh"].text()
    scale = (
        [1.0] * 3 if given is None else _numbers(given) if given.is_list else [given.number()] * 3
    )
    with row["mesh"].error_context():
        return Shape("mesh", tuple(scale), AT_ORIGIN, find_mesh(reference, folder))


def _entries(field: Field) -> list[Field]:
    """The items of a list, which is empty if all of them are commented out."""
    return [] if field.node.value == "" else field.items()


def _numbers(field: Field) -> list[float]:
    return [item.number() for item in field.items(3)]
