import sys
import unittest
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))  # as pytest does, and launch_test does not

from rigs import launch_support as support
from rigs.rviz_viewer import Viewer
from rigs.shared_robots import chain_of

PANDA = chain_of("panda")


@pytest.mark.launch_test
def generate_test_description():
    return support.including("demo.launch.py", robot="panda", rviz="false")


class TestDemo(support.WithProbe):
    def test_the_three_jobs(self):
        self.run_scenarios(PANDA)

    def test_the_target_moves_the_arm(self):
        probe = self.probe
        transforms = probe.transforms(f"{PANDA.tip}_fk")
        goal = probe.matrix(probe.more(transforms))
        goal[2, 3] -= 0.04
        probe.status(probe.Status.IDLE)
        Viewer(probe).drag(goal)
        probe.wait(lambda: np.allclose(probe.matrix(transforms[-1]), goal, atol=1e-3))
        probe.status(probe.Status.COMMAND_TIMEOUT)  # and lets go of the arm


@support.launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        support.launch_testing.asserts.assertExitCodes(proc_info)
