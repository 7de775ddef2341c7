"""What `WFSA` and `WFST` share, and how a public function gets the `Machine` of an argument."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from semiring import Semiring
from semiring._runtime import Limits, W, cached_property

from .alphabets import common_ring
from .machine import Machine
from .names import Label, State

Size: TypeAlias = int | str | None
"""Bytes, or text like "2G". None is half of the free memory."""
Either = TypeVar("Either", bound="Automaton[Any]")
"""For a function that gives back the kind of automaton that it takes, with its weights."""

_Operation: TypeAlias = Callable[[Sequence[Machine]], Machine]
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

    def __or__(self, other: Automaton[W]) -> Any:
        from .._algorithms.rational import united

        return _postponed(united, "union", self, other)

    def __add__(self, other: Automaton[W]) -> Any:
        from .._algorithms.rational import concatenated

        return _postponed(concatenated, "concat", self, other)

    def __matmul__(self, other: Automaton[W]) -> Any:
        from .._algorithms.compose import compose

        return compose(self, other) if isinstance(other, Automaton) else NotImplemented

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

    def _summary(self, kind: str, letters: dict[str, int], remarks: list[str]) -> str:
        counts = {"state": self.num_states, "arc": self.num_arcs, **letters}
        facts = [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
        facts += ["with back-off"] * self._machine.has_backoff + remarks
        return f"<{kind} over {self._machine.ring}: {', '.join(facts)}>"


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
    """The machine behind an argument. The flags say what the function can take."""
    if not isinstance(a, Automaton):
        hint = "; `wfsa.read` loads a file" if isinstance(a, str) or hasattr(a, "open") else ""
        kinds = "a WFSA or a WFST" if transducers else "a WFSA"
        raise TypeError(f"{function} takes {kinds}, not {type(a).__name__}{hint}")
    if not transducers and a._machine.is_transducer:
        raise TypeError(f"{function} takes a WFSA, not a WFST. `project` keeps one of its sides.")
    if not backoff and a._machine.has_backoff:
        raise ValueError(
            f"{function} cannot follow BACKOFF arcs. Intersect the model with the words or the "
            "lattice at hand first, or approximate it by `relabel(a, {BACKOFF: EPSILON})`."
        )
    return a._machine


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

    operation: _Operation
    left: Machine | _Postponed  # at most one of the two waits in its turn
    right: Machine | _Postponed
    sample: Machine  # an operand, whose semiring all share

    def carried_out(self) -> Machine:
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
        return self.operation([*before, rest, *reversed(after)])


def _postponed(operation: _Operation, function: str, left: Automaton[Any], right: object) -> Any:
    if not isinstance(right, Automaton):
        return NotImplemented
    operands: list[Machine | _Postponed] = []
    for a in left, right:
        chain = a._postponed
        may_wait = left is not right and all(isinstance(b, Machine) for b in operands)
        if chain is not None and chain.operation is operation and may_wait:
            operands.append(chain)
        else:
            operands.append(machine_of(a, function, transducers=True))
    samples = [b if isinstance(b, Machine) else b.sample for b in operands]
    common_ring(function, samples)
    sample = max(samples, key=lambda b: b.is_transducer)
    result = object.__new__(_CLASSES[sample.is_transducer])
    result._postponed = _Postponed(operation, operands[0], operands[1], sample)
    return result
