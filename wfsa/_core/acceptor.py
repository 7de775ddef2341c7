"""An automaton with one label on each arc."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from semiring import LOG, Matrix, Semiring
from semiring._algebra import traits_of
from semiring._runtime import Array, Limits, W, cached_property

from .arrays import label_matrices, machine_from_arrays, machine_from_matrices, machine_from_scores
from .automaton import Automaton, Size, read_only, wrapped
from .building import machine_from_arcs, machine_from_words
from .ends import Ends
from .machine import Machine
from .names import EPSILON, Label, State, alphabet_of, table_rows

if TYPE_CHECKING:
    from .._algorithms.forward import Scorer


class AcceptorArrays(NamedTuple):
    """The arcs of a `WFSA` as read-only columns. States and labels are numbers."""

    sources: Array
    labels: Array
    targets: Array
    weights: Array
    state_names: Sequence[State]  # by number
    label_names: Array  # by number; number 0 is EPSILON


class WFSA(Automaton[W], transducers=False):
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

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> a = WFSA(TROPICAL, [(0, "a", 1, 2.0), (1, "b", 1, 0.5)], initial=[0], final=[1])
    >>> a
    <WFSA over TROPICAL: 2 states, 2 arcs, 2 letters, deterministic>
    >>> a.weight("abb")
    3.0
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
        alphabet: Iterable[Label] = (),
    ) -> None:
        ring = traits_of(semiring)
        self._machine = machine_from_arcs(ring, arcs, initial, final, states, alphabet)

    @staticmethod
    def from_arrays(
        semiring: Semiring[W],
        sources: ArrayLike,
        labels: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        initial: Ends = (),
        final: Ends = (),
        num_states: int | None = None,
        epsilon: Label = EPSILON,
        state_names: Sequence[State] | None = None,
        label_names: Iterable[Label] | None = None,
    ) -> WFSA[W]:
        """Build a large automaton from equally long columns, which are copied.

        The states are the numbers below `num_states`, by default up to the highest one mentioned.
        The label equal to `epsilon` reads nothing. Without `weights`, every arc weighs one.
        A column may be a list, or an array of NumPy, pandas or PyTorch.

        With `state_names` or `label_names`, as `to_arrays` gives them, the columns hold positions
        in those lists, while `initial` and `final` hold names.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> a = WFSA.from_arrays(TROPICAL, [0, 1], [7, 0], [1, 2], [0.5, 1.0], initial=[0],
        ...                      final=[2], epsilon=0)
        >>> a.weight([7])
        1.5
        """
        ring, columns = traits_of(semiring), (sources, labels, targets)
        return acceptor(
            machine_from_arrays(
                ring,
                columns,
                weights,
                initial,
                final,
                num_states,
                epsilon,
                states=state_names,
                names=[label_names],
            )
        )

    @staticmethod
    def from_scores(semiring: Semiring[W], scores: ArrayLike, labels: Iterable[Label]) -> WFSA[W]:
        """A chain that reads one label for each row of a table, such as a neural network's output.

        `scores[i][j]` is the natural logarithm of the probability of `labels[j]` at step i. It
        becomes the weight with that meaning on an arc from state i to i + 1: over LOG and TROPICAL
        the cost `-scores[i][j]`, and over REAL the probability.

        The arcs are in the order of the table, row by row, except that a score of -inf gives no
        arc and a column for `EPSILON` comes first.

        >>> import numpy as np
        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> a = WFSA.from_scores(TROPICAL, np.array([[-1.0, -2.0], [-3.0, -0.5]]), "ab")
        >>> a.weight("ab")
        1.5
        """
        from .._algorithms.convert import converted

        with Limits(stage="Building a chain") as limits:
            ring, a = traits_of(semiring), machine_from_scores(scores, labels, limits)
            try:
                return acceptor(a if ring.given is LOG else converted(a, ring, None, limits))
            except TypeError:
                raise TypeError(
                    f"from_scores cannot tell which weight of {ring} a score stands for. Build the "
                    "chain over LOG, and `convert` it with a function."
                ) from None

    @staticmethod
    def from_words(
        semiring: Semiring[W],
        words: Iterable[Iterable[Label]],
        *,
        weights: Iterable[Any] | None = None,
    ) -> WFSA[W]:
        """The union of one chain of arcs per word. A word given twice weighs the sum.

        `words` may be a mapping from words to weights, or `weights` may list them.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> WFSA.from_words(TROPICAL, {"cat": 1.5, "cow": 2}).weight("cow")
        2.0
        """
        return acceptor(machine_from_words(traits_of(semiring), words, weights))

    @staticmethod
    def from_matrices(
        semiring: Semiring[W],
        matrices: Mapping[Label, Any],
        initial: Any,
        final: Any,
    ) -> WFSA[W]:
        """Build an automaton on the states 0 to n - 1 from an n × n matrix for each label.

        A matrix is a `Matrix`, nested lists, a NumPy array or a SciPy sparse matrix. `initial`
        and `final` are vectors of n weights, or mappings from states to weights.

        >>> from semiring import COUNTING
        >>> from wfsa import WFSA
        >>> a = WFSA.from_matrices(COUNTING, {"a": [[1, 1], [1, 0]]}, [1, 0], [0, 1])
        >>> a.weight("a" * 10)
        55
        """
        return acceptor(machine_from_matrices(traits_of(semiring), matrices, initial, final))

    @property
    def alphabet(self) -> Set[Label]:
        """The letters, without ε and `BACKOFF`, as a read-only set with a fixed order."""
        return alphabet_of(self._machine.labels)

    @property
    def is_deterministic(self) -> bool:
        """Whether there is no ε-arc, at most one initial state, and no choice between arcs."""
        return self._machine.is_deterministic

    def arcs(self, *sources: State) -> Iterator[tuple[State, Label, State, W]]:
        """Every arc as `(source, label, target, weight)`, or those leaving the given states.

        They come by source, then by label with ε first, then by target.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> list(WFSA(TROPICAL, [(0, "a", 1, 2.0), (1, "b", 1)]).arcs(1))
        [(1, 'b', 1, 0.0)]
        """
        return self._arcs(sources)

    def to_arrays(self, *sources: State) -> AcceptorArrays:
        """What `arcs` gives, as read-only NumPy columns: the inverse of `from_arrays`.

        The named tuple has `sources`, `labels`, `targets` and `weights`. States and labels are
        numbers there, which index its `state_names` and `label_names`. Label 0 is `EPSILON`.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> arrays = WFSA(TROPICAL, [(0, "a", 1, 2.0), (1, "b", 1, 0.5)]).to_arrays()
        >>> arrays.label_names[arrays.labels].tolist(), arrays.weights.tolist()
        (['a', 'b'], [2.0, 0.5])
        """
        starts, labels, targets, weights, names = read_only(*self._columns(sources), *self._letters)
        return AcceptorArrays(starts, labels, targets, weights, self._machine.states, names)

    def weight(
        self, word: Iterable[Label], *, max_memory: Size = None, timeout: float | None = None
    ) -> W:
        """The weight of a word, which is any iterable of labels. A rejected word weighs zero.

        Raises:
            FloatingPointError: The weight is too small or too large for the semiring's floats.
            DivergentSum: A path of the word passes ε-cycles that have no sum.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> a = WFSA.from_words(TROPICAL, {"cat": 1.5})
        >>> a.weight("cat"), a.weight(["c", "a"])
        (1.5, inf)
        """
        return self.weights([word], max_memory=max_memory, timeout=timeout)[0]

    def weights(
        self,
        words: Iterable[Iterable[Label]],
        *,
        max_memory: Size = None,
        timeout: float | None = None,
    ) -> list[W]:
        """The `weight` of each word. For many words this is much faster.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> WFSA.from_words(TROPICAL, {"cat": 1.5}).weights(["cat", "cow"])
        [1.5, inf]
        """
        if isinstance(words, str | bytes):
            raise TypeError(f"words must be a collection of words, such as [{words!r:.40}]")
        with Limits(max_memory, timeout, "Weighing") as limits:
            scorer = self._scorer
            return scorer.weights(map(scorer.numbered, table_rows(words)), limits)

    def matrix(self, label: Label) -> Matrix[W]:
        """The weights of the arcs that read `label`, with a row and a column for each state.

        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> WFSA(TROPICAL, [(0, "a", 1, 2.0)]).matrix("a")[0, 1]
        2.0
        """
        if label not in self._machine.label_numbers:
            raise KeyError(f"the automaton has no label {label!r}")
        return label_matrices(self._machine, [self._machine.label_numbers[label]])[0]

    def __repr__(self) -> str:
        remarks = ["with ε"] * self._machine.has_epsilon + ["deterministic"] * self.is_deterministic
        return self._summary("WFSA", {"letter": len(self.alphabet)}, remarks)

    @cached_property
    def _scorer(self) -> Scorer:
        from .._algorithms.forward import Scorer

        return Scorer(self._machine)


def acceptor(machine: Machine) -> WFSA[Any]:
    """`wrapped`, for a machine that is known to be no transducer."""
    a: WFSA[Any] = wrapped(machine)
    return a
