"""The tutorials' commands and snippets print what the pages show."""

import doctest
import re
import shlex
import sys
import textwrap
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import yaml

from robokin_ros import TELEOPERATION, load_robot, load_scene
from robokin_ros.cli.main import main
from robokin_ros.collision.highlights import obstacles_only
from robokin_ros.servo.servo_settings import ServoSettings

from rigs.hand_motions import AHEAD, TWO_ARMS
from rigs.processes import ROBOKIN
from rigs.scenarios import in_chain_order
from rigs.servo_rig import LONG_TIMEOUTS
from rigs.shared_robots import ROOT
from rigs.trajectories import dense_positions

FIRST_ARM = (ROOT / "docs/tutorials/first-arm.md").read_text(encoding="utf-8")


def blocks(language, text):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def shows(expected, output):
    """Whether the output contains the expected text, in which `...` matches anything."""
    return doctest.OutputChecker().check_output(f"...{expected}...", output, doctest.ELLIPSIS)


class Step:
    """A numbered section of the first tutorial: its commands as words, and the output it shows."""

    def __init__(self, number, urdf=""):
        self.text = re.search(rf"^## {number}\. .*?(?=^## )", FIRST_ARM, re.M | re.S)[0]
        lines = "".join(blocks("sh", self.text)).replace("\\\n", "").replace("$URDF", urdf)
        self.commands = [shlex.split(line) for line in lines.splitlines()]
        self.shown = "".join(blocks("text", self.text))


@pytest.fixture
def urdf():
    """The tutorial's URDF, in the installed copy of the package that the tutorial downloads."""
    (*_, folder, requirement), (assignment,) = Step(2).commands
    name, version = requirement.split("==")
    try:
        package = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        pytest.skip(f"{name} is not installed")
    assert package.version == version
    return str(package.locate_file(assignment.removeprefix(f"URDF={folder}/")))


def test_the_first_tutorial_checks_the_robot(urdf, capsys):
    step = Step(3, urdf)
    assert main(step.commands[0][1:]) == 0
    assert shows(step.shown, capsys.readouterr().out)


def test_the_first_tutorial_shows_the_scene_file():
    (shown,) = blocks("yaml", FIRST_ARM)
    assert shown in (ROOT / "examples/table.yaml").read_text("utf-8")


def test_the_first_tutorial_goes_from_a_urdf_to_a_stop_above_the_table(probe, urdf):
    """Runs the `make demo` version of each step. The ROS version must ask for the same thing."""
    from robokin_interfaces.srv import SolveIK

    private = ["--ros-args", "-r", f"__ns:=/{probe.namespace}", "-r", "/tf:=tf"]

    def output_of(command):
        assert command[0] == "python"
        script = probe.run([sys.executable, *command[1:], *private], cwd=ROOT)
        assert probe.exit_status(script) == 0, script.log
        return script.log

    start, read_tf, solve_ik, jog = (Step(number, urdf) for number in (4, 5, 6, 7))

    launch, up = start.commands
    given = dict(word.split(":=") for word in launch[4:])
    assert (ROOT / "launch" / launch[3]).is_file()
    assert up == [
        *("robokin", "up", given["robot"], "--base", given["base_link"]),
        *("--tip", given["tip_link"], "--scene", given["scene"], "--sim"),
    ]
    nodes = probe.run([*ROBOKIN, *up[1:], *private, "-p", "realtime:=false"], cwd=ROOT)

    def logged(step):
        return shows(step.shown, nodes.log.replace(f"[{probe.namespace}.", "["))

    probe.wait(lambda: logged(start) and probe.solve_fk().success)

    (*_, parent, child), listener = read_tf.commands
    assert shows(read_tf.shown, output_of(listener))
    assert read_tf.shown.startswith(f"{child} in {parent}\n")

    (*_, service, _, text), client = solve_ik.commands
    printed = output_of(client)
    assert shows(solve_ik.shown, printed)
    request = yaml.safe_load(text)
    chain = load_robot(urdf).chain(given["base_link"], given["tip_link"])
    q = [float(value) for value in re.findall(r"^\w+_joint: (.*)", printed, re.M)]
    point = list(request["target"]["pose"]["position"].values())
    assert chain.fk(q)[:3, 3] == pytest.approx(point, abs=2e-5)
    assert (service, request["goal"]) == ("/solve_ik", SolveIK.Request.GOAL_POSITION)

    (*_, rate, _, count, topic, _, text), publisher = jog.commands
    speed, seconds = yaml.safe_load(text)["linear"]["z"], int(count) / int(rate)
    assert publisher[2:] == ["--speed", f"{speed:g}", "--seconds", f"{seconds:g}"]
    assert probe.node.count_subscribers(f"/{probe.namespace}{topic}") == 1
    # On an overloaded machine the servo drops commands, and one jog may not be enough.
    assert any("status 17" in output_of(publisher) for _ in range(3))
    probe.wait(lambda: logged(jog))
    height = float(re.search(r"about (\S+) m above the table", jog.text)[1])
    assert probe.solve_fk().pose.pose.position.z == pytest.approx(height, abs=0.03)


