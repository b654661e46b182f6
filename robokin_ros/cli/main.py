"""The `robokin` command. Exit status: 0 done, 1 no solution or a failed check, 2 bad input."""

import argparse
import io
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from robokin_ros import __version__
from robokin_ros.cli import commands
from robokin_ros.cli.output import note
from robokin_ros.errors import RobokinError

_BROKEN_PIPE = 141  # what a shell reports for a process that SIGPIPE ended


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a link's name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            arguments, unknown = _parser().parse_known_args(argv)
            if unknown:  # argparse would show the list of commands, and not this one's flags
                arguments.refuse(f"unrecognized arguments: {' '.join(unknown)}")
            return int(arguments.run(arguments))
        finally:
            sys.stdout.flush()
    except RobokinError as error:
        note(str(error))
        return 2
    except BrokenPipeError:
        # Python flushes once more at exit, and would report the same error there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )
        # argparse's own pattern takes -1e-3 and -pi/2 for flags, and it has no public setting.
        self._negative_number_matcher = re.compile(r"-(?:[\d.]|pi|π|inf|nan)", re.IGNORECASE)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="robokin",
        description="Kinematics of robot arms. 'robokin COMMAND --help' explains each command.",
        epilog="Exit status: 0 done, 1 no solution, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"robokin {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{found.name}")
        text = command.__doc__ or ""
        subparser = subparsers.add_parser(
            found.name, help=text.partition("\n")[0], description=text
        )
        command.configure(subparser)
        subparser.set_defaults(run=command.run, refuse=subparser.error)
    return parser
