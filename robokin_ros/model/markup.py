"""Parse XML as leniently as ROS's own parser does, keeping line numbers."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from robokin_ros.errors import RobokinError
from robokin_ros.model.text import require_size

MOST_XML_BYTES = 16 << 20
_MOST_DEPTH = 100
# Each alternative also ends at the end of the text, which keeps the search linear.
_IGNORED = re.compile(
    r"<!\[CDATA\[.*?(?:]]>|\Z)|<!--.*?(?:-->|\Z)|<\?xml\s.*?(?:\?>|\Z)", re.DOTALL
)


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        """The direct children with this tag."""
        return [child for child in self.children if child.tag == tag]


def parse_xml(text: str, source: str) -> Element:
    """The root element. Prefixes stay part of the tag, and entities are refused."""
    require_size(source, len(text), MOST_XML_BYTES)
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, 0)]

    def fail(problem: str, line: int) -> RobokinError:
        return RobokinError(f"{source}, line {line}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, parser.CurrentLineNumber)
        if len(open_elements) > _MOST_DEPTH:
            raise fail(f"elements nest over {_MOST_DEPTH} deep. Close those above.", element.line)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        problem = f"the XML entity '{name}' is not supported. Write its value in place."
        raise fail(problem, parser.CurrentLineNumber)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(without_comments(text).encode(errors="replace"), True)
    except expat.ExpatError as error:
        problem = f"malformed XML ({expat.ErrorString(error.code)})."
        if len(open_elements) > 1:
            inner = open_elements[-1]
            problem += (
                f" Check the quotes here, and that <{inner.tag}> of line {inner.line} closes."
            )
        else:
            problem += " The text must be one <robot> element."
        raise fail(problem, error.lineno) from None
    return open_elements[0].children[0]


def without_comments(text: str) -> str:
    """Drop comments and the XML declaration, where strict parsers trip, and keep the lines."""

    def blank(match: re.Match[str]) -> str:
        closed = match[0].endswith(("-->", "?>")) and not match[0].startswith("<![")
        return "\n" * match[0].count("\n") if closed else match[0]

    return _IGNORED.sub(blank, text.lstrip("\ufeff"))
