"""MoveIt's services and topics over DDS. Those of moveit_msgs run where that is installed."""

import importlib.util
import math
from types import SimpleNamespace

import pytest

from robokin_ros import transforms
from robokin_ros.nodes.common import timing

from rigs.depth_frames import cloud_message
from rigs.servo_rig import LONG_TIMEOUTS, UR_READY
from rigs.shared_robots import chain_of
from rigs.small_robots import assert_close, one_joint

UR = chain_of("ur5e")


@pytest.fixture
def services():
    return pytest.importorskip("moveit_msgs.srv", reason="moveit_msgs is optional, and absent")


def trigger(probe, name):
    from std_srvs.srv import Trigger

    return probe.call(Trigger, f"servo_node/{name}", Trigger.Request()).success


def offered(probe, node):
    """Empty until the node is in the graph, which can lag behind its messages."""
    if (node, f"/{probe.namespace}") not in probe.node.get_node_names_and_namespaces():
        return set()
    found = probe.node.get_service_names_and_types_by_node(node, f"/{probe.namespace}")
    return {name.rpartition("/")[2] for name, _ in found}


def send(probe, topic, message, listeners=1):
    publisher = probe.publisher(type(message), topic)
    probe.wait(lambda: publisher.get_subscription_count() >= listeners)
    publisher.publish(message)


def test_stop_servo_stops_the_arm_until_start_servo(probe):
    probe.start("sim_node", robot="ur5e")
    probe.start("servo_node", robot="ur5e")
    probe.stream([0, 0, 0.01, 0, 0, 0])
    for resume in ("start_servo", "unpause_servo"):
        probe.status(probe.Status.MOVING)
        assert trigger(probe, "stop_servo")
        probe.status(probe.Status.PAUSED)
        states = probe.joint_states()
        probe.catch_up(states)
        states.clear()  # the standstill of an earlier pause must not count
        probe.wait(lambda s=states: len(s) > 30 and s[-30].position == s[-1].position)
        assert trigger(probe, resume)
    probe.status(probe.Status.MOVING)


def test_moveits_services_can_be_switched_off(probe):
    probe.start("servo_node", robot="ur5e", moveit=False)
    probe.status(probe.Status.NO_JOINT_STATES)  # from its loop, so all is made
    assert probe.pause(False).success
    probe.wait(lambda: "pause_servo" in offered(probe, "servo_node"))
    assert not offered(probe, "servo_node") & {"start_servo", "stop_servo", "switch_command_type"}


def test_only_the_chosen_command_type_is_accepted(probe):
    from robokin_ros.nodes.moveit.servo_services import CommandType, ServoServices

    servo = ServoServices(probe.node, str)
    for choice, success, accepted in ((7, False, [0, 1, 2]), (1, True, [1]), (-1, False, [1])):
        request = SimpleNamespace(command_type=choice)
        assert servo.on_switch(request, SimpleNamespace(success=False)).success is success
        assert [kind for kind in CommandType if servo.accepts(kind)] == accepted


@pytest.mark.parametrize("other", ["move_group", "some_server"])
def test_fallback_services_are_left_to_another_server(probe, monkeypatch, other):
    import rclpy
    from std_srvs.srv import Trigger

    from robokin_ros.nodes.moveit.fallback_services import FallbackServices

    monkeypatch.setattr(timing, "DISCOVERY_TIME", 0.4)  # all these nodes share one participant

    def fallback(name, service):
        probe.spin_too(node := rclpy.create_node(name, namespace=probe.namespace))
        FallbackServices(node, {service: (Trigger, lambda *_: Trigger.Response(message=name))})
        return lambda: any(one.srv_name.endswith(service) for one in node.services)

    first_offers = fallback("first", "compute")
    assert not first_offers()
    probe.node.create_client(Trigger, "compute")  # which is no server
    assert probe.call(Trigger, "compute", Trigger.Request()).message == "first"
    probe.spin_too(server := rclpy.create_node(other, namespace=probe.namespace))
    if other != "move_group":
        server.create_service(Trigger, "compute", lambda _, reply: reply)
    probe.wait(lambda: not first_offers())
    late_offers, clock = fallback("late", "compute"), probe.node.get_clock()
    until = clock.now().nanoseconds + (timing.DISCOVERY_TIME + 1) * 1e9
    probe.wait(lambda: late_offers() or clock.now().nanoseconds > until)
    assert not late_offers()


