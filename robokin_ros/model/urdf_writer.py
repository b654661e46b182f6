"""Write any robot as URDF that ROS's parser accepts.

Joints are written from the model, so that other programs see the same kinematics as this package.
Everything else in a URDF source is copied.
"""

import math
from dataclasses import replace

from robokin_ros.model.generated_visuals import link_visuals
from robokin_ros.model.tree import Joint, Tree, frame_name
from robokin_ros.model.urdf_shape_writer import numbers_text, origin_element, shape_elements
from robokin_ros.text.numbers import is_decimal
from robokin_ros.text.xml_elements import Element, write_xml

_NO_LIMIT = 1e16  # m: URDF has no prismatic joint without limits
_VERSIONS = ("1.0", "1.1", "1.2")
# ROS's parser refuses the whole robot if such a part of a joint has none of these attributes.
_NEEDS_ONE_OF = {
    "dynamics": {"damping", "friction"},
    "safety_controller": {"k_velocity"},
    "calibration": {"rising", "falling"},
}


def write_urdf(name: str, tree: Tree, document: Element | None) -> str:
    """Return the URDF text. `document` is the source's <robot>, if that was URDF."""
    if document is None:
        source = tree.shape_source
        collisions = source.all_shapes("collision")
        visuals = source.all_shapes("visual") or collisions or link_visuals(tree.unmounted)
        links = [
            Element(
                "link",
                {"name": link},
                shape_elements(visuals.get(link, []), collisions.get(link, [])),
            )
            for link in tree.links
        ]
        joints = [_joint(joint, Element("joint")) for joint in tree.joints.values()]
        return write_xml(Element("robot", {"name": name}, [*links, *joints]))

    robot = _without_xacro(document)
    robot.attributes["name"] = name
    if robot.attributes.get("version") not in _VERSIONS:
        robot.attributes.pop("version", None)
    in_file_order = iter(tree.joints.values())
    material_names = {""}
    children = []
    for child in robot.children:
        if child.tag == "joint":
            child = _joint(next(in_file_order), child)
        elif child.tag == "link":
            child.attributes["name"] = frame_name(child.attributes["name"])
        elif child.tag == "material":
            if (material := child.attributes.get("name", "")) in material_names:
                continue  # ROS's parser refuses a repeated name
            material_names.add(material)
        children.append(replace(child, tail=""))
    return write_xml(Element("robot", robot.attributes, children))


def _without_xacro(element: Element) -> Element:
    """Return a deep copy without xacro's elements and attributes."""
    attributes = {k: v for k, v in element.attributes.items() if "xacro" not in k.split(":")}
    children = [_without_xacro(c) for c in element.children if not c.tag.startswith("xacro:")]
    return replace(element, attributes=attributes, children=children)


def _joint(joint: Joint, original: Element) -> Element:
    parts = [
        Element("parent", {"link": joint.parent}),
        Element("child", {"link": joint.child}),
        origin_element(joint.origin),
    ]
    if joint.moves:
        parts += [Element("axis", {"xyz": numbers_text(joint.axis)}), _limit(joint, original)]
    elif joint.kind == "planar":
        parts += original.all("axis")[:1]
    if mimic := joint.mimic:
        numbers = _attributes(multiplier=mimic.multiplier, offset=mimic.offset)
        parts.append(Element("mimic", {"joint": mimic.source} | numbers))
    for tag, needed in _NEEDS_ONE_OF.items():
        given = original.first(tag).attributes
        kept = {key: text.strip() for key, text in given.items() if _number(text) is not None}
        has_soft_limits = tag == "safety_controller" and any("soft_" in key for key in kept)
        if has_soft_limits and joint.soft_range != (joint.lower, joint.upper):
            kept.setdefault("k_velocity", "0")  # or the soft limits would be lost
        if not needed.isdisjoint(kept):
            parts.append(Element(tag, kept))
    kind = "fixed" if joint.kind == "spherical" else joint.kind
    return Element("joint", original.attributes | {"name": joint.name, "type": kind}, parts)


def _limit(joint: Joint, original: Element) -> Element:
    """Return the <limit>. URDF requires an effort and a velocity, so 0 is written if unknown."""
    given = original.first("limit").attributes
    effort = max(_number(given.get("effort", "")) or 0, 0)
    attributes = {k: text for k, text in given.items() if k not in ("lower", "upper")}
    if joint.kind != "continuous":
        lower, upper = (
            end if math.isfinite(end) else math.copysign(_NO_LIMIT, end)
            for end in (joint.lower, joint.upper)
        )
        attributes = _attributes(lower=lower, upper=upper) | attributes
    return Element("limit", attributes | _attributes(effort=effort, velocity=joint.velocity or 0))


def _attributes(**values: float) -> dict[str, str]:
    return {key: numbers_text([value]) for key, value in values.items()}


def _number(text: str) -> float | None:
    return float(text) if is_decimal(text.strip()) and math.isfinite(float(text)) else None
