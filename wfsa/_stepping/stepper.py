"""Multiply a sparse vector of state weights by the matrix of every letter at once."""

import itertools
from collections.abc import Iterable

from semiring._algebra import WorkingForm
from semiring._orbits import Vector
from semiring._runtime import Weight

from .._core import Machine

_BLOCK = 256  # states that become objects together


class Stepper:
    """An ε-free automaton as Python objects, built as its states are visited.

    All weights that go in and come out belong to `ring`, a working form of its semiring, in
    which a product of non-zero weights must not be zero.
    """

    def __init__(self, a: Machine, form: WorkingForm) -> None:
        self.ring, self._a, self._lower = form.ring, a, form.lower
        self.start: Vector = {state: form.lower(weight) for state, weight in a.start.items()}
        self.work = 0  # arcs and states visited
        self._arcs: dict[int, tuple[tuple[int, int, Weight], ...]] = {}
        self._final: Vector = {}

    def successors(self, vector: Vector) -> list[tuple[int, Vector]]:
        """Each label, in order, with the vector that reading it leads to, unless that is zero."""
        plus, times, zero = self.ring.plus, self.ring.times, self.ring.zero
        reached: dict[int, Vector] = {}
        work, cancelled = len(vector), False
        for state, residual in vector.items():
            arcs = self._arcs[state] if state in self._arcs else self._load(state)
            work += len(arcs)
            for label, target, weight in arcs:
                if (sums := reached.get(label)) is None:
                    reached[label] = {target: times(residual, weight)}
                elif target not in sums:
                    sums[target] = times(residual, weight)
                else:
                    sums[target] = total = plus(sums[target], times(residual, weight))
                    cancelled = cancelled or total == zero
        self.work += work
        if cancelled:
            kept = (
                (x, {q: w for q, w in sums.items() if w != zero}) for x, sums in reached.items()
            )
            reached = {label: sums for label, sums in kept if sums}
        return sorted(reached.items())

    def final_weight(self, vector: Vector) -> Weight:
        """The product of a vector and the final weights."""
        total = None
        for state, residual in vector.items():
            if state not in self._arcs:
                self._load(state)
            if state in self._final:
                term = self.ring.times(residual, self._final[state])
                total = term if total is None else self.ring.plus(total, term)
        return self.ring.zero if total is None else total

    def _load(self, state: int) -> tuple[tuple[int, int, Weight], ...]:
        a, low = self._a, state - state % _BLOCK
        first = a.arcs.first[low : low + _BLOCK + 1]
        span = slice(first[0], first[-1])
        labels, targets, weights = (column[span].tolist() for column in a.arcs[1:])
        arcs = tuple(zip(labels, targets, self._lowered(weights), strict=True))
        spans = itertools.pairwise((first - first[0]).tolist())
        self._arcs.update(enumerate([arcs[start:stop] for start, stop in spans], low))
        final = a.sparse(a.final[low : low + _BLOCK])
        for offset, weight in zip(final, self._lowered(final.values()), strict=True):
            self._final[low + offset] = weight
        return self._arcs[state]

    def _lowered(self, weights: Iterable[Weight]) -> list[Weight]:
        one, lowered_one, lower = self._a.ring.one, self.ring.one, self._lower
        return [lowered_one if weight is one else lower(weight) for weight in weights]
