"""List an automaton's words by length, and then in order (Ackerman and Shallit).

For each state we know the lengths of the words that it accepts. A depth-first search over subsets
that keeps only the states that can finish in time never enters a dead end, so the delay between two
words is polynomial, however many paths spell them.
"""

import collections
import contextlib
import itertools
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import Any, overload

import numpy as np

from semiring import TROPICAL
from semiring._algebra import is_nonzero, traits_of
from semiring._runtime import BudgetExceeded, Limits

from .._algorithms.compose import applied
from .._algorithms.convert import may_weigh_zero, unweighted_copy
from .._algorithms.rational import mirrored
from .._algorithms.shortest_distance import distances
from .._algorithms.sides import projected
from .._core import (
    WFSA,
    WFST,
    Arcs,
    Automaton,
    Machine,
    Size,
    Word,
    acceptor,
    is_acyclic,
    machine_of,
    trimmed,
)
from .graphs import closure

States = frozenset[int]

_MAX_CANCELLED = 100_000  # words in a row
_BYTES_PER_ARC, _BYTES_PER_STATE = 60, 200


@overload
def words(
    a: WFSA[Any], *, max_memory: Size = None, timeout: float | None = None
) -> Iterator[Word]: ...
@overload
def words(
    a: WFST[Any], *, max_memory: Size = None, timeout: float | None = None
) -> Iterator[tuple[Word, Word]]: ...
def words(
    a: Automaton[Any], *, max_memory: Size = None, timeout: float | None = None
) -> Iterator[Word]:
    """The words whose weight is not zero, lazily, by length and then in order.

    Letters are in their sorted order or, if they cannot be compared, in that of `a.alphabet`.
    `timeout` is for the wait for each word.

    A transducer gives pairs `(input, output)`: its inputs in that order, each with its outputs in
    that order. An input with endlessly many outputs takes turns with the inputs after it.

    >>> from itertools import islice
    >>> from wfsa import cross, regex, words
    >>> list(islice(words(regex("ab*|c")), 3))
    [('a',), ('c',), ('a', 'b')]
    >>> list(words(cross(regex("a"), regex("x|y"))))
    [(('a',), ('x',)), (('a',), ('y',))]
    """

    def listed() -> Iterator[Word]:
        found = (_pairs if machine.is_transducer else _words)(machine, limits)
        while True:
            with limits:
                if (word := next(found, None)) is None:
                    return
            yield word
            limits.asked += limits.seconds

    with _ForEachWord(max_memory, timeout, "Listing words") as limits:
        machine = machine_of(a, "words", transducers=True)
    return listed()


class _ForEachWord(Limits):
    """Limits whose clock starts again when the next word is asked for."""

    asked = 0.0

    @property
    def seconds(self) -> float:
        return super().seconds - self.asked


def _pairs(t: Machine, limits: Limits) -> Iterator[tuple[Word, Word]]:
    """The pairs of a transducer whose weight is not zero."""
    inputs = _words(projected(unweighted_copy(t), "input"), limits)
    unfinished = collections.deque[tuple[Word, Iterator[Word]]]()
    cancelled = 0
    while (input := next(inputs, None)) is not None or unfinished:
        if input is not None:
            if (cancelled := cancelled + 1) > _MAX_CANCELLED:
                raise _too_many_cancel(limits)
            with limits.temporarily():
                outputs = applied(t, input, limits)
                if is_acyclic(outputs.arcs.first, outputs.arcs.targets, limits):
                    for output in _words(outputs, limits):
                        cancelled = 0
                        yield input, output
                else:
                    unfinished.append((input, _words(outputs, limits)))
        for _ in range(len(unfinished)):
            input, rest = unfinished.popleft()
            for output in itertools.islice(rest, 1):
                unfinished.append((input, rest))
                cancelled = 0
                yield input, output


def _words(a: Machine, limits: Limits) -> Iterator[Word]:
    """The words of an acceptor whose weight is not zero."""

    def is_accepted(word: Word) -> bool:
        try:
            return bool(weighed.weight(word) != a.ring.zero)
        except FloatingPointError:  # too small or too large for a float, so not zero
            return True

    a = trimmed(a, limits)
    weighed, is_unsure, cancelled, longest = acceptor(a), may_weigh_zero(a), 0, -1
    for word in _spelled_by_paths(unweighted_copy(a), limits):
        if not is_unsure or is_accepted(word):
            cancelled, longest = 0, len(word)
            yield word
        elif a.ring.is_field and len(word) > longest + a.num_states:
            return  # longer words lead to combinations of the vectors that these led to
        elif (cancelled := cancelled + 1) > _MAX_CANCELLED:
            raise _too_many_cancel(limits)


