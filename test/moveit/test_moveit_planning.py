"""Plans for MoveIt's requests. SciPy judges the constraints, and coal the contacts."""

import math

import numpy as np
import pytest

from robokin_ros import Scene, load_robot
from robokin_ros.moveit.error_codes import RefusalError
from robokin_ros.moveit.state_validity import check_state
from robokin_ros.text.xml_elements import parse_xml
from robokin_ros.transforms import from_rpy, rotation_x, rotation_z, translation

from rigs.hand_motions import AHEAD, TWO_ARMS
from rigs.move_group_rig import (
    ARM,
    FINGER,
    HAND,
    POST,
    READY,
    MoveGroupCell,
    along,
    angles,
    panda_cell,
    panda_judge,
)
from rigs.servo_rig import UR_READY
from rigs.shared_robots import chain_of, random_joints
from rigs.small_robots import assert_close, one_joint, read
from rigs.stores import Transforms, gantry

BEYOND_POST = READY + np.eye(7)[0] * 1.4
FREE = 3.14159
TWO_ARMS_SRDF = """<robot name="two_arms">
<group name="left"><chain base_link="torso_link" tip_link="left_tool"/></group>
<group name="right"><chain base_link="torso_link" tip_link="right_tool"/></group>
<group name="arms"><group name="right"/><group name="left"/></group>
</robot>"""


@pytest.fixture
def cell(tmp_path, coal):
    return panda_cell(tmp_path)


@pytest.fixture
def two_arms(tmp_path):
    (tmp_path / "two.srdf").write_text(TWO_ARMS_SRDF)
    measured = dict(zip(TWO_ARMS.joint_names, AHEAD, strict=True))
    return MoveGroupCell(Scene(TWO_ARMS), tmp_path / "two.srdf", **measured)


@pytest.fixture(scope="module")
def five_joints():
    scene = Scene(load_robot("ur5e").chain(locked={"wrist_1_joint": 0.3}))
    scene.world.ignore_self_collisions()
    return scene


def named(q):
    return dict(zip(ARM, q, strict=True))


def code_of(ask, *arguments):
    with pytest.raises(RefusalError) as caught:
        ask(*arguments)
    return caught.value.code


def assert_clear(points):
    assert not any(map(panda_judge().collides, along(points)))


def test_a_joint_goal_and_a_pose_goal_lead_round_the_post(cell, moveit):
    target = cell.chain.fk(BEYOND_POST)
    assert any(map(panda_judge().collides, np.linspace(READY, BEYOND_POST, 50)))
    for goal in moveit.joint_goal({ARM[0]: 1.4}), moveit.pose_goal(HAND, target):
        points = cell.plan(moveit.plan_request("arm", goal))
        assert points.joint_names == ARM
        assert_close(points.positions[0], READY)
        assert_close(cell.chain.fk(points.positions[-1]), target, 1e-6)
        assert_clear(points)


def test_the_start_is_the_requests_and_a_goal_that_is_met_needs_no_motion(cell, moveit):
    goal = moveit.joint_goal({ARM[0]: 1.4005}, 1e-3, 1e-3)
    points = cell.plan(moveit.plan_request("arm", goal, start_state=moveit.state({ARM[0]: 1.4})))
    assert_close(points.positions, [BEYOND_POST])


@pytest.mark.parametrize(("scale", "expected"), [(0.0, 1), (7.0, 1), (math.nan, 1), (0.1, 0.1)])
def test_a_scaling_factor_outside_its_range_means_full_speed(cell, moveit, scale, expected):
    goal = moveit.joint_goal({ARM[0]: -2.8})
    points = cell.plan(moveit.plan_request("arm", goal, max_velocity_scaling_factor=scale))
    assert np.abs(points.velocities).max() == pytest.approx(expected * 2.175, rel=1e-3)


def test_the_quickest_usable_alternative_is_taken(cell, moveit):
    goals = [moveit.joint_goal({ARM[0]: angle}) for angle in (9, 0.55, -2, -1)]
    assert cell.plan(moveit.plan_request("arm", *goals)).positions[-1, 0] == -1


