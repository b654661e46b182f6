"""Every installation route, from the last commit into an empty environment: make test-install.

The kernel is built from nothing once for each set of build tools: by the Makefile on the newest
versions, by colcon on Ubuntu 24.04's, and by setup.py on Ubuntu 22.04's. Every other route reuses
the build that has the same tools. Routes that share a build are in one xdist group.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

from rigs.shared_robots import ROOT

pytestmark = pytest.mark.install
shares_the_pip_build = pytest.mark.xdist_group("pip")
shares_the_colcon_build = pytest.mark.xdist_group("colcon")

COLCON = [f"colcon-{name}" for name in ("core", "ros", "bash", "library-path", "recursive-crawl")]
# What rosdep would give on Ubuntu 24.04, in place of pip's newest.
UBUNTU = [
    "Cython==3.0.8",
    "setuptools==68.1.2",
    "numpy==1.26.*",
    "PyYAML",
    "matplotlib",
    "scipy",
    "tqdm",
    "xacro",
]
# Ubuntu 22.04's, for Humble.
OLDEST = [
    *("Cython==0.29.28", "setuptools==59.6.0", "numpy==1.21.5", "scipy==1.8.0"),
    *("matplotlib==3.5.1", "pyparsing==2.4.7", "pytest==6.2.5", "PyYAML", "tqdm", "xacro"),
]
# Quick tests from each part of the library, which need no other reference library than SciPy.
SAMPLE = [
    *("test_transforms.py", "model/test_measures.py", "readers/test_robot_forms.py"),
    *("ik/test_ik_examples.py", "collision/test_scene_files.py", "servo/test_servo_library.py"),
    *("planning/test_time_parameterize.py", "sim/test_plant.py", "pictures"),
]
# These tests are about the routes, so nothing is optimised or compiled ahead of need.
QUICKLY = {
    "CFLAGS": "-O0",
    "CMAKE_BUILD_TYPE": "None",
    "PIP_COMPILE": "0",
    "PYTHONDONTWRITEBYTECODE": "",
}
LEAKS = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
NOT_IN_THE_SDIST = (".ci/", ".gitignore", "benchmarks/")
# A route that reuses a compiled kernel still builds this module, which needs .pxd files and NumPy.
REBUILT = "robokin_ros/kernel/kinematics/chain"
PIP = ("python", "-m", "pip")


class Machine:
    """A new virtual environment, and a shell that works outside the checkout."""

    def __init__(self, folder, python=None):
        self.folder = folder
        venv = folder / "venv"
        if python:
            subprocess.run([python, "-m", "venv", venv], check=True)
        else:  # copying pip takes a small part of the time that installing it does
            subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
            (site_packages,) = venv.glob("lib/*/site-packages")
            shutil.copytree(Path(find_spec("pip").origin).parent, site_packages / "pip")
        self.environment = {k: v for k, v in os.environ.items() if k not in LEAKS} | QUICKLY
        self.environment["PATH"] = f"{venv / 'bin'}{os.pathsep}{os.environ['PATH']}"

    def run(self, *command, status=0, niceness=19):
        done = subprocess.run(
            [str(word) for word in ("nice", "-n", niceness, *command)],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=1200,
            check=False,
        )
        assert done.returncode == status, done.stdout[-4000:] + done.stderr[-4000:]
        return done

    def assert_demo_passes(self, *command):
        """Nodes need processor time, so they wait for the lock that .ci/run's node tests hold."""
        lock = os.environ.get("ROBOKIN_TEST_LOCK", self.folder / "lock")
        done = self.run("flock", "--shared", lock, *command, niceness=0)
        assert "All checks passed" in done.stdout

    def install(self, *arguments):
        self.run(*PIP, "install", *arguments)

    def clone(self, to="source"):
        self.run("git", "clone", "--quiet", ROOT, to)
        return self.folder / to


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    """A machine where pip has installed from Git. Keeps its build in build/ and wheel in cache/."""
    machine = Machine(tmp_path_factory.mktemp("from_git"))
    config = machine.folder / "setuptools.cfg"
    config.write_text(f"[build]\nbuild_base = {machine.folder / 'build'}\n")
    machine.environment["DIST_EXTRA_CONFIG"] = str(config)
    if not machine.run("git", "-C", ROOT, "status", "-s", "robokin_ros/kernel").stdout:
        copy_compiled_kernel(ROOT / "build", machine.folder / "build")
    # Old versions of pip need a host in the URL. pip caches the wheel only of a named commit.
    commit = machine.run("git", "-C", ROOT, "rev-parse", "HEAD").stdout.strip()
    url = f"git+file://localhost{ROOT}@{commit}"
    machine.install("--cache-dir", machine.folder / "cache", f"robokin-ros[ros] @ {url}")
    return machine


