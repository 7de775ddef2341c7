"""An automaton with an input and an output label on each arc."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from semiring import Semiring
from semiring._algebra import traits_of
from semiring._runtime import Array, Limits, W, cached_property

from .acceptor import WFSA, acceptor
from .arrays import machine_from_arrays
from .automaton import Automaton, Size, read_only, wrapped
from .building import transducer_from_arcs, transducer_from_pairs
from .ends import Ends
from .graph import is_sequential
from .names import EPSILON, Label, State, alphabet_of, plain_labels, require_one_kind, warn_of_kind


class TransducerArrays(NamedTuple):
    """The arcs of a `WFST` as read-only columns. States and labels are numbers."""

    sources: Array
    inputs: Array
    outputs: Array
    targets: Array
    weights: Array
    state_names: Sequence[State]  # by number
    input_names: Array  # by number; number 0 is EPSILON
    output_names: Array


class WFST(Automaton[W], transducers=True):
    """An immutable weighted finite-state transducer.

    Args:
        arcs: Tuples `(source, input, output, target)`, or those with a weight at the end. Either
            label may be `EPSILON`. The other arguments are those of `WFSA`.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFST
    >>> t = WFST(TROPICAL, [(0, "a", "x", 0, 1.0), (0, "b", "y", 0)], initial=[0], final=[0])
    >>> t.weight("aba", "xyx")
    2.0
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
        self._machine = transducer_from_arcs(traits_of(semiring), arcs, initial, final, states)

    @staticmethod
    def from_arrays(
        semiring: Semiring[W],
        sources: ArrayLike,
        inputs: ArrayLike,
        outputs: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        initial: Ends = (),
        final: Ends = (),
        num_states: int | None = None,
        epsilon: Label = EPSILON,
        state_names: Sequence[State] | None = None,
        input_names: Iterable[Label] | None = None,
        output_names: Iterable[Label] | None = None,
    ) -> WFST[W]:
        """Build a large transducer from equally long columns, which are copied.

        The options are those of `WFSA.from_arrays`, and `epsilon` holds for both sides.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFST
        >>> t = WFST.from_arrays(TROPICAL, [0, 1], [7, 8], [5, 0], [1, 2], [0.5, 1.0], initial=[0],
        ...                      final=[2], epsilon=0)
        >>> t.weight([7, 8], [5])
        1.5
        """
        ring, columns = traits_of(semiring), (sources, inputs, outputs, targets)
        options = weights, initial, final, num_states, epsilon
        names = input_names, output_names
        t: WFST[W] = wrapped(
            machine_from_arrays(ring, columns, *options, states=state_names, names=names)
        )
        return t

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

        >>> from semiring import TROPICAL
        >>> from wfsa import WFST
        >>> WFST.from_pairs(TROPICAL, {("2", "two"): 0.5}).weight("2", "two")
        0.5
        """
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
        """Every arc as `(source, input, output, target, weight)`, or those of the given states.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFST
        >>> list(WFST(TROPICAL, [(0, "a", "x", 1, 2.0)]).arcs())
        [(0, 'a', 'x', 1, 2.0)]
        """
        return ((p, x, y, q, weight) for p, (x, y), q, weight in self._arcs(sources))

    def to_arrays(self, *sources: State) -> TransducerArrays:
        """What `arcs` gives, as read-only NumPy columns: the inverse of `from_arrays`.

        The named tuple has `sources`, `inputs`, `outputs`, `targets` and `weights`. States and
        labels are numbers there, which index its `state_names`, `input_names` and `output_names`.
        Label 0 is `EPSILON`.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFST
        >>> arrays = WFST(TROPICAL, [(0, "a", "y", 1), (1, "b", "x", 1)]).to_arrays()
        >>> arrays.output_names[arrays.outputs].tolist()
        ['y', 'x']
        """
        t, (starts, labels, targets, weights) = self._machine, self._columns(sources)
        read, written = (side.column[labels] for side in t.sides)
        starts, read, written, targets, weights = read_only(starts, read, written, targets, weights)
        return TransducerArrays(
            starts, read, written, targets, weights, t.states, *read_only(*self._letters)
        )

    def apply(
        self, word: Iterable[Label], *, max_memory: Size = None, timeout: float | None = None
    ) -> WFSA[W]:
        """The automaton of a word's outputs, each with the weight of the pair.

        It is trim, and its states are `(position in the word, state)`. `shortest_path` of it is
        the best output.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFST, shortest_path
        >>> t = WFST.from_pairs(TROPICAL, {("2", "two"): 0.5, ("2", "II"): 3})
        >>> "".join(shortest_path(t.apply("2")).word)
        'two'
        """
        from .._algorithms.compose import applied

        with Limits(max_memory, timeout, "Applying a transducer") as limits:
            if isinstance(word, str | bytes) and word:
                require_one_kind("apply", type(word[0]), self._machine.kinds[0])
            return acceptor(applied(self._machine, plain_labels(word, limits), limits))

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

        >>> from semiring import TROPICAL
        >>> from wfsa import WFST
        >>> t = WFST.from_pairs(TROPICAL, {("2", "two"): 0.5})
        >>> t.weight("2", "two"), t.weight("2", "too")
        (0.5, inf)
        """
        from .._algorithms.compose import pair_weight

        with Limits(max_memory, timeout, "Weighing a pair") as limits:
            for word, kind in zip((input, output), self._machine.kinds, strict=True):
                warn_of_kind(word, kind)
            words = plain_labels(input, limits), plain_labels(output, limits)
            weight: W = pair_weight(self._machine, *words, limits)
            return weight

    def __repr__(self) -> str:
        sizes = {"input": len(self.input_alphabet), "output": len(self.output_alphabet)}
        return self._summary("WFST", sizes, ["deterministic"] * self.is_deterministic)
