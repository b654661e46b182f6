"""moveit_msgs' messages where it is installed, and otherwise plain objects with their fields."""

import importlib
from types import SimpleNamespace

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, PoseStamped, Vector3
from sensor_msgs.msg import JointState, MultiDOFJointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint, MultiDOFJointTrajectory

from rigs.ros_probe import Probe

ADD, REMOVE, APPEND, MOVE = (bytes([number]) for number in range(4))
BOX, SPHERE, CYLINDER, CONE, PRISM = range(1, 6)


def _lists(names):
    return {name: [] for name in names.split()}


def _for_plans():
    return {"start_state": state(), "path_constraints": make("Constraints")}


_DEFAULTS = {
    "AllowedCollisionMatrix": lambda: _lists(
        "entry_names entry_values default_entry_names default_entry_values"
    ),
    "AttachedCollisionObject": lambda: {
        "link_name": "",
        "object": make("CollisionObject"),
        "touch_links": [],
    },
    "BoundingVolume": lambda: _lists("primitives primitive_poses meshes"),
    "ContactInformation": lambda: {"header": Header(), "position": Point(), "normal": Vector3()},
    "GetCartesianPath_Request": lambda: _for_plans() | {"link_name": ""},
    "GetStateValidity_Response": lambda: {"valid": False, "contacts": []},
    "MotionPlanRequest": lambda: (
        _for_plans()
        | {
            "planner_id": "",
            "allowed_planning_time": 0.0,
            "trajectory_constraints": make("TrajectoryConstraints", constraints=[]),
        }
    ),
    "RobotTrajectory": lambda: {"multi_dof_joint_trajectory": MultiDOFJointTrajectory()},
    "CollisionObject": lambda: (
        {"header": Header(), "id": "", "operation": ADD, "pose": Pose()}
        | _lists("primitives primitive_poses meshes mesh_poses planes plane_poses")
        | _lists("subframe_names subframe_poses")
    ),
    "Constraints": lambda: _lists(
        "joint_constraints position_constraints orientation_constraints visibility_constraints"
    ),
    "GetPositionFK_Request": lambda: {
        "header": Header(),
        "robot_state": state(),
        "fk_link_names": [],
    },
    "Octomap": lambda: {"id": "", "data": []},
    "OctomapWithPose": lambda: {"header": Header(), "origin": Pose(), "octomap": make("Octomap")},
    "PlanningScene": lambda: {
        "is_diff": False,
        "robot_state": state(),
        "world": make("PlanningSceneWorld"),
        "allowed_collision_matrix": make("AllowedCollisionMatrix"),
        **_lists("link_padding link_scale"),
    },
    "PlanningSceneWorld": lambda: {"collision_objects": [], "octomap": make("OctomapWithPose")},
    "PositionIKRequest": lambda: {
        "group_name": "",
        "robot_state": state(),
        "constraints": make("Constraints"),
        "avoid_collisions": False,
        "ik_link_name": "",
        "pose_stamped": PoseStamped(),
        "timeout": Duration(),
        **_lists("ik_link_names pose_stamped_vector"),
    },
    "RobotState": lambda: {
        "joint_state": JointState(),
        "multi_dof_joint_state": MultiDOFJointState(),
        "attached_collision_objects": [],
        "is_diff": False,
    },
}


def make(kind, **fields):
    if kind in ("Point", "Pose"):
        return {"Point": Point, "Pose": Pose}[kind](**fields)
    try:
        homes = ("moveit_msgs.msg", "moveit_msgs.srv", "shape_msgs.msg", "octomap_msgs.msg")
        modules = [importlib.import_module(home) for home in homes]
    except ImportError:
        return SimpleNamespace(**_DEFAULTS.get(kind, dict)() | fields)
    name, _, part = kind.partition("_")
    found = next(getattr(module, name) for module in modules if hasattr(module, name))
    return (getattr(found, part) if part else found)(**fields)


def state(joints=(), **fields):
    joints = dict(joints)
    positions = JointState(name=list(joints), position=[*map(float, joints.values())])
    return make("RobotState", joint_state=positions, **fields)


