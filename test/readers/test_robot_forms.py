"""One arm has the same kinematics in every format, and the bundled arms match the real ones."""

import json
import re

import numpy as np
import pytest
from scipy.linalg import expm

from robokin_ros import load_robot, transforms

from rigs.shared_robots import ROOT, chain_of, needs_shared, random_joints
from rigs.small_robots import assert_close, joint, urdf

# A skew arm: d, theta, a, alpha, and whether the joint is prismatic.
TABLE = [
    (0.31, 0.2, 0.05, -1.4, False),
    (0.12, -0.6, 0.4, 0.3, False),
    (0.2, 1.1, -0.03, 1.7, True),
    (-0.25, 0.0, 0.1, -0.8, False),
    (0.07, 2.5, 0.02, 0.9, False),
]
OFFSETS = [0.3, -0.2, 0.1, 0.0, 1.0]
BASE = {"xyz": [0.1, -0.2, 0.3], "rpy": [0.4, -0.5, 0.6]}
TOOL = {"xyz": [0.01, 0.02, 0.15], "rpy": [-0.3, 0.2, 1.0]}
# Universal Robots' own classic DH table for the UR5e: d, theta, a, alpha.
UR5E = [
    (0.1625, 0, 0, np.pi / 2),
    (0, 0, -0.425, 0),
    (0, 0, -0.3922, 0),
    (0.1333, 0, 0, np.pi / 2),
    (0.0997, 0, 0, -np.pi / 2),
    (0.0996, 0, 0, 0),
]


def dh(d, theta, a, alpha):
    ct, st, ca, sa = np.cos(theta), np.sin(theta), np.cos(alpha), np.sin(alpha)
    rows = [[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d]]
    return np.array([*rows, [0, 0, 0, 1]])


def frames(q):
    """The textbook product, from frame 0 to the last."""
    poses = [np.eye(4)]
    for (d, theta, a, alpha, prismatic), value in zip(TABLE, q, strict=True):
        poses.append(
            poses[-1] @ dh(d + value * prismatic, theta + value * (not prismatic), a, alpha)
        )
    return poses


def as_yaml(convention, rows, **keys):
    common = [
        {"type": "prismatic" if row[4] else "revolute", "lower": -2, "upper": 2, "offset": offset}
        for row, offset in zip(TABLE, OFFSETS, strict=True)
    ]
    joints = [row | shared for row, shared in zip(rows, common, strict=True)]
    robot = {"convention": convention, "base": BASE, "tool": TOOL, "joints": joints} | keys
    return "arm.yaml", json.dumps(robot, default=np.ndarray.tolist)


def classic_dh():
    rows = [{"d": d, "theta": theta, "a": a, "alpha": alpha} for d, theta, a, alpha, _ in TABLE]
    return as_yaml("classic_dh", rows)


def modified_dh():
    consecutive = zip([(0, 0, 0, 0), *TABLE], TABLE, strict=False)
    rows = [{"a": up[2], "alpha": up[3], "d": row[0], "theta": row[1]} for up, row in consecutive]
    return as_yaml(
        "modified_dh", rows, tool=dh(0, 0, *TABLE[-1][2:4]) @ transforms.from_rpy(**TOOL)
    )


def poe(convention, as_screws):
    *axes, home = frames(np.zeros(5))
    rows = []
    for pose, (*_, prismatic) in zip(axes, TABLE, strict=True):
        z, point = (np.linalg.inv(home) @ pose if convention == "poe_body" else pose)[:3, 2:].T
        screw = {"omega": 0 * z, "v": z} if prismatic else {"omega": z, "v": -np.cross(z, point)}
        rows.append(screw if as_screws else {"axis": z, "point": point})
    return as_yaml(convention, rows, home=home)


def as_urdf():
    def origin(pose):
        xyz, rpy = (" ".join(map(str, v.tolist())) for v in (pose[:3, 3], transforms.to_rpy(pose)))
        return f'<origin xyz="{xyz}" rpy="{rpy}"/>'

    joints, before = [], transforms.from_rpy(**BASE)
    for i, ((*row, prismatic), offset) in enumerate(zip(TABLE, OFFSETS, strict=True)):
        place = origin(before @ dh(offset * prismatic, offset * (not prismatic), 0, 0))
        inside = f'{place}<axis xyz="0 0 1"/><limit lower="-2" upper="2"/>'
        joints.append(
            joint(i, f"l{i}", f"l{i + 1}", "prismatic" if prismatic else "revolute", inside)
        )
        before = dh(*row)
    joints.append(joint("end", "l5", "l6", "fixed", origin(before @ transforms.from_rpy(**TOOL))))
    return "arm.urdf", urdf("l0 l1 l2 l3 l4 l5 l6", *joints)


