"""Kinematics of robot arms. The names here are the public library, and need no ROS."""

from robokin_ros import transforms
from robokin_ros.collision.scene import Scene
from robokin_ros.collision.scene_file import load_scene
from robokin_ros.errors import RobokinError
from robokin_ros.ik.batch import solve_ik_batch
from robokin_ros.ik.path import solve_ik_path
from robokin_ros.ik.results import IKBatch, IKPath, IKResult, IKSolutions, IKStatus
from robokin_ros.ik.solve import solve_ik, solve_ik_all
from robokin_ros.model.chain import Chain
from robokin_ros.model.manipulator import Group
from robokin_ros.model.measures import is_singular, joint_torques, manipulability, singular_values
from robokin_ros.model.robot import Robot
from robokin_ros.planning.cartesian import plan_cartesian
from robokin_ros.planning.motion import plan_motion
from robokin_ros.planning.parameterization import time_parameterize
from robokin_ros.planning.results import Plan, PlanStatus
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.readers.load import load_robot
from robokin_ros.servo.inverse import joint_velocities
from robokin_ros.servo.loop import Servo, ServoCommand
from robokin_ros.servo.servo_settings import TELEOPERATION
from robokin_ros.servo.status import ServoCode

__version__ = "0.1.0"  # as in package.xml

__all__ = [
    "TELEOPERATION",
    "Chain",
    "Group",
    "IKBatch",
    "IKPath",
    "IKResult",
    "IKSolutions",
    "IKStatus",
    "Plan",
    "PlanStatus",
    "RobokinError",
    "Robot",
    "Scene",
    "Servo",
    "ServoCode",
    "ServoCommand",
    "Trajectory",
    "is_singular",
    "joint_torques",
    "joint_velocities",
    "load_robot",
    "load_scene",
    "manipulability",
    "plan_cartesian",
    "plan_motion",
    "singular_values",
    "solve_ik",
    "solve_ik_all",
    "solve_ik_batch",
    "solve_ik_path",
    "time_parameterize",
    "transforms",
]
