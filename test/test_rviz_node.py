"""What RViz would receive, and what it would send back."""

import numpy as np
import pytest
import yaml
from scenarios import in_chain_order
from scipy.spatial.transform import Rotation
from servo_rig import UR_READY
from shared_robots import ROOT, chain_of

from robokin_ros import solve_ik_all, transforms
from robokin_ros.nodes.common.node_settings import RobotSettings
from robokin_ros.nodes.rviz.view_config import fitted_config

UR = chain_of("ur5e")
SHIPPED = (ROOT / "config/robokin.rviz").read_text()
VIEW = yaml.safe_load(SHIPPED)["Visualization Manager"]
DISPLAYS = {display["Class"].partition("/")[2]: display for display in VIEW["Displays"]}


class Viewer:
    """The client's side of the interactive marker protocol, set up from the shipped view."""

    def __init__(self, probe):
        from visualization_msgs.msg import InteractiveMarkerFeedback, InteractiveMarkerUpdate
        from visualization_msgs.srv import GetInteractiveMarkers as Get

        self._probe, self._feedback = probe, InteractiveMarkerFeedback
        self._space = DISPLAYS["InteractiveMarkers"]["Interactive Markers Namespace"]
        self._updates = probe.listen(InteractiveMarkerUpdate, f"{self._space}/update")
        self._out = probe.publisher(InteractiveMarkerFeedback, f"{self._space}/feedback", 100)
        probe.wait(self._out.get_subscription_count)
        service = f"{self._space}/get_interactive_markers"
        reply = probe.wait(lambda: (r := probe.call(Get, service, Get.Request())).markers and r)
        (self._marker,), self._sequence = reply.markers, reply.sequence_number

    @property
    def marker(self):
        while self._updates:
            update = self._updates.pop(0)
            if update.seq_num > self._sequence:
                assert (update.seq_num, update.type) == (self._sequence + 1, update.UPDATE)
                self._sequence += 1
                self._marker = next(iter(update.markers), self._marker)
                for moved in update.poses:
                    assert moved.name == self._marker.name
                    self._marker.pose = moved.pose
        return self._marker

    @property
    def colour(self):
        c = self.marker.controls[0].markers[0].color
        return "green" if c.g > c.r else "amber" if c.g > 0.5 else "red"

    def drag(self, pose):
        kind = self._feedback
        for event in (kind.MOUSE_DOWN, kind.POSE_UPDATE, kind.MOUSE_UP):
            self._out.publish(
                kind(
                    header=self.marker.header,
                    marker_name=self.marker.name,
                    event_type=event,
                    pose=self._probe.pose(pose).pose,
                )
            )
        self._probe.wait(lambda: np.allclose(self._probe.matrix(self.marker), pose))


def shown(probe, display):
    """Subscribe as the shipped view does."""
    from nav_msgs.msg import Path
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
    from visualization_msgs.msg import MarkerArray

    topic = DISPLAYS[display]["Topic"]
    qos = QoSProfile(
        depth=topic["Depth"],
        reliability=ReliabilityPolicy[topic["Reliability Policy"].upper().replace(" ", "_")],
        durability=DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")],
    )
    return probe.listen(
        {"Path": Path, "MarkerArray": MarkerArray}[display], topic["Value"], qos=qos
    )


def drawn(probe, name):
    arrays = shown(probe, "MarkerArray")
    probe.more(arrays)
    return probe.wait(lambda: [marker for marker in arrays[-1].markers if marker.ns == name])


def start(probe, robot="ur5e", q=UR_READY, **parameters):
    probe.start("sim_node", robot=robot, initial_positions=q)
    probe.start("servo_node", robot=robot)
    probe.start("rviz_node", robot=robot, **parameters)
    probe.more(probe.joint_states())
    probe.wait(lambda: drawn(probe, "status")[0].text == "IDLE")
    return Viewer(probe)


def tool(probe):
    return UR.fk(in_chain_order(probe.joint_states()[-1], UR))


def xyz(points):
    return np.array([[p.x, p.y, p.z] for p in points])


