"""Multiply a sparse vector of state weights by the matrix of one letter, or of all at once."""

import itertools
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from semiring._algebra import Traits, WorkingForm
from semiring._orbits import Vector
from semiring._runtime import Array, Weight, limits_in_force

from ..._core import Arcs, Machine
from .closure import END, Closure, backoff_number, enter, spread

_BLOCK = 256  # states that become objects together
_Row = tuple[tuple[int, int, Weight], ...]


class Stepper:
    """An automaton whose ε-cycles are summed, as Python objects built as states are visited.

    A vector holds the states that letter arcs have reached. The ε-arcs and back-off arcs that
    leave those belong to the next step.

    All weights that go in and come out belong to `ring`, a working form of its semiring, in
    which a product of non-zero weights raises an error if it is out of range.
    """

    def __init__(self, a: Machine, form: WorkingForm) -> None:
        self.form, self.ring, self._a = form, form.ring, a
        self.start: Vector = {state: form.lower(weight) for state, weight in a.start.items()}
        self.work = 0  # arcs and states visited
        self._view, self._has_silent = _ObjectView(a, form), a.has_epsilon or a.has_backoff
        self._rows: dict[int, _Row] = {}
        self._may_vanish = not self.ring.is_semifield  # only there is no product zero
        self._unit = self.ring.one if self.ring.is_exact else ...  # that needs no multiplying

    def closed(self, vector: Vector, *letter: int) -> Vector:
        """A vector with all that ε-paths add to it, and back-off too if the letter is given."""
        if not self._has_silent:
            return vector
        closure = self._view.closed(vector, *letter)
        self.work += 4 * len(closure)
        return self._nonzero(closure)

    def step(self, vector: Vector, letter: int) -> Vector:
        """The vector that reading a letter leads to."""
        first, labels, targets, weights = self._view.arcs
        plus, times = self.ring.plus, self.ring.times
        sums: Vector = {}
        for state, residual in self.closed(vector, letter).items():
            start = bisect_left(labels, letter, first[state], first[state + 1])
            stop = bisect_right(labels, letter, start, first[state + 1])
            self.work += 1 + stop - start
            for arc in range(start, stop):
                target, term = targets[arc], times(residual, weights[arc])
                sums[target] = plus(sums[target], term) if target in sums else term
        return self._nonzero(sums)

    def successors(self, vector: Vector) -> list[tuple[int, Vector]]:
        """Each letter, in order, with the vector that reading it leads to, unless that is zero."""
        if self._a.has_backoff:
            return self._backing_off(vector)
        plus, times, zero, unit = self.ring.plus, self.ring.times, self.ring.zero, self._unit
        reached: dict[int, Vector] = {}
        work, cancelled = len(vector), self._may_vanish
        for state, residual in (self.closed(vector) if self._has_silent else vector).items():
            arcs = self._rows[state] if state in self._rows else self._load(state)
            work += len(arcs)
            for label, target, weight in arcs:
                term = residual if weight is unit else times(residual, weight)
                if (sums := reached.get(label)) is None:
                    reached[label] = {target: term}
                elif target not in sums:
                    sums[target] = term
                else:
                    sums[target] = total = plus(sums[target], term)
                    cancelled = cancelled or total == zero
        self.work += work
        if cancelled:
            reached = {x: kept for x, sums in reached.items() if (kept := self._nonzero(sums))}
        return (
            sorted(reached.items()) if len(vector) > 1 or self._has_silent else [*reached.items()]
        )

    def final_weight(self, vector: Vector) -> Weight:
        """The weight with which a word ends at a vector."""
        ring, finals, total = self.ring, self._view.final, None
        for state, residual in (self.closed(vector, END) if self._has_silent else vector).items():
            if (final := finals[state]) is not ring.zero:
                term = final if residual is self._unit else ring.times(residual, final)
                total = term if total is None else ring.plus(total, term)
        return ring.zero if total is None else total

    def fallbacks(self, vector: Vector) -> Iterable[int]:
        """The states of a vector, and all that silent arcs may lead to on some letter."""
        return self._view.closed(vector, self._view.backoff + 1)  # a letter that no state has

    def lifted(self, weight: Weight) -> Weight:
        """A weight of `ring` as one of the automaton's semiring."""
        return self._a.ring.zero if weight == self.ring.zero else self.form.lift(weight)

    def _backing_off(self, vector: Vector) -> list[tuple[int, Vector]]:
        """`successors`, with one closure for all the letters that the same states have."""
        arcs: defaultdict[int, list[tuple[int, int, Weight]]] = defaultdict(list)
        for state in self.fallbacks(vector):
            row = self._rows[state] if state in self._rows else self._load(state)
            self.work += 1 + 3 * len(row)
            for label, target, weight in row:
                arcs[label].append((state, target, weight))
        closures: dict[frozenset[int], tuple[Vector, dict[int, int]]] = {}
        reached, limits = [], limits_in_force()
        for label in sorted(arcs):
            if (holders := frozenset([arc[0] for arc in arcs[label]])) not in closures:
                if limits is not None:  # a long chain of back-off arcs makes this quadratic
                    limits.check()
                closure = self.closed(vector, label)
                closures[holders] = closure, dict(zip(closure, itertools.count()))
            (closure, rank), sums = closures[holders], Vector()
            taken = sorted((rank[arc[0]], *arc) for arc in arcs[label] if arc[0] in closure)
            for _, state, target, weight in taken:  # in the order of `step`
                term = self.ring.times(closure[state], weight)
                sums[target] = self.ring.plus(sums[target], term) if target in sums else term
            if sums := self._nonzero(sums):
                reached.append((label, sums))
        return reached

    def _nonzero(self, vector: Vector) -> Vector:
        if (zero := self.ring.zero) not in vector.values():
            return vector
        return {state: weight for state, weight in vector.items() if weight != zero}

    def _load(self, state: int) -> _Row:
        """Make objects of the letter arcs and final weights of a state and its neighbours."""
        a, low = self._a, state - state % _BLOCK
        first = a.arcs.first[low : low + _BLOCK + 1]
        span = slice(first[0], first[-1])
        labels, targets, weights = (column[span].tolist() for column in a.arcs[1:])
        arcs = tuple(zip(labels, targets, self._lowered(weights), strict=True))
        spans = itertools.pairwise((first - first[0]).tolist())
        rows = [arcs[start:stop] for start, stop in spans]
        if self._has_silent:
            rows = [tuple([arc for arc in row if 0 < arc[0] < self._view.backoff]) for row in rows]
        self._rows.update(enumerate(rows, low))
        self._view.final.load(low, low + _BLOCK)
        return self._rows[state]

    def _lowered(self, weights: Iterable[Weight]) -> list[Weight]:
        one, lowered_one, lower = self._a.ring.one, self.ring.one, self.form.lower
        return [lowered_one if weight is one else lower(weight) for weight in weights]


