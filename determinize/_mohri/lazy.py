"""The lazy order: a determinization whose states are built as they are visited."""

import operator
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeAlias

from semiring import BudgetExceeded, Semiring
from semiring._orbits import exploring_form
from semiring._runtime import Limits, W, Weight
from wfsa._algorithms.epsilon import ANY, END
from wfsa._algorithms.rounding import determinizing_tolerance
from wfsa._core import (
    BACKOFF,
    EPSILON,
    WFSA,
    Label,
    Machine,
    Size,
    State,
    opened,
    plain,
    plain_labels,
    precise,
)

from .algorithm import normalized_start
from .driver import OnDemand
from .kernels.tables import runs_compiled
from .preparation import prepared

_STAGE = "The lazy determinization"
_LEAST_CAPACITY = 100  # states, below which arrays would be set up too often
_ARRAY_BYTES = 200  # for each state and letter of the input, so that arrays leave space for states
_STATE_BYTES, _ENTRY_BYTES = 600, 150  # beside the table; each number of a tuple is an entry
_POLL_SECONDS = 0.02

_Residuals: TypeAlias = frozenset[tuple[int, Weight]]  # weights are in the working form
_Arc: TypeAlias = tuple[int, _Residuals, Weight]


class _Options(NamedTuple):
    cache: int
    tolerance: float
    max_memory: Size
    timeout: float | None
    rounds: bool  # whether exact weights stand for floats


