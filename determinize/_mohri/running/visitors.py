"""Find the arcs of a lazy state, on objects or by machine code, with the same floats.

A visitor knows the states that it has met, and leads arcs to those where residuals are equal.
"""

import itertools
import operator
from collections.abc import Callable

import numpy as np

from semiring._algebra import is_sound
from semiring._orbits import Vector, VectorIndex, vector_bytes
from semiring._runtime import Limits, Weight, watched
from wfsa._algorithms.epsilon import ANY, END, Stepper
from wfsa._core import Machine

from ..._stores import VisitedStore, residual_error, split

Residuals = frozenset[tuple[int, Weight]]
Arc = tuple[int, Residuals, Weight]  # weights are in the stepper's working form
Book = Callable[[int], None]  # makes room for so many bytes

_STATE_BYTES, _ENTRY_BYTES = 800, 200  # beside the arrays; each number of a tuple is an entry


class ObjectVisitor:
    """For any semifield. `book` may have it `forget`, even in the middle of a state."""

    def __init__(self, stepper: Stepper, tolerance: float, book: Book) -> None:
        self._stepper, self._tolerance, self._book = stepper, tolerance, book
        self.forget()

    def __len__(self) -> int:
        return len(self._index.vectors)

    def forget(self) -> None:
        """Begin again with no state."""
        self._index = VectorIndex(self._stepper.ring, self._tolerance, normalized=True)

    def states(self) -> list[Residuals]:
        """Those that arcs may lead to, oldest first."""
        return [frozenset(vector.items()) for vector in self._index.vectors]

    def meet(self, state: Residuals) -> None:
        """Take note of a state, which may have been forgotten."""
        self._known(_vector(state))

    def arcs(self, state: Residuals, letter: int, clock: Limits) -> list[Arc]:
        """A state's arc for a letter, if it has one, or all its arcs for `ANY`."""
        return watched(clock, self._arcs, _vector(state), letter)

    def final_weight(self, state: Residuals, clock: Limits) -> Weight:
        """The weight with which a word ends at a state."""
        ring, final = self._stepper.ring, watched(clock, self._stepper.final_weight, _vector(state))
        if final != ring.zero and not is_sound(ring, final):
            raise residual_error(ring)
        return final

    def arc_to(self, reached: Vector) -> tuple[Residuals, Weight]:
        """The state that stands for a non-zero vector, and the factor that is left over."""
        weight, residuals = split(self._stepper.ring, reached, self._tolerance)
        return frozenset(self._known(residuals).items()), weight

    def _arcs(self, vector: Vector, letter: int) -> list[Arc]:
        if letter == ANY:
            return [(x, *self.arc_to(reached)) for x, reached in self._stepper.successors(vector)]
        reached = self._stepper.step(vector, letter)
        return [(letter, *self.arc_to(reached))] if reached else []

    def _known(self, vector: Vector) -> Vector:
        self._book(2 * vector_bytes(self._stepper.form, vector))  # and the state that holds it
        return self._index.vectors[self._index.number(vector)]


class NumberVisitor:
    """The same for a semifield that `runs_compiled`. It is of no use after an error."""

    def __init__(self, a: Machine, stepper: Stepper, tolerance: float, ledger: Limits) -> None:
        self._a, self._stepper, self._ledger = a, stepper, ledger
        self._store = VisitedStore(a, tolerance, ledger)
        self._states: list[Residuals] = []
        self._numbers: dict[Residuals, int] = {}

    def __len__(self) -> int:
        return len(self._states)

    def meet(self, state: Residuals, clock: Limits) -> None:
        """Take note of a state, which may have been forgotten."""
        if state not in self._numbers:
            vector = _vector(state)
            if not (vector and 0 <= min(vector) <= max(vector) < self._a.num_states):
                raise IndexError("that is a state of another automaton")  # no kernel checks bounds
            self._claim(1, len(state))
            self._store.add(vector, clock)
            self._keep([state])

    def arcs(self, state: Residuals, letter: int, clock: Limits) -> list[Arc]:
        """A state's arc for a letter, if it has one, or all its arcs for `ANY`."""
        self.meet(state, clock)
        letters = self._letters(state, clock) if letter == ANY and self._a.has_backoff else [letter]
        columns = self._store.visit(self._numbers[state], letters, clock)
        if self._store.num_states > len(self._states):
            bounds, entries = self._store.entries(len(self._states))
            self._claim(len(bounds) - 1, len(entries))
            self._keep([frozenset(entries[low:high]) for low, high in itertools.pairwise(bounds)])
        labels, targets, weights = (column.tolist() for column in columns)
        return list(zip(labels, map(self._states.__getitem__, targets), weights, strict=True))

    def final_weight(self, state: Residuals, clock: Limits) -> Weight:
        """The weight with which a word ends at a state."""
        self.arcs(state, END, clock)
        return self._store.final_weight

    def _letters(self, state: Residuals, clock: Limits) -> list[int]:
        """Those that a state may have or back off to. Each needs a closure of its own."""
        (first, labels, _, _), is_found = self._a.arcs, np.zeros(len(self._a.labels), bool)
        for member in watched(clock, self._stepper.fallbacks, _vector(state)):
            is_found[labels[first[member] : first[member + 1]]] = True
        return list((np.flatnonzero(is_found[1:-1]) + 1).tolist())  # without ε and BACKOFF

    def _claim(self, states: int, entries: int) -> None:
        parts = len(self._a.ring.dtype.names or [0])
        self._ledger.claim(_STATE_BYTES * states + _ENTRY_BYTES * parts * entries)

    def _keep(self, states: list[Residuals]) -> None:
        self._numbers.update(zip(states, itertools.count(len(self._states))))
        self._states += states


Visitor = ObjectVisitor | NumberVisitor


def _vector(state: Residuals) -> Vector:
    return dict(sorted(state, key=operator.itemgetter(0)))
