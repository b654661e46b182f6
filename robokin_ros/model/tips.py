"""Choose the tip when the user names none."""

from robokin_ros.errors import listing
from robokin_ros.model.tree import Tree


def choose_tip(tree: Tree, base: str) -> str:
    """The one sensible tip for this base. Raises with the candidates if there are several."""
    links = tree.subtree(base)
    leaves = [link for link in links if not tree.joints_below[link]]
    candidates = ["tool0"] if "tool0" in links else leaves
    if len(candidates) > 1:
        raise tree.error(f"name the tip link; the candidates are {listing(candidates)}.")
    return candidates[0]