def lazy(
    a: WFSA[W],
    *,
    cache: int = 100_000,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> "Lazy[W]":
    """The determinization of `a`, built only where it is visited, so it may be infinite.

    It honours `BACKOFF` arcs, and several threads may share it.

    Args:
        a: An automaton over any semiring.
        cache: Once it has seen so many states, it forgets them all. They stay valid.
        tolerance: As in `determinize`.
        max_memory: It also forgets its states when they take so much.
        timeout: Seconds, for this call and for each call of a method.

    >>> from determinize import lazy
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> d = lazy(WFSA(TROPICAL, [(0, "a", 0, 1), (1, "a", 1, 2)], [0, 1], {0: 50, 1: 0}))
    >>> d.weight("a" * 10), d.weight("a" * 100)
    (20.0, 150.0)
    """
    if operator.index(cache) < 1:
        raise ValueError(f"cache must be at least 1 state, not {cache}")
    with opened(a, "lazy", _STAGE, max_memory, timeout, backoff=True) as (machine, limits):
        tolerance = determinizing_tolerance(machine, machine.checked_tolerance(tolerance), limits)
        b = prepared(precise(machine, subtracts=True), limits, share=False)
        return Lazy(b, _Options(cache, tolerance, max_memory, timeout, b.ring is not machine.ring))


class Lazy(Generic[W]):
    """A deterministic automaton that may be infinite. `lazy` returns it.

    Its states are opaque, hashable values. Each holds its own residuals, so it stays valid after
    the cache has forgotten it.

    >>> from determinize import lazy
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> d = lazy(WFSA(TROPICAL, [(0, "a", 2), (1, "a", 2)], {0: 1, 1: 3}, [2]))
    >>> list(d.initial.values()), [label for _, label, _, _ in d.arcs(d.start)]
    ([1.0], ['a'])
    """

    __module__ = "determinize"

    def __init__(self, a: Machine, options: _Options) -> None:
        self._a, self._options, form = a, options, exploring_form(a.ring, options.tolerance)
        self._ring = form.ring
        self._lift: Callable[[Weight], Weight] = float if options.rounds else form.lift
        self._initial: dict[_Residuals, Weight] = {}
        if a.start:
            weight, residuals = normalized_start(a, options.tolerance)
            self._initial[frozenset(residuals.items())] = form.lower(weight)
        self._caches: dict[int, _Cache] = {}

    @property
    def semiring(self) -> Semiring[W]:
        """Where the weights come from."""
        semiring: Semiring[W] = self._a.ring.given
        return semiring

    @property
    def initial(self) -> Mapping[State, W]:
        """The start state and its weight. It is empty if no word is accepted."""
        return {state: self._lifted(weight) for state, weight in self._initial.items()}

    @property
    def start(self) -> State | None:
        """The start state, or None."""
        return next(iter(self._initial), None)

    def arcs(self, state: State) -> Iterator[tuple[State, Label, State, W]]:
        """The arcs that leave a state, as `(source, label, target, weight)`.

        >>> from determinize import lazy
        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> d = lazy(WFSA(TROPICAL, [(0, "a", 1, 2), (0, "a", 2, 1), (0, "b", 1, 5)], [0], [1, 2]))
        >>> [(label, weight) for _, label, _, weight in d.arcs(d.start)]
        [('a', 1.0), ('b', 5.0)]
        """
        labels, arcs = self._a.labels, self._cache.arcs(state, ANY, self._clock())
        return ((state, labels[x], target, self._lifted(weight)) for x, target, weight in arcs)

    def step(self, state: State, label: Label) -> tuple[State, W] | None:
        """The target and weight of a state's arc for a label, or None if it has none.

        >>> from determinize import lazy
        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> d = lazy(WFSA(TROPICAL, [(0, "a", 1, 2), (0, "a", 2, 1)], [0], [1, 2]))
        >>> d.step(d.start, "a")[1], d.step(d.start, "b")
        (1.0, None)
        """
        arc = self._arc(state, label, self._clock())
        return arc and (arc[1], self._lifted(arc[2]))

    def final_weight(self, state: State) -> W:
        """A state's final weight, which is zero unless it is final.

        >>> from determinize import lazy
        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> d = lazy(WFSA(TROPICAL, [(0, "a", 1)], [0], {1: 3}))
        >>> d.final_weight(d.start), d.final_weight(d.step(d.start, "a")[0])
        (inf, 3.0)
        """
        return self._lifted(self._cache.final_weight(state, self._clock()))

    def residuals(self, state: State) -> Mapping[State, W]:
        """The input's states that a state stands for, each with the weight it still owes.

        >>> from determinize import lazy
        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> d = lazy(WFSA(TROPICAL, [], {"p": 1, "q": 3}, ["p", "q"]))
        >>> d.residuals(d.start)
        {'p': 0.0, 'q': 2.0}
        """
        return {self._a.states[q]: self._lifted(w) for q, w in _vector(self._a, state).items()}

    def weight(self, word: Iterable[Label]) -> W:
        """The weight of a word, along its one path.

        >>> from determinize import lazy
        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> lazy(WFSA.from_words(TROPICAL, {"ab": 1, "ac": 3})).weight("ac")
        3.0
        """
        ring, clock = self._ring, self._clock()
        if not self._initial:
            return self._lifted(ring.zero)
        [(state, total)] = self._initial.items()
        for label in plain_labels(word, clock) if hasattr(word, "shape") else word:
            clock.check()
            if label is not EPSILON:
                if (arc := self._arc(state, label, clock)) is None:
                    return self._lifted(ring.zero)
                state, total = arc[1], ring.times(total, arc[2])
        final = self._cache.final_weight(state, clock)
        return self._lifted(final if final == ring.zero else ring.times(total, final))

    def __repr__(self) -> str:
        return f"<lazy determinization over {self._a.ring}: {len(self._cache):,} cached>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy, (self._a, self._options)

    @property
    def _cache(self) -> "_Cache":
        """This process's. One from before a fork may be locked, and half way through a change."""
        pid = os.getpid()
        if pid not in self._caches:
            self._caches.setdefault(pid, _Cache(self._a, self._options))
        return self._caches[pid]

    def _clock(self) -> Limits:
        return Limits(None, self._options.timeout, _STAGE)

    def _arc(self, state: State, label: Label, clock: Limits) -> _Arc | None:
        letter = 0 if label is BACKOFF else self._a.label_numbers.get(plain(label), 0)
        arcs = self._cache.arcs(state, letter, clock) if letter else []
        return arcs[0] if arcs else None

    def _lifted(self, weight: Weight) -> W:
        lifted: W = self._a.ring.zero if weight == self._ring.zero else self._lift(weight)
        return lifted


class _Cache:
    """The answers so far, and the table that finds more, for one thread at a time."""

    def __init__(self, a: Machine, options: _Options) -> None:
        self._a, self._capacity, self._lock = a, options.cache, threading.Lock()
        self._ledger = ledger = Limits(options.max_memory, None, _STAGE)
        has_memory = ledger.spare > _ARRAY_BYTES * (a.num_states + len(a.labels) + 1000)
        compiles = runs_compiled(a.ring) and options.cache >= _LEAST_CAPACITY and has_memory
        self.run = OnDemand(a, options.tolerance, ledger, compiles=compiles, waits=False)
        self._forget()

    def __len__(self) -> int:
        return len(self._numbers)

    def arcs(self, state: State, letter: int, clock: Limits) -> list[_Arc]:
        """A state's arc for a letter, if it has one, or all its arcs for `ANY`."""
        return (self._answers.get((state, letter)) or self._ask(state, letter, clock))[0]

    def final_weight(self, state: State, clock: Limits) -> Weight:
        """The weight with which a word ends at a state."""
        return (self._answers.get((state, END)) or self._ask(state, END, clock))[1]

    def _ask(self, state: State, letter: int, clock: Limits) -> tuple[list[_Arc], Weight]:
        while not self._lock.acquire(timeout=_POLL_SECONDS):
            clock.check()
        try:
            if len(self._states) >= self._capacity:
                self._forget()
            try:
                return self._visit(state, letter, clock)
            except BudgetExceeded as error:
                if error.limit != "max_memory":
                    raise
            self._forget()
            return self._visit(state, letter, clock)
        except BaseException:  # the table may be half way through a step
            self._forget()
            raise
        finally:
            self._lock.release()

    def _visit(self, state: State, letter: int, clock: Limits) -> tuple[list[_Arc], Weight]:
        clock.check()
        if (number := self._numbers.get(state)) is None:
            [number] = self.run.table.add([_vector(self._a, state)])
            self._numbers[state] = number
        *columns, final = self.run.visit(number, letter, clock)
        table, states = self.run.table, self._states
        found = [frozenset(entries) for entries in table.entries(len(states), table.num_states)]
        entries = sum(map(len, found)) * len(self._a.ring.dtype.names or [0]) + len(columns[0])
        self._ledger.claim(_STATE_BYTES * len(found) + _ENTRY_BYTES * (1 + entries))
        self._numbers.update(zip(found, range(len(states), table.num_states), strict=True))
        states += found
        labels, targets, weights = (column.tolist() for column in columns)
        arcs = list(zip(labels, map(states.__getitem__, targets), weights, strict=True))
        answer = self._answers[state, letter] = arcs, final
        return answer

    def _forget(self) -> None:
        self._answers: dict[tuple[State, int], tuple[list[_Arc], Weight]] = {}
        self._numbers: dict[State, int] = {}
        self._states: list[_Residuals] = []
        self.run.forget()
        self._ledger.release(self._ledger.memory)


def _vector(a: Machine, state: State) -> dict[int, Weight]:
    if not isinstance(state, frozenset):
        raise TypeError(f"{state!r} is not a state of this automaton; begin with its `start`")
    vector = dict(sorted(state, key=operator.itemgetter(0)))
    if not (vector and 0 <= min(vector) <= max(vector) < a.num_states):
        raise IndexError("that is a state of another automaton")  # no kernel checks bounds
    return vector
