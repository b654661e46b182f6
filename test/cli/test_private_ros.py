"""The demo and the tests stay on loopback, in the way that each distribution understands."""

import os
import subprocess
import sys

import pytest

SHOW = """import os
from robokin_ros.cli.processes import keep_ros_private
keep_ros_private()
print(*map(os.environ.get, ["ROS_LOCALHOST_ONLY", "ROS_AUTOMATIC_DISCOVERY_RANGE"]))"""


@pytest.mark.parametrize(("distribution", "old_way"), [("humble", "1"), ("jazzy", "None")])
def test_an_open_network_is_closed(distribution, old_way):
    opened = {"ROS_LOCALHOST_ONLY": "0", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    environment = {**os.environ, **opened, "ROS_DISTRO": distribution}
    shown = subprocess.check_output([sys.executable, "-c", SHOW], env=environment, text=True)
    assert shown.split() == [old_way, "LOCALHOST"]
