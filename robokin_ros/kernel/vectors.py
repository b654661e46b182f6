"""Points and directions, passed by value. Frames are laid out as in kinematics.py."""

import cython


def dot(a: Vector, b: Vector) -> cython.double:
    return a.x * b.x + a.y * b.y + a.z * b.z


def column(frame: cython.p_double, index: cython.int) -> Vector:
    """The frame's x, y or z axis, or for index 3 its origin."""
    return Vector(frame[index], frame[4 + index], frame[8 + index], index == 3)


def to_parent(frame: cython.p_double, v: Vector) -> Vector:
    """frame @ v."""
    return Vector(
        frame[0] * v.x + frame[1] * v.y + frame[2] * v.z + frame[3] * v.w,
        frame[4] * v.x + frame[5] * v.y + frame[6] * v.z + frame[7] * v.w,
        frame[8] * v.x + frame[9] * v.y + frame[10] * v.z + frame[11] * v.w,
        v.w,
    )


def to_child(frame: cython.p_double, v: Vector) -> Vector:
    """The inverse of to_parent."""
    x, y, z = v.x - frame[3] * v.w, v.y - frame[7] * v.w, v.z - frame[11] * v.w
    return Vector(
        frame[0] * x + frame[4] * y + frame[8] * z,
        frame[1] * x + frame[5] * y + frame[9] * z,
        frame[2] * x + frame[6] * y + frame[10] * z,
        v.w,
    )


def spin(turn: Turn, v: Vector) -> Vector:
    """v turned about z."""
    return Vector(turn.cos * v.x - turn.sin * v.y, turn.sin * v.x + turn.cos * v.y, v.z, v.w)


def unspin(turn: Turn, v: Vector) -> Vector:
    """The inverse of spin."""
    return Vector(turn.cos * v.x + turn.sin * v.y, turn.cos * v.y - turn.sin * v.x, v.z, v.w)
