"""The Matplotlib figure and the style that all pictures use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from robokin_ros.errors import RobokinError

File = str | os.PathLike[str]
Axes = Any  # Matplotlib's 3D axes have no annotations

BLUE, ORANGE, INK, FAINT = "#2b6cb0", "#dd6b20", "#2d3748", "#cbd2db"
TARGET = {"marker": "*", "color": "#f6e05e", "markeredgecolor": INK, "linestyle": "", "zorder": 9}
LIGHT = (0.3, -0.5, 0.81)  # the direction from which faces are lit
_SUFFIXES = (".png", ".svg", ".pdf")
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.edgecolor": FAINT,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ecf1",
    "legend.frameon": False,
    "lines.solid_capstyle": "round",
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}


@contextmanager
def canvas(file: File, width: float, height: float) -> Iterator[Any]:
    """A figure of this size in inches, which is saved when the block ends."""
    path = Path(file)
    if path.suffix.lower() not in _SUFFIXES:
        raise RobokinError(f"The picture's name '{path}' must end in {' or '.join(_SUFFIXES)}.")
    try:
        from matplotlib import style
        from matplotlib.figure import Figure  # not pyplot, which looks for a display
        from matplotlib.text import Text
    except ImportError as error:
        raise RobokinError(f"Pictures need Matplotlib ({error}). Install it.") from None
    with style.context(["default", _STYLE]):
        figure = Figure((width, height), dpi=110, layout="constrained")
        yield figure
        for text in figure.findobj(Text):
            text.set_parse_math(False)  # a link's name may hold dollar signs
        try:
            figure.savefig(path, bbox_inches="tight", pad_inches=0.12)
        except OSError as error:
            raise RobokinError(
                f"{path} cannot be written: {error.strerror}. Choose another path."
            ) from None


def label_plane(axes: Axes, plane: tuple[int, int]) -> None:
    """Label 2D axes with two axes of the base frame, and give them the same scale."""
    axes.set(xlabel=f"{'xyz'[plane[0]]} (m)", ylabel=f"{'xyz'[plane[1]]} (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=7)
