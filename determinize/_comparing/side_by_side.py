"""Compare two machines by determinizing their union, until a state weighs the two sides unlike.

Each side's final weights become arcs with a last letter of its own, so a plain run does the work.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import alike, alike_each, filled, is_nonzero, times_each, weight_array
from semiring._runtime import Array, Limits, Steps, Weight, with_restarts
from wfsa._algorithms.rational import united
from wfsa._core import ROOT, Machine, arc_sources, tree_path

from .._guard import Guard
from .._minimal import common_futures, with_exits
from .._mohri import Table, explore, prepared
from .._unweighted import epsilon_free
from .rounding import cancellation, rounding_of

Budget: TypeAlias = float | str | None


def side_by_side(
    a: Machine, b: Machine, budget: Budget, tolerance: float, limits: Limits, certify: bool = True
) -> Steps[list[int] | None]:
    """The labels of the first of the shortest words on which two trim machines differ, or None.

    With `certify` it gives up once the run is proved endless, though a difference may still come.
    """
    both = united([a, b])
    is_second = np.arange(both.num_states) >= a.num_states
    return _Comparison(both, is_second, tolerance).run(budget, limits, certify=certify)


def path_by_path(
    a: Machine, b: Machine, budget: Budget, tolerance: float, limits: Limits
) -> Steps[list[int] | None]:
    """The same, along one path at a time. It ends for unambiguous machines, among others."""
    a, b = (yield from epsilon_free(a, limits)), (yield from epsilon_free(b, limits))
    both = united([a, b])
    pairs = yield from with_restarts(partial(common_futures, both), limits)
    is_second, letters = pairs.companion >= a.num_states, np.append(0, both.arcs.labels)
    comparison = _Comparison(pairs.machine, is_second, tolerance, letters)
    return (yield from comparison.run(budget, limits))


class _Absorbed(Exception):
    """Two residuals differ, but the weight before them hides it, as a minimum or a zero can."""


class _Comparison:
    """Of the paths that end in a mask of states, with those that end outside it.

    Where the labels stand for arcs, `letters` has the letter of each.
    """

    def __init__(
        self, both: Machine, is_second: Array, tolerance: float, letters: Array | None = None
    ) -> None:
        self._letters = letters
        [finals] = is_nonzero(both.ring, both.final).nonzero()
        self._both = with_exits(both, finals, is_second[finals], both.final[finals])
        self._exits = len(both.labels), len(both.labels) + 1
        self._tolerance, self._per_letter = tolerance, 2 * (tolerance + cancellation(both))

    def run(
        self, budget: Budget, limits: Limits, *, certify: bool = False
    ) -> Steps[list[int] | None]:
        """A shortest word on which the two differ, or None."""
        try:
            return (yield from self._explore(self._both, budget, limits, certify))
        except _Absorbed:  # without division, each state knows its words' whole weights
            ring = self._both.ring
            ring = ring.replace(abilities=ring.abilities - {"divide", "quotient"})
            return (yield from self._explore(self._both.replace(ring=ring), budget, limits, False))

    def _explore(
        self, both: Machine, budget: Budget, limits: Limits, certify: bool
    ) -> Steps[list[int] | None]:
        both = prepared(both, limits)
        self._ring = both.ring
        if not both.start:
            return None
        guard = Guard(both, budget, self._tolerance, limits, certify=certify)
        table, checked = None, 0
        try:
            for table in explore(both, guard):
                if table.is_finished or not checked <= table.num_expanded < 2 * checked:
                    checked = table.num_expanded
                    if (labels := self._first_difference(table, limits, False)) is not None:
                        return labels
                if not table.is_finished:
                    yield
        except (BudgetExceeded, FloatingPointError):
            if table is None or (labels := self._first_difference(table, limits, True)) is None:
                raise
            return labels
        return None

    def _first_difference(self, table: Table, limits: Limits, is_last: bool) -> list[int] | None:
        ring, (first, labels, targets) = self._ring, table.graph()
        weights, sources = table.weights()[0], arc_sources(first)
        xs, ys = sides = [filled(ring, table.num_expanded, ring.zero) for _ in self._exits]
        for side, letter in zip(sides, self._exits, strict=True):
            exits = weights[is_exit := labels == letter]
            if not ring.is_semifield:  # the state after an exit keeps a residual
                ends, numbers = np.unique(targets[is_exit], return_inverse=True)
                residuals = [next(iter(table.vector(end).values())) for end in ends.tolist()]
                exits = times_each(ring, exits, weight_array(ring, residuals)[numbers])
            side[sources[is_exit]] = exits
        suspects = np.flatnonzero(~alike_each(ring, xs, ys, self._tolerance))
        if not len(suspects):
            return None
        # In breadth-first numbering, the first arc to a new highest number found that state.
        arrival = np.maximum.accumulate(targets).searchsorted(np.arange(table.num_states))
        arrival[0] = ROOT

        def differs(state: int) -> bool:
            limits.check()
            path, x, y = tree_path(first, arrival, state), xs.item(state), ys.item(state)
            factors: list[Weight] = [table.initial_weight, *weights[path].tolist()]
            allowance = (len(path) + 1) * (self._per_letter + rounding_of(ring, *factors, x, y))
            if alike(ring, x, y, allowance):
                return False
            if not ring.is_semifield:
                x, y = (reduce(ring.times, [*factors, last]) for last in (x, y))
                if alike(ring, x, y, allowance):
                    raise _Absorbed
            return True

        if (state := next(filter(differs, suspects.tolist()), None)) is None:
            return None
        if self._letters is None:
            return list(labels[tree_path(first, arrival, state)].tolist())
        # Paths are numbered by their arcs, so another of this length may spell an earlier word.
        candidates = set(suspects.tolist())
        for states in _by_word(table, self._letters, arrival, limits):
            for state in filter(differs, candidates & states):
                return list(self._letters[labels[tree_path(first, arrival, state)]].tolist())
            if max(states) >= table.num_expanded and not is_last:
                break
        return None


def _by_word(table: Table, letters: Array, arrival: Array, limits: Limits) -> Iterator[set[int]]:
    """For words by length and then by letter, the states that each is the first to reach.

    The arcs by which it does are written to `arrival`.
    """
    first, labels, targets = table.graph()
    queue, seen = deque([{0}]), {0}
    while queue:
        yield (states := queue.popleft())
        limits.check()
        arcs = [
            (letters.item(labels[arc]), arc)
            for state in states
            if state < table.num_expanded
            for arc in range(first[state], first[state + 1])
            if labels[arc] < len(letters)  # otherwise it is an exit
        ]
        reached = defaultdict(set)
        for letter, arc in sorted(arcs):
            if (target := targets.item(arc)) not in seen:
                seen.add(target)
                arrival[target] = arc
                reached[letter].add(target)
        queue += reached.values()