def test_topics_are_polled_in_the_order_of_sending(probe):
    from rclpy.duration import Duration
    from std_msgs.msg import String

    from robokin_ros.nodes.common.polling import LosslessReader, take_in_order

    readers = {topic: LosslessReader(probe.node, String, topic) for topic in "ab"}
    for topic in "baab":
        send(probe, topic, String())
        assert probe.publisher(String, topic).wait_for_all_acked(Duration(seconds=20))
    taken, lost = take_in_order(readers)
    assert ([topic for _, topic, _ in taken], lost) == (list("baab"), [])


def test_ik_and_fk_and_an_obstacle_on_a_node_that_was_not_told_to_check(probe, moveit, services):
    def ik(**fields):
        request = services.GetPositionIK.Request(ik_request=moveit.ik_request(target, **fields))
        return probe.call(services.GetPositionIK, "compute_ik", request)

    probe.start("ik_node", robot="ur5e")
    probe.drive(UR.joint_names, UR_READY)
    target, joints = UR.fk(UR_READY), dict(zip(UR.joint_names, UR_READY, strict=True))
    reply = probe.call(services.GetPositionFK, "compute_fk", moveit.fk_request(["tool0"], joints))
    assert (reply.error_code.val, reply.fk_link_names) == (1, ["tool0"])
    assert_close(probe.matrix(reply.pose_stamped[0]), target)
    solution = ik(avoid_collisions=True).solution.joint_state
    assert (solution.name, solution.header.frame_id) == (UR.joint_names, UR.base)
    assert_close(solution.position, UR_READY, 1e-6)
    box = moveit.collision_object("box", moveit.primitive(moveit.BOX, 0.2, 0.2, 0.2), at=target)
    send(probe, "collision_object", box)
    probe.wait(lambda: ik(avoid_collisions=True).error_code.val == -31)
    assert ik().error_code.val == 1
    assert probe.solve_ik(probe.pose(target)).success
    assert not probe.update_scene("ik_node").success
    box.primitives[0].dimensions[0] = math.nan
    send(probe, "collision_object", box)
    probe.wait(lambda: ik(avoid_collisions=True).error_code.val == -22)


def test_a_missing_mesh_fails_only_the_requests_that_need_it(probe, moveit, services):
    mesh = '<collision><geometry><mesh filename="gone.stl"/></geometry></collision></link>'
    description = one_joint().replace('<link name="b"/>', f'<link name="b">{mesh}')
    probe.start("ik_node", robot_description=description)
    for avoid, code in ((True, -22), (False, 1)):
        asked = moveit.ik_request(transforms.translation([1, 0, 0]), avoid_collisions=avoid)
        request = services.GetPositionIK.Request(ik_request=asked)
        assert probe.call(services.GetPositionIK, "compute_ik", request).error_code.val == code


@pytest.mark.parametrize("checks", [True, False])
def test_the_servo_stops_at_an_object_or_says_that_it_will_not(probe, moveit, services, checks):
    probe.start("sim_node", robot="ur5e", initial_positions=list(UR_READY))
    servo = probe.start("servo_node", robot="ur5e", avoid_collisions=checks)
    below = transforms.translation(UR.fk(UR_READY)[:3, 3] - [0, 0, 0.1])
    table = moveit.collision_object("table", moveit.primitive(moveit.BOX, 0.3, 0.3, 0.01), at=below)
    send(probe, "collision_object", table)
    if checks:
        probe.wait(lambda: probe.update_scene("servo_node").obstacles == ["table"])
        probe.stream([0, 0, -0.1, 0, 0, 0])
        assert "table" in probe.status(probe.Status.NEAR_COLLISION).message
    else:
        probe.wait(lambda: "will not stop for it" in servo.log)


