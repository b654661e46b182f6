"""Answer check_state_validity."""

from collections.abc import Callable
from typing import Any

import numpy as np

from robokin_ros import transforms
from robokin_ros.moveit.constraints import read_constraints, read_joint_range
from robokin_ros.moveit.planning import range_at
from robokin_ros.moveit.request_context import RequestContext
from robokin_ros.moveit.robot_state import model_frame
from robokin_ros.planning.constraints import LinkConstraints


def check_state(
    request: Any, response: Any, context: RequestContext, make: Callable[..., Any]
) -> None:
    """Fill the response of GetStateValidity. As in MoveIt, joint limits do not count."""
    context.start_at(request.robot_state)
    name, root = request.group_name, model_frame(context.arm)
    chain = context.chain(
        context.groups.get(name).joints if name else context.arm.chain.joint_names
    )
    q, to_root = (
        np.array(context.positions(chain.joint_names)),
        transforms.invert(context.frame(root)),
    )
    constraints, results = read_constraints(request.constraints, context), []
    for one in request.constraints.joint_constraints:
        bounds, position = range_at(context, *read_joint_range(one, context))
        results.append((bounds.holds(position), abs(position - bounds.position)))
    results += LinkConstraints(constraints, chain, context.positions).results(q)
    response.constraint_result = [
        make("ConstraintEvalResult", result=bool(holds), distance=float(distance))
        for holds, distance in results
    ]
    for names, points, depth in context.scene(chain).contacts(q):
        contact, (first, second) = make("ContactInformation"), transforms.apply(to_root, points)
        contact.header.frame_id, contact.depth = root, depth
        contact.contact_body_1, contact.body_type_1 = context.body(names[0])
        contact.contact_body_2, contact.body_type_2 = context.body(names[1])
        position, normal = contact.position, contact.normal  # the normal points from 1 into 2
        position.x, position.y, position.z = ((first + second) / 2).tolist()
        direction = (first - second) / max(float(np.linalg.norm(first - second)), 1e-12)
        normal.x, normal.y, normal.z = direction.tolist()
        response.contacts.append(contact)
    response.valid = not response.contacts and all(holds for holds, _ in results)
