"""List a machine's words by length, and then in order (Ackerman and Shallit).

For each length k we know the states that accept some word of exactly k letters. A depth-first
search over subsets that keeps only those never enters a dead end, so the delay between two words
is polynomial, however many paths spell them.
"""

import contextlib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator

from semiring._runtime import Limits

from .._algorithms.convert import may_weigh_zero
from .._core import WFSA, Arcs, Machine, Size, Word, arc_sources, machine_of, sorted_arcs, trimmed
from .graphs import closure

States = frozenset[int]

_MAX_CANCELLED = 100_000  # words in a row
_BYTES_PER_ARC, _BYTES_PER_MEMBER = 60, 80


def words(a: WFSA, *, max_memory: Size = None, timeout: float | None = None) -> Iterator[Word]:
    """The words whose weight is not zero, lazily, by length and then in order.

    Letters are in their sorted order or, if they cannot be compared, in that of `a.alphabet`.
    `timeout` is for the wait for each word.
    """

    def is_accepted(word: Word) -> bool:
        try:
            return bool(a.weight(word) != machine.ring.zero)
        except FloatingPointError:  # too small or too large for a float, so not zero
            return True

    def listed() -> Iterator[Word]:
        for word in list_words(machine, is_accepted, limits):
            yield word
            limits.asked += limits.seconds

    machine, limits = machine_of(a, "words"), _ForEachWord(max_memory, timeout, "Listing words")
    return listed()


class _ForEachWord(Limits):
    """Limits whose clock starts again when the next word is asked for."""

    asked = 0.0

    @property
    def seconds(self) -> float:
        return super().seconds - self.asked


class _Paths:
    """The arcs of a machine without their weights, read in place."""

    def __init__(self, arcs: Arcs, limits: Limits) -> None:
        self._first, self._labels, self._targets = (column.data for column in arcs[:3])
        self._limits = limits

    def closed(self, states: Iterable[int]) -> States:
        """The states, and those that ε-arcs lead to."""
        return closure(states, lambda q: self._targets[self._first[q] : self._letters(q)])

    def successors(self, states: States) -> Iterator[tuple[int, int]]:
        """The label and target of each arc that leaves some states and is not ε."""
        for state in states:
            self._limits.check()
            span = slice(self._letters(state), self._first[state + 1])
            yield from zip(self._labels[span], self._targets[span], strict=True)

    def _letters(self, state: int) -> int:
        return bisect_right(self._labels, 0, self._first[state], self._first[state + 1])


def list_words(a: Machine, is_accepted: Callable[[Word], bool], limits: Limits) -> Iterator[Word]:
    """The words of a machine. Where the weights of paths may cancel, `is_accepted` decides."""
    a = trimmed(a, limits)
    is_unsure, cancelled, longest = may_weigh_zero(a), 0, -1
    for word in _spelled_by_paths(a, limits):
        if not is_unsure or is_accepted(word):
            cancelled, longest = 0, len(word)
            yield word
        elif a.ring.is_field and len(word) > longest + a.num_states:
            return  # longer words lead to combinations of the vectors that these led to
        elif (cancelled := cancelled + 1) > _MAX_CANCELLED:
            raise limits.exceeded(
                "budget",
                f"{_MAX_CANCELLED:,} words in a row have paths whose weights cancel. Over an "
                "exact field, `reduce` may remove them.",
            )


def _spelled_by_paths(a: Machine, limits: Limits) -> Iterator[Word]:
    limits.claim(_BYTES_PER_ARC * a.num_arcs)
    first, labels, targets, weights = a.arcs
    turned = sorted_arcs(a.ring, a.num_states, targets, labels, arc_sources(first), weights)
    forward, backward = _Paths(a.arcs, limits), _Paths(turned, limits)
    start, ranks = forward.closed(a.start), _ranks(a)
    accepting = [backward.closed(a.ends)]  # by the length of the word
    earlier: dict[States, States] = {}  # the sets soon repeat, if the words never end
    while latest := accepting[-1]:
        if not start.isdisjoint(latest):
            for word in _of_one_length(forward, start, accepting, ranks):
                yield tuple([a.labels[label] for label in word])
        if latest not in earlier:
            limits.claim(_BYTES_PER_MEMBER * len(latest))
            earlier[latest] = backward.closed(q for _, q in backward.successors(latest))
        accepting.append(earlier[latest])


def _of_one_length(
    paths: _Paths, start: States, accepting: list[States], ranks: list[int]
) -> Iterator[list[int]]:
    word = [0] * len(accepting)  # after a place for the start
    pending: list[tuple[int, int, Iterable[int]]] = [(0, 0, start)]
    while pending:
        length, word[length], states = pending.pop()
        if length == len(word) - 1:
            yield word[1:]
            continue
        here, goals = accepting[-1 - length], accepting[-2 - length]
        reached: dict[int, set[int]] = {}
        for label, target in paths.successors(paths.closed(states) & here):
            if target in goals:
                reached.setdefault(label, set()).add(target)
        for label in sorted(reached, key=ranks.__getitem__, reverse=True):
            pending.append((length + 1, label, reached[label]))


def _ranks(a: Machine) -> list[int]:
    """The place of each label: by value if the letters can be sorted, and otherwise as it is."""
    ranks = list(range(len(a.labels)))
    with contextlib.suppress(TypeError):
        for rank, label in enumerate(sorted(ranks[1:], key=a.labels.__getitem__)):
            ranks[label] = rank
    return ranks
