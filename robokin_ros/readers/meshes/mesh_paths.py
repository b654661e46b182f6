"""Find the file that a mesh reference means, also in a bare clone of a description."""

import os
import re
import time
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

from robokin_ros.errors import RobokinError, listing
from robokin_ros.text.packages import find_package

_LONGEST_REFERENCE = 1024
_MOST_LEVELS = 3  # above the description, for a guess that the package's name does not back
_REMEMBERED = 10.0  # s: a node that runs on must see a package that was added since
_MESH_FOLDER = re.compile(r"mesh(es)?", re.IGNORECASE)
_PURPOSE = re.compile(r"collision|visual", re.IGNORECASE)
_COMMON_FOLDERS = {"meshes", "mesh", "urdf", "robots", "models", "share", "src", "home"}


def find_mesh(reference: str, folder: Path | None) -> Path:
    """The file that a URDF's `filename` means: package://, file://, absolute or relative.

    `folder` holds the file with the reference, and is None for text from a topic. Where no path
    has the exact spelling, one that differs only in letter case will do.
    """
    search = _Search(reference, folder and Path(os.path.abspath(folder)))
    text = reference.strip().replace("\\", "/")
    scheme, marked, path = text.partition("://")
    scheme, path = (scheme.lower(), path) if marked else ("file", text)
    if scheme not in ("package", "file") or not path.strip("/.") or len(text) > _LONGEST_REFERENCE:
        raise search.error("does not name a local file. Write package://NAME/PATH, or a path.")
    if marked and scheme == "file":
        path = re.sub("^localhost/", "/", path)
    for spelling in dict.fromkeys([path, unquote(path) if marked else path]):
        parts = [part for part in spelling.split("/") if part not in ("", ".")]
        if scheme == "package" and len(parts) < 2:
            raise search.error("lacks a package or a file. Write package://NAME/PATH.")
        if scheme == "package":
            found = search.in_package(parts[0], parts[1:])
        else:
            found = search.by_path(parts, absolute=spelling.startswith("/"))
        if found:
            return found
    looked = f" Looked at {listing(dict.fromkeys(search.looked))}." * bool(search.looked)
    raise search.error(f"was not found.{looked} {search.fix}")


class _Search:
    def __init__(self, reference: str, folder: Path | None) -> None:
        self.looked: list[str] = []
        self.fix = "Put the file there, or correct the reference."
        self._reference = reference
        self._above = [folder, *folder.parents] if folder else []

    def in_package(self, name: str, parts: list[str]) -> Path | None:
        package = _package(
            name,
            self._above[0] if self._above else Path(os.devnull),  # which has no sources around it
            (os.environ.get("AMENT_PREFIX_PATH"), os.environ.get("ROS_PACKAGE_PATH")),
            time.monotonic() // _REMEMBERED,
        )
        if isinstance(package, Path):
            if found := self._at(package, parts):
                return found
        elif "several packages" in package:  # a guess would choose between them
            raise self.error(f"is ambiguous. {package}")
        else:
            self.fix = (
                f"The package '{name}' was not found either. Source the workspace that has it, or "
                "add its folder to ROS_PACKAGE_PATH."
            )
        for above in self._above:
            if (root := self._spelt(above, [name])) and (found := self._at(root, parts)):
                return found
        # Where the package is there and lacks the file, a file elsewhere is another mesh.
        return None if isinstance(package, Path) else self._by_tail(parts, name)

    def by_path(self, parts: list[str], *, absolute: bool) -> Path | None:
        if not absolute and not self._above:
            self.fix = (
                "A relative path needs a file to start from, and this text came from none. Write "
                "package://NAME/PATH, or an absolute path."
            )
            return None
        return self._at(Path("/") if absolute else self._above[0], parts) or self._by_tail(parts)

    def error(self, problem: str) -> RobokinError:
        return RobokinError(f"The mesh '{self._reference[:_LONGEST_REFERENCE]}' {problem}")

    def _by_tail(self, parts: list[str], package: str = "") -> Path | None:
        """The longest tail of the path that is near the description, and still the same mesh."""
        near = []
        for above in self._above[: _MOST_LEVELS + 1]:
            near.append(above)
            if os.path.isfile(above / "package.xml"):
                # Another package has its own meshes/base.stl, unless the path leads through here.
                if package and not {*parts[:-1]} & {*near[0].parts} - _COMMON_FOLDERS:
                    return None
                break
            if os.path.exists(above / ".git"):
                break
        if near:
            self.looked.append(f"tails of the path in {' and '.join(map(str, near))}")
        for tail in _tails(parts):
            roots = near if len(tail) > 1 else near[:1]
            found = {
                os.path.realpath(path): path for root in roots if (path := self._spelt(root, tail))
            }
            if len(found) > 1:
                raise self.error(f"could be any of {listing(found)}. Write the path that is meant.")
            if found:
                return next(iter(found.values()))
            if len(tail) > 1 and any(self._spelt(root, tail[:-1]) for root in roots):
                break  # its folder is here, so the file is really missing
        return None

    def _at(self, root: Path, parts: Sequence[str]) -> Path | None:
        self.looked.append(str(root.joinpath(*parts)))
        return self._spelt(root, parts)

    def _spelt(self, root: Path, parts: Sequence[str]) -> Path | None:
        """The path as it is spelt on disk, if it is there in any letter case."""
        for part in parts:
            if not os.path.exists(root / part):
                try:
                    names = [name for name in os.listdir(root) if name.lower() == part.lower()]
                except OSError:
                    return None
                if len(names) > 1:
                    choices = listing(str(root / name) for name in sorted(names))
                    raise self.error(f"could be any of {choices}. Write its exact letter case.")
                if not names:
                    return None
                part = names[0]
            root /= part
        return root


def _tails(parts: list[str]) -> list[list[str]]:
    """Longest first. The folders in meshes/ tell meshes apart, so they stay, as does collision/."""
    while ".." in parts:
        parts = parts[parts.index("..") + 1 :]
    tails = [parts] if parts else []
    while len(parts) > 1 and not _PURPOSE.search(parts[0]):
        # The bare name is for an export that put everything in one folder.
        if bool(_MESH_FOLDER.fullmatch(parts[0])) != (len(parts) == 2):
            break
        parts = parts[1:]
        tails.append(parts)
    return tails


@lru_cache(maxsize=256)
def _package(name: str, near: Path, *_valid_for: object) -> Path | str:
    """Its folder, or why there is none: the search that fails is the slowest."""
    try:
        return find_package(name, near)
    except RobokinError as error:
        return str(error)
