"""Robots from MJCF, against MuJoCo."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, load_robot, transforms
from robokin_ros.collision import ignored_pairs

from rigs.mutations import mutated_texts
from rigs.small_robots import assert_close

ARM = """<mujoco model="arm">
  <compiler angle="degree"/>
  <worldbody>
    <geom type="plane" size="1 1 0.1"/>
    <body name="upper" pos="0 0 0.5">
      <joint name="shoulder" axis="0 1 0" range="-170 170"/>
      <geom name="upper" type="capsule" fromto="0 0 0 0.4 0 0" size="0.03"/>
      <body name="fore" pos="0.4 0 0">
        <joint name="elbow" axis="0 1 0"/>
        <geom name="fore" type="box" pos="0.15 0 0" size="0.15 0.02 0.02"/>
        <body name="hand" pos="0.3 0 0">
          <joint name="wrist" axis="0 1 0" ref="90"/>
          <geom name="hand" type="ellipsoid" pos="0.1 0 0" size="0.1 0.03 0.02"/>
          <site name="attachment_site" pos="0.2 0 0"/>
        </body>
      </body>
    </body>
  </worldbody>
</mujoco>"""
FOLDED = [0, 2.9, np.pi / 2 + 0.5]  # the hand is in the upper arm


def arm_with(sections="", old="", new=""):
    assert old in ARM
    return load_robot(ARM.replace(old, new).replace("</mujoco>", sections + "</mujoco>"))


@pytest.fixture
def mujoco_judge():
    from rigs import mujoco_judge

    return mujoco_judge


def compare(judge, rng, count):
    """Assert the same poses and contacts, and return the number of MuJoCo's contacts."""
    ignored, contacts = judge.scene.world.robot.ignored, 0
    not_moved = {pair for pair, why in ignored.items() if why != ignored_pairs.IN_MODEL}
    for _ in range(count):
        q = judge.move_at_random(rng)
        assert judge.pose_error(q) < 1e-12
        missed, extra, total = judge.contact_differences(q)
        assert missed <= not_moved
        assert not extra
        contacts += total - len(missed)
    return contacts


def test_random_models_have_mujocos_poses_limits_and_contacts(mujoco_judge):
    rng, contacts = np.random.default_rng(0), 0
    for _ in range(25):
        text = mujoco_judge.random_model(rng)
        robot, model = load_robot(text), mujoco_judge.mujoco.MjModel.from_xml_string(text)
        chain = robot.chain(tip="b6")
        for name, *limits in zip(chain.joint_names, chain.lower, chain.upper, strict=True):
            joint = model.joint(name)
            np.testing.assert_allclose(limits, joint.range if joint.limited else [-np.inf, np.inf])
        contacts += compare(mujoco_judge.Judge(model, robot, chain), rng, 8)
    assert contacts > 100


@pytest.mark.parametrize(
    ("file", "tip"),
    [
        ("franka_emika_panda/scene.xml", "hand"),
        ("kuka_iiwa_14/iiwa14.xml", "attachment_site"),
        ("ufactory_xarm7/xarm7.xml", "link_tcp"),
        ("unitree_g1/g1.xml", "left_elbow_pitch_link"),
        ("unitree_h1/h1.xml", "left_elbow_link"),
    ],
)
def test_menagerie_has_mujocos_poses_and_contacts(file, tip, mujoco_judge):
    if not (path := Path(os.environ.get("MUJOCO_MENAGERIE", os.devnull), file)).exists():
        pytest.skip("set MUJOCO_MENAGERIE to a checkout of MuJoCo Menagerie")
    robot, model = load_robot(path), mujoco_judge.mujoco.MjModel.from_xml_path(str(path))
    if tip not in robot.link_names:  # the G1's links have been renamed
        tip = tip.replace("_pitch", "")
    compare(mujoco_judge.Judge(model, robot, robot.chain(tip=tip)), np.random.default_rng(0), 200)


