"""--tool and --mount, and names that must stay text."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, load_robot, solve_ik, transforms

from rigs.small_robots import HINGE, assert_close, joint, urdf

Q = "0.1 -1.2 1.3 -1.5 -1.4 0.6"
TOOL, MOUNT = (
    transforms.from_rpy([0, np.pi / 2, 0], [0, 0, 0.15]),
    transforms.from_rpy([np.pi, 0, 0], [1, 0, 2]),
)
CELL = "--tool 0 0 0.15 0 pi/2 0 --mount 1 0 2 pi 0 0"


def test_poses_are_those_of_the_tool_in_the_cell(result):
    q, chain = np.array(Q.split(), float), load_robot("ur5e").chain()
    answer = result(f"fk ur5e {Q} {CELL}")
    assert answer["base"] == "world"
    assert_close(answer["pose"], MOUNT @ chain.fk(q) @ TOOL)
    position = " ".join(map(str, answer["position"]))
    solved = result(f"ik ur5e --position {position} {CELL}")["q"]
    assert_close((MOUNT @ chain.fk(np.ravel(solved)) @ TOOL)[:3, 3], answer["position"], 1e-5)
    assert_close(
        result("fk planar_2r 0 0 --degrees --mount 0 0 1 0 0 90 --tool '0.2, 0, 0'")["position"],
        [0, 2, 1],
    )


def test_a_mount_is_that_of_the_base_and_is_written_into_the_urdf(robokin, result, tmp_path):
    riser = joint("riser", "world", "a", "fixed", '<origin xyz="0 0 5"/>')
    (tmp_path / "arm.urdf").write_text(
        urdf("world a b c", riser, joint("j", "a", "b"), joint("k", "b", "c"))
    )
    plain = result("fk arm.urdf 0.3 0.4 --base a")["pose"]
    answer = result("fk arm.urdf 0.3 0.4 --base a --mount 1 0 2 pi 0 0")
    assert answer["base"] == "cell"
    assert_close(answer["pose"], MOUNT @ plain)
    written = robokin("urdf arm.urdf --base a --mount 1 0 2 pi 0 0")[1]
    assert_close(load_robot(written).chain().fk([0.3, 0.4]), answer["pose"])
    assert "joints move the base 'b'" in robokin("fk arm.urdf 0 --base b --mount 0 0 1")[2]


def test_a_mount_has_no_body_and_its_scene_serves_no_other_mount():
    chain = load_robot("puma560", mount=MOUNT).chain()
    scene = Scene(chain)
    assert (
        scene.world.robot.solids.keys()
        == Scene(load_robot("puma560").chain()).world.robot.solids.keys()
    )
    with pytest.raises(RobokinError, match="The scene is for"):
        solve_ik(load_robot("puma560", mount=TOOL).chain(), np.eye(4), scene=scene)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--tool 0 0", "not 2 values"),
        ("--tool 0 0 150", "Give metres"),
        ("--mount 0 0 0 180 0 0", "--degrees"),
    ],
)
def test_a_bad_pose_is_refused(robokin, options, cause):
    status, _, error = robokin(f"fk ur5e {Q} {options}")
    assert (status, cause in error) == (2, True)


@pytest.mark.parametrize(
    "line",
    [
        "ik arm.urdf --csv in.csv",
        "ik arm.urdf --csv in.csv --path",
        "plan arm.urdf --from 0 0 --to 1 1 --output out.csv",
    ],
)
def test_no_name_reaches_a_spreadsheet_as_a_formula(robokin, line):
    Path("arm.urdf").write_text(
        urdf("a b c", joint("=1+1", "a", "b"), joint("k;@SUM(1)", "b", "c"))
    )
    x, y, z = load_robot("arm.urdf").chain().fk([0.3, 0.4])[:3, 3]
    Path("in.csv").write_text(f"x,y,z\n{x},{y},{z}\n")
    status, out, _ = robokin(line)
    header = next(csv.reader(io.StringIO(Path("out.csv").read_text() if "plan" in line else out)))
    assert status == 0
    assert any(name.startswith("'=1+1") for name in header)
    assert not any(cell.startswith(("=", "@")) for name in header for cell in name.split(";"))


def test_a_name_cannot_control_the_terminal(robokin):
    Path("arm.urdf").write_text(
        urdf("a b&#x9b;2J", joint("j&#13;k", "a", "b&#x9b;2J", inside=HINGE))
    )
    for line in (
        "info arm.urdf",
        "fk arm.urdf 0",
        "jacobian arm.urdf 0",
        "ik arm.urdf --position 1 0 0",
    ):
        _, out, error = robokin(line)
        assert "b\\x9b2J" in out + error
        assert not {"\x9b", "\r"} & set(out + error)
