"""A file that cannot be used is refused with its name, the place and the cause."""

import random
import re

import numpy as np
import pytest

from robokin_ros import RobokinError, load_robot
from robokin_ros.readers.yaml_reader import read_yaml

from rigs.shared_robots import ROOT
from rigs.small_robots import HINGE, LIMIT, joint, one_joint, read, urdf

PLAIN = one_joint()
AB, BC = joint("j", "a", "b"), joint("k", "b", "c")
LINK_MACRO = '<xacro:macro name="m"><xacro:if value="1"><link name="c"/></xacro:if></xacro:macro>'
CALLER = '<xacro:macro name="n"><xacro:n/><xacro:m/></xacro:macro>'
LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
BROKEN = [
    (" \n", "is empty"),
    ("arm.urdf", "line 1: malformed XML"),
    (PLAIN.replace("</joint>", ""), "line 5: malformed XML.*<joint> of line 3 closes"),
    (PLAIN[:-9], "malformed XML.*<robot> of line 1 closes"),
    ("<sdf><model/></sdf>", "<sdf> is not a URDF"),
    (urdf(""), "no links"),
    (urdf("a b a", AB), "two links are named 'a'"),
    (urdf("a b c", AB, joint("j", "b", "c")), r"'j' \(line 4\) repeats the name on line 3"),
    (urdf("a b c", AB), "several root links: a, c"),
    (urdf("a b", AB, joint("k", "b", "a")), "cycle among joint 'j'.*joint 'k'"),
    (urdf("a b c", AB, joint("k", "c", "c")), "cycle among joint 'k'"),
    (urdf("a b c", AB, BC, joint("l", "a", "c")), "'c' is the child of both"),
    (urdf("a elbow", joint("j", "a", "elbwo")), "line 3.*'elbwo'.*Did you mean 'elbow'"),
    (PLAIN.replace('<parent link="a"/>', ""), 'line 3: <parent> of <joint name="j"> is missing'),
    (PLAIN.replace("revolute", "Revolute"), "Did you mean 'revolute'"),
    (one_joint(f'{LIMIT}<mimic joint="j"/>'), "in a loop"),
    (PLAIN.replace("0 0 1", "0 0 0"), 'line 3: <joint name="j"> has a zero axis'),
    *((PLAIN.replace("1 0 0", xyz), "line 3: <origin> of.*finite") for xyz in (
        "nan 0 0", "inf 0 0", "1e999 0 0", "1e300 0 0", "1_0 0 0", "1 0", "1 0 0 0", ""
    )),
    (PLAIN.replace('"-2"', '"-inf"'), "<limit> of.*finite"),
    (PLAIN.replace("1 0 0", "0,5 0 0"), "decimals with a point"),
    (PLAIN.replace("<origin", '<origin quat_xyzw="0 0 0 0"'), "zero quaternion"),
    (PLAIN.replace("<origin", '<origin rpy="0 0 0" quat_xyzw="0 0 0 1"'), "Remove one"),
    (PLAIN.replace("1 0 0", "${max(1, 2)} 0 0"), "That is xacro"),
    (one_joint(extra=f'<xacro:unless value="0">{BC}</xacro:unless>'), "line 4.*hides links"),
    (one_joint(extra=f"{LINK_MACRO}\n<xacro:m/>"), "line 5: <xacro:m> hides links"),
    (one_joint(extra=f"{LINK_MACRO}{CALLER}<xacro:n/>"), "<xacro:n> hides links"),
    (one_joint(f'{LIMIT}<xacro:insert_block name="origin"/>'), "hides part of joint 'j'"),
    (one_joint(f'{HINGE}<xacro:if value="1"><mimic/></xacro:if>'), "hides part of joint 'j'"),
    (PLAIN.replace('0 0"/>', '0 0"><xacro:attribute/></origin>'), "hides part of joint 'j'"),
    (urdf("", "<xacro:arm/>"), "no links.*ends in .xacro"),
    (f'<!DOCTYPE robot [<!ENTITY e0 "ha">{LAUGHS}]><robot name="&e9;"/>', "entity 'e0'"),
    ('<!DOCTYPE robot [<!ENTITY e SYSTEM "secret.txt">]><robot>&e;</robot>', "entity 'e'"),
    ('<!DOCTYPE robot SYSTEM "a.dtd">' + PLAIN.replace("1 0 0", "1&e; 0 0"), "finite"),
    (one_joint(extra="<a>" * 101), "nest over 100"),
    (urdf("a", "<joint/>" * 20_001), "20001 joints"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "cause"), BROKEN, ids=[cause for _, cause in BROKEN])
def test_broken_urdf(text, cause):
    with pytest.raises(RobokinError, match=rf"^small\.urdf.*{cause}"):
        read(text)


@pytest.mark.parametrize(("name", "mebibytes"), [("a.urdf", 16), ("a.xacro", 16), ("a.yaml", 8)])
def test_oversized_files(name, mebibytes, tmp_path):
    with (tmp_path / name).open("wb") as file:
        file.truncate((mebibytes << 20) + 1)
    with pytest.raises(RobokinError, match=f"{name}.* over the limit of {mebibytes} MiB"):
        load_robot(tmp_path / name)


def test_sources_that_are_no_robot_file(tmp_path):
    (tmp_path / "arm.stl").write_bytes(b"solid arm")
    (tmp_path / "cut.urdf").write_bytes(PLAIN.encode("utf-16")[:-1])
    for source, cause in [
        ("ur5", "no file 'ur5'.*ur5e"),
        ("a\0b", "no file"),
        (None, "not NoneType"),
        ("<sdf/>", "is not a URDF"),
        (tmp_path, "not a file"),
        (tmp_path / "arm.stl", "must end in .urdf"),
        (tmp_path / "cut.urdf", "damaged text"),
    ]:
        with pytest.raises(RobokinError, match=cause):
            load_robot(source)


def test_a_long_chain_needs_no_recursion():
    count = 1500
    joints = (joint(f"j{i}", f"l{i}", f"l{i + 1}") for i in range(count))
    robot = read(urdf(" ".join(f"l{i}" for i in range(count + 1)), *joints))
    assert robot.chain().fk(np.zeros(count))[0, 3] == count
    assert robot.to_urdf().count("<joint ") == count


ODD_TOKENS = [
    *"<>/\"'&:,-[]{}#*!|\n\t\0é",
    "",
    "0",
    "nan",
    "1e308",
    "1e-320",
    "-1e8",
    "<!--",
    "${a}",
]


@pytest.mark.parametrize(
    "file",
    ["urdf/scara.urdf", "config/robots/puma560.yaml", "config/robots/planar_3r.yaml"],
)
def test_a_mutated_file_loads_or_is_refused(file):
    rng = random.Random(file)
    original = re.sub("<visual>.*?</visual>", "", (ROOT / file).read_text(), flags=re.S)
    words = re.findall(r"[\w.]+|\s+|.", original)
    outcomes = set()
    for _ in range(300):
        mutant = words.copy()
        for _ in range(rng.randint(1, 2)):
            mutant[rng.randrange(len(mutant))] = rng.choice(rng.choice([ODD_TOKENS, words]))
        text = "".join(mutant)
        try:
            robot = read(text) if file.endswith("urdf") else read_yaml(text, file)
            chain = robot.chain()
        except RobokinError:
            outcomes.add("refused")
            continue
        outcomes.add("loaded")
        assert np.isfinite(chain.fk(np.ones(len(chain.lower)))).all(), text
        assert read(robot.to_urdf()).link_names == robot.link_names, text
    assert outcomes == {"loaded", "refused"}
