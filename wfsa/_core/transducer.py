"""The face of an automaton with an input and an output label on each arc."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Any, TypeVar

from semiring import Semiring
from semiring._algebra import traits_of
from semiring._runtime import Limits, W, cached_property

from .acceptor import WFSA, acceptor
from .automaton import Automaton, Size, postponed, wrapped
from .ends import Ends
from .machine import Machine
from .names import Label, State, alphabet_of
from .sequential import is_sequential

_APPLYING = "Applying a transducer"


class WFST(Automaton[W], transducers=True):
    """An immutable weighted finite-state transducer.

    Args:
        arcs: Tuples `(source, input, output, target)`, or those with a weight at the end. Either
            label may be `EPSILON`. The other arguments are those of `WFSA`.
    """

    __module__ = "wfsa"

    def __init__(
        self,
        semiring: Semiring[W],
        arcs: Iterable[Sequence[Any]] = (),
        initial: Ends = (),
        final: Ends = (),
        *,
        states: Iterable[State] = (),
    ) -> None:
        from .._algorithms.sides import transducer_from_arcs

        self._machine = transducer_from_arcs(traits_of(semiring), arcs, initial, final, states)

    @staticmethod
    def from_pairs(
        semiring: Semiring[W],
        pairs: Iterable[tuple[Iterable[Label], Iterable[Label]]],
        *,
        weights: Iterable[Any] | None = None,
    ) -> WFST[W]:
        """The union of one chain of arcs per `(input word, output word)`.

        `pairs` may be a mapping from pairs to weights, or `weights` may list them. A pair given
        twice weighs the sum. The two words are aligned at their beginnings.
        """
        from .._algorithms.sides import transducer_from_pairs

        t: WFST[W] = wrapped(transducer_from_pairs(traits_of(semiring), pairs, weights))
        return t

    @property
    def input_alphabet(self) -> Set[Label]:
        """The letters that can be read."""
        return alphabet_of(self._machine.sides[0].letters)

    @property
    def output_alphabet(self) -> Set[Label]:
        """The letters that can be written."""
        return alphabet_of(self._machine.sides[1].letters)

    @cached_property
    def is_deterministic(self) -> bool:
        """Whether the next letter, or the end of the input, always decides which arc to take."""
        return is_sequential(self._machine)

    def arcs(self, *sources: State) -> Iterator[tuple[State, Label, Label, State, W]]:
        """Every arc as `(source, input, output, target, weight)`, or those of the given states."""
        return ((p, x, y, q, weight) for p, (x, y), q, weight in self._arcs(sources))

    def apply(
        self, word: Iterable[Label], *, max_memory: Size = None, timeout: float | None = None
    ) -> WFSA[W]:
        """The automaton of a word's outputs, each with the weight of the pair.

        It is trim, and its states are `(position in the word, state)`. `shortest_path` of it is
        the best output.
        """
        from .._algorithms.compose import applied, decoded

        with Limits(max_memory, timeout, _APPLYING) as limits:
            t, word = self._machine, tuple(word)
            if (best := decoded(t, word, limits)) is None:
                return acceptor(applied(t, word, limits))
        outputs: WFSA[W] = postponed(lambda: applied(t, word, Limits(stage=_APPLYING)), best)
        return outputs

    def weight(
        self,
        input: Iterable[Label],
        output: Iterable[Label],
        *,
        max_memory: Size = None,
        timeout: float | None = None,
    ) -> W:
        """The sum over the paths that read one word and write another.

        Raises:
            DivergentSum: The ε-cycles on such a path have no sum.
        """
        from .._algorithms.compose import pair_weight

        with Limits(max_memory, timeout, "Weighing a pair") as limits:
            return pair_weight(self._machine, input, output, limits)

    def __repr__(self) -> str:
        sizes = {"input": len(self.input_alphabet), "output": len(self.output_alphabet)}
        return self._summary("WFST", sizes, ["deterministic"] * self.is_deterministic)


Either = TypeVar("Either", bound=Automaton[Any])
"""For a function that gives back the kind of automaton that it takes, with its weights."""


def like(a: Either, machine: Machine) -> Either:
    """`wrapped`, for a machine of the same kind as an argument."""
    result: Either = wrapped(machine)
    return result
