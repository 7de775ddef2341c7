"""Expected counts, by forward and backward sums."""

from semiring import REAL
from semiring._algebra import traits_of
from semiring._runtime import Limits

from ..._core import Machine, arc_sources
from ..shortest_distance import distances
from .distribution import Distribution, probabilities


def expected_counts(a: Machine, limits: Limits) -> Machine:
    """How often a random path takes each arc, and begins and ends in each state."""
    paths = Distribution(a, "posteriors", limits)
    a, backward, scale = paths.machine, paths.onward, -paths.total
    forward, (first, _, targets, weights) = distances(a, limits), a.arcs
    counts = probabilities(forward[arc_sources(first)], weights, backward[targets], scale)
    return a.replace(
        ring=traits_of(REAL),
        arcs=a.arcs._replace(weights=counts),
        initial=probabilities(a.initial, backward, scale),
        final=probabilities(forward, a.final, scale),
    )
