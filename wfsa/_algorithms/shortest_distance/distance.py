"""Shortest distances and the total weight, by whichever method the semiring allows."""

import numpy as np

from semiring import LOG, DivergentSum
from semiring._algebra import (
    Traits,
    as_floats,
    check_range,
    filled,
    is_nonzero,
    products_of,
    require_order,
    sum_of,
    traits_of,
)
from semiring._matrices import are_probabilities, as_costs, from_costs
from semiring._runtime import Array, Limits, Weight

from ..._core import (
    COPY_BYTES,
    Arcs,
    Machine,
    exactly,
    per_arc,
    reversed_arcs,
    trimmed,
    without_cancellation,
)
from .best import BestPaths, ImprovingCycle, Unordered
from .errors import negative_cycle
from .searching import best_paths
from .sums import FEW_ARCS, Condensation, path_sums

_LOST = 1e-7  # of its largest term: a sum that keeps less is found again, exactly


def total(a: Machine, limits: Limits) -> Weight:
    """The sum over all accepting paths."""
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
    b = without_cancellation(a)
    sums = _distances(b, False, limits)
    if b is a and _has_cancelled(a, sums, False, limits, to_the_end=True):
        sums = _distances(b := exactly(a), False, limits)
    result = inner_product(b.ring, sums, b.final, limits)
    return result if b is a else as_floats(a.ring, np.array([result]), "The total weight").item()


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
    b = without_cancellation(a)
    sums = _distances(b, reverse, limits)
    if b is a and _has_cancelled(a, sums, reverse, limits):
        sums = _distances(b := exactly(a), reverse, limits)
    return sums if b is a else as_floats(a.ring, sums, "A sum over paths")


def _has_cancelled(
    a: Machine, sums: Array, reverse: bool, limits: Limits, *, to_the_end: bool = False
) -> bool:
    """Whether signed floats have lost most digits of a sum that fractions can find promptly."""
    if not (a.ring.multiplies and a.ring.is_arithmetic) or not a.num_states:
        return False
    if min(weights.min(initial=0) for weights in (a.arcs.weights, a.initial, a.final)) >= 0:
        return False
    _, arcs, start, _ = _directed(a, reverse, limits)
    sums, largest = sums.astype(float), np.abs(start).astype(float)
    with np.errstate(all="ignore"):
        np.maximum.at(
            largest, arcs.targets, np.abs(per_arc(arcs.first, sums) * arcs.weights.astype(float))
        )
        if to_the_end:
            terms = sums * a.final.astype(float)
            sums, largest = np.append(sums, terms.sum()), np.append(largest, np.abs(terms).max())
    is_lost = (np.abs(sums) < _LOST * largest).any()
    return bool(is_lost and Condensation(arcs, limits).is_inner.sum() <= FEW_ARCS)


def _distances(a: Machine, reverse: bool, limits: Limits) -> Array:
    if a.ring.is_idempotent:
        try:
            return try_best_tree(a, reverse, limits).distance
        except Unordered:
            pass
    ring, arcs, start, _ = _directed(a, reverse, limits)
    return path_sums(a, ring, arcs, start, limits)


def best_tree(a: Machine, purpose: str, *, reverse: bool = False, limits: Limits) -> BestPaths:
    """The best path to each state or, with `reverse`, from it; then `arrival` is its first arc."""
    require_order(a.ring, purpose)
    try:
        return try_best_tree(a, reverse, limits)
    except Unordered:
        raise TypeError(
            f"{purpose} needs a plus that picks one of its arguments and a best path without "
            f"cycles, and {a.ring} does not give that on this automaton"
        ) from None


def try_best_tree(a: Machine, reverse: bool, limits: Limits) -> BestPaths:
    """`best_tree` for callers that have another way if it raises `Unordered`."""
    ring, arcs, start, origins = _directed(a, reverse, limits)
    try:
        tree = best_paths(ring, arcs, start, limits)
    except ImprovingCycle as found:
        [cycle] = found.args
        error = negative_cycle(a, cycle if origins is None else origins[cycle[::-1]].tolist())
        raise Unordered() if _levels_off(a.ring, error.weight) else error from None
    if origins is not None:
        by_arc = tree.arrival >= 0
        tree.arrival[by_arc] = origins[tree.arrival[by_arc]]
    return tree


def _levels_off(ring: Traits, loop: Weight) -> bool:
    """Whether a cycle that improves a path has a sum all the same."""
    if "star" not in ring.abilities:
        return bool(ring.times(loop, loop) == loop)
    try:
        ring.star(loop)
    except DivergentSum:
        return False
    return True


def _directed(
    a: Machine, reverse: bool, limits: Limits
) -> tuple[Traits, Arcs, Array, Array | None]:
    if not reverse:
        return a.ring, a.arcs, a.initial, None
    limits.claim(COPY_BYTES * a.size)
    arcs, origins = reversed_arcs(a.arcs, limits)
    return a.ring.opposite, arcs, a.final, origins
