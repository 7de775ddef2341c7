"""What `WFSA` and `WFST` share, and the one way from a face to its machine."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeAlias

from semiring import Semiring
from semiring._runtime import Limits, W, cached_property

from .alphabets import common_ring
from .deferred import Deferred, Operation
from .machine import Machine
from .names import Label, State

if TYPE_CHECKING:
    from .._algorithms.shortest_path import Path

Size: TypeAlias = int | str | None
"""Bytes, or text like "2G". None is half of the free memory."""
_FACES: dict[bool, type[Automaton[Any]]] = {}  # by whether they are for transducers


class Automaton(Generic[W]):
    """An immutable face on a `Machine`. Its methods look things up; functions do the work."""

    _deferred: Deferred | Callable[[], Machine] | None = None
    _best: Path | None = None  # a best path, if one was found without the machine

    def __init_subclass__(cls, *, transducers: bool | None = None) -> None:
        super().__init_subclass__()
        if transducers is not None:
            _FACES[transducers] = cls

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

        return _combined(united, "union", self, other)

    def __add__(self, other: Automaton[W]) -> Any:
        from .._algorithms.rational import concatenated

        return _combined(concatenated, "concat", self, other)

    def __matmul__(self, other: Automaton[W]) -> Any:
        from .._algorithms.compose import composed

        if not isinstance(other, Automaton):
            return NotImplemented
        kinds = {"transducers": True, "backoff": True}
        with opened(self, "compose", "Composition", None, None, **kinds) as (t, limits):
            return wrapped(composed(t, machine_of(other, "compose", **kinds), limits))

    def __getstate__(self) -> Any:
        return {"_machine": self._machine.replace()}

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        from .._drawing import notebook_view

        return notebook_view(self._machine, repr(self))

    @cached_property
    def _machine(self) -> Machine:
        """Every face is given one, except the result of `|`, `+` or `postponed`."""
        if (build := self._deferred) is not None:
            self._machine, self._deferred = build(), None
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


def _combined(operation: Operation, function: str, left: Automaton[Any], right: object) -> Any:
    if not isinstance(right, Automaton):
        return NotImplemented
    operands: list[Machine | Deferred] = []
    for a in left, right:
        chain = a._deferred
        may_wait = left is not right and all(isinstance(b, Machine) for b in operands)
        if isinstance(chain, Deferred) and chain.operation is operation and may_wait:
            operands.append(chain)
        else:
            operands.append(machine_of(a, function, transducers=True))
    samples = [b if isinstance(b, Machine) else b.sample for b in operands]
    common_ring(function, samples)
    sample = max(samples, key=lambda b: b.is_transducer)
    result = object.__new__(_FACES[sample.is_transducer])
    result._deferred = Deferred(operation, operands[0], operands[1], sample)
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


class opened:
    """`machine_of` an argument, and the limits of the call. `stage` names it when one fires."""

    def __init__(
        self,
        a: object,
        function: str,
        stage: str,
        max_memory: Size,
        timeout: float | None,
        *,
        transducers: bool = False,
        backoff: bool = False,
    ) -> None:
        self._opened = machine_of(a, function, transducers=transducers, backoff=backoff)
        self._limits = Limits(max_memory, timeout, stage)

    def __enter__(self) -> tuple[Machine, Limits]:
        return self._opened, self._limits.__enter__()

    def __exit__(self, *outcome: Any) -> None:
        self._limits.__exit__(*outcome)


def wrapped(machine: Machine, face: type[Automaton[Any]] | None = None) -> Any:
    """The `WFSA` or the `WFST` of a machine, or the given kind of face."""
    a = object.__new__(face or _FACES[machine.is_transducer])
    a._machine = machine
    return a


def postponed(build: Callable[[], Machine], best: Path) -> Any:
    """The `WFSA` of a machine that is built when more than its `known_path` is needed."""
    a = object.__new__(_FACES[False])
    a._deferred, a._best = build, best
    return a


def known_path(a: object) -> Path | None:
    """The best path that an automaton came with, if any."""
    return a._best if isinstance(a, Automaton) else None
