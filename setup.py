"""Builds robokin_ros for both colcon and pip. The metadata comes from package.xml."""

import sys
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

# `colcon build --symlink-install` runs a link to this file from its build folder.
ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))

from build_support import commands, kernel, ros_wheels  # noqa: E402

manifest = ElementTree.parse(ROOT / "package.xml")
SHARED = ("launch/*.py", "config/*.*", "config/robots/*.yaml", "urdf/*.urdf")
NODES = ("fk_node", "ik_node", "servo_node", "planner_node", "sim_node", "rviz_node")

setup(
    name="robokin_ros",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    long_description=(ROOT / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license=manifest.findtext("license"),
    maintainer=manifest.findtext("maintainer"),
    maintainer_email=manifest.find("maintainer").get("email"),
    python_requires=">=3.10",
    packages=find_packages(include=["robokin_ros*"]),
    py_modules=["robokin_entry"],
    package_data={"": ["py.typed", "*.pyi"]},
    ext_modules=kernel.kernel_extensions(),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/robokin_ros"]),
        ("share/robokin_ros", ["package.xml"]),
        *((f"share/robokin_ros/{Path(files).parent}", sorted(glob(files))) for files in SHARED),
    ],
    # The bounds are Ubuntu 22.04's versions.
    install_requires=["matplotlib>=3.5", "numpy>=1.21", "PyYAML", "scipy>=1.8", "tqdm", "xacro"],
    extras_require={
        "ros": ros_wheels.runtime_requirements(),
        "view": ["viser>=1.1,<2"],
        "test": ["pytest"],  # tells `colcon test` which runner to use
    },
    entry_points={
        "console_scripts": [f"{name} = robokin_entry:{name}" for name in ("robokin", *NODES)]
    },
    distclass=commands.Package,
    cmdclass={
        "build_ext": kernel.BuildKernel,
        "install_data": commands.InstallData,
        "develop": commands.Develop,
    },
    zip_safe=False,
)
