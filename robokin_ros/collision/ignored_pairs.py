"""Which pairs of links are not checked, because their contact does not mean a collision."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import numpy as np

from robokin_ros.errors import listing
from robokin_ros.kernel.collision.editor import WorldEditor
from robokin_ros.kernel.collision.queries import colliding_pairs
from robokin_ros.model.group import JointGroup
from robokin_ros.model.tree import Tree
from robokin_ros.model.workspace import sample_positions

Pair = frozenset[str]

RIGID = "the chain does not move one against the other"
NEIGHBOURS = "neighbours across a joint"
ALWAYS = "touch in nearly every configuration"
IN_SRDF = "disabled in the SRDF"
IN_MODEL = "excluded in the robot's file"

SRDF_ADVICE = "If only their shapes overlap, `robokin srdf` writes an SRDF for you to review."

_SAMPLES = 200
# Fractions of the sampled configurations. An arm with true shapes collides with itself in few.
_NEARLY_ALWAYS, _MOST, _TOO_MANY, _MANY = 0.95, 0.5, 0.35, 0.1
_FEW_JOINTS = 2
_SAME_POINT = 1e-3  # m


def by_structure(tree: Tree, bodies: Mapping[str, int], links: Collection[str]) -> dict[Pair, str]:
    """The pairs that are rigidly connected or adjacent, each with the reason to ignore it.

    `links` are those that have shapes. `bodies` gives equal numbers to links that the chain does
    not move relative to each other.
    """
    body = {tree.links[0]: tree.links[0]}  # each link's rigid body, named by its topmost link
    poses = {tree.links[0]: np.eye(4)}  # with every joint at zero
    for link in tree.links[1:]:
        joint = tree.joint_above[link]
        body[link] = link if joint.moves else body[joint.parent]
        poses[link] = poses[joint.parent] @ joint.origin
    solid = {body[link] for link in links}
    neighbours = set()
    for top in solid - {tree.links[0]}:
        # Joints that meet in a point, with no shape between them, count as one joint.
        above = body[tree.joint_above[top].parent]
        while above not in solid and above in tree.joint_above:
            if np.abs(poses[above][:3, 3] - poses[top][:3, 3]).max() > _SAME_POINT:
                break
            above = body[tree.joint_above[above].parent]
        neighbours.add(frozenset((top, above)))
    ignored = {}
    for first, second in combinations(links, 2):
        if bodies[first] == bodies[second]:
            ignored[frozenset((first, second))] = RIGID
        elif frozenset((body[first], body[second])) in neighbours:
            ignored[frozenset((first, second))] = NEIGHBOURS
    return ignored


def sampled_contacts(editor: WorldEditor, group: JointGroup) -> list[set[Pair]]:
    """The colliding pairs at each sampled configuration, or [] if few samples collide at all.

    Locked joints are sampled too, because their positions may change later.
    """
    tree, count = group.tree, len(group.joints)
    samples = sample_positions(
        [*group.joints, *map(tree.joints.__getitem__, group.locked)], _SAMPLES
    )
    if not group.locked and editor.world.collides(samples, _SAMPLES).mean() <= _TOO_MANY:
        return []
    locked, found = [tree.model.joint_index[name] for name in group.locked], []
    for q in samples:
        editor.set_positions(dict(zip(locked, q[count:].tolist(), strict=True)))
        found.append(set(map(frozenset, colliding_pairs(editor.world, q[:count]))))
    return found


def always_touching(samples: Sequence[set[Pair]]) -> set[Pair]:
    counts = Counter(pair for pairs in samples for pair in pairs)
    return {pair for pair, count in counts.items() if count >= _NEARLY_ALWAYS * len(samples)}


def suspicious(samples: Sequence[set[Pair]], tree: Tree) -> dict[Pair, float]:
    """The pairs that collide suspiciously often, each with its fraction of the samples.

    It is empty unless too many samples collide. Links that are many joints apart can really hit
    each other, so they need a higher fraction than links that are few joints apart.
    """
    if sum(map(bool, samples)) <= _TOO_MANY * len(samples):
        return {}
    model, counts = tree.model, Counter(pair for pairs in samples for pair in pairs)
    found = {}
    for pair in sorted(counts, key=lambda pair: (-counts[pair], sorted(pair))):
        between = model.motions_between(*pair)[0]
        if counts[pair] > (_MANY if len(between) <= _FEW_JOINTS else _MOST) * len(samples):
            found[pair] = counts[pair] / len(samples)
    return found


def warning(pairs: Mapping[Pair, float]) -> str:
    """The warning for the result of `suspicious`."""
    first, *further = (
        (" and ".join(sorted(pair)), f"{often:.0%}") for pair, often in pairs.items()
    )
    others = f" So do {listing(f'{names} in {often}' for names, often in further)}." * bool(further)
    return (
        f"{first[0]} touch in {first[1]} of all configurations.{others} These count as collisions. "
        f"{SRDF_ADVICE}"
    )
