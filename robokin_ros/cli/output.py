"""What the subcommands print: results on stdout, and everything else on stderr."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

_DECIMALS = 6  # a micrometre, or a microradian
_FORMULA = re.compile(r"""(^|;)([\s"]*[=+\-@])""")
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f]")


def note(message: str) -> None:
    """Tell the user something that is not part of the result."""
    print(f"robokin: {_printable(message)}", file=sys.stderr)


def print_line(text: str) -> None:
    """Print a line of the result that may hold names from a file."""
    print(_printable(text))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def print_json(document: Mapping[str, Any], file: TextIO | None = None) -> None:
    """Strict JSON on one line, at full precision. Arrays become lists, and infinities null."""
    print(json.dumps(_plain(document), allow_nan=False), file=file)


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> None:
    """Print aligned columns, with numbers aligned to the right. Rows may differ in length."""
    body = list(rows)
    numeric = {i for row in body for i, value in enumerate(row) if not isinstance(value, str)}
    lines = [[_cell(value) for value in row] for row in ([header, *body] if header else body)]
    widths: dict[int, int] = {}
    for line in lines:
        widths.update({i: max(len(cell), widths.get(i, 0)) for i, cell in enumerate(line)})
    for line in lines:
        cells = (
            cell.rjust(widths[i]) if i in numeric else cell.ljust(widths[i])
            for i, cell in enumerate(line)
        )
        print("  ".join(cells).rstrip())


def print_csv(
    header: Sequence[str], rows: Iterable[Sequence[Any]], file: TextIO | None = None
) -> None:
    """Print a table whose header may hold names from a robot's file.

    A spreadsheet would run a name such as =1+1 as a formula, so an apostrophe is put before it.
    That is also done after a semicolon, at which some spreadsheets split a line.
    """
    writer = csv.writer(file or sys.stdout, lineterminator="\n")
    writer.writerow(_FORMULA.sub(r"\1'\2", _printable(name)) for name in header)
    writer.writerows(rows)


def _printable(text: str) -> str:
    """Escape the characters with which a name could control a terminal, or start a new line."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return _printable(str(value))
    if abs(value) >= 1e6:
        return f"{value:g}"
    return f"{round(value, _DECIMALS) + 0.0:.{_DECIMALS}f}"  # adding zero turns -0 into 0


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value
