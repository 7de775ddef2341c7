"""The best distinct words: the best paths of a determinization that is built as they need it."""

import itertools
import operator
from collections.abc import Iterator

from semiring._abilities import require_order
from semiring._limits import Limits
from semiring._protocols import Weight
from semiring._tolerance import TOLERANCE, checked_tolerance, is_sound, range_error
from wfsa import WFSA
from wfsa._names import Word
from wfsa._operations.pushing import reweighted
from wfsa._paths.best import BestPaths
from wfsa._paths.distance import best_tree
from wfsa._paths.epsilon import without_epsilon
from wfsa._paths.ranking import Choice, ranked_routes, sort_key
from wfsa._paths.shortest import best_finish
from wfsa._trim import accessible, restrict

from ._eager import check_semifield
from ._exploration import normalized_start
from ._stores.objects import ObjectStore
from ._stores.ranked import RankedNumberStore, best_first_words


def best_words(
    a: WFSA,
    n: int,
    *,
    tolerance: float = TOLERANCE,
    max_memory: int | str | None = None,
    timeout: float | None = None,
) -> list[tuple[Word, Weight]]:
    """The `n` best distinct words with their weights, best first; fewer if there are no more.

    Only the states along those words are determinized, so this ends even where `determinize`
    would not. The semifield must be ordered, as TROPICAL, MAX_PLUS and VITERBI are.

    Raises:
        NegativeCycle: There is no best word.
    """
    check_semifield(a, "best_words")
    require_order(a._ring, "best_words")
    if operator.index(n) < 0:
        raise ValueError(f"n must be at least 0, not {n}")
    tolerance, limits = checked_tolerance(tolerance), Limits(max_memory, timeout, "The word search")
    a = without_epsilon(a, limits)
    a = restrict(a, accessible(a, limits))
    if not a._start:
        return []
    tree = best_tree(a, "best_words", reverse=True, limits=limits)
    a = reweighted(a, tree.distance)  # now the best way to finish weighs one everywhere
    factor, start = normalized_start(a, tolerance)
    if a.num_arcs <= (patience := best_first_words.trial(a._ring)):
        with limits.temporarily():
            objects, found = ObjectStore(a, start, tolerance, limits), []
            for word in itertools.islice(_ranked_words(a, tree, objects, factor, limits), n):
                found.append(word)
                if objects.stepper.work > patience:
                    break
        best_first_words.record(a._ring, objects.stepper.work)
        if objects.stepper.work <= patience or len(found) == n:
            return found
    return RankedNumberStore(a, start, tolerance, limits, tree.arrival, n).best_words(factor)


def _ranked_words(
    a: WFSA, tree: BestPaths, store: ObjectStore, factor: Weight, limits: Limits
) -> Iterator[tuple[Word, Weight]]:
    ring, key = a._ring, sort_key(a._ring)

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
        return [a._arcs.labels.item(arc) for arc in best_finish(a, tree, member)]

    for (_, *labels), weight in ranked_routes(
        ring, [(factor, factor, 0, 0)], choices_at, finish_from
    ):
        limits.check()
        limits.claim(400 * (1 + len(labels)))
        if not is_sound(ring, weight):
            raise range_error(ring, "The weight of a word")
        yield tuple(map(a._labels.__getitem__, labels)), weight
