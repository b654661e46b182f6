"""Read the collision and visual shapes of a URDF's links."""

from pathlib import Path

from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.model.shapes import Colour, Purpose, Shape, ShapeSource
from robokin_ros.readers.meshes.mesh_paths import find_mesh
from robokin_ros.readers.urdf_elements import ElementReader
from robokin_ros.text.numbers import is_decimal
from robokin_ros.text.xml_elements import Element

_SIZES = {
    "box": ("size",),
    "sphere": ("radius",),
    "cylinder": ("radius", "length"),
    "capsule": ("radius", "length"),
    "mesh": (),
}


class UrdfShapes(ShapeSource):
    """`links` are the <link> elements by name. Meshes are searched for from `folder`."""

    def __init__(
        self, source: str, links: dict[str, Element], materials: list[Element], folder: Path | None
    ) -> None:
        super().__init__()
        self._source, self._links, self._folder = source, links, folder
        inside = (one.first("material") for link in links.values() for one in link.all("visual"))
        self._materials = {
            material.attributes.get("name"): material
            for material in (*inside, *materials)
            if material.children
        }

    def links_with(self, purpose: Purpose) -> list[str]:
        return [name for name, link in self._links.items() if link.all(purpose)]

    def has_meshes(self, purpose: Purpose) -> bool:
        parts = (part for link in self._links.values() for part in link.all(purpose))
        return any(part.first("geometry").all("mesh") for part in parts)

    def shapes(self, link: str, purpose: Purpose) -> list[Shape]:
        reader = ElementReader(self._source, self._links[link])
        return [
            _shape(reader, part, self._folder)._replace(colour=self._colour(part))
            for part in self._links[link].all(purpose)
        ]

    def _colour(self, part: Element) -> Colour | None:
        """A colour that cannot be read is left out, since nothing depends on it."""
        material = part.first("material")
        if not material.children:
            material = self._materials.get(material.attributes.get("name", ""), material)
        words = material.first("color").attributes.get("rgba", "").split()
        return tuple(map(float, words)) if len(words) == 4 and all(map(is_decimal, words)) else None


def _shape(reader: ElementReader, part: Element, folder: Path | None) -> Shape:
    geometries = part.first("geometry").children
    if len(geometries) != 1:
        raise reader.error(part, "needs a <geometry> that holds exactly one shape.")
    (geometry,), pose = geometries, reader.origin(part.first("origin"))
    if geometry.tag not in _SIZES:
        raise reader.error(geometry, f"is not a known shape. {suggestion(geometry.tag, _SIZES)}")
    if geometry.tag == "mesh":
        reference = reader.required(geometry, "filename")
        try:
            file = find_mesh(reference, folder)
        except RobokinError as error:
            raise reader.error(geometry, f"cannot be used. {error}") from None
        uniform = len(geometry.attributes.get("scale", "").split()) == 1
        scale = reader.numbers(geometry, "scale", [1.0] * (1 if uniform else 3))
        return Shape("mesh", tuple(scale) * (3 if uniform else 1), pose, file)
    size: list[float] = []
    for key in _SIZES[geometry.tag]:
        reader.required(geometry, key)
        size += reader.numbers(geometry, key, [0.0] * (3 if key == "size" else 1))
    if min(size) < 0:
        raise reader.error(geometry, "has a negative size. Give its full extent, in metres.")
    return Shape(geometry.tag, tuple(size), pose)  # type: ignore[arg-type]