def test_every_topic_of_the_view_arrives_in_its_fixed_frame(probe):
    viewer = start(probe)
    # The robot's description comes from robot_state_publisher.
    assert set(DISPLAYS) == {"Grid", "RobotModel", "MarkerArray", "Path", "InteractiveMarkers"}
    assert {"Class": "rviz_default_plugins/Interact"} in VIEW["Tools"]
    probe.stream([0, 0, 0.02, 0, 0, 0], "tool0")
    trails = shown(probe, "Path")
    trail = probe.wait(lambda: trails and len(trails[-1].poses) > 10 and trails[-1])
    path = xyz(point.pose.position for point in trail.poses)
    start_pose = UR.fk(UR_READY)
    assert np.cross(path - start_pose[:3, 3], start_pose[:3, 2]) == pytest.approx(0, abs=1e-4)

    (arrow,) = drawn(probe, "twist")
    assert np.diff(xyz(arrow.points), axis=0)[0] == pytest.approx(
        0.02 * start_pose[:3, 2], abs=1e-4
    )
    probe.wait(lambda: drawn(probe, "status")[0].text == "MOVING")
    everything = [*shown(probe, "MarkerArray")[-1].markers, trail, viewer.marker]
    assert {item.header.frame_id for item in everything} == {VIEW["Global Options"]["Fixed Frame"]}


def test_the_ellipsoid_is_the_jacobians_and_turns_red_at_a_singularity(probe):
    probe.start("rviz_node", robot="ur5e")
    driver = probe.drive(UR.joint_names, UR_READY)
    (shape,) = drawn(probe, "manipulability")
    axes = probe.matrix(shape)[:3, :3] * xyz([shape.scale])
    linear = UR.jacobian(UR_READY)[:3]
    assert axes @ axes.T == pytest.approx(0.16 * linear @ linear.T)
    assert probe.matrix(drawn(probe, "tool")[0]) == pytest.approx(UR.fk(UR_READY))
    assert shape.color.g > shape.color.r
    driver.positions[2] = 0
    probe.wait(lambda: drawn(probe, "manipulability")[0].color.g < 0.2)


def test_dragging_only_previews_until_following_is_turned_on(probe):
    viewer, commands = start(probe), probe.commands()
    assert probe.matrix(viewer.marker) == pytest.approx(tool(probe))
    for mode in ("MOVE_AXIS", "ROTATE_AXIS"):
        turns = [
            c.orientation for c in viewer.marker.controls if c.interaction_mode == getattr(c, mode)
        ]
        axes = Rotation.from_quat([[q.x, q.y, q.z, q.w] for q in turns]).apply([1, 0, 0])
        assert axes == pytest.approx(np.eye(3))
    goal = transforms.translation([0.05, 0.05, 0.05]) @ tool(probe)
    viewer.drag(goal)
    ghosts = drawn(probe, "ik_branches")
    assert len(ghosts) == len(solve_ik_all(UR, goal).q) > 1
    assert xyz(ghost.points[-1] for ghost in ghosts) - goal[:3, 3] == pytest.approx(0, abs=1e-5)
    assert viewer.colour == "green"
    assert probe.set_parameter("rviz_node", "follow_target", True).successful
    probe.more(probe.statuses(), 5)
    assert not commands

    viewer.drag(goal := goal @ transforms.rotation_x(0.2))
    probe.wait(lambda: np.allclose(tool(probe), goal, atol=1e-3))
    probe.status(probe.Status.COMMAND_TIMEOUT)  # it lets go of the controller


def test_a_target_out_of_reach_is_red_and_moves_nothing(probe):
    viewer, commands = (
        start(probe, "scara", [0.3, 1.0, 0.05, 0.0], follow_target=True),
        probe.commands(),
    )
    pose = probe.matrix(viewer.marker)
    viewer.drag(transforms.translation([3, 0, 0]))
    assert viewer.colour == "red"
    probe.more(probe.statuses(), 5)
    assert not commands
    viewer.drag(pose @ transforms.rotation_x(1))
    assert viewer.colour == "amber"


def test_the_view_is_fitted_to_the_robot_and_its_prefix():
    text = fitted_config(SHIPPED, RobotSettings(frame_prefix="left/"), chain_of("panda"))
    view = yaml.safe_load(text)["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == "left/panda_link0"
    assert [d["TF Prefix"] for d in view["Displays"] if "TF Prefix" in d] == ["left"]
