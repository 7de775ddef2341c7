"""List an automaton's paths, best first.

Ranking needs a best way to finish from each state. For a query, those are found only near the
final states, by a backward search. When the listing comes to the search's horizon, the search is
widened and the listing begins again.
"""

import contextlib
import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from semiring._algebra import better, is_nonzero
from semiring._runtime import Limits, Weight, watched

from ..._core import (
    UNREACHED,
    Machine,
    accessible,
    coaccessible,
    precise,
    restrict,
)
from ..shortest_distance import (
    BACKWARD,
    FORWARD,
    NOWHERE,
    PathTree,
    Query,
    Search,
    Unsuited,
    shortest_path_tree,
)
from .loopless import Routes, loopless_routes
from .matching import ANYTHING, Matcher, Members, moves, product
from .path import Path, path_along, rounded_weight
from .ranking import Choice, ranked_routes

_STEP_BYTES = 200  # of a listed path: the deviations from it that wait
_NODE_BYTES = 100  # of a search's node in a dict


def ranked_paths(
    a: Machine, query: Query, matcher: Matcher, limits: Limits, *, simple: bool
) -> Iterator[Path[Any]]:
    """The paths of a query. What is wrong with it is raised at once, not at the first path."""
    parts = _widening(a, query, matcher, limits)
    paths = _listed(itertools.chain([watched(limits, next, parts)], parts), query, simple, limits)

    def limited() -> Iterator[Path[Any]]:
        while True:
            with limits:
                path = watched(limits, next, paths, None)
            if path is None:
                return
            yield path

    return limited()


def _widening(a: Machine, query: Query, matcher: Matcher, limits: Limits) -> Iterator[Routes]:
    """Ever larger parts of a query's routes. The last has them all."""
    if query.has_other_ends or matcher is not ANYTHING:
        with contextlib.suppress(Unsuited):
            passive = FORWARD if query.crowded_side() == FORWARD else None
            search = query.search_between(matcher.filters, passive)
            search.meet(BACKWARD)
            while True:
                search.widen(BACKWARD, a.ring.zero, nodes=2 * search.size)
                limits.claim(_NODE_BYTES * search.size)
                yield (part := _NearRoutes(a, query, matcher, search))
                if part.horizon == a.ring.zero:
                    return
    yield _AllRoutes(*product(query.machine(), matcher, limits), limits)


def _listed(
    parts: Iterator[Routes], query: Query, simple: bool, limits: Limits
) -> Iterator[Path[Any]]:
    """The paths of each part up to its horizon, without those that an earlier part had."""
    listed: set[Hashable] = set()
    last = None
    for part in parts:
        a, ring = part.machine, part.ring
        if simple:
            routes = loopless_routes(part, query, limits)
        else:
            routes = ranked_routes(ring, part.starts, part.choices_at, part.finish_from)
        for (start, *arcs), exact in routes:
            if better(ring, part.horizon, exact):
                break
            limits.claim(_STEP_BYTES * (1 + len(arcs)))
            weight = rounded_weight(exact, ring, a.ring)
            if last is not None and better(a.ring, weight, last):  # by rounding
                weight = last
            path = path_along(a, start, arcs, weight)
            if listed or isinstance(part, _NearRoutes):
                if (key := (path.states, a.arcs.labels.take(arcs).tobytes())) in listed:
                    continue
                listed.add(key)
            last = weight
            yield path


def best_finish(a: Machine, tree: PathTree, state: int) -> Iterator[int]:
    """The arcs of the best path from a state, in a reverse `shortest_path_tree`."""
    while (arc := tree.arrival.item(state)) >= 0:
        yield arc
        state = a.arcs.targets.item(arc)


class _AllRoutes:
    """The routes of a whole machine. Nodes are its states, and stand for the states `origins`."""

    def __init__(self, a: Machine, origins: Sequence[int], limits: Limits) -> None:
        useful = accessible(a, limits) & coaccessible(a, limits)
        self.machine, self._origins = restrict(a, useful), np.asarray(origins)[useful]
        self._exact = b = precise(self.machine)
        self._tree = shortest_path_tree(b, "shortest_paths", reverse=True, limits=limits)
        self.ring, self.horizon = b.ring, b.ring.zero
        self.starts = self._choices([(weight, state, state) for state, weight in b.start.items()])

    def choices_at(self, state: int) -> list[Choice]:
        (first, _, targets, weights), final = self._exact.arcs, self._exact.final.item(state)
        arcs = range(first.item(state), first.item(state + 1))
        choices = self._choices([(weights.item(arc), arc, targets.item(arc)) for arc in arcs])
        return choices if final == self.ring.zero else [(final, final, None, None), *choices]

    def finish_from(self, state: int) -> Iterator[int]:
        return best_finish(self._exact, self._tree, state)

    def state_of(self, state: int) -> int:
        return int(self._origins.item(state))

    def _choices(self, steps: list[tuple[Weight, int, int]]) -> list[Choice]:
        distance, arrival = self._tree
        return [
            (self.ring.times(weight, distance.item(target)), weight, move, target)
            for weight, move, target in steps
            if arrival.item(target) != UNREACHED
        ]


class _NearRoutes:
    """The routes within what a backward search has settled.

    A node is a state with the matcher's members. The search's horizon matters only once a choice
    has been left out, because it leads beyond what is settled.
    """

    def __init__(self, a: Machine, query: Query, matcher: Matcher, search: Search) -> None:
        self.machine, self.ring, self.horizon = a, a.ring, a.ring.zero
        self._matcher, self._search, self._final = matcher, search, query.ends(BACKWARD)
        settled, self._distance = search.settled(BACKWARD), search.distances(BACKWARD)
        self._numbers = dict(zip(search.pairs[settled].tolist(), settled.tolist(), strict=True))
        roots = settled[is_nonzero(a.ring, search.distances(FORWARD)[settled])]
        states, initial = np.unique(search.pairs[roots] >> 32).tolist(), query.ends(FORWARD)
        self.starts = self._choices([(initial[q], q, (q, matcher.start)) for q in states])
        if len(states) < len(initial):
            self.horizon = search.horizon

    def choices_at(self, node: tuple[int, Members]) -> list[Choice]:
        weights, found = self.machine.arcs.weights, moves(self.machine, self._matcher, *node)
        choices = self._choices(
            [(weights.item(arc), arc, (q, members)) for arc, q, members in found]
        )
        if (final := self._final.get(node[0])) is not None and self._matcher.accepts(node[1]):
            choices.insert(0, (final, final, None, None))
        return choices

    def finish_from(self, node: tuple[int, Members]) -> Iterator[int]:
        return self._search.arcs_to_root(BACKWARD, self._nearest(*node))

    def state_of(self, node: tuple[int, Members]) -> int:
        return node[0]

    def _nearest(self, state: int, members: Members) -> int:
        """The settled node of the search that finishes best, or NOWHERE."""
        best, distance = NOWHERE, self._distance.item
        for member in members:
            node = self._numbers.get(state << 32 | member, NOWHERE)
            if best == NOWHERE or (node >= 0 and better(self.ring, distance(node), distance(best))):
                best = node
        return best

    def _choices(self, steps: list[tuple[Weight, int, tuple[int, Members]]]) -> list[Choice]:
        choices: list[Choice] = [
            (self.ring.times(weight, self._distance.item(node)), weight, move, target)
            for weight, move, target in steps
            if (node := self._nearest(*target)) != NOWHERE
        ]
        if len(choices) < len(steps):
            self.horizon = self._search.horizon
        return choices
