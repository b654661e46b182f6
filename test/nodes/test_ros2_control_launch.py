"""The nodes on real ros2_control, with its mock hardware, in each output."""

import sys
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))  # as pytest does, and launch_test does not

from rigs import launch_support as support
from rigs.servo_rig import OUTPUTS
from rigs.shared_robots import chain_of

MISSING = support.not_installed("controller_manager", "joint_trajectory_controller")


# Skipping the whole module would make launch_testing's plugin drop its neighbours too.
@pytest.mark.skipif(bool(MISSING), reason="ros2_control is not installed")
@pytest.mark.launch_test
@support.launch_testing.parametrize("output", OUTPUTS)
def generate_test_description(output):
    return support.including("ros2_control.launch.py", output=output)


class TestMockHardware(support.WithProbe):
    def test_the_three_jobs(self):
        self.run_scenarios(chain_of("ur5e"))


@support.launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_our_nodes_ended_cleanly(self, proc_info):
        for node in ("fk_node", "ik_node", "servo_node"):
            support.launch_testing.asserts.assertExitCodes(proc_info, process=node)
