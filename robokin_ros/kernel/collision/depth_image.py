"""Render a depth image of triangles, by rasterisation with a z-buffer.

The edge functions are in homogeneous coordinates, so a triangle that reaches behind the camera
needs no clipping. With its corners a, b, c, the ray r of a pixel meets it if the three values
r . (a x b), r . (b x c) and r . (c x a) have the sign of a . (b x c).
"""

import cython
from cython.cimports import numpy as cnp
from cython.cimports.libc.math import INFINITY, ceil, floor
from cython.cimports.robokin_ros.kernel.numerics.arrays import data, finite_array, store_transform
from cython.cimports.robokin_ros.kernel.numerics.vectors import Vec, apply, cross, dot, times, vec

from robokin_ros.errors import RobokinError

cnp.import_array()


def rasterise(triangles: object, pose: object, focal_length: cython.double, depths: cnp.ndarray):
    """Lower `depths` (H, W) to those of the triangles (T, 3, 3), in m along the camera's z axis.

    `pose` (4, 4) is that of their frame in the optical frame. The focal length is in pixels, and
    the principal point is the image's centre.
    """
    transform = cython.declare(cython.double[12])
    corners = cython.declare(Vec[3])
    points: cnp.ndarray = finite_array(triangles, "The triangles")
    if not (
        cnp.PyArray_ISCARRAY(depths)
        and cnp.PyArray_TYPE(depths) == cnp.NPY_DOUBLE
        and cnp.PyArray_NDIM(depths) == 2
    ):
        raise RobokinError("The depths must be a writeable, contiguous 2D array of doubles.")
    store_transform(pose, transform)
    given, image = cython.cast(cython.pointer(Vec), data(points)), data(depths)
    count: cython.Py_ssize_t = cnp.PyArray_SIZE(points) // 9
    height: cython.int = cnp.PyArray_DIM(depths, 0)
    width: cython.int = cnp.PyArray_DIM(depths, 1)
    i: cython.Py_ssize_t
    k: cython.int
    with cython.nogil:
        for i in range(count):
            for k in range(3):  # in homogeneous pixel coordinates
                at = apply(transform, given[3 * i + k])
                x = focal_length * at.x + (width - 1) * 0.5 * at.z
                corners[k] = vec(x, focal_length * at.y + (height - 1) * 0.5 * at.z, at.z)
            _draw(corners, image, width, height)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _draw(
    corners: cython.pointer(Vec), image: cython.p_double, width: cython.int, height: cython.int
) -> cython.void:
    edges = cython.declare(Vec[3])
    a, b, c = corners[0], corners[1], corners[2]
    volume = dot(a, cross(b, c))
    top: cython.double = 0
    bottom: cython.double = height - 1
    row: cython.int
    column: cython.int
    k: cython.int
    if not (volume and max(a.z, b.z, c.z) > 0):
        return
    if min(a.z, b.z, c.z) > 0:
        top = min(max(top, ceil(min(a.y / a.z, b.y / b.z, c.y / c.z))), height)
        bottom = max(min(bottom, floor(max(a.y / a.z, b.y / b.z, c.y / c.z))), -1.0)
    for k in range(3):
        edges[k] = times(cross(corners[k], corners[(k + 1) % 3]), 1 / volume)
    slope = edges[0].x + edges[1].x + edges[2].x  # the three values add up to 1 / depth
    for row in range(cython.cast(cython.int, top), cython.cast(cython.int, bottom) + 1):
        left: cython.double = 0
        right: cython.double = width - 1
        start: cython.double = 0
        for k in range(3):
            value = edges[k].y * row + edges[k].z
            start += value
            if edges[k].x > 0:
                left = max(left, ceil(-value / edges[k].x))
            elif edges[k].x < 0:
                right = min(right, floor(-value / edges[k].x))
            elif value < 0:
                left = INFINITY
        if left <= right:
            for column in range(cython.cast(cython.int, left), cython.cast(cython.int, right) + 1):
                pixel, inverse = image + row * width + column, start + slope * column
                if inverse > 0:
                    pixel[0] = min(pixel[0], 1 / inverse)
