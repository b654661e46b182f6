"""Two trajectory controllers that share the joints of one servo."""

from robokin_ros.servo.controller_facts import ControllerFacts, agreed_joints
from robokin_ros.servo.servo_settings import OutputSettings
from robokin_ros.servo.split_controller import SplitController


class Part:
    def __init__(self, name, *joints):
        self.topic, self.sent = name, []
        self.facts = [ControllerFacts(name, joints, "")] if joints else []

    def is_ready(self):
        return True

    def send(self, *message):
        self.sent.append(message)


def test_each_controller_gets_its_own_joints():
    left, right = Part("left", "b", "a"), Part("right", "c", "grip")
    both = SplitController([left, right])
    names = agreed_joints(["a", "b", "c"], OutputSettings(output="trajectory"), both.facts)
    assert both.is_ready()
    both.send(list(names), [2, 1, 3, 4], [(0.1, [20, 10, 30, 40])])
    assert left.sent == [(["b", "a"], [2, 1], [(0.1, [20, 10])])]
    assert right.sent == [(["c", "grip"], [3, 4], [(0.1, [30, 40])])]


def test_nothing_moves_while_one_is_missing_and_the_status_names_it():
    both = SplitController([Part("left", "a"), Part("right")])
    assert (both.is_ready(), both.is_listening, both.topic, both.facts) == (
        False,
        False,
        "right",
        [],
    )
