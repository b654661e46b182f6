"""setuptools commands that add the kernel and the interfaces to every kind of installation."""

import os
import sys
from pathlib import Path

from setuptools import Extension
from setuptools.command.build_ext import build_ext
from setuptools.command.develop import develop
from setuptools.dist import Distribution

from build_support.interfaces import build_interfaces, clear_if_changed

install_data = Distribution().get_command_class("install_data")

_DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "infer_types": True,
}


def kernel_extensions() -> list[Extension]:
    """One extension for each module of the kernel."""
    if os.environ.get("ROBOKIN_KERNEL_IS_BUILT"):  # by the Makefile, for an editable install
        return []
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
            # Cython writes helpers just in case, and debug symbols for them take a fifth longer.
            extra_compile_args=["-Wno-unused-function", "-g0"],
        )
        for source in sorted(Path("robokin_ros/kernel").rglob("[!_]*.py"))
    ]


class Package(Distribution):
    # An editable install asks for this name, and leaves the data out where it is missing.
    has_data = Distribution.has_data_files


def _require_cython_3() -> None:
    try:
        from Cython import __version__ as version
    except ImportError:
        version = ""
    if version.partition(".")[0] in ("", "0"):
        raise SystemExit(
            f"robokin_ros needs Cython 3.0 or later, and found {version or 'none'}. On Ubuntu "
            f"22.04, which has 0.29, run `{sys.executable} -m pip install 'Cython>=3'`. On later "
            "ones, `rosdep install` brings it. Then build again."
        )


class BuildKernel(build_ext):
    """Runs Cython only when building, and keeps its C files out of the source tree."""

    def run(self) -> None:
        _require_cython_3()
        import Cython
        import numpy
        from Cython.Build import cythonize
        from Cython.Compiler import Errors

        # Cython 3.0 warns of each annotation that a .pxd repeats, which colcon shows as stderr.
        Errors.LEVEL = 3
        generated = Path(self.get_finalized_command("build").build_base, "kernel")
        # A kernel built against NumPy 1 does not load under NumPy 2.
        if clear_if_changed(generated, f"{Cython.__version__} {numpy.__version__}"):
            self.force = True
        translated = cythonize(
            kernel_extensions(), build_dir=str(generated), compiler_directives=_DIRECTIVES
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
            extension.include_dirs = [numpy.get_include()]
        self.parallel = os.cpu_count()
        super().run()


class InstallData(install_data):  # type: ignore[misc, valid-type]
    """Serves wheels, editable installs and a plain `colcon build`."""

    def run(self) -> None:
        super().run()
        self.outfiles += _complete_prefix(self, Path(self.install_dir))


class Develop(develop):
    """Serves `colcon build --symlink-install`, which bypasses install_data."""

    def run(self) -> None:
        super().run()
        if "COLCON" in os.environ and not self.uninstall:
            _complete_prefix(self, Path(sys.prefix))  # colcon points sys.prefix at the workspace


def _complete_prefix(command: develop, prefix: Path) -> list[str]:
    """Add the interfaces to an installation prefix, and return the files written."""
    work = Path(command.get_finalized_command("build").build_base, "interfaces")
    tree = build_interfaces(work)
    written = list(command.copy_tree(str(tree), str(prefix))) if tree else []
    if "COLCON" in os.environ:
        # Scripts go to lib/ for `ros2 run`; the command belongs on PATH as well.
        link = prefix / "bin/robokin"
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to("../lib/robokin_ros/robokin")
    return written