FORMATS = {
    "classic DH": classic_dh(),
    "modified DH": modified_dh(),
    "PoE space, axes": poe("poe_space", False),
    "PoE space, screws": poe("poe_space", True),
    "PoE body, axes": poe("poe_body", False),
    "PoE body, screws": poe("poe_body", True),
    "URDF": as_urdf(),
}


def chain_from(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return load_robot(folder / name).chain()


@pytest.mark.parametrize("format_name", FORMATS)
def test_every_format_gives_the_textbook_kinematics(format_name, tmp_path):
    chain = chain_from(tmp_path, *FORMATS[format_name])
    assert (chain.lower.tolist(), chain.upper.tolist()) == ([-2] * 5, [2] * 5)
    for q in random_joints(chain, np.random.default_rng(5), 20):
        *axes, end = transforms.from_rpy(**BASE) @ frames(q + OFFSETS)
        tip = end @ transforms.from_rpy(**TOOL)
        columns = [
            [*z, 0, 0, 0] if row[4] else [*np.cross(z, tip[:3, 3] - point), *z]
            for (z, point), row in zip((pose[:3, 2:].T for pose in axes), TABLE, strict=True)
        ]
        assert_close(chain.fk(q), tip)
        assert_close(chain.jacobian(q), np.transpose(columns))


def test_screws_in_space_and_body_frame_give_the_same_links(tmp_path):
    space, body = (
        chain_from(tmp_path, *FORMATS[f"PoE {frame}, screws"]) for frame in ("space", "body")
    )
    for link in ("link1", "link3", "link5"):
        assert_close(space.fk(np.ones(5), link), body.fk(np.ones(5), link))


def test_ur5e_follows_the_makers_table():
    chain = chain_of("ur5e")
    for q in random_joints(chain, np.random.default_rng(6), 10):
        links = [dh(d, value, a, alpha) for (d, _, a, alpha), value in zip(UR5E, q, strict=True)]
        # The controller's base frame is rotated by pi from ROS's base_link.
        assert_close(chain.fk(q), np.linalg.multi_dot([np.diag([-1, -1, 1, 1]), *links]))


def test_panda_has_the_known_home_pose():
    expected = transforms.from_rpy([np.pi, 0, -np.pi / 4], [0.3069, 0, 0.5903])
    assert_close(chain_of("panda").fk(np.radians([0, -45, 0, -135, 0, 90, 45])), expected, 5e-5)


@needs_shared
def test_panda_agrees_with_the_public_urdf():
    ours, public = chain_of("panda"), chain_of("public/panda")
    q = random_joints(ours, np.random.default_rng(7), 20)
    assert ours.joint_names == public.joint_names
    assert_close(ours.fk(q), public.fk(q))


def test_planar_3r_is_its_product_of_exponentials():
    q = [0.3, -1.1, 0.7]
    screws = [np.array([[0, -1, 0], [1, 0, -x], [0, 0, 0]]) for x in (0, 1.0, 1.8)]
    motion = np.linalg.multi_dot([expm(s * value) for s, value in zip(screws, q, strict=True)])
    assert_close(chain_of("planar_3r").fk(q)[:2, 3], (motion @ [2.2, 0, 1])[:2])


def test_scara_and_puma_at_configurations_solved_by_hand():
    assert_close(
        chain_of("scara").fk([0, np.pi / 2, 0.1, 0])[:3, 2:].T, [[0, 0, -1], [0.325, 0.275, 0.25]]
    )
    assert_close(
        chain_of("puma560").fk(np.zeros(6)), transforms.translation([0.4521, -0.15005, 1.10363])
    )


def test_the_manuals_examples_are_one_arm(tmp_path):
    page = (ROOT / "docs/reference/robots.md").read_text(encoding="utf-8")
    examples = re.findall(r"^```(?:xml|yaml)\n((?:<!--|#) (arm\S+).*?)^```", page, re.M | re.S)
    assert len(examples) == len(re.findall("```(?:xml|yaml)\n(?!# joint_limits)", page)) == 7
    pan, lift = 0.7, -0.4
    expected = [0.4 * np.cos(lift) * np.cos(pan), 0.4 * np.cos(lift) * np.sin(pan), 0.3]
    expected[2] += 0.4 * np.sin(lift)
    (tmp_path / "package.xml").write_text("<package><name>my_arm</name></package>")
    for text, name in examples:  # in order, since the xacro file includes the URDF
        chain = chain_from(tmp_path, name, text)
        assert_close(chain.fk([pan, lift])[:3, 3], expected)
        assert len(chain.warnings) == (name == "arm.xml")  # which has no velocity limits
