"""RViz, as far as rviz_node can tell."""

import numpy as np
import yaml

from robokin_ros import load_robot

from rigs.shared_robots import ROOT

SHIPPED = (ROOT / "config/robokin.rviz").read_text()
VIEW = yaml.safe_load(SHIPPED)["Visualization Manager"]
DISPLAYS = {display["Name"]: display for display in VIEW["Displays"]}


def link_frames(view, published):
    """The TF frames in which a view looks for the links, with this robot on the topic."""
    (display,) = (d for d in view["Displays"] if d["Class"].endswith("/RobotModel"))
    from_file = display["Description Source"] == "File"
    robot = load_robot(display["Description File"]) if from_file else published
    prefix = display["TF Prefix"]
    return {f"{prefix}/{link}" if prefix else link for link in robot.link_names}


class Viewer:
    """The client's side of the interactive marker protocol, set up from the shipped view."""

    def __init__(self, probe):
        from visualization_msgs.msg import InteractiveMarkerFeedback, InteractiveMarkerUpdate
        from visualization_msgs.srv import GetInteractiveMarkers as Get

        self._probe, self._feedback = probe, InteractiveMarkerFeedback
        self._space = DISPLAYS["Target"]["Interactive Markers Namespace"]
        self._updates = probe.listen(InteractiveMarkerUpdate, f"{self._space}/update")
        self._out = probe.publisher(InteractiveMarkerFeedback, f"{self._space}/feedback", 100)
        probe.wait(self._out.get_subscription_count)
        service = f"{self._space}/get_interactive_markers"
        reply = probe.wait(lambda: (r := probe.call(Get, service, Get.Request())).markers and r)
        (self._marker,), self._sequence = reply.markers, reply.sequence_number

    @property
    def marker(self):
        while self._updates:
            update = self._updates.pop(0)
            if update.seq_num > self._sequence:
                assert (update.seq_num, update.type) == (self._sequence + 1, update.UPDATE)
                self._sequence += 1
                self._marker = next(iter(update.markers), self._marker)
                for moved in update.poses:
                    assert moved.name == self._marker.name
                    self._marker.pose = moved.pose
        return self._marker

    @property
    def colour(self):
        c = self.marker.controls[0].markers[0].color
        return "green" if c.g > c.r else "amber" if c.g > 0.5 else "red"

    def drag(self, pose):
        self._press_move_and_release(self._probe.matrix(self.marker), pose)
        self._probe.wait(lambda: np.allclose(self._probe.matrix(self.marker), pose, atol=1e-6))

    def click(self, pose=None):
        """On the marker where it is, or where RViz still shows it."""
        self._press_move_and_release(self._probe.matrix(self.marker) if pose is None else pose)

    def _press_move_and_release(self, *poses):
        """RViz sends the pose as an update before the press and before the release, too."""
        kind = self._feedback
        events = [(kind.POSE_UPDATE, poses[0]), (kind.MOUSE_DOWN, poses[0])]
        events += [(kind.POSE_UPDATE, pose) for pose in (*poses[1:], poses[-1])]
        for event, pose in (*events, (kind.MOUSE_UP, poses[-1])):
            rounded = self._probe.pose(pose.astype(np.float32).astype(float)).pose
            header, name = self.marker.header, self.marker.name
            self._out.publish(kind(header=header, marker_name=name, event_type=event, pose=rounded))
