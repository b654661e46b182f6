"""What a point cloud costs: to put it in force, to plan among it, and to servo beside it."""

import copy
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from timing import Contender, race, report

from robokin_ros import Scene, Servo, plan_motion, transforms

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from rigs import planning_problems
from rigs.coal_judge import Judge, table_and_boxes
from rigs.depth_frames import camera, looking_at, surface_points

_POINTS, _FRAMES = 120_000, 30
_READY = np.array([0, -0.5, 0, -2.2, 0, 1.8, 0.8])


def _below(target: float, value: float) -> str:
    return f"{value:.1f}" + " SHORT" * bool(value > target)


def camera_frames(noise: float, has_table: bool) -> dict[str, str]:
    """A Panda moves among ten boxes on a table, in a room. The camera is 1.5 m away."""
    boxes = [
        *table_and_boxes(),
        ("room", np.array([6, 6, 3.0]), transforms.translation([0, 0, 0.7])),
    ]
    truth, eye = Judge("panda", boxes).scene, looking_at([1.2, 0.6, 1.0], [0.1, 0, 0.3])
    scene, sensor = Scene(truth.chain), camera(640, 480, noise)
    if has_table:
        scene.add_box(*boxes[0])
    path = _READY + np.linspace(0, 0.5, _FRAMES)[:, None]
    frames = [(q, sensor.points(truth, q, eye)) for q in path] * 4

    def integrate(memory: float) -> Contender:
        def call(frame: tuple) -> None:
            scene.set_points("camera", frame[1], pose=eye, q=frame[0], min_points=3, memory=memory)

        return Contender(call, frames)

    runs = {"no memory": integrate(0), "with memory": integrate(10)}
    race(runs)
    return {
        f"{name}, ms (target 15)": _below(15, run.median / 1e3) for name, run in runs.items()
    } | {"voxels": f"{len(scene.world.find('camera').solid.voxels):,}"}


def servo_steps() -> dict[str, str]:
    """The tool is pushed down and along a table, which a new frame shows every third step."""
    truth = Judge("panda", table_and_boxes(0)).scene
    eye, sensor, cells = looking_at([1.2, 0.6, 1.0], [0.3, 0, 0.2]), camera(640, 480), {}
    for label, evade, is_seen in (
        ("a box", 0, 0),
        ("a cloud", 0, 1),
        ("a cloud, with evade", 1, 1),
    ):
        scene, q, times = Scene(truth.chain) if is_seen else truth, _READY, []
        servo = Servo(scene.chain, scene=scene, evade=bool(evade))
        for i in range(450):
            if is_seen and i % 3 == 0:
                scene.set_points("camera", sensor.points(truth, q, eye), pose=eye, q=q, memory=10)
            start = perf_counter()
            q = servo.step(q, 0.01, twist=[0, 0.05, -0.2, 0, 0, 0]).positions
            times.append(1e6 * (perf_counter() - start))
        cells[label] = f"{np.median(times[300:]):.0f} / {np.percentile(times, 99):.0f}"
    return cells


def surrounded(robot: str, q: list[float]) -> dict[str, str]:
    """A slow case: a post around the wrist puts hundreds of voxels inside the margin."""
    truth = Judge(robot, []).scene
    truth.add_cylinder("post", 0.1, 0.3, truth.chain.fk(q))
    scene, eye = Scene(truth.chain), looking_at([0.8, -1.0, 0.8], [0.3, 0, 0.3])
    scene.set_points("camera", camera(640, 480).points(truth, q, eye), pose=eye, q=q)
    servo = Servo(scene.chain, scene=scene)
    run = Contender(lambda twist: servo.step(q, 0.01, twist=twist), [[1e-9, 0, 0, 0, 0, 0]] * 300)
    race({"step": run})
    return {"median us": f"{run.median:.0f}"}


def problems(stride: int) -> dict[str, str]:
    """Each problem is planned among its primitives, and among points on their surfaces."""
    empty = planning_problems.empty_scene("panda")
    building, plain, among_points, solved, touching = [], [], [], 0, 0
    chosen = planning_problems.problems("panda")[::stride]
    for _, start, goal, obstacles in chosen:
        scene, points = copy.copy(empty), surface_points(obstacles, _POINTS)
        began = perf_counter()
        scene.set_points("camera", points, q=start)
        building.append(1e3 * (perf_counter() - began))
        for times, one in (
            (plain, planning_problems.scene_with(empty, obstacles)),
            (among_points, scene),
        ):
            began = perf_counter()
            plan = plan_motion(empty.chain, start, joints=goal, scene=one)
            times.append(1e3 * (perf_counter() - began))
        if plan:
            samples = plan.trajectory.sample(np.linspace(0, plan.trajectory.duration, 500))[0]
            touching += planning_problems.ProblemJudge("panda", obstacles).hits(samples).any()
            solved += 1
    ratio = np.median(among_points) / np.median(plain)
    return {
        "set_points, median ms (target 8)": _below(8, np.median(building)),
        "solved (target 95%)": f"{solved} of {len(chosen)}"
        + " SHORT" * (solved < 0.95 * len(chosen)),
        "touch a true obstacle (target 0)": f"{touching}" + " SHORT" * bool(touching),
        "median ms: points / primitives": f"{np.median(among_points):.1f} / {np.median(plain):.1f}",
        "ratio (target 3)": _below(3, ratio),
    }


if __name__ == "__main__":
    cases = {
        "2 mm noise": (0.002, False),
        "table known": (0.002, True),
        "5 mm noise": (0.005, False),
    }
    report("A frame of 640 by 480", {name: camera_frames(*case) for name, case in cases.items()})
    report("A servo step at a table: median / p99 us", {"panda": servo_steps()})
    starts = {"panda": list(_READY), "ur5": [0.3, -1.2, 1.5, -1.9, -1.57, 0.2]}
    report("A servo step inside a post", {name: surrounded(name, q) for name, q in starts.items()})
    if planning_problems.FOLDER.is_dir():
        stride = int(sys.argv[1]) if sys.argv[1:] else 1
        report(f"The Panda's problems as {_POINTS:,} points", {"panda": problems(stride)})
