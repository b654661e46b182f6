"""Read a robot from YAML: a Denavit-Hartenberg (DH) table, or a product of exponentials (PoE)."""

import math
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from robokin_ros import transforms
from robokin_ros.kernel.ik.search import GOALS
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.robot import Robot
from robokin_ros.model.shapes import ShapeSource
from robokin_ros.model.tree import MOVING_KINDS, Joint, Tree, frame_name, require_joint_count
from robokin_ros.readers.yaml_units import Units
from robokin_ros.text.yaml_fields import Field, Fields, parse_yaml

_FORMAT_VERSION = 1
_CONVENTIONS = ("classic_dh", "modified_dh", "poe_space", "poe_body")
_ROBOT_KEYS = (
    *("version", "name", "convention", "length_unit", "angle_unit", "default_goal"),
    *("base_link", "tip_link", "base", "home", "tool", "joints", "link_radius"),
)
_JOINT_KEYS = ("name", "type", "link", "offset", "lower", "upper", "velocity")
_DH_KEYS = ("a", "alpha", "d", "theta")
_POE_KEYS = ("axis", "point", "omega", "v")
_Z = np.array([0.0, 0.0, 1.0])


def read_yaml(text: str, source: str) -> Robot:
    """Read a robot from YAML text. `source` names the text in messages."""
    top = parse_yaml(text, source, "the robot", "a 'convention' and 'joints'")
    top.require_version(_FORMAT_VERSION)
    return _Builder(top.mapping(_ROBOT_KEYS)).robot()


