"""The pairs of links whose touching cannot mean a collision."""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from robokin_ros.collision.mounting import Mounting
from robokin_ros.kernel.collision.world import World
from robokin_ros.model.chain import Chain
from robokin_ros.model.tree import Tree
from robokin_ros.model.workspace import sample_joints

RIGID = "the chain does not move one against the other"
NEIGHBOURS = "neighbours across a joint"
ALWAYS = "touch in nearly every posture"
IN_SRDF = "disabled in the SRDF"

NEARLY_ALWAYS = 0.95
_SAMPLES, _FEWEST_SAMPLES = 200, 16
_SAME_POINT = 1e-3  # m


def by_structure(
    tree: Tree, mounted: Mounting, links: Collection[str]
) -> dict[frozenset[str], str]:
    """Among `links`, which are those with shapes. The values are the reasons."""
    body = {tree.links[0]: tree.links[0]}  # each link's, by the name of its topmost link
    poses = {tree.links[0]: np.eye(4)}  # with every joint at zero
    for link in tree.links[1:]:
        joint = tree.joint_above[link]
        body[link] = link if joint.moves else body[joint.parent]
        poses[link] = poses[joint.parent] @ joint.origin
    solid = {body[link] for link in links}
    neighbours = set()
    for top in solid - {tree.links[0]}:
        # Joints that meet in a point, with nothing between them, are one joint.
        above = body[tree.joint_above[top].parent]
        while above not in solid and above in tree.joint_above:
            if np.abs(poses[above][:3, 3] - poses[top][:3, 3]).max() > _SAME_POINT:
                break
            above = body[tree.joint_above[above].parent]
        neighbours.add(frozenset((top, above)))
    ignored = {}
    for first, second in combinations(links, 2):
        if mounted.links[first][0] == mounted.links[second][0]:
            ignored[frozenset((first, second))] = RIGID
        elif frozenset((body[first], body[second])) in neighbours:
            ignored[frozenset((first, second))] = NEIGHBOURS
    return ignored


def shares_in_contact(world: World, chain: Chain, owners: list[str]) -> dict[frozenset[str], float]:
    """Of the pairs that touch in most postures. That one was never seen to touch proves nothing."""
    touching = np.zeros((len(owners), len(owners)), int)
    for count, q in enumerate(sample_joints(chain, _SAMPLES), 1):
        touching += world.contacts(q)
        if count >= _FEWEST_SAMPLES and touching.max() < count / 4:
            return {}
    return {
        frozenset((owners[first], owners[second])): touching[first, second] / _SAMPLES
        for first, second in np.argwhere(touching > _SAMPLES / 2)
    }