def test_a_wide_tolerance_is_used_where_its_middle_collides(cell, moveit):
    end = cell.plan(moveit.plan_request("arm", moveit.joint_goal({ARM[0]: 0.55}, 0, 1))).positions[
        -1
    ]
    assert 0.55 < end[0] <= 1.55
    assert (end[1:] == READY[1:]).all()
    region = moveit.primitive(moveit.BOX, 0.1, 0.6, 0.1)
    inside = moveit.constraints([moveit.position(HAND, POST[2], region=region)])
    points = cell.plan(moveit.plan_request("arm", inside))
    offset = cell.chain.fk(points.positions[-1])[:3, 3] - POST[2][:3, 3]
    assert (np.abs(offset) <= [0.05, 0.3, 0.05]).all()
    assert_clear(points)


@pytest.mark.parametrize("parameterization", [0, 1])
@pytest.mark.parametrize("free", [(0,), (1,), (2,), (0, 2), (0, 1, 2)])
def test_a_tolerance_of_pi_frees_an_axis(moveit, five_joints, parameterization, free):
    """A five-joint arm cannot reach these poses unless it uses the freedom."""
    chain, rng = five_joints.chain, np.random.default_rng(free)
    cell = MoveGroupCell(five_joints, wrist_1_joint=0.3, **dict.fromkeys(chain.joint_names, 0.0))
    tolerances = np.where(np.isin(range(3), free), FREE, 1e-3)
    for q in 0.4 * random_joints(chain, rng, 3):
        reachable, turn = chain.fk(q), from_rpy(0.7 * np.eye(3)[free[0]])
        target = reachable.copy()
        target[:3, :3] = (turn @ reachable if parameterization else reachable @ turn)[:3, :3]
        rotation = moveit.orientation(chain.tip, target, tolerances, "", parameterization)
        goal = moveit.constraints([moveit.position(chain.tip, target)], [rotation])
        end = chain.fk(cell.plan(moveit.plan_request("any", goal)).positions[-1])
        assert math.dist(end[:3, 3], target[:3, 3]) <= 1e-4
        assert (angles(end, target, parameterization) <= tolerances).all()
        if free[0] < 2:  # the last joint rotates about z
            exact = moveit.plan_request("", moveit.pose_goal(chain.tip, target))
            assert code_of(cell.plan, exact) == -31


def test_an_orientation_alone_and_a_point_on_another_link(cell, moveit):
    target = cell.chain.fk(READY) @ rotation_x(0.6)
    goal = moveit.constraints([], [moveit.orientation(HAND, target)])
    end = cell.plan(moveit.plan_request("arm", goal)).positions[-1]
    assert angles(cell.chain.fk(end), target, 0).max() <= 1e-3
    point = cell.chain.fk(READY - 0.3, "panda_link4") @ translation([0.1, 0, 0])
    goal = moveit.constraints([moveit.position("panda_link4", point, offset=(0.1, 0, 0))])
    end = cell.plan(moveit.plan_request("arm", goal)).positions[-1]
    assert_close((cell.chain.fk(end, "panda_link4") @ [0.1, 0, 0, 1]), point[:, 3], 1e-4)


@pytest.mark.usefixtures("coal")
def test_frames_may_be_links_objects_subframes_and_tf(moveit):
    table = translation([0.4, -0.4, 0]) @ rotation_z(1)
    tf = Transforms(table=("panda_link0", table))
    cell = MoveGroupCell(panda_judge().scene, tf=tf, **named(READY))
    ball, above = moveit.primitive(moveit.SPHERE, 0.01), translation([0, 0, 0.4]) @ rotation_x(3)
    subframes = {"subframe_names": ["top"], "subframe_poses": [moveit.pose(above)]}
    held = moveit.collision_object("pen", ball, at=translation([0, 0, 0.15]), frame=HAND)
    carried = moveit.make("AttachedCollisionObject", link_name=HAND, object=held)
    cell.send(
        moveit.scene_diff(
            moveit.collision_object("cup", ball, at=table, **subframes), attached=[carried]
        )
    )
    for link, frame, target, expected in [
        (HAND, "table", above, table @ above),
        (HAND, "cup", above, table @ above),
        (HAND, "cup/top", np.eye(4), table @ above),
        ("pen", "cup/top", np.eye(4), table @ above @ translation([0, 0, -0.15])),
        (HAND, HAND, translation([0, 0, 0.1]), cell.chain.fk(READY) @ translation([0, 0, 0.1])),
    ]:
        points = cell.plan(moveit.plan_request("arm", moveit.pose_goal(link, target, frame)))
        assert_close(cell.chain.fk(points.positions[-1]), expected, 1e-6)


