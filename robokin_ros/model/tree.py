"""The links and joints that every reader produces, checked to form one kinematic tree."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robokin_ros.errors import RobokinError, UnknownFrameError, listing, suggestion
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.kinematic_model import KinematicModel
from robokin_ros.model.shapes import ShapeSource
from robokin_ros.text.numbers import LARGEST_NUMBER

MOVING_KINDS = ("revolute", "continuous", "prismatic")
KINDS = (*MOVING_KINDS, "fixed", "floating", "planar")
# The velocity limits of a joint that has none in the model.
DEFAULT_ANGULAR_VELOCITY = 0.5  # rad/s
DEFAULT_LINEAR_VELOCITY = 0.1  # m/s
_MAX_JOINTS = 20_000
_MAX_MIDPOINT = 1e3  # rad or m


def require_joint_count(source: str, count: int) -> None:
    """Raise if there are too many joints. Readers call this before they parse each joint."""
    if count > _MAX_JOINTS:
        raise RobokinError(f"{source}: it has {count} joints; the limit is {_MAX_JOINTS}.")


def frame_name(name: str) -> str:
    """A link's name without the leading slash that tf2 refuses."""
    return name.strip().lstrip("/").strip()


def unused_name(name: str, taken: Collection[str]) -> str:
    """The name, with a number after it if it is taken."""
    candidate, number = name, 1
    while candidate in taken:
        candidate = f"{name}_{(number := number + 1)}"
    return candidate


@dataclass(frozen=True)
class Mimic:
    """A mimic relation: position = multiplier * the source joint's position + offset."""

    source: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint as in URDF. Its limits are in rad or m, and in seconds.

    `origin` (4, 4) is the child's pose in the parent frame when the joint is at zero. `axis` is a
    unit vector in the child frame.
    """

    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: Array = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float | None = None  # None: unknown
    mimic: Mimic | None = None
    line: int = 0  # in the file it came from
    # These limits apply only to motion. IK may use the whole range from lower to upper.
    soft_lower: float = -math.inf
    soft_upper: float = math.inf
    acceleration: float = math.inf
    deceleration: float = math.inf
    jerk: float = math.inf
    # Whether `acceleration` applies even where it is above the default limit.
    replaces_default_acceleration: bool = False

    @property
    def soft_range(self) -> tuple[float, float]:
        """The positions that are within both the limits and the soft limits."""
        return max(self.lower, self.soft_lower), min(self.upper, self.soft_upper)

    @property
    def velocity_limit(self) -> float:
        """The velocity limit, or a low default if the model has none."""
        return self.velocity or (
            DEFAULT_LINEAR_VELOCITY if self.kind == "prismatic" else DEFAULT_ANGULAR_VELOCITY
        )

    @property
    def default_position(self) -> float:
        """The position in its range that is nearest zero."""
        return min(max(0.0, self.lower), self.upper)

    @property
    def midpoint(self) -> float:
        """The middle of its range.

        A range such as 0 to 1e308 means that there is no limit. The valid position nearest zero is
        then used.
        """
        middle = 0.0 if self.kind == "continuous" else self.lower / 2 + self.upper / 2
        return middle if abs(middle) < _MAX_MIDPOINT else self.default_position

    @property
    def moves(self) -> bool:
        return self.kind in MOVING_KINDS

    @property
    def label(self) -> str:
        """The joint's name and line, for messages."""
        return f"joint '{self.name}' (line {self.line})"


_MAX_HINTS = 5  # spelling hints are slow: each compares a name with all the others


