"""The servo beside obstacles that only a noisy camera shows. coal judges by the true scene."""

import numpy as np
import pytest

from robokin_ros.servo.status import Code
from robokin_ros.transforms import translation

from rigs.coal_judge import Judge
from rigs.depth_frames import Watched, looking_at
from rigs.servo_rig import DOWN, FLAWS, Rig, translated

START = [0.3, -1.2, 1.5, -1.9, -1.57, 0.2]  # the tool is near (0.6, 0.3, 0.3)
TABLE = ("table", np.array([2, 2, 0.1]), translation([0, 0, -0.06]))
FIXED = looking_at([1.4, 0.6, 0.9], [0.5, 0.2, 0.2])


@pytest.mark.parametrize("flaws", ["lagging", "sagging"])
@pytest.mark.parametrize("is_on_wrist", [False, True])
def test_it_stops_outside_the_padding_and_slides_along(coal, flaws, is_on_wrist):
    judge = Judge("ur5", [TABLE])
    rig = Rig(judge.chain, START, **FLAWS[flaws])
    on_wrist = lambda q: judge.chain.fk(q) @ translation([0, 0.06, -0.01])  # noqa: E731
    watched = Watched(rig, judge.scene, on_wrist if is_on_wrist else lambda q: FIXED)
    path = watched.run(lambda: rig.send_twist(list(0.25 * DOWN)), 2.5)
    assert (rig.code, "camera" in rig.servo.status.message) == (Code.NEAR_COLLISION, True)
    before = rig.pose[:3, 3]
    path += watched.run(lambda: rig.send_twist([0, -0.05, -0.1, 0, 0, 0]), 1)
    assert before[1] - rig.pose[1, 3] > 0.03
    assert not any(map(judge.collides, path[::5]))
    assert 0.02 < min(judge.gap_to("table", q) for q in path[::5]) < 0.045
    rig.assert_within_limits()


def test_it_does_not_push_into_what_it_hides_however_long_it_tries(coal):
    judge = Judge("ur5", [("post", np.array([0.03, 0.03, 0.1]), np.eye(4))])
    tool = judge.chain.fk(START)
    judge.move("post", translation(tool[:3, 3] + [0, 0.15, -0.2]))
    above = looking_at(tool[:3, 3] + [0.01, 0.15, 1], tool[:3, 3] + [0, 0.15, 0])
    for memory, touches in ((0.5, False), (0, True)):
        rig = Rig(judge.chain, START, **FLAWS["lagging"])
        watched = Watched(rig, judge.scene, lambda q: above, memory=memory)
        watched.run(lambda rig=rig: rig.send_pose(translated(tool, [0, 0.15, -0.09])), 1.2)
        path = watched.run(lambda rig=rig: rig.send_twist(list(0.1 * DOWN)), 2)
        assert any(map(judge.collides, path[::5])) == touches


@pytest.mark.parametrize("evade", [False, True])
def test_a_fast_arm_does_not_see_itself(coal, evade):
    truth = Judge("ur5", [(*TABLE[:2], translation([0, 0, -0.35]))]).scene
    rig = Rig(truth.chain, START, max_linear_speed=1.0, evade=evade, **FLAWS["lagging"])
    watched = Watched(rig, truth, lambda q: FIXED)
    for speed in (-0.6, 0.6):
        watched.run(lambda speed=speed: rig.send_twist([0, speed, 0, 0, 0, 0]), 0.8)
    assert Code.NEAR_COLLISION not in rig.codes
    assert watched.scene.world.find("camera").solid.shape.corners[..., 2].max() < -0.27


def test_a_shoulder_just_above_the_table_that_it_stands_on_can_still_rotate(coal):
    truth = Judge("ur5", [(*TABLE[:2], translation([0, 0, -0.05]))]).scene
    rig = Rig(truth.chain, START, max_linear_speed=0.5)
    watched = Watched(rig, truth, lambda q: looking_at([0.3, 0.9, 0.6], [0, 0, 0]))
    watched.run(lambda: rig.send_joints({"shoulder_pan_joint": -0.5}, False), 2)
    assert START[0] - rig.q[0] > 0.85
