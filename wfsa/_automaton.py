"""The automaton. Its methods look things up; algorithms are free functions in other modules."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from itertools import chain
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from semiring import BudgetExceeded, Matrix, Semiring
from semiring._abilities import as_given, as_used, name_of
from semiring._protocols import Array, Ring, Weight
from semiring._weights import is_nonzero

from ._arcs import Arcs, unweighted
from ._building import Ends, Parts, parts_from_arcs, parts_from_arrays, parts_from_words
from ._names import EPSILON, Alphabet, Label, State, numbering
from ._weighing import weigh

_BATCH = 4096


class WFSA:
    """An immutable weighted finite-state automaton.

    A word weighs the sum, over all paths that spell it, of the product of the path's initial
    weight, arc weights and final weight.

    Args:
        semiring: Where the weights come from.
        arcs: Tuples `(source, label, target)` or `(source, label, target, weight)`. States and
            labels are any hashable values; the label `EPSILON` reads nothing. Arcs with the same
            source, label and target are added up, and an arc of weight zero is no arc.
        initial: The initial states, or a mapping from them to their weights.
        final: The final states, likewise.
        states: States to put first, in this order, whether or not an arc mentions them.
        alphabet: Letters to include even if no arc reads them.
    """

    def __init__(
        self,
        semiring: Semiring[Any],
        arcs: Iterable[Sequence[Any]] = (),
        initial: Ends = (),
        final: Ends = (),
        *,
        states: Iterable[State] = (),
        alphabet: Iterable[Label] = (),
    ) -> None:
        self._adopt(parts_from_arcs(semiring, arcs, initial, final, states, alphabet))

    @staticmethod
    def from_arrays(
        semiring: Semiring[Any],
        sources: ArrayLike,
        labels: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        initial: Ends = (),
        final: Ends = (),
        num_states: int | None = None,
        epsilon: Label = EPSILON,
    ) -> WFSA:
        """Build a large automaton from equally long columns, which are copied.

        The states are the numbers below `num_states`, by default up to the highest one mentioned.
        The label equal to `epsilon` reads nothing. Without `weights`, every arc weighs one.
        """
        columns = sources, labels, targets
        return WFSA._of(
            parts_from_arrays(semiring, columns, weights, initial, final, num_states, epsilon)
        )

    @staticmethod
    def from_words(
        semiring: Semiring[Any],
        words: Iterable[Iterable[Label]],
        *,
        weights: Iterable[Weight] | None = None,
    ) -> WFSA:
        """The union of one chain of arcs per word. A word given twice weighs the sum.

        `words` may be a mapping from words to weights, or `weights` may list them.
        """
        return WFSA._of(parts_from_words(semiring, words, weights))

    @staticmethod
    def from_matrices(
        semiring: Semiring[Any],
        matrices: Mapping[Label, Any],
        initial: Any,
        final: Any,
    ) -> WFSA:
        """Build an automaton on the states 0 to n - 1 from an n × n matrix for each label.

        A matrix is a `Matrix`, nested lists, a NumPy array or a SciPy sparse matrix. `initial`
        and `final` are vectors of n weights, or mappings from states to weights.
        """
        from ._structure.matrices import from_matrices

        return from_matrices(semiring, matrices, initial, final)

    @property
    def semiring(self) -> Semiring[Any]:
        """Where the weights come from."""
        return as_given(self._ring)

    @property
    def num_states(self) -> int:
        """How many states there are."""
        return len(self._states)

    @property
    def num_arcs(self) -> int:
        """How many arcs there are."""
        return len(self._arcs.targets)

    @cached_property
    def _state_tuple(self) -> Sequence[State]:
        return self._states if isinstance(self._states, range) else tuple(self._states)

    @property
    def states(self) -> Sequence[State]:
        """The states, in the order of the rows of `matrix`."""
        return self._state_tuple

    @property
    def alphabet(self) -> Set[Label]:
        """The letters, without ε, as a read-only set with a fixed order."""
        return Alphabet(dict.fromkeys(self._labels[1:]))

    @property
    def initial(self) -> Mapping[State, Weight]:
        """The initial states and their weights."""
        return self._named_ends[0]

    @property
    def final(self) -> Mapping[State, Weight]:
        """The final states and their weights."""
        return self._named_ends[1]

    @property
    def is_deterministic(self) -> bool:
        """Whether there is no ε-arc, at most one initial state, and no choice between arcs."""
        return self._is_deterministic

    def arcs(self, *sources: State) -> Iterator[tuple[State, Label, State, Weight]]:
        """Every arc as `(source, label, target, weight)`, or those leaving the given states."""
        first = self._arcs.first
        if not sources:
            return self._arcs_between(0, self.num_arcs)
        numbers = [self._state_number(state) for state in sources]
        return (arc for q in numbers for arc in self._arcs_between(first[q], first[q + 1]))

    def weight(self, word: Iterable[Label]) -> Weight:
        """The weight of a word, which is any iterable of labels. A rejected word weighs zero."""
        a = self._without_epsilon if self._has_epsilon else self
        if a is None:
            from ._operations.intersection import weigh_through_epsilon

            return weigh_through_epsilon(self, word)
        numbers = (a._label_numbers.get(label, -1) for label in word if label is not EPSILON)
        return weigh(a._ring, a._arcs, a._start, a._final, numbers)

    def matrix(self, label: Label) -> Matrix:
        """The weights of the arcs that read `label`, with a row and a column for each state."""
        from ._structure.matrices import label_matrices

        if label not in self._label_numbers:
            raise KeyError(f"the automaton has no label {label!r}")
        return label_matrices(self, [self._label_numbers[label]])[0]

    def __or__(self, other: WFSA) -> WFSA:
        from ._operations import union

        return union(self, other) if isinstance(other, WFSA) else NotImplemented

    def __add__(self, other: WFSA) -> WFSA:
        from ._operations import concat

        return concat(self, other) if isinstance(other, WFSA) else NotImplemented

    def __and__(self, other: WFSA) -> WFSA:
        from ._operations import intersect

        return intersect(self, other) if isinstance(other, WFSA) else NotImplemented

    def __repr__(self) -> str:
        counts = [(self.num_states, "state"), (self.num_arcs, "arc")]
        counts.append((len(self._labels) - 1, "letter"))
        facts = [f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts]
        facts += ["with ε"] * self._has_epsilon + ["deterministic"] * self.is_deterministic
        return f"<WFSA over {name_of(self._ring)}: {', '.join(facts)}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        from ._drawing import notebook_view

        return notebook_view(self)

    def __getstate__(self) -> Any:
        parts = self._parts
        if parts.arcs.weights.dtype == bool:
            parts = parts._replace(arcs=parts.arcs._replace(weights=np.empty(0, bool)))
        return parts

    def __setstate__(self, parts: Any) -> None:
        self._adopt(parts)

    # The rest is for the library's own algorithms, which work on numbers and arrays.

    @classmethod
    def _of(cls, parts: Parts) -> Self:
        """Wrap parts that are known to be well-formed."""
        automaton = cls.__new__(cls)
        automaton._adopt(parts)
        return automaton

    def _adopt(self, parts: Parts) -> None:
        arcs = parts.arcs
        if arcs.weights.dtype == bool:
            arcs = arcs._replace(weights=unweighted(len(arcs.targets)))
        self._ring: Ring = as_used(parts.ring, chain(arcs.weights, parts.initial, parts.final))
        self._arcs: Arcs = arcs
        self._initial: Array = parts.initial
        self._final: Array = parts.final
        self._labels: tuple[Label, ...] = parts.labels
        self._states: Sequence[State] = parts.states

    @property
    def _parts(self) -> Parts:
        return Parts(self._ring, self._arcs, self._initial, self._final, self._labels, self._states)

    def _with(self, **parts: Any) -> WFSA:
        """A copy with some of its `Parts` replaced."""
        return WFSA._of(self._parts._replace(**parts))

    @cached_property
    def _start(self) -> dict[int, Weight]:
        """The non-zero initial weights, by state number."""
        return self._sparse(self._initial)

    @cached_property
    def _has_epsilon(self) -> bool:
        return not self._arcs.labels.all()

    @cached_property
    def _is_deterministic(self) -> bool:
        first, labels = self._arcs.first, self._arcs.labels
        opens_state = np.zeros(len(labels) + 1, bool)
        opens_state[first] = True
        no_choice = (opens_state[1:-1] | (labels[1:] != labels[:-1])).all()
        return bool(no_choice) and not self._has_epsilon and len(self._start) <= 1

    @cached_property
    def _without_epsilon(self) -> WFSA | None:
        """None if that would be far larger, or fails on paths that a word need not take."""
        from ._paths import remove_epsilon

        try:
            return remove_epsilon(self, max_memory=2**24 + 500 * self.num_arcs)
        except (ArithmeticError, BudgetExceeded):
            return None

    @cached_property
    def _label_numbers(self) -> dict[Label, int]:
        return numbering(self._labels)

    @cached_property
    def _state_numbers(self) -> dict[State, int]:
        return numbering(self._states)

    def _state_number(self, state: State) -> int:
        names = self._states
        try:
            if isinstance(names, range) and type(state) is int:
                return names.index(state)
            return self._state_numbers[state]
        except (KeyError, ValueError):
            raise KeyError(f"the automaton has no state {state!r}") from None

    @cached_property
    def _named_ends(self) -> list[Mapping[State, Weight]]:
        return [
            MappingProxyType({self._states[q]: weight for q, weight in ends.items()})
            for ends in (self._start, self._sparse(self._final))
        ]

    def _sparse(self, vector: Array) -> dict[int, Weight]:
        states = np.flatnonzero(is_nonzero(self._ring, vector))
        return dict(zip(states.tolist(), vector[states].tolist(), strict=True))

    def _arcs_between(self, start: int, stop: int) -> Iterator[tuple[State, Label, State, Weight]]:
        first, *columns = self._arcs
        states, labels = self._states, self._labels
        for low in range(start, stop, _BATCH):
            high = min(low + _BATCH, stop)
            sources = np.searchsorted(first, np.arange(low, high), side="right") - 1
            batch = sources.tolist(), *(column[low:high].tolist() for column in columns)
            for source, label, target, weight in zip(*batch, strict=True):
                yield states[source], labels[label], states[target], weight


def check_automaton(a: object, function: str) -> None:
    """Refuse an argument that is not an automaton."""
    if not isinstance(a, WFSA):
        hint = "; `wfsa.read` loads a file" if isinstance(a, str) or hasattr(a, "open") else ""
        raise TypeError(f"{function} takes a WFSA, not {type(a).__name__}{hint}")
