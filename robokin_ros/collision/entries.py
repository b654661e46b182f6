"""One obstacle as text, which any node with the same robot can build."""

import base64
import json
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.shapes import Shape
from robokin_ros.readers.meshes.mesh_paths import find_mesh

AS_FILED = "as filed"  # the entry of one that is back to what the scene's file says
_SIZES = {"box": 3, "sphere": 1, "cylinder": 2, "mesh": 3}


def write_entry(shape: Shape, link: str, resource: str = "") -> str:
    """The shape's pose is in `link`. `resource` names a mesh's file, which each node must find."""
    fields: dict[str, Any] = {"kind": shape.kind, "size": shape.size, "link": link}
    fields["pose"] = shape.pose.tolist()
    if resource:  # the time makes a file that has been rewritten a change
        fields["resource"] = resource
        fields["modified"] = find_mesh(resource, None).stat().st_mtime_ns
    elif shape.corners is not None:
        fields["corners"] = base64.b64encode(shape.corners.astype("<f8").tobytes()).decode()
    return json.dumps(fields)


def read_entry(entry: str) -> tuple[Shape, str]:
    """The shape, and the link that its pose is in."""
    try:
        fields = json.loads(entry)
        kind, size = fields["kind"], _finite(fields["size"]).reshape(_SIZES[fields["kind"]])
        pose, file, corners = _finite(fields["pose"]).reshape(4, 4), None, None
        if "resource" in fields:
            file = find_mesh(str(fields["resource"]), None)
        elif kind == "mesh":
            corners = _finite(np.frombuffer(base64.b64decode(fields["corners"]), "<f8"))
            corners = corners.reshape(-1, 3, 3)
        return Shape(kind, tuple(size.tolist()), pose, file, corners), str(fields["link"])
    except (ValueError, TypeError, KeyError):
        raise RobokinError("It is not from a node of this release. Send it again.") from None


class Membership(NamedTuple):
    """How an obstacle is part of an object that is placed as one. Poses are (4, 4)."""

    whole: str  # the object's name
    link: str
    origin: Array  # the object's pose in the link
    offset: Array  # the part's pose in the object


def as_member(entry: str, membership: Membership) -> str:
    """The entry at that place. Placing it again gives the very same text."""
    fields = json.loads(entry)
    own = fields["member"]["own"] if "member" in fields else fields["pose"]
    whole, link, origin, offset = membership
    member = {"of": whole, "origin": origin.tolist(), "offset": offset.tolist(), "own": own}
    pose = origin @ offset @ np.array(own)
    return json.dumps(fields | {"link": link, "pose": pose.tolist(), "member": member})


def membership_of(entry: str) -> Membership | None:
    try:
        fields = json.loads(entry)
        member = fields["member"]
        origin, offset = (_finite(member[key]).reshape(4, 4) for key in ("origin", "offset"))
        return Membership(str(member["of"]), str(fields["link"]), origin, offset)
    except (ValueError, TypeError, KeyError):
        return None


def _finite(values: Any) -> Array:
    array: Array = np.array(values, float)
    if not (array.size and np.isfinite(array).all()):
        raise ValueError(values)
    return array
