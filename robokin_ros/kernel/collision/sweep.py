"""Whether a straight line in the joints is free, however thin the obstacles are."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.robokin_ros.kernel.collision.placement import Placement
from cython.cimports.robokin_ros.kernel.collision.witnesses import Witness, observe
from cython.cimports.robokin_ros.kernel.collision.world import Query

_RESOLUTION = cython.declare(cython.double, 1e-4)  # m; a graze that is less deep may pass


def is_way_free(
    place: Placement, start: cython.p_double, end: cython.p_double, scratch: cython.p_double
) -> cython.bint:
    """The start is taken to be. The scratch has room for two postures."""
    query = cython.declare(Query)
    i: cython.int
    if place.world.is_touching(end, place.placed, cython.address(query)):
        return False
    for i in range(place.layout.joint_count):
        scratch[i] = end[i] - start[i]
    return _is_stretch_free(place, start, scratch, 0.5, 0.5, place.turning(scratch))


def _is_stretch_free(
    place: Placement,
    start: cython.p_double,
    scratch: cython.p_double,
    middle: cython.double,
    half: cython.double,
    turning: cython.double,
) -> cython.bint:
    """It is if no pair can close the gap that it has in the middle. Otherwise it is halved."""
    witness = cython.declare(Witness)
    n: cython.int = place.layout.joint_count
    is_in_doubt: cython.bint = False
    i: cython.int
    for i in range(n):
        scratch[n + i] = start[i] + middle * scratch[i]
    place.place(scratch + n)
    # The speeds hold in the middle. Joints that cancel there need not do so at the ends.
    fastest = place.move(scratch) * half
    bend = (fastest + turning * half * place.extent()) * turning * half
    for i in range(place.find_neighbours(fastest + bend)):
        reach = place.speed(place.meetings[i]) * half + bend
        if observe(place.meetings[i], reach, INFINITY, cython.address(witness)):
            if witness.distance <= 0:
                return False
            is_in_doubt = reach > _RESOLUTION
            if is_in_doubt:
                break
    return not is_in_doubt or (
        _is_stretch_free(place, start, scratch, middle - half / 2, half / 2, turning)
        and _is_stretch_free(place, start, scratch, middle + half / 2, half / 2, turning)
    )
