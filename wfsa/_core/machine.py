"""The record that every algorithm takes."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from semiring._algebra import TOLERANCE, Traits, checked_tolerance, is_nonzero, least, traits_of
from semiring._runtime import Array, Weight, cached_property

from .arcs import Arcs, unweighted
from .names import BACKOFF, Label, State, kind_of, numbering, plain
from .pairs import Pairs, Side

F = TypeVar("F", bound=Callable[..., Any])

COPY_BYTES = 24
"""What a changed copy of a machine takes, with its temporaries, for each unit of its `size`."""
_BATCH = 4096  # arcs that become objects together


class Symbols(NamedTuple):
    """The ids that symbol tables gave to labels. An acceptor has one table on both sides."""

    input: Mapping[Label, int] | None = None
    output: Mapping[Label, int] | None = None


_NO_SYMBOLS = Symbols()


@dataclass(frozen=True, eq=False, repr=False)
class Machine:
    """An immutable automaton or transducer, with states and labels as numbers."""

    ring: Traits
    arcs: Arcs
    initial: Array  # a weight for every state
    final: Array  # likewise
    labels: Sequence[Label]  # by number: a tuple that begins with EPSILON, or `Pairs`
    states: Sequence[State]  # by number
    symbols: Symbols = _NO_SYMBOLS
    tolerance: float = TOLERANCE  # the default of every call: more if weights came rounded
    arc_type: str | None = None  # "standard" or "lattice", if it was read from a Kaldi archive

    def __post_init__(self) -> None:
        if self.arcs.weights.dtype == bool:
            weights = unweighted(len(self.arcs.targets))
            object.__setattr__(self, "arcs", self.arcs._replace(weights=weights))

    def __reduce__(self) -> tuple[Any, ...]:
        ring, arcs, *rest = (getattr(self, field.name) for field in dataclasses.fields(self))
        if arcs.weights.dtype == bool:
            arcs = arcs._replace(weights=np.empty(0, bool))
        return _unpickled, (ring, arcs, *rest)

    def replace(self, **changes: Any) -> Machine:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    @property
    def num_states(self) -> int:
        return len(self.final)

    @property
    def num_arcs(self) -> int:
        return len(self.arcs.targets)

    @property
    def size(self) -> int:
        """The states and arcs together: what a linear pass takes."""
        return len(self.final) + len(self.arcs.targets)

    @property
    def is_transducer(self) -> bool:
        return type(self.labels) is Pairs

    @cached_property
    def sides(self) -> tuple[Side, Side]:
        """The input and the output of each label. An acceptor stands for its identity."""
        if isinstance(self.labels, Pairs):
            return self.labels.input, self.labels.output
        side = Side(self.labels, np.arange(len(self.labels), dtype=np.int32))
        return side, side

    @cached_property
    def kinds(self) -> tuple[type | None, type | None]:
        """The `kind_of` the letters that it reads, and of those that it writes."""
        return kind_of(self.sides[0].letters), kind_of(self.sides[1].letters)

    @cached_property
    def start(self) -> dict[int, Weight]:
        """The non-zero initial weights, by state."""
        return self.sparse(self.initial)

    @cached_property
    def ends(self) -> dict[int, Weight]:
        """The non-zero final weights, by state."""
        return self.sparse(self.final)

    @cached_property
    def has_epsilon(self) -> bool:
        """Whether some arc has label 0, which neither reads nor writes."""
        return self.num_arcs > 0 and least(self.arcs.labels) == 0

    @cached_property
    def has_backoff(self) -> bool:
        """Whether some arc reads or writes `BACKOFF`. That is the last letter of its side."""
        if not self.is_transducer:
            last = len(self.labels) - 1
            return self.labels[last] is BACKOFF and bool(np.count_nonzero(self.arcs.labels == last))
        return any(
            letters[-1] is BACKOFF and (column[self.arcs.labels] == len(letters) - 1).any()
            for letters, column in self.sides
        )

    @cached_property
    def least_weight(self) -> float:
        """The least of all its weights, which must be numbers."""
        return min(least(self.arcs.weights), least(self.initial), least(self.final))

    @cached_property
    def is_deterministic(self) -> bool:
        """Whether there is no label 0, at most one start, and no choice between arcs."""
        first, labels = self.arcs.first, self.arcs.labels
        opens_state = np.zeros(len(labels) + 1, bool)
        opens_state[first] = True
        choices = np.count_nonzero(~opens_state[1:-1] & (labels[1:] == labels[:-1]))
        return not choices and not self.has_epsilon and len(self.start) <= 1

    @cached_property
    def label_numbers(self) -> dict[Label, int]:
        return numbering(self.labels)

    @cached_property
    def _state_numbers(self) -> dict[State, int]:
        return numbering(self.states)

    def state_number(self, state: State) -> int:
        """The number of a state that a user names, or `KeyError`."""
        state = plain(state)
        try:
            if isinstance(self.states, range) and type(state) is int:
                return self.states.index(state)
            return self._state_numbers[state]
        except (KeyError, ValueError):
            raise KeyError(f"the automaton has no state {state!r}") from None

    def checked_tolerance(self, tolerance: float | None) -> float:
        """The tolerance of a call on this machine."""
        return checked_tolerance(tolerance, self.ring, self.tolerance)

    def sparse(self, vector: Array) -> dict[int, Weight]:
        """The non-zero entries of an array of weights."""
        [states] = is_nonzero(self.ring, vector).nonzero()
        return dict(zip(states.tolist(), vector[states].tolist(), strict=True))

    def arcs_between(self, start: int, stop: int) -> Iterator[tuple[State, Label, State, Weight]]:
        """Some arcs, by name."""
        first, *columns = self.arcs
        states, labels = self.states, self.labels
        for low in range(start, stop, _BATCH):
            high = min(low + _BATCH, stop)
            sources = np.searchsorted(first, np.arange(low, high), side="right") - 1
            batch = sources.tolist(), *(column[low:high].tolist() for column in columns)
            for source, label, target, weight in zip(*batch, strict=True):
                yield states[source], labels[label], states[target], weight

    def emptied(self) -> Machine:
        """The machine with these labels and no states."""
        nothing = self.final[:0].copy()
        arcs = Arcs(np.zeros(1, np.int64), *(column[:0].copy() for column in self.arcs[1:]))
        return self.replace(arcs=arcs, initial=nothing, final=nothing, states=range(0))

    def examined(self) -> Machine:
        """The machine with traits that allow for its weights, after a user has supplied those."""
        if self.ring.is_builtin or self.ring.compiles:
            return self
        ring = traits_of(self.ring, itertools.chain(self.arcs.weights, self.initial, self.final))
        return self if ring is self.ring else self.replace(ring=ring)


def once_per_machine(function: F) -> F:
    """Keep the results of `function(machine, ..., limits)`. They must not hold the machine."""
    known: weakref.WeakKeyDictionary[Machine, dict[Any, Any]] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def remembered(a: Machine, *arguments: Any) -> Any:
        results, key = known.setdefault(a, {}), arguments[:-1]
        if key not in results:
            results[key] = function(a, *arguments)
        return results[key]

    return cast(F, remembered)


def _unpickled(ring: Traits, arcs: Arcs, initial: Array, final: Array, *rest: Any) -> Machine:
    """Arrays that travel out of band, as Dask sends them, can arrive at any address."""
    *columns, initial, final = (np.require(x, requirements="A") for x in (*arcs, initial, final))
    return Machine(ring, Arcs(*columns), initial, final, *rest)
