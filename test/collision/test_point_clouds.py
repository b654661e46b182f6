"""Scene.set_points: thinning, the self-filter, memory, and the queries on a cloud."""

import copy
import math
import pickle

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, plan_motion, solve_ik, transforms
from robokin_ros.transforms import translation

from rigs import planning_problems
from rigs.coal_judge import Judge, table_and_boxes
from rigs.depth_frames import camera, looking_at, surface_points
from rigs.stores import at, gantry

READY = np.array([0, -0.5, 0, -2.2, 0, 1.8, 0.8])
EYE = looking_at([0.5, -1.5, 0], [0.5, 0, 0])  # at the gantry's plane


def boxes(scene, name="camera"):
    """(N, 2, 3) in the base."""
    [shape] = scene.world.placed_shapes(scene.chain.group.midpoint)[name]
    return shape.corners @ shape.pose[:3, :3].T + shape.pose[:3, 3]


def covered(scene, points):
    low, high = boxes(scene).transpose(1, 0, 2)
    return np.array([((low - 1e-9 <= p) & (p <= high + 1e-9)).all(axis=1).any() for p in points])


def room(*balls):
    """The gantry before a wall, with balls of radius 0.05 at these places."""
    truth = Scene(gantry())
    truth.add_box("wall", (8, 0.1, 8), translation([0, 1, 0]))
    for i, place in enumerate(balls):
        truth.add_sphere(f"ball{i}", 0.05, translation(place))
    return truth


def look(scene, truth, q, time, eye=EYE, noise=0.002, **options):
    points = camera(noise=noise, seed=round(10 * time)).points(truth, q, eye)
    scene.set_points("camera", points, pose=eye, q=q, time=time, **({"memory": 5} | options))


def shows(scene, place):
    return bool((np.linalg.norm(boxes(scene).mean(axis=1) - place, axis=1) < 0.08).any())


@pytest.mark.parametrize("resolution", [0.002, 0.02, 0.3])
def test_every_point_lies_inside_what_is_checked_however_far_it_is(resolution):
    rng, scene = np.random.default_rng(0), Scene(gantry("prismatic"))
    scene.set_joints({"lift": 0.4})
    points = rng.normal(size=(1500, 3)) * rng.choice([0.05, 1, 25], (1500, 1))
    pose = transforms.from_rpy([0.3, 1, -2], [0.2, 0.1, 0.5])
    scene.set_points("camera", points, pose=pose, resolution=resolution)
    assert covered(scene, points @ pose[:3, :3].T + pose[:3, 3]).all()
    near = np.linalg.norm(boxes(scene)[:, 0], axis=1) < 5
    assert np.ptp(boxes(scene)[near], axis=1).max() <= resolution


def test_the_distance_to_a_cloud_is_that_to_its_nearest_point_within_a_voxel():
    rng, scene = np.random.default_rng(1), Scene(gantry())
    points = rng.uniform([-1, 0.05, -1], [1, 0.3, 1], (3000, 3))
    scene.set_points("camera", points)
    for x, z in rng.uniform(-1.5, 1.5, (200, 2)):
        true = max(np.linalg.norm(points - [x, 0, z], axis=1).min() - 0.1, 0)
        assert true - 0.02 * math.sqrt(3) <= scene.clearance([x, z]).distance <= true + 1e-7
        assert scene.collides([x, z]) or true > 0


def test_contacts_and_motions_agree_with_coal_on_a_robot_of_meshes(coal):
    import coal

    judge, rng = Judge("panda", []), np.random.default_rng(2)
    scene, points = judge.scene, rng.uniform([-0.7, -0.7, 0.3], [0.7, 0.7, 1], (60, 3))
    scene.world.ignore_self_collisions()
    scene.set_points("camera", points, resolution=0.002)
    same = copy.copy(scene)
    same.remove("camera")
    for i, point in enumerate(points):
        same.add_sphere(f"point{i}", 2e-4, translation(point))
    configurations = READY + rng.uniform(-1.2, 1.2, (300, 7))
    hits = scene.collides(configurations)
    assert 30 < hits.sum() < 270
    assert np.array_equal(hits, same.collides(configurations))  # also for a point inside a link
    free = configurations[~hits]
    for q in free[:5]:
        gap, ball = scene.clearance(q).distance + 2e-4, coal.Sphere
        assert not any(judge.touches(ball(gap - 1e-4), translation(p), q) for p in points)
        assert any(judge.touches(ball(gap + 1e-4), translation(p), q) for p in points)
    motions = [(q, q + rng.uniform(-0.4, 0.4, 7)) for q in free]
    answers = [scene.is_motion_free(*motion) for motion in motions]
    assert answers == [same.is_motion_free(*motion) for motion in motions]
    assert 0.2 < np.mean(answers) < 0.9
    assert {c.names[1] for q in configurations[hits][:10] for c in scene.contacts(q)} == {"camera"}


