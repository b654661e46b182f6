"""MoveIt's collision objects, judged by the gap that they leave to a ball on a gantry."""

import math
import time

import numpy as np
import pytest

from robokin_ros import Scene
from robokin_ros.collision.ledger import merged, stamped
from robokin_ros.collision.live_scene import LiveScene
from robokin_ros.state.frames import Frames
from robokin_ros.state.joint_tracker import JointTracker
from robokin_ros.state.tracked_arm import Arm
from robokin_ros.transforms import rotation_y, translation

from rigs.small_robots import cube, joint, read, urdf

SLIDE = '<axis xyz="{}"/><limit lower="-9" upper="9" velocity="1" effort="1"/>'
# The root lies 1 m below the base. The ball, of radius 0.1, is at the joints' x and z in the base.
GANTRY = urdf(
    "root base carriage",
    '<link name="ball"><collision><geometry><sphere radius="0.1"/></geometry></collision></link>',
    joint("mount", "root", "base", "fixed", '<origin xyz="0 0 1"/>'),
    joint("x", "base", "carriage", "prismatic", SLIDE.format("1 0 0")),
    joint("z", "carriage", "ball", "prismatic", SLIDE.format("0 0 1")),
)


def at(x, z=0):
    return translation([x, 0, z])


class Cell:
    def __init__(self):
        from robokin_ros.nodes.moveit.inbox import Inbox

        chain = read(GANTRY).chain("base", "ball")
        self.arm = Arm("gantry", chain, Frames(chain), JointTracker(["x", "z"], 1e3))
        self.live, self.ledger, self.complaints = LiveScene(Scene(chain)), {}, []
        self.inbox = Inbox(self._apply, self.complaints.append)
        self.stand_at(0, 0)

    def _apply(self, read_change):
        from robokin_ros.nodes.moveit.objects import Objects

        changes = read_change(Objects(self.arm, self.entries()))
        ledger = merged(self.ledger, stamped(self.ledger, changes, 0))
        self.live.follow_ledger(ledger)
        self.ledger = ledger

    def entries(self):
        return {name: record.entry for name, record in self.ledger.items()}

    def stand_at(self, x, z):
        self.arm.joints.update(["x", "z"], [x, z], [], 0, time.monotonic())

    def send(self, message, topic="collision_object"):
        """Twice, as a node does that first hears another node's result of it."""
        self.inbox.take(topic, message)
        once = self.entries()
        self.inbox.take(topic, message)
        assert self.entries() == once

    def gap(self, x=0, z=0):
        return pytest.approx(self.live.scene.clearance([x, z]).distance, abs=3e-4)

    def names(self):
        return sorted(self.live.scene.obstacle_names)


@pytest.fixture
def cell(rclpy_running):
    return Cell()


@pytest.mark.parametrize(
    ("kind", "dimensions", "beside", "above"),
    [
        ("BOX", (0.2, 0.4, 0.6), 0.8, 0.6),
        ("SPHERE", (0.3,), 0.6, 0.6),
        ("CYLINDER", (0.8, 0.2), 0.7, 0.5),
        ("CONE", (0.8, 0.2), 0.9 * 0.8 / math.hypot(0.8, 0.2) - 0.1, 0.5),
    ],
)
def test_each_primitive_has_moveits_dimensions(cell, moveit, kind, dimensions, beside, above):
    shape = moveit.primitive(getattr(moveit, kind), *dimensions)
    cell.send(moveit.collision_object("it", shape, at=at(1), frame="base"))
    assert (cell.gap(), cell.gap(1, 1)) == (beside, above)


def test_meshes_and_planes(cell, moveit):
    cell.send(moveit.collision_object("cube", meshes=[moveit.mesh(cube())], at=at(2, 1)))
    assert cell.gap() == 1.4  # with no frame, it is given in the root
    floor = moveit.make("Plane", coef=[0.0, 0.0, 2.0, -1.0])  # z = 0.5 in the root
    cell.send(moveit.collision_object("floor", planes=[floor]))
    assert (cell.gap(-8, 0), cell.gap(-8, -1.5)) == (0.4, 0.9)


def test_shapes_stand_in_the_object_and_move_with_it(cell, moveit):
    ball = moveit.primitive(moveit.SPHERE, 0.1)
    poses = [moveit.pose(at(1)), moveit.pose(at(2))]
    upright = at(3) @ rotation_y(-math.pi / 2)
    cell.send(
        moveit.collision_object("a", ball, ball, at=upright, primitive_poses=poses, frame="base")
    )
    assert cell.names() == ["a", "a#2"]
    assert (cell.gap(2, 1), cell.gap(3, 3)) == (0.8, 0.8)
    cell.send(moveit.collision_object("a", at=at(0, 5), frame="base", operation=moveit.MOVE))
    assert (cell.gap(1, 4), cell.gap(3, 5)) == (0.8, 0.8)
    more = {"primitive_poses": [moveit.pose(at(-1))], "operation": moveit.APPEND}
    cell.send(moveit.collision_object("a", ball, at=at(7), **more))
    assert (len(cell.names()), cell.gap(-2, 5)) == (3, 0.8)  # in the object, where that already is
    cell.send(moveit.collision_object("a", ball, at=at(1), frame="base"))
    assert (cell.names(), cell.gap()) == (["a"], 0.8)
    assert not cell.complaints


