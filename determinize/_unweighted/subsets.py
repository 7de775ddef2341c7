"""The subset construction, in steps: forward, or twice in reverse."""

from functools import partial

import numpy as np

from semiring._runtime import BudgetExceeded, Limits, Steps, with_restarts
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._algorithms.minimize import minimized
from wfsa._algorithms.rational import mirrored
from wfsa._core import Machine, arc_sources, sorted_arcs, unweighted

from .._guard import Guard
from .._mohri import explore, prepared
from .sets import entries, packed
from .simulation import simulation

MANY_SUBSETS = 100_000


def epsilon_free(a: Machine, limits: Limits) -> Steps[Machine]:
    """A trim machine without ε. That may take quadratic time, so other strategies get turns."""
    if not a.has_epsilon:
        return a
    return (yield from with_restarts(partial(without_epsilon, a), limits))


def determinized(a: Machine, budget: float, limits: Limits) -> Steps[Machine]:
    """The automaton of the subsets that words reach, numbered breadth first."""
    with limits.temporarily():
        a = prepared(a, limits)
        for table in explore(a, Guard(a, budget, a.tolerance, limits)):
            if not table.is_finished:
                yield
        d = table.result()
    limits.claim(sum(column.nbytes for column in d.arcs[:3]))
    return d


def by_subsets(a: Machine, budget: float, limits: Limits) -> Steps[Machine]:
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


def by_reversal(a: Machine, budget: float, limits: Limits) -> Steps[Machine]:
    """Brzozowski's way: no two subsets of a mirrored deterministic automaton are equivalent."""
    backward = yield from by_subsets(mirrored(a), budget, limits)
    yield
    backward = minimized(backward, a.tolerance, limits)
    return (yield from determinized(mirrored(backward), budget, limits))


def _saturated(a: Machine, limits: Limits) -> Steps[Machine]:
    """With arcs to all that a target simulates, so subsets that differ only there become one."""
    above = yield from simulation(a, limits)
    below = np.stack([packed(above[:, p >> 6] >> (p & 63) & 1) for p in range(a.num_states)])
    sources, labels = arc_sources(a.arcs.first), a.arcs.labels
    heads = np.flatnonzero(np.diff(sources, prepend=-1) | np.diff(labels, prepend=-1))
    groups, targets = entries(np.bitwise_or.reduceat(below[a.arcs.targets], heads))
    columns = sources[heads[groups]], labels[heads[groups]], targets, unweighted(len(targets))
    return a.replace(arcs=sorted_arcs(a.ring, a.num_states, *columns))
