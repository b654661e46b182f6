"""A camera's messages, as rclpy serializes them, on their way into a node's scene."""

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene
from robokin_ros.collision import scene_edits
from robokin_ros.collision.cloud_layer import CloudLayer
from robokin_ros.collision.cloud_message import decode_cloud
from robokin_ros.collision.live_scene import LiveScene
from robokin_ros.collision.scene_settings import CloudSettings
from robokin_ros.errors import UnknownFrameError
from robokin_ros.state.anchors import Anchors

from rigs.depth_frames import cloud_message
from rigs.stores import FakeSceneNode, at, ball, gantry, gossip

pytestmark = pytest.mark.usefixtures("rclpy_running")
POINTS = np.random.default_rng(0).uniform(1, 2, (4, 5, 3)).astype("f4")
ON_THE_BALL = [[0.1, 0, 0], [0, 0, 0.1]]


def serialized(points=POINTS, **options):
    from rclpy.serialization import serialize_message

    return serialize_message(cloud_message(points, **options))


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"offsets": (0, 4, 8), "step": 20},  # a RealSense with colour
        {"offsets": (21, 1, 9), "step": 27, "row_padding": 3},
        {"kind": ">f4", "step": 32},
        {"kind": "<f8", "offsets": (16, 8, 0), "step": 24},
    ],
)
@pytest.mark.parametrize("shape", [(4, 5, 3), (1, 20, 3)])
def test_any_layout_gives_the_same_points(layout, shape):
    found = decode_cloud(serialized(POINTS.reshape(shape), frame="eye", stamp=12.5, **layout))
    assert (found.frame, found.stamp) == ("eye", 12_500_000_000)
    assert np.array_equal(np.dstack(found.coordinates), POINTS.reshape(shape))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"width": 6}, "bytes are not"),
        ({"height": 3}, "bytes are not"),
        ({"point_step": 0}, "bytes are not"),
        ({"point_step": 10}, "beyond its point_step"),
        ({"width": 0}, "Set both"),
        ({"width": 2**31}, "at most"),
        ({"fields": []}, "no field x"),
        ({"kind": "<i4"}, "no FLOAT32"),
    ],
)
def test_a_malformed_cloud_is_refused_with_the_reason(changes, words):
    with pytest.raises(RobokinError, match=words):
        decode_cloud(serialized(**changes))


def test_no_damage_to_a_message_gives_anything_but_a_refusal():
    rng, data, refused = np.random.default_rng(0), serialized(), 0
    for _ in range(1500):
        station, damaged = Station(), bytearray(data[: rng.integers(2 * len(data))])
        for at_byte in rng.integers(len(damaged), size=2) if damaged else ():
            damaged[at_byte % 130] = rng.choice([0, 1, 7, 8, 127, 255])
        station.joints(0, x=0)
        station.layer.receive(bytes(damaged), 0)
        refused += bool(station.update(0))
    assert 500 < refused < 1450


class Station:
    """A layer on a fake clock, on which stamps are 100 s ahead."""

    chain = gantry()
    empty = Scene(chain)

    def __init__(self, tf=None, **settings):
        self.node, self.layer = FakeSceneNode(self.empty), CloudLayer("/points", tf)
        self.live = LiveScene(self.empty, Anchors(self.node.arm), ["/points"])
        self.node.store.use(self.live)
        self.settings = CloudSettings(**settings)

    def joints(self, now, x):
        self.node.arm.joints.update(["x", "z"], [x, 0], [], round((100 + now) * 1e9), now)

    def frame(self, now, points, taken, frame="base"):
        self.layer.receive(serialized(np.array([points]), frame=frame, stamp=100 + taken), now)

    def update(self, now):
        """Returns the problem."""
        scene, cleared = self.live.scene(), self.node.store.clouds_cleared
        if found := self.layer.update(scene, self.node.arm, self.settings, now, cleared):
            self.live.put_cloud("/points", found[0])
            self.layer.confirm(found[1], cleared)
        return self.layer.problem(now, self.settings.cloud_timeout)

    def moving(self):
        """At 2 m/s, until 0.2 s."""
        for now in (0, 0.1, 0.2):
            self.joints(now, 2 * now)
        return self

    @property
    def points(self):
        return self.live.world.find("/points").solid.shape.corners[:, 0].round(4).tolist()


class Transforms:
    def at(self, base, frame, stamp):
        if frame != "tracked":
            raise UnknownFrameError("TF has nothing on it.")
        return at(2 * (stamp / 1e9 - 100))


