"""Shortest distances and the total weight, by whichever method the semiring allows."""

import contextlib
from collections.abc import Iterable, Mapping

import numpy as np

from semiring import LOG
from semiring._algebra import (
    PrecisionLost,
    Traits,
    check_range,
    checked_weight,
    filled,
    has_cancelled,
    is_nonzero,
    products_of,
    require_order,
    sum_of,
    traits_of,
)
from semiring._matrices import are_probabilities, as_costs, from_costs
from semiring._runtime import Array, Limits, W, Weight, watched

from ..._core import (
    Automaton,
    Ends,
    Machine,
    Size,
    State,
    opened,
    per_arc,
    picked,
    precisely,
    trimmed,
)
from .dijkstra import BACKWARD, FORWARD, Unsuited
from .query import Query
from .single_source import Unordered, directed, try_shortest_path_tree
from .sums import FEW_ARCS, Condensation, by_parts, path_sums

_ENTRY_BYTES = 100  # of a dict


def shortest_distance(
    a: Automaton[W],
    *,
    reverse: bool = False,
    initial: Ends | None = None,
    final: Ends | None = None,
    within: W | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Mapping[State, W]:
    """For each state, the sum over all paths that lead to it from the initial states.

    Over TROPICAL that is the cost of the cheapest path. A state with no such path gets zero.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, shortest_distance
    >>> a = WFSA(TROPICAL, [(0, "a", 1, 1), (1, "b", 2, 2), (0, "c", 2, 5)], [0], [2])
    >>> shortest_distance(a)
    {0: 0.0, 1: 1.0, 2: 3.0}
    >>> shortest_distance(a, initial=[1], within=1.5)
    {1: 0.0}

    Args:
        reverse: Sum the paths from each state to the final states instead.
        initial: The states to start from instead of `a`'s own, or a dict of their weights.
        final: With `reverse`, the states to end at instead of `a`'s own, likewise.
        within: Give only the states whose distance is no worse than this weight, at the cost of
            those alone. The semiring's plus must pick the better of two weights.
        max_memory: The most memory that the call may take, in bytes or as text like "2G".
        timeout: The most seconds that it may take.

    Raises:
        DivergentSum: A sum has no value. In an ordered semiring this is a `NegativeCycle`.
        KeyError: The automaton has no such state.
    """
    if (initial if reverse else final) is not None:
        raise TypeError(
            "shortest_distance takes `initial` for distances from some states, or `final` with "
            "reverse=True for distances to them. Between two states, use `shortest_path`."
        )
    stage = "Summing over paths"
    with opened(a, "shortest_distance", stage, max_memory, timeout, transducers=True) as (
        b,
        limits,
    ):
        query, ring, bound = Query(b, initial, final, limits), b.ring, b.ring.zero
        if within is not None:
            require_order(ring, "shortest_distance with `within`")
            bound = checked_weight(ring, within, "within")
        sums = states = None
        if ring.is_idempotent and (query.has_other_ends or within is not None):
            with contextlib.suppress(Unsuited), limits.temporarily():
                states, sums = _nearby(query, BACKWARD if reverse else FORWARD, bound)
        if sums is None or states is None:
            states, sums = (
                np.arange(b.num_states),
                distances(query.machine(), limits, reverse=reverse),
            )
        if within is not None:
            limits.claim(_ENTRY_BYTES * len(states))
            entries = zip(picked(b.states, states), sums.tolist(), strict=True)
            return watched(limits, _no_worse, ring, entries, bound)
        limits.claim(_ENTRY_BYTES * b.num_states)
        everywhere = filled(ring, b.num_states, ring.zero)
        everywhere[states] = sums
        return dict(zip(a.states, everywhere.tolist(), strict=True))


def _nearby(query: Query, side: int, bound: Weight) -> tuple[Array, Array]:
    """Some states with their distances, which are right wherever they are within the bound."""
    search = query.search_from(side)
    search.widen(side, bound)
    return search.pairs >> 32, search.distances(side)


def _no_worse(
    ring: Traits, entries: Iterable[tuple[State, Weight]], bound: Weight
) -> dict[State, Weight]:
    return {state: x for state, x in entries if x != ring.zero and ring.plus(x, bound) == x}


def total_weight(a: Automaton[W], *, max_memory: Size = None, timeout: float | None = None) -> W:
    """The sum of the weights of all words. Cycles on no accepting path do not matter.

    >>> from semiring import REAL
    >>> from wfsa import WFSA, total_weight
    >>> total_weight(WFSA(REAL, [(0, "a", 0, 0.75)], initial=[0], final=[0]))
    4.0

    Raises:
        DivergentSum: The sum has no value. In an ordered semiring this is a `NegativeCycle`.
        BudgetExceeded: The call needs more than `max_memory`, or than `timeout` seconds.
    """
    with opened(a, "total_weight", "Summing over paths", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        weight: W = total(machine, limits)
        return weight


def total(a: Machine, limits: Limits) -> Weight:
    """The sum over all accepting paths."""
    if a.ring.is_direct_product:
        return by_parts(a, lambda b: filled(b.ring, 1, total(b, limits)), limits).item()
    a = trimmed(a, limits)
    try:
        return _total(a, limits)
    except FloatingPointError:  # perhaps only on the way, where costs would not leave their range
        weights = a.arcs.weights, a.initial, a.final
        if not (a.ring.multiplies and are_probabilities(a.ring, *weights)):
            raise
    arcs, initial, final = (as_costs(a.ring, x) for x in weights)
    b = a.replace(
        ring=traits_of(LOG), arcs=a.arcs._replace(weights=arcs), initial=initial, final=final
    )
    return from_costs(a.ring, np.array([_total(b, limits)])).item()


def _total(a: Machine, limits: Limits) -> Weight:
    def compute(b: Machine) -> Array:
        sums = _distances(b, False, limits)
        _check_cancellation(b, sums, False, limits, to_the_end=True)
        return filled(b.ring, 1, inner_product(b.ring, sums, b.final, limits))

    return precisely(compute, a, "The total weight").item()


def inner_product(ring: Traits, x: Array, y: Array, limits: Limits | None = None) -> Weight:
    """The sum of the products of two vectors' entries."""
    both = is_nonzero(ring, x) & is_nonzero(ring, y)
    terms = products_of(ring, x[both], y[both], limits)
    result = sum_of(ring, terms, limits)
    if len(terms) and (result != ring.zero or not is_nonzero(ring, terms).any()):
        check_range(ring, filled(ring, 1, result), "The total weight")
    return result


def distances(a: Machine, limits: Limits, *, reverse: bool = False) -> Array:
    """The sum over the paths to each state or, with `reverse`, from it."""
    if a.ring.is_direct_product:
        return by_parts(a, lambda b: distances(b, limits, reverse=reverse), limits)

    def compute(b: Machine) -> Array:
        _check_cancellation(b, sums := _distances(b, reverse, limits), reverse, limits)
        return sums

    return precisely(compute, a, "A sum over paths")


def _check_cancellation(
    a: Machine, sums: Array, reverse: bool, limits: Limits, *, to_the_end: bool = False
) -> None:
    """Notice if signed floats have lost most digits of a sum that fractions can find promptly."""
    if not (a.ring.multiplies and a.ring.is_arithmetic and a.num_states and a.least_weight < 0):
        return
    _, arcs, start, _ = directed(a, reverse, limits)
    sums, largest = sums.astype(float), np.abs(start).astype(float)
    with np.errstate(all="ignore"):
        np.maximum.at(
            largest, arcs.targets, np.abs(per_arc(arcs.first, sums) * arcs.weights.astype(float))
        )
        if to_the_end:
            terms = sums * a.final.astype(float)
            sums, largest = np.append(sums, terms.sum()), np.append(largest, np.abs(terms).max())
    if has_cancelled(sums, largest) and Condensation(arcs, limits).is_inner.sum() <= FEW_ARCS:
        raise PrecisionLost


def _distances(a: Machine, reverse: bool, limits: Limits) -> Array:
    if a.ring.is_idempotent:
        try:
            return try_shortest_path_tree(a, reverse, limits).distance
        except Unordered:
            pass
    ring, arcs, start, _ = directed(a, reverse, limits)
    return path_sums(a, ring, arcs, start, limits)
