"""The best distinct words: the best paths of a determinization that is built as they need it."""

import contextlib
import operator
from collections.abc import Callable

import numpy as np

from semiring._algebra import alike, as_floats, better, require_order, weight_array
from semiring._runtime import Limits, Weight, turns
from wfsa import WFSA, NegativeCycle
from wfsa._algorithms.epsilon import backoff_number, steppable, tamed
from wfsa._algorithms.forward import Scorer
from wfsa._algorithms.shortest_path import sort_key
from wfsa._core import (
    EPSILON,
    MAX_STATES,
    Arcs,
    Machine,
    Size,
    Word,
    arc_sources,
    opened,
    sorted_arcs,
    trimmed,
)

from ..._stores import (
    RankedNumberStore,
    RankedObjectStore,
    Wish,
    best_first_words,
    factorable,
    plain_stepper,
    runs_compiled,
)
from .exploration import normalized_start
from .preparation import require_semifield
from .pushing import pushed

_Words = list[tuple[Word, Weight]]

_MOST_WASTE = 256  # letters of candidates, for each of the first `n`, in a model with back-off


def best_words(
    a: WFSA,
    n: int,
    *,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> list[tuple[Word, Weight]]:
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
        source = factorable(machine)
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
    return _search(tamed(useful, limits), n, tolerance, limits)


def _search(
    a: Machine,
    n: int,
    tolerance: float,
    limits: Limits,
    are_enough: Callable[[_Words, bool], bool] = lambda words, are_all: True,
) -> _Words:
    """The `n` best words of a trim, tamed automaton without back-off.

    Until they `are_enough`, the search goes on for twice as many.
    """
    if not a.num_states:
        return []
    a, tree = pushed(a, "best_words", tolerance, limits)
    factor, start = normalized_start(a, tolerance)
    arguments, wish = (a, start, tolerance, limits), Wish(n, factor, tree)
    stores = turns(
        best_first_words if runs_compiled(a.ring, ranks=True) else None,
        a.ring,
        limits,
        least_work=a.num_arcs,
        interpreted=lambda patience: RankedObjectStore(*arguments, wish).within(patience),
        compiled=lambda: RankedNumberStore(*arguments, wish),
        rehearse=lambda store: store.advance(MAX_STATES),
    )
    for store in stores:
        store.advance(MAX_STATES)
        if store.is_finished and not are_enough(words := store.words(), len(words) < wish.n):
            wish = wish._replace(n=2 * wish.n)  # for a store that begins again, too
            store.want(wish.n)
    return words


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
    exact: dict[Word, Weight] = {}
    best: list[Word] = []
    has_failed = False

    def are_enough(candidates: _Words, are_all: bool) -> bool:
        nonlocal best, has_failed
        fresh = [word for word, _ in candidates if word not in exact]
        exact.update(zip(fresh, scorer.weights(map(list, fresh), limits), strict=True))
        accepted = [word for word, _ in candidates if exact[word] != ring.zero]
        best = sorted(accepted, key=lambda word: key(exact[word]))[:n]
        if are_all:
            return True
        if len(best) == n:
            last, bound = exact[best[-1]], candidates[-1][1]
            if not better(ring, bound, last) or alike(ring, bound, last, tolerance):
                return True
        affordable = a.size + _MOST_WASTE * _letters(candidates[:n])
        has_failed = _letters(candidates) > min(affordable, a.num_states * len(a.labels))
        return has_failed

    _search(relaxed, n, tolerance, limits, are_enough)
    return None if has_failed else [(tuple([a.labels[x] for x in w]), exact[w]) for w in best]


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
