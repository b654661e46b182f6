"""Every way to install, from the last commit into an empty environment. Slow: make test-install."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from rigs.shared_robots import ROOT

pytestmark = pytest.mark.install

COLCON = [f"colcon-{name}" for name in ("core", "ros", "bash", "library-path", "recursive-crawl")]
# What rosdep would give on Ubuntu 24.04, in place of pip's newest.
UBUNTU = [
    "Cython==3.0.8",
    "setuptools==68.1.2",
    "numpy==1.26.*",
    "PyYAML",
    "matplotlib",
    "tqdm",
    "xacro",
]
# These tests are about the routes, so nothing is optimised or compiled ahead of need.
QUICKLY = {"CFLAGS": "-O0", "PIP_COMPILE": "0", "PYTHONDONTWRITEBYTECODE": ""}
LEAKS = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")


class Machine:
    """A new virtual environment, and a shell that works outside the checkout."""

    def __init__(self, folder):
        self.folder = folder
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        self.environment = {k: v for k, v in os.environ.items() if k not in LEAKS} | QUICKLY
        self.environment["PATH"] = f"{folder / 'venv/bin'}{os.pathsep}{os.environ['PATH']}"

    def run(self, *command, status=0):
        done = subprocess.run(
            [str(word) for word in command],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=1200,
            check=False,
        )
        assert done.returncode == status, done.stdout[-4000:] + done.stderr[-4000:]
        return done

    def clone(self, to="source"):
        self.run("git", "clone", "--quiet", ROOT, to)
        return self.folder / to


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_pip_installs_from_git(machine):
    machine.run(
        "pip", "install", f"robokin-ros[ros] @ git+file://localhost{ROOT}"
    )  # old pips want a host
    assert "All checks passed" in machine.run("robokin", "demo", "panda").stdout


def test_the_sdist_builds_a_wheel_that_works_with_and_without_ros(machine):
    machine.run("pip", "install", "build")
    machine.run("python", "-m", "build", "--outdir", "dist", machine.clone())  # via the sdist
    (wheel,) = (machine.folder / "dist").glob("*.whl")
    machine.run("pip", "install", wheel)
    assert_only_the_library_works(machine)
    machine.run("pip", "install", f"{wheel}[ros]")
    assert "All checks passed" in machine.run("robokin", "demo").stdout


def test_it_builds_where_there_are_no_ros_wheels(machine):
    machine.run("pip", "install", "setuptools>=70.1", "Cython", "numpy")
    machine.run("pip", "install", "--no-build-isolation", machine.clone())
    assert_only_the_library_works(machine)


def assert_only_the_library_works(machine):
    pose = json.loads(machine.run("robokin", "fk", "planar_2r", "0", "0", "--json").stdout)
    assert pose["position"] == pytest.approx([1.8, 0, 0])
    for command in (["robokin", "demo"], ["robokin", "up", "ur5e"], ["fk_node"]):
        assert "rclpy is missing" in machine.run(*command, status=2).stderr


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["plain", "symlink"])
def test_colcon_builds_a_workspace(machine, options):
    machine.environment["ROBOKIN_ROS_WHEELS"] = "jazzy"
    listing = (
        f"import sys; sys.path.append({str(machine.clone('src/robokin_ros'))!r}); "
        "from build_support.ros_wheels import build_requirements as r; print(*r(), sep='\\n')"
    )
    jazzy = machine.run("python", "-B", "-c", listing).stdout.splitlines()
    machine.run("pip", "install", *jazzy, *COLCON, *UBUNTU)
    machine.environment["AMENT_PREFIX_PATH"] = str(machine.folder / "venv")
    machine.run("colcon", "build", "--base-paths", "src", *options)
    demo = machine.run("bash", "-c", ". install/setup.bash && robokin demo")
    assert "All checks passed" in demo.stdout
    installed = Path(machine.folder, "install/robokin_ros")
    for file in ("lib/robokin_ros/servo_node", "share/robokin_ros/launch/demo.launch.py"):
        assert (installed / file).exists()
