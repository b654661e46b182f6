"""With no tip named, the one sensible link is chosen, or the candidates are listed."""

import pickle
import re

import pytest

from robokin_ros import RobokinError, load_robot

from rigs.shared_robots import PUBLIC, reference_of, urdf_of
from rigs.small_robots import HINGE, joint, read, urdf

ARM = "base > l1 > l2 > l3 > hand"


def robot_of(*branches):
    """Links joined by > (revolute), o (continuous), - (fixed) or ~ (mimics the previous >)."""
    links, joints, source = {}, [], None
    for branch in branches:
        words = branch.split()
        links |= dict.fromkeys(words[::2])
        for parent, sign, child in zip(words[::2], words[1::2], words[2::2], strict=False):
            inside = HINGE + f'<mimic joint="{source}"/>' * (sign == "~")
            kind = {"-": "fixed", "o": "continuous"}.get(sign, "revolute")
            joints.append(joint(f"{child}_joint", parent, child, kind, inside))
            source = f"{child}_joint" if sign == ">" else source
    return read(urdf(" ".join(links), *joints))


@pytest.mark.parametrize(
    ("branches", "tip"),
    [
        ([ARM], "hand"),
        ([f"{ARM} - pen", "base - mount", "l2 - camera"], "pen"),
        ([f"{ARM} - flange - tool0", "hand - ee_link"], "tool0"),
        ([f"{ARM} - left_flange", "hand - camera"], "left_flange"),
        ([f"{ARM} - tool0 - spindle > bit"], "tool0"),
        (["base - base_flange > l1 - mid_flange > l2"], "l2"),
        ([f"{ARM} - palm > left_finger", "palm > right_finger", "hand - camera"], "palm"),
        ([f"{ARM} > moving_jaw"], "hand"),
        ([f"{ARM} > gripper", "hand - tcp"], "tcp"),
        ([f"{ARM} > gripper_roll"], "gripper_roll"),
        ([f"{ARM} - a > a1", "hand - b > b1"], "hand"),
        (["base > hand > a", "hand ~ b"], "hand"),
        (["base > finger1 > finger2 > finger3"], "finger3"),
        (["base > l1 > l2", "l1 ~ rod", "l2 > l3 > l4"], "l4"),
        ([f"{ARM} - ee_link", "base > left_wheel", "base > right_wheel"], "ee_link"),
        (["base > l1 - tool0", "base > pan > tilt"], "tool0"),
        ([f"{ARM} - link7_sc", "hand - link8"], "link8"),
        ([f"{ARM} o grinding_wheel"], "grinding_wheel"),
        ([f"{ARM} - wrist_tcp - gripper_link"], "wrist_tcp"),
        (["base o arm o flywheel"], "flywheel"),
        (["base > steering_wheel"], "steering_wheel"),
        ([f"{ARM} > wrist > gripper_link"], "wrist"),
        ([f"{ARM} > wrist > gripper_link", "wrist ~ gripper_link_sub"], "wrist"),
        ([f"{ARM} > left_finger", "hand > right_finger", "hand - gripper_link"], "hand"),
    ],
)
def test_the_obvious_tip(branches, tip):
    chain = robot_of(*branches).chain()
    assert (chain.tip, chain.warnings) == (tip, [])


@pytest.mark.parametrize(
    ("branches", "tip", "wrong"),
    [
        ([f"{ARM} - cable_sc", "hand - hand_sc"], "hand", "hand_sc"),
        ([f"{ARM} - hand_sc", "hand - link8 - link8_sc"], "link8", "link8_sc"),
        ([f"{ARM} > wrist > finger", "wrist - gripper_link"], "gripper_link", "wrist"),
        ([f"{ARM} > wrist - servo > finger", "wrist > gripper_link"], "gripper_link", "wrist"),
    ],
)
def test_a_clearly_wrong_tip_is_replaced_with_a_warning(branches, tip, wrong):
    robot = robot_of(*branches)
    chain = pickle.loads(pickle.dumps(robot.chain()))
    assert chain.tip == tip
    (warning,) = chain.warnings
    assert f"'{tip}', and not '{wrong}'" in warning
    assert ("'gripper_link_joint' in the chain" in warning) == (len(chain.joint_names) == 6)
    assert robot.chain(tip=tip).warnings == robot.chain(tip=wrong).warnings == []


@pytest.mark.parametrize(
    "branches",
    [["base o swivel o caster_wheel - hubcap"], ["base o left_wheel", "base o right_wheel"]],
)
def test_a_wheel_is_never_chosen(branches):
    robot, wheel = robot_of(*branches), branches[0].split()[-1]
    with pytest.raises(RobokinError, match=f"only wheels move.*candidates are {wheel}"):
        robot.chain()
    assert robot.chain(tip=wheel).tip == wheel


@pytest.mark.parametrize(
    ("branches", "candidates"),
    [
        (["base > torso > a1 > a2", "torso > b1 > b2"], "a2, b2"),
        (["base > a - left_tool0", "base > b > c - right_tool0"], "right_tool0, left_tool0"),
        ([f"{ARM} - pen", "hand - camera"], "pen, camera"),
        (["palm > left_finger", "palm ~ right_finger"], "left_finger, right_finger"),
        (["base > a - tcp", "base > b > c"], "tcp, c"),
        (["base o axle o wheel", "base > arm"], "arm, wheel"),
        ([f"{ARM} > thumb", "hand > index > i2", "hand > ring"], "hand, i2, ring"),
        ([f"{ARM} - thumb - t2", "hand - index", "base > head"], "hand, head, index, t2"),
        ([f"{ARM} > a > a2", "hand > b > b2", "hand > c"], "hand, a2, b2, c"),
        (["base > torso > a > a2", "torso > b > b2", "torso > head"], "a2, b2, head"),
        (["palm > finger1 > finger2", "palm > thumb"], "finger2, thumb"),
        (
            [f"{ARM} - L_ee", "hand - palm > a > a2", "palm > b > b2", "palm > c"],
            "L_ee, palm, a2, b2, c",
        ),
    ],
)
def test_several_sensible_tips_are_listed(branches, candidates):
    with pytest.raises(RobokinError, match=f"candidates are {re.escape(candidates)}.$"):
        robot_of(*branches).chain()


def test_the_base_narrows_the_choice():
    robot = robot_of("world - a > a1", "world - b > b1", "a - mark")
    assert robot.chain(base="b").tip == "b1"
    assert robot_of(ARM, "base - mark").chain(base="mark").tip == "hand"
    with pytest.raises(RobokinError, match="no joint moves below the base 'a1'"):
        robot.chain(base="a1")


SEVERAL_LIMBS = ("bullet_humanoid", "pr2", "robotiq_2f85", "unitree_as2")


@pytest.mark.parametrize("name", PUBLIC)
def test_public_robots(name):
    robot, reference = load_robot(urdf_of(name)), reference_of(name)
    if name.endswith(SEVERAL_LIMBS):
        with pytest.raises(RobokinError, match=f"candidates are .*{reference['tip']}"):
            robot.chain(reference["base"])
    else:
        expected = "panda_hand" if name == "public/panda" else reference["tip"]
        assert robot.chain(reference["base"]).tip == expected
