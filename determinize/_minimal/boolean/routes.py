"""Routes to the smallest deterministic automaton, which take turns.

Each gives a deterministic automaton numbered breadth first. Minimizing keeps that order, so the
result bears no trace of the route.
"""

from collections.abc import Callable
from functools import partial

from semiring._runtime import Limits
from wfsa._core import Machine
from wfsa._operations import minimized, mirrored
from wfsa._paths import without_epsilon

from ..._unweighted import Route, determinized, race
from .letters import letter_classes, over_classes, over_letters


def minimal_dfa(
    a: Machine, budget: float, limits: Limits, report: Callable[[int], None] = lambda states: None
) -> Machine:
    """The smallest deterministic equivalent of a Boolean machine, without a dead state.

    A route gives up when it has more than `budget` states. `report` is told how many there are.
    """
    classes = letter_classes(a)
    source = without_epsilon(over_classes(a, classes), limits)
    if not source.start:
        return a.emptied()
    routes = [(partial(route, source, budget), share) for route, share in ROUTES.items()]
    d = minimized(race(routes, limits, report), a.tolerance, limits)
    return over_letters(d, classes, a)


def by_reversal(a: Machine, budget: float, limits: Limits) -> Route[Machine]:
    """Brzozowski's route: the subsets of a mirrored deterministic automaton are all distinct."""
    backward = yield from determinized(mirrored(a), budget, limits)
    backward = minimized(backward, a.tolerance, limits)
    return (yield from determinized(mirrored(backward), budget, limits))


ROUTES: dict[Callable[[Machine, float, Limits], Route[Machine]], float] = {
    determinized: 4,
    by_reversal: 1,
}
"""Each with its share of the time."""
