"""One damped least-squares step, for at most six equations."""

import cython
from cython.cimports.libc.math import sqrt

# Damping, relative to the trace, that keeps a rank-deficient system positive definite.
_LEAST_DAMPING = cython.declare(cython.double, 1e-13)


def damped_step(
    jacobian: cython.p_double,
    rows: cython.int,
    columns: cython.Py_ssize_t,
    error: cython.p_double,
    damping: cython.double,
    step: cython.p_double,
) -> cython.void:
    """Write step = J' (J J' + damping I)^-1 error, where J is the Jacobian's first rows."""
    gram = cython.declare(cython.double[36])
    weights = cython.declare(cython.double[6])
    trace: cython.double = 0
    total: cython.double
    i: cython.int
    j: cython.int
    k: cython.Py_ssize_t
    for i in range(rows):
        for j in range(i + 1):
            total = 0
            for k in range(columns):
                total += jacobian[i * columns + k] * jacobian[j * columns + k]
            gram[6 * i + j] = total
        trace += gram[7 * i]
    for i in range(rows):
        gram[7 * i] += damping + _LEAST_DAMPING * (1 + trace)
        weights[i] = error[i]
    _solve_cholesky(gram, rows, weights)
    for k in range(columns):
        total = 0
        for i in range(rows):
            total += jacobian[i * columns + k] * weights[i]
        step[k] = total


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _solve_cholesky(matrix: cython.p_double, size: cython.int, x: cython.p_double) -> cython.void:
    """Replace x by matrix^-1 x, given the lower triangle in rows of six, which is overwritten."""
    total: cython.double
    i: cython.int
    j: cython.int
    k: cython.int
    for i in range(size):
        for j in range(i + 1):
            total = matrix[6 * i + j]
            for k in range(j):
                total -= matrix[6 * i + k] * matrix[6 * j + k]
            # The diagonal is stored inverted, so that the rest needs no division.
            matrix[6 * i + j] = 1 / sqrt(total) if i == j else total * matrix[7 * j]
        for k in range(i):
            x[i] -= matrix[6 * i + k] * x[k]
        x[i] *= matrix[7 * i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            x[i] -= matrix[6 * k + i] * x[k]
        x[i] *= matrix[7 * i]
