"""What the viewer shows: an arm, its targets, their IK solutions and a motion. Needs no viser."""

import copy
from itertools import islice

import numpy as np

from robokin_ros.collision.scene import Scene
from robokin_ros.errors import RobokinError
from robokin_ros.ik.results import IKStatus
from robokin_ros.ik.several_tips import GroupProblem
from robokin_ros.ik.solve import TOLERANCE, solve_ik_all
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Manipulator, tool_poses
from robokin_ros.model.mobility import Mobility
from robokin_ros.model.workspace import sample_joints
from robokin_ros.planning.motion import plan_motion
from robokin_ros.planning.trajectory import Trajectory

_IK_TIMEOUT = 0.1  # s, so that a drag stays responsive
_GROUP_SOLUTIONS = 8
_START_SAMPLES = 200


class Preview:
    """The state of a viewer, for one thread.

    Attributes:
        scene: A copy of the caller's scene, which is never changed. None if the robot's collision
            shapes cannot be read.
        q: The arm's joint positions (n,).
        targets: A pose (k, 4, 4) for each tip, or None while the targets follow the tools.
        solutions: Those of the targets, (m, n). If each collides, these are the colliding ones.
        branch: The index of the solution that is shown.
        message: The outcome of the last IK request or plan.
    """

    def __init__(self, arm: Manipulator, scene: Scene | None) -> None:
        self.arm, self.goal, self.warnings = arm, arm.default_goal, list[str]()
        if scene is None:
            try:
                scene = Scene(arm)
                self.warnings += scene.warnings
            except RobokinError as error:
                self.warnings.append(f"No collisions are checked. {error}")
        self._source, self.scene = scene, copy.copy(scene)
        self._seen = scene and scene.world.snapshot()
        self._others: dict[str, float] = {}
        self._playing: tuple[Trajectory, float] | None = None
        self.q = self._free_start()
        self.targets: Array | None = None
        self.release_targets()

    @property
    def all_positions(self) -> list[float]:
        """A position for each joint of the model. Those of the arm's own joints are not `q`."""
        if self.scene:
            return list(self.scene.world.snapshot().joint_positions())
        group = self.arm.group
        pairs = zip(group.tree.model.joint_index, group.default_positions, strict=True)
        return [self._others.get(name, default) for name, default in pairs]

    @property
    def solution(self) -> Array | None:
        return self.solutions[self.branch] if len(self.solutions) else None

    @property
    def is_playing(self) -> bool:
        return self._playing is not None

    def shown_targets(self) -> Array:
        return tool_poses(self.arm, self.q) if self.targets is None else self.targets

    def set_joints(self, q: Array) -> None:
        self.q, self._playing = q, None

    def set_joint(self, name: str, position: float) -> None:
        """Set any joint of the robot that is not locked."""
        if name in (names := self.arm.joint_names):
            self.set_joints(np.where(np.array(names) == name, position, self.q))
        else:
            self._others[name] = position
            self._copy_scene()

    def set_target(self, tip: int, pose: Array) -> None:
        self.targets = self.shown_targets().copy()
        self.targets[tip] = pose
        self._solve()

    def set_goal(self, goal: str) -> None:
        self.goal = goal
        self._solve()

    def release_targets(self) -> None:
        self.targets, self.solutions, self.branch = None, np.empty((0, len(self.q))), 0
        self.message = "Drag a target, or type its position."

    def plan(self, now: float) -> None:
        """Plan to the solution that is shown, and start to play the motion at the time `now`."""
        if self.solution is None:
            return
        plan = plan_motion(self.arm, self.q, joints=self.solution, scene=self.scene)
        self.message = plan.message
        if plan and plan.trajectory:
            self.message = (
                f"Planned {plan.trajectory.duration:.1f} s through {len(plan.path)} waypoints."
            )
            self.play(plan.trajectory, now)

    def play(self, trajectory: Trajectory, now: float) -> None:
        self._playing = trajectory, now

    def advance(self, now: float) -> bool:
        """Follow the motion and the caller's scene. Returns whether anything has changed."""
        has_changed = self.is_playing
        if self._playing:
            trajectory, start = self._playing
            self.q = trajectory.sample(now - start)[0]
            if now - start >= trajectory.duration:
                self._playing = None
        if self._source and self._source.world.snapshot() is not self._seen:
            self._copy_scene()
            has_changed = True
        return has_changed

    def _copy_scene(self) -> None:
        if self._source:
            self._seen = self._source.world.snapshot()
            self.scene = copy.copy(self._source)
            self.scene.world.set_joints(self._others)
            self._solve()

    def _solve(self) -> None:
        if self.targets is None:
            return
        previous = self.solution
        status, self.message, self.solutions = self._solutions_in(self.scene, self.targets)
        if status is IKStatus.COLLISION:
            self.solutions = self._solutions_in(None, self.targets)[2]
        self.branch = 0
        if previous is not None and len(self.solutions):  # stay on the branch that was chosen
            self.branch = int(np.linalg.norm(self.solutions - previous, axis=1).argmin())

    def _solutions_in(self, scene: Scene | None, targets: Array) -> tuple[IKStatus, str, Array]:
        if isinstance(self.arm, Chain):
            every = solve_ik_all(
                self.arm, targets[0], self.q, self.goal, timeout=_IK_TIMEOUT, scene=scene
            )
            return every.status, every.message, every.q
        problem = GroupProblem(
            self.arm, targets, self.q, self.goal, scene, (TOLERANCE,) * 2, timeout=_IK_TIMEOUT
        )
        if (first := problem.result()).q is None:
            return first.status, first.message, np.empty((0, len(self.q)))
        more = islice(problem.solutions(), _GROUP_SOLUTIONS - 1)
        return first.status, first.message, np.array([first.q, *more])

    def _free_start(self) -> Array:
        """A configuration away from singularities, and collision-free if one is found nearby."""
        ready = Mobility(self.arm).ready_configuration()
        if not (self.scene and self.scene.collides(ready)):
            return ready
        samples = sample_joints(self.arm, _START_SAMPLES)
        free = samples[~np.asarray(self.scene.collides(samples))]
        return free[np.linalg.norm(free - ready, axis=1).argmin()] if len(free) else ready
