"""What the pictures show, read from the figure as it is saved."""

import shlex

import numpy as np
import pytest
from matplotlib.figure import Figure

from robokin_ros import RobokinError, transforms
from robokin_ros.cli.main import main
from robokin_ros.pictures.paths import save_paths

from rigs.small_robots import HINGE, assert_close, joint, urdf


@pytest.fixture
def saved(monkeypatch, tmp_path):
    """The figures that have been saved."""
    monkeypatch.chdir(tmp_path)
    figures, savefig = [], Figure.savefig

    def record(figure, *arguments, **options):
        figures.append(figure)
        savefig(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", record)
    return figures


def plot(line):
    return main(["plot", *shlex.split(line)])


def labelled_lines(axes):
    return {
        label: line.get_xydata()
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }


def test_a_planar_arm_is_drawn_flat_with_both_branches_and_its_workspace(saved, tmp_path):
    assert plot("planar_2r --position 1.5 0.5 0 --workspace --degrees --output a.png") == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    axes = saved[0].axes[0]
    lines = labelled_lines(axes)
    assert lines.keys() == {"-7°, 57°", "44°, -57°", "target"}
    for label, shoulder in (("-7°, 57°", -6.8209), ("44°, -57°", 43.6908)):
        elbow = [np.cos(np.radians(shoulder)), np.sin(np.radians(shoulder))]
        assert_close(lines[label][[0, 2, -1]], [[0, 0], elbow, [1.5, 0.5]], 1e-4)

    (cells,) = axes.collections
    radii = np.linalg.norm(cells.get_offsets(), axis=1)
    assert_close([radii.min(), radii.max()], [0.2, 1.8], 0.04)
    inner = (radii > 0.4) & (radii < 1.6)
    cosine = (radii[inner] ** 2 - 1.0**2 - 0.8**2) / (2 * 1.0 * 0.8)
    assert_close(cells.get_array()[inner], 0.8 * np.sqrt(1 - cosine**2), 0.05)


def test_an_upright_planar_arm_is_drawn_in_its_own_plane(saved, tmp_path):
    hinge = HINGE.replace("0 0 1", "0 1 0")
    joints = joint("j", "a", "b", inside=hinge), joint("k", "b", "$c^$", inside=hinge)
    (tmp_path / "arm.urdf").write_text(urdf("a b $c^$", *joints))
    assert plot("arm.urdf -pi/2 0 --output a.svg") == 0
    (axes,) = saved[0].axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (m)", "z (m)")
    assert_close(*labelled_lines(axes).values(), [[0, 0], [1, 0], [1, 1], [1, 1]])


def test_each_branch_in_space_has_a_view_that_ends_at_the_target(saved):
    assert plot("ur5e --position 0.45 0.15 0.35 --rpy pi 0 0 --output a.png") == 0
    views = saved[0].axes
    assert len({axes.get_title() for axes in views}) == len(views) == 8
    arms = [max(axes.lines, key=lambda line: line.get_linewidth()) for axes in views]
    assert len({np.round(arm.get_data_3d(), 4).tobytes() for arm in arms}) == 8
    for axes, arm in zip(views, arms, strict=True):
        assert_close(np.array(arm.get_data_3d())[:, -1], [0.45, 0.15, 0.35], 1e-5)
        assert axes.get_xlim() == views[0].get_xlim()


def test_an_unreachable_target_is_drawn_with_status_one(saved, tmp_path):
    assert plot("scara --position 2 0 0.3 --workspace --output a.pdf") == 1
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    slices = [axes for axes in saved[0].axes if axes.get_title().startswith("Slice")]
    assert [labelled_lines(axes)["target"].tolist() for axes in slices] == [[[2, 0.3]], [[2, 0]]]
    assert_close(np.linalg.norm(slices[1].collections[0].get_offsets(), axis=1).max(), 0.6, 0.02)


def circle(count, radius, height=0.0):
    angles = np.linspace(0, 2 * np.pi, count)
    flat = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), 0 * angles + height])
    return transforms.apply(transforms.from_rpy([0.9, -0.4, 0.2], [0.4, 0.1, 0.3]), flat)


