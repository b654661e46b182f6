"""The planning scene beyond plain objects: its matrix, its padding, its octomap and its reply."""

import math
from array import array

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene
from robokin_ros.collision import scene_edits
from robokin_ros.moveit.octomap import read_octomap
from robokin_ros.moveit.scene_writer import write_scene
from robokin_ros.transforms import rotation_y

from rigs.move_group_rig import MoveGroupCell
from rigs.small_robots import cube
from rigs.stores import at, ball, gantry, gossip

# What liboctomap writes at 0.1 m for a voxel at (1.05, 0.05, 1.05), a free one at
# (0.55, 0.05, 1.05), and a cube of eight at (0.1, 0.1, 2.1).
FULL = bytes.fromhex(
    "83e8583f80"
    + "83e8583f01" * 10
    + "83e8583f1183e8583f301f99cfbe021f99cfbe101f99cfbe021f99cfbe00"
    "83e8583f0183e8583f2083e8583f0183e8583f0083e8583f0183e8583f1083e8583f0183e8583f00"
)
BINARY = bytes.fromhex("00c0" + "0300" * 10 + "0303000f0c00000304000300000c0200030000030200")


def new_cell():
    return MoveGroupCell(Scene(gantry()), x=0.0, z=0.0)


@pytest.fixture
def cell():
    return new_cell()


def pair_of_balls(moveit, name="box", x=1):
    """An object of two shapes, at x and at x + 1 in the base."""
    shape, poses = moveit.primitive(moveit.SPHERE, 0.1), [moveit.pose(at(0)), moveit.pose(at(1))]
    return moveit.collision_object(
        name, shape, shape, at=at(x), frame="base", primitive_poses=poses
    )


def touches(cell):
    return [bool(cell.scene.collides([x, 0])) for x in (1, 2)]


def matrix(moveit, names, value, **fields):
    rows = [moveit.make("AllowedCollisionEntry", enabled=[value] * len(names)) for _ in names]
    message = moveit.make("AllowedCollisionMatrix", entry_names=names, entry_values=rows, **fields)
    return moveit.scene_diff(allowed_collision_matrix=message)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("by_default", [True, False])
def test_the_matrix_allows_all_shapes_of_an_object_on_every_node(
    cell, moveit, is_first, by_default
):
    allowing = matrix(moveit, ["ball", "box"], True)
    if by_default:
        allowing = matrix(
            moveit, [], True, default_entry_names=["box"], default_entry_values=[True]
        )
    for message in [allowing, moveit.scene_diff(pair_of_balls(moveit))][:: 1 if is_first else -1]:
        cell.send(message)
    gossip(cell, other := new_cell())
    assert touches(cell) == touches(other) == [False, False]
    reply = write_scene(cell.store, 128, moveit.make).allowed_collision_matrix
    assert (reply.entry_names, reply.entry_values[0].enabled[1]) == (["ball", "box"], True)
    cell.send(matrix(moveit, ["ball"], False))  # it replaces the last one
    gossip(cell, other)
    assert touches(cell) == touches(other) == [True, True]


def test_an_entry_overrides_a_default_and_a_default_of_false_wins(cell, moveit):
    cell.send(moveit.scene_diff(pair_of_balls(moveit)))
    for names, defaults in ((["ball", "box"], {"ball": True}), ([], {"ball": True, "box": False})):
        fields = {"default_entry_names": [*defaults], "default_entry_values": [*defaults.values()]}
        cell.send(matrix(moveit, names, False, **fields))
        assert touches(cell) == [True, True]


def test_a_matrix_leaves_alone_what_its_clients_cannot_see(cell, moveit):
    cell.ask({"marker": ball(1)})
    cell.ask(scene_edits.set_allowed(cell.store, "ball", "marker", True))
    cell.send(matrix(moveit, ["ball"], False))
    assert (cell.names(), touches(cell)) == (["marker"], [False, False])
    assert not write_scene(cell.store, 0, moveit.make).world.collision_objects


def test_a_malformed_matrix_or_a_scale_leaves_the_scene_incomplete(cell, moveit):
    bad = matrix(moveit, ["ball", "box"], True)
    bad.allowed_collision_matrix.entry_values.pop()
    for scale, message in ((1.0, bad), (1.2, matrix(moveit, ["ball"], False))):
        message.link_scale = [moveit.make("LinkScale", link_name="ball", scale=scale)]
        cell.send(message)
        assert ("row" if scale == 1 else "has a link_scale") in cell.listener.missing


def test_a_links_padding_counts_until_it_is_zero_again(cell, moveit):
    cell.send(moveit.scene_diff(pair_of_balls(moveit)))
    for padding in (0.3, 0.0):
        entry = moveit.make("LinkPadding", link_name="ball", padding=padding)
        cell.send(moveit.scene_diff(link_padding=[entry]))
        assert cell.gap() == pytest.approx(0.8 - padding)
        assert cell.scene.collides([0.55, 0]) == bool(padding)
        assert write_scene(cell.store, 256, moveit.make).link_padding[0].padding == padding