class _Builder:
    """Builds the links and joints in order, from the base to the tip."""

    def __init__(self, fields: Fields) -> None:
        if "convention" not in fields:
            raise fields.owner.error(
                "the file must name its convention, since the same numbers give different robots. "
                f"Add 'convention:' with one of {', '.join(_CONVENTIONS)}."
            )
        self._fields = fields
        self._convention = fields["convention"].choice(_CONVENTIONS)
        self._units = Units(fields)
        self._links = [_link_name(fields, "base_link", "base_link")]
        self._joints: list[Joint] = []
        self._base = self._units.pose(fields.get("base"))

    def robot(self) -> Robot:
        fields = self._fields
        rows = fields["joints"].items()
        if not rows:
            raise fields["joints"].error("'joints' is empty. List at least one.")
        require_joint_count(fields.owner.source, len(rows))
        end = self._add_dh(rows) if self._convention.endswith("dh") else self._add_poe(rows)
        tip = _link_name(fields, "tip_link", "tool0")
        self._add_fixed(tip, end @ self._units.pose(fields.get("tool")), fields.owner.line)
        source, radius = fields.owner.source, self._units.length(fields.get("link_radius"))
        if "link_radius" in fields and radius <= 0:
            raise fields["link_radius"].error("'link_radius' must be above zero.")
        shapes = ShapeSource(radius or None, self._base[:3, 3])
        return Robot(
            fields.text("name", PurePath(source).stem),
            Tree(source, self._links, self._joints, self._units.warnings, shapes),
            tip,
            fields.choice("default_goal", GOALS, "pose"),
        )

    def _add_dh(self, rows: list[Field]) -> Array:
        """Add the joints of a DH table. Returns the pose (4, 4) of the end frame in the last link.

        Link i has DH frame i. Each row gives the transform from frame i - 1 to frame i::

            classic_dh:   Rz(theta) Tz(d) Tx(a) Rx(alpha)
            modified_dh:  Tx(a) Rx(alpha) Rz(theta) Tz(d)

        The joint position and its offset are added to theta (revolute) or to d (prismatic). See
        RevoluteDH and RevoluteMDH in https://github.com/petercorke/robotics-toolbox-python.
        """
        if "home" in self._fields:
            raise self._fields["home"].error("a DH table has no 'home'. Did you mean 'tool'?")
        units, before = self._units, self._base
        for number, item in enumerate(rows, 1):
            row = replace(item, key=f"joint {number}").mapping(_DH_KEYS + _JOINT_KEYS)
            along_x = transforms.from_rpy(
                [units.angle(row.get("alpha")), 0, 0], [units.length(row.get("a")), 0, 0]
            )
            along_z = transforms.from_rpy(
                [0, 0, units.angle(row.get("theta"))], [0, 0, units.length(row.get("d"))]
            )
            link = _link_name(row, "link", f"link{number}")
            if self._convention == "modified_dh":
                self._add_moving(row, number, link, before @ along_x @ along_z, _Z)
            else:
                # A classic frame lies at the far end of its link, away from the joint.
                self._add_moving(row, number, f"{link}_axis", before, _Z)
                self._add_fixed(link, along_z @ along_x, item.line)
            before = np.eye(4)
        return before

    def _add_poe(self, rows: list[Field]) -> Array:
        """Add the joints of a PoE. Returns the pose (4, 4) of the end frame in the last link.

        With the home pose M, and the screw axes S in the base or B in the end frame::

            poe_space:  T = exp([S1] q1) ... exp([Sn] qn) M
            poe_body:   T = M exp([B1] q1) ... exp([Bn] qn)

        See FKinSpace and FKinBody in https://github.com/NxRLab/ModernRobotics. Each screw axis
        becomes an ordinary joint. Link i has its origin on axis i, and is parallel to the base when
        all joints are at zero.
        """
        home = self._units.pose(self._fields["home"])
        frame = home if self._convention == "poe_body" else np.eye(4)
        before, previous = self._base, np.zeros(3)
        for number, item in enumerate(rows, 1):
            row = replace(item, key=f"joint {number}").mapping(_POE_KEYS + _JOINT_KEYS)
            axis, point = self._screw(row)
            axis, point = frame[:3, :3] @ axis, transforms.apply(frame, point)
            if "point" not in row:  # any point on the axis works: stay near the previous link
                prismatic = _kind(row) == "prismatic"
                point = previous if prismatic else point + ((previous - point) @ axis) * axis
            link = _link_name(row, "link", f"link{number}")
            origin = before @ transforms.translation(point)
            self._add_moving(row, number, link, origin, axis)
            before, previous = transforms.translation(-point), point
        return before @ home

    def _screw(self, row: Fields) -> tuple[Array, Array]:
        """Return a joint's unit axis and a point on it.

        For a revolute screw axis (omega, v), v = -cross(omega, point). So the point nearest the
        origin is cross(omega, v).
        """
        prismatic = _kind(row) == "prismatic"
        if not row.keys() & {"omega", "v"}:
            point = row.get("point") if prismatic else row["point"]
            return _direction(row["axis"]), self._units.point(point)
        if row.keys() & {"axis", "point"}:
            raise row.owner.error("give either 'axis' and 'point', or 'omega' and 'v', not both.")
        if prismatic:
            if "omega" in row and _vector(row["omega"]).any():
                raise row["omega"].error("a prismatic joint's 'omega' must be [0, 0, 0].")
            return _direction(row["v"]), np.zeros(3)
        omega, v = _vector(row["omega"]), self._units.point(row["v"])
        if abs(math.hypot(*omega) - 1) > 2e-3:
            raise row["omega"].error("'omega' must have length 1, or 0 with 'type: prismatic'.")
        if abs(omega @ v) > 2e-3 * math.hypot(*v):
            raise row["v"].error("'v' must be perpendicular to 'omega': v = -omega x point.")
        return _direction(row["omega"]), np.cross(omega, v) / (omega @ omega)

    def _add_moving(self, row: Fields, number: int, link: str, origin: Array, axis: Array) -> None:
        kind, line = _kind(row), row.owner.line
        read = self._units.length if kind == "prismatic" else self._units.angle
        lower, upper = -math.inf, math.inf
        if kind == "prismatic" or row.keys() & {"lower", "upper"}:
            if kind == "continuous":
                raise row.owner.error("a continuous joint has no limits. Make it revolute.")
            lower, upper = read(row["lower"]), read(row["upper"])
        else:
            kind = "continuous"
        offset, velocity = read(row.get("offset")), read(row.get("velocity"))
        if kind == "prismatic":
            origin = origin @ transforms.translation(offset * axis)
        else:
            origin = origin @ transforms.from_axis_angle(axis, offset)
        name = row.text("name", f"joint{number}")
        known = velocity if velocity > 0 else None
        parent = self._links[-1]
        self._add(Joint(name, kind, parent, link, origin, axis, lower, upper, known, line=line))

    def _add_fixed(self, link: str, origin: Array, line: int) -> None:
        self._add(Joint(f"{link}_fixed", "fixed", self._links[-1], link, origin, line=line))

    def _add(self, joint: Joint) -> None:
        self._joints.append(joint)
        self._links.append(joint.child)


def _kind(row: Fields) -> str:
    return row.choice("type", MOVING_KINDS, "revolute")


def _link_name(fields: Fields, key: str, default: str) -> str:
    return frame_name(fields.text(key, default)) or default


def _vector(field: Field) -> Array:
    return np.array([item.number() for item in field.items(3)])


def _direction(field: Field) -> Array:
    vector = _vector(field)
    if (length := math.hypot(*vector)) < 1e-9:
        raise field.error(f"{field.key} is zero. Give the joint's direction.")
    return vector / length
