"""Each chain as the kernel's solver wants it, prepared at the first request."""

from weakref import WeakKeyDictionary

from robokin_ros.errors import RobokinError
from robokin_ros.ik.recognition import closed_forms
from robokin_ros.kernel.arm import Arm
from robokin_ros.model.chain import Chain

_ARMS: WeakKeyDictionary[Chain, Arm] = WeakKeyDictionary()


def arm_of(chain: Chain) -> Arm:
    """Needs no lock: threads that race each make the same immutable arm."""
    if not isinstance(chain, Chain):
        raise RobokinError(f"IK needs a chain, not {type(chain).__name__}. Use robot.chain().")
    try:
        return _ARMS[chain]
    except KeyError:
        geometry = chain._geometry
    arm = _ARMS[chain] = Arm(
        geometry.kinematics,
        geometry.bounds,
        chain._midpoint,
        geometry.centre,
        geometry.reach,
        closed_forms(geometry.kinematics, len(chain.lower)),
    )
    return arm
