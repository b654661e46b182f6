import sys
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # as pytest does, and launch_test does not

import launch_support as support
from shared_robots import chain_of


@pytest.mark.launch_test
def generate_test_description():
    return support.including("demo.launch.py", robot="panda", rviz="false")


class TestDemo(support.WithProbe):
    def test_the_three_jobs(self):
        self.run_scenarios(chain_of("panda"))

    def test_the_target_moves_the_arm(self):
        assert self.probe.get_parameter("rviz_node", "follow_target").bool_value


@support.launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        support.launch_testing.asserts.assertExitCodes(proc_info)
