"""The subset construction, as a route."""

from collections.abc import Iterator

import numpy as np

from semiring._runtime import Limits
from wfsa._core import Arcs, Machine

from .._guard import Guard
from .._running import explore
from .._stores import Store
from .race import Route


def subsets(a: Machine, budget: float, limits: Limits) -> Iterator[Store]:
    """The store after each slice. `a` has an initial state, and no ε."""
    return explore(a, a.start, Guard(a, budget, a.tolerance, limits, original=None))


def determinized(a: Machine, budget: float, limits: Limits) -> Route[Machine]:
    """The automaton of the subsets that words reach."""
    before = limits.memory
    for store in subsets(a, budget, limits):
        if not store.is_finished:
            yield
    d = automaton_of(a, store)
    limits.release(limits.memory - before)
    limits.claim(sum(column.nbytes for column in d.arcs[:3]))
    return d


def automaton_of(a: Machine, store: Store) -> Machine:
    """What a finished store holds."""
    weights, final = store.weights()
    initial = np.zeros(len(final), bool)
    initial[0] = True
    arcs = Arcs(*store.graph(), weights)
    return a.replace(arcs=arcs, initial=initial, final=final, states=range(len(final)))
