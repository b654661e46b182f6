"""Every way to install, from the last commit into an empty environment. Slow: make test-install."""

import json
import os
import shutil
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
# Ubuntu 22.04's, for Humble.
OLDEST = [
    *("Cython==0.29.28", "setuptools==59.6.0", "numpy==1.21.5", "scipy==1.8.0"),
    *("matplotlib==3.5.1", "pyparsing==2.4.7", "pytest==6.2.5", "PyYAML", "tqdm", "xacro"),
]
# Quick tests from each part of the library, which need no other judge than SciPy.
SAMPLE = [
    *("test_transforms.py", "model/test_measures.py", "readers/test_robot_forms.py"),
    *("ik/test_ik_examples.py", "collision/test_scene_files.py", "servo/test_servo_library.py"),
    *("sim/test_plant.py", "pictures"),
]
# These tests are about the routes, so nothing is optimised or compiled ahead of need.
QUICKLY = {"CFLAGS": "-O0", "PIP_COMPILE": "0", "PYTHONDONTWRITEBYTECODE": ""}
LEAKS = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")


class Machine:
    """A new virtual environment, and a shell that works outside the checkout."""

    def __init__(self, folder, python=sys.executable):
        self.folder = folder
        subprocess.run([python, "-m", "venv", folder / "venv"], check=True)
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


def test_the_library_works_on_the_oldest_versions_once_cython_is_newer(tmp_path, monkeypatch):
    monkeypatch.setenv("PYENV_VERSION", "3.10")  # pyenv has the command even where it is not chosen
    python = shutil.which("python3.10")
    if not python or subprocess.run([python, "-c", "import ensurepip"], check=False).returncode:
        pytest.skip("there is no python3.10 with venv")
    machine = Machine(tmp_path, python)
    machine.run("pip", "install", *OLDEST)
    source = machine.clone()
    # As colcon does. pip would bring its own setuptools and Cython.
    install = f"cd {source.name} && python setup.py install --root /"
    assert "pip install 'Cython>=3'" in machine.run("sh", "-c", install, status=1).stderr
    machine.run("pip", "install", "Cython>=3")
    machine.run("sh", "-c", install)
    machine.run("pip", "check")
    machine.run("pytest", "-m", "not ros", *(source / "test" / part for part in SAMPLE))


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
