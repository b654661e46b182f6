"""MoveIt's collision objects, judged by the gap that they leave to a ball on a gantry."""

import math

import numpy as np
import pytest

from robokin_ros.moveit.scene_listener import PlanningSceneListener
from robokin_ros.transforms import rotation_y

from rigs.small_robots import cube
from rigs.stores import FakeSceneNode, at
from rigs.stores import ball as ball_entry


class Cell(FakeSceneNode):
    def __init__(self):
        super().__init__()
        self.complaints = []
        self.listener = PlanningSceneListener(self.store, self.complaints.append)
        self.move_to(0, 0)

    def move_to(self, x, z):
        self.measure(x=x, z=z)

    def send(self, message, topic="collision_object"):
        """Apply it twice. A node may receive another node's result before the message itself."""
        self.listener.take(topic, message, self.stamp())
        once = dict(self.store.values)
        self.listener.take(topic, message, self.stamp())
        assert self.store.values == once

    def gap(self, x=0, z=0):
        return pytest.approx(super().gap(x, z), abs=3e-4)


@pytest.fixture
def cell():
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


def test_shapes_are_relative_to_the_object_and_move_with_it(cell, moveit):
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
    cell.move_to(2, 0)
    attach("ball")
    cell.send(moveit.collision_object("part", operation=moveit.REMOVE))  # only from the world
    assert cell.gap(5, -1) == 0.3
    cell.move_to(-3, 1)
    attach("", operation=moveit.REMOVE)
    assert cell.gap(-3, 2) == 1.3
    cell.send(moveit.collision_object("", operation=moveit.REMOVE))
    assert (cell.names(), cell.complaints) == ([], [])


def carrying(cell, moveit):
    """A part of radius 0.1 hangs 0.5 m under the ball, and a post of that size is at x = 5."""
    ball = moveit.primitive(moveit.SPHERE, 0.1)
    part = moveit.collision_object("part", ball, at=at(0, -0.5), frame="ball")
    message = moveit.make("AttachedCollisionObject", link_name="ball", object=part)
    cell.send(message, "attached_collision_object")
    cell.send(post := moveit.collision_object("post", ball, at=at(5), frame="base"))
    return ball, post


def test_a_markers_deleteall_leaves_moveits_objects(cell, moveit):
    from visualization_msgs.msg import Marker

    from robokin_ros.nodes.scene.obstacle_markers import read_markers

    carrying(cell, moveit)
    cell.hear({"marked": ball_entry(9)})
    for space in ("part", "post", ""):
        cell.hear(read_markers([Marker(ns=space, action=Marker.DELETEALL)], cell.store))
    assert cell.names() == ["part", "post"]


def test_a_world_object_leaves_an_attached_one_of_the_same_id_attached(cell, moveit):
    ball, _ = carrying(cell, moveit)
    cell.send(moveit.collision_object("part", ball, at=at(-5), frame="base"))
    assert (cell.gap(5, 1), cell.gap(-4, 0)) == (0.3, 0.8)
    cell.send(moveit.collision_object("part", at=at(-7), frame="base", operation=moveit.MOVE))
    assert (cell.gap(5, 1), cell.gap(-6, 0)) == (0.3, 0.8)
    cell.send(moveit.collision_object("part", operation=moveit.REMOVE))
    assert (cell.names(), cell.gap(5, 1)) == (["part", "post"], 0.3)
    cell.send(moveit.collision_object("part", ball, at=at(-5), frame="base"))
    gone = moveit.collision_object("part", operation=moveit.REMOVE)
    cell.send(moveit.make("AttachedCollisionObject", object=gone), "attached_collision_object")
    assert (cell.names(), cell.gap(5, 1), cell.gap(-4, 0)) == (["part", "post"], 0.8, 0.8)


@pytest.mark.parametrize(("is_diff", "gap"), [(True, 0.3), (False, 0.8)])
def test_a_full_scene_keeps_what_is_attached_if_its_robot_state_is_a_diff(
    cell, moveit, is_diff, gap
):
    _, post = carrying(cell, moveit)
    world = moveit.make("PlanningSceneWorld", collision_objects=[post])
    state = moveit.state(is_diff=is_diff)
    cell.send(moveit.make("PlanningScene", world=world, robot_state=state), "planning_scene")
    assert cell.gap(5, 1) == gap


def test_an_attached_append_takes_the_place_of_a_world_object_and_adds_to_an_attached_one(
    cell, moveit
):
    ball, _ = carrying(cell, moveit)
    cell.send(moveit.collision_object("rod", ball, at=at(-5), frame="base"))
    for name, place in (("rod", at(1, 0.5)), ("part", at(-1))):
        more = {"primitive_poses": [moveit.pose(place)], "operation": moveit.APPEND}
        part = moveit.collision_object(name, ball, at=at(0, -0.5), frame="ball", **more)
        message = moveit.make("AttachedCollisionObject", link_name="ball", object=part)
        cell.send(message, "attached_collision_object")
    assert cell.names() == ["part", "part#2", "post", "rod"]
    assert (cell.gap(3.5, 0), cell.gap(6.5, 0.5)) == (0.3, 0.3)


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
    message.world.octomap.octomap = moveit.make("Octomap", data=[1], binary=False)
    cell.send(message, "planning_scene")
    assert "octomap" in cell.listener.missing
    send("c")
    assert (cell.names(), cell.listener.missing) == (["c"], "")


def test_a_refused_object_is_reported_until_it_is_sent_again_or_removed(cell, moveit):
    make, ball = moveit.collision_object, moveit.primitive(moveit.SPHERE, 0.1)
    stray = moveit.mesh(cube())
    stray.vertices.pop()
    cell.send(make("a", ball, at=at(1), frame="base"))
    for words, bad in {
        "type 5": make("a", moveit.primitive(moveit.PRISM, 1)),
        "Give 3 that are not": make("a", moveit.primitive(moveit.BOX, 1, 1)),
        "Give 1 that are not": make("a", moveit.primitive(moveit.SPHERE, math.nan)),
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
        assert words in cell.listener.missing
        assert cell.gap() == 0.8
        cell.send(make("a", ball, at=at(1), frame="base"))
        assert not cell.listener.missing
    cell.send(make("ball", operation=moveit.REMOVE))
    cell.send(make("unheard of", operation=moveit.MOVE))
    assert not cell.listener.missing
    assert "Add it first" in cell.complaints[-1]
