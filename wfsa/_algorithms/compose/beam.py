"""The part of a product that lies within a beam of its best path, by A* search.

The heuristic of a pair is the product of its two states' best ways to finish, each in its own
machine and with back-off arcs taken freely. No way to finish together is better, and no arc
improves the heuristic, however negative it is. So pairs are expanded in the order of the best path
that they might lie on, each once, until that is outside the beam.
"""

from typing import NamedTuple

import numpy as np

from semiring import DivergentSum
from semiring._algebra import Traits, better, filled, stays_in_range
from semiring._runtime import (
    Array,
    Heap,
    Limits,
    Weight,
    grown,
    grown_heap,
    heap_pop,
    heap_push,
    kernel,
)

from ..._core import Machine, once_per_machine, pair_number
from ..prune import widened
from ..shortest_distance import shortest_path_tree
from .assembly import arc_weight, final_weight, first_descents, initial_weight
from .operands import OperandArrays
from .product import (
    Exploration,
    Product,
    Progress,
    Tables,
    arcs_end,
    enter_starts,
    list_arcs,
    states_of,
    target_pair,
)

_UNEXPANDED = -1
_STEPS = 10  # for one arc, with its share of the heap


class Heuristic(NamedTuple):
    """The best way to finish from each state of one machine."""

    weights: Array
    largest: float  # in absolute value, among float costs


class _Guided(NamedTuple):
    operand: OperandArrays
    heuristic: Array


class _Search(NamedTuple):
    distance: Array  # of the best path found to each pair
    rank: Array  # of each pair in the order of expansion, or _UNEXPANDED
    heap: Heap  # pairs, by their distance times their heuristic
    waiting: Array  # one entry: the size of the heap
    best: Array  # one entry: the weight of the best accepting path found
    in_range: Array  # one entry: whether all floats have stayed in range


@once_per_machine
def heuristic_of(a: Machine, limits: Limits) -> Heuristic | None:
    """None if there is no such bound, or the search cannot rely on how weights compare."""
    if not (a.ring.is_float or (a.ring.has_cost and a.ring.is_exact)):
        return None
    try:
        weights = shortest_path_tree(a, "A beam", reverse=True, limits=limits).distance
    except (DivergentSum, FloatingPointError):  # the other machine may not follow it there
        return None
    sizes = np.abs(weights[weights != a.ring.zero]) if a.ring.is_float else np.empty(0)
    return Heuristic(weights, float(sizes.max(initial=0.0)))


def within_beam(
    ring: Traits,
    operands: tuple[OperandArrays, OperandArrays],
    heuristics: list[Heuristic],
    starts: Array,
    width: Weight,
    limits: Limits,
) -> Product | None:
    """A graph of all paths within a `beam_weight` of the best; None if a float is out of range."""
    left, right = (_Guided(f, o.weights) for f, o in zip(operands, heuristics, strict=True))
    run = Exploration(left.operand.matcher, right.operand.matcher, starts, limits)
    largest = 2 * sum(heuristic.largest for heuristic in heuristics)
    search = _grown(_empty_search(ring), Progress(0, 0, 0, len(starts)), limits)
    _begin(ring, left, right, run.graph, search, len(starts), work=len(starts), limits=limits)
    for work in run.slices(ring):
        if not search.in_range[0]:
            return None
        best = search.best.item(0)
        is_known = ring.is_float and best != ring.zero
        reach = widened(ring, width, largest + abs(best)) if is_known else width
        if _is_over(ring, search, reach):
            break
        search = _grown(search, run.progress, limits)
        arguments = left, right, run.graph, run.tables, search, run.progress, reach, work
        run.progress = _search(ring, *arguments, work=work, limits=limits)
    return _in_order(run.finished(), search.rank[: run.progress.found])


def _empty_search(ring: Traits) -> _Search:
    weights, numbers = np.empty(0, ring.dtype), np.empty(0, np.int32)
    ends = np.zeros(1, np.int64), filled(ring, 1, ring.zero), np.ones(1, bool)
    return _Search(weights, numbers, Heap(weights, numbers), *ends)


def _grown(search: _Search, progress: Progress, limits: Limits) -> _Search:
    found, _, _, wanted = progress
    return search._replace(
        distance=grown(search.distance, found, found + wanted, limits),
        rank=grown(search.rank, found, found + wanted, limits),
        heap=grown_heap(search.heap, search.waiting.item(0), wanted, limits),
    )


