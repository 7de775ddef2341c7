"""The best distinct words: the best paths of a determinization that is built as they need it."""

import itertools
import operator
from collections.abc import Iterator

from semiring._algebra import is_sound, range_error, require_order
from semiring._runtime import Limits, Weight
from wfsa import WFSA
from wfsa._core import Machine, Word, accessible, restrict
from wfsa._faces import Size, opened
from wfsa._operations import reweighted
from wfsa._paths import (
    BestPaths,
    Choice,
    best_finish,
    best_tree,
    ranked_routes,
    sort_key,
    without_epsilon,
)

from .._stores import ObjectStore, RankedNumberStore, best_first_words
from .eager import require_semifield
from .exploration import normalized_start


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
    would not. The semifield must be ordered, as TROPICAL, MAX_PLUS and VITERBI are.

    Raises:
        NegativeCycle: There is no best word.
    """
    if operator.index(n) < 0:
        raise ValueError(f"n must be at least 0, not {n}")
    with opened(a, "best_words", "The word search", max_memory, timeout) as (machine, limits):
        require_semifield(machine, "best_words")
        require_order(machine.ring, "best_words")
        return _best_words(machine, n, machine.checked_tolerance(tolerance), limits)


def _best_words(a: Machine, n: int, tolerance: float, limits: Limits) -> list[tuple[Word, Weight]]:
    a = without_epsilon(a, limits)
    a = restrict(a, accessible(a, limits))
    if not a.start:
        return []
    tree = best_tree(a, "best_words", reverse=True, limits=limits)
    a = reweighted(a, tree.distance)  # now the best way to finish weighs one everywhere
    factor, start = normalized_start(a, tolerance)
    if a.num_arcs <= (patience := best_first_words.trial(a.ring)):
        with limits.temporarily():
            objects, found = ObjectStore(a, start, tolerance, limits), []
            for word in itertools.islice(_ranked_words(a, tree, objects, factor, limits), n):
                found.append(word)
                if objects.stepper.work > patience:
                    break
        best_first_words.record(a.ring, objects.stepper.work)
        if objects.stepper.work <= patience or len(found) == n:
            return found
    return RankedNumberStore(a, start, tolerance, limits, tree.arrival, n).best_words(factor)


def _ranked_words(
    a: Machine, tree: BestPaths, store: ObjectStore, factor: Weight, limits: Limits
) -> Iterator[tuple[Word, Weight]]:
    ring, key = a.ring, sort_key(a.ring)

    def choices_at(state: int) -> list[Choice]:
        limits.check()
        store.expand(state)
        arcs, final = store.last_row()
        limits.claim(300 * (1 + len(arcs)))
        choices: list[Choice] = [(weight, weight, label, target) for label, target, weight in arcs]
        return choices if final == ring.zero else [(final, final, None, None), *choices]

    def finish_from(state: int) -> list[int]:
        residuals = store.vector(state)
        member = min(residuals, key=lambda q: key(residuals[q]))
        return [a.arcs.labels.item(arc) for arc in best_finish(a, tree, member)]

    for (_, *labels), weight in ranked_routes(
        ring, [(factor, factor, 0, 0)], choices_at, finish_from
    ):
        limits.check()
        limits.claim(400 * (1 + len(labels)))
        if not is_sound(ring, weight):
            raise range_error(ring, "The weight of a word")
        yield tuple(map(a.labels.__getitem__, labels)), weight
