"""Remove ε-arcs: give each state the letter arcs and final weights of its ε-closure.

A closure is summed in topological order, so cycles need care first. In an ordered semiring they
never help, unless one is negative. In any other, the cycles of each component are summed in closed
form, and replaced by direct arcs to copies of its states.

The time is that of visiting every closure once: near-linear when closures are small.
"""

from typing import Any

import numpy as np

from semiring import DivergentSum
from semiring._algebra import Traits, filled, is_nonzero, weight_array
from semiring._matrices import Rows, solve, transposed
from semiring._runtime import Array, Limits, Weight

from .._core import (
    Arcs,
    Machine,
    accessible,
    arc_sources,
    coaccessible,
    is_acyclic,
    restrict,
    selected_arcs,
    sorted_arcs,
)
from .best import Unordered, rounding_noise
from .closure import close
from .distance import try_best_tree
from .errors import divergent_sum
from .sums import Condensation


def without_epsilon(a: Machine, limits: Limits, *, trim: bool = True) -> Machine:
    """An equivalent ε-free automaton, with no dead states if `trim`, under the caller's limits."""
    if not a.has_epsilon:
        return restrict(a, coaccessible(a, limits)) if trim else a
    useful = accessible(a, limits)
    a = restrict(a, useful & coaccessible(a, limits) if trim else useful)
    needed = is_nonzero(a.ring, a.initial)
    needed[a.arcs.targets[a.arcs.labels != 0]] = True
    with limits.staged("ε-removal"):
        arcs, final = close(a.ring, *_tame_cycles(a, limits), needed, limits)
    a = restrict(a.replace(arcs=arcs, final=final), needed)
    if trim and a.ring.subtracts:  # arcs may have cancelled
        a = restrict(a, accessible(a, limits) & coaccessible(a, limits))
    return a


def _tame_cycles(a: Machine, limits: Limits) -> tuple[Arcs, Array, float]:
    """Equivalent arcs and final weights whose ε-cycles, if any, gain no more than a slack."""
    ring, silent = a.ring, selected_arcs(a.arcs, a.arcs.labels == 0)
    if ring.is_boolean or is_acyclic(silent.first, silent.targets, limits):
        return a.arcs, a.final, -1.0
    graph = Condensation(silent, limits)
    if ring.is_idempotent and ring.divides:
        cycles = selected_arcs(silent, graph.is_inner)
        everywhere = a.replace(arcs=cycles, initial=filled(ring, a.num_states, ring.one))
        try:
            try_best_tree(everywhere, False, limits)  # raises NegativeCycle
        except Unordered:
            pass
        else:
            heaviest = np.abs(cycles.weights).max(keepdims=True) if ring.is_float else a.final[:0]
            return a.arcs, a.final, rounding_noise(ring, heaviest)
    return *_split_cycles(a, graph, limits), -1.0


def _split_cycles(a: Machine, graph: Condensation, limits: Limits) -> tuple[Arcs, Array]:
    """Move the ways out of each ε-component to copies of its states, each one ε-arc away."""
    ring, sources = a.ring, arc_sources(a.arcs.first)
    outer = np.ones(a.num_arcs, bool)
    outer[np.flatnonzero(a.arcs.labels == 0)[graph.is_inner]] = False
    is_entry, is_exit = is_nonzero(ring, a.initial), is_nonzero(ring, a.final)
    is_entry[a.arcs.targets[outer]] = is_exit[sources[outer]] = True
    copy, size = np.arange(a.num_states), a.num_states
    bridges = []
    for low, high in graph.cyclic_spans():
        states = graph.order[low:high].tolist()
        copy[states] = range(size, size := size + len(states))
        entries, exits = (
            [i for i, q in enumerate(states) if mask[q]] for mask in (is_entry, is_exit)
        )
        try:
            sums = _sums_between(ring, graph.matrix(ring, states), entries, exits, limits)
        except DivergentSum as cause:
            raise divergent_sum(a, states, cause) from None
        limits.claim(150 * len(sums))
        bridges += [(states[i], copy.item(states[j]), weight) for i, j, weight in sums]
    starts, ends, weights = ([bridge[i] for bridge in bridges] for i in range(3))
    final = filled(ring, size, ring.zero)
    final[copy] = a.final
    columns: Any = (
        (copy[sources[outer]], starts),
        (a.arcs.labels[outer], [0] * len(bridges)),
        (a.arcs.targets[outer], ends),
        (a.arcs.weights[outer], weight_array(ring, weights)),
    )
    return sorted_arcs(ring, size, *map(np.concatenate, columns)), final


def _sums_between(
    ring: Traits, matrix: Rows, entries: list[int], exits: list[int], limits: Limits
) -> list[tuple[int, int, Weight]]:
    """The sum of all paths from each entry to each exit, solved for whichever are fewer."""
    if len(entries) < len(exits):
        columns = transposed(matrix, len(matrix))
        backwards = _sums_between(ring.opposite, columns, exits, entries, limits)
        return [(i, j, weight) for j, i, weight in backwards]
    constants: Rows = [{} for _ in matrix]
    for j in exits:
        constants[j][j] = ring.one
    rows = solve(ring, matrix, constants, limits)
    return [(i, j, weight) for i in entries for j, weight in rows[i].items()]
