"""The best distinct words: the best paths of a determinization that is built as they need it."""

import contextlib
import functools
import itertools
import operator
import sys
from collections.abc import Iterator

import numpy as np

from semiring._algebra import (
    TOLERANCE,
    Traits,
    alike,
    as_floats,
    better,
    is_sound,
    range_error,
    require_order,
    weight_array,
    weight_bytes,
)
from semiring._runtime import Limits, W, Weight, watched
from wfsa._algorithms.epsilon import backoff_number, steppable, tamed
from wfsa._algorithms.forward import Scorer
from wfsa._algorithms.shortest_distance import NegativeCycle
from wfsa._algorithms.shortest_path import Choice, best_finish, ranked_routes, sort_key
from wfsa._core import (
    EPSILON,
    WFSA,
    Arcs,
    Machine,
    Size,
    Word,
    arc_sources,
    opened,
    precise,
    sorted_arcs,
    trimmed,
)

from .._guard import plain_stepper
from .algorithm import ALL, Row, normalized_start
from .beam import pushed
from .driver import OnDemand
from .kernels.tables import runs_compiled
from .preparation import require_semifield

_Words = list[tuple[Word, Weight]]

_CHOICE_BYTES, _ARC_BYTES, _LETTER_BYTES = 300, 24, 100  # in the ranking, beside their weights
_FIRST_SORTED = 256  # choices of a row
_MOST_WASTE = 256  # letters of candidates, for each of the first `n`, in a model with back-off


