"""`robokin ik --csv FILE --path`: the rows of a table as one path."""

import argparse
from typing import Any

import numpy as np
from tqdm import tqdm

from robokin_ros.cli import arguments as shared
from robokin_ros.cli.output import note, print_csv, print_json
from robokin_ros.ik.path import solve_ik_path
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.chain import Chain
from robokin_ros.pictures.joint_paths import save_joint_paths


def solve_table_as_path(
    arguments: argparse.Namespace, chain: Chain, poses: Array, goal: str, options: dict[str, Any]
) -> bool:
    """Print the solutions up to the first failure, and return whether all poses were solved.

    `options` are keyword arguments for `solve_ik_path`.
    """
    with tqdm(desc="solving", total=len(poses), unit="pose", disable=None) as bar:
        path = solve_ik_path(
            chain, poses, goal=goal, progress=lambda count: bar.update(count - bar.n), **options
        )
        bar.update(len(path.q) - bar.n)
    units = shared.joint_units(arguments, chain)
    values = shared.in_units(path.q, units)
    if arguments.plot:
        limits = shared.in_units(np.array([chain.lower, chain.upper]), units)
        labels = [f"{name} ({unit})" for name, unit in zip(chain.joint_names, units, strict=True)]
        title = f"{len(values):,} of {len(poses):,} poses" + f", then {path.status}" * (not path)
        save_joint_paths(arguments.plot, values, limits, labels, len(poses), title)
    if arguments.json:
        outcome = {"success": path.success, "status": path.status.value, "message": path.message}
        print_json(shared.describe_joints(arguments, chain, path.q) | {"goal": goal} | outcome)
    else:
        rows = ([row, *q] for row, q in enumerate(values.tolist(), 1))
        print_csv(["row", *chain.joint_names], rows)
    solved = f"followed all {len(poses)} poses for the goal '{goal}'."
    note(solved if path else f"{path.status}: {path.message}")
    return path.success
