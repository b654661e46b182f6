"""Read the collision shapes of a URDF's links."""

from pathlib import Path

from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.model.shapes import Shape
from robokin_ros.model.tree import Tree
from robokin_ros.readers.meshes.mesh_paths import find_mesh
from robokin_ros.readers.urdf_reader import ElementReader
from robokin_ros.text.xml_elements import Element

_SIZES = {
    "box": ("size",),
    "sphere": ("radius",),
    "cylinder": ("radius", "length"),
    "capsule": ("radius", "length"),
    "mesh": (),
}


def collision_shapes(tree: Tree) -> dict[str, list[Shape]]:
    """Of each link that has any. What cannot be read is an error, so that none goes unchecked."""
    shapes = {}
    for name, link in tree.shape_source.links.items():
        reader = ElementReader(tree.source, link)
        if elements := link.all("collision"):
            shapes[name] = [_shape(reader, one, tree.shape_source.folder) for one in elements]
    return shapes


def _shape(reader: ElementReader, collision: Element, folder: Path | None) -> Shape:
    forms = collision.first("geometry").children
    if len(forms) != 1:
        raise reader.error(collision, "needs a <geometry> that holds exactly one shape.")
    (form,), pose = forms, reader.origin(collision.first("origin"))
    if form.tag not in _SIZES:
        raise reader.error(form, f"is no known shape. {suggestion(form.tag, _SIZES)}")
    if form.tag == "mesh":
        reference = reader.required(form, "filename")
        try:
            file = find_mesh(reference, folder)
        except RobokinError as error:
            raise reader.error(form, f"cannot be used. {error}") from None
        uniform = len(form.attributes.get("scale", "").split()) == 1
        scale = reader.numbers(form, "scale", [1.0] * (1 if uniform else 3))
        return Shape("mesh", tuple(scale) * (3 if uniform else 1), pose, file)
    size: list[float] = []
    for key in _SIZES[form.tag]:
        reader.required(form, key)
        size += reader.numbers(form, key, [0.0] * (3 if key == "size" else 1))
    if min(size) < 0:
        raise reader.error(form, "has a negative size. Give its full extent, in metres.")
    return Shape(form.tag, tuple(size), pose)  # type: ignore[arg-type]
