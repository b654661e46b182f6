"""The singular value decomposition of at most six rows, by one-sided Jacobi rotations.

At this size LAPACK's call costs more than the whole of it.
"""

import cython
from cython.cimports.libc.math import copysign, fabs, sqrt

_MOST_SWEEPS = cython.declare(cython.int, 30)  # it takes about five
_RIGHT_ANGLE = cython.declare(cython.double, 1e-13)  # as a cosine
# After a sweep of smaller turns than this, their squares are left, which are lost in rounding.
_LAST_TURN = cython.declare(cython.double, 1e-7)  # rad
_NOTHING = cython.declare(cython.double, 1e-30)  # a squared length; entries are of the order of 1


def dot(a: cython.p_double, b: cython.p_double, length: cython.Py_ssize_t) -> cython.double:
    total: cython.double = 0
    i: cython.Py_ssize_t
    for i in range(length):
        total += a[i] * b[i]
    return total


def decompose(
    matrix: cython.p_double,
    rows: cython.int,
    columns: cython.Py_ssize_t,
    left: cython.p_double,
    values: cython.p_double,
) -> cython.void:
    """Replace the matrix's rows by its right singular vectors, the largest value first.

    `left` (rows x rows) gets the left vectors as its rows, also those whose value is zero.
    """
    k: cython.int
    for k in range(rows * rows):
        left[k] = k % (rows + 1) == 0
    _finish(matrix, rows, columns, left, values)


def decompose_near(
    matrix: cython.p_double,
    columns: cython.Py_ssize_t,
    left: cython.p_double,
    values: cython.p_double,
) -> cython.void:
    """As `decompose` for six rows, and quicker if `left` holds those of a matrix like this one."""
    column = cython.declare(cython.double[6])
    i: cython.int
    k: cython.Py_ssize_t
    for k in range(columns):
        for i in range(6):
            column[i] = matrix[i * columns + k]
        for i in range(6):
            matrix[i * columns + k] = dot(left + 6 * i, column, 6)
    _finish(matrix, 6, columns, left, values)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _finish(
    matrix: cython.p_double,
    rows: cython.int,
    columns: cython.Py_ssize_t,
    left: cython.p_double,
    values: cython.p_double,
) -> cython.void:
    """The matrix has been multiplied by `left` already."""
    i: cython.int
    j: cython.int
    k: cython.Py_ssize_t
    _sweep: cython.int
    for _sweep in range(_MOST_SWEEPS):
        turned: cython.bint = False
        for i in range(rows):
            values[i] = dot(matrix + i * columns, matrix + i * columns, columns)
        for i in range(rows):
            for j in range(i + 1, rows):
                turned |= _make_orthogonal(matrix, rows, columns, left, values, i, j)
        if not turned:
            break
    for i in range(rows):
        for j in range(i + 1, rows):
            if values[j] > values[i]:  # a quarter turn swaps them
                _turn(matrix + i * columns, matrix + j * columns, columns, 0, 1)
                _turn(left + i * rows, left + j * rows, rows, 0, 1)
                values[i], values[j] = values[j], values[i]
        scale = 1 / sqrt(values[i]) if values[i] > _NOTHING else 0.0
        values[i] *= scale
        for k in range(columns):
            matrix[i * columns + k] *= scale


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _make_orthogonal(
    matrix: cython.p_double,
    rows: cython.int,
    columns: cython.Py_ssize_t,
    left: cython.p_double,
    squares: cython.p_double,
    i: cython.int,
    j: cython.int,
) -> cython.bint:
    """Turn rows i and j, keeping their squared lengths up to date. False if by very little."""
    overlap = dot(matrix + i * columns, matrix + j * columns, columns)
    if (
        min(squares[i], squares[j]) <= _NOTHING
        or overlap * overlap <= _RIGHT_ANGLE * _RIGHT_ANGLE * squares[i] * squares[j]
    ):
        return False
    cotangent = (squares[j] - squares[i]) / (2 * overlap)  # of twice the angle
    tangent = copysign(1, cotangent) / (fabs(cotangent) + sqrt(1 + cotangent * cotangent))
    cosine = 1 / sqrt(1 + tangent * tangent)
    _turn(matrix + i * columns, matrix + j * columns, columns, cosine, cosine * tangent)
    _turn(left + i * rows, left + j * rows, rows, cosine, cosine * tangent)
    squares[i] -= tangent * overlap
    squares[j] += tangent * overlap
    return fabs(tangent) > _LAST_TURN or overlap * overlap > _LAST_TURN**2 * squares[i] * squares[j]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _turn(
    a: cython.p_double,
    b: cython.p_double,
    length: cython.Py_ssize_t,
    cosine: cython.double,
    sine: cython.double,
) -> cython.void:
    i: cython.Py_ssize_t
    for i in range(length):
        a[i], b[i] = cosine * a[i] - sine * b[i], sine * a[i] + cosine * b[i]
