"""Shortest distances and the total weight, by whichever method the semiring allows."""

import functools
from collections.abc import Mapping

import numpy as np

from semiring._abilities import is_idempotent, name_of, require_order
from semiring._limits import Limits
from semiring._protocols import Array, Ring, Weight
from semiring._weights import check_range, is_nonzero

from .._arcs import Arcs, reversed_arcs
from .._automaton import WFSA, check_automaton
from .._names import State
from .._trim import trim
from .best import BestPaths, ImprovingCycle, Unordered, best_paths
from .errors import negative_cycle
from .sums import opposite, path_sums


def shortest_distance(a: WFSA, *, reverse: bool = False) -> Mapping[State, Weight]:
    """For each state, the sum over all paths to it from the initial states, with their weights.

    With `reverse`, the sum over all paths from it to the final states, with theirs. A state
    with no such path gets zero.

    Raises:
        DivergentSum: A sum has no value. In an ordered semiring this is a `NegativeCycle`.
    """
    check_automaton(a, "shortest_distance")
    return dict(zip(a.states, distances(a, reverse=reverse).tolist(), strict=True))


def total_weight(a: WFSA) -> Weight:
    """The sum of the weights of all words. Cycles on no accepting path do not matter.

    Raises:
        DivergentSum: The sum has no value. In an ordered semiring this is a `NegativeCycle`.
    """
    check_automaton(a, "total_weight")
    a = trim(a)
    return inner_product(a._ring, distances(a), a._final)


def inner_product(ring: Ring, x: Array, y: Array) -> Weight:
    """The sum of the products of two vectors' entries."""
    both = is_nonzero(ring, x) & is_nonzero(ring, y)
    terms = list(map(ring.times, x[both].tolist(), y[both].tolist()))
    total = functools.reduce(ring.plus, terms, ring.zero)
    if terms and (total != ring.zero or all(term == ring.zero for term in terms)):
        check_range(ring, np.array([total], x.dtype), "The total weight")
    return total


def distances(a: WFSA, *, reverse: bool = False, limits: Limits | None = None) -> Array:
    """`shortest_distance` by state number."""
    limits = limits or Limits(stage="Summing over paths")
    if is_idempotent(a._ring):
        try:
            return try_best_tree(a, reverse, limits).distance
        except Unordered:
            pass
    ring, arcs, start, _ = _directed(a, reverse, limits)
    return path_sums(a, ring, arcs, start, limits)


def best_tree(a: WFSA, purpose: str, *, reverse: bool = False, limits: Limits) -> BestPaths:
    """The best path to each state or, with `reverse`, from it; then `arrival` is its first arc."""
    require_order(a._ring, purpose)
    try:
        return try_best_tree(a, reverse, limits)
    except Unordered:
        raise TypeError(
            f"{purpose} needs a plus that picks one of its arguments and a best path without "
            f"cycles, and {name_of(a._ring)} does not give that on this automaton"
        ) from None


def try_best_tree(a: WFSA, reverse: bool, limits: Limits) -> BestPaths:
    """`best_tree` for callers that have another way if it raises `Unordered`."""
    ring, arcs, start, origins = _directed(a, reverse, limits)
    try:
        tree = best_paths(ring, arcs, start, limits)
    except ImprovingCycle as found:
        if not hasattr(ring, "inverse") and hasattr(ring, "star"):
            raise Unordered from None  # the gains may level off; `star` knows
        [cycle] = found.args
        raise negative_cycle(
            a, cycle if origins is None else origins[cycle[::-1]].tolist()
        ) from None
    if origins is not None:
        by_arc = tree.arrival >= 0
        tree.arrival[by_arc] = origins[tree.arrival[by_arc]]
    return tree


def _directed(a: WFSA, reverse: bool, limits: Limits) -> tuple[Ring, Arcs, Array, Array | None]:
    if not reverse:
        return a._ring, a._arcs, a._initial, None
    arcs, origins = reversed_arcs(a._arcs, limits)
    return opposite(a._ring), arcs, a._final, origins