def test_switch_command_type_shuts_out_the_other_topics(probe, services):
    if not (kind := getattr(services, "ServoCommandType", None)):
        pytest.skip("Humble's moveit_msgs has no ServoCommandType")
    probe.start("sim_node", robot="ur5e")
    probe.start("servo_node", robot="ur5e")
    probe.stream([0, 0, 0.01, 0, 0, 0])
    probe.status(probe.Status.MOVING)
    for choice, code in (("POSE", "COMMAND_TIMEOUT"), ("TWIST", "MOVING")):
        request = kind.Request(command_type=getattr(kind.Request, choice))
        assert probe.call(kind, "servo_node/switch_command_type", request).success
        probe.status(getattr(probe.Status, code))


def test_our_own_move_group_is_told_from_a_real_one(probe, monkeypatch):
    import rclpy
    from rcl_interfaces.srv import GetParameters
    from std_msgs.msg import String
    from std_srvs.srv import Trigger

    from robokin_ros.nodes.common.conversions import LATCHED
    from robokin_ros.nodes.moveit.descriptions import Descriptions
    from robokin_ros.nodes.moveit.fallback_services import FallbackServices

    monkeypatch.setattr(timing, "DISCOVERY_TIME", 1.6)  # longer than it takes to withdraw
    descriptions, changes = Descriptions(probe.node), []
    descriptions.set("the URDF", "the SRDF")
    FallbackServices(probe.node, {"compute": (Trigger, lambda _, reply: reply)}, changes.append)
    request = GetParameters.Request(names=["robot_description", "robot_description_semantic"])
    values = probe.call(GetParameters, "move_group/get_parameters", request).values
    assert [one.string_value for one in values] == ["the URDF", "the SRDF"]
    texts = []
    for topic in request.names:
        probe.node.create_subscription(String, topic, lambda one: texts.append(one.data), LATCHED)
    probe.wait(lambda: descriptions.publish_missing_urdf() or len(texts) == 2)
    assert probe.wait(lambda: changes) == [True]
    probe.spin_too(rclpy.create_node("move_group", namespace=probe.namespace))
    probe.wait(lambda: changes == [True, False])
    descriptions.destroy()


def test_the_log_says_when_moveit_msgs_is_missing(probe):
    if importlib.util.find_spec("moveit_msgs"):
        pytest.skip("moveit_msgs is installed")
    planner = probe.start("planner_node", robot="ur5e")
    probe.wait(lambda: "moveit_msgs is not installed" in planner.log)


