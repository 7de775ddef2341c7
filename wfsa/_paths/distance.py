"""Shortest distances and the total weight, by whichever method the semiring allows."""

import functools

import numpy as np

from semiring._algebra import Traits, check_range, is_nonzero, require_order
from semiring._runtime import Array, Limits, Weight

from .._core import Arcs, Machine, reversed_arcs, trimmed
from .best import BestPaths, ImprovingCycle, Unordered, best_paths
from .errors import negative_cycle
from .sums import path_sums


def total(a: Machine, limits: Limits) -> Weight:
    """The sum over all accepting paths."""
    a = trimmed(a, limits)
    return inner_product(a.ring, distances(a, limits), a.final)


def inner_product(ring: Traits, x: Array, y: Array) -> Weight:
    """The sum of the products of two vectors' entries."""
    both = is_nonzero(ring, x) & is_nonzero(ring, y)
    terms = list(map(ring.times, x[both].tolist(), y[both].tolist()))
    result = functools.reduce(ring.plus, terms, ring.zero)
    if terms and (result != ring.zero or all(term == ring.zero for term in terms)):
        check_range(ring, np.array([result], x.dtype), "The total weight")
    return result


def distances(a: Machine, limits: Limits, *, reverse: bool = False) -> Array:
    """The sum over the paths to each state or, with `reverse`, from it."""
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
        if not ring.divides and "star" in ring.abilities:
            raise Unordered from None  # the gains may level off; `star` knows
        [cycle] = found.args
        raise negative_cycle(
            a, cycle if origins is None else origins[cycle[::-1]].tolist()
        ) from None
    if origins is not None:
        by_arc = tree.arrival >= 0
        tree.arrival[by_arc] = origins[tree.arrival[by_arc]]
    return tree


def _directed(
    a: Machine, reverse: bool, limits: Limits
) -> tuple[Traits, Arcs, Array, Array | None]:
    if not reverse:
        return a.ring, a.arcs, a.initial, None
    arcs, origins = reversed_arcs(a.arcs, limits)
    return a.ring.opposite, arcs, a.final, origins
