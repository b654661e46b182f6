"""Write the reply of get_planning_scene. `make(kind, **fields)` makes a message."""

from collections.abc import Callable
from enum import IntFlag
from typing import Any

from robokin_ros import transforms
from robokin_ros.collision.entries import Entry, matrix
from robokin_ros.collision.scene_store import SceneStore
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.moveit.collision_matrix import padding_of, write_matrix
from robokin_ros.moveit.objects import Objects
from robokin_ros.moveit.robot_state import every_joint, model_frame
from robokin_ros.moveit.shapes import write_shape
from robokin_ros.state.anchors import Anchors
from robokin_ros.state.requested_state import RequestedState

Make = Callable[..., Any]


class _Component(IntFlag):
    """Those of moveit_msgs/PlanningSceneComponents that have any content here."""

    SETTINGS = 1
    STATE = 2
    ATTACHED = 4
    NAMES = 8
    GEOMETRY = 16
    MATRIX = 128
    PADDING = 256


def write_scene(store: SceneStore, components: int, make: Make) -> Any:
    """A PlanningScene with MoveIt's objects. Markers and the scene's file are not in it."""
    live, scene, wanted = store.require_live(), make("PlanningScene"), components or ~0
    anchors, arm = live.anchors, live.anchors.arm
    objects = Objects(anchors, store.values)
    if wanted & _Component.SETTINGS:
        scene.name, scene.robot_model_name = "(noname)", arm.name
    if wanted & (_Component.STATE | _Component.ATTACHED):
        write_state(RequestedState(arm, {}), scene.robot_state)
    if wanted & _Component.ATTACHED:
        scene.robot_state.attached_collision_objects = [
            make(
                "AttachedCollisionObject",
                link_name=entries[0].anchor.frame,
                object=_object(entries, anchors, make),
                touch_links=list(entries[0].member.touch_links if entries[0].member else ()),
            )
            for entries in objects.all(is_attached=True).values()
        ]
    if wanted & (_Component.NAMES | _Component.GEOMETRY):
        scene.world.collision_objects = [
            _object(entries, anchors, make)
            if wanted & _Component.GEOMETRY
            else make("CollisionObject", id=name)
            for name, entries in objects.all(is_attached=False).items()
        ]
    if wanted & _Component.MATRIX:
        scene.allowed_collision_matrix = write_matrix(store, make)
    for link in live.world.robot.solids if wanted & _Component.PADDING else ():
        padding = padding_of(store, link)
        scene.link_padding.append(make("LinkPadding", link_name=link, padding=padding))
        scene.link_scale.append(make("LinkScale", link_name=link, scale=1.0))
    return scene


def write_state(state: RequestedState, message: Any) -> None:
    """Fill the joints of a RobotState."""
    joints, joint_state = every_joint(state), message.joint_state
    joint_state.header.frame_id = model_frame(state.arm)
    joint_state.name, joint_state.position = list(joints), list(map(float, joints.values()))


def _object(entries: list[Entry], anchors: Anchors, make: Make) -> Any:
    """A CollisionObject. A static one is in the root link, unless it is fixed outside the robot."""
    (frame, is_link), first = entries[0].anchor, entries[0].member
    assert first
    origin, root = matrix(first.origin), anchors.arm.tree.links[0]
    if is_link and not first.is_attached and frame != root:
        frame, origin = root, anchors.pose_in(root, frame, anchors.measured) @ origin
    message = make("CollisionObject", id=first.whole, pose=_pose(origin, make))
    message.header.frame_id = anchors.frames.of_link(frame) if is_link else frame
    for entry in entries:
        is_mesh = entry.kind == "mesh"
        (message.meshes if is_mesh else message.primitives).append(write_shape(entry.shape(), make))
        pose = transforms.invert(matrix(first.origin)) @ matrix(entry.pose)
        (message.mesh_poses if is_mesh else message.primitive_poses).append(_pose(pose, make))
    message.subframe_names = [name for name, _ in first.subframes]
    message.subframe_poses = [_pose(matrix(pose), make) for _, pose in first.subframes]
    return message


def _pose(pose: Array, make: Make) -> Any:
    position, rotation = (message := make("Pose")).position, message.orientation
    position.x, position.y, position.z = pose[:3, 3].tolist()
    rotation.x, rotation.y, rotation.z, rotation.w = transforms.to_quaternion(pose).tolist()
    return message