def test_a_site_is_the_tip_and_a_plane_is_the_ground():
    robot = load_robot(ARM)
    chain = pickle.loads(pickle.dumps(robot.chain()))
    assert (robot.name, chain.base, chain.tip) == ("arm", "world", "attachment_site")
    assert_close(chain.fk([0, 0, np.pi / 2]), transforms.translation([0.9, 0, 0.5]))
    (contact,) = Scene(chain).contacts([0, np.pi / 2, np.pi / 2 - 1e-9]) or [None]
    assert set(contact.names) == {"hand", "world"}  # the ellipsoid's end is level with the ground
    assert contact.depth < 1e-3


def test_includes_and_mesh_folders_and_the_convex_hull(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "assets").mkdir()
    # Two triangles 0.2 m apart, with nothing between them.
    corners = [f"v {x} {y} {z}" for z in (-100, 100) for x, y in ((0, 0), (300, 50), (300, -50))]
    (tmp_path / "assets/fork.obj").write_text("\n".join([*corners, "f 1 2 3", "f 4 5 6"]))
    (tmp_path / "parts/hand.xml").write_text('<mujocoinclude><geom class="cad"/></mujocoinclude>')
    (tmp_path / "parts/settings.xml").write_text(
        """<mujoco><compiler meshdir="assets"/><asset><mesh file="fork.obj"/></asset>
        <default><mesh scale=".001 .001 .001"/>
        <default class="cad"><geom type="mesh" mesh="fork"/></default></default></mujoco>"""
    )
    text = ARM.replace("<site", '<include file="parts/hand.xml"/><site')
    (tmp_path / "arm.xml").write_text(
        text.replace("<world", '<include file="parts/settings.xml"/><world')
    )
    scene = Scene(load_robot(tmp_path / "arm.xml").chain())
    scene.add_sphere("between", 0.01, transforms.translation([0.98, 0, 0.5]))
    assert scene.clearance([0, 0, np.pi / 2])[:2] == (0, ("hand", "between"))
    (tmp_path / "parts/hand.xml").write_text('<mujoco><include file="parts/hand.xml"/></mujoco>')
    with pytest.raises(RobokinError, match=r"hand\.xml, line 1: <include> .* a second time"):
        load_robot(tmp_path / "arm.xml")


@pytest.mark.parametrize(
    "equality",
    [
        '<joint joint1="wrist" joint2="elbow" polycoef="0.1 -2"/>',
        '<joint joint1="elbow" joint2="wrist" polycoef="0.1 0.5"/>'
        '<joint joint1="elbow" joint2="shoulder"/>',
        '<joint joint1="wrist" polycoef="0.3"/>',
    ],
)
def test_joint_equalities_are_met_as_mujoco_measures_them(equality, mujoco_judge):
    text = ARM.replace("</mujoco>", f"<equality>{equality}</equality></mujoco>")
    robot, model = load_robot(text), mujoco_judge.mujoco.MjModel.from_xml_string(text)
    assert len(robot.joint_names) == 3 - model.neq
    judge = mujoco_judge.Judge(model, robot, robot.chain())
    judge.data.qpos[2] += 0.3  # for the wrist that is held
    assert judge.pose_error(judge.move_at_random(np.random.default_rng(0))) < 1e-12
    assert_close(judge.data.efc_pos[: model.neq], np.zeros(model.neq))


def test_a_floating_root_is_fixed_and_a_weld_to_a_mocap_body_is_ignored():
    base = '<body name="target" mocap="true"/><body pos="1 0 0"><freejoint/><body name="upper"'
    text = ARM.replace('<body name="upper"', base).replace("</worldbody>", "</body></worldbody>")
    weld = '<equality><weld body1="target" body2="hand"/></equality></mujoco>'
    chain = load_robot(text.replace("</mujoco>", weld)).chain()
    assert_close(chain.fk([0, 0, np.pi / 2])[:3, 3], [1.9, 0, 0.5])


