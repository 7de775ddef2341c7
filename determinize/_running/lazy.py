"""A determinization whose states are built as they are visited."""

import functools
import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from semiring import Semiring
from semiring._orbits import Vector, VectorIndex, exploring_form, normalize
from semiring._runtime import Weight
from wfsa import EPSILON, WFSA
from wfsa._core import Label, Machine, State
from wfsa._faces import Size, opened
from wfsa._paths import without_epsilon
from wfsa._stepping import Stepper

from .eager import require_semifield

_Residuals = frozenset[tuple[int, Weight]]


class _Row(NamedTuple):
    arcs: dict[Label, tuple[_Residuals, Weight]]
    final: Weight


class Lazy:
    """A deterministic automaton that may be infinite. Its states are opaque, hashable values.

    A state holds its own residuals, so it stays valid after the cache has forgotten it.
    """

    __module__ = "determinize"

    def __init__(self, a: Machine, cache: int, tolerance: float) -> None:
        self._a, self._capacity, self._tolerance = a, cache, tolerance
        self._form = exploring_form(a.ring, tolerance)
        self._stepper = Stepper(a, self._form)
        self._forget()
        self._initial = dict([self._split(self._stepper.start)] if a.start else [])

    @property
    def semiring(self) -> Semiring[Any]:
        """Where the weights come from."""
        semiring: Semiring[Any] = self._a.ring.given
        return semiring

    @property
    def initial(self) -> Mapping[State, Weight]:
        """The start state and its weight. It is empty if no word is accepted."""
        return dict(self._initial)

    @property
    def start(self) -> State | None:
        """The start state, or None."""
        return next(iter(self._initial), None)

    def arcs(self, state: State) -> Iterator[tuple[State, Label, State, Weight]]:
        """The arcs that leave a state, as `(source, label, target, weight)`."""
        return ((state, label, *arc) for label, arc in self._row(state).arcs.items())

    def step(self, state: State, label: Label) -> tuple[State, Weight] | None:
        """The target and weight of a state's arc for a label, or None if it has none."""
        return self._row(state).arcs.get(label)

    def final_weight(self, state: State) -> Weight:
        """A state's final weight, which is zero unless it is final."""
        return self._row(state).final

    def residuals(self, state: State) -> Mapping[State, Weight]:
        """The input's states that a state stands for, each with the weight it still owes."""
        return {self._a.states[q]: self._form.lift(w) for q, w in sorted(dict(state).items())}

    def weight(self, word: Iterable[Label]) -> Weight:
        """The weight of a word, along its one path."""
        zero, factors = self._a.ring.zero, list(self._initial.values())
        if (state := self.start) is None:
            return zero
        for label in word:
            if label is not EPSILON:
                if (arc := self.step(state, label)) is None:
                    return zero
                state = arc[0]
                factors.append(arc[1])
        if (final := self.final_weight(state)) == zero:
            return zero
        form = self._form
        return form.lift(functools.reduce(form.ring.times, map(form.lower, [*factors, final])))

    def __repr__(self) -> str:
        return f"<lazy determinization over {self._a.ring}: {len(self._rows):,} cached>"

    def _row(self, state: _Residuals) -> _Row:
        if not isinstance(state, frozenset):
            raise TypeError(f"{state!r} is not a state of this automaton; begin with its `start`")
        if (row := self._rows.get(state)) is None:
            if len(self._index.vectors) >= self._capacity or len(self._rows) >= self._capacity:
                self._forget()
            residuals = dict(sorted(state, key=operator.itemgetter(0)))
            self._index.number(residuals)
            successors = self._stepper.successors(residuals)
            arcs = {self._a.labels[label]: self._split(reached) for label, reached in successors}
            final = self._stepper.final_weight(residuals)
            final = self._a.ring.zero if final == self._form.ring.zero else self._form.lift(final)
            row = self._rows[state] = _Row(arcs, final)
        return row

    def _split(self, reached: Vector) -> tuple[_Residuals, Weight]:
        weight, residuals = normalize(self._form.ring, reached)
        known = self._index.vectors[self._index.number(residuals)]
        return frozenset(known.items()), self._form.lift(weight)

    def _forget(self) -> None:
        self._rows: dict[_Residuals, _Row] = {}
        self._index = VectorIndex(self._form.ring, self._tolerance, normalized=True)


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
    `residuals(state)` and `weight(word)`. Once it has seen `cache` states it forgets them all.
    """
    if operator.index(cache) < 1:
        raise ValueError(f"cache must be at least 1 state, not {cache}")
    with opened(a, "lazy", "ε-removal", max_memory, timeout) as (machine, limits):
        require_semifield(machine, "lazy")
        return Lazy(without_epsilon(machine, limits), cache, machine.checked_tolerance(tolerance))
