"""What compute_ik and compute_fk answer, judged by Pinocchio."""

import math
import time

import numpy as np
import pytest

from robokin_ros import Scene, load_robot
from robokin_ros.moveit.error_codes import RefusalError
from robokin_ros.moveit.groups import Groups
from robokin_ros.moveit.kinematics import compute_fk, compute_ik
from robokin_ros.nodes.common.node_settings import IkSettings
from robokin_ros.state.frames import Frames
from robokin_ros.state.joint_tracker import JointTracker, NotReadyError
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.transforms import from_rpy, translation

from rigs.hand_motions import AHEAD, TWO_ARMS
from rigs.servo_rig import UR_READY
from rigs.shared_robots import ROOT, chain_of, random_joints
from rigs.small_robots import LIMIT, assert_close, joint, pinocchio_kinematics, read

_SLIDE = f'<axis xyz="0 0 1"/>{LIMIT}'
_UR = (ROOT / "urdf/ur5e.urdf").read_text()
_UR_ROOT = load_robot("ur5e").chain().base
# A UR5e on a lift, with a camera and two fingers.
ROBOT = _UR.replace(
    "</robot>",
    "".join(f'<link name="{name}"/>' for name in ("floor", "camera", "left", "right"))
    + joint("lift", "floor", _UR_ROOT, "prismatic", f'<origin xyz="1 0 0"/>{_SLIDE}')
    + joint("lens", "wrist_3_link", "camera", "fixed", '<origin xyz="0.1 0 0" rpy="1 0 0"/>')
    + joint("grip", "tool0", "left", "prismatic", _SLIDE)
    + joint("twin", "tool0", "right", "prismatic", f'{_SLIDE}<mimic joint="grip" multiplier="-1"/>')
    + "</robot>",
)
NAMES = load_robot("ur5e").chain().joint_names
READY = dict(zip(NAMES, UR_READY, strict=True))


def truth(frame, link, joints):
    return pinocchio_kinematics(ROBOT, frame, link, dict(joints))[0]


class Server:
    def __init__(self, measured=None, **settings):
        robot = read(ROBOT)
        self._settings = IkSettings(base_link="base_link", tip_link="tool0", **settings)
        chain = self._settings.chain_of(robot)
        self.arm = Arm("ur", chain, Frames(chain), JointTracker(robot.joint_names, 1e3))
        self.scene = lambda: Scene(chain)
        if measured:
            self.arm.joints.update(list(measured), [*measured.values()], [], 0, time.monotonic())

    def ik(self, request):
        return compute_ik(Groups(self.arm, None), request, self._settings, self.scene)

    def fk(self, request):
        return compute_fk(self.arm, request)

    def refusal(self, ask):
        with pytest.raises(RefusalError) as caught:
            list(ask())
        return caught.value.code


@pytest.mark.parametrize("link", ["", "tool0", "camera", "wrist_3_link"])
@pytest.mark.parametrize("frame", ["", "floor", "base_link"])
def test_ik_puts_the_link_there_from_the_seed(moveit, frame, link):
    server = Server({"lift": 0.5, "grip": 0.02}, tool_xyz=(0, 0, 0.2))
    wanted = READY | {"lift": 0.5, "elbow_joint": -READY["elbow_joint"]}
    target = truth(frame or "floor", link or "tool0", wanted)
    target = target if link else target @ translation([0, 0, 0.2])
    seed = {name: wanted[name] + 0.05 for name in NAMES} | {"some_wheel": math.nan}
    found = server.ik(moveit.ik_request(target, frame, seed, ik_link_name=link, group_name="any"))
    assert found == pytest.approx(wanted | {"grip": 0.02, "twin": -0.02}, abs=1e-6)


def test_the_requests_state_moves_the_base_but_not_the_frame(moveit):
    server, wanted = Server(READY | {"lift": 0.0}), READY | {"lift": 0.1}
    in_floor = truth("floor", "tool0", wanted)
    in_base_now = truth("base_link", "floor", {"lift": 0.0}) @ in_floor
    for frame, target in (("floor", in_floor), ("base_link", in_base_now)):
        found = server.ik(moveit.ik_request(target, frame, {"lift": 0.1}))
        assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=1e-6)
        ((_, pose),) = server.fk(moveit.fk_request(["tool0"], {"lift": 0.1}, frame))
        assert_close(pose, target)