def test_paths_are_drawn_undistorted_with_the_deviation_in_space(saved):
    save_paths("paths.png", circle(401, 0.04), circle(157, 0.0403, height=0.0004))
    left, right = saved[0].axes
    lines = labelled_lines(left)
    assert left.get_aspect() == 1
    assert_close(np.linalg.norm(lines["commanded"], axis=1), 40, 0.01)
    assert_close(np.linalg.norm(lines["measured"], axis=1), 40.3, 0.01)
    assert_close(right.lines[0].get_ydata(), 0.5, 0.01)
    assert_close(right.lines[0].get_xdata()[-1], 2 * np.pi * 40.3, 0.05)


def test_an_arm_that_never_moved_still_gives_a_picture(saved):
    save_paths("paths.png", [[0, 0, 0]], [[0, 0, 0.002]])
    assert "at most 2 mm" in saved[0].axes[1].get_title()


@pytest.mark.parametrize("measured", [[], np.zeros((0, 3)), np.zeros((4, 2)), [[0, 0, np.nan]]])
def test_bad_paths(measured, tmp_path):
    with pytest.raises(RobokinError, match="The measured path"):
        save_paths(tmp_path / "paths.png", circle(9, 0.04), measured)


@pytest.mark.parametrize(
    ("robot", "target", "status", "words"),
    [
        ("planar_2r", "1.5 0.5 0", 0, ["1 IK solution for", "mm from ball"]),
        ("planar_2r", "0.99 -0.12 0", 1, ["collides", "touches ball"]),
        ("ur5e", "0.45 0.15 0.2 --rpy pi 0 0", 0, ["IK solutions", "mm from ball"]),
    ],
)
def test_a_scene_is_drawn_with_what_is_nearest(tmp_path, robot, target, status, words):
    scene, picture = tmp_path / "cell.yaml", tmp_path / "arm.svg"
    scene.write_text("obstacles: [{name: ball, sphere: 0.1, xyz: [0.99, -0.12, 0]}]")
    assert plot(f"{robot} --scene {scene} --position {target} --output {picture}") == status
    assert all(word in picture.read_text() for word in words)


def test_a_mounting_offset_is_not_drawn_as_a_link(saved, tmp_path):
    (tmp_path / "arm.yaml").write_text(
        "convention: classic_dh\nbase: {xyz: [2, 0, 0]}\njoints: [{a: 1}, {a: 1}]"
    )
    for robot in ("planar_2r 0 0 --mount 2 0 0", "arm.yaml 0 0", "arm.yaml 0 0 --mount 0 1 0"):
        assert plot(f"{robot} --output a.png") == 0
        (line,) = labelled_lines(saved[-1].axes[0]).values()
        assert line[:, 0].min() == 2


def test_the_inside_of_a_table_is_not_shaded(saved, tmp_path):
    (tmp_path / "cell.yaml").write_text("obstacles: [{name: t, box: [4, 2, 1], xyz: [0, -1.2, 0]}]")
    assert plot("planar_2r 1 0 --workspace --scene cell.yaml --output a.png") == 0
    heights = saved[0].axes[0].collections[0].get_offsets()[:, 1]
    assert_close([heights.min(), heights.max()], [-0.2, 1.8], 0.06)


def test_a_robot_with_meshes_is_drawn_with_them(saved, tmp_path, capsys):
    link = '<link name="c"><visual><geometry><mesh filename="c.obj"/></geometry></visual></link>'
    (tmp_path / "arm.urdf").write_text(
        urdf("a b", link, joint("j", "a", "b"), joint("k", "b", "c"))
    )
    assert plot("arm.urdf 0 pi/2 --output a.png") == 0
    assert "The meshes are not drawn" in capsys.readouterr().err
    (tmp_path / "c.obj").write_text("v 0 0 0\nv 0.5 0 0\nv 0 0.2 0\nf 1 2 3")
    assert plot("arm.urdf 0 pi/2 --output a.png") == 0
    (triangle,) = saved[1].axes[0].collections[0].get_paths()
    assert_close(sorted(triangle.vertices[:3].round(9).tolist()), [[1.8, 0], [2, 0], [2, 0.5]])
