"""Read a text file however an editor saved it."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from robokin_ros.errors import RobokinError

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
_DECLARED = re.compile(rb"<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]+)")


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with Unix line ends and no byte-order mark."""
    return read_guessing(path, most_bytes)[0]


def read_guessing(path: Path, most_bytes: int) -> tuple[str, bool]:
    """As `read_text`, with whether some bytes were merely taken for Western European."""
    try:
        if path.exists() and not (path.is_file() or path.is_fifo()):
            raise RobokinError(f"{path} is not a file. Give the path of the file itself.")
        with path.open("rb") as stream:
            data = stream.read(most_bytes + 1)
    except OSError as error:
        raise RobokinError(f"{path} cannot be read: {error.strerror}.") from None
    require_size(str(path), len(data), most_bytes)
    try:
        known = _decode(data)
    except UnicodeError as error:
        raise RobokinError(f"{path} is damaged text ({error}). Save it as UTF-8.") from None
    # Byte by byte, so that one stray byte does not garble the UTF-8 around it.
    text = (
        data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES) if known is None else known
    )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), known is None


def require_size(source: str, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise RobokinError(
            f"{source} is over the limit of {most_bytes >> 20} MiB for its format. "
            "Is it the right file?"
        )


def _decode(data: bytes) -> str | None:
    """None if nothing tells the encoding."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:  # UTF-16 with no mark: both formats begin with an ASCII character
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    # UTF-8 first: other text is almost never valid UTF-8, while declarations often go stale.
    declared = _DECLARED.search(data, 0, 4096)
    for encoding in ("utf-8", declared[1].decode() if declared else "utf-8"):
        with suppress(LookupError, UnicodeError):
            text = data.decode(encoding)
            if not declared or "<?xml" in text:
                return text
    return None
