"""Each chain as the kernel's solver wants it, prepared at the first request."""

import weakref

from robokin_ros.errors import RobokinError
from robokin_ros.ik.recognition import closed_forms
from robokin_ros.kernel.arm import Arm
from robokin_ros.model.chain import Chain

# By the chain's id, for as long as it lives. A WeakKeyDictionary would slow every solve.
_ARMS: dict[int, Arm] = {}


def arm_of(chain: Chain) -> Arm:
    """Needs no lock: threads that race each make the same immutable arm."""
    return _ARMS.get(id(chain)) or _prepare(chain)


def _prepare(chain: Chain) -> Arm:
    if not isinstance(chain, Chain):
        raise RobokinError(f"IK needs a chain, not {type(chain).__name__}. Use robot.chain().")
    geometry = chain._geometry
    arm = Arm(
        geometry.kinematics,
        geometry.bounds,
        chain._midpoint,
        geometry.centre,
        geometry.reach,
        closed_forms(geometry.kinematics, len(chain.lower)),
        chain.default_goal,
    )
    weakref.finalize(chain, _ARMS.pop, id(chain), None)
    _ARMS[id(chain)] = arm
    return arm