def _too_many_cancel(limits: Limits) -> BudgetExceeded:
    return limits.exceeded(
        "budget",
        f"{_MAX_CANCELLED:,} words in a row have paths whose weights cancel. Over an exact "
        "field, `reduce` may remove them from an acceptor.",
    )


class _Paths:
    """The arcs of a machine without their weights, read in place."""

    def __init__(self, arcs: Arcs, limits: Limits) -> None:
        self._first, self._labels, self._targets = (column.data for column in arcs[:3])
        self._limits = limits

    def closed(self, states: Iterable[int]) -> States:
        """The states, and those that ε-arcs lead to."""
        return closure(states, lambda q: self._targets[self._first[q] : self._letters(q)])

    def arcs(self, state: int) -> Iterator[tuple[int, int]]:
        """The label and target of each arc that leaves a state."""
        self._limits.check()
        span = slice(self._first[state], self._first[state + 1])
        return zip(self._labels[span], self._targets[span], strict=True)

    def _letters(self, state: int) -> int:
        return bisect_right(self._labels, 0, self._first[state], self._first[state + 1])


class _Endings:
    """For each state of a trim machine, the lengths of the words that it accepts.

    They are found only when some whole word could be short enough to need them: an ending of k
    letters, at a state that is d letters from the start, waits for the words of length d + k.
    """

    def __init__(self, a: Machine, limits: Limits) -> None:
        self._backward, self._limits = _Paths(mirrored(a).arcs, limits), limits
        self._depths = _depths(a, limits)
        self._shortest: dict[int, int] = {}
        self._masks: dict[int, bytearray] = {}  # by length, counted from the shortest
        self._waiting = collections.defaultdict[int, list[int]](list)  # states, by d + k
        for state in a.ends:
            self._waiting[self._depths[state]].append(state)

    def lengths(self) -> Iterator[int]:
        """The lengths of the machine's words. `accepts` is ready for each when it is given."""
        length = 0
        while self._waiting:
            if states := self._waiting.get(length):
                for state in states:  # which grow meanwhile
                    self._add(state, length - self._depths[state])
                del self._waiting[length]
                yield length
            length += 1

    def accepts(self, state: int, length: int) -> bool:
        """Whether a state accepts a word of this length."""
        place = length - self._shortest.get(state, length + 1)
        return place >= 0 and self._masks[state][place : place + 1] == b"\1"

    def _add(self, state: int, length: int) -> None:
        if state not in self._masks:
            self._limits.claim(_BYTES_PER_STATE)
            self._shortest[state], self._masks[state] = length, bytearray()
        mask = self._masks[state]
        if (gap := length - self._shortest[state] - len(mask)) >= 0:
            self._limits.claim(gap + 1)
            mask += bytes(gap) + b"\1"
            for label, source in self._backward.arcs(state):
                self._waiting[self._depths[source] + length + (label != 0)].append(source)


def _depths(a: Machine, limits: Limits) -> list[int]:
    """The fewest letters that lead to each state."""
    arcs = a.arcs._replace(weights=(a.arcs.labels != 0).astype(float))
    initial, final = (np.where(is_nonzero(a.ring, x), 0, math.inf) for x in (a.initial, a.final))
    lengths = a.replace(ring=traits_of(TROPICAL), arcs=arcs, initial=initial, final=final)
    depths: list[int] = distances(lengths, limits).astype(int).tolist()
    return depths


def _spelled_by_paths(a: Machine, limits: Limits) -> Iterator[Word]:
    limits.claim(_BYTES_PER_ARC * a.size)
    paths, endings, ranks = _Paths(a.arcs, limits), _Endings(a, limits), _ranks(a)
    for length in endings.lengths():
        word = [0] * (1 + length)  # after a place for the start
        pending: list[tuple[int, int, Iterable[int]]] = [(0, 0, a.start)]
        while pending:
            done, word[done], states = pending.pop()
            if done == length:
                yield tuple([a.labels[label] for label in word[1:]])
                continue
            reached: dict[int, set[int]] = {}
            for state in paths.closed(states):
                for label, target in paths.arcs(state):
                    if label and endings.accepts(target, length - done - 1):
                        reached.setdefault(label, set()).add(target)
            for label in sorted(reached, key=ranks.__getitem__, reverse=True):
                pending.append((done + 1, label, reached[label]))


def _ranks(a: Machine) -> list[int]:
    """The place of each label: by value if the letters can be sorted, and otherwise as it is."""
    ranks = list(range(len(a.labels)))
    with contextlib.suppress(TypeError):
        for rank, label in enumerate(sorted(ranks[1:], key=a.labels.__getitem__)):
            ranks[label] = rank
    return ranks
