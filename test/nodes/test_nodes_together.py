"""Start-up, the robokin commands that run nodes, and several nodes at once."""

import json
import os
import re
import signal
import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml

from robokin_ros.nodes.common.node_settings import NODE_SETTINGS

from rigs import scenarios
from rigs.processes import AS_INSTALLED, ROBOKIN, children_of, is_running
from rigs.shared_robots import ROOT, chain_of, needs_shared, reference_of, urdf_of

MAIN = ["fk_node", "ik_node", "servo_node"]


def robokin(probe, *arguments, folder):
    return probe.run([*ROBOKIN, *map(str, arguments)], cwd=folder)


def quick_demo(probe, *arguments, folder):
    """The demo with its circle at twice the speed."""
    *python, program = ROBOKIN
    shorten = f"{AS_INSTALLED}from robokin_ros.cli import tour; tour.LAP_DURATION /= 2\n"
    return probe.run([*python, shorten + program, "demo", *map(str, arguments)], cwd=folder)


def nodes_of(probe, demo):
    """The ids of the demo's five processes, once each of them runs its node."""

    def started():
        found = children_of(demo)
        commands = [Path(f"/proc/{pid}/cmdline").read_text() for pid in found]
        return sum("run_child" in command for command in commands) == 5 and found

    return probe.wait(started)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_up_runs_fk_ik_and_the_servo_and_leaves_nothing_behind(
    probe, tmp_path, monkeypatch, number
):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # a killed process cannot remove its state file
    ros_arguments = [
        "-r",
        f"__ns:=/{probe.namespace}",
        "--params-file",
        ROOT / "config/kinematics.yaml",
    ]
    up = robokin(probe, "up", "panda", "--sim", "--ros-args", *ros_arguments, folder=tmp_path)
    for scenario in scenarios.ALL:
        scenario(probe, chain_of("panda"))
    children = children_of(up)
    assert len(children) == 5
    up.send_signal(number)
    assert probe.exit_status(up) == (-number if number == signal.SIGKILL else 0)
    probe.wait(lambda: not any(map(is_running, children)))
    assert "Traceback" not in up.log


def test_up_ends_when_a_node_refuses_its_parameters(probe, tmp_path):
    up = robokin(probe, "up", "ur5e", "--ros-args", "-p", "max_linear_speed:=99", folder=tmp_path)
    assert probe.exit_status(up) == 2
    assert "max_linear_speed" in up.log


@pytest.mark.parametrize(
    "robot", ["scara", *(pytest.param(f"public/{n}", marks=needs_shared) for n in ("ur5", "panda"))]
)
def test_the_demo_passes_and_leaves_nothing_behind(probe, tmp_path, robot):
    arguments, start = [robot], partial(robokin, probe, "demo")
    if robot.startswith("public"):
        reference = reference_of(robot)
        arguments = [urdf_of(robot), "--base", reference["base"], "--tip", reference["tip"]]
        start = partial(quick_demo, probe)
    demo = start(*arguments, "--output", "path.png", folder=tmp_path)
    children = nodes_of(probe, demo)
    assert probe.exit_status(demo) == 0, demo.log
    if "checks no collisions" in demo.log:
        assert robot.startswith("public")  # which come without their meshes
        assert demo.log.count("   ok ") == 4
    else:
        assert re.search(r"ok +it stopped 1\d\.\d mm short of the (table|wall)", demo.log), demo.log
        assert re.search(r"ok +nothing came nearer than", demo.log), demo.log
        assert demo.log.count("   ok ") == 6
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")
    assert not any(map(is_running, children))


def test_the_demo_suits_a_tool_that_moves_only_on_a_sphere(probe, tmp_path):
    (tmp_path / "turret.yaml").write_text(
        "convention: classic_dh\njoints: [{alpha: pi/2}, {a: 0.3}]"
    )
    demo = quick_demo(probe, "turret.yaml", folder=tmp_path)
    assert probe.exit_status(demo) == 0, demo.log


