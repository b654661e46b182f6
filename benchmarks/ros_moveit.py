"""plan_kinematic_path on the Panda's problems, with coal as the judge. It needs moveit_msgs."""

import importlib.util
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from scipy.interpolate import CubicHermiteSpline
from timing import report

from robokin_ros.cli.processes import NodeProcesses, keep_ros_private, parameter_arguments
from robokin_ros.moveit.message_fields import nanoseconds

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from rigs import moveit_messages as moveit
from rigs import planning_problems as rig

_SAMPLES = 500  # of each trajectory, which coal checks
_TIME = 5.0  # s, as the C++ client allows


def scene_of(obstacles):
    objects = []
    for name, kind, size, pose in obstacles:
        shape = (moveit.BOX, *size) if kind == "box" else (moveit.CYLINDER, *size[::-1])
        objects.append(moveit.collision_object(name, moveit.primitive(*shape), at=pose))
    scene = moveit.scene_diff(*objects)
    scene.is_diff = False
    return scene


def configurations(trajectory):
    """Those that a controller passes through."""
    rows = [(nanoseconds(p.time_from_start), p.positions, p.velocities) for p in trajectory.points]
    times, positions, velocities = map(np.array, zip(*rows, strict=True))
    curve = CubicHermiteSpline(times / 1e9, positions, velocities)
    return curve(np.linspace(0, curve.x[-1], _SAMPLES))


def measure():
    from moveit_msgs.srv import ApplyPlanningScene, GetMotionPlan

    node, executor = rclpy.create_node("caller"), SingleThreadedExecutor()
    executor.add_node(node)
    applier = node.create_client(ApplyPlanningScene, "apply_planning_scene")
    planner = node.create_client(GetMotionPlan, "plan_kinematic_path")
    if not (applier.wait_for_service(30) and planner.wait_for_service(30)):
        raise SystemExit("planner_node did not start.")

    def call(client, request):
        began, future = perf_counter(), client.call_async(request)
        executor.spin_until_future_complete(future)
        return future.result(), (perf_counter() - began) * 1e3

    chain, rows = rig.empty_scene("panda").chain, {"joint goal": [], "pose goal": []}
    for _, start, end, obstacles in rig.problems("panda"):
        if not call(applier, ApplyPlanningScene.Request(scene=scene_of(obstacles)))[0].success:
            raise SystemExit("A scene was refused.")
        first, last = (dict(zip(chain.joint_names, q, strict=True)) for q in (start, end))
        goals = moveit.joint_goal(last), moveit.pose_goal(chain.tip, chain.fk(end))
        judge = rig.ProblemJudge("panda", obstacles)
        for found, goal in zip(rows.values(), goals, strict=True):
            fields = {"start_state": moveit.state(first), "allowed_planning_time": _TIME}
            request = moveit.plan_request("arm", goal, **fields)
            response, ms = call(planner, GetMotionPlan.Request(motion_plan_request=request))
            reply = response.motion_plan_response
            is_solved, trajectory = reply.error_code.val == 1, reply.trajectory.joint_trajectory
            touches = is_solved and judge.hits(configurations(trajectory)).any()
            found.append((is_solved, touches, ms, reply.planning_time * 1e3))
    return {name: summary(*np.transpose(found)) for name, found in rows.items()}


def summary(solved, touches, round_trips, planning):
    return {
        "solved": f"{solved.sum():.0f} of {len(solved)}",
        "paths that touch": f"{touches.sum():.0f}",
        "round trip: median / p95 ms": "{:.1f} / {:.1f}".format(
            *np.percentile(round_trips, [50, 95])
        ),
        "planning_time: median ms": f"{np.median(planning):.1f}",
    }


if __name__ == "__main__":
    if rig.FOLDER.is_dir() and importlib.util.find_spec("moveit_msgs"):
        keep_ros_private()
        rclpy.init(args=[])
        files = {"robot": str(rig.urdf_of("panda")), "srdf": str(rig.srdf_of("panda"))}
        with NodeProcesses() as nodes:
            arguments = parameter_arguments(files | {"tip_link": rig.TIPS["panda"]})
            nodes.start("planner_node", [*arguments, "--log-level", "error"])
            report("plan_kinematic_path", measure())
    else:
        print("\nplan_kinematic_path is skipped: it needs moveit_msgs and ../shared/planning.")