def run_nodes_and_client(probe, up, script, shown, *arguments):
    """The client must print what the page shows. Returns the joint states."""
    private = ["--ros-args", "-r", f"__ns:=/{probe.namespace}", "-r", "/tf:=tf"]
    patient = ["-p", "servo_node:realtime:=false", "-p", "scene_timeout:=2.0"]
    patient += [one for name in LONG_TIMEOUTS for one in ("-p", f"servo_node:{name}:=1.0")]
    probe.run([*ROBOKIN, *up[1:], *private, *patient], cwd=ROOT)
    states = probe.joint_states()
    probe.status(probe.Status.IDLE)
    client = probe.run([sys.executable, script, *arguments, *private], cwd=ROOT)
    assert probe.exit_status(client) == 0, client.log
    assert shows(shown, client.log) if "..." in shown else client.log == shown, client.log
    return states


def test_two_hands_follow_their_controllers_through_a_clutch(probe):
    page = (ROOT / "docs/tutorials/two-arms.md").read_text(encoding="utf-8")
    lines = "".join(blocks("sh", page)).replace("\\\n", "")
    _, up, (_, script) = map(shlex.split, lines.splitlines())
    assert textwrap.indent(blocks("python", page)[0], "    ") in (ROOT / script).read_text("utf-8")
    tuning = yaml.safe_load((ROOT / up[-1]).read_text("utf-8"))["/**/servo_node"]["ros__parameters"]
    assert ServoSettings(**tuning) == ServoSettings(**TELEOPERATION)

    states = run_nodes_and_client(probe, up, script, blocks("text", page)[0])
    path = np.array([in_chain_order(state, TWO_ARMS) for state in states])
    moved = (TWO_ARMS.fk(path) - TWO_ARMS.fk(AHEAD))[..., :3, 3]
    left, right = moved[..., 2].T
    assert np.abs(moved[..., :2]).max() < 0.01 < np.ptp(path[:, 0])  # the lift helps
    assert (np.maximum.accumulate(left) - left).max() < 0.03 < 0.08 < right.max()


def test_the_panda_carries_its_part_over_the_wall(probe, urdf):
    page = (ROOT / "docs/tutorials/pick-and-place-ros.md").read_text(encoding="utf-8")
    folder = Path(urdf).parents[2] / "panda_description"
    lines = "".join(blocks("sh", page)).replace("\\\n", "").replace("$PANDA", str(folder))
    _, _, up, (_, script) = map(shlex.split, lines.splitlines())
    code = (ROOT / script).read_text("utf-8")
    assert blocks("python", page)[0] in code and code.count("\n") < 60

    states = run_nodes_and_client(probe, up, script, blocks("text", page)[0])
    chain = load_robot(up[2]).chain(tip="panda_hand_tcp")
    x, y, z = chain.fk([in_chain_order(state, chain) for state in states])[:, :3, 3].T
    fingers = np.array([one.position[one.name.index("panda_finger_joint1")] for one in states])
    carried = np.flatnonzero(np.abs(fingers - 0.02) < 1e-4)
    assert y[carried].min() < -0.249 and y[carried].max() > 0.249
    crossing = carried[np.abs(y[carried]).argmin()]
    assert z[crossing] > 0.25 + 0.04 or not 0.33 < x[crossing] < 0.77  # above the wall, or beside
    assert (x[-1], y[-1], z[-1]) == pytest.approx((0.5, 0.25, 0.15), abs=1e-3)


def test_the_arm_stops_at_a_crate_that_only_the_camera_sees(probe):
    page = (ROOT / "docs/tutorials/depth-camera.md").read_text(encoding="utf-8")
    _, up, (_, script, *arguments) = map(shlex.split, blocks("sh", page)[:3])
    up += ["-p", "cloud_timeout:=2.0"]
    states = run_nodes_and_client(probe, up, script, blocks("text", page)[0], *arguments)
    chain = load_robot("ur5e").chain()
    truth = obstacles_only(load_scene(ROOT / "examples/crate.yaml", chain))
    truth.remove("table")
    assert 0.02 < min(truth.clearance(in_chain_order(s, chain)).distance for s in states) < 0.05


def run_page(name, capsys):
    """Run a tutorial's Python, which must print what the page shows. Returns its variables."""
    page = (ROOT / f"docs/tutorials/{name}.md").read_text(encoding="utf-8")
    session = {}
    for code, shown in zip(blocks("python", page), blocks("text", page), strict=True):
        exec(code, session)
        assert capsys.readouterr().out == shown
    return session


def test_the_python_tutorial_prints_what_it_shows(capsys):
    run_page("python-library", capsys)


def test_the_part_is_carried_upright_over_the_wall(capsys):
    session = run_page("pick-and-place", capsys)
    poses = session["chain"].fk(dense_positions(session["carry"].trajectory))
    assert poses[:, 2, 2].max() <= -np.cos(0.05)
    x, _, z = poses[np.abs(poses[:, 1, 3]).argmin(), :3, 3]
    assert 0.2 < x < 1.1 and z >= 0.3 + 0.05 + 0.01  # the wall, the part and the margin