def _in_order(graph: Product, rank: Array) -> Product:
    """Number the pairs as their arcs lie: in the order of expansion, and then the others."""
    others = np.flatnonzero(rank == _UNEXPANDED)
    rank[others] = np.arange(len(rank) - len(others), len(rank))
    pairs = np.empty_like(graph.pairs)
    pairs[rank] = graph.pairs
    first = np.append(graph.first, np.full(len(others), len(graph.targets)))
    return graph._replace(pairs=pairs, first=first, targets=rank[graph.targets])


@kernel
def _begin(
    ring: Traits, left: _Guided, right: _Guided, graph: Product, search: _Search, count: int
) -> None:
    for state in range(count):
        pair = int(graph.pairs[state])
        weight, in_range = initial_weight(ring, left.operand, right.operand, pair)
        search.in_range[0] &= in_range
        search.distance[state], search.rank[state] = ring.zero, _UNEXPANDED
        _offer(ring, left, right, search, pair, state, weight)


@kernel
def _search(
    ring: Traits,
    left: _Guided,
    right: _Guided,
    graph: Product,
    tables: Tables,
    search: _Search,
    progress: Progress,
    reach: Weight,
    work: int,
) -> Progress:
    (found, expanded, linked, _), (slots, matched) = progress, tables
    if expanded == 0:
        enter_starts(graph, slots, found)
    while work > 0 and not _is_over(ring, search, reach):
        state = search.heap.items[0]
        if search.rank[state] != _UNEXPANDED:
            _pop(ring, search)
            continue
        spare = min(len(search.rank) - found, len(search.heap.items) - search.waiting[0])
        space = linked, min(arcs_end(graph, slots, found, linked), linked + spare)
        stop, steps = list_arcs(
            left.operand.matcher, right.operand.matcher, graph, matched, graph.pairs[state], space
        )
        if stop > space[1]:
            return Progress(found, expanded, linked, int(stop - linked))
        _pop(ring, search)
        search.rank[state] = expanded
        found = _expand(ring, left, right, graph, slots, search, state, (linked, stop), found)
        work -= steps + _STEPS * (stop - linked)
        expanded, linked = expanded + 1, int(stop)
        graph.first[expanded] = stop
    return Progress(found, expanded, linked, 0)


def _expand(
    ring: Traits,
    left: _Guided,
    right: _Guided,
    graph: Product,
    slots: Array,
    search: _Search,
    state: int,
    arcs: tuple[int, int],
    found: int,
) -> int:
    """Go on from a pair: to the end, and along its arcs. Returns how many pairs are found."""
    source, distance = int(graph.pairs[state]), search.distance[state]
    weight, in_range = final_weight(ring, left.operand, right.operand, source)
    search.best[0] = ring.plus(search.best[0], _times(ring, search, distance, weight))
    search.in_range[0] &= in_range
    descents = first_descents(ring, source)
    for arc in range(arcs[0], arcs[1]):
        pair = target_pair(left.operand.matcher, right.operand.matcher, graph, arc)
        graph.targets[arc] = target = pair_number(graph.pairs, slots, pair, found)
        if target == found:
            search.distance[target], search.rank[target] = ring.zero, _UNEXPANDED
            found += 1
        (weight, in_range), descents = arc_weight(
            ring, left.operand, right.operand, graph, source, arc, descents
        )
        search.in_range[0] &= in_range
        _offer(ring, left, right, search, pair, target, _times(ring, search, distance, weight))
    return found


def _offer(
    ring: Traits,
    left: _Guided,
    right: _Guided,
    search: _Search,
    pair: int,
    state: int,
    path: Weight,
) -> None:
    """Queue a pair, if this is the best path to it so far and both its states can finish."""
    if search.rank[state] == _UNEXPANDED and better(ring, path, search.distance[state]):
        search.distance[state] = path
        p, q, _ = states_of(pair)
        heuristic = _times(ring, search, left.heuristic[p], right.heuristic[q])
        if heuristic != ring.zero:
            promise = _times(ring, search, path, heuristic)
            heap_push(ring, search.heap, search.waiting[0], promise, state)
            search.waiting[0] += 1


def _pop(ring: Traits, search: _Search) -> None:
    heap_pop(ring, search.heap, search.waiting[0])
    search.waiting[0] -= 1


def _is_over(ring: Traits, search: _Search, reach: Weight) -> bool:
    """Whether no waiting pair can lie on a path within reach of the best."""
    if search.waiting[0] == 0:
        return True
    return better(ring, ring.times(search.best[0], reach), search.heap.weights[0])


def _times(ring: Traits, search: _Search, x: Weight, y: Weight) -> Weight:
    product = ring.times(x, y)
    search.in_range[0] &= x == ring.zero or y == ring.zero or stays_in_range(ring, product)
    return product