def test_a_lone_shapes_pose_is_the_objects(cell, moveit):
    ball, poses = moveit.primitive(moveit.SPHERE, 0.1), [moveit.pose(at(3))]
    message = moveit.collision_object("a", ball, primitive_poses=poses, frame="base")
    message.primitive_poses[0].orientation.w = 0.0
    cell.send(message)
    assert cell.gap() == 2.8
    cell.send(moveit.collision_object("a", at=at(1), frame="base", operation=moveit.MOVE))
    assert cell.gap() == 0.8


def test_an_object_is_picked_up_carried_and_put_down(cell, moveit):
    def attach(link, **fields):
        part = moveit.collision_object("part", **fields)
        message = moveit.make("AttachedCollisionObject", link_name=link, object=part)
        cell.send(message, "attached_collision_object")

    ball = moveit.primitive(moveit.SPHERE, 0.1)
    cell.send(moveit.collision_object("part", ball, at=at(2, -0.5), frame="base"))
    cell.send(moveit.collision_object("post", ball, at=at(5, -2), frame="base"))
    cell.stand_at(2, 0)
    attach("ball")
    cell.send(moveit.collision_object("part", operation=moveit.REMOVE))  # only from the world
    assert cell.gap(5, -1) == 0.3
    cell.stand_at(-3, 1)
    attach("", operation=moveit.REMOVE)
    assert cell.gap(-3, 2) == 1.3
    cell.send(moveit.collision_object("", operation=moveit.REMOVE))
    assert (cell.names(), cell.complaints) == ([], [])


def test_a_planning_scene_adds_to_the_objects_or_replaces_them(cell, moveit):
    def send(name, **fields):
        one = moveit.collision_object(name, moveit.primitive(moveit.SPHERE, 0.1), at=at(1))
        world = moveit.make("PlanningSceneWorld", collision_objects=[one])
        message = moveit.make("PlanningScene", world=world, **fields)
        cell.send(message, "planning_scene")
        return message

    send("a", is_diff=True)
    message = send("b", is_diff=True)
    assert (cell.names(), cell.complaints) == (["a", "b"], [])
    message.world.octomap.octomap.data = [1]
    cell.send(message, "planning_scene")
    assert "octomap" in cell.inbox.missing
    send("c", link_padding=[moveit.make("LinkPadding", padding=0.1)])
    assert (cell.names(), cell.inbox.missing) == (["c"], "")
    assert "padding" in cell.complaints[-1]


def test_a_refused_object_is_missed_until_it_is_sent_again_or_removed(cell, moveit):
    make, ball = moveit.collision_object, moveit.primitive(moveit.SPHERE, 0.1)
    stray = moveit.mesh(cube())
    stray.vertices.pop()
    cell.send(make("a", ball, at=at(1), frame="base"))
    for words, bad in {
        "type 5": make("a", moveit.primitive(moveit.PRISM, 1)),
        "Give 3 above zero": make("a", moveit.primitive(moveit.BOX, 1, 1)),
        "Give 1 above zero": make("a", moveit.primitive(moveit.SPHERE, math.nan)),
        "Did you mean 'base'": make("a", ball, frame="bases"),
        "0 meshes and 1 poses": make("a", ball, mesh_poses=[moveit.pose(np.eye(4))]),
        "at least one primitive": make("a"),
        "vertex for each": make("a", meshes=[stray]),
        "0 triangles": make("a", meshes=[moveit.mesh(cube()[:0])]),
        "coefficients": make("a", planes=[moveit.make("Plane", coef=[0.0, 0.0, 0.0, 1.0])]),
        "operation 9": make("a", ball, operation=bytes([9])),
        "'nowhere' is not": make("a", frame="nowhere", operation=moveit.MOVE),
    }.items():
        cell.send(bad)
        assert words in cell.inbox.missing
        assert cell.gap() == 0.8
        cell.send(make("a", ball, at=at(1), frame="base"))
        assert not cell.inbox.missing
    cell.send(make("ball", ball))
    assert "one of the robot's links" in cell.inbox.missing
    cell.send(make("ball", operation=moveit.REMOVE))
    cell.send(make("unheard of", operation=moveit.MOVE))
    assert not cell.inbox.missing
    assert "Add it first" in cell.complaints[-1]