@pytest.mark.parametrize(
    ("frame", "offset", "settings"),
    [
        ("base", 0.1, {}),
        ("ball", 0, {}),
        ("tracked", 0, {}),
        ("eye", 0.5, {"camera_frame": "eye", "camera_link": "ball", "camera_xyz": (-0.5, 0, 0)}),
    ],
)
def test_the_arm_and_the_camera_are_where_they_were_at_the_stamp(frame, offset, settings):
    station = Station(Transforms(), **settings).moving()
    station.frame(0.2, np.add([*ON_THE_BALL, [1, 0, 0]], [offset, 0, 0]), 0.05, frame)
    assert (station.update(0.2), station.points) == ("", [[1.1, 0, 0]])


def test_a_frame_waits_for_its_joint_states_and_newer_ones_do_not_starve_it():
    station = Station(cloud_memory=0).moving()
    for i in range(1, 6):
        now = 0.2 + 0.03 * i
        station.frame(now, [[i, 1, 0]], now)
        station.joints(now - 0.05 + 0.03, 0.4)
        station.update(now)
    assert station.points in ([[3, 1, 0]], [[4, 1, 0]])
    station.joints(0.4, 0.4)
    assert (station.update(0.4), station.points) == ("", [[5, 1, 0]])


def test_a_silent_camera_is_named_and_a_late_frame_counts_from_its_stamp():
    station = Station().moving()
    assert "on /points yet" in station.update(0.2)
    station.frame(0.2, [[1, 1, 1]], 0.05)
    assert not station.update(0.2) + station.update(0.54)
    assert "/points" in station.update(0.56)
    assert "on /points for 0.5 s" in station.update(0.71)


@pytest.mark.parametrize(
    ("frame", "taken", "point", "words"),
    [
        ("base", -5, 1, "5.2 s older than the joint states"),
        ("base", 60, 1, "59.8 s newer than the joint states"),
        ("nowhere", 0.1, 1, "'nowhere' is not a frame"),
        ("", 0.1, 1, "no frame_id"),
        ("base", 0.1, 800, "millimetres"),
    ],
)
def test_a_cloud_that_cannot_be_placed_is_a_problem_that_says_why(frame, taken, point, words):
    station = Station(Transforms()).moving()
    station.frame(0.2, [[point] * 3], taken, frame)
    assert "on /points cannot be used" in (problem := station.update(0.2))
    assert words in problem
    station.frame(0.2, [[1, 1, 1]], 0.15)
    assert not station.update(0.2)


def test_a_frame_that_grows_old_while_it_waits_for_tf_does_not_blame_the_clocks():
    station = Station(Transforms()).moving()
    for now in np.arange(0.3, 2, 0.03):
        station.joints(now, 0)
        station.frame(now, [[1, 1, 1]], now - 0.05, "nowhere")
        assert "'nowhere' is not a frame" in station.update(now)


def test_what_a_camera_has_looked_away_from_stays_until_any_node_clears_it():
    station, other = Station().moving(), FakeSceneNode()

    def see(now, point):
        station.joints(now, 0.4)
        station.frame(now, [point], now)
        assert not station.update(now)
        return sorted(station.points)

    see(0.3, [3, 0, 0])
    assert see(600, [0, 3, 0]) == [[0, 3, 0], [3, 0, 0]]
    other.ask(scene_edits.clear_clouds())
    gossip(other, station.node)
    assert (station.update(600.1), len(station.points)) == ("", 2)  # no gap before the next frame
    assert station.layer.cleared != other.store.clouds_cleared
    assert see(600.2, [0, 3, 0]) == [[0, 3, 0]]
    assert station.layer.cleared == other.store.clouds_cleared
    gossip(other, station.node)
    assert see(600.3, [3, 0, 0]) == [[0, 3, 0], [3, 0, 0]]


@pytest.mark.parametrize("covered", [np.zeros((0, 3)), [[0, 0, 0], [np.nan] * 3, [1, 1, 1]]])
def test_a_covered_camera_is_a_problem_only_where_points_are_required(covered):
    for required, is_problem in ((0, False), (2, True)):
        station = Station(cloud_min_frame_points=required).moving()
        station.frame(0.2, covered, 0.1)
        assert ("nothing covers the camera" in station.update(0.2)) == is_problem
        station.frame(0.2, [[1, 1, 1], [2, 2, 2]], 0.15)
        assert not station.update(0.2)


def test_rules_reach_a_cloud_and_nothing_else_changes_it():
    station = Station().moving()
    node = station.node
    node.ask(scene_edits.set_allowed(node.store, "ball", "/points", True))
    station.frame(0.2, [[2, 0, 0]], 0.1)
    station.update(0.2)
    assert not node.scene.collides([2, 0])
    node.ask(scene_edits.set_allowed(node.store, "ball", "/points", False))
    for change in (None, ball(5)):
        with pytest.raises(RobokinError, match="only that camera"):
            node.ask({"/points": change})
    with pytest.raises(RobokinError, match="only that camera"):
        scene_edits.attach(node.store, "/points", "ball", lambda names: [0, 0])
    assert node.scene.collides([2, 0])
    assert not node.store.values.keys() & {"/points"}