def test_up_takes_the_tip_from_ros_arguments(probe, tmp_path):
    joints = "".join(
        f'<link name="{tip}"/><joint name="{tip}" type="continuous"><parent link="root"/>'
        f'<child link="{tip}"/></joint>'
        for tip in ("left", "right")
    )
    (tmp_path / "two.urdf").write_text(f'<robot name="two"><link name="root"/>{joints}</robot>')
    arguments = ["--ros-args", "-r", f"__ns:=/{probe.namespace}", "-p", "tip_link:=right"]
    robokin(probe, "up", "two.urdf", *arguments, folder=tmp_path)
    assert probe.solve_fk({"right": 0}).joint_names == ["right"]


@pytest.mark.parametrize("node", [0, -1], ids=["sim_node", "servo_node"])
def test_the_demo_repeats_the_circle_after_a_process_stalled(probe, tmp_path, node):
    import rclpy

    demo = quick_demo(probe, folder=tmp_path)
    held = int(nodes_of(probe, demo)[node])
    domain = re.search(rb"ROS_DOMAIN_ID=(\d+)", Path(f"/proc/{held}/environ").read_bytes())[1]
    context = rclpy.Context()
    rclpy.init(args=[], context=context, domain_id=int(domain))
    observer = type(probe)(f"demo_{demo.pid}", context=context)
    try:
        # The other node's messages mark the time.
        heard = observer.statuses() if node == 0 else observer.joint_states()
        observer.status(probe.Status.MOVING)
        os.kill(held, signal.SIGSTOP)
        observer.catch_up(heard)
        observer.more(heard, 15 if node == 0 else 100)
    finally:
        os.kill(held, signal.SIGCONT)
        observer.close()
        context.try_shutdown()
    assert probe.exit_status(demo) == 0, demo.log
    assert "   again " in demo.log


def test_the_demo_fails_when_a_node_ends(probe, tmp_path):
    demo = quick_demo(probe, folder=tmp_path)
    probe.wait(lambda: "3. Cartesian" in demo.log)
    os.kill(int(children_of(demo)[-1]), signal.SIGTERM)
    assert probe.exit_status(demo) in (1, -signal.SIGALRM)  # see `limit_closing`
    assert "FAILED" in demo.log


@pytest.mark.parametrize(
    ("node", "parameters", "words"),
    [
        *((node, {"robot": "nowhere.urdf"}, "no file 'nowhere.urdf'") for node in NODE_SETTINGS),
        ("fk_node", {"robot": "ur5e", "tip_link": "tool_0"}, "Did you mean 'tool0'"),
        ("fk_node", {"robot": "ur5e", "tool_xyz": [0, 100]}, "needs 3 values"),
        ("fk_node", {"robot": "ur5e", "tool_xyz": [0, 0, 100]}, "from -10 to 10 m"),
        ("fk_node", {"robot": "ur5e", "child_frame": "base_link"}, "cannot be the base"),
        ("fk_node", {"robot": "ur5e", "use_sim_time": "maybe"}, "use_sim_time"),
        ("ik_node", {"robot_description": "<robot><link"}, "malformed XML"),
        ("servo_node", {"robot": "ur5e", "max_linear_sped": 0.1}, "mean 'max_linear_speed'"),
        ("servo_node", {"robot": "ur5e", "controller_joints": ["a"]}, "controller_joints lacks"),
        ("servo_node", {"robot": "ur5e", "scene": "nowhere.yaml"}, "no file 'nowhere.yaml'"),
        ("sim_node", {"robot": "ur5e", "initial_positions": [1]}, "one for each"),
    ],
)
def test_a_bad_start_ends_with_one_message(probe, node, parameters, words):
    # Once for each node in a new interpreter, whose exit could add to the log.
    start = probe.start_fresh if parameters == {"robot": "nowhere.urdf"} else probe.start
    process = start(node, **parameters)
    assert probe.exit_status(process) == 2
    (message,) = [line for line in process.log.splitlines() if not line.startswith("[")]
    assert words in message