@pytest.mark.parametrize(("resolution", "padding"), [(0.02, 0.02), (0.1, 0.01), (0.005, 0.05)])
def test_exactly_the_points_within_the_padding_of_the_true_shapes_are_removed(
    coal, resolution, padding
):
    judge, rng = Judge("panda", table_and_boxes(0)), np.random.default_rng(3)
    scene = judge.scene
    scene.add_cylinder("load", 0.03, 0.2, translation([0, 0, 0.22]), link="panda_hand")
    eye = looking_at([1.0, 0.7, 0.8], [0.2, 0, 0.4])
    seen = camera(96, 72, noise=0, holes=0).points(scene, READY, eye).reshape(-1, 3)
    seen = seen[np.isfinite(seen[:, 0])] @ eye[:3, :3].T + eye[:3, 3]
    points = np.vstack([seen[seen[:, 2] > 0.01], seen[::20]])
    points = np.vstack([points, points + rng.normal(0, 1.5 * padding, points.shape)])
    load = scene.world.pose_in("load", None, READY)
    local = (points - load[:3, 3]) @ load[:3, :3]
    beside = np.hypot(local[:, 0], local[:, 1]) - 0.03, np.abs(local[:, 2]) - 0.1
    to_table = np.maximum(np.abs(points - [0, 0, -0.051]) - [1, 1, 0.05], 0)
    distances = np.minimum(np.hypot(*np.maximum(beside, 0)), np.linalg.norm(to_table, axis=1))
    probe = Scene(scene.chain)  # it tells a point inside a link, which coal does not
    probe.world.ignore_self_collisions()
    for i, point in enumerate(points):
        probe.add_sphere("it", 1e-9, translation(point))
        distances[i] = min(distances[i], probe.clearance(READY).distance)
    is_above_base = (points[:, 2] > 0.2) | (np.hypot(*points[:, :2].T) > 0.25)
    points, distances = points[is_above_base], distances[is_above_base]  # which is never checked

    options = {"q": READY, "resolution": resolution, "padding": padding}
    scene.set_points("camera", points[distances < padding - 1e-6], **options)
    assert not len(boxes(scene))
    scene.set_points("camera", points, **options)
    assert (distances > padding).sum() > 50
    assert covered(scene, points[distances > padding + 1e-6]).all()
    scene.remove("table")
    scene.world.ignore_self_collisions()
    assert scene.clearance(READY).distance > padding / 2


def test_the_load_is_not_seen_and_is_still_checked():
    truth = room([0.9, 0, 0])
    for scene in (truth, seen := Scene(truth.chain)):
        scene.add_box("load", (0.4, 0.1, 0.1), at(0.3), link="ball")
    look(seen, truth, [0, 0], 0)
    assert not seen.collides([0, 0])
    assert [contact.names for contact in seen.contacts([0.42, 0])] == [("load", "camera")]
    assert not solve_ik(seen.chain, at(0.42), goal="position", scene=seen)
    seen.allow("load", "camera")
    look(seen, truth, [0, 0], 1)
    assert not seen.collides([0.42, 0])


def test_without_q_nothing_is_removed_and_without_memory_a_cloud_is_replaced():
    scene = Scene(gantry())
    scene.set_points("camera", [[0.05, 0, 0]])
    assert scene.collides([0, 0])
    for empty in ([], np.zeros((5, 3)), [[np.nan, 0, 1], [0, np.inf, 0]]):
        scene.set_points("camera", empty)
        assert (scene.obstacle_names, scene.clearance([0, 0]).distance) == (["camera"], math.inf)
        assert scene.is_motion_free([-1, 0], [1, 0])
    scene.remove("camera")
    assert scene.obstacle_names == []


@pytest.mark.parametrize("q", [None, [0, 0]])
def test_speckles_go_and_a_thin_wire_stays(q):
    wire = np.linspace([0.5, 0, -1], [0.5, 0, 1], 200)
    speckles = [[0.2, 0.3, 0], [0.205, 0.3, 0], [0, 0, 0.125]]
    scene = Scene(gantry())
    scene.set_points("camera", [*wire, *speckles], q=q)
    assert covered(scene, speckles).all()
    scene.set_points("camera", [*wire, *speckles], q=q, min_points=3)
    assert (covered(scene, wire).all(), covered(scene, speckles).any()) == (True, False)


def test_a_vacated_spot_is_clear_in_the_next_frame():
    scene, place = Scene(gantry()), [0.6, 0, 0]
    look(scene, room(place), [0, 0], 0)
    assert shows(scene, place)
    look(scene, room(), [0, 0], 0.1)
    assert not shows(scene, place)


@pytest.mark.parametrize("how", ["behind the arm", "out of view", "no return"])
def test_what_cannot_be_seen_stays_until_its_time_is_over(how):
    scene, place = Scene(gantry()), [0.5, 0.5, 0]
    look(scene, room(place), [0, 0], 0)
    view = {
        "behind the arm": (room(), [0.5, 0]),
        "out of view": (room(), [0, 0], looking_at([0.5, -1.5, 0], [5, 0, 0])),
        "no return": (Scene(gantry()), [0, 0]),
    }[how]
    for time, is_kept in ((1, True), (4.9, True), (5.1, False)):
        look(scene, *view[:2], time, *view[2:])
        assert shows(scene, place) == is_kept


