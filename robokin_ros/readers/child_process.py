"""Run one of the package's functions in a Python of its own."""

import sys


def command_for(module: str) -> list[str]:
    """The command line that calls the module's `main`, and finds what this process finds."""
    start = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main()"
    return [sys.executable, "-X", "utf8", "-c", start, *map(str, sys.path)]
