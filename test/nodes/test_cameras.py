"""Point clouds over ROS."""

import numpy as np

from robokin_ros import transforms

from rigs.depth_frames import cloud_message, looking_at
from rigs.scenarios import in_chain_order
from rigs.servo_rig import LONG_TIMEOUTS, UR_READY
from rigs.shared_robots import chain_of

UR = chain_of("ur5e")
TOOL = UR.fk(UR_READY)


def test_the_servo_stops_at_a_table_that_the_simulated_camera_shows(probe, tmp_path):
    from visualization_msgs.msg import Marker, MarkerArray

    from rigs.ros_probe import LATCHED

    (x, y, z), file = TOOL[:3, 3], tmp_path / "truth.yaml"
    file.write_text(
        f"obstacles: [{{name: table, box: [0.4, 0.4, 0.1], xyz: [{x}, {y}, {z - 0.2}]}}]"
    )
    eye = looking_at([x + 0.7, y + 0.2, z + 0.4], [x, y, z - 0.1])
    common = {"robot": "ur5e", "camera_xyz": eye[:3, 3].tolist()}
    common["camera_rpy"] = transforms.to_rpy(eye).tolist()
    probe.start("sim_node", camera_scene=str(file), initial_positions=UR_READY, lag=0.05, **common)
    common |= {"point_clouds": ["camera/points"], "cloud_timeout": 1.5, "scene_timeout": 5.0}
    for node in ("planner_node", "rviz_node"):
        probe.start(node, **common)
    probe.start("servo_node", **common, **LONG_TIMEOUTS)
    topic, states = f"/{probe.namespace}/camera/points", probe.joint_states()
    drawn = probe.listen(MarkerArray, "rviz_node/obstacles", lambda m: m.markers, LATCHED)

    def height():
        return UR.fk(in_chain_order(states[-1], UR))[2, 3] - (z - 0.15)

    probe.stream([0, 0, -0.2, 0, 0, 0])
    assert topic in probe.status(probe.Status.NEAR_COLLISION).message
    probe.wait(lambda: probe.more(probe.statuses()).speed_scale < 0.01)
    assert 0.02 < height() < 0.09
    cubes = probe.wait(lambda: [m for m in drawn if m.type == Marker.CUBE_LIST and m.ns == topic])
    assert max(point.z for marker in cubes for point in marker.points) < z - 0.13
    below = probe.pose(transforms.translation([0, 0, -0.16]) @ TOOL)
    reply = probe.wait(lambda: (r := probe.plan_motion(goal_poses=[below])).status != 3 and r)
    assert (reply.status, topic in reply.message) == (reply.GOAL_IN_COLLISION, True)

    assert probe.set_parameter("sim_node", "camera_scene", "").successful
    assert f"No point cloud has come on {topic}" in probe.status(probe.Status.NO_SCENE).message
    probe.diagnosis("planner_node", topic)
    reply = probe.plan_motion(goal_poses=[probe.pose(TOOL)])
    assert (reply.status, topic in reply.message) == (reply.NOT_READY, True)


def test_ik_sees_a_best_effort_and_a_reliable_camera_and_says_what_is_wrong_with_one(probe):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import PointCloud2
    from std_srvs.srv import Trigger

    probe.start("ik_node", robot="planar_2r", point_clouds=["left", "right"], cloud_timeout=1.0)
    probe.drive(chain_of("planar_2r").joint_names, [2.5, 0])
    base, target = chain_of("planar_2r").base, probe.pose(transforms.translation([1.5, 0.5, 0]))
    elbows = np.array([[[[0.99, -0.12, 0]]], [[[0.72, 0.69, 0]]]])
    clouds = [cloud_message(one, frame=base) for one in elbows]
    probe.repeat(PointCloud2, "left", lambda: clouds[0], qos_profile_sensor_data)
    probe.repeat(PointCloud2, "right", lambda: clouds[1])
    probe.wait(lambda: probe.solve_ik(target).status == probe.IK.COLLISION)
    clouds[1] = cloud_message(2 * elbows[1] + [0, 0, 1e-9], frame=base)  # seen through
    probe.wait(lambda: probe.solve_ik(target).success)
    clouds[1] = cloud_message(elbows[1], frame=base)
    probe.wait(lambda: probe.solve_ik(target).status == probe.IK.COLLISION)
    clouds[1] = cloud_message(0 * elbows[1], frame=base)  # a hole, which clears nothing
    probe.more(probe.listen(PointCloud2, "right"), 20)
    assert probe.solve_ik(target).status == probe.IK.COLLISION
    assert probe.call(Trigger, "ik_node/clear_point_clouds", Trigger.Request()).success
    assert probe.solve_ik(target).success
    clouds[0] = cloud_message(elbows[0], frame=base, width=7)
    probe.diagnosis("ik_node", "left cannot be used. Its 16 bytes are not")
    assert "left cannot be used" in probe.solve_ik(target).message


def test_lists_of_markers_are_obstacles_in_every_node(probe):
    from geometry_msgs.msg import Point

    for node in ("ik_node", "planner_node"):
        probe.start(node, robot="planar_2r", avoid_collisions=True)
    target = probe.pose(transforms.translation([1.5, 0.5, 0]))
    beside_elbows = [Point(x=0.99, y=-0.12, z=-0.3), Point(x=0.72, y=0.69, z=-0.3)]

    def solves(kind, size, points=beside_elbows, **fields):
        marker = probe.marker("list", kind, [size] * 3, (0, 0, 0.6), points=points, **fields)
        reply = probe.update_scene("ik_node", marker)
        return probe.solve_ik(target).success if reply.success else reply.message

    for kind in ("POINTS", "CUBE_LIST", "SPHERE_LIST"):
        assert (solves(kind, 0.3), solves(kind, 0.62)) == (True, False)
    probe.wait(lambda: probe.update_scene("planner_node").obstacles == ["list"])
    assert "finite" in solves("POINTS", 1, [Point(x=np.nan)])
    link = chain_of("planar_2r").tip
    assert "cannot be attached" in solves("POINTS", 1, frame=link, frame_locked=True)
    assert solves("POINTS", 0.62, []) is True
