"""Whether two automata give every word the same weight, and if not, a shortest word to show it."""

from typing import Literal

import numpy as np

from semiring import COUNTING, RATIONAL
from semiring._algebra import alike, filled, is_nonzero, traits_of
from semiring._orbits import DiscoveryTree
from semiring._runtime import Limits
from wfsa import WFSA
from wfsa._core import Machine, Word, arc_sources, on_one_alphabet, sorted_arcs
from wfsa._faces import Size, machine_of, opened
from wfsa._operations import converted, united
from wfsa._paths import without_epsilon

from .._guard import Guard
from .._running import explore, normalized_start, require_semifield
from .._stores import Store
from .linear import by_linear_algebra


def equivalent(
    a: WFSA,
    b: WFSA,
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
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
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
) -> Word | None:
    """A shortest word that the automata weigh differently, or None. The empty word is `()`.

    Over fields and COUNTING this is linear algebra, in polynomial time. Other semifields are
    determinized side by side until a difference shows, under the guard and options of
    `determinize`. Floats may differ by twice the tolerance per letter.

    Raises:
        BudgetExceeded: The search found no difference, and did not end.
    """
    with opened(a, "counterexample", "The comparison", max_memory, timeout) as (machine, limits):
        x, y = on_one_alphabet("counterexample", [machine, machine_of(b, "counterexample")])
        tolerance = x.checked_tolerance(tolerance)
        if x.ring.given is COUNTING:
            x, y = (converted(side, traits_of(RATIONAL), None, limits) for side in (x, y))
        require_semifield(x, "counterexample")
        x, y = without_epsilon(x, limits), without_epsilon(y, limits)
        if x.ring.is_field:
            labels = by_linear_algebra(x, y, tolerance, limits)
        else:
            labels = _by_determinization(x, y, budget, tolerance, limits)
    return None if labels is None else tuple(x.labels[label] for label in labels)


def _by_determinization(
    a: Machine, b: Machine, budget: float | str | None, tolerance: float, limits: Limits
) -> list[int] | None:
    both = _side_by_side(a, b)
    guard = Guard(both, budget, tolerance, limits, original=None)
    if not both.start:
        return None
    checked = 0
    for store in explore(both, normalized_start(both, tolerance)[1], guard):
        may_be_last = store.is_finished or store.num_states > guard.max_states
        if may_be_last or not checked <= store.num_expanded < 2 * checked:
            checked = store.num_expanded
            if (labels := _first_difference(both, store, tolerance)) is not None:
                return labels
    return None


def _side_by_side(a: Machine, b: Machine) -> Machine:
    """The union, where each side's final weights are arcs with a last letter of its own."""
    both, ring = united([a, b]), a.ring
    end, finals = both.num_states, np.flatnonzero(is_nonzero(ring, both.final))
    columns = (
        (arc_sources(both.arcs.first), finals),
        (both.arcs.labels, len(both.labels) + (finals >= a.num_states)),
        (both.arcs.targets, np.full(len(finals), end)),
        (both.arcs.weights, both.final[finals]),
    )
    final = filled(ring, end + 1, ring.zero)
    final[end] = ring.one
    return both.replace(
        arcs=sorted_arcs(ring, end + 1, *map(np.concatenate, columns)),
        initial=np.append(both.initial, filled(ring, 1, ring.zero)),
        final=final,
        labels=(*both.labels, "<end of a>", "<end of b>"),
        states=range(end + 1),
    )


def _first_difference(both: Machine, store: Store, tolerance: float) -> list[int] | None:
    ring, (first, labels, targets), weights = both.ring, store.graph(), store.weights()[0]
    sides = []
    for last_letter in len(both.labels) - 2, len(both.labels) - 1:
        arcs = np.flatnonzero(labels == last_letter)
        sides.append(side := filled(ring, store.num_expanded, ring.zero))
        side[first.searchsorted(arcs, "right") - 1] = weights[arcs]
    differs = sides[0] != sides[1]
    if sides[0].dtype == float and ring.is_additive:
        differs[differs] = np.abs(sides[0][differs] - sides[1][differs]) > tolerance
    tree = DiscoveryTree(first, labels, targets)
    for state in np.flatnonzero(differs).tolist():
        x, y = sides[0].item(state), sides[1].item(state)
        if not alike(ring, x, y, tolerance):
            word = tree.word(state)
            if not alike(ring, x, y, 2 * tolerance * (len(word) + 1)):
                return word
    return None
