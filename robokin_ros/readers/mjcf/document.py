"""An MJCF document with its includes expanded, and the settings that apply to all of it."""

import math
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.text.decoding import read_text
from robokin_ros.text.numbers import LARGEST_NUMBER, is_decimal
from robokin_ros.text.xml_elements import MAX_XML_BYTES, Element, parse_xml

ORIENTATIONS = ("quat", "axisangle", "xyaxes", "zaxis", "euler")
_MAX_DEPTH = 200  # of elements, across all files
_MAX_ELEMENTS = 500_000

Defaults = dict[str, dict[str, str]]  # the attributes of each tag


@dataclass(frozen=True)
class Node:
    """An element, with the name and the folder of the file that it came from."""

    tag: str
    attributes: dict[str, str]
    children: list["Node"]
    source: str
    line: int
    folder: Path

    @property
    def name(self) -> str:
        return self.text("name")

    @property
    def label(self) -> str:
        return f'<{self.tag} name="{self.name}">' if self.name else f"<{self.tag}>"

    def all(self, tag: str) -> list["Node"]:
        return [child for child in self.children if child.tag == tag]

    def error(self, problem: str) -> RobokinError:
        return RobokinError(f"{self.source}, line {self.line}: {self.label} {problem}")

    def text(self, key: str, default: str = "") -> str:
        return self.attributes.get(key, default).strip()

    def required(self, key: str) -> str:
        if not (value := self.text(key)):
            raise self.error(f'needs {key}="...".')
        return value

    def lookup(self, key: str, known: Collection[str]) -> str:
        """The name in an attribute that must refer to one of `known`."""
        if (name := self.required(key)) not in known:
            hint = suggestion(name, known) if known else "Add it."
            raise self.error(f"has the unknown {key} '{name}'. {hint}")
        return name

    def choice(self, key: str, choices: Sequence[str]) -> str:
        """The first choice is the default."""
        if (value := self.text(key, choices[0])) not in choices:
            raise self.error(f'has {key}="{value[:80]}". {suggestion(value, choices)}')
        return value

    def numbers(
        self,
        key: str,
        default: Sequence[float],
        is_exact: bool = True,
        largest: float = LARGEST_NUMBER,
    ) -> list[float]:
        """As many numbers as `default` has. Unless `is_exact`, the last ones may be left out."""
        words, count = self.text(key).split(), len(default)
        fits = len(words) in (0, count) or (len(words) < count and not is_exact)
        if fits and all(is_decimal(word) and abs(float(word)) < largest for word in words):
            return [*map(float, words), *default[len(words) :]]
        raise self.error(
            f'has {key}="{self.text(key)[:80]}". Write {"" if is_exact else "up to "}{count} '
            f"finite number{'s' * (count > 1)}, with a decimal point and with spaces between them."
        )


class Document:
    """The sections of a model.

    Attributes:
        angle_unit: The size of the file's unit of angle, in rad.
        compiler: The attributes of all <compiler> elements together.
    """

    def __init__(self, root: Element, source: str, folder: Path) -> None:
        self._folder, self._included, self._count = folder, set[str](), 0
        self.root = self._expanded(root, source, folder, 0)
        self.compiler = replace(self.root, tag="compiler", attributes={})
        for node in self.root.all("compiler"):
            self.compiler = replace(node, attributes=self.compiler.attributes | node.attributes)
        if self.compiler.choice("coordinate", ("local", "global")) == "global":
            raise self.compiler.error(
                "has global coordinates, which MuJoCo no longer reads either."
            )
        in_degrees = self.compiler.choice("angle", ("degree", "radian")) == "degree"
        self.angle_unit = math.pi / 180 if in_degrees else 1.0
        self.euler_sequence = self.compiler.text("eulerseq", "xyz")
        if len(self.euler_sequence) != 3 or self.euler_sequence.strip("xyzXYZ"):
            raise self.compiler.error("needs an eulerseq of three letters out of x, y and z.")
        self._classes: dict[str, Defaults] = {"main": {}}
        for node in self.root.all("default"):
            self._add_class(node, self._classes["main"])

    def items(self, section: str) -> Iterator[Node]:
        """The children of all the sections with this tag."""
        for node in self.root.all(section):
            yield from node.children

    def with_defaults(self, node: Node, inherited: str = "main", tag: str = "") -> Node:
        """The element with the attributes of its default class. `inherited` is the childclass."""
        if (name := node.text("class") or inherited) not in self._classes:
            raise node.error(f"has the unknown class '{name}'. {suggestion(name, self._classes)}")
        defaults = self._classes[name].get(tag or node.tag, {})
        return replace(node, attributes=_overridden(defaults, node))

    def mesh_file(self, mesh: Node) -> Path:
        """Where a <mesh> says that its file is. The file need not exist."""
        name = mesh.required("file").replace("\\", "/")
        if self.compiler.choice("strippath", ("false", "true")) == "true":
            name = name.rpartition("/")[2]
        inside = self.compiler.text("meshdir", self.compiler.text("assetdir")).replace("\\", "/")
        return _first_existing(self._folder / inside / name, mesh.folder / name)

    def _add_class(self, node: Node, defaults: Defaults) -> None:
        for child in node.children:
            if child.tag != "default":
                defaults[child.tag] = _overridden(defaults.get(child.tag, {}), child)
        for child in node.all("default"):
            if (name := child.required("class")) in self._classes:
                raise child.error(f"repeats the class '{name}'. Rename one.")
            self._classes[name] = dict(defaults)
            self._add_class(child, self._classes[name])

    def _expanded(self, element: Element, source: str, folder: Path, depth: int) -> Node:
        node = Node(element.tag, element.attributes, [], source, element.line, folder)
        self._count += 1
        if depth > _MAX_DEPTH or self._count > _MAX_ELEMENTS:
            raise node.error("is nested too deeply, or the model is too large. Check its includes.")
        for one in element.children:
            child = self._expanded(one, source, folder, depth + 1)
            node.children.extend(self._include(child, depth) if child.tag == "include" else [child])
        return node

    def _include(self, node: Node, depth: int) -> list[Node]:
        name = node.required("file").replace("\\", "/")
        if not os.path.isfile(path := _first_existing(self._folder / name, node.folder / name)):
            raise node.error(f"names {path}, which is not a file. Correct it.")
        if os.path.realpath(path) in self._included:
            raise node.error(f"includes {path} a second time. Include each file once.")
        self._included.add(os.path.realpath(path))
        root = parse_xml(read_text(path, MAX_XML_BYTES), str(path))
        return self._expanded(root, str(path), path.parent, depth + 1).children


def _overridden(defaults: dict[str, str], node: Node) -> dict[str, str]:
    """Merge attributes as MuJoCo does. A short size keeps the default's last numbers."""
    given = [key for key in ORIENTATIONS if key in node.attributes]
    if len(given) > 1:
        raise node.error(f"has both {given[0]} and {given[1]}. Remove one.")
    replaced = ORIENTATIONS if given else ()
    merged = {key: text for key, text in defaults.items() if key not in replaced} | node.attributes
    if "size" in node.attributes:
        own = node.attributes["size"].split()
        merged["size"] = " ".join(own + defaults.get("size", "").split()[len(own) :])
    return merged


def _first_existing(*paths: Path) -> Path:
    return next(filter(os.path.exists, paths), paths[0])
