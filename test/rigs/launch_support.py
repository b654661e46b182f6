"""What the launch_testing modules share. Importing it skips a module where launch is absent."""

import os
import sys
import unittest

import pytest

# Not `launch`: the repository's folder of that name imports as an empty package.
launch_testing = pytest.importorskip(
    "launch_testing", reason="launch is not among the ROS wheels; `colcon test` runs this"
)

import rclpy  # noqa: E402
from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes  # noqa: E402
from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch_testing import asserts  # noqa: E402, F401
from launch_testing.actions import ReadyToTest  # noqa: E402

from launch import LaunchDescription  # noqa: E402
from robokin_ros.cli.processes import keep_ros_private  # noqa: E402

from rigs import scenarios  # noqa: E402
from rigs.ros_probe import Probe  # noqa: E402

NAMESPACE = f"launched_{os.getpid()}"
SHARE = get_package_share_path("robokin_ros")


def not_installed(*packages):
    return [name for name in packages if name not in get_packages_with_prefixes()]


def including(file, *others, **arguments):
    if "conftest" not in sys.modules:  # under the launch_test command
        keep_ros_private()
    include = IncludeLaunchDescription(
        str(SHARE / "launch" / file), launch_arguments={"namespace": NAMESPACE, **arguments}.items()
    )
    return LaunchDescription([include, *others, ReadyToTest()])


class WithProbe(unittest.TestCase):
    def setUp(self):
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        self.addCleanup(context.try_shutdown)
        self.probe = Probe(NAMESPACE, context=context)
        self.addCleanup(self.probe.close)

    def run_scenarios(self, chain):
        for scenario in scenarios.ALL:
            scenario(self.probe, chain)