@pytest.mark.parametrize(
    ("parameterization", "tolerances"),
    [
        (0, (0.05, 0.1, FREE)),
        (1, (0.1, 0.02, FREE)),
        (0, (0.002, 0.002, 0.002)),
        (1, (FREE, 0.3, 0.1)),
    ],
)
def test_an_orientation_holds_on_the_whole_path(cell, moveit, parameterization, tolerances):
    held = cell.chain.fk(READY)
    path = moveit.constraints(
        [], [moveit.orientation(HAND, held, tolerances, "", parameterization)]
    )
    goal = moveit.constraints([moveit.position(HAND, translation([0.15, 0.5, 0.3]))])
    points = cell.plan(moveit.plan_request("arm", goal, path_constraints=path))
    poses = cell.chain.fk(along(points, 3000))
    assert (angles(poses, held, parameterization) <= np.add(tolerances, 1e-5)).all()
    assert_close(poses[-1, :3, 3], [0.15, 0.5, 0.3], 1e-4)
    assert_clear(points)


def test_a_goal_may_be_on_the_edge_of_a_path_constraint(cell, moveit):
    """pymoveit2's example asks for this."""
    held = moveit.orientation(HAND, cell.chain.fk(READY), (FREE, 0.5, 0.5), "", 1)
    path = {"path_constraints": moveit.constraints([], [held])}
    assert cell.plan(moveit.plan_request("arm", moveit.joint_goal({ARM[0]: -0.5}), **path))
    beyond = moveit.plan_request("arm", moveit.joint_goal({ARM[0]: -0.502}), **path)
    assert code_of(cell.plan, beyond) == -13


def test_joint_ranges_hold_on_the_whole_path(cell, moveit):
    path = moveit.joint_goal({ARM[2]: 0, ARM[4]: 0}, 0.01, 0.02)
    goal = moveit.pose_goal(HAND, cell.chain.fk(BEYOND_POST))
    points = cell.plan(moveit.plan_request("arm", goal, path_constraints=path))
    held = along(points)[:, [2, 4]]
    assert -0.01 - 1e-6 <= held.min() <= held.max() <= 0.02 + 1e-6
    assert_clear(points)


def test_each_refusal_has_moveits_code(cell, moveit):
    make, here, near = moveit.make, cell.chain.fk(READY), moveit.joint_goal({ARM[0]: -0.2})
    tilted = moveit.constraints([], [moveit.orientation(HAND, here @ rotation_x(0.5))])
    cone = moveit.position(HAND, here, region=moveit.primitive(moveit.CONE, 1, 1))
    seen = make("Constraints", visibility_constraints=[make("VisibilityConstraint")])
    for code, goal, fields in [
        (-11, near, {"path_constraints": tilted}),
        (-11, near, {"path_constraints": moveit.joint_goal({ARM[1]: 0})}),
        (-12, moveit.joint_goal({ARM[0]: 0.55}), {}),
        (-12, moveit.pose_goal(HAND, POST[2] @ rotation_x(3)), {}),
        (-13, near, {"path_constraints": moveit.joint_goal({ARM[0]: 0}, 0.1, 0.1)}),
        (-15, near, {"group_name": "leg"}),
        (-16, make("Constraints"), {}),
        (-16, seen, {}),
        (-16, near, {"path_constraints": seen}),
        (-16, near, {"path_constraints": moveit.pose_goal(HAND, here)}),
        (-16, near, {"trajectory_constraints": make("TrajectoryConstraints", constraints=[near])}),
        (-16, near, {"planner_id": "CIRC"}),
        (-16, near, {"planner_id": "LIN"}),
        (-16, moveit.constraints([cone]), {}),
        (-16, moveit.joint_goal({"elbow": 0}), {}),
        (-16, moveit.joint_goal({ARM[0]: math.nan}), {}),
        (-16, moveit.joint_goal({ARM[0]: 0}, -1), {}),
        (-16, moveit.joint_goal({FINGER: 0.03}), {}),
        (-16, moveit.constraints([], [moveit.orientation(HAND, here, parameterization=2)]), {}),
        (-17, near, {"start_state": moveit.state({ARM[0]: math.inf})}),
        (-18, moveit.pose_goal("paw", here), {}),
        (-21, moveit.pose_goal(HAND, here, "moon"), {}),
        (-26, near, {"start_state": moveit.state({ARM[0]: 90})}),
        (-27, moveit.joint_goal({ARM[0]: 3.5}), {}),
        (-31, moveit.pose_goal(HAND, translation([3, 0, 0])), {}),
    ]:
        request = moveit.plan_request(fields.pop("group_name", "arm"), goal, **fields)
        assert code_of(cell.plan, request) == code
    unmeasured = MoveGroupCell(panda_judge().scene)
    assert code_of(unmeasured.plan, moveit.plan_request("arm", near)) == -23