def test_a_node_that_hangs_as_it_closes_still_ends(probe):
    code = f"""{AS_INSTALLED}
import atexit, gc, threading
from robokin_ros.cli.executables import run_node
from robokin_ros.nodes.common import timing
timing.SHUTDOWN_TIMEOUT, timing.STARTUP_GRACE = 2, 0
atexit.register(threading.Event().wait)
atexit.register(gc.collect)  # first, so that DDS has removed its files
run_node("fk_node")"""
    node = probe.run([sys.executable, "-c", code, "--ros-args", "-r", f"__ns:=/{probe.namespace}"])
    probe.wait(lambda: "Waiting for a robot" in node.log)
    node.terminate()
    assert probe.exit_status(node) == -signal.SIGALRM


def test_of_a_file_and_a_flag_the_later_one_counts(probe):
    before, after = ["-p", "max_angular_speed:=0.5"], ["-p", "max_linear_speed:=0.05"]
    file = ROOT / "config/kinematics.yaml"  # which has both in a section for the node
    probe.start("servo_node", *before, "--params-file", file, *after, robot="ur5e")
    assert probe.get_parameter("servo_node", "max_linear_speed").double_value == 0.05
    assert probe.get_parameter("servo_node", "max_angular_speed").double_value == 1.0


@pytest.mark.parametrize("node", NODE_SETTINGS)
def test_a_dump_of_every_parameter_loads_again(probe, tmp_path, node):
    values = json.loads(json.dumps(asdict(NODE_SETTINGS[node](robot="ur5e"))))
    assert values["xacro_args"] == []  # which ROS delivers as a parameter without a type
    of_every_node = probe.node.get_parameters_by_prefix("")  # they differ between distributions
    values |= {name: parameter.value for name, parameter in of_every_node.items()}
    dump = tmp_path / "dump.yaml"
    dump.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    probe.start(node, "--params-file", dump)
    assert probe.get_parameter(node, "robot").string_value == "ur5e"
    assert {n for n in probe.list_parameters(node) if "qos_overrides" not in n} == values.keys()


def test_a_missing_parameter_file_gives_no_traceback(probe):
    process = probe.start("fk_node", "--params-file", "nowhere.yaml")
    assert probe.exit_status(process) == 2
    assert "nowhere.yaml" in process.log
    assert "Traceback" not in process.log


def test_each_node_says_what_it_is_waiting_for(probe):
    processes = {node: probe.start(node) for node in MAIN}
    for node, process in processes.items():
        assert probe.diagnosis(node, "Waiting for a robot").level == b"\x01"
        probe.wait(lambda p=process: "Waiting for a robot" in p.log)
    probe.describe((ROOT / "urdf/scara.urdf").read_text())
    for node in MAIN:
        probe.diagnosis(node, "No joint states")
    probe.drive(chain_of("scara").joint_names, [0, 1, 0.05, 0])
    probe.diagnosis("servo_node", "Waiting for a controller")
    probe.commands()
    for node, words in zip(MAIN, ["Working", "Working", "Ready"], strict=True):
        assert probe.diagnosis(node, words).level == b"\x00"


def test_the_teleop_file_turns_a_keyboards_twist_into_a_slow_motion(probe):
    probe.start("sim_node", robot="ur5e")
    probe.start("servo_node", "--params-file", ROOT / "config/teleop.yaml", robot="ur5e")
    probe.stream([0.5, 0, 0, 0, 0, 0], frame=None)
    assert probe.status(probe.Status.SPEED_LIMIT).speed_scale == pytest.approx(0.2)
    speed = scenarios.tool_velocity(probe, chain_of("ur5e"), 100)
    assert speed == pytest.approx([0.1, 0, 0], abs=0.01)


def test_two_arms_run_side_by_side(new_probe):
    left, right = new_probe(), new_probe()
    for probe in (left, right):
        for node in ("sim_node", "fk_node", "servo_node"):
            probe.start(node, robot="ur5e", frame_prefix=f"{probe.namespace}/")
    moved, still = (p.transforms(f"{p.namespace}/tool0_fk") for p in (left, right))
    start = left.matrix(left.more(moved))
    right.status(right.Status.IDLE)
    left.stream([0, 0, -0.05, 0, 0, 0], f"{left.namespace}/base_link")
    left.wait(lambda: left.matrix(moved[-1])[2, 3] < start[2, 3] - 0.02)
    right.catch_up(still)
    assert np.allclose(right.matrix(still[-1]), start)
