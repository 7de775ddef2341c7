"""A determinization whose states are built as they are visited."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from semiring import Semiring
from semiring._runtime import Limits, Weight
from wfsa import BACKOFF, EPSILON, WFSA
from wfsa._core import Label, Machine, Size, State, opened

from ..._stores import factorable
from .cache import Cache
from .preparation import prepared, require_semifield

_STAGE = "The lazy determinization"


class _Options(NamedTuple):
    cache: int
    tolerance: float
    max_memory: Size
    timeout: float | None
    rounds: bool  # whether exact weights stand for floats


class Lazy:
    """A deterministic automaton that may be infinite. Its states are opaque, hashable values.

    A state holds its own residuals, so it stays valid after the cache has forgotten it.
    """

    __module__ = "determinize"

    def __init__(self, a: Machine, options: _Options) -> None:
        self._a, self._options = a, options
        ledger = Limits(options.max_memory, None, _STAGE)
        self._cache = Cache(a, options.cache, options.tolerance, ledger)
        self._ring = self._cache.stepper.ring
        self._lift = float if options.rounds else self._cache.stepper.form.lift

    @property
    def semiring(self) -> Semiring[Any]:
        """Where the weights come from."""
        semiring: Semiring[Any] = self._a.ring.given
        return semiring

    @property
    def initial(self) -> Mapping[State, Weight]:
        """The start state and its weight. It is empty if no word is accepted."""
        return {state: self._lift(weight) for state, weight in self._cache.initial.items()}

    @property
    def start(self) -> State | None:
        """The start state, or None."""
        return next(iter(self._cache.initial), None)

    def arcs(self, state: State) -> Iterator[tuple[State, Label, State, Weight]]:
        """The arcs that leave a state, as `(source, label, target, weight)`."""
        labels, arcs = self._a.labels, self._cache.arcs(state, self._clock())
        return ((state, labels[x], target, self._lift(weight)) for x, target, weight in arcs)

    def step(self, state: State, label: Label) -> tuple[State, Weight] | None:
        """The target and weight of a state's arc for a label, or None if it has none."""
        arc = self._cache.arc(state, self._letter(label), self._clock())
        return arc and (arc[1], self._lift(arc[2]))

    def final_weight(self, state: State) -> Weight:
        """A state's final weight, which is zero unless it is final."""
        final = self._cache.final_weight(state, self._clock())
        return self._a.ring.zero if final == self._ring.zero else self._lift(final)

    def residuals(self, state: State) -> Mapping[State, Weight]:
        """The input's states that a state stands for, each with the weight it still owes."""
        return {self._a.states[q]: self._lift(w) for q, w in sorted(dict(state).items())}

    def weight(self, word: Iterable[Label]) -> Weight:
        """The weight of a word, along its one path."""
        ring, cache, clock = self._ring, self._cache, self._clock()
        if (state := self.start) is None:
            return self._a.ring.zero
        total = cache.initial[state]
        for label in word:
            clock.check()
            if label is not EPSILON:
                if (arc := cache.arc(state, self._letter(label), clock)) is None:
                    return self._a.ring.zero
                state, total = arc[1], ring.times(total, arc[2])
        if (final := cache.final_weight(state, clock)) == ring.zero:
            return self._a.ring.zero
        return self._lift(ring.times(total, final))

    def __repr__(self) -> str:
        return f"<lazy determinization over {self._a.ring}: {len(self._cache):,} cached>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy, (self._a, self._options)

    def _clock(self) -> Limits:
        return Limits(None, self._options.timeout, _STAGE)

    def _letter(self, label: Label) -> int:
        return 0 if label is BACKOFF else self._a.label_numbers.get(label, 0)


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
        b = prepared(factorable(machine), limits, share=False)
        return Lazy(b, _Options(cache, tolerance, max_memory, timeout, b.ring is not machine.ring))
