"""What planner_node does for MoveIt's requests, without the node."""

from concurrent.futures import Future
from functools import cache

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from robokin_ros.execution.move import Goal
from robokin_ros.moveit.groups import Groups
from robokin_ros.moveit.planning import plan_cartesian_request, plan_request
from robokin_ros.moveit.request_context import Defaults, RequestContext
from robokin_ros.moveit.scene_listener import PlanningSceneListener
from robokin_ros.transforms import translation

from rigs.coal_judge import Judge
from rigs.move_rig import MoveRig, RigWorkspace
from rigs.stores import FakeSceneNode

ARM = [f"panda_joint{i}" for i in range(1, 8)]
FINGER, HAND = "panda_finger_joint1", "panda_hand"
READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])
PANDA_SRDF = """<robot name="panda">
<group name="arm"><chain base_link="panda_link0" tip_link="panda_hand"/></group>
<group name="hand"><link name="panda_leftfinger"/><link name="panda_rightfinger"/></group>
<group name="both"><group name="arm"/><group name="hand"/></group>
<end_effector name="hand" group="hand" parent_link="panda_hand"/>
</robot>"""
POST = ("post", np.array([0.06, 0.06, 0.56]), translation([0.28, 0.175, 0.28]))


@cache
def panda_judge():
    """The Panda with its meshes beside a post, for us and for coal."""
    return Judge("panda", [POST])


def along(points, count=300):
    """The configurations (count, n) of a controller that follows these Waypoints."""
    curve = CubicHermiteSpline(points.times, points.positions, points.velocities)
    return curve(np.linspace(0, points.times[-1], count))


def angles(poses, target, parameterization):
    """The three errors (..., 3) of an OrientationConstraint in the base, as MoveIt defines them."""
    wanted = Rotation.from_matrix(target[:3, :3])
    error = wanted.inv() * Rotation.from_matrix(poses[..., :3, :3])
    return np.abs(wanted.apply(error.as_rotvec()) if parameterization else error.as_euler("XYZ"))


class MoveGroupCell(FakeSceneNode):
    def __init__(self, scene, srdf=None, tf=None, **measured):
        super().__init__(scene, tf=tf)
        self.groups, self.complaints = Groups(self.arm, srdf), []
        self.listener = PlanningSceneListener(self.store, self.complaints.append)
        self.defaults = Defaults(timeout=30)
        self.measure(**measured)

    def send(self, scene):
        self.listener.take("planning_scene", scene, self.stamp())

    def context(self, start=None, scene_diff=None):
        context = RequestContext(self.groups, self.store.copy(), self.defaults)
        context.start_at(start, scene_diff)
        return context

    def plan(self, request, scene_diff=None):
        return plan_request(request, self.context(request.start_state, scene_diff)).points

    def cartesian(self, request):
        return plan_cartesian_request(request, self.context(request.start_state))


def panda_cell(folder, q=READY):
    (folder / "panda.srdf").write_text(PANDA_SRDF)
    measured = dict(zip(ARM, q, strict=True)) | {FINGER: 0.0}
    return MoveGroupCell(panda_judge().scene, folder / "panda.srdf", **measured)


class ExecutionRig(MoveRig):
    """A Panda whose controller also has the finger. It is the Host of its executions."""

    def __init__(self, folder, mode="position", **settings):
        self.cell, self.gripper_actions, self.gripper_goals = panda_cell(folder), {}, []
        self.arm, scene = self.cell.arm, panda_judge().scene
        settings |= {"others": {FINGER: 0.0}, "controller_joints": [*ARM, FINGER]}
        super().__init__(mode, scene, robot=scene.chain, q=READY, **settings)
        self.workspace = RigWorkspace(self)

    @property
    def finger(self):
        return self.plant.positions[-1]

    def tick(self, dt=None):
        self.cell.measure(**dict(zip(self.plant.names, self.plant.positions, strict=True)))
        return super().tick(dt)

    @property
    def values(self):
        return super().values[:, :7]

    def assert_within_limits(self):
        if self.action:
            self.action.commands = [q[:7] for q in self.action.commands]
        super().assert_within_limits()

    def run(self, execution, longest=60):
        """The code and the message with which it ends."""
        self.move, self.outcome = execution, None
        outcome = self.finish(longest)
        return execution.code_for(outcome), outcome.message

    def goal_for(self, task, start):
        limits = {"max_joint_acceleration": [joint.acceleration for joint in self.limits]}
        return Goal(lambda _: task(margin=0.01, limits=limits), 0.005, False, start)

    def in_background(self, work):
        future = Future()
        try:
            future.set_result(work(self.cell.context()))
        except Exception as error:
            future.set_exception(error)
        return future

    def send_to_gripper(self, action, trajectory):
        self.gripper_goals.append(
            goal := _GripperGoal(action, trajectory.sample(trajectory.duration)[0])
        )
        return goal

    def send_joints(self, positions, are_positions=True):
        super().send_joints(positions, are_positions)


class _GripperGoal:
    def __init__(self, action, end):
        self.action, self.end = action, end
        self.has_succeeded, self.failure, self.is_canceled = False, "", False

    def cancel(self):
        self.is_canceled = True
