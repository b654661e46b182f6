"""RViz, as far as rviz_node can tell."""

import numpy as np
import yaml

from rigs.shared_robots import ROOT

SHIPPED = (ROOT / "config/robokin.rviz").read_text()
VIEW = yaml.safe_load(SHIPPED)["Visualization Manager"]
DISPLAYS = {display["Class"].partition("/")[2]: display for display in VIEW["Displays"]}


class Viewer:
    """The client's side of the interactive marker protocol, set up from the shipped view."""

    def __init__(self, probe):
        from visualization_msgs.msg import InteractiveMarkerFeedback, InteractiveMarkerUpdate
        from visualization_msgs.srv import GetInteractiveMarkers as Get

        self._probe, self._feedback = probe, InteractiveMarkerFeedback
        self._space = DISPLAYS["InteractiveMarkers"]["Interactive Markers Namespace"]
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
        kind = self._feedback
        for event in (kind.MOUSE_DOWN, kind.POSE_UPDATE, kind.MOUSE_UP):
            self._out.publish(
                kind(
                    header=self.marker.header,
                    marker_name=self.marker.name,
                    event_type=event,
                    pose=self._probe.pose(pose).pose,
                )
            )
        self._probe.wait(lambda: np.allclose(self._probe.matrix(self.marker), pose))
