"""Where the `robokin` command and the nodes start.

It lies outside the package so that it runs before NumPy and ROS are imported, and can make Ctrl-C
quiet during those imports too.
"""

import os
import signal
from functools import partial
from importlib import import_module
from types import FrameType

_INTERRUPTED = 130  # what a shell reports for a process that SIGINT ended


def run(interrupted: int, module: str, function: str, *arguments: str) -> int:
    """Call a function of robokin_ros.cli. Returns its exit status, or `interrupted` on Ctrl-C."""

    def on_interrupt(_: int, frame: FrameType | None) -> None:
        # An import may print an exception, swallow it, or turn it into another.
        while frame:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                os._exit(interrupted)
            frame = frame.f_back
        raise KeyboardInterrupt

    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, on_interrupt)
        return int(getattr(import_module(f"robokin_ros.cli.{module}"), function)(*arguments))
    except KeyboardInterrupt:
        return interrupted


robokin = partial(run, _INTERRUPTED, "main", "main")
fk_node = partial(run, 0, "executables", "run_node", "fk_node")
ik_node = partial(run, 0, "executables", "run_node", "ik_node")
servo_node = partial(run, 0, "executables", "run_node", "servo_node")
sim_node = partial(run, 0, "executables", "run_node", "sim_node")
rviz_node = partial(run, 0, "executables", "run_node", "rviz_node")
