"""What `WFSA` and `WFST` share, and how a public function gets the `Machine` of an argument."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, Self, SupportsIndex, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from semiring import BOOLEAN, Semiring
from semiring._algebra import traits_of
from semiring._runtime import Array, Limits, W, cached_property, limits_in_force, watched

from .alphabets import as_acceptor, common_ring
from .arcs import arc_sources
from .arrays import with_arc_weights
from .building import machine_from_words
from .machine import COPY_BYTES, Machine
from .names import Label, State, require_one_kind

Size: TypeAlias = int | str | None
"""Bytes, or text like "2G". None is half of the free memory."""
Either = TypeVar("Either", bound="Automaton[Any]")
"""For a function that gives back the kind of automaton that it takes, with its weights."""

_CLASSES: dict[bool, type[Automaton[Any]]] = {}  # by whether they are for transducers


class Automaton(Generic[W]):
    """An immutable view of a `Machine`. Its methods look things up; functions do the work."""

    _postponed: _Postponed | None = None

    def __init_subclass__(cls, *, transducers: bool | None = None) -> None:
        super().__init_subclass__()
        if transducers is not None:
            _CLASSES[transducers] = cls

    @property
    def semiring(self) -> Semiring[W]:
        """Where the weights come from."""
        semiring: Semiring[W] = self._machine.ring.given
        return semiring

    @property
    def num_states(self) -> int:
        """How many states there are."""
        return self._machine.num_states

    @property
    def num_arcs(self) -> int:
        """How many arcs there are."""
        return self._machine.num_arcs

    @property
    def states(self) -> Sequence[State]:
        """The states, in the order of their numbers."""
        return self._states

    @property
    def initial(self) -> Mapping[State, W]:
        """The initial states and their weights."""
        return self._ends[0]

    @property
    def final(self) -> Mapping[State, W]:
        """The final states and their weights."""
        return self._ends[1]

    def with_weights(self, weights: ArrayLike | Sequence[W]) -> Self:
        """The same states and arcs with new arc weights, given in the order of `arcs()`.

        The weights are copied. Every arc keeps its position, so the semiring's zero, which would
        remove an arc, is refused.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> a = WFSA(TROPICAL, [(0, "a", 1, 1.0), (0, "b", 1, 2.0)], initial=[0], final=[1])
        >>> a.with_weights(10 * a.to_arrays().weights).weight("b")
        20.0
        """
        return like(self, with_arc_weights(self._machine, weights))

    @overload
    def __or__(self, other: Self | str | bytes) -> Self: ...
    @overload
    def __or__(self, other: Automaton[Any]) -> Any: ...
    def __or__(self, other: object) -> Any:
        return _postponed("union", self, other)

    def __ror__(self, other: str | bytes) -> Self:
        result: Self = _postponed("union", other, self)
        return result

    @overload
    def __add__(self, other: Self | str | bytes) -> Self: ...
    @overload
    def __add__(self, other: Automaton[Any]) -> Any: ...
    def __add__(self, other: object) -> Any:
        return _postponed("concat", self, other)

    def __radd__(self, other: str | bytes) -> Self:
        result: Self = _postponed("concat", other, self)
        return result

    def __and__(self, other: Operand[Any]) -> Any:
        return _product("intersect", self, other)

    def __rand__(self, other: str | bytes) -> Any:
        return _product("intersect", other, self)

    def __matmul__(self, other: Operand[Any]) -> Any:
        return _product("compose", self, other)

    def __rmatmul__(self, other: str | bytes) -> Any:
        return _product("compose", other, self)

    def __pow__(self, times: SupportsIndex) -> Self:
        from .._algorithms.rational import closure

        if not isinstance(times, SupportsIndex):
            return NotImplemented
        return closure(self, operator.index(times), operator.index(times))

    def __getstate__(self) -> Any:
        return {"_machine": self._machine.replace()}

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        from .._drawing import notebook_view

        return notebook_view(self._machine, repr(self))

    @cached_property
    def _machine(self) -> Machine:
        """Every automaton is given one, except the result of `|` or `+`."""
        if (postponed := self._postponed) is not None:  # else another thread has just built it
            vars(self).setdefault("_machine", postponed.carried_out())
            self._postponed = None
        machine: Machine = vars(self)["_machine"]
        return machine

    @cached_property
    def _states(self) -> Sequence[State]:
        names = self._machine.states
        return names if isinstance(names, range) else tuple(names)

    @cached_property
    def _ends(self) -> list[Mapping[State, W]]:
        a = self._machine
        return [
            MappingProxyType({a.states[q]: weight for q, weight in ends.items()})
            for ends in (a.start, a.ends)
        ]

    def _arcs(self, sources: Sequence[State]) -> Iterator[tuple[State, Label, State, W]]:
        a, first = self._machine, self._machine.arcs.first
        if not sources:
            return a.arcs_between(0, a.num_arcs)
        numbers = [a.state_number(state) for state in sources]
        return (arc for q in numbers for arc in a.arcs_between(first[q], first[q + 1]))

    def _columns(self, sources: Sequence[State]) -> tuple[Array, Array, Array, Array]:
        """The sources, label numbers, targets and weights of all arcs, or of some states' arcs."""
        a, (first, labels, targets, weights) = self._machine, self._machine.arcs
        if not sources:
            return arc_sources(first), labels, targets, weights
        numbers = np.array([a.state_number(state) for state in sources], np.int32)
        low, high = first[numbers], first[numbers + 1]
        arcs: Array | slice = slice(low[0], high[0])
        if len(numbers) > 1:
            arcs = np.concatenate(list(map(np.arange, low, high)))
        return numbers.repeat(high - low), labels[arcs], targets[arcs], weights[arcs]

    @cached_property
    def _letters(self) -> list[Array]:
        """The labels of each side, by number."""
        sides = self._machine.sides[: 1 + self._machine.is_transducer]
        return [np.fromiter(letters, object, len(letters)) for letters, _ in sides]

    def _summary(self, kind: str, letters: dict[str, int], remarks: list[str]) -> str:
        counts = {"state": self.num_states, "arc": self.num_arcs, **letters}
        facts = [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
        facts += ["with back-off"] * self._machine.has_backoff + remarks
        return f"<{kind} over {self._machine.ring}: {', '.join(facts)}>"


Operand: TypeAlias = Automaton[W] | str | bytes
"""What `operands_of` takes."""


def read_only(*arrays: Array) -> list[Array]:
    """Views that a user cannot make writable again."""
    return [np.lib.stride_tricks.as_strided(array, writeable=False) for array in arrays]


def wrapped(machine: Machine, kind: type[Automaton[Any]] | None = None) -> Any:
    """The `WFSA` or the `WFST` of a machine, or an instance of the given subclass."""
    a = object.__new__(kind or _CLASSES[machine.is_transducer])
    a._machine = machine
    return a


def like(a: Either, machine: Machine) -> Either:
    """`wrapped`, for a machine of the same kind as an argument."""
    result: Either = wrapped(machine)
    return result


def machine_of(
    a: object, function: str, *, transducers: bool = False, backoff: bool = False
) -> Machine:
    """The machine behind an argument. The flags say what the function can take.

    Call it within the limits of the call: the machine may have yet to be built.
    """
    if not isinstance(a, Automaton):
        hint = "; `wfsa.read` loads a file" if isinstance(a, str) or hasattr(a, "open") else ""
        kinds = "a WFSA or a WFST" if transducers else "a WFSA"
        raise TypeError(f"{function} takes {kinds}, not {type(a).__name__}{hint}")
    machine = a._machine
    if not transducers and machine.is_transducer:
        if (same := as_acceptor(machine, _limits(function))) is None:
            raise TypeError(
                f"{function} takes a WFSA, not a WFST. `project` keeps one of its sides."
            )
        machine = same
    if not backoff and machine.has_backoff:
        raise ValueError(
            f"{function} cannot follow BACKOFF arcs. Intersect the model with the words or the "
            "lattice at hand first, or approximate it by `relabel(a, {BACKOFF: EPSILON})`."
        )
    return machine


def operands_of(
    function: str,
    *arguments: object,
    transducers: bool = False,
    backoff: bool = False,
    mixed: bool = False,
) -> list[Machine]:
    """`machine_of` each argument of a function that combines automata.

    A string is the word of its characters, and bytes are a word of numbers. Such a word beside
    letters of the other kind is a mistake, unless the function takes `mixed` ones. Words and
    BOOLEAN automata take the semiring of the others, in which each of their words weighs one.
    """
    from .._algorithms.characteristic import characteristic

    operands = [
        a
        if isinstance(a, str | bytes)
        else machine_of(a, function, transducers=transducers, backoff=backoff)
        for a in arguments
    ]
    weighted = [a for a in operands if isinstance(a, Machine) and a.ring.given is not BOOLEAN]
    ring = common_ring(function, weighted) if weighted else traits_of(BOOLEAN)
    machines, words = [], []
    for a in operands:
        if not isinstance(a, Machine):
            words.append(machine_from_words(ring, [a], None))
            machines.append(words[-1])
        elif weighted and a.ring.given is BOOLEAN:
            machines.append(characteristic(a, ring, _limits(function)))
        else:
            machines.append(a)
    for kind in () if mixed else {word.kinds[0] for word in words} - {None}:
        for a in machines:
            if kind not in a.kinds:
                require_one_kind(function, kind, *a.kinds)
    return machines


def _limits(function: str) -> Limits:
    return limits_in_force() or Limits(stage=function)


@contextlib.contextmanager
def opened(
    a: object,
    function: str,
    stage: str,
    max_memory: Size,
    timeout: float | None,
    *,
    transducers: bool = False,
    backoff: bool = False,
) -> Iterator[tuple[Machine, Limits]]:
    """`machine_of` an argument, and the limits of the call. `stage` names it when one fires."""
    with Limits(max_memory, timeout, stage) as limits:
        yield machine_of(a, function, transducers=transducers, backoff=backoff), limits


class _Postponed(NamedTuple):
    """A union or a concatenation that waits until it is needed.

    `a = a | b` in a loop would copy all that came before each time. So the operators only note
    their operands, and a chain of one operator is carried out in one step.
    """

    function: str  # "union" or "concat"
    left: Machine | _Postponed  # at most one of the two waits in its turn
    right: Machine | _Postponed
    sample: Machine  # an operand, whose semiring all share

    def carried_out(self) -> Machine:
        from .._algorithms.rational import concatenated, united

        before, after = list[Machine](), list[Machine]()
        rest: Machine | _Postponed = self
        while isinstance(rest, _Postponed):
            _, left, right, _ = rest
            if isinstance(right, Machine):
                after.append(right)
                rest = left
            elif isinstance(left, Machine):
                before.append(left)
                rest = right
        operands = [*before, rest, *reversed(after)]
        with _limits(self.function) as limits:
            limits.claim(COPY_BYTES * sum(a.size for a in operands))
            return watched(limits, united if self.function == "union" else concatenated, operands)


def _postponed(function: str, left: object, right: object) -> Any:
    if not all(isinstance(a, Automaton | str | bytes) for a in (left, right)):
        return NotImplemented
    arguments = [left, right]
    chains = _chain(function, left, right), _chain(function, right, left)
    side = int(chains[0] is None)
    if (chain := chains[side]) is not None:
        arguments[side] = wrapped(chain.sample)
    machines = operands_of(function, *arguments, transducers=True)
    operands: list[Machine | _Postponed] = [*machines]
    if chain is not None:
        operands[side] = chain
    sample = max(machines, key=lambda a: (a.is_transducer, len(a.labels) > 1))
    result = object.__new__(_CLASSES[sample.is_transducer])
    result._postponed = _Postponed(function, operands[0], operands[1], sample)
    return result


def _chain(function: str, a: object, other: object) -> _Postponed | None:
    """The waiting operation that an operator can add to, unless its semiring is about to change."""
    chain = a._postponed if isinstance(a, Automaton) else None
    if chain is None or chain.function != function or a is other:
        return None
    if chain.sample.ring.given is BOOLEAN and isinstance(other, Automaton):
        waiting = other._postponed
        return (
            chain if (waiting.sample if waiting else other._machine).ring.given is BOOLEAN else None
        )
    return chain


def _product(function: str, left: Any, right: Any) -> Any:
    from .._algorithms.compose import compose, intersect

    if not all(isinstance(a, Automaton | str | bytes) for a in (left, right)):
        return NotImplemented
    return (compose if function == "compose" else intersect)(left, right)
