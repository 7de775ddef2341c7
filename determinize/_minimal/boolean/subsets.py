"""The routes that take the subset construction: forward, or twice in reverse."""

import numpy as np

from semiring._runtime import BudgetExceeded, Limits
from wfsa._algorithms.minimize import minimized
from wfsa._algorithms.rational import mirrored
from wfsa._core import Machine, arc_sources, sorted_arcs, unweighted

from ..._unweighted import Route, determinized, entries, epsilon_free, packed, simulation

MANY_SUBSETS = 100_000


def by_subsets(a: Machine, budget: float, limits: Limits) -> Route[Machine]:
    """The subset construction, begun again with fewer subsets if there are very many.

    Once they outnumber the pairs of states, a relation on those pairs costs little by comparison.
    """
    many = max(a.num_states**2, MANY_SUBSETS)
    try:
        return (yield from determinized(a, min(budget, many), limits))
    except BudgetExceeded as error:
        if error.limit != "budget" or budget <= many:
            raise
    saturated = yield from _saturated((yield from epsilon_free(a, limits)), limits)
    return (yield from determinized(saturated, budget, limits))


def by_reversal(a: Machine, budget: float, limits: Limits) -> Route[Machine]:
    """Brzozowski's route: no two subsets of a mirrored deterministic automaton are equivalent."""
    backward = yield from by_subsets(mirrored(a), budget, limits)
    yield
    backward = minimized(backward, a.tolerance, limits)
    return (yield from determinized(mirrored(backward), budget, limits))


def _saturated(a: Machine, limits: Limits) -> Route[Machine]:
    """With arcs to all that a target simulates, so subsets that differ only there become one."""
    above = yield from simulation(a, limits)
    below = np.stack([packed(above[:, p >> 6] >> (p & 63) & 1) for p in range(a.num_states)])
    sources, labels = arc_sources(a.arcs.first), a.arcs.labels
    heads = np.flatnonzero(np.diff(sources, prepend=-1) | np.diff(labels, prepend=-1))
    groups, targets = entries(np.bitwise_or.reduceat(below[a.arcs.targets], heads))
    columns = sources[heads[groups]], labels[heads[groups]], targets, unweighted(len(targets))
    return a.replace(arcs=sorted_arcs(a.ring, a.num_states, *columns))
