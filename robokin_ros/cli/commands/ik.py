"""Inverse kinematics: find joint positions for a target pose, or for a CSV file of poses.

The file's header names its columns: x, y, z and, for an orientation, either roll, pitch, yaw or
qx, qy, qz, qw. The solutions are printed as CSV. The exit status is 1 if any pose has no solution.

examples:
  robokin ik planar_2r --position 1.5 0.5 0 --all --degrees
  robokin ik ur5e --position 0.4 -0.1 0.3 --rpy pi 0 0 --seed 0 -1 1.5 0 -1 0 --json
  robokin ik arm.urdf --tip tool0 --csv poses.csv > joints.csv
  robokin ik ur5e --csv weld.csv --path --plot joints.png > joints.csv
"""

import argparse
import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from tqdm import tqdm

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import note, print_csv, print_json, print_table
from robokin_ros.cli.path_table import solve_table_as_path
from robokin_ros.cli.pose_table import read_csv_targets
from robokin_ros.cli.scene_arguments import add_scene, read_scene
from robokin_ros.errors import RobokinError
from robokin_ros.ik.batch import solve_ik_batch
from robokin_ros.ik.path import MAX_JOINT_STEP
from robokin_ros.ik.results import IKSolutions, IKStatus
from robokin_ros.ik.solve import METHODS, PREFERENCES, TOLERANCE, solve_ik, solve_ik_all
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain

