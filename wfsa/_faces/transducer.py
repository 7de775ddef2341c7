"""The face of an automaton with an input and an output label on each arc."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Any, TypeVar

from semiring import Semiring
from semiring._algebra import traits_of
from semiring._runtime import Weight

from .._core import (
    EPSILON,
    Ends,
    Label,
    Machine,
    State,
    alphabet_of,
    machine_from_arcs,
    paired,
    relabelled,
    side_of,
)
from .acceptor import WFSA
from .automaton import Automaton, wrapped


class WFST(Automaton, transducers=True):
    """An immutable weighted finite-state transducer.

    Args:
        arcs: Tuples `(source, input, output, target)`, or those with a weight at the end. Either
            label may be `EPSILON`. The other arguments are those of `WFSA`.
    """

    __module__ = "wfsa"

    def __init__(
        self,
        semiring: Semiring[Any],
        arcs: Iterable[Sequence[Any]] = (),
        initial: Ends = (),
        final: Ends = (),
        *,
        states: Iterable[State] = (),
    ) -> None:
        a = machine_from_arcs(traits_of(semiring), map(_folded, arcs), initial, final, states, ())
        inputs, outputs = zip((EPSILON, EPSILON), *a.labels[1:], strict=True)
        self._machine = relabelled(a, *paired(side_of(inputs), side_of(outputs)))

    @property
    def input_alphabet(self) -> Set[Label]:
        """The letters that can be read."""
        return alphabet_of(self._machine.sides[0].letters)

    @property
    def output_alphabet(self) -> Set[Label]:
        """The letters that can be written."""
        return alphabet_of(self._machine.sides[1].letters)

    def arcs(self, *sources: State) -> Iterator[tuple[State, Label, Label, State, Weight]]:
        """Every arc as `(source, input, output, target, weight)`, or those of the given states."""
        return ((p, x, y, q, weight) for p, (x, y), q, weight in self._arcs(sources))

    def __repr__(self) -> str:
        sizes = {"input": len(self.input_alphabet), "output": len(self.output_alphabet)}
        return self._summary("WFST", sizes, [])


def _folded(arc: Any) -> tuple[Any, ...]:
    """The arc of an automaton over pairs."""
    row = tuple(arc) if hasattr(arc, "__iter__") and not isinstance(arc, str) else ()
    if len(row) not in (4, 5):
        raise ValueError(
            f"an arc of a WFST is (source, input, output, target) or that and a weight, not {arc!r}"
        )
    return row[0], row[1:3], *row[3:]


Either = TypeVar("Either", WFSA, WFST)
"""For a function that gives back the kind of automaton that it takes."""


def like(a: Either, machine: Machine) -> Either:
    """`wrapped`, for a machine of the same kind as an argument."""
    result: Either = wrapped(machine)
    return result
