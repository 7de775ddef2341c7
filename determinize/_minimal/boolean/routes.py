"""Routes to the smallest deterministic automaton, which take turns.

Each gives a deterministic automaton numbered breadth first. Minimizing keeps that order, so the
result bears no trace of the route.
"""

from collections.abc import Callable
from functools import partial

from semiring._runtime import Limits
from wfsa._algorithms.minimize import minimized
from wfsa._core import Machine, trimmed

from ..._unweighted import race
from .guessing import by_guessing
from .letters import letter_classes, over_classes, over_letters
from .subsets import by_reversal, by_subsets

ROUTES = {by_subsets: 2, by_guessing: 1, by_reversal: 1}
"""Each with its share of the time. With half of it, the plain route is at worst twice as slow."""


def minimal_dfa(
    a: Machine, budget: float, limits: Limits, report: Callable[[int], None] = lambda states: None
) -> Machine:
    """The smallest deterministic equivalent of a Boolean machine, without a dead state.

    A route gives up when it has more than `budget` states. `report` is told how many there are.
    """
    classes = letter_classes(a)
    source = trimmed(over_classes(a, classes), limits)
    if not source.num_states:
        return a.emptied()
    routes = [(partial(route, source, budget), share) for route, share in ROUTES.items()]
    d = minimized(race(routes, source.num_arcs, limits, report), a.tolerance, limits)
    return over_letters(d, classes, a)