def test_locked_joints_have_the_positions_of_the_request(moveit):
    server = Server(READY, locked_joints=("shoulder_pan_joint",))
    wanted = READY | {"shoulder_pan_joint": 1.0}
    target = truth("base_link", "tool0", wanted)
    found = server.ik(moveit.ik_request(target, "base_link", wanted, avoid_collisions=True))
    assert {name: found[name] for name in NAMES} == pytest.approx(wanted, abs=1e-6)


def test_collisions_count_only_where_the_request_asks(moveit):
    server, target = Server(READY), truth("base_link", "tool0", READY)
    scene = server.scene()
    scene.add_sphere("ball", 0.03, truth("base_link", "forearm_link", READY))
    server.scene = lambda: scene
    for avoid in (False, True):
        found = server.ik(moveit.ik_request(target, "base_link", avoid_collisions=avoid))
        joints = {name: found[name] for name in NAMES}
        assert_close(truth("base_link", "tool0", joints), target, 1e-5)
        assert (joints == pytest.approx(READY, abs=1e-6)) is not avoid
        assert scene.collides([*joints.values()]) is not avoid


def test_with_several_tips_each_pose_names_its_link(moveit):
    settings = IkSettings(tip_links=TWO_ARMS.tips)
    arm = Arm("two", TWO_ARMS, Frames(TWO_ARMS), JointTracker(TWO_ARMS.joint_names, 1e3))
    targets = TWO_ARMS.fk(AHEAD + 0.1)
    left, right = (moveit.ik_request(pose, "base_link").pose_stamped for pose in targets)

    def ask(links, *poses):
        request = moveit.ik_request(np.eye(4), ik_link_names=links, pose_stamped_vector=list(poses))
        found = compute_ik(Groups(arm, None), request, settings, lambda: Scene(TWO_ARMS))
        return TWO_ARMS.fk([found[name] for name in TWO_ARMS.joint_names])

    assert ask(["right_tool", "left_tool"], right, left) == pytest.approx(targets, abs=2e-5)
    assert ask(["right_tool"], right)[1] == pytest.approx(targets[1], abs=2e-5)
    for links in (["left_tool"], ["left_tool", "left_hand"], ["left_tool", "torso_link"]):
        with pytest.raises(RefusalError) as caught:
            ask(links, left, right)
        assert caught.value.code == -18


def test_what_ik_cannot_honour_has_its_code(moveit):
    from geometry_msgs.msg import Transform, Vector3
    from sensor_msgs.msg import JointState, MultiDOFJointState

    server, target = Server(READY, moveit_group="arm"), truth("base_link", "tool0", READY)
    make, good = moveit.make, moveit.ik_request(target, "base_link").pose_stamped
    floating = MultiDOFJointState(transforms=[Transform(translation=Vector3(x=1.0))])
    carried = moveit.state(attached_collision_objects=[make("AttachedCollisionObject")])

    def ask(pose=target, frame="base_link", group_name="arm", **fields):
        return server.ik(moveit.ik_request(pose, frame, group_name=group_name, **fields))

    assert ask(np.eye(4), pose_stamped_vector=[good], ik_link_names=["tool0"])
    assert ask(robot_state=moveit.state(multi_dof_joint_state=floating))
    for code, fields in [
        (-15, {"group_name": "hand"}),
        (-16, {"constraints": make("Constraints", joint_constraints=[make("JointConstraint")])}),
        (-17, {"robot_state": make("RobotState", joint_state=JointState(name=NAMES))}),
        (-17, {"seed": {"elbow_joint": math.nan}}),
        (-17, {"seed": {"joint_1": 0}}),
        (-17, {"frame": "", "robot_state": moveit.state(multi_dof_joint_state=floating)}),
        (-18, {"ik_link_name": "tool_0"}),
        (-18, {"ik_link_name": "left"}),
        (-18, {"pose_stamped_vector": [good, good]}),
        (-21, {"frame": "map"}),
        (-22, {"robot_state": carried, "avoid_collisions": True}),
        (-23, {"frame": "floor"}),  # nobody knows where the lift is
        (-31, {"pose": translation([5, 0, 0])}),
        (99999, {"pose": translation([0, 0, 0]) * [1, 1, 1, math.nan]}),
    ]:
        assert server.refusal(lambda fields=fields: ask(**fields)) == code, fields

    def no_scene():
        raise NotReadyError("A mesh is missing.")

    server.scene = no_scene
    assert server.refusal(lambda: ask(avoid_collisions=True)) == -22


