"""Typed values from a YAML file, with errors that name the line.

The file is only ever composed into nodes, never constructed: no tag is evaluated, no alias is
expanded, and each scalar is read as the type its key calls for.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import yaml

from robokin_ros.errors import RobokinError, suggestion
from robokin_ros.text.numbers import parse_number

MAX_YAML_BYTES = 8 << 20
_MAX_DEPTH = 20
_MAX_NODES = 600_000  # the largest scene has 20,000 obstacles, of up to 24 each
_TRUE, _FALSE = ("true", "yes", "on"), ("false", "no", "off")
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Field:
    """A YAML node. `key` and `source` name it and its file in error messages."""

    node: yaml.Node
    key: str
    source: str

    @property
    def line(self) -> int:
        return int(self.node.start_mark.line) + 1

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_empty(self) -> bool:
        """Whether nothing follows the key."""
        return self.node.value in ("", "~", "null")

    @property
    def has_anchor(self) -> bool:
        """Whether the value is marked with &name, so that aliases can repeat it."""
        return hasattr(self.node, "anchor")

    @property
    def tag(self) -> str:
        """A tag such as !degrees. It is empty for none, and for YAML's own, such as !!float."""
        return "" if self.node.tag.startswith("tag:yaml.org,") else str(self.node.tag)

    def error(self, problem: str) -> RobokinError:
        return RobokinError(f"{self.source}, line {self.line}: {problem}")

    @contextmanager
    def error_context(self) -> Iterator[None]:
        """Add this field's file and line to any RobokinError that the block raises."""
        try:
            yield
        except RobokinError as error:
            raise self.error(str(error)) from None

    def require_version(self, known: int) -> None:
        """Raise if the format version is not `known`.

        Call this before the keys are checked, because a later version may have new keys.
        """
        if (version := self.peek("version")) and version.number() != known:
            raise version.error(
                f"format version {version.text()} is unknown; this release reads version "
                f"{known}. Correct it, or upgrade robokin_ros."
            )

    def peek(self, key: str) -> "Field | None":
        """Return one entry of a mapping without checking the other keys, or None."""
        pairs = self.node.value if isinstance(self.node, yaml.MappingNode) else ()
        named = (v for k, v in pairs if isinstance(k.value, str) and k.value.lower() == key)
        return next((Field(value, f"'{key}'", self.source) for value in named), None)

    def mapping(self, allowed: Collection[str]) -> "Fields":
        """Return the entries by lower-case key. Raise for an unknown or repeated key."""
        if not isinstance(self.node, yaml.MappingNode):
            raise self.error(f"{self.key} must be 'key: value' pairs. Keys: {', '.join(allowed)}.")
        found = Fields(self)
        for key_node, value in self.node.value:
            field = Field(key_node, "a key", self.source)
            key = field.text().lower()
            if key[0].isdigit():
                raise field.error(f"unexpected '{key}'. Write decimals with a point, not a comma.")
            if ":" in key:
                raise field.error(f"'{key}' needs a space after its colon.")
            if key not in allowed:
                raise field.error(f"unknown key '{key}' in {self.key}. {suggestion(key, allowed)}")
            if key in found:
                raise field.error(f"'{key}' repeats that of line {found[key].line}. Remove one.")
            found[key] = Field(value, f"'{key}'", self.source)
        return found

    def named_entries(self, may_repeat: bool = False) -> "Fields":
        """Return the entries of a mapping whose keys are names, in their own letter case.

        With `may_repeat`, the last of equal keys counts.
        """
        found = Fields(self)
        if self.is_empty:
            return found
        if not isinstance(self.node, yaml.MappingNode):
            raise self.error(f"{self.key} must be 'key: value' pairs, with a space after a colon.")
        for key_node, value in self.merged().node.value:
            field = Field(key_node, "a key", self.source)
            if (key := field.text()) in found and not may_repeat:
                raise field.error(f"'{key}' repeats that of line {found[key].line}. Remove one.")
            found[key] = Field(value, f"'{key}'", self.source)
        return found

    def merged(self) -> "Field":
        """Return a mapping with the entries that its merge keys (<<: *name) stand for."""
        if not isinstance(self.node, yaml.MappingNode):
            return self
        pairs: list[tuple[yaml.Node, yaml.Node]] = []
        waiting, seen = list[Field]([self]), set[yaml.Node]()
        while waiting:
            if not isinstance((part := waiting.pop()).node, yaml.MappingNode):
                raise part.error("'<<' needs 'key: value' pairs, or an alias of them.")
            if part.node in seen:  # aliases can form a cycle
                continue
            seen.add(part.node)
            overridden = {"<<", *(key.value for key, _ in pairs if isinstance(key.value, str))}
            for key, value in part.node.value:
                if key.value == "<<":
                    merge = Field(value, "'<<'", self.source)
                    waiting += reversed(merge.items()) if merge.is_list else [merge]
                if not isinstance(key.value, str) or key.value not in overridden:
                    pairs.append((key, value))
        return replace(self, node=yaml.MappingNode(self.node.tag, pairs, self.node.start_mark))

    def items(self, count: int | None = None) -> list["Field"]:
        """Return the entries of a list. If `count` is given, there must be that many."""
        if not self.is_list:
            raise self.error(f"{self.key} must be a list: [..., ...], or lines that start with -.")
        if count is not None and len(self.node.value) != count:
            raise self.error(
                f"{self.key} needs {count} values, not {len(self.node.value)}. "
                "Separate them with commas, and write decimals with a point."
            )
        key = f"an entry of {self.key.removeprefix('an entry of ')}"
        return [Field(item, key, self.source) for item in self.node.value]

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode) or not self.node.value.strip():
            raise self.error(f"{self.key} needs a single value.")
        return str(self.node.value).strip()

    def choice(self, choices: Collection[str]) -> str:
        word = re.sub(r"[-\s]+", "_", self.text().lower())
        if word not in choices:
            raise self.error(f"{self.key} cannot be '{self.text()}'. {suggestion(word, choices)}")
        return word

    def boolean(self) -> bool:
        if (word := self.text().lower()) not in (*_TRUE, *_FALSE):
            raise self.error(f"{self.key} must be true or false, not '{self.text()}'.")
        return word in _TRUE

    def number(self, *, in_degrees: bool = False) -> float:
        what = f"{self.source}, line {self.line}: {self.key}"
        return parse_number(self.text(), what, in_degrees=in_degrees)


