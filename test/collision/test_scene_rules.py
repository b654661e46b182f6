"""Which pairs a scene checks, how obstacles are attached, and what input it refuses."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, load_robot
from robokin_ros.collision.ignored_pairs import ALWAYS, IN_SRDF, NEIGHBOURS, RIGID
from robokin_ros.transforms import translation

from rigs.servo_rig import UR_READY, chain_from
from rigs.shared_robots import BUNDLED, chain_of, random_joints
from rigs.small_robots import cube, joint, read, slider, urdf, write_stl

REVOLUTE = '<axis xyz="0 0 1"/><limit lower="-3.2" upper="3.2" velocity="1"/>'
PRISMATIC = '<axis xyz="0 1 0"/><limit lower="0.2" upper="1" velocity="1"/>'


def balls(**links):
    """Links that are each a ball: (x, radius)."""
    return "".join(
        f'<link name="{name}"><collision><origin xyz="{x} 0 0"/><geometry>'
        f'<sphere radius="{radius}"/></geometry></collision></link>'
        for name, (x, radius) in links.items()
    )


def arm():
    """`rare` touches the base only within 0.002 rad of one configuration."""
    links = balls(base=(0, 0.1), cover=(0, 0.1), upper=(0, 0.1), hub=(0, 0.1), finger=(0, 0.01))
    return read(
        urdf(
            "",
            links + balls(rare=(1, 0.9001)),
            joint("fixed", "base", "cover", "fixed", ""),
            joint("j1", "base", "upper", inside=REVOLUTE),
            joint("j2", "upper", "hub", inside=REVOLUTE),
            joint("j3", "hub", "rare", inside=f'<origin xyz="2 0 0"/>{REVOLUTE}'),
            joint("grip", "rare", "finger", "prismatic", f'<origin xyz="3 0 0"/>{PRISMATIC}'),
        )
    )


def reasons(scene):
    return {" ".join(sorted(pair)): why for pair, why in scene.world.robot.ignored.items()}


def test_only_pairs_that_cannot_mean_a_collision_are_ignored():
    scene = Scene(arm().chain(tip="rare"))
    assert reasons(scene) == {
        **dict.fromkeys(["base cover", "finger rare"], RIGID),
        **dict.fromkeys(["base upper", "cover upper", "hub upper", "hub rare"], NEIGHBOURS),
        **dict.fromkeys(["base hub", "cover hub"], ALWAYS),
    }
    assert scene.collides([[0, 0, 3.1], [0, 0, math.pi]]).tolist() == [False, True]


def test_a_pair_that_touches_in_most_configurations_is_checked_and_pointed_out():
    joints = joint("j1", "a", "b", inside=REVOLUTE), joint("j2", "b", "c", inside=REVOLUTE)
    robot = read(urdf("", balls(a=(1, 0.7), b=(0, 0.01), c=(1, 1.1)), *joints))
    scene = Scene(robot.chain())
    (warning,) = scene.warnings
    assert warning.startswith("a and c touch in 7")  # 2 asin(0.9) / pi = 71%
    assert scene.collides([[0, 2.2], [0, 2.3]]).tolist() == [True, False]


def test_a_joint_off_the_chain_is_nearest_zero_until_it_is_set():
    scene = Scene(arm().chain(tip="rare"))
    scene.add_sphere("egg", 0.01, translation([5, 0.2, 0]))
    assert scene.clearance([0, 0, 0])[:2] == (0, ("finger", "egg"))
    scene.set_joints({"grip": 0.3})
    assert scene.clearance([0, 0, 0]).distance == pytest.approx(0.08)


def test_a_chain_may_start_anywhere_in_the_tree():
    robot, rng = load_robot("ur5e"), np.random.default_rng(0)
    forwards, backwards = Scene(robot.chain()), Scene(robot.chain("tool0", "base_link"))
    for q in (random_joints(forwards.chain, rng) for _ in range(50)):
        ours, theirs = forwards.clearance(q), backwards.clearance(q[::-1])
        assert ours.distance == pytest.approx(theirs.distance, abs=1e-6)


@pytest.mark.parametrize("robot", ["ur5e", "panda", "puma560", "scara"])
def test_a_base_on_its_table_is_no_collision(robot):
    chain = chain_of(robot)
    scene = Scene(chain)
    scene.add_box("table", (0.3, 0.3, 0.1), translation([0, 0, -0.05]))
    rng = np.random.default_rng(0)
    assert scene.collides([random_joints(chain, rng) for _ in range(300)]).mean() < 0.5


def test_an_attached_part_moves_with_its_link_and_is_checked_against_other_bodies():
    chain = chain_of("ur5e")
    scene, tool = Scene(chain), chain.fk(UR_READY)
    scene.add_cylinder("rod", 0.01, 0.4, translation([0, 0, 0.19]), link="tool0")
    assert not scene.collides(UR_READY)
    scene.add_sphere("ball", 0.01, tool @ translation([0, 0, 0.402]))
    assert scene.clearance(UR_READY)[:2] == (pytest.approx(0.002, abs=1e-6), ("rod", "ball"))
    scene.add_sphere("ball", 0.02, tool @ translation([0, 0, 0.402]))  # which replaces it
    assert scene.collides(UR_READY)
    scene.allow("ball", "rod")
    assert not scene.collides(UR_READY)
    scene.remove("ball")
    scene.add_sphere("ball", 0.02, tool @ translation([0, 0, 0.402]))
    assert scene.collides(UR_READY)
    scene.remove("ball")
    scene.add_cylinder("rod", 0.01, 0.4, link="tool0")
    assert set(scene.clearance(UR_READY).names) == {"wrist_2_link", "rod"}


def test_a_robot_without_shapes_gets_capsules_and_says_so(tmp_path):
    text = "convention: classic_dh\nlength_unit: mm\nlink_radius: 50\njoints: [{a: 1000}, {a: 800}]"
    scene = Scene(chain_from(text, tmp_path))
    assert "capsules of 0.05 m" in scene.warnings[0]
    scene.add_sphere("ball", 0.1, translation([0.5, 0.2, 0]))
    assert scene.clearance([0, 0]).distance == pytest.approx(0.05)
    scene.add_sphere("ball", 0.1, translation([2, 0, 0]))
    assert scene.clearance([0, 0]).distance == pytest.approx(0.1)  # it ends at its tip


@pytest.mark.parametrize("robot", BUNDLED)
def test_the_bundled_robots_are_mostly_collision_free(robot):
    chain, rng = chain_of(robot), np.random.default_rng(0)
    scene = Scene(chain)
    assert scene.collides([random_joints(chain, rng) for _ in range(500)]).mean() < 0.25
    assert ALWAYS not in reasons(scene).values()


def test_obstacles_that_look_like_millimetres_are_pointed_out(tmp_path):
    scene = Scene(chain_of("ur5e"))
    scene.add_box("floor", (100, 100, 1), translation([0, 0, -0.5]))
    assert not scene.warnings
    write_stl(tmp_path / "part.stl", 40 * cube())
    scene.add_mesh("part", tmp_path / "part.stl")
    scene.add_box("crate", (200, 200, 200), translation([450, 150, 200]))
    far, wide = scene.warnings
    assert ("away: crate" in far, "wide: part" in wide) == (True, True)


def test_with_nothing_to_check_the_clearance_is_infinite():
    distance, names, points = Scene(chain_of("planar_2r")).clearance([0, 0])
    assert (distance, names, points.shape) == (math.inf, (), (0, 3))


@pytest.mark.parametrize(
    ("inside", "expected"),
    [
        ('<disable_collisions link1="rare" link2="/base" reason="Never"/>', {"base rare"}),
        (
            '<disable_default_collisions link="rare"/>'
            '<enable_collisions link1="cover" link2="rare"/>',
            {"base rare", "rare upper"},
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_srdf_adds_its_pairs(inside, expected, encoding, tmp_path):
    (tmp_path / "arm.srdf").write_text(f"<robot>\r\n{inside}\r\n</robot>", encoding=encoding)
    scene = Scene(arm().chain(tip="rare"), srdf=tmp_path / "arm.srdf")
    assert {pair for pair, why in reasons(scene).items() if why == IN_SRDF} == expected


def test_an_srdf_enables_neighbours_and_exempts_a_link_from_obstacles(tmp_path):
    def contacts(inside):
        (tmp_path / "arm.srdf").write_text(f"<robot>{inside}</robot>")
        scene = Scene(arm().chain(tip="rare"), srdf=tmp_path / "arm.srdf")
        scene.add_sphere("ball", 0.1, translation([3, 0, 0]))
        copied = pickle.loads(pickle.dumps(scene))
        found = [
            {" ".join(sorted(c.names)) for c in s.contacts([0, 0, 0])} for s in (scene, copied)
        ]
        assert found[0] == found[1]
        return found[0]

    enable = '<enable_collisions link1="upper" link2="hub"/>'
    exempt = '<disable_default_collisions link="rare"/><disable_default_collisions link="hub"/>'
    assert contacts("") == {"ball rare"}
    assert contacts(enable) == {"ball rare", "hub upper"}
    assert contacts(enable + enable.replace("enable", "disable")) == {"ball rare"}
    assert contacts(exempt) == set()
    assert contacts(exempt + enable) == {"hub upper"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<robot><link name="a"/></robot>', "not an SRDF"),
        ('<robot><disable_collisions link1="x" link2="y"/></robot>', "none of the robot's links"),
        ('<robot><disable_collisions link1="base"/></robot>', "line 1.*needs link2"),
        ('<robot><xacro:include filename="x"/></robot>', "ends in .xacro"),
    ],
)
def test_a_wrong_srdf_is_refused(text, words, tmp_path):
    (tmp_path / "arm.srdf").write_text(text)
    with pytest.raises(RobokinError, match=words):
        Scene(arm().chain(tip="rare"), srdf=tmp_path / "arm.srdf")


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        ('<mesh filename="meshes/gone.stl"/>', r"line 2.*gone\.stl.*Looked at"),
        ('<box size="1 1"/>', "3 finite numbers"),
        ('<sphere radius="-1"/>', "negative"),
        ('<cylinder radius="1"/>', "length="),
        ('<cone radius="1"/>', "not a known shape"),
        ("", "exactly one shape"),
        ('<box size="1e6 1 1"/>', "Give metres"),
    ],
)
def test_a_broken_shape_is_an_error_only_when_collisions_are_asked_for(geometry, words, tmp_path):
    chain = slider(tmp_path, geometry)
    with pytest.raises(RobokinError, match=words):
        Scene(chain)


def test_a_link_that_is_drawn_but_not_checked_is_named():
    links = balls(a=(0, 0.1)) + '<link name="b"><visual/></link>'
    (warning,) = Scene(read(urdf("", links, joint("j", "a", "b"))).chain()).warnings
    assert "<collision>: b. use_visuals" in warning


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: s.add_box("x", (1, 1)), r"size of 'x' must have shape \(3,\)"),
        (lambda s: s.add_box("x", (1, 0, 1)), "above zero"),
        (lambda s: s.add_sphere("x", math.nan), "finite"),
        (lambda s: s.add_sphere("x", 1, np.ones((4, 4))), "pose of 'x'"),
        (lambda s: s.add_sphere("x", 1, translation([1e6, 0, 0])), "'x' is farther.*metres"),
        (lambda s: s.add_sphere("", 1), "needs a name"),
        (lambda s: s.add_sphere("tool0", 1), "one of the robot's links"),
        (lambda s: s.add_sphere("x", 1, link="tool"), "Did you mean 'tool0'"),
        (lambda s: s.add_mesh("x", "gone.stl"), "no file 'gone.stl'"),
        (lambda s: s.add_mesh("x", __file__), "'x' cannot be added.*stl"),
        (lambda s: s.add_mesh("x", __file__, scale=0), "cannot be zero"),
        (lambda s: s.remove("tabel"), "Did you mean 'table'"),
        (lambda s: s.allow("table", "nothing"), "neither a link nor an obstacle"),
        (lambda s: s.set_joints({"elbow_joint": 1}), "outside the chain"),
        (lambda s: s.collides([0] * 5), r"shape \(6,\) or \(N, 6\)"),
        (lambda s: s.collides(np.zeros((500, 5))), r"\(N, 6\)"),
        (lambda s: s.collides([1e300] * 6), "no joint's position"),
        (lambda s: s.clearance(np.zeros((2, 6))), r"shape \(6,\),"),
        (lambda s: Scene(s.chain, padding=-1), "padding"),
        (lambda s: Scene("ur5e"), "needs a chain"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_scene_as_it_was(change, words):
    scene = Scene(chain_of("ur5e"))
    scene.add_box("table", (2, 2, 0.1), translation([0, 0, -0.05]))
    before = scene.clearance(UR_READY).distance
    with pytest.raises(RobokinError, match=words):
        change(scene)
    assert (scene.obstacle_names, scene.clearance(UR_READY).distance) == (["table"], before)


def test_threads_may_read_while_one_changes_it():
    chain, rng = chain_of("ur5e"), np.random.default_rng(0)
    scene, configurations = Scene(chain), np.array([random_joints(chain, rng) for _ in range(1000)])
    expected = [scene.collides(q) for q in configurations]

    def work(i):
        if i % 2:
            scene.add_sphere(f"far{i % 5}", 0.1, translation([9, i, 0]))
        return scene.collides(configurations).tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(20))) == [expected] * 20
