"""Write poses and shapes as the elements of a URDF."""

from collections.abc import Iterable, Iterator

from robokin_ros import transforms
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.text.xml_elements import Element


def numbers_text(values: Iterable[float]) -> str:
    """Format numbers for a URDF attribute, with no loss of precision."""
    return " ".join(repr(float(value) + 0.0).removesuffix(".0") for value in values)


def origin_element(pose: Array, decimals: int = 15) -> Element:
    """Return the <origin> of a pose. The default rounding only removes noise such as 6e-17."""
    parts = {"xyz": pose[:3, 3].tolist(), "rpy": transforms.to_rpy(pose).tolist()}
    return Element(
        "origin", {key: numbers_text(round(v, decimals) for v in parts[key]) for key in parts}
    )


def shape_elements(visuals: list[Shape], collisions: list[Shape]) -> list[Element]:
    """The children of a <link>."""
    elements = []
    for tag, shapes in (("visual", visuals), ("collision", collisions)):
        for shape in (part for whole in shapes for part in _in_urdf_shapes(whole)):
            parts = [origin_element(shape.pose, 9), Element("geometry", {}, [_geometry(shape)])]
            if shape.colour and tag == "visual":
                rgba = numbers_text(shape.colour)
                colour = Element("color", {"rgba": rgba})
                parts.append(Element("material", {"name": f"rgba {rgba}"}, [colour]))
            elements.append(Element(tag, {}, parts))
    return elements


def _in_urdf_shapes(shape: Shape) -> Iterator[Shape]:
    """URDF 1.0 has no capsule. It has no mesh without a file either, so that becomes its box."""
    if shape.kind == "capsule":
        radius, length = shape.size
        yield shape._replace(kind="cylinder")
        for z in (-length / 2, length / 2):
            end = shape.pose @ transforms.translation([0, 0, z])
            yield shape._replace(kind="sphere", size=(radius,), pose=end)
    elif shape.corners is not None:
        points = shape.corners.reshape(-1, 3) * shape.size
        low, high = points.min(axis=0), points.max(axis=0)
        centre = shape.pose @ transforms.translation((low + high) / 2)
        yield Shape("box", tuple(high - low), centre, colour=shape.colour)
    else:
        yield shape


def _geometry(shape: Shape) -> Element:
    sizes = [f"{size:.9g}" for size in shape.size]
    if shape.file:
        return Element("mesh", {"filename": f"file://{shape.file}", "scale": " ".join(sizes)})
    if shape.kind == "box":
        return Element("box", {"size": " ".join(sizes)})
    return Element(shape.kind, dict(zip(("radius", "length"), sizes, strict=False)))
