"""Ledgers that agree however they are merged, and the scene that follows one."""

import itertools
import os
import random

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, load_scene
from robokin_ros.collision.entries import write_entry
from robokin_ros.collision.ledger import Record, merged, read_ledger, stamped, write_ledger
from robokin_ros.collision.live_scene import LiveScene
from robokin_ros.collision.scene import obstacles_of
from robokin_ros.model.shapes import Shape
from robokin_ros.transforms import translation

from rigs.small_robots import cube, slider, write_stl

HOUR = 3600 * 10**9


def ball(x, link="a"):
    return write_entry(Shape("sphere", (0.1,), translation([x, 0, 0])), link)


@pytest.fixture
def chain(tmp_path):
    return slider(tmp_path, '<sphere radius="0.1"/>')


def test_ledgers_agree_in_whatever_order_they_are_merged():
    rng = random.Random(0)
    for _ in range(50):
        ledgers = [
            {
                name: Record(rng.randrange(3), rng.choice(["", "x", "y"]))
                for name in rng.sample("abc", 2)
            }
            for _ in range(3)
        ]
        first, *rest = (merged(merged(a, b), c) for a, b, c in itertools.permutations(ledgers))
        assert all(other == first == merged(first, other) for other in rest)
        assert read_ledger(write_ledger(first)) == first


def test_a_change_wins_over_a_clock_that_is_ahead():
    ledger = {"a": Record(HOUR, "old")}
    assert merged(ledger, stamped(ledger, {"a": "new"}, 5))["a"].entry == "new"


def test_old_removals_are_forgotten_unless_the_file_would_bring_them_back():
    old = {"gone": Record(0, ""), "filed": Record(0, ""), "here": Record(0, "x")}
    assert set(merged(old, {"new": Record(HOUR, "")}, {"filed"})) == {"filed", "here", "new"}


@pytest.mark.parametrize(
    "text",
    ["", "[]", "[" * 5000, '{"version": 2, "records": {}}']
    + [f'{{"version": 1, "records": {{"a": {r}}}}}' for r in ("1", "[1]", '["", ""]')],
    ids=range(7),
)
def test_a_foreign_ledger_is_refused(text):
    with pytest.raises(RobokinError, match="not from a node"):
        read_ledger(text)


@pytest.mark.parametrize(
    "entry", ["{", "{}", "3", ball(7).replace("7.0", "NaN"), ball(1, "nowhere"), ball(1e6)]
)
def test_after_a_bad_entry_the_scene_is_as_it_was(chain, entry):
    live = LiveScene(Scene(chain))
    live.follow_ledger({"old": Record(1, ball(1))})
    with pytest.raises(RobokinError, match="'bad'"):
        live.follow_ledger({"old": Record(2, ""), "bad": Record(2, entry)})
    assert live.scene.obstacle_names == ["old"]


def test_a_scene_that_was_handed_out_never_changes(chain):
    live = LiveScene(Scene(chain))
    live.follow_ledger({"ball": Record(1, ball(1))})
    first = live.scene
    live.follow_ledger({"ball": Record(2, ball(2))})
    second = live.scene
    live.follow_ledger({})
    distances = [scene.clearance([0]).distance for scene in (first, second, live.scene)]
    assert distances == pytest.approx([0.8, 1.8, np.inf])


def test_what_the_file_allows_outlasts_a_removal(chain, tmp_path):
    (tmp_path / "cell.yaml").write_text("obstacles: [{name: part, sphere: 1}]\nallow: [[part, b]]")
    live = LiveScene(load_scene(tmp_path / "cell.yaml", chain))
    live.follow_ledger({"part": Record(1, "")})
    assert live.scene.obstacle_names == []
    live.follow_ledger({"part": Record(2, ball(0))})
    assert (live.scene.obstacle_names, live.scene.collides([0])) == (["part"], False)


def test_a_mesh_that_only_moves_is_not_built_again_but_one_that_is_rewritten_is(chain, tmp_path):
    scene, file, forms = Scene(chain), tmp_path / "part.stl", []
    write_stl(file, cube())
    for x in (1, 2):
        scene.add_mesh("part", file, translation([x, 0, 0]))
        forms.append(obstacles_of(scene)["part"].solid.form)
    assert forms[0] is forms[1]
    assert scene.clearance([0]).distance == pytest.approx(1.4)
    write_stl(file, 2 * cube())
    os.utime(file, (0, 0))
    scene.add_mesh("part", file, translation([2, 0, 0]))
    assert scene.clearance([0]).distance == pytest.approx(0.9)


def test_listed_triangles_are_scaled_and_placed(chain):
    live, shape = (
        LiveScene(Scene(chain)),
        Shape("mesh", (0.5, 1, 1), translation([1, 0, 0]), None, cube()),
    )
    live.follow_ledger({"part": Record(1, write_entry(shape, "a"))})
    assert live.scene.clearance([0]).distance == pytest.approx(0.65)


def test_a_large_mesh_is_read_in_another_process_with_the_same_result_or_error(chain, tmp_path):
    file, live = tmp_path / "größe.stl", LiveScene(Scene(chain))
    write_stl(file, np.tile(cube(), (2000, 1, 1)))
    entry = write_entry(Shape("mesh", (1, 1, 1), translation([1, 0, 0])), "a", f"file://{file}")
    live.follow_ledger({"part": Record(1, entry)})
    assert live.scene.clearance([0]).distance == pytest.approx(0.4)
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(RobokinError, match=r"'other' cannot be added.*größe.stl is cut short"):
        live.follow_ledger({"other": Record(1, entry)})
