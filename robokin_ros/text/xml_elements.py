"""Parse XML as leniently as ROS's own parser does, keeping line numbers, and write it strictly."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from xml.parsers import expat

from robokin_ros.errors import RobokinError
from robokin_ros.text.decoding import require_size

MOST_XML_BYTES = 16 << 20
_MOST_ELEMENTS = 500_000
_MOST_DEPTH = 100
# Each long alternative also ends at the end of the text, which keeps the search linear.
_TRIPS_STRICT_PARSERS = re.compile(
    r"<!\[CDATA\[.*?(?:]]>|\Z)|<!--.*?(?:-->|\Z)|<\?xml\s.*?(?:\?>|\Z)"
    r"|&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)",
    re.DOTALL,
)
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_KEPT_WHITESPACE = str.maketrans({"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Element"] = field(default_factory=list)
    line: int = 0
    text: str = ""  # before the first child
    tail: str = ""  # after the closing tag

    def all(self, tag: str) -> list["Element"]:
        """The direct children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element":
        """The first such child, as ROS takes it, or else an empty one."""
        return next(iter(self.all(tag)), None) or Element(tag, line=self.line)

    def walk(self) -> Iterator["Element"]:
        """This element and all inside it."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            yield element
            waiting += reversed(element.children)


def parse_xml(text: str, source: str) -> Element:
    """The root element. Prefixes stay part of the tag, and entities are refused."""
    require_size(source, len(text), MOST_XML_BYTES)
    if not text.strip():
        raise RobokinError(f"{source} is empty. It needs a <robot> element.")
    data = _TRIPS_STRICT_PARSERS.sub(_mended, text.lstrip("\ufeff")).encode(errors="replace")
    parser = expat.ParserCreate("utf-8")
    parser.specified_attributes = True  # a DTD's defaults could multiply the size
    parser.buffer_text, parser.buffer_size = True, len(data) + 1
    open_elements = [Element("")]
    count = 0

    def fail(problem: str) -> RobokinError:
        return RobokinError(f"{source}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > _MOST_ELEMENTS:
            raise fail(f"there are over {_MOST_ELEMENTS} elements. Is it the right file?")
        if len(open_elements) > _MOST_DEPTH:
            raise fail(f"elements nest over {_MOST_DEPTH} deep. Close those above.")
        element = Element(tag, attributes, line=parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def add_text(content: str) -> None:
        inner = open_elements[-1]
        if content.isspace():
            return
        if inner.children:
            inner.children[-1].tail += content
        else:
            inner.text += content

    def refuse_entity(name: str, *_: object) -> None:
        raise fail(f"the XML entity '{name}' is not supported. Write its value in place.")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        inner, fix = open_elements[-1], "The text must be one <robot> element."
        if inner.tag:
            fix = f"Check the quotes here, and that <{inner.tag}> of line {inner.line} closes."
        raise fail(f"malformed XML ({expat.ErrorString(error.code)}). {fix}") from None
    return open_elements[0].children[0]


def write_xml(root: Element) -> str:
    """An indented document that a strict parser takes: every prefix in use is declared."""
    names = (name for element in root.walk() for name in (element.tag, *element.attributes))
    prefixes = {name.partition(":")[0] for name in names if ":" in name} - {"xml", "xmlns"}
    declared = {f"xmlns:{prefix}": f"urn:{prefix}" for prefix in sorted(prefixes)}
    top = Element(root.tag, declared | root.attributes, root.children, text=root.text)
    return _NOT_IN_XML.sub("\ufffd", '<?xml version="1.0"?>' + _written(top, "\n") + "\n")


def _written(element: Element, margin: str) -> str:
    opening = element.tag + "".join(
        f' {key}="{escape(value).translate(_KEPT_WHITESPACE)}"'
        for key, value in element.attributes.items()
    )
    if not element.children and not element.text:
        return f"{margin}<{opening}/>"
    # Indenting would change an element's text.
    inner = margin and margin + "  "
    if element.text or any(child.tail for child in element.children):
        inner = ""
    content = escape(element.text, quote=False) + "".join(
        _written(child, inner) + escape(child.tail, quote=False) for child in element.children
    )
    return f"{margin}<{opening}>{content}{inner and margin}</{element.tag}>"


def _mended(match: re.Match[str]) -> str:
    """Escape a bare ampersand. Drop comments and the XML declaration, but keep their lines."""
    if match[0] == "&":
        return "&amp;"
    closed = match[0].endswith(("-->", "?>")) and not match[0].startswith("<![")
    return "\n" * match[0].count("\n") if closed else match[0]
