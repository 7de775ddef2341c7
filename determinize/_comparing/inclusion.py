"""Compare the languages of trim Boolean machines on one alphabet, by antichains.

A search from the initial states races one from the final states, since either can be exponentially
shorter. Both first take small sets before large ones, which decides soonest. If a word is wanted,
they then search again by length, and both find the same: the first in alphabetical order.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from semiring._orbits import exploring_form
from semiring._runtime import Limits, slices
from wfsa._core import Machine
from wfsa._operations import mirrored, united
from wfsa._stepping import Stepper

from .._unweighted import (
    ALPHABETICAL,
    NONE,
    SHORTEST,
    SMALLEST,
    Route,
    Search,
    epsilon_free,
    graph_of,
    race,
    simulation_cost,
    span,
    with_simulation,
)

Labels = list[int]
Determinization = Callable[[Limits], Route[Labels | None]]
"""The route that compares by the subset construction. It is the quickest on easy inputs."""


def is_included(b: Machine, a: Machine, budget: float, limits: Limits) -> bool:
    """Whether `a` accepts every word of `b`."""
    search = partial(_search, a, b, budget, is_mutual=False, wants_first=False)
    routes = [(partial(search, is_backward=False), 2), (partial(search, is_backward=True), 1)]
    return race(routes, a.num_arcs + b.num_arcs, limits) is None


def same_language(
    a: Machine, b: Machine, budget: float, limits: Limits, by_subsets: Determinization
) -> bool:
    """Whether both accept the same words."""
    return _difference(a, b, budget, limits, by_subsets, wants_first=False) is None


def first_difference(
    a: Machine, b: Machine, budget: float, limits: Limits, by_subsets: Determinization
) -> Labels | None:
    """The first of the shortest words that just one of the two accepts."""
    return _difference(a, b, budget, limits, by_subsets, wants_first=True)


def _difference(
    a: Machine,
    b: Machine,
    budget: float,
    limits: Limits,
    by_subsets: Determinization,
    *,
    wants_first: bool,
) -> Labels | None:
    search = partial(_search, a, b, budget, is_mutual=True, wants_first=wants_first)
    forward, backward = (partial(search, is_backward=way) for way in (False, True))
    return race([(by_subsets, 2), (forward, 1), (backward, 1)], a.num_arcs + b.num_arcs, limits)


def _search(
    a: Machine,
    b: Machine,
    budget: float,
    limits: Limits,
    *,
    is_mutual: bool,
    is_backward: bool,
    wants_first: bool,
) -> Route[Labels | None]:
    """A word that `b` accepts and `a` does not or, if `is_mutual`, the other way round."""
    a, b = (yield from epsilon_free(a, limits)), (yield from epsilon_free(b, limits))
    both = united([a, b])
    searcher = _Searcher(
        mirrored(both) if is_backward else both, a.num_states, is_mutual, budget, limits
    )
    if (found := (yield from searcher.run(SMALLEST))) is None:
        return None
    if wants_first:
        found = yield from searcher.run(SHORTEST if is_backward else ALPHABETICAL)
        assert found is not None
    search, node = found
    if not is_backward:
        return search.word(node)
    length = len(word := search.word(node))
    return (yield from _first_word(both, search, length)) if wants_first else word[::-1]


class _Searcher:
    """Searches two machines side by side, of which the first has `size` states."""

    def __init__(
        self, both: Machine, size: int, is_mutual: bool, budget: float, limits: Limits
    ) -> None:
        self._both, self._budget, self._limits = both, budget, limits
        starts = np.flatnonzero(both.initial)
        first, second = starts[starts < size], starts[starts >= size]
        self._claims = [(second, first), (first, second)][: 1 + is_mutual]
        self._graph, self._allowance = graph_of(both), float(simulation_cost(both))

    def run(self, order: int) -> Route[tuple[Search, int] | None]:
        """A search and its first wrong node. A long one begins again, with a simulation."""
        limits, claims = self._limits, [claim for claim in self._claims if len(claim[0])]
        if not claims:
            return None
        with limits.temporarily():
            search = Search(self._both, self._graph, claims, order, limits)
            for work in slices(limits, self._both.num_arcs):
                if (wrong := search.advance(work)) != NONE:
                    return search, wrong
                if search.is_finished:
                    return None
                limits.states = search.nodes.size.item()
                if limits.states > self._budget:
                    raise limits.exceeded("budget", "it passed its budget. Give a larger `budget`.")
                if search.work > self._allowance:
                    break
                yield
        del search
        self._graph, self._allowance = (yield from with_simulation(self._both, limits)), np.inf
        return (yield from self.run(order))


def _first_word(both: Machine, backward: Search, length: int) -> Route[Labels]:
    """Spell the first difference from the front, with the help of a backward search by length.

    A prefix can be completed in so many letters if it reaches the state of some node at that depth,
    and none of the node's members.
    """
    stepper, nodes, word = Stepper(both, exploring_form(both.ring, 0)), backward.nodes, []
    reached = stepper.start
    for level in backward.levels()[:length][::-1]:
        suffixes = [(nodes.owner.item(n), nodes.members[span(nodes, n)].tolist()) for n in level]
        for letter, image in stepper.successors(reached):
            yield
            if any(q in image and image.keys().isdisjoint(rest) for q, rest in suffixes):
                word.append(letter)
                reached = image
                break
    return word
