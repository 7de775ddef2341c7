"""The best-first order: the best words, from a determinization that is built as they need it.

Where plus picks the better weight, they are the best paths of that determinization. Where it adds
probabilities, the best path of the input may lie on another word, and an A* search takes over.
"""

import contextlib
import functools
import heapq
import itertools
import operator
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np

from semiring import LOG, TROPICAL, BudgetExceeded, DivergentSum
from semiring._algebra import (
    TOLERANCE,
    Traits,
    alike,
    as_floats,
    better,
    range_error,
    stays_in_range,
    traits_of,
    weight_array,
    weight_bytes,
)
from semiring._runtime import Limits, W, Weight, watched
from wfsa._algorithms.compose import applied
from wfsa._algorithms.convert import converted, converted_weights
from wfsa._algorithms.epsilon import backoff_number, steppable, with_cycles_summed
from wfsa._algorithms.forward import Scorer
from wfsa._algorithms.prune import by_best_path
from wfsa._algorithms.push import reweighted
from wfsa._algorithms.rounding import determinizing_tolerance
from wfsa._algorithms.shortest_distance import NegativeCycle
from wfsa._algorithms.shortest_path import Choice, best_finish, ranked_routes, sort_key
from wfsa._algorithms.sides import projected
from wfsa._core import (
    EPSILON,
    WFSA,
    WFST,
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

from .._guard import plain_stepper, residual_error
from .algorithm import ALL, Row, normalized_start
from .beam import pushed
from .driver import OnDemand
from .eager import determinized
from .kernels.tables import runs_compiled
from .preparation import prepared, require_semifield
from .word_bounds import word_bounds

_Words: TypeAlias = list[tuple[Word, Weight]]
_Ranked: TypeAlias = Iterator[tuple[Any, Weight]]

_MOST_STATES = 100_000  # to determinize in full, where the probabilities of words have no bound
_PREFIX_BYTES = 400
_RETURNED = -1
_CHOICE_BYTES, _ARC_BYTES, _LETTER_BYTES = 300, 24, 100  # in the ranking, beside their weights
_FIRST_SORTED = 64  # choices of a row
_MOST_WASTE = 256  # letters of candidates, for each of the first `n`, in a model with back-off


@overload
def best_words(
    a: WFSA[W],
    n: int,
    *,
    tolerance: float | None = ...,
    max_memory: Size = ...,
    timeout: float | None = ...,
) -> list[tuple[Word, W]]: ...
@overload
def best_words(
    a: WFST[W],
    n: int,
    *,
    tolerance: float | None = ...,
    max_memory: Size = ...,
    timeout: float | None = ...,
) -> list[tuple[tuple[Word, Word], W]]: ...
def best_words(
    a: WFSA[W] | WFST[W],
    n: int,
    *,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> list[tuple[Any, W]]:
    """The `n` best distinct words with their weights, best first; fewer if there are no more.

    Only the states that the search needs are determinized, so this ends even where `determinize`
    would not. A transducer gives distinct pairs `(input, output)` in place of words.

    The semiring must be an ordered semifield, as TROPICAL, MAX_PLUS and VITERBI are, or else LOG,
    or REAL without negative weights. Over those two a word weighs the sum of its paths, and the
    search can take exponential time. An automaton may have ε-arcs and `BACKOFF` arcs.

    Args:
        a: An automaton or a transducer.
        n: How many words to find.
        tolerance: As in `determinize`.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.

    Raises:
        NegativeCycle: There is no best word.
        DivergentSum: Cycles leave the probabilities of words without a bound.

    >>> from determinize import best_words
    >>> from semiring import REAL
    >>> from wfsa import WFSA
    >>> a = WFSA(REAL, [(0, "a", 1, 0.3), (0, "a", 2, 0.3), (0, "b", 3, 0.4)], [0], [1, 2, 3])
    >>> [(word, round(weight, 9)) for word, weight in best_words(a, 2)]
    [(('a',), 0.6), (('b',), 0.4)]
    """
    if (n := operator.index(n)) < 0:
        raise ValueError(f"n must be at least 0, not {n}")
    stage, kinds = "The word search", {"transducers": True, "backoff": True}
    with opened(a, "best_words", stage, max_memory, timeout, **kinds) as (machine, limits):
        tolerance = determinizing_tolerance(machine, machine.checked_tolerance(tolerance), limits)
        source = _searchable(machine, limits)
        if source.is_transducer:
            words = _first(n, _ranked_pairs(source, tolerance, limits), limits)
        else:
            words = _best_words(source, n, tolerance, limits)
        if source.ring is machine.ring:
            return words
        weights, what = weight_array(source.ring, [w for _, w in words]), "The weight of a word"
        if source.ring.is_idempotent:
            weights = as_floats(machine.ring, weights, what)
        else:
            weights = converted_weights(source.ring, machine.ring, weights, lambda _: what)
        return [(word, w) for (word, _), w in zip(words, weights.tolist(), strict=True)]


def _searchable(a: Machine, limits: Limits) -> Machine:
    """The same words over an ordered semifield whose weights lose no digits, or over LOG."""
    if a.is_transducer and a.has_backoff:
        raise ValueError(
            "best_words takes BACKOFF arcs in a WFSA only. Compose the transducer with its inputs "
            "first, or `project` it on the side that backs off."
        )
    if by_best_path(a, "best_words") is a:
        require_semifield(a, "best_words")
        return precise(a, subtracts=True)
    b = converted(a, traits_of(LOG), None, limits)
    if precise(b, subtracts=True) is not b:
        raise residual_error(b.ring)
    return b


def _order(ring: Traits) -> Traits:
    """The semiring that ranks the weights of a `_searchable` automaton."""
    return ring if ring.is_idempotent else traits_of(TROPICAL)


def _is_as_good(ring: Traits, weight: Weight, bound: Weight, tolerance: float) -> bool:
    order = _order(ring)
    return not better(order, bound, weight) or alike(
        order, bound, weight, min(tolerance, TOLERANCE)
    )


def _best_words(a: Machine, n: int, tolerance: float, limits: Limits) -> _Words:
    useful = trimmed(a, limits)
    if a.has_backoff:  # an arc to a dead state keeps its source from backing off
        is_trim = useful is a
        a = with_cycles_summed(a, limits) if is_trim else steppable(a, limits)
        # A negative cycle may lie on paths that never back off.
        with contextlib.suppress(NegativeCycle, DivergentSum), limits.temporarily():
            relaxed = _relaxed(a) if is_trim else trimmed(_relaxed(a), limits)
            if (words := _by_rescoring(a, relaxed, n, tolerance, limits)) is not None:
                return words
        useful = trimmed(_spelled_out(a, limits), limits)
    return _first(n, _ranked_words(useful, tolerance, limits), limits)


def _first(n: int, words: _Ranked, limits: Limits) -> _Words:
    return watched(limits, list, itertools.islice(words, min(n, sys.maxsize)))


def _ranked_words(a: Machine, tolerance: float, limits: Limits) -> _Ranked:
    """The words of a trim automaton without back-off, best first."""
    if not a.num_states:
        return iter([])
    if a.ring.is_idempotent:
        return _by_best_paths(with_cycles_summed(a, limits), tolerance, limits)
    if (bounds := word_bounds(a := prepared(a, limits), limits)) is not None:
        return _by_a_star(reweighted(a, bounds), tolerance, limits)
    try:
        d = determinized(a, _MOST_STATES, tolerance, limits)
    except BudgetExceeded as error:
        if error.limit != "budget":
            raise
        raise DivergentSum(
            "best_words found no bound on the probability of a word: on some cycles, the paths "
            "that read one word add up to 1 or more. Make those cycles less likely, or rank paths "
            "instead of words with `convert(a, TROPICAL)`."
        ) from None
    return _by_best_paths(by_best_path(d, "best_words"), tolerance, limits)


def _by_best_paths(a: Machine, tolerance: float, limits: Limits) -> _Ranked:
    """From each state, a best word goes on as the best path from its best member does."""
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

    def words() -> _Ranked:
        for (_, *labels), weight in routes:
            if not stays_in_range(ring, weight):
                raise range_error(ring, "The weight of a word")
            limits.check()
            size = _LETTER_BYTES + (0 if ring.compiles else 2 * weight_bytes(weight))
            limits.claim(size * (4 + len(labels)))
            yield tuple(map(a.labels.__getitem__, labels)), weight

    return words()


def _by_a_star(a: Machine, tolerance: float, limits: Limits) -> _Ranked:
    """For an automaton over LOG in which no word from any state costs less than 0.

    So no word costs less than its prefixes, which are taken cheapest first. Only the best untried
    choice after each prefix waits. The k best words need only the k best prefixes into any state.
    Later ones are put aside, or words that tie would all be spelled out before the first is found.
    """
    run, turn = OnDemand(a, tolerance, limits, compiles=True, waits=True), itertools.count()
    last, start = normalized_start(a, tolerance)
    [state] = run.table.add([start])
    waiting = [_Prefix(last, next(turn), None, 0, state, None)]
    aside: list[_Prefix] = []
    arrivals, found, most = Counter[int](), 0, 1

    @functools.cache
    def choices_at(state: int) -> _Choices:
        return _Choices(a.ring, run.visit(state, ALL, limits), limits)

    def offer(parent: _Prefix, rank: int) -> None:
        if rank < len(choices := choices_at(parent.state)):
            cost, _, label, target = choices[rank]
            heapq.heappush(
                waiting, _Prefix(parent.cost + cost, next(turn), parent, rank, target, label)
            )

    while waiting:
        limits.check()
        limits.claim(_PREFIX_BYTES)
        prefix = heapq.heappop(waiting)
        if prefix.parent is not None and prefix.rank != _RETURNED:
            offer(prefix.parent, prefix.rank + 1)
        if prefix.state is None:
            limits.claim(8 * len(word := prefix.word(a)))
            last = max(last, prefix.cost) if found else prefix.cost  # against rounding
            yield word, last
            if (found := found + 1) == most:
                waiting += [prefix._replace(rank=_RETURNED) for prefix in aside]
                heapq.heapify(waiting)
                most, aside = 2 * most, []
        elif arrivals[prefix.state] < most:
            arrivals[prefix.state] += 1
            offer(prefix, 0)
        else:
            aside.append(prefix)


class _Prefix(NamedTuple):
    """A shorter prefix, and one of the choices after it. The choice to stop makes a whole word."""

    cost: float
    turn: int  # among ties
    parent: "_Prefix | None"
    rank: int  # of the choice, or _RETURNED once it has been put aside
    state: Any  # None for a whole word
    label: Any

    def word(self, a: Machine) -> Word:
        backwards, prefix = [], self.parent
        while prefix is not None and prefix.parent is not None:
            backwards.append(a.labels[prefix.label])
            prefix = prefix.parent
        return tuple(backwards[::-1])


def _ranked_pairs(t: Machine, tolerance: float, limits: Limits) -> _Ranked:
    """A transducer's pairs, best first, however many alignments each has.

    No pair is better than its input is in all. So inputs are taken best first, and the lists of
    their outputs are merged.
    """
    key, turn = sort_key(_order(t.ring)), itertools.count()
    waiting: list[tuple[Any, int, Word, Word, Weight, _Ranked]] = []

    def offer(word: Word, outputs: _Ranked) -> None:
        for output, weight in itertools.islice(outputs, 1):
            heapq.heappush(waiting, (key(weight), next(turn), word, output, weight, outputs))

    inputs = _ranked_words(trimmed(projected(t, "input"), limits), tolerance, limits)
    last: list[Weight] = []
    for word, bound in itertools.chain(inputs, [(None, t.ring.zero)]):
        while waiting and _is_as_good(t.ring, waiting[0][4], bound, tolerance):
            _, _, input, output, weight, outputs = heapq.heappop(waiting)
            last = [max([weight, *last], key=key)]  # rounding must not upset the order
            yield (input, output), last[0]
            offer(input, outputs)
        if word is not None:
            offer(word, _ranked_words(applied(t, word, limits), tolerance, limits))


def _choices(ring: Traits, row: Row, limits: Limits) -> "list[Choice] | _Choices":
    """The ways to go on from a state. Since weights are pushed, each is its own bound."""
    if ring.is_builtin and ring.is_float:
        return _Choices(ring, row, limits)
    limits.claim(_CHOICE_BYTES * (1 + len(row.labels)))
    (working, _, lift, _), (labels, targets, weights, final) = ring.working_form, row
    lifted = list(map(lift, weights.tolist()))
    choices: list[Choice] = [*zip(lifted, lifted, labels.tolist(), targets.tolist(), strict=True)]
    return choices if final == working.zero else [(lift(final), lift(final), None, None), *choices]


class _Choices(dict[int, Choice]):
    """A row of floats by rank. It may span a vocabulary, so it is sorted only as far as needed."""

    def __init__(self, ring: Traits, row: Row, limits: Limits) -> None:
        limits.claim(4 * _CHOICE_BYTES + _ARC_BYTES * len(row.labels))
        self._labels, self._targets = row.labels.copy(), row.targets.copy()
        self._weights = np.concatenate([[row.final], row.weights])  # arc i is at i + 1
        self._costs = -self._weights if ring.zero < ring.one else self._weights
        self._size, self._order = len(self._costs) - int(row.final == ring.zero), list[int]()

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
    """The best words of a model with back-off, unless `_spelled_out` seems the cheaper way.

    Words of the relaxed model are weighed exactly, until `n` are as good as any later one can be.
    """
    if not n:
        return []
    ring, scorer, key = a.ring, Scorer(a, has_cycles_summed=True), sort_key(_order(a.ring))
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
        if len(best) == n and _is_as_good(ring, exact[best[-1]], candidates[-1][1], tolerance):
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