def test_a_client_plans_moves_and_stops(probe, moveit, services):
    from moveit_msgs.action import ExecuteTrajectory, MoveGroup
    from std_msgs.msg import String

    def move(angle, **fields):
        request = moveit.plan_request(
            "arm", moveit.joint_goal({UR.joint_names[0]: angle}), **fields
        )
        return probe.send_goal(MoveGroup, "move_action", MoveGroup.Goal(request=request))

    shared = {"robot": "ur5e", "avoid_collisions": True, "scene_timeout": 2.0}
    probe.start("sim_node", initial_positions=list(UR_READY), **shared)
    probe.start("servo_node", **shared, **LONG_TIMEOUTS)
    probe.start("planner_node", **shared)
    probe.status(probe.Status.IDLE)
    states, turned = probe.joint_states(), UR.fk([UR_READY[0] + 2, *UR_READY[1:]])
    box = moveit.collision_object("box", moveit.primitive(moveit.BOX, 0.2, 0.2, 0.2), at=turned)
    bad = moveit.collision_object("bad", moveit.primitive(moveit.SPHERE, -1))
    for objects, is_applied in (([box, bad], False), ([box], True)):
        request = services.ApplyPlanningScene.Request(scene=moveit.scene_diff(*objects))
        assert (
            probe.call(services.ApplyPlanningScene, "apply_planning_scene", request).success
            is is_applied
        )
        kind = services.GetPlanningScene
        scene = probe.call(kind, "get_planning_scene", kind.Request()).scene
        assert [one.id for one in scene.world.collision_objects] == ["box"] * is_applied
    probe.wait(lambda: probe.update_scene("servo_node").obstacles == ["box"])
    assert probe.result_of(move(UR_READY[0] + 2)).error_code.val == -12

    asked = moveit.plan_request("arm", moveit.joint_goal({UR.joint_names[0]: UR_READY[0] - 0.3}))
    request = services.GetMotionPlan.Request(motion_plan_request=asked)
    plan = probe.call(services.GetMotionPlan, "plan_kinematic_path", request).motion_plan_response
    goal = ExecuteTrajectory.Goal(trajectory=plan.trajectory)
    for code in (1, -4):  # the second time, the arm is not at its start
        handle = probe.send_goal(ExecuteTrajectory, "execute_trajectory", goal)
        assert probe.result_of(handle).error_code.val == code
    handle = move(UR_READY[0] - 3, max_velocity_scaling_factor=0.05)
    probe.wait(lambda: states[-1].position[0] < UR_READY[0] - 0.35)
    send(probe, "trajectory_execution_event", String(data="stop"))
    assert probe.result_of(handle).error_code.val == -7


def test_the_servo_follows_the_scene_of_a_real_move_group(probe, moveit, services):
    def scene_with(name, **fields):
        ball = moveit.primitive(moveit.SPHERE, 0.1)
        one = moveit.collision_object(name, ball, at=transforms.translation([2, 0, 0]), **fields)
        return moveit.scene_diff(one)

    def get(_, reply):
        reply.scene = scene_with("earlier")
        reply.scene.is_diff = False
        return reply

    probe.node.create_service(services.GetPlanningScene, "get_planning_scene", get)
    probe.publisher(type(scene_with("")), "monitored_planning_scene")
    probe.start("sim_node", robot="ur5e")
    probe.start("servo_node", robot="ur5e", avoid_collisions=True, **LONG_TIMEOUTS)
    probe.wait(lambda: probe.update_scene("servo_node").obstacles == ["earlier"])
    send(probe, "monitored_planning_scene", scene_with("later"))
    probe.wait(lambda: probe.update_scene("servo_node").obstacles == ["earlier", "later"])
    probe.stream([0, 0, 0.001, 0, 0, 0])
    probe.status(probe.Status.MOVING)
    send(probe, "collision_object", scene_with("lost", frame="moon").world.collision_objects[0])
    probe.wait(lambda: any("'lost' was refused" in one.message for one in probe.statuses()))


def test_clear_octomap_clears_the_memory_of_another_nodes_camera(probe, services):
    from sensor_msgs.msg import PointCloud2
    from std_srvs.srv import Empty

    for node in ("ik_node", "planner_node"):
        probe.start(node, robot="ur5e", point_clouds=["points"], cloud_timeout=2.0)
    probe.drive(UR.joint_names, UR_READY)
    target = UR.fk([UR_READY[0] + 1, *UR_READY[1:]])
    points = (target @ [0, 0, -0.01, 1])[None, None, :3]
    probe.repeat(PointCloud2, "points", lambda: cloud_message(points, frame=UR.base))
    probe.wait(lambda: probe.solve_ik(probe.pose(target)).status == probe.IK.COLLISION)
    points = 0 * points
    probe.more(probe.listen(PointCloud2, "points"), 20)
    assert probe.solve_ik(probe.pose(target)).status == probe.IK.COLLISION
    probe.call(Empty, "clear_octomap", Empty.Request())
    probe.wait(lambda: probe.solve_ik(probe.pose(target)).success)
