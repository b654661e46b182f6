"""What the viewer shows, on a fake clock and with no browser."""

import numpy as np
import pytest

from robokin_ros import Scene, load_robot, transforms
from robokin_ros.collision.surfaces import triangles_of
from robokin_ros.model.appearance import all_link_poses
from robokin_ros.model.shapes import AT_ORIGIN, Shape
from robokin_ros.viewer.preview import Preview

from rigs.small_robots import assert_close

CHAIN = load_robot("ur5e").chain()
START = np.array([-0.8, -1.3, 1.7, -2.0, -1.57, 0])
GOAL = CHAIN.fk(START + np.eye(6)[0] * 1.6)


@pytest.fixture
def scene():
    scene = Scene(CHAIN)
    scene.add_box("box", [0.2, 0.1, 0.3], CHAIN.fk(START + np.eye(6)[0] * 0.8))
    return scene


def preview_at_start(scene):
    preview = Preview(CHAIN, scene)
    preview.set_joints(START)
    return preview


def test_a_plan_goes_around_a_box_to_the_chosen_branch(scene):
    preview = preview_at_start(scene)
    preview.set_target(0, GOAL)
    assert_close(CHAIN.fk(preview.solutions), [GOAL] * len(preview.solutions), 1e-5)
    assert not scene.is_motion_free(START, preview.solution)
    preview.branch = 1
    chosen = preview.solution
    preview.set_target(0, GOAL @ transforms.translation([0.001, 0, 0]))
    assert_close(preview.solution, chosen, 0.02)
    preview.plan(now := 100.0)
    while preview.advance(now := now + 0.01):
        assert not scene.collides(preview.q)
    assert_close(preview.q, preview.solution, 1e-9)


def test_a_target_with_no_solution_says_why_and_shows_what_collides(scene):
    preview = preview_at_start(scene)
    preview.set_target(0, transforms.translation([3, 0, 0]))
    assert preview.solution is None
    assert "beyond the arm's length" in preview.message
    preview.set_target(0, CHAIN.fk(START + np.eye(6)[0] * 0.8))
    assert "touches 'box'" in preview.message
    assert scene.collides(preview.solutions).all()
    preview.plan(0.0)
    assert not preview.is_playing


def test_it_follows_the_callers_scene_and_never_changes_it():
    chain = load_robot("two_arms").chain(tip="left_tool")
    scene = Scene(chain)
    preview, before = Preview(chain, scene), scene.world.snapshot()
    preview.set_joint("right_elbow_joint", 1.0)
    assert scene.world.snapshot() is before
    assert not preview.advance(0.0)
    scene.add_sphere("ball", 0.1, chain.fk(preview.q))
    assert preview.advance(0.0)
    assert preview.scene.collides(preview.q)
    ours = all_link_poses(chain.group, preview.q, preview.all_positions)
    for link, (shape, *_) in preview.scene.world.robot.solids.items():
        assert_close(
            ours[link] @ shape.shape.pose,
            preview.scene.world.placed_shapes(preview.q)[link][0].pose,
        )
    assert preview.all_positions[chain.group.tree.model.joint_index["right_elbow_joint"]] == 1


def test_one_hand_of_a_group_moves_and_the_other_keeps_its_target():
    group = load_robot("two_arms").group(["left_tool", "right_tool"])
    preview = Preview(group, None)
    left, right = group.fk(preview.q)
    left[2, 3] += 0.03
    preview.set_target(0, left)
    assert_close(group.fk(preview.solution), [left, right], 1e-4)


@pytest.mark.parametrize(
    ("kind", "size", "volume"),
    [("box", (1, 2, 3), 6), ("cylinder", (1, 2), 2 * np.pi), ("capsule", (1, 2), 10 / 3 * np.pi)],
)
def test_the_triangles_of_a_primitive_face_outwards(kind, size, volume):
    assert np.linalg.det(triangles_of(Shape(kind, size, AT_ORIGIN))).sum() / 6 == pytest.approx(
        volume, rel=0.04
    )