def test_what_is_hidden_beside_the_arm_does_not_expire_and_what_it_overlaps_is_gone():
    scene, place = Scene(gantry()), [0.5, 0.17, 0]
    look(scene, room(place), [0, 0], 0)
    for time in (1, 7, 100):
        look(scene, room(place), [0.5, 0], time)
        assert scene.clearance([0.5, 0]).distance == pytest.approx(0.015, abs=0.012)
    scene.add_sphere("known", 0.05, translation(place))
    look(scene, room(place), [0.5, 0], 101)
    assert not shows(scene, place)


def test_an_obstacle_that_is_hidden_bit_by_bit_loses_no_point():
    scene, truth = Scene(gantry()), room([0.5, 0.5, 0])
    first = camera(noise=0).points(truth, [0.3, 0], EYE).reshape(-1, 3) @ EYE[:3, :3].T + EYE[:3, 3]
    first = first[np.linalg.norm(first - [0.5, 0.5, 0], axis=1) < 0.051]
    for i, x in enumerate(np.linspace(0.3, 0.5, 30)):
        look(scene, truth, [x, 0], i / 10, noise=0)
    assert len(first) > 20
    assert covered(scene, first).all()


def test_a_cloud_stays_in_place_when_a_lift_moves_the_base():
    scene = Scene(gantry("prismatic"))
    scene.set_points("camera", [[0.5, 0, 0]])
    scene.set_joints({"lift": 0.3})
    scene.set_points("camera", [[0, 0, 2.0]], memory=math.inf)
    assert np.allclose(sorted(boxes(scene)[:, 0].tolist()), [[0, 0, 2], [0.5, 0, -0.3]])


def test_a_scene_with_a_cloud_can_be_copied_and_pickled():
    scene = Scene(gantry())
    look(scene, room([0.5, 0, 0]), [0, 0], 0)
    gap, others = scene.clearance([0, 0]).distance, [copy.copy(scene)]
    others.append(pickle.loads(pickle.dumps(scene)))
    scene.set_points("camera", [])
    assert [other.clearance([0, 0]).distance for other in others] == [gap, gap]


@pytest.mark.parametrize(
    ("points", "options", "words"),
    [
        ([1, 2, 3], {}, "shape"),
        (np.ones((3, 5)), {}, "shape"),
        ([["a", "b", "c"]], {}, "numbers"),
        ([[1, 2, 3], [1]], {}, "numbers"),
        (None, {}, "numbers"),
        (np.broadcast_to(1.0, (5_000_000, 3)), {}, "at most"),
        ([[300, 200, 900]], {}, "millimetres"),
        ([[1, 2, 3]], {"resolution": 0}, "resolution"),
        ([[1, 2, 3]], {"resolution": 20}, "resolution"),
        ([[1, 2, 3]], {"padding": -0.1}, "padding"),
        ([[1, 2, 3]], {"memory": math.nan}, "memory"),
        ([[1, 2, 3]], {"min_points": "3x"}, "min_points"),
        ([[1, 2, 3]], {"q": [0]}, "shape"),
        ([[1, 2, 3]], {"pose": np.zeros((4, 4))}, "pose"),
    ],
)
def test_bad_arguments_are_refused_and_the_cloud_stays(points, options, words):
    scene = Scene(gantry())
    scene.set_points("camera", [[0.05, 0, 0]])
    with pytest.raises(RobokinError, match=words):
        scene.set_points("camera", points, **options)
    assert scene.collides([0, 0])


def test_too_many_voxels_a_links_name_and_attaching_are_refused():
    scene, rng = Scene(gantry()), np.random.default_rng(0)
    with pytest.raises(RobokinError, match="coarser"):
        scene.set_points("camera", rng.random((600_000, 3)), resolution=0.002)
    with pytest.raises(RobokinError, match="robot's links"):
        scene.set_points("ball", [[1, 1, 1]])
    scene.set_points("camera", [[1, 1, 1]])
    with pytest.raises(RobokinError, match="cannot be attached"):
        scene.attach("camera", "ball", [0, 0])


@planning_problems.needs_problems
def test_plans_among_points_touch_no_true_obstacle(coal):
    empty = planning_problems.empty_scene("panda")
    for _, start, goal, obstacles in planning_problems.problems("panda")[::100]:
        scene = copy.copy(empty)
        scene.set_points("camera", surface_points(obstacles, 120_000), q=start)
        trajectory = plan_motion(
            empty.chain, start, joints=goal, scene=scene, timeout=20
        ).trajectory
        samples = trajectory.sample(np.linspace(0, trajectory.duration, 200))[0]
        assert not planning_problems.ProblemJudge("panda", obstacles).hits(samples).any()
