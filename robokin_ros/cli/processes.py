"""Run nodes as child processes, and leave none behind."""

import argparse
import ctypes
import json
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any

from robokin_ros.cli.arguments import pose_parameters
from robokin_ros.cli.executables import run_node
from robokin_ros.text.packages import shipped_files

_PR_SET_PDEATHSIG = 1
_EXIT_TIMEOUT = 5.0  # s for a node to end after SIGTERM
# The working directory is taken off the path: it may hold this package's unbuilt source.
_CHILD = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "import robokin_entry; sys.exit(robokin_entry.run(0, 'processes', 'run_child'))"
)
# Each of these could let ROS reach another machine.
_NETWORK_VARIABLES = (
    *("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "CYCLONEDDS_URI"),
    *("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"),
    *("FASTDDS_ENVIRONMENT_FILE", "ROS2_EASY_MODE"),
)


class NodeProcesses:
    """A context manager. Nodes end in the reverse of the order in which they were started.

    They share a scene_state_file, unless their arguments name another.
    """

    def __init__(self) -> None:
        self._children: list[subprocess.Popen[bytes]] = []
        self._folder = TemporaryDirectory(prefix="robokin_")

    def start(self, node: str, ros_arguments: Sequence[str]) -> None:
        state = parameter_arguments({"scene_state_file": os.path.join(self._folder.name, "scene")})
        self._children.append(_started(node_command(node, [*state, *ros_arguments])))

    def restart_ended(self) -> None:
        for i, child in enumerate(self._children):
            if child.poll() is not None:
                self._children[i] = _started(child.args)

    @property
    def pids(self) -> list[int]:
        return [child.pid for child in self._children]

    def exit_status(self) -> int | None:
        """Return the exit status of a node that has ended, or None while all run."""
        return next((s for child in self._children if (s := child.poll()) is not None), None)

    def __enter__(self) -> "NodeProcesses":
        # Both then unwind like Ctrl-C, through __exit__.
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.default_int_handler)
        return self

    def __exit__(self, *_: object) -> None:
        for child in reversed(self._children):
            child.terminate()
            try:
                child.wait(_EXIT_TIMEOUT)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        self._folder.cleanup()


def _started(command: Any) -> "subprocess.Popen[bytes]":
    # In a session of its own, so that Ctrl-C reaches only us, and we end the nodes in order.
    return subprocess.Popen(command, start_new_session=True)


def node_command(node: str, ros_arguments: Sequence[str]) -> list[str]:
    """The command line of a node that ends when this process does."""
    return [sys.executable, "-c", _CHILD, node, str(os.getpid()), "--ros-args", *ros_arguments]


def parameter_arguments(parameters: Mapping[str, Any]) -> list[str]:
    """ROS arguments that set these parameters, leaving out those that are None."""
    given = {name: value for name, value in parameters.items() if value is not None}
    # JSON is YAML, and its quotes keep a link named 1 or "on" a string.
    pairs = (("-p", f"{k}:={json.dumps(v, ensure_ascii=False)}") for k, v in given.items())
    return [word for pair in pairs for word in pair]


def robot_arguments(arguments: argparse.Namespace, locked: Mapping[str, float]) -> list[str]:
    """ROS arguments for the robot that the command line names. Only sim_node takes positions."""
    return parameter_arguments(
        {
            "robot": arguments.robot,
            "xacro_args": arguments.xacro_args or None,
            "joint_limits": arguments.joint_limits,
            "base_link": arguments.base,
            "tip_link": arguments.tip,
            "locked_joints": list(locked) or None,
            "locked_positions": [float(value) for value in locked.values()] or None,
            **pose_parameters(arguments),
        }
    )


def keep_ros_private() -> None:
    """Confine this process and its children to loopback and a domain of their own."""
    for name in _NETWORK_VARIABLES:
        os.environ.pop(name, None)
    # These domains have ports outside Linux's ephemeral range, and are rarely used.
    domains = [d for d in range(215, 233) if str(d) != os.environ.get("ROS_DOMAIN_ID")]
    shared = domains[os.getpid() % len(domains)]  # if all are taken, namespaces keep runs apart
    os.environ["ROS_DOMAIN_ID"] = str(next(filter(_claim, domains), shared))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS's profiles in the working directory
    for profile in shipped_files("config/fast_dds_loopback.xml"):
        os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(profile)
    if not _knows_discovery_range():  # Humble has only this variable; newer releases warn of it
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def _knows_discovery_range() -> bool:
    """Ask the library under rclpy, since ROS_DISTRO may be unset or wrong. False if it fails."""
    try:
        binding = ctypes.CDLL(import_module("rclpy._rclpy_pybind11").__file__)
    except (ImportError, OSError):
        return False
    return hasattr(binding, "rcl_get_automatic_discovery_range")


def _claim(domain: int) -> bool:
    """Reserve a domain among our runs, by binding its first UDP port's number as a TCP port."""
    claim = socket.socket()
    try:
        claim.bind(("127.0.0.1", 7400 + 250 * domain))
    except OSError:
        claim.close()
        return False
    claim.detach()  # held until this process ends
    return True


def run_child() -> int:
    """The body of a process that `node_command` started."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    orphaned = os.getppid() != int(sys.argv[2])
    return 0 if orphaned else run_node(sys.argv[1])
