"""Launch takes any argument without a word, even a speed limit that then has no effect."""

import difflib
from collections.abc import Collection, Iterable, Iterator

from robokin_ros.nodes.common.node_settings import PARAMETER_NAMES


def unheeded(given: Iterable[str], declared: Collection[str]) -> Iterator[str]:
    """A warning for each name that seems meant for us. Others may be an outer launch file's."""
    for name in given:
        if name in declared:
            continue
        near = [one for one in declared if one == f"{name}_link"]
        near += difflib.get_close_matches(name, declared, n=1, cutoff=0.85)
        if name in PARAMETER_NAMES:
            yield f"{name} has no effect as a launch argument. Set it in the params_file."
        elif near:
            yield f"There is no launch argument '{name}'. Did you mean '{near[0]}'?"
