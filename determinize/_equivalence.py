"""Whether two automata give every word the same weight, and if not, a shortest word to show it."""

from typing import Literal

import numpy as np

from semiring import COUNTING, RATIONAL
from semiring._abilities import is_field
from semiring._limits import Limits
from semiring._orbits.tree import DiscoveryTree
from semiring._protocols import Ring, Weight
from semiring._tolerance import TOLERANCE, agree, checked_tolerance, is_inexact
from semiring._weights import filled, is_nonzero
from wfsa import WFSA, convert, union
from wfsa._arcs import arc_sources, sorted_arcs
from wfsa._names import Word
from wfsa._operations.rational import on_one_alphabet
from wfsa._paths.epsilon import without_epsilon

from ._eager import check_semifield
from ._exploration import explore, normalized_start
from ._guard import Guard
from ._linear_equivalence import by_linear_algebra
from ._stores.protocol import Store, is_finished


def equivalent(
    a: WFSA,
    b: WFSA,
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: int | str | None = None,
    timeout: float | None = None,
    tolerance: float = TOLERANCE,
) -> bool:
    """Whether every word has the same weight in both automata. See `counterexample`."""
    word = counterexample(
        a, b, budget=budget, max_memory=max_memory, timeout=timeout, tolerance=tolerance
    )
    return word is None


def counterexample(
    a: WFSA,
    b: WFSA,
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: int | str | None = None,
    timeout: float | None = None,
    tolerance: float = TOLERANCE,
) -> Word | None:
    """A shortest word that the automata weigh differently, or None. The empty word is `()`.

    Over fields and COUNTING this is linear algebra, in polynomial time. Other semifields are
    determinized side by side until a difference shows, under the guard and options of
    `determinize`. Floats may differ by twice the tolerance per letter.

    Raises:
        BudgetExceeded: The search found no difference, and did not end.
    """
    a, b = on_one_alphabet("counterexample", [a, b])
    tolerance, limits = checked_tolerance(tolerance), Limits(max_memory, timeout, "The comparison")
    if a._ring is COUNTING:
        a, b = convert(a, RATIONAL), convert(b, RATIONAL)
    check_semifield(a, "counterexample")
    with limits.catching_memory_errors():
        a, b = without_epsilon(a, limits), without_epsilon(b, limits)
        if is_field(a._ring):
            labels = by_linear_algebra(a, b, tolerance, limits)
        else:
            labels = _by_determinization(a, b, budget, tolerance, limits)
    return None if labels is None else tuple(a._labels[label] for label in labels)


def _by_determinization(
    a: WFSA, b: WFSA, budget: float | str | None, tolerance: float, limits: Limits
) -> list[int] | None:
    both = _side_by_side(a, b)
    guard = Guard(both, budget, tolerance, limits, original=None)
    if not both._start:
        return None
    checked = 0
    for store in explore(both, normalized_start(both, tolerance)[1], guard):
        may_be_last = is_finished(store) or store.num_states > guard.max_states
        if may_be_last or not checked <= store.num_expanded < 2 * checked:
            checked = store.num_expanded
            if (labels := _first_difference(both, store, tolerance)) is not None:
                return labels
    return None


def _side_by_side(a: WFSA, b: WFSA) -> WFSA:
    """The union, where each side's final weights are arcs with a last letter of its own."""
    both, ring = union(a, b), a._ring
    end, finals = both.num_states, np.flatnonzero(is_nonzero(ring, both._final))
    columns = (
        (arc_sources(both._arcs.first), finals),
        (both._arcs.labels, len(both._labels) + (finals >= a.num_states)),
        (both._arcs.targets, np.full(len(finals), end)),
        (both._arcs.weights, both._final[finals]),
    )
    final = filled(ring, end + 1, ring.zero)
    final[end] = ring.one
    return both._with(
        arcs=sorted_arcs(ring, end + 1, *map(np.concatenate, columns)),
        initial=np.append(both._initial, filled(ring, 1, ring.zero)),
        final=final,
        labels=(*both._labels, "<end of a>", "<end of b>"),
        states=range(end + 1),
    )


def _first_difference(both: WFSA, store: Store, tolerance: float) -> list[int] | None:
    ring, (first, labels, targets), weights = both._ring, store.graph(), store.weights()[0]
    sides = []
    for last_letter in len(both._labels) - 2, len(both._labels) - 1:
        arcs = np.flatnonzero(labels == last_letter)
        sides.append(side := filled(ring, store.num_expanded, ring.zero))
        side[first.searchsorted(arcs, "right") - 1] = weights[arcs]
    differs = sides[0] != sides[1]
    if sides[0].dtype == float and ring.one == 0:
        differs[differs] = np.abs(sides[0][differs] - sides[1][differs]) > tolerance
    tree = DiscoveryTree(first, labels, targets)
    for state in np.flatnonzero(differs).tolist():
        x, y = sides[0].item(state), sides[1].item(state)
        if not _alike(ring, x, y, tolerance):
            word = tree.word(state)
            if not _alike(ring, x, y, 2 * tolerance * (len(word) + 1)):
                return word
    return None


def _alike(ring: Ring, x: Weight, y: Weight, tolerance: float) -> bool:
    if hasattr(ring, "quantize"):
        return bool(ring.quantize(x, tolerance) == ring.quantize(y, tolerance))
    return agree(ring, x, y, tolerance) if is_inexact(ring) else bool(x == y)
