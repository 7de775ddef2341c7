"""Compare the languages of trim Boolean machines on one alphabet, by antichains.

A search from the initial states races one from the final states, since either can be exponentially
shorter. Both first take small sets before large ones, which decides soonest. If a word is wanted,
they then search again by length, and both find the same: the first in alphabetical order.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from semiring._orbits import exploring_form
from semiring._runtime import Limits, slices
from wfsa._algorithms.epsilon import Stepper
from wfsa._algorithms.rational import mirrored, united
from wfsa._core import Machine

from .._unweighted import (
    ALPHABETICAL,
    NONE,
    SHORTEST,
    SMALLEST,
    Route,
    Search,
    determinized,
    epsilon_free,
    graph_of,
    race,
    simulation_cost,
    span,
    with_simulation,
)

Labels = list[int]
Comparison = Callable[[Limits], Route[Labels | None]]
"""A route to a word that tells two machines apart, or to None."""


def is_included(b: Machine, a: Machine, budget: float, limits: Limits) -> bool:
    """Whether `a` accepts every word of `b`."""
    question = _Question(a, b, budget, is_mutual=False, wants_first=False)
    routes = [(question.forward, 2), (question.backward, 1), (question.after_subsets, 0.5)]
    return question.answer(routes[:1] if question.is_polynomial else routes, limits) is None


def same_language(
    a: Machine, b: Machine, budget: float, limits: Limits, by_subsets: Comparison
) -> bool:
    """Whether both accept the same words. `by_subsets` is the quickest route on easy inputs."""
    question = _Question(a, b, budget, is_mutual=True, wants_first=False)
    return question.answer(question.beside(by_subsets), limits) is None


def first_difference(
    a: Machine, b: Machine, budget: float, limits: Limits, by_subsets: Comparison
) -> Labels | None:
    """The first of the shortest words that just one of the two accepts."""
    question = _Question(a, b, budget, is_mutual=True, wants_first=True)
    return question.answer(question.beside(by_subsets), limits)


class _Question(NamedTuple):
    """Is there a word that `b` accepts and `a` does not?"""

    a: Machine
    b: Machine
    budget: float
    is_mutual: bool  # or the other way round
    wants_first: bool  # of those words, and not just any

    @property
    def is_polynomial(self) -> bool:
        """Whether the forward search meets no set of more than one state."""
        return self.a.is_deterministic and (not self.is_mutual or self.b.is_deterministic)

    def beside(self, by_subsets: Comparison) -> list[tuple[Comparison, float]]:
        return [(by_subsets, 2), (self.forward, 1), (self.backward, 1)]

    def answer(self, routes: Sequence[tuple[Comparison, float]], limits: Limits) -> Labels | None:
        return race(routes, self.a.num_arcs + self.b.num_arcs, limits)

    def forward(self, limits: Limits) -> Route[Labels | None]:
        both, size = yield from self._side_by_side(limits)
        allowance = math.inf if self.is_polynomial else simulation_cost(both)
        found = yield from self._search(both, size, ALPHABETICAL, allowance, limits)
        return found[1] if found else None

    def backward(self, limits: Limits) -> Route[Labels | None]:
        both, size = yield from self._side_by_side(limits)
        allowance = simulation_cost(both)
        found = yield from self._search(mirrored(both), size, SHORTEST, allowance, limits)
        if found and self.wants_first:
            return (yield from _first_word(both, found[0], len(found[1])))
        return found[1][::-1] if found else None

    def after_subsets(self, limits: Limits) -> Route[Labels | None]:
        """Where the sets are few but large, as in a word list, it pays to number them first."""
        d = yield from determinized(self.a, self.budget, limits)
        yield
        return (yield from self._replace(a=d).forward(limits))

    def _side_by_side(self, limits: Limits) -> Route[tuple[Machine, int]]:
        """The union, and how many of its states are those of `a`."""
        a, b = (yield from epsilon_free(self.a, limits)), (yield from epsilon_free(self.b, limits))
        return united([a, b]), a.num_states

    def _search(
        self, both: Machine, size: int, by_length: int, allowance: float, limits: Limits
    ) -> Route[tuple[Search, Labels] | None]:
        """The last search and its word. One that passes the allowance gets a simulation."""
        starts, graph, order = both.initial.nonzero()[0], graph_of(both), SMALLEST
        first, second = starts[starts < size], starts[starts >= size]
        claims = [(second, first), (first, second)][: 1 + self.is_mutual]
        claims = [(owners, states) for owners, states in claims if len(owners)]
        while claims:
            with limits.temporarily():
                search = Search(both, graph, claims, order, limits)
                word = yield from self._run(search, allowance, limits)
            if word is None and search.is_finished:
                break
            if word is not None and (order == by_length or not self.wants_first):
                return search, word
            del search
            if word is None:
                graph, allowance = (yield from with_simulation(both, limits)), math.inf
            else:
                order = by_length
        return None

    def _run(self, search: Search, allowance: float, limits: Limits) -> Route[Labels | None]:
        for work in slices(limits, search.first_slice(self.budget)):
            if (wrong := search.advance(work)) != NONE:
                return search.word(wrong)
            if search.is_finished or search.work > allowance:
                break
            limits.states = search.nodes.size.item()
            if limits.states > self.budget:
                raise limits.exceeded("budget", "its search passed the budget.")
            yield
        return None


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
