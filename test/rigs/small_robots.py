"""Small URDFs for tests, and Pinocchio as the judge of what a URDF means."""

import numpy as np

from robokin_ros.readers.urdf_reader import read_urdf

LIMIT = '<limit lower="-2" upper="2" velocity="1" effort="1"/>'
HINGE = f'<origin xyz="1 0 0"/><axis xyz="0 0 1"/>{LIMIT}'


def joint(name, parent, child, kind="revolute", inside=HINGE):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f"{inside}</joint>"
    )


def urdf(links, *elements):
    """`links` are names separated by spaces. They share line 2, and each element has a line."""
    declared = "".join(f'<link name="{name}"/>' for name in links.split())
    return "\n".join(['<robot name="small">', declared, *elements, "</robot>\n"])


def one_joint(inside=HINGE, kind="revolute", extra=""):
    """The joint 'j', on line 3, from link 'a' to link 'b'."""
    return urdf("a b", joint("j", "a", "b", kind, inside), extra)


def read(text):
    return read_urdf(text, "small.urdf")


def assert_close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def pinocchio_kinematics(text, base, tip, positions):
    """The tip's pose in the base, and its Jacobian in the root's axes for the joints by name."""
    import pinocchio

    model = pinocchio.buildModelFromXML(text)
    data = model.createData()
    columns = [model.joints[model.getJointId(name)].idx_v for name in positions]
    motion = np.zeros(model.nv)
    motion[columns] = list(positions.values())
    q = pinocchio.integrate(model, pinocchio.neutral(model), motion)
    pinocchio.framesForwardKinematics(model, data, q)
    start, end = (model.getFrameId(link, pinocchio.BODY) for link in (base, tip))
    pose = (data.oMf[start].inverse() * data.oMf[end]).homogeneous
    jacobian = pinocchio.computeFrameJacobian(model, data, q, end, pinocchio.LOCAL_WORLD_ALIGNED)
    return pose, jacobian.reshape(6, -1)[:, columns]
