"""The numerical IK solvers to compare with, each tuned to reach 1e-5 m and 1e-5 rad quickly."""

from pathlib import Path

import cartan
import numpy as np
import optik
import pytracik
from arms import Arm
from roboticstoolbox import ET, ETS
from timing import Contender

from robokin_ros import transforms
from robokin_ros.ik.solve import TOLERANCE
from robokin_ros.kernel.numerics.arrays import Array


def toolbox(arm: Arm, poses: Array) -> Contender:
    steps = []
    for link, lower, upper in zip(arm.links, arm.chain.lower, arm.chain.upper, strict=False):
        steps += [ET.SE3(link), ET.Rz(qlim=[lower, upper])]
    solve, seed = ETS([*steps, ET.SE3(arm.links[-1])]).ik_LM, arm.middle
    half_squared = TOLERANCE**2 / 2
    return Contender(
        lambda pose: solve(pose, seed, ilimit=15, slimit=200, tol=half_squared, k=0.1),
        list(poses),
        lambda result: result.q,
    )


def cartan_lm(arm: Arm, poses: Array) -> Contender:
    chain, seed = cartan.load_urdf(arm.urdf).chain, arm.middle
    config = cartan.IkConfig(
        max_total_work_units=2000, position_tol=TOLERANCE, orientation_tol=TOLERANCE
    )
    return Contender(
        lambda pose: cartan.solve_ik_speed(chain, pose, seed, config),
        [cartan.SE3.from_matrix(pose) for pose in poses],
        lambda result: result.q,
    )


def optik_sqp(arm: Arm, poses: Array) -> Contender:
    robot, seed = optik.Robot.from_urdf_file(arm.urdf, "base", "tip"), arm.middle.tolist()
    robot.set_parallelism(1)
    config = optik.SolverConfig(tol_f=TOLERANCE**2)
    return Contender(
        lambda pose: robot.ik(config, pose, seed),
        poses.tolist(),
        lambda result: result and result[0],
    )


def trac_ik(arm: Arm, poses: Array) -> Contender:
    text, seed = Path(arm.urdf).read_text(), arm.middle
    # Its epsilon bounds each component of the error.
    solver = pytracik.TRAC_IK("base", "tip", text, 0.005, TOLERANCE / 2, pytracik.SolveType.Speed)
    return Contender(
        lambda pose: pytracik.ik(solver, seed, *pose),
        [np.append(pose[:3, 3], transforms.to_quaternion(pose)).tolist() for pose in poses],
        lambda result: result[1:] if result[0] >= 0 else None,
    )


PEERS = {"Robotics Toolbox": toolbox, "cartan": cartan_lm, "OptIK": optik_sqp, "TRAC-IK": trac_ik}