_POSES_PER_UPDATE = 500
# Flags, and their values when they are left out.
_ONLY_FOR_PATHS: dict[str, Any] = {"plot": None, "max_joint_step": None}
_NOT_FOR_PATHS = {
    "all": False,
    "prefer": "seed",
    "method": "auto",
    "max_joint_distance": None,
    "timeout": None,
}
# By the library's keyword, which is also the flag: the unit (None for angles) and the help text.
_BOUNDS = {
    "position_tolerance": ("m", f"default: {TOLERANCE:g} m"),
    "orientation_tolerance": (None, f"default: {TOLERANCE:g} rad"),
    "max_joint_distance": (None, "reject solutions in which a joint is farther from the seed"),
    "max_joint_step": (
        None,
        f"with --path: the largest joint motion between poses (default: {MAX_JOINT_STEP:g} rad)",
    ),
    "timeout": ("s", "the time limit for each target (default: none; the search always ends)"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_robot(parser)
    shared.add_target(parser, required=False)
    parser.add_argument("--csv", metavar="FILE", help="a table of targets, instead of --position")
    parser.add_argument("--all", action="store_true", help="list all solutions, best first")
    parser.add_argument(
        "--path", action="store_true", help="with --csv: solve the poses as one continuous path"
    )
    parser.add_argument("--plot", metavar="FILE", help="with --path: plot each joint's position")
    solver = parser.add_argument_group("the solver")
    solver.add_argument(
        "--seed",
        nargs="+",
        metavar="Q",
        help="the joint positions to stay near (default: mid-range)",
    )
    solver.add_argument(
        "--prefer",
        choices=PREFERENCES,
        default="seed",
        help="which solution is best: the nearest to the seed (default), the one with the highest "
        "manipulability, or the farthest from the joint limits",
    )
    solver.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="auto (default) uses a closed form if there is one, else damped least squares",
    )
    for name, (unit, text) in _BOUNDS.items():
        solver.add_argument(shared.flag(name), metavar=(unit or "angle").upper(), help=text)
    add_scene(parser)
    shared.add_degrees(parser)
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    if (arguments.csv is None) == (arguments.position is None):
        raise RobokinError("give one target with --position X Y Z, or many with --csv FILE.")
    _require_compatible_flags(arguments)
    chain = shared.load_chain(arguments)
    options = _options(arguments, chain)
    solved = (_solve_one if arguments.position else _solve_file)(arguments, chain, options)
    return 0 if solved else 1


def _require_compatible_flags(arguments: argparse.Namespace) -> None:
    if arguments.path and arguments.csv is None:
        raise RobokinError("--path needs the poses of --csv FILE.")
    for name, default in (_NOT_FOR_PATHS if arguments.path else _ONLY_FOR_PATHS).items():
        if getattr(arguments, name) != default:
            relation = "does not go with" if arguments.path else "needs"
            raise RobokinError(f"{shared.flag(name)} {relation} --path.")


def _options(arguments: argparse.Namespace, chain: Chain) -> dict[str, Any]:
    """Return the keyword arguments for the library, in SI units."""
    options = {} if arguments.path else {"prefer": arguments.prefer, "method": arguments.method}
    options["scene"] = read_scene(arguments, chain)
    if arguments.seed:
        options["seed"] = shared.read_joints(arguments, chain, arguments.seed)
    has_prismatic = "m" in shared.joint_units(arguments, chain)
    for name in ("max_joint_distance", "max_joint_step"):
        if getattr(arguments, name) and arguments.degrees and has_prismatic:
            raise RobokinError(
                f"{shared.flag(name)} also limits this arm's prismatic joint, in metres, so "
                "it cannot be in degrees. Leave out --degrees."
            )
    for name, (unit, _) in _BOUNDS.items():
        if (text := getattr(arguments, name)) is not None:
            options[name] = shared.read_positive(text, name, unit or shared.angle_unit(arguments))
    return options


def _solve_one(arguments: argparse.Namespace, chain: Chain, options: dict[str, Any]) -> bool:
    pose, goal = shared.read_target(arguments)
    result = (solve_ik_all if arguments.all else solve_ik)(chain, pose, goal=goal, **options)
    q = np.empty((0, len(chain.lower))) if result.q is None else np.atleast_2d(result.q)
    unit = shared.angle_unit(arguments)
    angle = float(shared.in_units(np.array([result.orientation_error]), [unit])[0])
    if arguments.json:
        print_json(
            shared.describe_joints(arguments, chain, q)
            | {
                "goal": goal,
                "success": result.success,
                "status": result.status.value,
                "message": result.message,
                "complete": isinstance(result, IKSolutions) and result.complete,
                "position_error": result.position_error,
                "orientation_error": angle,
            }
        )
    elif not result:
        note(f"{result.status}: {result.message}")
    else:
        units = shared.joint_units(arguments, chain)
        header = [f"{name} ({unit})" for name, unit in zip(chain.joint_names, units, strict=True)]
        print_table(shared.in_units(q, units).tolist(), header)
        errors = f"{result.position_error:.1e} m" + f", {angle:.1e} {unit}" * (goal != "position")
        note(f"{result.message} Error{' of the first' * (len(q) > 1)}: {errors}.")
    return result.success


def _solve_file(arguments: argparse.Namespace, chain: Chain, options: dict[str, Any]) -> bool:
    unit = shared.angle_unit(arguments)
    poses, goal = read_csv_targets(arguments)
    if arguments.path:
        return solve_table_as_path(arguments, chain, poses, goal, options)
    solutions = _solutions(chain, poses, arguments.all, options | {"goal": goal})
    rows, statuses, distances, angles, joints = zip(*solutions, strict=True)
    table: dict[str, Any] = {
        "row": rows,
        "status": [status.value for status in statuses],
        "position_error": np.array(distances).tolist(),
        "orientation_error": shared.in_units(np.array(angles), [unit]).tolist(),
    }
    if arguments.json:
        print_json(
            shared.describe_joints(arguments, chain, np.array(joints)) | {"goal": goal} | table
        )
    else:
        values = shared.in_units(np.array(joints), shared.joint_units(arguments, chain))
        lines = (
            [*start, *("" if math.isnan(value) else value for value in q)]
            for *start, q in zip(*table.values(), values.tolist(), strict=True)
        )
        print_csv([*table, *chain.joint_names], lines)
    failures = sum(status is not IKStatus.SUCCESS for status in statuses)
    note(f"solved {len(poses) - failures} of {len(poses)} for the goal '{goal}'.")
    return not failures


def _solutions(
    chain: Chain, poses: Array, all_solutions: bool, options: dict[str, Any]
) -> Iterator[tuple[int, IKStatus, float, float, Array]]:
    """For each solution or failure: the pose's number, status, errors, and joints or NaN.

    The solutions of one pose all carry the errors of the first.
    """
    nothing = [np.full(len(chain.lower), np.nan)]
    with tqdm(desc="solving", total=len(poses), unit="pose", disable=None) as progress:
        if all_solutions:
            for row, pose in enumerate(poses, 1):
                found = solve_ik_all(chain, pose, **options)
                for q in found.q if found else nothing:
                    yield row, found.status, found.position_error, found.orientation_error, q
                progress.update()
            return
        for first in range(0, len(poses), _POSES_PER_UPDATE):
            batch = solve_ik_batch(chain, poses[first : first + _POSES_PER_UPDATE], **options)
            errors = batch.position_error, batch.orientation_error
            yield from zip(count(first + 1), batch.status, *errors, batch.q, strict=False)
            progress.update(len(batch.q))