def test_a_colliding_goal_is_explained_by_the_middle_of_its_tolerance(moveit):
    scene = Scene(gantry())
    for x in np.arange(-6, 7) * 0.15:
        scene.add_sphere(f"at {x:+.2f}", 0.01, translation([2 + x, 0, 0]))
    request = moveit.plan_request("any", moveit.joint_goal({"x": 2}, 0.9, 0.9))
    with pytest.raises(RefusalError, match=r"at \+0\.00"):
        MoveGroupCell(scene, x=0.0, z=0.0).plan(request)


def test_a_scene_diff_lasts_for_one_request(cell, moveit):
    target = cell.chain.fk(READY - np.eye(7)[0])
    request = moveit.plan_request("arm", moveit.pose_goal(HAND, target))
    box = moveit.collision_object("box", moveit.primitive(moveit.BOX, 0.1, 0.1, 0.1), at=target)
    assert code_of(cell.plan, request, moveit.scene_diff(box)) == -12
    assert cell.plan(request)
    box.header.frame_id = "moon"
    assert code_of(cell.plan, request, moveit.scene_diff(box)) == -22


def test_a_gripper_is_planned_and_checked_and_moves_before_the_arm(cell, moveit):
    opened = moveit.joint_goal({FINGER: 0.035, "panda_finger_joint2": 0.035})
    points = cell.plan(moveit.plan_request("hand", opened))
    assert (points.joint_names, points.positions[-1, 0]) == ([FINGER], 0.035)
    points = cell.plan(moveit.plan_request("both", moveit.joint_goal({FINGER: 0.02, ARM[0]: -1})))
    assert points.joint_names == [*ARM, FINGER]
    assert_close(points.positions[-1, [0, 7]], [-1, 0.02])
    assert (points.positions[points.positions[:, 0] != 0, 7] == 0.02).all()
    beside = moveit.primitive(moveit.SPHERE, 0.005)
    at = translation([0, 0.045, 0.1])
    cell.send(moveit.scene_diff(moveit.collision_object("ball", beside, at=at, frame=HAND)))
    assert code_of(cell.plan, moveit.plan_request("hand", opened)) == -12
    contradiction = moveit.joint_goal({FINGER: 0.01, "panda_finger_joint2": 0.03})
    assert code_of(cell.plan, moveit.plan_request("hand", contradiction)) == -16


def test_a_group_moves_only_its_own_joints_and_avoids_the_other_arm(two_arms, moveit):
    names, scene = TWO_ARMS.joint_names, Scene(TWO_ARMS)
    poses = translation([0.05, 0, 0.1]) @ TWO_ARMS.fk(AHEAD)

    def whole(points):
        q = np.tile(AHEAD, (300, 1))
        q[:, [*map(names.index, points.joint_names)]] = along(points)
        assert not scene.collides(q).any()
        return TWO_ARMS.fk(q[-1])

    right = moveit.pose_goal("right_tool", poses[1])
    for points in (
        two_arms.plan(moveit.plan_request("right", right)),
        two_arms.cartesian(moveit.cartesian_request("right", poses[1])).points,
    ):
        assert points.joint_names == names[9:]
        assert_close(whole(points)[1], poses[1], 1e-4)
    left = moveit.pose_goal("left_tool", poses[0])
    both = moveit.constraints(
        [*left.position_constraints, *right.position_constraints],
        [*left.orientation_constraints, *right.orientation_constraints],
    )
    points = two_arms.plan(moveit.plan_request("arms", both))
    assert points.joint_names == names[2:]
    assert_close(whole(points), poses, 1e-4)
    in_other_hand = moveit.pose_goal(
        "right_tool", TWO_ARMS.fk(AHEAD)[0] @ translation([0, 0, -0.05])
    )
    assert code_of(two_arms.plan, moveit.plan_request("right", in_other_hand)) in (-12, -31)
    assert code_of(two_arms.plan, moveit.plan_request("left", right)) == -31


