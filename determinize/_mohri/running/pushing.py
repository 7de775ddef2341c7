"""Push weights to the front, so that a search knows the best word through every state."""

from semiring._runtime import Limits
from wfsa._algorithms.push import reweighted
from wfsa._algorithms.shortest_distance import BestPaths, best_tree
from wfsa._core import Machine

from ..._stores import is_spoiled, residual_error, vast_gain


def pushed(a: Machine, purpose: str, tolerance: float, limits: Limits) -> tuple[Machine, BestPaths]:
    """The automaton in which the best way to finish weighs one everywhere, and those ways."""
    ring, tree = a.ring, best_tree(a, purpose, reverse=True, limits=limits)
    if ring.noise and ring.is_additive and (gain := vast_gain(ring, tree.distance)) is not None:
        for weight in {*a.arcs.weights.tolist(), *a.start.values(), *a.ends.values()}:
            if is_spoiled(weight + gain - gain - weight, weight, tolerance):
                raise residual_error(ring)
    return reweighted(a, tree.distance), tree
