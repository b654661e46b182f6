"""The process in which xacro runs. It takes a request on stdin and replies on stdout, in JSON."""

import contextlib
import io
import json
import re
import resource
import sys
from itertools import chain, islice
from pathlib import Path
from typing import Any
from xml.dom import minidom

import xacro
from xacro import substitution_args

from robokin_ros.errors import RobokinError, listing, suggestion
from robokin_ros.text.decoding import read_text, require_size
from robokin_ros.text.packages import find_package
from robokin_ros.text.xml_elements import MAX_XML_BYTES, parse_xml, write_xml

_MAX_MACRO_CALLS = 10_000
_MAX_FILES_SEARCHED = 500
_MAX_EXTRA_MEMORY = 1 << 30


class _Arguments(dict[str, str]):
    """The xacro arguments. `known` records the names that the file declares or reads."""

    def __init__(self, given: dict[str, str]) -> None:
        super().__init__(given)
        self.known: set[str] = set()

    def __contains__(self, name: object) -> bool:
        self.known.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.known.add(name)
        return super().__getitem__(name)


def main() -> None:
    file, given = json.load(sys.stdin)
    _limit_memory()
    _adapt_xacro(Path(file))
    arguments = _Arguments(given)
    reply: dict[str, object]
    try:
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()) as stderr,
        ):
            document = xacro.process_file(file, mappings=arguments)
        if not any(map(document.getElementsByTagName, ("link", "group", "disable_collisions"))):
            _refuse_macros(Path(file))
        urdf = document.toprettyxml(indent="  ")
        require_size("its expansion", len(urdf), MAX_XML_BYTES)
        warnings = [
            f"The xacro argument '{name}' is not used. "
            + (suggestion(name, sorted(arguments.known)) if arguments.known else "Remove it.")
            for name in given
            if name not in arguments.known
        ]
        warnings += (
            f"xacro says: {line.partition(': ')[2]}"
            for line in dict.fromkeys(stderr.getvalue().splitlines())
            if line.startswith(("warning: ", "error: "))
        )
        reply = {"urdf": urdf, "warnings": warnings}
    except Exception as error:  # the file's expressions can raise anything
        reply = {"error": _explain(error, file) + _default_argument_hint(error, arguments, given)}
    json.dump(reply, sys.stdout)


def _limit_memory() -> None:
    with contextlib.suppress(OSError, ValueError):  # not Linux, or a lower limit is in force
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + _MAX_EXTRA_MEMORY,) * 2)


def _adapt_xacro(top: Path) -> None:
    """Patch xacro to use this package's file reading and package search, and limit macro calls."""
    original_parse, original_eval_all = xacro.parse, xacro.eval_all
    packages: dict[str, str] = {}
    calls = 0

    def parse(_: None, filename: str) -> Any:
        if not Path(filename).exists():
            return original_parse(None, filename)  # an optional include catches this error
        root = parse_xml(read_text(Path(filename), MAX_XML_BYTES), filename)
        return minidom.parseString(write_xml(root))

    def find(name: str) -> str:
        if name not in packages:
            packages[name] = str(find_package(name, top.parent))
        return packages[name]

    def eval_all(node: Any, *scopes: Any) -> None:
        nonlocal calls
        calls += node.nodeName == "xacro:macro"
        if calls > _MAX_MACRO_CALLS:
            raise RobokinError(
                f"it makes over {_MAX_MACRO_CALLS} macro calls. Look for an endless macro."
            )
        original_eval_all(node, *scopes)

    xacro.parse, xacro.eval_all = parse, eval_all
    substitution_args._eval_find = substitution_args._eval_dict["find"] = find  # noqa: SLF001


def _refuse_macros(file: Path) -> None:
    """Raise if a file with no links defines macros, and name the files that include it."""
    elements = parse_xml(read_text(file, MAX_XML_BYTES), str(file)).all("xacro:macro")
    if not (macros := [element.attributes.get("name", "") for element in elements]):
        return
    users, named = [], re.compile(rf"[/\"']{re.escape(file.name)}[\"']")
    folders = [file.parent, file.parent.parent]
    patterns = (folder.glob(pattern) for folder in folders for pattern in ("*.xacro", "*/*.xacro"))
    for other in sorted(set(islice(chain.from_iterable(patterns), _MAX_FILES_SEARCHED))):
        with contextlib.suppress(RobokinError):
            if other != file and other.is_file() and named.search(read_text(other, MAX_XML_BYTES)):
                users.append(str(other))
    fix = (
        f"Load a file that uses it: {listing(users)}."
        if users
        else "Write a file that includes it and calls one."
    )
    raise RobokinError(f"it only defines macros ({listing(macros)}), and no robot. {fix}")


def _default_argument_hint(
    error: Exception, arguments: dict[str, str], given: dict[str, str]
) -> str:
    """Name any argument whose default is in a missing file's path: it may be a placeholder."""
    words = re.split(r"[/.'\"\s]+", str(error)) if "No such file" in str(error) else []
    return "".join(
        f" '{value}' is the default of the argument '{name}'; give it as {name}:=VALUE."
        for name, value in arguments.items()
        if name not in given and value and value in words
    )


def _explain(error: BaseException, top: str) -> str:
    cause = error
    while isinstance(inner := getattr(cause, "exc", None), BaseException):
        cause = inner
    if isinstance(cause, RobokinError):
        return str(cause).removeprefix(f"{top}, ").replace(f"{top} ", "it ", 1)
    if isinstance(cause, substitution_args.ArgException):
        return f"the xacro argument '{cause}' has no value. Give it as {cause}:=VALUE."
    if isinstance(cause, RecursionError | MemoryError):
        return "it expands without end. Look for a macro or an include that uses itself."
    where = ""
    if xacro.macrostack:
        macro = xacro.macrostack[-1]
        where = f" in the macro '{macro.body.getAttribute('name')}' of {macro.history[-1][-1]}"
    elif xacro.filestack and xacro.filestack[-1] != top:
        where = f" in {xacro.filestack[-1]}"
    problem = " ".join(str(error).split())[:500].rstrip(".")
    return f"xacro stopped{where}: {problem}. Correct the file, or the xacro arguments."