class _Lowered(dict[int, Weight]):
    """An array of weights in a working form, each converted when it is first asked for.

    Every zero becomes the very object `form.ring.zero`.
    """

    def __init__(self, ring: Traits, form: WorkingForm, weights: Array) -> None:
        self._ring, self._form, self._weights = ring, form, weights

    def __missing__(self, index: int) -> Weight:
        self[index] = weight = self._lowered(self._weights.item(index))
        return weight

    def load(self, low: int, high: int) -> None:
        """Convert some weights at once."""
        weights, zero, lowered = self._weights[low:high].tolist(), self._ring.zero, self._form.ring
        self.update(
            enumerate([lowered.zero if w is zero else self._lowered(w) for w in weights], low)
        )

    def _lowered(self, weight: Weight) -> Weight:
        if weight is self._ring.zero or weight == self._ring.zero:
            return self._form.ring.zero
        return self._form.ring.one if weight is self._ring.one else self._form.lower(weight)


class _ObjectView:
    """A machine's arrays, from which indexing gives plain ints, and weights of a working form."""

    def __init__(self, a: Machine, form: WorkingForm) -> None:
        self._a, self._form, self.backoff = a, form, backoff_number(a)
        columns: Any = *(c.data for c in a.arcs[:3]), _Lowered(a.ring, form, a.arcs.weights)
        self.arcs = Arcs(*columns)
        self.final: Any = _Lowered(a.ring, form, a.final)

    def __reduce__(self) -> tuple[Any, ...]:
        return _ObjectView, (self._a, self._form)

    def closed(self, vector: Vector, *letter: int) -> Vector:
        """The closure of a vector, with the states whose weights have cancelled."""
        dicts: Any = {}, {}, {}, {}, defaultdict(bool), defaultdict(bool), {}, {}
        closure, count = Closure(self.arcs, self.final, self.backoff, 0.0, *dicts), 0
        for state, weight in vector.items():
            count = enter(self._form.ring, closure, count, state, weight, *letter)
        spread(self._form.ring, closure, count)
        return {state: closure.weights[state] for state in dicts[0].values()}