class Tree:
    """A validated kinematic tree.

    Attributes:
        source: The name of its file, for messages.
        links: All link names, parents before children.
        joint_above: The parent joint of each link except the root.
        joints_below: The child joints of each link.
        resolved_mimics: Each joint in terms of an independent joint, which may be itself.
        unusable: An error message for each joint that no chain can move, such as one that mimics an
            unknown joint.
        unmounted: The tree before it was given a new root link, or else itself.
        xacro_args: Those with which its file was expanded.
        velocity_scale: The default fraction of the velocity limits that a planned motion uses.
        acceleration_scale: Likewise, of the acceleration limits.
    """

    velocity_scale = acceleration_scale = 1.0

    def __init__(
        self,
        source: str,
        links: Sequence[str],
        joints: Sequence[Joint],
        warnings: Sequence[str],
        shape_source: ShapeSource,
    ) -> None:
        self.source, self.shape_source = source, shape_source
        self.warnings, self.unmounted = list(warnings), self
        self.xacro_args: dict[str, str] = {}
        if not links:
            raise self.error("the robot has no links. Add its <link> and <joint> elements.")
        self.joints: dict[str, Joint] = {}
        self.joint_above: dict[str, Joint] = {}
        self.joints_below: dict[str, list[Joint]] = {}
        for link in links:
            if link in self.joints_below:
                raise self.error(f"two links are named '{link}'. Rename or remove one.")
            self.joints_below[link] = []
        self.unusable: dict[str, str] = {}
        names = [joint.name for joint in joints]
        known = set(names)
        for joint in joints:
            is_broken = joint.mimic and joint.mimic.source not in known
            self._add(self._without_unknown_mimic(joint, names) if is_broken else joint)
        self.links = self._ordered_links()
        self.resolved_mimics = self._resolve_mimics()

    @cached_property
    def model(self) -> KinematicModel:
        return KinematicModel(self)

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for trees whose joints are in the same places."""
        return b"".join(joint.origin.tobytes() for joint in self.joints.values())

    def error(self, problem: str) -> RobokinError:
        return RobokinError(f"{self.source}: {problem}")

    def link(self, name: str, role: str = "link") -> str:
        """Return the link's name without a leading slash. Raise if there is no such link."""
        link = frame_name(name) if isinstance(name, str) else name
        if not isinstance(link, str) or link not in self.joints_below:
            hint = suggestion(str(link), self.joints_below)
            raise UnknownFrameError(
                f"{self.source}: the {role} {name!r} is not one of the robot's links. {hint}"
            )
        return link

    @property
    def own_joints(self) -> list[str]:
        """The names of the independent joints: those that move and are not mimic joints."""
        return [name for name, joint in self.joints.items() if joint.moves and not joint.mimic]

    @cached_property
    def joints_outwards(self) -> list[str]:
        """The joints that move, in MoveIt's order: depth first, with siblings sorted by name."""
        order, stack = [], [self.links[0]]
        while stack:
            link = stack.pop()
            if (above := self.joint_above.get(link)) and above.moves:
                order.append(above.name)
            below = sorted(self.joints_below[link], key=lambda joint: joint.name, reverse=True)
            stack += (joint.child for joint in below)
        return order

    def own_joint(self, name: str) -> Joint:
        """Return the independent joint with this name, or raise."""
        if name not in (valid := self.own_joints):
            raise self.error(
                f"{name!r} is not a movable joint, or it is a mimic joint. "
                + suggestion(str(name), valid)
            )
        return self.joints[name]

    def replace_joint(self, joint: Joint) -> None:
        """Replace a joint by a copy with other limits. Existing chains would not see the change."""
        siblings = self.joints_below[joint.parent]
        siblings[siblings.index(self.joints[joint.name])] = joint
        self.joints[joint.name] = self.joint_above[joint.child] = joint

    def subtree(self, top: str) -> list[str]:
        """`top` and the links below it, parents before children."""
        order, stack = [], [top]
        while stack:
            order.append(stack.pop())
            stack += (joint.child for joint in reversed(self.joints_below[order[-1]]))
        return order

    def path(self, start: str, end: str) -> list[tuple[Joint, bool]]:
        """Return the joints between two links. Each has True if it is crossed child to parent."""
        up, down = self._ancestry(start), self._ancestry(end)
        while up and down and up[-1] is down[-1]:
            del up[-1], down[-1]
        return [(joint, True) for joint in up] + [(joint, False) for joint in reversed(down)]

    def _ancestry(self, link: str) -> list[Joint]:
        joints = []
        while joint := self.joint_above.get(link):
            joints.append(joint)
            link = joint.parent
        return joints

    def _add(self, joint: Joint) -> None:
        if duplicate := self.joints.get(joint.name):
            raise self.error(
                f"{joint.label} repeats the name on line {duplicate.line}. Rename one."
            )
        for role, link in (("parent", joint.parent), ("child", joint.child)):
            if link not in self.joints_below:
                raise self.error(
                    f"{joint.label} has the {role} '{link}', but there is no such link. "
                    + suggestion(link, self.joints_below)
                )
        if other := self.joint_above.get(joint.child):
            raise self.error(
                f"link '{joint.child}' is the child of both {other.label} and {joint.label}. "
                "A robot must be a tree: remove the joint that closes the cycle."
            )
        self.joints[joint.name] = self.joint_above[joint.child] = joint
        self.joints_below[joint.parent].append(joint)

    def _without_unknown_mimic(self, joint: Joint, names: list[str]) -> Joint:
        """Record that the joint's source joint is missing, and return it without its mimic."""
        source = joint.mimic.source if joint.mimic else ""
        hint = suggestion(source, names) if len(self.unusable) < _MAX_HINTS else "Correct that."
        self.unusable[joint.name] = f"{joint.label} mimics the unknown joint '{source}'. {hint}"
        if len(self.unusable) <= _MAX_HINTS:
            self.warnings.append(f"{self.unusable[joint.name]} No chain can pass through it.")
        return replace(joint, mimic=None)

    def _ordered_links(self) -> list[str]:
        roots = [link for link in self.joints_below if link not in self.joint_above]
        if len(roots) > 1:
            raise self.error(
                f"the robot has several root links: {listing(roots)}. "
                "Connect them with joints, or remove those that are not used."
            )
        order = self.subtree(roots[0]) if roots else []
        if len(order) < len(self.joints_below):
            reached = set(order)
            unreachable = (joint for joint in self.joints.values() if joint.child not in reached)
            raise self.error(
                f"there is a cycle among {_labels(unreachable)}. "
                "A robot must be a tree: check each joint's parent and child."
            )
        return order

    def _resolve_mimics(self) -> dict[str, Mimic]:
        """Express each joint in terms of an independent joint, following chains of mimics."""
        drives = {name: Mimic(name) for name, joint in self.joints.items() if not joint.mimic}
        for joint in self.joints.values():
            pending: dict[str, Mimic] = {}
            while joint.mimic and joint.name not in drives:
                if joint.name in pending:
                    loop = _labels(self.joints[name] for name in pending)
                    raise self.error(f"{loop} mimic each other in a loop. Remove one <mimic>.")
                pending[joint.name] = joint.mimic
                joint = self.joints[joint.mimic.source]
            for name, mimic in reversed(pending.items()):
                above = drives[mimic.source]
                multiplier = mimic.multiplier * above.multiplier
                offset = mimic.multiplier * above.offset + mimic.offset
                if max(abs(multiplier), abs(offset)) > LARGEST_NUMBER:
                    raise self.error(f"the multipliers up to {self.joints[name].label} overflow.")
                drives[name] = Mimic(above.source, multiplier, offset)
        return drives


def _labels(joints: Iterable[Joint]) -> str:
    return listing(joint.label for joint in joints)