def test_a_cartesian_path_is_straight_and_may_end_early(cell, moveit):
    start = cell.chain.fk(READY)
    planned = cell.cartesian(moveit.cartesian_request("arm", translation([0, 0, 0.2]), frame=HAND))
    tool = np.linalg.inv(start) @ cell.chain.fk(along(planned.points))
    assert (planned.fraction, tool[-1, 2, 3]) == (1, pytest.approx(0.2, abs=1e-4))
    assert np.abs(tool[:, :2, 3]).max() < 1e-4
    through = translation([0.06, 0.4, -0.1]) @ start
    planned = cell.cartesian(moveit.cartesian_request("arm", through))
    assert 0.05 < planned.fraction < 0.5
    assert "post" in planned.message
    assert_clear(planned.points)
    assert (
        cell.cartesian(moveit.cartesian_request("arm", through, avoid_collisions=False)).fraction
        == 1
    )
    line = moveit.plan_request("arm", moveit.pose_goal(HAND, through), planner_id="LIN")
    assert code_of(cell.plan, line) == -1
    upright = moveit.constraints([], [moveit.orientation(HAND, start, (0.1,) * 3)])
    tilting = moveit.cartesian_request("arm", start @ rotation_x(0.2), path_constraints=upright)
    assert code_of(cell.cartesian, tilting) == -13


@pytest.mark.parametrize("planner", ["", "LIN"])
def test_max_cartesian_speed_is_kept(cell, moveit, planner):
    goal = moveit.pose_goal(HAND, translation([0, -0.3, 0]) @ cell.chain.fk(READY))
    request = moveit.plan_request("arm", goal, planner_id=planner, max_cartesian_speed=0.1)
    points = cell.plan(request)
    steps = np.linalg.norm(np.diff(cell.chain.fk(along(points, 1001))[:, :3, 3], axis=0), axis=1)
    assert steps.max() * 1000 / points.times[-1] == pytest.approx(0.1, rel=0.01)
    assert (steps.sum() < 0.3001) == (planner == "LIN")


def test_a_continuous_joint_goes_the_short_way(moveit):
    chain = read(one_joint(kind="continuous")).chain()
    cell = MoveGroupCell(Scene(chain), j=3.0)
    end = cell.plan(moveit.plan_request("", moveit.joint_goal({"j": -3}))).positions[-1, 0]
    assert end == pytest.approx(math.tau - 3)


def test_state_validity_names_contacts_and_judges_constraints(cell, moveit):
    def check(joints, limits=None):
        fields = {"group_name": "", "constraints": limits or moveit.make("Constraints")}
        request = moveit.make(
            "GetStateValidity_Request", robot_state=moveit.state(joints), **fields
        )
        check_state(
            request, reply := moveit.make("GetStateValidity_Response"), cell.context(), moveit.make
        )
        return reply

    rng = np.random.default_rng(0)
    for q in [*random_joints(cell.chain, rng, 40), READY + np.eye(7)[0] * 0.55]:
        reply = check(named(q))
        assert reply.valid != panda_judge().collides(q)
    contact = reply.contacts[0]
    assert (contact.contact_body_2, contact.body_type_1, contact.body_type_2) == ("post", 0, 1)
    assert math.hypot(contact.position.x - 0.28, contact.position.y - 0.175) < 0.06
    reply = check({}, moveit.joint_goal({ARM[0]: 0, ARM[2]: 0.5}))
    results = [(one.result, one.distance) for one in reply.constraint_result]
    assert (reply.valid, results) == (False, [(True, 0), (False, 0.5)])


@pytest.mark.usefixtures("coal")
def test_without_an_srdf_the_groups_are_made_up(moveit):
    def members(cell):
        root = parse_xml(cell.groups.srdf, "srdf")
        return {one.attributes["name"]: len(one.children) for one in root.children}

    assert members(MoveGroupCell(panda_judge().scene)) == {"arm": 1, "gripper": 1, "ready": 7}
    assert members(MoveGroupCell(Scene(TWO_ARMS))) == {
        "arm": 2,
        "left_tool_arm": 1,
        "right_tool_arm": 1,
        "ready": 16,
    }
    ur = chain_of("ur5e")
    cell = MoveGroupCell(Scene(ur), **dict(zip(ur.joint_names, UR_READY, strict=True)))
    goal = moveit.joint_goal({ur.joint_names[0]: 1})
    assert cell.plan(moveit.plan_request("ur_manipulator", goal)).joint_names == ur.joint_names
