"""Sum the ε-cycles, so that a closure can be summed in topological order.

In an ordered semiring they never help, unless one is negative. In any other, the cycles of each
component are summed in closed form, and replaced by arcs that lead on to copies of its states:
one from each way in to each way out, or if those are too many, the triangular factors of the sum.
The factors are as sparse as the component if it is a ring, a star or a tree.
"""

import contextlib
import math
from typing import Any

import numpy as np

from semiring import DivergentSum
from semiring._algebra import Traits, filled, is_nonzero, weight_array
from semiring._matrices import Factoring, Rows, solve, transposed
from semiring._runtime import Limits, Weight

from ..._core import (
    Machine,
    Selection,
    arc_sources,
    is_acyclic,
    selected_arcs,
    sorted_arcs,
    source_of,
)
from ..shortest_distance import Condensation, Unordered, divergent_sum, try_shortest_path_tree
from .closure import backoff_number

_FEW_BRIDGES = 4  # for each state and arc of a component
_Bridges = list[tuple[int, int, Weight]]  # between a component's n states, and their copies from n


def with_cycles_summed(a: Machine, limits: Limits, *, max_growth: float = math.inf) -> Machine:
    """An equivalent machine that has no silent cycle, or in which none improves a path.

    States keep their numbers. Copies may follow them, under the same names; only ε enters those.
    Raises `OverflowError` if some cycles need more than `max_growth` times their size.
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
    if ring.is_idempotent and ring.is_semifield:
        everywhere = a.replace(arcs=cycles, initial=filled(ring, a.num_states, ring.one))
        try:
            try_shortest_path_tree(everywhere, False, limits)  # raises NegativeCycle
        except Unordered:
            pass
        else:
            return a
    return _split_cycles(a, graph, max_growth, limits)


def _split_cycles(a: Machine, graph: Condensation, max_growth: float, limits: Limits) -> Machine:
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
            sums = _bridges(ring, graph.matrix(ring, states), entries, exits, max_growth, limits)
        except DivergentSum as cause:
            raise divergent_sum(a, states, cause) from None
        limits.claim(150 * len(sums))
        numbers = states + copy[states].tolist()
        bridges += [(numbers[i], numbers[j], weight) for i, j, weight in sums]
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


def _bridges(
    ring: Traits,
    matrix: Rows,
    entries: list[int],
    exits: list[int],
    max_growth: float,
    limits: Limits,
) -> _Bridges:
    n, pairs = len(matrix), len(entries) * len(exits)
    size = n + sum(map(len, matrix))
    if pairs > _FEW_BRIDGES * size:
        with contextlib.suppress(ArithmeticError, TypeError):  # `solve` has other ways, or says why
            return _factors(ring, matrix, min(pairs, max_growth * size), limits)
    if pairs > max_growth * size:
        raise OverflowError("the sums of some ε-cycles are too many")
    return [(i, n + j, w) for i, j, w in _sums_between(ring, matrix, entries, exits, limits)]


def _factors(ring: Traits, matrix: Rows, max_work: float, limits: Limits) -> _Bridges:
    """Every path rises to the state that was eliminated last, and descends among the copies."""
    upper, diagonal, lower = Factoring(ring, matrix, limits).factors(max_work)
    n = len(matrix)
    solve(ring, matrix, [{0: ring.one} for _ in matrix], limits)  # the pivots alone may converge
    return [
        *((i, j, w) for i, row in enumerate(upper) for j, w in row.items()),
        *((i, n + i, w) for i, w in enumerate(diagonal)),
        *((n + i, n + j, w) for i, row in enumerate(lower) for j, w in row.items()),
    ]


def _sums_between(
    ring: Traits, matrix: Rows, entries: list[int], exits: list[int], limits: Limits
) -> _Bridges:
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