def pose(matrix):
    return Probe.pose(matrix).pose


def primitive(kind, *dimensions):
    return make("SolidPrimitive", type=kind, dimensions=[*map(float, dimensions)])


def mesh(triangles):
    """A Mesh from the corners (T, 3, 3) of its triangles."""
    vertices = [Point(x=x, y=y, z=z) for x, y, z in triangles.reshape(-1, 3).tolist()]
    indices = [[i, i + 1, i + 2] for i in range(0, len(vertices), 3)]
    faces = [make("MeshTriangle", vertex_indices=three) for three in indices]
    return make("Mesh", vertices=vertices, triangles=faces)


def collision_object(name, *primitives, at=None, frame="", **fields):
    fields |= {} if at is None else {"pose": pose(at)}
    header = Header(frame_id=frame)
    return make("CollisionObject", id=name, header=header, primitives=list(primitives), **fields)


def ik_request(target, frame="", seed=(), **fields):
    fields.setdefault("robot_state", state(seed))
    return make("PositionIKRequest", pose_stamped=Probe.pose(target, frame), **fields)


def fk_request(links, joints=(), frame=""):
    return make(
        "GetPositionFK_Request",
        header=Header(frame_id=frame),
        fk_link_names=links,
        robot_state=state(joints),
    )


def scene_diff(*objects, attached=(), **fields):
    world = make("PlanningSceneWorld", collision_objects=list(objects))
    robot_state = state(attached_collision_objects=list(attached), is_diff=True)
    return make("PlanningScene", is_diff=True, world=world, robot_state=robot_state, **fields)


def joint_goal(joints, below=1e-4, above=1e-4):
    sizes = {"tolerance_below": float(below), "tolerance_above": float(above)}
    each = [
        make("JointConstraint", joint_name=n, position=float(q), **sizes) for n, q in joints.items()
    ]
    return make("Constraints", joint_constraints=each)


def position(link, target, frame="", region=None, offset=(0.0, 0.0, 0.0)):
    """The default region is the sphere that the C++ client writes."""
    shapes = {"primitives": [region or primitive(SPHERE, 1e-4)], "primitive_poses": [pose(target)]}
    return make(
        "PositionConstraint",
        header=Header(frame_id=frame),
        link_name=link,
        constraint_region=make("BoundingVolume", **shapes),
        target_point_offset=Vector3(**dict(zip("xyz", map(float, offset), strict=True))),
    )


def orientation(link, target, tolerances=(1e-3,) * 3, frame="", parameterization=0):
    sizes = {
        f"absolute_{a}_axis_tolerance": float(t) for a, t in zip("xyz", tolerances, strict=True)
    }
    return make(
        "OrientationConstraint",
        header=Header(frame_id=frame),
        link_name=link,
        orientation=pose(target).orientation,
        parameterization=parameterization,
        **sizes,
    )


def constraints(positions=(), orientations=()):
    fields = {"position_constraints": [*positions], "orientation_constraints": [*orientations]}
    return make("Constraints", **fields)


def pose_goal(link, target, frame=""):
    return constraints([position(link, target, frame)], [orientation(link, target, frame=frame)])


def plan_request(group, *goals, **fields):
    return make("MotionPlanRequest", group_name=group, goal_constraints=list(goals), **fields)


def cartesian_request(group, *poses, frame="", **fields):
    fields.setdefault("avoid_collisions", True)
    fields |= {"header": Header(frame_id=frame), "waypoints": [*map(pose, poses)]}
    return make("GetCartesianPath_Request", group_name=group, **fields)


def trajectory(names, times, positions, velocities=None):
    message = JointTrajectory(joint_names=list(names))
    for i, seconds in enumerate(times):
        point = JointTrajectoryPoint(positions=[*map(float, positions[i])])
        point.velocities = [] if velocities is None else [*map(float, velocities[i])]
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(
            round(seconds * 1e9), 10**9
        )
        message.points.append(point)
    return make("RobotTrajectory", joint_trajectory=message)
