"""Links that are checked by their visuals, SRDFs in xacro, and scenes of the largest size."""

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, load_robot, load_scene, transforms
from robokin_ros.collision import solids
from robokin_ros.kernel.collision import geometry

FINGER = '<visual><geometry><mesh filename="finger.obj"/></geometry></visual>'
BOX = '<collision><geometry><box size="0.1 0.1 0.1"/></geometry></collision>'


def arm(folder, upper="", hand=FINGER, name="arm.urdf", **options):
    """The hand's origin is 0.4 m above the base, and its finger reaches 0.3 m along x."""
    (folder / "finger.obj").write_text(
        "v 0 0 0\nv 0.3 0 0\nv 0 0.05 0\nv 0 0 0.05\nf 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4"
    )
    links = "base", "upper", "fore", "hand"
    text = "".join(
        f'<link name="{n}">{s}</link>' for n, s in zip(links, ["", upper, "", hand], strict=True)
    )
    for i, height in enumerate([0, 0.2, 0.2]):
        text += f"""<joint name="j{i}" type="continuous"><parent link="{links[i]}"/>
          <child link="{links[i + 1]}"/><origin xyz="0 0 {height}"/><axis xyz="0 1 0"/></joint>"""
    (folder / name).write_text(f'<robot name="arm">{text}</robot>')
    return load_robot(folder / name, **options).chain()


def finger_touches(scene):
    scene.add_sphere("ball", 0.02, transforms.translation([0.31, 0, 0.4]))
    return scene.collides([0, 0, 0])


def test_a_robot_with_only_visual_meshes_is_checked_by_them(tmp_path):
    scene = Scene(arm(tmp_path))
    assert finger_touches(scene)
    assert scene.warnings == ["The robot has no collision shapes, so its visuals are used."]


def test_use_visuals_checks_single_links_and_the_warning_names_it(tmp_path):
    chain = arm(tmp_path, BOX)
    assert not finger_touches(plain := Scene(chain))
    assert "hand. use_visuals checks them" in plain.warnings[0]
    (tmp_path / "scene.yaml").write_text("obstacles: []")
    assert finger_touches(scene := load_scene(tmp_path / "scene.yaml", chain, use_visuals=True))
    assert not scene.warnings


def test_missing_visual_meshes_give_capsules_unless_they_were_asked_for(tmp_path):
    chain = arm(tmp_path, hand=FINGER.replace("finger", "lost"))
    (warning,) = Scene(chain).warnings
    assert "capsules" in warning
    assert "lost.obj" in warning
    with pytest.raises(RobokinError, match=r"lost\.obj"):
        Scene(chain, use_visuals=True)


def test_an_srdf_in_xacro_gets_the_robots_arguments(tmp_path):
    (tmp_path / "arm.srdf.xacro").write_text(
        """<robot name="$(arg name)" xmlns:xacro="http://wiki.ros.org/xacro">
        <xacro:arg name="gripper" default="false"/>
        <xacro:macro name="pair" params="a">
        <disable_collisions link1="${a}" link2="hand"/></xacro:macro>
        <group name="arm"/>
        <xacro:if value="$(arg gripper)"><xacro:pair a="upper"/></xacro:if></robot>"""
    )
    for arguments, collides in (({}, True), ({"gripper": True}, False)):
        chain = arm(tmp_path, BOX, BOX, "arm.urdf.xacro", xacro_args=arguments)
        assert Scene(chain, srdf=tmp_path / "arm.srdf.xacro").collides([0, np.pi, 0]) == collides


def scene_of(folder, rows):
    lines = (
        f"- {{name: o{i}, {row}, xyz: [2, 0, 0], rpy: [0, 0, 1]}}" for i, row in enumerate(rows)
    )
    (folder / "scene.yaml").write_text("\n".join(["obstacles:", *lines]))
    return load_scene(folder / "scene.yaml", arm(folder))


def test_a_file_of_ten_thousand_obstacles_loads(tmp_path):
    assert len(scene_of(tmp_path, ["box: [0.1, 0.1, 0.1]"] * 10_000).obstacle_names) == 10_000


def test_a_mesh_is_built_once_for_each_scale_and_too_many_are_refused_first(tmp_path, monkeypatch):
    built, build = [], geometry.mesh
    monkeypatch.setattr(solids, "MAX_TRIANGLES", 100)
    monkeypatch.setattr(geometry, "mesh", lambda *parts: built.append(parts) or build(*parts))
    assert len(scene_of(tmp_path, ["mesh: finger.obj"] * 250).obstacle_names) == 250
    assert len(built) == 2  # with the robot's own
    with pytest.raises(RobokinError, match="at 250 scales"):
        scene_of(tmp_path, [f"mesh: finger.obj, scale: {1 + i / 100}" for i in range(250)])
    assert len(built) == 3


def test_a_heap_of_overlapping_triangles_is_checked(tmp_path):
    corners = np.random.default_rng(0).uniform(-0.2, 0.2, (15_000, 3))
    faces = (f"f {i} {i + 1} {i + 2}" for i in range(1, len(corners), 3))
    (tmp_path / "heap.obj").write_text(
        "\n".join([*(f"v {x} {y} {z}" for x, y, z in corners), *faces])
    )
    scene = Scene(arm(tmp_path))
    scene.add_mesh("heap", tmp_path / "heap.obj", transforms.translation([0.4, 0, 0.4]))
    assert scene.collides([[0, 0, 0], [0, 0, np.pi]]).tolist() == [True, False]