def best_words(
    a: WFSA[W],
    n: int,
    *,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> list[tuple[Word, W]]:
    """The `n` best distinct words with their weights, best first; fewer if there are no more.

    Only the states along those words are determinized, so this ends even where `determinize`
    would not. The semifield must be ordered, as TROPICAL, MAX_PLUS and VITERBI are. ε-arcs and
    `BACKOFF` arcs are followed as they are met.

    Raises:
        NegativeCycle: There is no best word.
    """
    if (n := operator.index(n)) < 0:
        raise ValueError(f"n must be at least 0, not {n}")
    stage = "The word search"
    with opened(a, "best_words", stage, max_memory, timeout, backoff=True) as (machine, limits):
        require_semifield(machine, "best_words")
        require_order(machine.ring, "best_words")
        source = precise(machine, subtracts=True)
        words = _best_words(source, n, machine.checked_tolerance(tolerance), limits)
        if source is machine:
            return words
        exact = weight_array(source.ring, [weight for _, weight in words])
        weights = as_floats(machine.ring, exact, "The weight of a word").tolist()
        return [(word, weight) for (word, _), weight in zip(words, weights, strict=True)]


def _best_words(a: Machine, n: int, tolerance: float, limits: Limits) -> _Words:
    useful = trimmed(a, limits)
    if a.has_backoff:  # an arc to a dead state keeps its source from backing off
        is_trim = useful is a
        a = tamed(a, limits) if is_trim else steppable(a, limits)
        # A negative cycle may lie on paths that never back off.
        with contextlib.suppress(NegativeCycle), limits.temporarily():
            relaxed = _relaxed(a) if is_trim else trimmed(_relaxed(a), limits)
            if (words := _by_rescoring(a, relaxed, n, tolerance, limits)) is not None:
                return words
        useful = trimmed(_spelled_out(a, limits), limits)
    return _first(n, _ranked_words(tamed(useful, limits), tolerance, limits), limits)


def _first(n: int, words: Iterator[tuple[Word, Weight]], limits: Limits) -> _Words:
    return watched(limits, list, itertools.islice(words, min(n, sys.maxsize)))


def _ranked_words(a: Machine, tolerance: float, limits: Limits) -> Iterator[tuple[Word, Weight]]:
    """The words of a trim automaton without back-off or ε-cycles that gain, best first."""
    if not a.num_states:
        return iter([])
    (a, tree), ring = pushed(a, "best_words", tolerance, limits), a.ring
    run = OnDemand(a, tolerance, limits, compiles=runs_compiled(ring), waits=True)
    factor, start = normalized_start(a, tolerance)
    [state], key = run.table.add([start]), sort_key(ring)

    def choices_at(state: int) -> "list[Choice] | _Choices":
        return _choices(ring, run.visit(state, ALL, limits), limits)

    @functools.cache
    def letters_from(member: int) -> list[int]:
        return list(filter(None, map(a.arcs.labels.item, best_finish(a, tree, member))))

    def finish_from(state: int) -> list[int]:
        residuals = run.table.vector(state)
        return letters_from(min(sorted(residuals), key=lambda q: key(residuals[q])))

    routes = ranked_routes(ring, [(factor, factor, 0, state)], choices_at, finish_from)

    def words() -> Iterator[tuple[Word, Weight]]:
        for (_, *labels), weight in routes:
            if not is_sound(ring, weight):
                raise range_error(ring, "The weight of a word")
            limits.check()
            size = _LETTER_BYTES + (0 if ring.compiles else 2 * weight_bytes(weight))
            limits.claim(size * (4 + len(labels)))
            yield tuple(map(a.labels.__getitem__, labels)), weight

    return words()


def _choices(ring: Traits, row: Row, limits: Limits) -> "list[Choice] | _Choices":
    """The ways to go on from a state. Since weights are pushed, each is its own bound."""
    if ring.is_builtin and ring.is_float:
        limits.claim(_CHOICE_BYTES + _ARC_BYTES * len(row.labels))
        return _Choices(ring, row)
    limits.claim(_CHOICE_BYTES * (1 + len(row.labels)))
    (working, _, lift, _), (labels, targets, weights, final) = ring.working_form, row
    lifted = list(map(lift, weights.tolist()))
    choices: list[Choice] = [*zip(lifted, lifted, labels.tolist(), targets.tolist(), strict=True)]
    return choices if final == working.zero else [(lift(final), lift(final), None, None), *choices]


class _Choices(dict[int, Choice]):
    """A row of floats by rank. It may span a vocabulary, so it is sorted only as far as needed."""

    def __init__(self, ring: Traits, row: Row) -> None:
        self._labels, self._targets = row.labels.copy(), row.targets.copy()
        self._weights = np.concatenate([[row.final], row.weights])  # arc i is at i + 1
        self._costs = -self._weights if better(ring, 2.0, 1.0) else self._weights
        self._size, self._order = len(self._costs) - (row.final == ring.zero), list[int]()

    def __len__(self) -> int:
        return self._size

    def __missing__(self, rank: int) -> Choice:
        if rank >= len(self._order):
            self._sort(_FIRST_SORTED + 4 * rank)
        weight = self._weights.item(arc := self._order[rank])
        move = (self._labels.item(arc - 1), self._targets.item(arc - 1)) if arc else (None, None)
        choice = self[rank] = weight, weight, *move
        return choice

    def _sort(self, count: int) -> None:
        costs, best = self._costs, np.arange(len(self._costs))
        if count < len(costs):
            [best] = (costs <= np.partition(costs, count)[count]).nonzero()
        self._order = best[costs[best].argsort(kind="stable")[:count]].tolist()

    def rank(self, label: int | None) -> int:
        if self[0][2] == label:
            return 0
        arc = 0 if label is None else self._labels.searchsorted(np.int32(label), "right")
        before, after, cost = self._costs[:arc], self._costs[arc:], self._costs[arc]
        return int(np.count_nonzero(before <= cost) + np.count_nonzero(after < cost))


def _relaxed(a: Machine) -> Machine:
    """The model with ε for `BACKOFF`, in which no word is worse. Its letters are their numbers."""
    first, labels, targets, weights = a.arcs
    labels = labels * (labels != backoff_number(a))
    if a.has_epsilon:
        arcs = sorted_arcs(a.ring, a.num_states, arc_sources(first), labels, targets, weights)
    else:  # they only move to the front of their rows
        order = np.lexsort((labels != 0, arc_sources(first)))
        arcs = Arcs(first, labels[order], targets[order], weights[order])
    return a.replace(arcs=arcs, labels=(EPSILON, *range(1, len(a.labels))))


def _by_rescoring(
    a: Machine, relaxed: Machine, n: int, tolerance: float, limits: Limits
) -> _Words | None:
    """The best words of a tamed model with back-off, unless `_spelled_out` seems the cheaper way.

    Words of the relaxed model are weighed exactly, until `n` are as good as any later one can be.
    """
    if not n:
        return []
    ring, scorer, key = a.ring, Scorer(a, is_tamed=True), sort_key(a.ring)
    ranked, exact = _ranked_words(relaxed, tolerance, limits), dict[Word, Weight]()
    candidates: _Words = []
    while True:
        fresh = _first(wanted := max(n, len(candidates)), ranked, limits)
        candidates += fresh
        words = [word for word, _ in fresh]
        exact.update(zip(words, scorer.weights(map(list, words), limits), strict=True))
        accepted = [word for word in exact if exact[word] != ring.zero]
        best = sorted(accepted, key=lambda word: key(exact[word]))[:n]
        if len(fresh) < wanted:
            break
        if len(best) == n:
            last, bound = exact[best[-1]], candidates[-1][1]
            if not better(ring, bound, last) or alike(ring, bound, last, min(tolerance, TOLERANCE)):
                break
        affordable = a.size + _MOST_WASTE * _letters(candidates[:n])
        if _letters(candidates) > min(affordable, a.num_states * len(a.labels)):
            return None
    return [(tuple([a.labels[x] for x in word]), exact[word]) for word in best]


def _letters(words: _Words) -> int:
    return sum([1 + len(word) for word, _ in words])


def _spelled_out(a: Machine, limits: Limits) -> Machine:
    """The automaton in which every state has the arcs that it would find by backing off."""
    ring, stepper = a.ring, plain_stepper(a, 0.0)
    arcs, final = [], []
    for state in range(a.num_states):
        limits.check()
        for label, reached in stepper.successors({state: ring.one}):
            limits.claim(250 * len(reached))
            arcs += [(state, label, target, weight) for target, weight in reached.items()]
        final.append(stepper.final_weight({state: ring.one}))
    sources, labels, targets = (np.array([arc[i] for arc in arcs], np.int32) for i in range(3))
    weights = weight_array(ring, [arc[3] for arc in arcs])
    return a.replace(
        arcs=sorted_arcs(ring, a.num_states, sources, labels, targets, weights),
        final=weight_array(ring, final),
    )