@pytest.mark.parametrize(
    ("sections", "attributes", "collides"),
    [
        ("", "", True),
        ('<contact><exclude body1="hand" body2="upper"/></contact>', "", False),
        ("", 'contype="2" conaffinity="2"', False),
        ("", 'contype="0" conaffinity="0"', False),
        (
            '<contact><pair geom1="hand" geom2="upper"/></contact>',
            'contype="0" conaffinity="0"',
            True,
        ),
    ],
)
def test_excluded_pairs_masks_and_explicit_pairs(sections, attributes, collides):
    scene = Scene(arm_with(sections, 'type="ellipsoid"', f'type="ellipsoid" {attributes}').chain())
    assert scene.collides(FOLDED) == collides
    assert any("hand" in warning for warning in scene.warnings) == bool(attributes)


@pytest.mark.parametrize(
    ("sections", "old", "new", "cause"),
    [
        ("", 'name="elbow"', 'name="elbow" type="ball"', "'elbow' .* is spherical"),
        ("", 'name="elbow"', 'name="elbow" type="free"', 'name="elbow"> is free'),
        ("", 'name="elbow"', 'name="shoulder"', "repeats the name"),
        ("", 'type="box"', 'type="hfield"', 'name="fore"> has the type hfield'),
        ("", 'type="box"', 'type="mesh" mesh="lost"', "unknown mesh 'lost'"),
        ("", 'type="box"', 'class="lost"', "unknown class 'lost'"),
        ("", 'size="0.03"', 'size="0,03"', 'line 7: .* size="0,03"'),
        ("", "<site", '<replicate count="2"/><site', "<replicate> is not supported"),
        ("", "<site", "<jiont/><site", "Did you mean 'joint'"),
        ("", 'pos="0.4 0 0"', 'quat="1 0 0 0" euler="0 0 1"', "both quat and euler"),
        ("", 'angle="degree"', 'autolimits="false"', "autolimits is off"),
        ("", 'angle="degree"', 'angle="degrees"', "Did you mean 'degree'"),
        ('<equality><connect name="loop" body1="hand" body2="upper"/></equality>', "", "", "loop"),
        (
            '<equality><joint joint1="wrist" joint2="elbow" polycoef="0 1 1"/></equality>',
            "",
            "",
            "ties wrist, elbow",
        ),
        (
            '<tendon><fixed name="t"><joint joint="elbow"/><joint joint="wrist"/></fixed></tendon>'
            '<equality><tendon tendon1="t"/></equality>',
            "",
            "",
            "<tendon> .* ties elbow, wrist",
        ),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(sections, old, new, cause):
    with pytest.raises(RobokinError, match=cause):
        Scene(arm_with(sections, old, new).chain(tip="hand"))


def test_a_loop_outside_the_chain_and_a_misspelt_attribute_are_warnings():
    loop = '<equality><connect body1="hand" body2="fore"/></equality>'
    robot = arm_with(loop, 'range="-170 170"', 'rnage="-170 170"')
    typo, tied = robot.chain(tip="fore").warnings[:2]
    assert "'rnage' (line 6; 'range'?)" in typo
    assert "ties wrist" in tied
    assert robot.chain(locked={"wrist": 0}).joint_names == ["shoulder", "elbow"]


def test_the_urdf_of_a_model_has_its_kinematics_and_contains_its_shapes():
    robot = load_robot(ARM)
    chain, copy = robot.chain(), load_robot(robot.to_urdf()).chain()
    q = np.random.default_rng(0).uniform(-2.9, 2.9, (300, 3))
    assert_close(copy.fk(q), chain.fk(q))
    original = Scene(chain).collides(q)
    assert 0 < original.mean() < 1
    assert Scene(copy).collides(q)[original].all()


def test_a_damaged_model_loads_or_is_refused():
    loaded = 0
    for text in mutated_texts(ARM, np.random.default_rng(0), 300):
        try:
            robot = load_robot(text)
            load_robot(robot.to_urdf())
            loaded += bool(Scene(robot.chain()))
        except RobokinError:
            continue
    assert 30 < loaded < 270