def test_a_position_goal_is_only_for_a_link_at_the_tool(moveit):
    server = Server(READY, default_goal="position")
    target = from_rpy([1, 2, 3], truth("base_link", "tool0", READY)[:3, 3])
    assert server.ik(moveit.ik_request(target, "base_link", ik_link_name="tool0"))
    request = moveit.ik_request(target, "base_link", ik_link_name="camera")
    assert server.refusal(lambda: server.ik(request)) == -18


def test_fk_gives_the_links_that_it_knows(moveit):
    server, joints = Server({"lift": 0.3, "grip": 0.01}), READY | {"grip": 0.04}
    poses = server.fk(moveit.fk_request(["left", "nowhere", "camera"], joints))
    for link in ("left", "camera"):
        name, pose = next(poses)
        assert name == link
        assert_close(pose, truth("floor", link, joints | {"lift": 0.3}))
    assert server.refusal(lambda: poses) == -18
    for code, arguments in ((-18, [[]]), (-23, [["tool0"]]), (-21, [["tool0"], READY, "map"])):
        assert server.refusal(lambda a=arguments: server.fk(moveit.fk_request(*a))) == code


def solver(chain, srdf=None, **measured):
    joints = JointTracker(chain.group.tree.own_joints, 1e3)
    joints.update(list(measured), [*measured.values()], [], 0, time.monotonic())
    groups = Groups(Arm("arm", chain, Frames(chain), joints), srdf)
    return lambda request: compute_ik(groups, request, IkSettings(), lambda: Scene(chain))


def test_answers_are_inside_the_soft_limits(moveit):
    chain, rng = chain_of("public/panda"), np.random.default_rng(0)
    ik, (lower, upper) = solver(chain), np.transpose([j.soft_range for j in chain.group.joints])
    assert (lower > chain.lower).all()
    for q, seed in zip(
        rng.uniform(lower, upper, (100, 7)), random_joints(chain, rng, 100), strict=True
    ):
        found = ik(
            moveit.ik_request(chain.fk(q), chain.base, zip(chain.joint_names, seed, strict=True))
        )
        q_found = np.array([found[name] for name in chain.joint_names])
        assert ((lower <= q_found) & (q_found <= upper)).all()
        assert_close(chain.fk(q_found), chain.fk(q), 1e-4)


def test_joints_are_listed_from_the_root_outwards(moveit):
    chain = chain_of("public/so101")
    assert chain.group.tree.own_joints[:5] != chain.joint_names
    assert list(solver(chain)(moveit.ik_request(chain.fk(np.zeros(5)))))[:5] == chain.joint_names


def test_a_group_of_the_srdf_gives_the_tip_and_the_joints_that_may_move(moveit, tmp_path):
    (srdf := tmp_path / "two.srdf").write_text(
        '<robot><group name="right"><chain base_link="torso_link" tip_link="right_tool"/></group>'
        '<group name="none"/></robot>'
    )
    ik = solver(TWO_ARMS, srdf, **dict(zip(TWO_ARMS.joint_names, AHEAD, strict=True)))
    target = translation([0, 0, 0.1]) @ TWO_ARMS.fk(AHEAD)[1]
    found = ik(moveit.ik_request(target, group_name="right"))
    q = [found[name] for name in TWO_ARMS.joint_names]
    assert_close(q[:9], AHEAD[:9])
    assert_close(TWO_ARMS.fk(q)[1], target, 1e-4)
    with pytest.raises(RefusalError, match="none of the joints"):
        ik(moveit.ik_request(target, group_name="none"))