class Fields(dict[str, Field]):
    """The entries of a YAML mapping. A missing key raises a RobokinError that names the line."""

    def __init__(self, owner: Field) -> None:
        self.owner = owner

    def __missing__(self, key: str) -> Field:
        raise self.owner.error(f"{self.owner.key} lacks the key '{key}'. Add it.")

    def text(self, key: str, default: str) -> str:
        text = self[key].text() if key in self else default
        if key in self and _CONTROL.search(text):
            raise self[key].error(f"'{key}' holds a control character: {text!r}. Remove it.")
        return text

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        return self[key].choice(choices) if key in self else default


def parse_yaml(text: str, source: str, what: str, needs: str) -> Field:
    """Return the top node of a YAML file.

    Error messages call the file `source` and the node `what`. `needs` names the required keys, for
    the message about an empty file.
    """
    try:
        node = _composed("\n".join(map(_with_plain_spaces, text.split("\n"))), source)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise RobokinError(
            f"{source}, line {line}: malformed YAML ({error.problem}). Check the brackets and "
            "quotes, indent with spaces, and put a space after each colon."
        ) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        reason = str(error).splitlines()[0]
        raise RobokinError(f"{source}: malformed YAML ({reason}). Save it as UTF-8.") from None
    if node is None:
        raise RobokinError(f"{source} is empty. It needs {needs}.")
    return Field(node, what, source)


def _with_plain_spaces(line: str) -> str:
    """Replace the tabs and no-break spaces of a pasted table with plain spaces.

    A tab in the indentation is kept, because its width is unknown.
    """
    line = line.replace("\N{NO-BREAK SPACE}", " ").rstrip()
    indent = len(line) - len(line.lstrip())
    return line[:indent] + line[indent:].replace("\t", " ")


def _composed(text: str, source: str) -> yaml.Node | None:
    """libyaml is much faster than PyYAML's own parser, which accepts more and explains better."""
    if yaml.__with_libyaml__:
        with suppress(yaml.YAMLError, ValueError):
            return _Composer(yaml.CBaseLoader(text), source).get_single_node()
    return _Composer(yaml.BaseLoader(text), source).get_single_node()


class _Composer(yaml.composer.Composer, yaml.resolver.BaseResolver):
    """Makes nodes of a parser's events, and limits their depth and their number."""

    def __init__(self, parser: Any, source: str) -> None:
        yaml.composer.Composer.__init__(self)
        yaml.resolver.BaseResolver.__init__(self)
        self.check_event, self.get_event = parser.check_event, parser.get_event
        self.peek_event, self._source = parser.peek_event, source
        self._depth = self._count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        self._count += 1
        event = self.peek_event()
        if self._depth > _MAX_DEPTH:
            problem = f"it nests over {_MAX_DEPTH} deep"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
        if self._count > _MAX_NODES:
            raise RobokinError(
                f"{self._source} has over {_MAX_NODES:,} keys and values. Make it smaller."
            )
        node: Any = super().compose_node(parent, index)
        if event.anchor:
            node.anchor = event.anchor
        self._depth -= 1
        return node
