"""The subset construction, as a part of a route."""

from semiring._runtime import Limits
from wfsa._core import Machine

from .._guard import Guard
from .._mohri import explore, prepared, result_of
from .race import Route


def determinized(a: Machine, budget: float, limits: Limits) -> Route[Machine]:
    """The automaton of the subsets that words reach, numbered breadth first."""
    with limits.temporarily():
        a = prepared(a, limits)
        for store in explore(a, a.start, Guard(a, budget, a.tolerance, limits)):
            if not store.is_finished:
                yield
        d = result_of(a, store, True)
    limits.claim(sum(column.nbytes for column in d.arcs[:3]))
    return d