def test_touch_links_last_while_the_object_is_attached(cell, moveit):
    def attach(**fields):
        one = moveit.collision_object("box", operation=fields.pop("operation", moveit.ADD))
        attached = moveit.make(
            "AttachedCollisionObject", link_name="carriage", object=one, **fields
        )
        cell.send(moveit.scene_diff(attached=[attached]))
        gossip(cell, other)
        return [bool(one.scene.collides([0, 1])) for one in (cell, other)]

    other, above = new_cell(), moveit.primitive(moveit.SPHERE, 0.1)
    cell.send(moveit.scene_diff(moveit.collision_object("box", above, at=at(0, 1), frame="base")))
    assert attach() == [True, True]
    assert attach(touch_links=["ball", "unknown"]) == [False, False]
    reply = write_scene(cell.store, 4, moveit.make).robot_state.attached_collision_objects
    assert [(one.link_name, one.touch_links) for one in reply] == [("carriage", ["ball"])]
    assert attach(operation=moveit.REMOVE) == [True, True]


def test_objects_that_moveit_takes_are_taken(cell, moveit):
    make, shape = moveit.collision_object, moveit.primitive(moveit.SPHERE, 0.1)
    subframe = {"subframe_names": ["rim"], "subframe_poses": [moveit.pose(at(0, 2))]}
    cell.send(
        moveit.scene_diff(
            make("table", shape, at=at(5) @ rotation_y(math.pi / 2), frame="base", **subframe),
            make("cup", shape, at=at(-3), frame="table"),  # which is up
            make("spoon", shape, at=at(0, 1), frame="table/rim"),
            make("floor", moveit.primitive(moveit.BOX, 2, 2, 0), at=at(0, -1), frame="base"),
            make("ball", shape, at=at(-4), frame="base"),
        )
    )
    assert (cell.complaints, cell.names()[0]) == ([], "ball (object)")
    gaps = [cell.gap(5, 3.5), cell.gap(8.5, 0), cell.gap(0, -0.6), cell.gap(-3.5, 0)]
    assert gaps == pytest.approx([0.3] * 4, abs=1e-4)
    cell.send(moveit.scene_diff(make("ball", operation=moveit.REMOVE)))
    assert "ball (object)" not in cell.names()


def test_a_reply_that_is_applied_again_gives_the_same_scene(cell, moveit):
    cylinder = moveit.primitive(moveit.CYLINDER, 1, 0.2)
    held = moveit.collision_object("rod", cylinder, at=at(0, 1), frame="ball")
    cell.send(
        moveit.scene_diff(
            pair_of_balls(moveit, x=3),
            moveit.collision_object(
                "cube", meshes=[moveit.mesh(cube())], at=at(-3) @ rotation_y(1)
            ),
            moveit.collision_object("cone", moveit.primitive(moveit.CONE, 1, 1), at=at(0, 5)),
            attached=[moveit.make("AttachedCollisionObject", link_name="ball", object=held)],
        )
    )
    cell.send(matrix(moveit, ["rod", "cone"], True))
    reply, other = write_scene(cell.store, 0, moveit.make), new_cell()
    other.send(reply)
    assert (other.names(), other.complaints) == (cell.names(), [])
    for x, z in np.random.default_rng(0).uniform(-5, 5, (50, 2)):
        assert other.gap(x, z) == pytest.approx(cell.gap(x, z), abs=1e-6)
    names = write_scene(cell.store, 8, moveit.make).world.collision_objects
    assert [(one.id, len(one.primitives)) for one in names] == [
        ("box", 0),
        ("cube", 0),
        ("cone", 0),
    ]


def octomap(moveit, data, is_binary):
    fields = {"id": "OcTree", "binary": is_binary, "resolution": 0.1}
    return moveit.make("Octomap", data=array("b", data), **fields)


@pytest.mark.parametrize("data", [FULL, BINARY], ids=["full", "binary"])
def test_an_octomap_is_an_obstacle_until_it_is_cleared(cell, moveit, data):
    message = moveit.scene_diff()
    message.world.octomap.octomap = octomap(moveit, data, data is BINARY)
    cell.send(message)
    assert [cell.gap(0.5, 0.05), cell.gap(0.1, 2)] == pytest.approx([0.4, 0.7], abs=1e-3)
    message.world.octomap.octomap = moveit.make("Octomap", id="cleared")
    cell.send(message)
    assert (cell.names(), cell.complaints) == ([], [])


def test_clear_octomap_removes_the_map_and_ends_the_stop_for_a_refused_one(cell, moveit):
    message = moveit.scene_diff(pair_of_balls(moveit))
    for data in (BINARY, BINARY[:-1]):
        message.world.octomap.octomap = octomap(moveit, data, True)
        cell.send(message)
    assert ("<octomap>" in cell.names(), "damaged" in cell.listener.missing) == (True, True)
    cell.listener.clear_octomap(cell.stamp())
    assert (cell.names(), cell.listener.missing) == (["box", "box#2"], "")


@pytest.mark.parametrize("data", [FULL, BINARY], ids=["full", "binary"])
def test_a_damaged_octomap_is_read_or_refused(moveit, data):
    rng, refused = np.random.default_rng(0), 0
    for length in range(1, len(data)):
        with pytest.raises(RobokinError, match="damaged"):
            read_octomap(octomap(moveit, data[:length], data is BINARY), np.eye(4))
    for _ in range(300):
        damaged = bytearray(data)
        damaged[rng.integers(len(data))] = rng.integers(256)
        try:
            shape = read_octomap(octomap(moveit, damaged, data is BINARY), np.eye(4))
            assert shape is None or (shape.corners[:, 1] > shape.corners[:, 0]).all()
        except RobokinError:
            refused += 1
    assert 0 < refused < 300
