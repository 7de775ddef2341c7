"""A determinization whose states are built as they are visited."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from semiring import BudgetExceeded, Semiring
from semiring._algebra import is_sound
from semiring._orbits import Vector, VectorIndex, exploring_form, vector_bytes
from semiring._runtime import Limits, Weight, watched
from wfsa import BACKOFF, EPSILON, WFSA
from wfsa._core import Label, Machine, State, without_cancellation
from wfsa._faces import Size, opened
from wfsa._stepping import Stepper

from .._stores import residual_error, split
from .preparation import prepared, require_semifield

_Residuals = frozenset[tuple[int, Weight]]
_Arc = tuple[_Residuals, Weight]  # weights are in the working form

_STAGE = "The lazy determinization"
_UNKNOWN = ...  # None may be a weight


@dataclass
class _Row:
    """What has been asked about a state."""

    vector: Vector
    arcs: dict[Label, _Arc | None] = field(default_factory=dict)
    has_all_arcs: bool = False
    final: Weight = _UNKNOWN


class Lazy:
    """A deterministic automaton that may be infinite. Its states are opaque, hashable values.

    A state holds its own residuals, so it stays valid after the cache has forgotten it.
    """

    __module__ = "determinize"

    def __init__(
        self, a: Machine, cache: int, tolerance: float, limits: Limits, max_memory: Size
    ) -> None:
        ring, a = a.ring, prepared(without_cancellation(a), limits, share=False)
        self._a, self._capacity, self._tolerance = a, cache, tolerance
        self._ledger, self._timeout = Limits(max_memory, None, _STAGE), limits.timeout
        self._form = exploring_form(a.ring, tolerance)
        self._lift = self._form.lift if a.ring is ring else float
        self._stepper = Stepper(a, self._form)
        self._forget()
        self._initial = dict([self._arc_to(self._stepper.start)] if a.start else [])

    @property
    def semiring(self) -> Semiring[Any]:
        """Where the weights come from."""
        semiring: Semiring[Any] = self._a.ring.given
        return semiring

    @property
    def initial(self) -> Mapping[State, Weight]:
        """The start state and its weight. It is empty if no word is accepted."""
        return {state: self._lift(weight) for state, weight in self._initial.items()}

    @property
    def start(self) -> State | None:
        """The start state, or None."""
        return next(iter(self._initial), None)

    def arcs(self, state: State) -> Iterator[tuple[State, Label, State, Weight]]:
        """The arcs that leave a state, as `(source, label, target, weight)`."""
        row = self._row(state)
        if not row.has_all_arcs:
            row.arcs, row.has_all_arcs = watched(self._clock(), self._all_arcs, row.vector), True
        return ((state, x, arc[0], self._lift(arc[1])) for x, arc in row.arcs.items() if arc)

    def step(self, state: State, label: Label) -> tuple[State, Weight] | None:
        """The target and weight of a state's arc for a label, or None if it has none."""
        arc = self._arc(state, label)
        return arc and (arc[0], self._lift(arc[1]))

    def final_weight(self, state: State) -> Weight:
        """A state's final weight, which is zero unless it is final."""
        final = self._final(state)
        return self._a.ring.zero if final == self._form.ring.zero else self._lift(final)

    def residuals(self, state: State) -> Mapping[State, Weight]:
        """The input's states that a state stands for, each with the weight it still owes."""
        return {self._a.states[q]: self._lift(w) for q, w in sorted(dict(state).items())}

    def weight(self, word: Iterable[Label]) -> Weight:
        """The weight of a word, along its one path."""
        ring, clock = self._form.ring, self._clock()
        if (state := self.start) is None:
            return self._a.ring.zero
        total = self._initial[state]
        for label in word:
            clock.check()
            if label is not EPSILON:
                if (arc := self._arc(state, label)) is None:
                    return self._a.ring.zero
                state, total = arc[0], ring.times(total, arc[1])
        if (final := self._final(state)) == ring.zero:
            return self._a.ring.zero
        return self._lift(ring.times(total, final))

    def __repr__(self) -> str:
        return f"<lazy determinization over {self._a.ring}: {len(self._rows):,} cached>"

    def _clock(self) -> Limits:
        return Limits(None, self._timeout, _STAGE)

    def _row(self, state: _Residuals) -> _Row:
        if not isinstance(state, frozenset):
            raise TypeError(f"{state!r} is not a state of this automaton; begin with its `start`")
        if (row := self._rows.get(state)) is None:
            if len(self._index.vectors) >= self._capacity or len(self._rows) >= self._capacity:
                self._forget()
            row = _Row(dict(sorted(state, key=operator.itemgetter(0))))
            self._book(row.vector)
            self._index.number(row.vector)
            self._rows[state] = row
        return row

    def _arc(self, state: _Residuals, label: Label) -> _Arc | None:
        row = self._row(state)
        is_settled = label in row.arcs or row.has_all_arcs or label is BACKOFF
        if not is_settled and (letter := self._a.label_numbers.get(label)):
            reached = watched(self._clock(), self._stepper.step, row.vector, letter)
            row.arcs[label] = self._arc_to(reached) if reached else None
        return row.arcs.get(label)

    def _final(self, state: _Residuals) -> Weight:
        row, ring = self._row(state), self._form.ring
        if row.final is _UNKNOWN:
            final = watched(self._clock(), self._stepper.final_weight, row.vector)
            if final != ring.zero and not is_sound(ring, final):
                raise residual_error(ring)
            row.final = final
        return row.final

    def _all_arcs(self, vector: Vector) -> dict[Label, _Arc | None]:
        successors = self._stepper.successors(vector)
        return {self._a.labels[letter]: self._arc_to(reached) for letter, reached in successors}

    def _arc_to(self, reached: Vector) -> _Arc:
        weight, residuals = split(self._form.ring, reached, self._tolerance)
        self._book(residuals)
        known = self._index.vectors[self._index.number(residuals)]
        return frozenset(known.items()), weight

    def _book(self, vector: Vector) -> None:
        """Make room in the cache for a vector, and for the state that holds it."""
        size = 2 * vector_bytes(self._form, vector)
        try:
            self._ledger.claim(size)
        except BudgetExceeded:
            self._forget()
            self._ledger.claim(size)

    def _forget(self) -> None:
        self._rows: dict[_Residuals, _Row] = {}
        self._index = VectorIndex(self._form.ring, self._tolerance, normalized=True)
        self._ledger.release(self._ledger.memory)


def lazy(
    a: WFSA,
    *,
    cache: int = 100_000,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Lazy:
    """The determinization of `a`, built only where it is visited, so it may be infinite.

    It has `start`, `initial`, `arcs(state)`, `step(state, label)`, `final_weight(state)`,
    `residuals(state)` and `weight(word)`, which honour `BACKOFF` arcs. Once it has seen `cache`
    states, or they fill `max_memory`, it forgets them all. `timeout` holds for this call, and for
    each call of those methods.
    """
    if operator.index(cache) < 1:
        raise ValueError(f"cache must be at least 1 state, not {cache}")
    with opened(a, "lazy", _STAGE, max_memory, timeout, backoff=True) as (machine, limits):
        require_semifield(machine, "lazy")
        tolerance = machine.checked_tolerance(tolerance)
        return Lazy(machine, cache, tolerance, limits, max_memory)