@shares_the_pip_build
def test_pip_installs_from_git(from_git):
    from_git.assert_demo_passes("robokin", "demo", "panda")
    from_git.run("venv/lib/robokin_ros/robokin", "--help")  # where `ros2 launch` looks


@shares_the_pip_build
def test_the_wheel_works_with_and_without_ros(machine, from_git):
    (wheel,) = (from_git.folder / "cache").rglob("robokin_ros-*.whl")
    machine.install(wheel)
    assert_only_the_library_works(machine)
    machine.install(f"{wheel}[ros]")
    machine.assert_demo_passes("robokin", "demo")


@shares_the_pip_build
def test_the_sdist_is_complete_and_builds_where_there_are_no_ros_wheels(machine, from_git):
    machine.install("build", "setuptools>=70.1", "Cython", "numpy")
    clone = machine.clone()
    machine.run("python", "-m", "build", "--sdist", "--no-isolation", "--outdir", "dist", clone)
    (sdist,) = (machine.folder / "dist").glob("*.tar.gz")
    machine.run("tar", "-xf", sdist)
    source = machine.folder / sdist.name.removesuffix(".tar.gz")
    # With the same files as Git has, the sdist also builds the same wheel where there is ROS.
    tracked = machine.run("git", "-C", clone, "ls-files").stdout.splitlines()
    missing = [name for name in tracked if not (source / name).exists()]
    assert not [name for name in missing if not name.startswith(NOT_IN_THE_SDIST)]

    copy_compiled_kernel(from_git.folder / "build", source / "build")
    machine.install("--no-build-isolation", source)
    assert_only_the_library_works(machine)


def copy_compiled_kernel(build, destination):
    """Copy all but REBUILT, dated ahead so that it is newer than any source that is cloned."""
    ahead = time.time() + 3600
    for file in [*build.glob("kernel/**/*"), *build.glob("lib*/robokin_ros/kernel/**/*.so")]:
        if file.is_file() and f"{REBUILT}." not in file.as_posix():
            copy = destination / file.relative_to(build)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
            os.utime(copy, (ahead, ahead))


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
    machine.install(*OLDEST)
    source = machine.clone()
    # As colcon does. pip would bring its own setuptools and Cython.
    install = f"cd {source.name} && python setup.py install --root /"
    assert "pip install 'Cython>=3'" in machine.run("sh", "-c", install, status=1).stderr
    machine.install("Cython>=3")
    machine.run("sh", "-c", install)
    machine.run(*PIP, "check")
    machine.run("pytest", "-m", "not ros", *(source / "test" / part for part in SAMPLE))


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """A machine with Jazzy, colcon and Ubuntu 24.04's build tools, and the source in src/."""
    machine = Machine(tmp_path_factory.mktemp("workspace"))
    machine.environment["ROBOKIN_ROS_WHEELS"] = "jazzy"
    listing = machine.clone("src/robokin_ros") / "build_support/ros_wheels.py"
    machine.install(*machine.run("python", listing).stdout.splitlines(), *COLCON, *UBUNTU)
    machine.environment["AMENT_PREFIX_PATH"] = str(machine.folder / "venv")
    return machine


@shares_the_colcon_build
@pytest.mark.parametrize("options", [["--symlink-install"], []], ids=["symlink", "plain"])
def test_colcon_builds_a_workspace(workspace, options):
    keep_only_what_was_compiled(workspace)
    workspace.run("colcon", "build", "--base-paths", "src", *options)
    workspace.assert_demo_passes("bash", "-c", ". install/setup.bash && robokin demo")
    installed = workspace.folder / "install/robokin_ros"
    for file in (
        "lib/robokin_ros/servo_node",
        "share/robokin_ros/launch/demo.launch.py",
        "include/robokin_interfaces/robokin_interfaces/srv/solve_ik.hpp",
        "lib/librobokin_interfaces__rosidl_typesupport_cpp.so",
    ):
        assert (installed / file).exists()


def keep_only_what_was_compiled(workspace):
    """Undo an earlier colcon build, except for the kernel and CMake's build folders."""
    build = workspace.folder / "build/robokin_ros/build"
    if not build.exists():
        return
    kept = workspace.folder / "kept"
    copy_compiled_kernel(build, kept)
    shutil.rmtree(build / "interfaces/prefix")
    (build / "interfaces").rename(kept / "interfaces")
    workspace.run("rm", "-rf", "build", "install")
    workspace.run("git", "-C", "src/robokin_ros", "clean", "-dfx")
    build.parent.mkdir(parents=True)
    kept.rename(build)
