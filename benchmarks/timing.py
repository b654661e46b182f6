"""Time contenders side by side, and print the results."""

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from time import perf_counter_ns
from typing import Any

import numpy as np

from robokin_ros.cli.output import print_table

_BLOCK = 100


@dataclass
class Contender:
    """`call` is timed on each of `inputs`. `read` copies the joints from a result, untimed."""

    call: Callable[[Any], Any]
    inputs: Sequence[Any]
    read: Callable[[Any], Any] = lambda result: None
    results: list[Any] = field(default_factory=list)
    times: list[float] = field(default_factory=list)  # microseconds

    @property
    def median(self) -> float:
        return float(np.median(self.times))

    @property
    def mean(self) -> float:
        return float(np.mean(self.times))


def race(contenders: Mapping[str, Contender]) -> None:
    """Take turns in blocks, so that a change in the machine's load falls on all alike."""
    for contender in contenders.values():
        contender.call(contender.inputs[0])  # any set-up that waits for the first call
    gc.disable()  # as timeit does; a sweep of the stored results would count against some call
    for first in range(0, max(len(c.inputs) for c in contenders.values()), _BLOCK):
        for contender in contenders.values():
            call = contender.call
            for value in contender.inputs[first : first + _BLOCK]:
                start = perf_counter_ns()
                result = call(value)
                contender.times.append((perf_counter_ns() - start) / 1000)
                # Hoarding results would slow each later call with fresh memory.
                contender.results.append(np.asarray(contender.read(result)).tolist())
                del result
    gc.enable()


def report(title: str, columns: Mapping[str, Mapping[str, str]]) -> None:
    """Print a table with one column for each arm."""
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    print(f"\n{title}")
    print_table(
        ([label, *(column.get(label, "") for column in columns.values())] for label in labels),
        ["", *columns],
    )


def ratio(target: float, *values: float) -> str:
    """The ratios, marked if one is below the target."""
    return " / ".join(f"{value:.2f}" for value in values) + " SHORT" * (min(values) < target)
