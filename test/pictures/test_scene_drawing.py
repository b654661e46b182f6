"""A scene is drawn with the right shapes at the right poses."""

import numpy as np
import pytest

from robokin_ros import Scene, transforms
from robokin_ros.collision.surfaces import faces_within
from robokin_ros.model.shapes import Shape
from robokin_ros.pictures.scene_drawing import scene_drawings

from rigs.servo_rig import UR_READY
from rigs.shared_robots import chain_of
from rigs.small_robots import cube

UR = chain_of("ur5e")
FAR = np.full(3, 100.0)


def area(faces):
    return sum(np.linalg.norm(np.cross(f, np.roll(f, 1, axis=0)).sum(axis=0)) / 2 for f in faces)


@pytest.mark.parametrize(
    ("kind", "size", "expected"),
    [
        ("box", (1, 2, 3), 22),
        ("sphere", (1,), 4 * np.pi),
        ("cylinder", (1, 3), 8 * np.pi),
        ("capsule", (1, 3), 10 * np.pi),
        ("mesh", (1, 2, 3), 22),
    ],
)
def test_a_shape_has_its_area_and_half_of_that_on_one_side_of_its_middle(kind, size, expected):
    shape = Shape(kind, size, transforms.from_rpy([0.3, 0.5, 0.7], [5, 0, 0]), corners=cube())
    whole = area(faces_within(shape, -FAR, FAR))
    assert whole == pytest.approx(expected, rel=0.03)
    assert area(faces_within(shape, -FAR, np.array([5, 100, 100]))) == pytest.approx(whole / 2)


def test_a_fine_mesh_is_drawn_coarsely_but_whole():
    squares = [cube()[:2] + np.array([x, y, 0]) for x in range(100) for y in range(100)]
    faces = faces_within(
        Shape("mesh", (0.1, 0.1, 1), np.eye(4), None, np.vstack(squares)), -FAR, FAR
    )
    assert len(faces) < 2000
    assert area(faces) == pytest.approx(100)


def test_an_attached_object_is_drawn_at_its_link_and_is_red_in_contact():
    scene, offset = Scene(UR), transforms.translation([0, 0, 0.1])
    scene.add_box("held", [0.02] * 3, offset, link="tool0")
    scene.add_box("bench", [0.04] * 3, UR.fk(UR_READY) @ offset)
    configurations = np.array([UR_READY, np.add(UR_READY, 0.2)])
    assert scene.world.placed_shapes(configurations[1])["held"][0].pose == pytest.approx(
        UR.fk(configurations[1]) @ offset
    )
    touching, separated = scene_drawings(scene, configurations, -FAR, FAR)
    assert touching.caption == "held touches bench"
    areas = [
        area(faces) for one in (touching, separated) for faces in (one.obstacles, one.contacts)
    ]
    assert areas == pytest.approx([0.0096, 0.0024, 0.012, 0])


def test_a_cloud_is_drawn_as_its_boxes():
    scene = Scene(UR)
    corners = np.array([[0.995, 0.995, 0.495], [1.005, 1.005, 0.505], [1, 1, 50]])
    scene.set_points("camera", corners)
    [drawing] = scene_drawings(scene, np.array([UR_READY]), -FAR / 10, FAR / 10)
    assert area(drawing.obstacles) == pytest.approx(6e-4)
    assert np.allclose(np.mean(drawing.obstacles, axis=(0, 1)), [1, 1, 0.5])
