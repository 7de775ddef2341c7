"""Make ε-cycles harmless, so that a closure can be summed in topological order.

In an ordered semiring they never help, unless one is negative. In any other, the cycles of each
component are summed in closed form, and replaced by arcs to copies of its states.
"""

from typing import Any

import numpy as np

from semiring import DivergentSum
from semiring._algebra import Traits, filled, is_nonzero, weight_array
from semiring._matrices import Rows, solve, transposed
from semiring._runtime import Limits, Weight

from .._core import (
    Machine,
    Selection,
    arc_sources,
    is_acyclic,
    selected_arcs,
    sorted_arcs,
    source_of,
)
from .best import Unordered
from .closure import backoff_number
from .distance import try_best_tree
from .errors import divergent_sum
from .sums import Condensation


def tamed(a: Machine, limits: Limits) -> Machine:
    """An equivalent machine that has no silent cycle, or in which none improves a path.

    States keep their numbers. Copies may follow them, under the same names; only ε enters those.
    """
    if not (a.has_epsilon or a.has_backoff):
        return a
    ring, labels = a.ring, a.arcs.labels
    silent = selected_arcs(a.arcs, (labels == 0) | (labels == backoff_number(a)))
    if (ring.is_boolean and not a.has_backoff) or is_acyclic(silent.first, silent.targets, limits):
        return a
    graph = Condensation(silent, limits)
    cycles = selected_arcs(silent, graph.is_inner)
    if cycles.labels.any():
        state = a.states[source_of(cycles.first, int(cycles.labels.argmax()))]
        raise ValueError(
            f"the BACKOFF arc of state {state!r} lies on a cycle that reads no letter, so backing "
            "off might never end. Remove an arc of that cycle."
        )
    if ring.is_idempotent and ring.divides:
        everywhere = a.replace(arcs=cycles, initial=filled(ring, a.num_states, ring.one))
        try:
            try_best_tree(everywhere, False, limits)  # raises NegativeCycle
        except Unordered:
            pass
        else:
            return a
    return _split_cycles(a, graph, limits)


def _split_cycles(a: Machine, graph: Condensation, limits: Limits) -> Machine:
    """Move the ways out of each ε-component to copies of its states."""
    ring, sources = a.ring, arc_sources(a.arcs.first)
    outer = (a.arcs.labels != 0) | (graph.component[sources] != graph.component[a.arcs.targets])
    is_entry, is_exit = is_nonzero(ring, a.initial), is_nonzero(ring, a.final)
    is_entry[a.arcs.targets[outer]] = is_exit[sources[outer]] = True
    copy, copied = np.arange(a.num_states), list[int]()
    bridges = []
    for low, high in graph.cyclic_spans():
        states = graph.order[low:high].tolist()
        copy[states] = np.arange(len(states)) + a.num_states + len(copied)
        copied += states
        entries, exits = (
            [i for i, q in enumerate(states) if mask[q]] for mask in (is_entry, is_exit)
        )
        try:
            sums = _sums_between(ring, graph.matrix(ring, states), entries, exits, limits)
        except DivergentSum as cause:
            raise divergent_sum(a, states, cause) from None
        limits.claim(150 * len(sums))
        bridges += [(states[i], copy.item(states[j]), weight) for i, j, weight in sums]
    size = a.num_states + len(copied)
    starts, ends, weights = ([bridge[i] for bridge in bridges] for i in range(3))
    initial, final = (filled(ring, size, ring.zero) for _ in range(2))
    initial[: a.num_states], final[copy] = a.initial, a.final
    columns: Any = (
        (copy[sources[outer]], starts),
        (a.arcs.labels[outer], [0] * len(bridges)),
        (a.arcs.targets[outer], ends),
        (a.arcs.weights[outer], weight_array(ring, weights)),
    )
    return a.replace(
        arcs=sorted_arcs(ring, size, *map(np.concatenate, columns)),
        initial=initial,
        final=final,
        states=Selection(a.states, np.append(np.arange(a.num_states), copied)),
    )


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
