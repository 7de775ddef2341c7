"""Multiply a sparse vector of state weights by the matrix of every letter at once."""

import functools
from collections import defaultdict

from semiring._abilities import WorkingForm
from semiring._orbits.vectors import Vector
from semiring._protocols import Weight

from ._automaton import WFSA


class Stepper:
    """An ε-free automaton as Python objects, built as its states are visited.

    All weights that go in and come out belong to `ring`, a working form of its semiring.
    """

    def __init__(self, a: WFSA, form: WorkingForm) -> None:
        self.ring = form.ring
        self.start: Vector = {state: form.lower(weight) for state, weight in a._start.items()}
        self.work = 0  # arcs and states visited
        first, labels, targets, weights = a._arcs

        @functools.cache
        def arcs_of(state: int) -> list[tuple[int, int, Weight]]:
            span = slice(first.item(state), first.item(state + 1))
            lowered = map(form.lower, weights[span].tolist())
            return list(zip(labels[span].tolist(), targets[span].tolist(), lowered, strict=True))

        @functools.cache
        def final_of(state: int) -> Weight | None:
            weight = a._final.item(state)
            return None if weight == a._ring.zero else form.lower(weight)

        self._arcs_of, self._final_of = arcs_of, final_of

    def successors(self, vector: Vector) -> list[tuple[int, Vector]]:
        """Each label, in order, with the vector that reading it leads to, unless that is zero."""
        plus, times, zero = self.ring.plus, self.ring.times, self.ring.zero
        reached: defaultdict[int, Vector] = defaultdict(dict)
        cancelled = False
        for state, residual in vector.items():
            arcs = self._arcs_of(state)
            self.work += 1 + len(arcs)
            for label, target, weight in arcs:
                sums, term = reached[label], times(residual, weight)
                if target in sums:
                    term = plus(sums[target], term)
                cancelled |= term == zero
                sums[target] = term
        if cancelled:
            for label, sums in reached.items():
                reached[label] = {state: total for state, total in sums.items() if total != zero}
        return [(label, reached[label]) for label in sorted(reached) if reached[label]]

    def final_weight(self, vector: Vector) -> Weight:
        """The product of a vector and the final weights."""
        ring = self.ring
        terms = [
            ring.times(w, f) for q, w in vector.items() if (f := self._final_of(q)) is not None
        ]
        return functools.reduce(ring.plus, terms) if terms else ring.zero
