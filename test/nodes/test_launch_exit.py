"""A launch ends with any of its nodes, and its exit status says whether that one failed."""

import os
import re
import signal

import pytest

from robokin_ros.servo.status import Code

from rigs import launch_support  # noqa: F401  (skips where launch is absent)

pytest.importorskip("ros2launch", reason="the `ros2 launch` command is not installed")


def launch(probe, *arguments):
    command = ["ros2", "launch", "robokin_ros", "demo.launch.py", "rviz:=false"]
    return probe.run([*command, f"namespace:={probe.namespace}", *arguments])


def test_a_refused_parameter_fails_the_launch(probe, tmp_path):
    file = tmp_path / "wrong.yaml"
    file.write_text("/**/servo_node: {ros__parameters: {max_linear_speed: -1.0}}")
    process = launch(probe, f"params_file:={file}")
    assert probe.exit_status(process) == 1
    assert "max_linear_speed" in process.log
    assert "servo_node ended with status 2" in process.log
    assert "Traceback" not in process.log
    for node in ("sim_node", "fk_node", "ik_node"):
        assert re.search(rf"{node}-\d+\]: process has finished cleanly", process.log)


def test_a_node_that_is_told_to_end_takes_the_launch_with_it(probe):
    process = launch(probe)
    probe.status(Code.IDLE)
    probe.diagnosis("fk_node", "Working")
    started = re.search(r"fk_node-\d+\]: process started with pid \[(\d+)", process.log)
    os.kill(int(started[1]), signal.SIGINT)
    probe.status(Code.SHUTDOWN)
    assert probe.exit_status(process) == 0
