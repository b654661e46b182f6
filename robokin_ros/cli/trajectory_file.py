"""`robokin plan --output FILE`: a trajectory's samples, as CSV or JSON."""

import argparse
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import note, print_csv, print_json
from robokin_ros.errors import RobokinError
from robokin_ros.planning.results import Plan

_PERIOD = 0.01  # s
_MAX_SAMPLES = 1_000_000
_SHORTEST_STEP = 1e-3  # of a period; a shorter last step would spoil finite differences
# By the key in JSON: the end of the columns' names in CSV.
_QUANTITIES = {"positions": "position", "velocities": "velocity", "accelerations": "acceleration"}


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="FILE", help="write the trajectory to a .csv or .json")
    parser.add_argument(
        "--period",
        metavar="S",
        help=f"with --output or --json: the time between samples (default: {_PERIOD:g} s)",
    )


def read_output(arguments: argparse.Namespace) -> tuple[Path | None, float]:
    """The file to write, if any, and the sample period in s."""
    path = None if arguments.output is None else Path(arguments.output)
    if path and path.suffix.lower() not in (".csv", ".json"):
        raise RobokinError(
            f"--output '{arguments.output}' must end in .csv or .json. For a picture, use --plot."
        )
    inputs = {Path(name).resolve() for name in (arguments.csv, arguments.scene) if name}
    if path and inputs & {path.resolve(), _partial(path).resolve()}:
        raise RobokinError(f"--output {path} would overwrite an input file. Choose another name.")
    if arguments.period is None:
        return path, _PERIOD
    if not (path or arguments.json):
        raise RobokinError("--period needs --output FILE or --json.")
    return path, shared.read_positive(arguments.period, "period", "s")


def samples(plan: Plan, period: float, units: Sequence[str]) -> dict[str, Any]:
    """The times (m,) in s, of which the last is exactly the end, and each quantity (m, n)."""
    if not plan.trajectory:
        return {key: [] for key in ("time", *_QUANTITIES)}
    duration = plan.trajectory.duration
    if duration > period * _MAX_SAMPLES:
        raise RobokinError(
            f"the motion takes {duration:.3g} s, which is more than {_MAX_SAMPLES:,} samples of "
            f"{period:g} s. Give a longer --period."
        )
    count = max(math.ceil(duration / period - _SHORTEST_STEP), int(duration > 0))
    times = np.append(np.arange(count) / (1 / period), duration)  # 0.35, not 0.35000000000000003
    values = (shared.in_units(one, units) for one in plan.trajectory.sample(times))
    return {"time": times, **dict(zip(_QUANTITIES, values, strict=True))}


def write(path: Path, document: Mapping[str, Any]) -> None:
    """Write a plan's JSON object, or its samples as CSV.

    Only a whole motion gets the name `path`. Neither a part of one, nor a file that was cut short,
    nor the motion of an earlier run can then be mistaken for it.
    """
    partial = _partial(path)
    try:
        if path.is_file() and not document["success"]:
            path.unlink()
            note(f"removed the old {path}.")
        if not len(document["time"]):
            return
        with partial.open("w", encoding="utf-8", newline="") as file:
            (print_json if path.suffix.lower() == ".json" else _print_csv)(document, file)
        if document["success"]:
            partial.replace(path)
        else:
            note(f"did not write {path}. The part that can be followed is in {partial}.")
    except OSError as error:
        raise RobokinError(
            f"{path} cannot be written: {error.strerror}. Choose another path."
        ) from None


def _partial(path: Path) -> Path:
    return path.with_suffix(f".partial{path.suffix}")


def _print_csv(document: Mapping[str, Any], file: TextIO) -> None:
    names = (f"{name}_{end}" for end in _QUANTITIES.values() for name in document["joint_names"])
    table = np.column_stack([document[key] for key in ("time", *_QUANTITIES)])
    rows = (row.tolist() for row in table + 0.0)  # adding zero turns -0 into 0
    print_csv(["time", *names], rows, file)
