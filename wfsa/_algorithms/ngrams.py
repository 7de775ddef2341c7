"""Turn the n-grams of a back-off language model into an automaton with `BACKOFF` arcs.

A word costs what the longest listed n-gram that ends in it says, plus the back-off costs of the
longer histories. The n-grams and their prefixes form a trie, in which each node links to its
longest proper suffix, as in Aho and Corasick's automaton. The states are the nodes with children.
An arc that leads to any other node pays that node's back-off at once, and follows the link.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring import TROPICAL
from semiring._algebra import traits_of
from semiring._runtime import Array, Limits

from .._core import BACKOFF, Machine, State, label_names, numbering, sorted_arcs

SENTENCE_START, SENTENCE_END = "<s>", "</s>"


class Ngrams(NamedTuple):
    """The distinct n-grams of one order."""

    words: Array  # a row of n word numbers for each
    cost: Array
    backoff: Array


class _Trie:
    """Nodes are numbered by length, then parent, then word. Node 0 is the empty history."""

    def __init__(self, orders: list[Ngrams], width: int, limits: Limits) -> None:
        self._width = width
        keys, costs, backoffs = [np.array([-1])], [np.zeros(1)], [np.zeros(1)]
        prefixes = [np.zeros(len(order.cost), np.int64) for order in orders]
        self.levels = [slice(0, 1)]
        for n, order in enumerate(orders):
            limits.check()
            longer = [prefixes[m] * width + orders[m].words[:, n] for m in range(n, len(orders))]
            distinct, places = np.unique(np.concatenate(longer), return_inverse=True)
            cost, backoff = np.full(len(distinct), np.nan), np.zeros(len(distinct))
            listed, low = places[: len(order.cost)], self.levels[-1].stop
            cost[listed], backoff[listed] = (
                order.cost,
                order.backoff if order is not orders[-1] else 0,
            )
            prefixes[n:] = np.split(low + places, np.cumsum([len(part) for part in longer[:-1]]))
            keys, costs, backoffs = [*keys, distinct], [*costs, cost], [*backoffs, backoff]
            self.levels.append(slice(low, low + len(distinct)))
        self._keys, self.cost, self.backoff = map(np.concatenate, (keys, costs, backoffs))
        self.parent, self.word = np.divmod(self._keys, width)
        self.suffix = np.zeros(len(self._keys), np.int64)
        for level in self.levels[2:]:
            limits.check()
            self._link(np.arange(level.start, level.stop))

    def _link(self, nodes: Array) -> None:
        """Find the suffixes of a level. An unlisted prefix costs what backing off does."""
        history, paid = self.parent[nodes], np.zeros(len(nodes))
        while len(nodes):  # every word is a child of node 0
            history, paid = self.suffix[history], paid + self.backoff[history]
            keys = history * self._width + self.word[nodes]
            child = self._keys.searchsorted(keys)
            self.suffix[nodes], is_open = child, self._keys[child] != keys
            unlisted = np.isnan(self.cost[nodes]) & ~is_open
            self.cost[nodes[unlisted]] = paid[unlisted] + self.cost[child[unlisted]]
            nodes, history, paid = nodes[is_open], history[is_open], paid[is_open]

    def nearest(self, is_state: Array) -> tuple[Array, Array]:
        """For each node, its longest suffix in a mask, and the cost of backing off to there."""
        nearest, toll = np.arange(len(is_state)), np.zeros(len(is_state))
        for level in self.levels[1:]:
            nodes = level.start + np.flatnonzero(~is_state[level])
            nearest[nodes] = nearest[self.suffix[nodes]]
            toll[nodes] = self.backoff[nodes] + toll[self.suffix[nodes]]
        return nearest, toll


def backoff_machine(vocabulary: list[str], orders: list[Ngrams], limits: Limits) -> Machine:
    """The model over TROPICAL. The unigrams are the vocabulary in order, with both markers."""
    start, end = vocabulary.index(SENTENCE_START), vocabulary.index(SENTENCE_END)
    trie = _Trie(
        [_within_sentences(order, start, end) for order in orders], len(vocabulary), limits
    )
    is_state = np.zeros(len(trie.word), bool)
    is_state[trie.parent[1:]] = True
    nearest, toll = trie.nearest(is_state)
    histories = np.flatnonzero(is_state)[::-1]  # so that backing off leads to higher numbers
    state = len(histories) - np.cumsum(is_state)

    labels = label_names([*set(vocabulary) - {SENTENCE_START, SENTENCE_END}, BACKOFF])
    numbers = numbering(labels)
    letter = np.array([numbers.get(word, 0) for word in vocabulary])[trie.word]
    read, left = 1 + np.flatnonzero(letter[1:]), histories[:-1]
    reached = np.append(read, trie.suffix[left])
    sources, targets = state[np.append(trie.parent[read], left)], state[nearest[reached]]
    weights = np.append(trie.cost[read], trie.backoff[left]) + toll[reached]
    # A word of probability zero must not be backed off for: its arc leads to a dead state.
    impossible = np.flatnonzero(np.isinf(weights[: len(read)]))
    targets[impossible], weights[impossible] = len(histories), 0.0
    size = len(histories) + bool(len(impossible))

    initial, final = np.full(size, np.inf), np.full(size, np.inf)
    initial[state[nearest[1 + start]]] = toll[1 + start]
    ends = 1 + np.flatnonzero(trie.word[1:] == end)
    final[state[trie.parent[ends]]] = trie.cost[ends]
    ring, letters = traits_of(TROPICAL), np.append(letter[read], [len(labels) - 1] * len(left))
    arcs = sorted_arcs(ring, size, sources, letters, targets, weights)
    names = _Histories(vocabulary, state[trie.parent[left]], trie.word[left], size)
    return Machine(ring, arcs, initial, final, labels, names)


def _within_sentences(order: Ngrams, start: int, end: int) -> Ngrams:
    is_across = (order.words[:, 1:] == start).any(1) | (order.words[:, :-1] == end).any(1)
    return Ngrams(*(column[~is_across] for column in order)) if is_across.any() else order


class _Histories(Sequence[State]):
    """The names of the states, made when they are asked for: tuples of words; None if dead."""

    def __init__(self, vocabulary: list[str], prefix: Array, last_word: Array, size: int) -> None:
        self._vocabulary, self._prefix, self._last_word = vocabulary, prefix, last_word
        self._numbers = range(size)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self)[index]
        if (state := self._numbers[index]) >= len(self._prefix):
            return () if state == len(self._prefix) else None
        return *self[self._prefix.item(state)], self._vocabulary[self._last_word.item(state)]
