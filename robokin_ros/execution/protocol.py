"""What planner_node and servo_node tell each other, as JSON. It is not a public interface."""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kernel.planning.polynomial import TERM_COUNT, PiecewisePolynomial
from robokin_ros.servo.status import Code, Status

ORDERS, REPORTS = "_trajectory_orders", "_trajectory_reports"  # topics below the servo's name


class Order(NamedTuple):
    """From the planner. The first with an `id` starts its motion, and the others confirm it."""

    id: str
    report_time: float  # of the last Report, which shows the servo how old this order is
    may_go_on: bool = True
    motion: PiecewisePolynomial | None = None
    joint_names: tuple[str, ...] = ()
    is_collision_checked: bool = False


class Report(NamedTuple):
    """From the servo. Lists have one value for each joint, in rad or m, and seconds."""

    time: float  # on the servo's steady clock
    joint_names: list[str]
    measured: list[float]  # filtered, and unwrapped
    start: list[float]  # where a trajectory should start
    still_for: float
    problem: str  # why the joints are not known at present
    max_joint_velocity: list[float]
    max_joint_acceleration: list[float]
    max_joint_jerk: list[float]
    collision_margin: float
    refusal: Status | None  # why a trajectory could not start now
    status: Status
    id: str  # of the last motion
    progress: float  # s of its own time
    ending: Status | None  # why it has ended, once the servo no longer moves the arm for it
    # The controller's other joints that the servo can move, with the ends of their ranges.
    auxiliary: Mapping[str, Sequence[float]] = {}


def encode_order(order: Order) -> str:
    fields = order._asdict()
    if motion := order.motion:
        arrays = motion.times, motion.coefficients
        fields["motion"] = [
            base64.b64encode(one.astype("<f8").tobytes()).decode() for one in arrays
        ]
    return json.dumps(fields)


def decode_order(text: str) -> Order:
    try:
        fields = json.loads(text)
        if encoded := fields["motion"]:
            times, values = (np.frombuffer(base64.b64decode(one), "<f8").copy() for one in encoded)
            pieces = values.reshape(-1, TERM_COUNT, len(fields["joint_names"]))
            fields["motion"] = PiecewisePolynomial(times, pieces)
        return Order(**fields)
    except (TypeError, ValueError, LookupError):
        raise _foreign(ORDERS) from None


def encode_report(report: Report) -> str:
    return json.dumps(report._asdict())


def decode_report(text: str) -> Report:
    try:
        fields = json.loads(text)
        for key in ("refusal", "status", "ending"):
            if status := fields[key]:
                fields[key] = Status(Code(status[0]), *status[1:])
        return Report(**fields)
    except (TypeError, ValueError, LookupError):
        raise _foreign(REPORTS) from None


def _foreign(topic: str) -> RobokinError:
    return RobokinError(
        f"A message on {topic} cannot be read. Run the same version of robokin_ros in all nodes, "
        "and publish nothing else there."
    )
