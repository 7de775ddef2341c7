"""Best paths from a vector of start weights to every state, in an idempotent semiring.

The method fits the input: one pass in topological order if there is no cycle, Dijkstra's algorithm
if no arc improves a path, and otherwise `corrected_paths`, which also finds improving cycles.
"""

import numpy as np

from semiring._algebra import Traits, better, check_range, is_sound, range_error
from semiring._runtime import Array, Heap, Limits, empty_heap, heap_pop, heap_push, kernel

from ..._core import ROOT, UNREACHED, Arcs
from .best import BestPaths, Unordered, relax, roots_of
from .correcting import corrected_paths

_DONE, _WRONG_METHOD, _UNORDERED, _OUT_OF_RANGE = range(4)


def best_paths(ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> BestPaths:
    """The best path to each state. Raises `ImprovingCycle` or `Unordered` if there is none."""
    limits.claim(2 * start.nbytes)
    tree = roots_of(ring, start)
    work = len(arcs.targets) + len(start)
    status = _in_topological_order(ring, arcs, tree, *_counters(start), work=work, limits=limits)
    if status == _WRONG_METHOD:
        tree = roots_of(ring, start)
        with limits.temporarily():
            heap = empty_heap(work, start.dtype, limits)
            settled = np.zeros(len(start), bool)
            status = _dijkstra(ring, arcs, tree, heap, settled, work=3 * work, limits=limits)
    if status == _WRONG_METHOD:
        tree = corrected_paths(ring, arcs, start, limits)
        check_range(ring, tree.distance[tree.arrival != UNREACHED], "The weight of a path")
    if status == _UNORDERED:
        raise Unordered
    if status == _OUT_OF_RANGE:
        raise range_error(ring, "The weight of a path")
    return tree


def _counters(start: Array) -> tuple[Array, Array]:
    return np.zeros(len(start), np.int32), np.empty(len(start), np.int32)


@kernel
def _in_topological_order(
    ring: Traits, arcs: Arcs, tree: BestPaths, entering: Array, ready: Array
) -> int:
    for target in arcs.targets:
        entering[target] += 1
    count = 0
    for state in range(len(entering)):
        ready[count] = state
        count += int(entering[state] == 0)
    for position in range(len(entering)):
        if position == count:
            return _WRONG_METHOD
        state = ready[position]
        distance, is_reached = tree.distance[state], tree.arrival[state] != UNREACHED
        if is_reached and not is_sound(ring, distance):
            return _OUT_OF_RANGE
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            target, weight = arcs.targets[arc], ring.times(distance, arcs.weights[arc])
            if is_reached and relax(ring, tree, arc, target, weight) < 0:
                return _UNORDERED
            entering[target] -= 1
            if entering[target] == 0:
                ready[count] = target
                count += 1
    return _DONE


@kernel
def _dijkstra(ring: Traits, arcs: Arcs, tree: BestPaths, heap: Heap, settled: Array) -> int:
    size, status = 0, _DONE
    for state in range(len(settled)):
        if tree.arrival[state] == ROOT:
            heap_push(ring, heap, size, tree.distance[state], state)
            size += 1
    while size:
        state = heap_pop(ring, heap, size)
        size -= 1
        if settled[state]:
            continue
        settled[state] = True
        if not is_sound(ring, tree.distance[state]):
            status = _OUT_OF_RANGE  # unless this turns out to be the wrong method
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            if better(ring, arcs.weights[arc], ring.one):
                return _WRONG_METHOD
            target, weight = arcs.targets[arc], ring.times(tree.distance[state], arcs.weights[arc])
            outcome = relax(ring, tree, arc, target, weight)
            if outcome < 0 or (outcome and settled[target]):
                return _UNORDERED
            if outcome:
                heap_push(ring, heap, size, weight, target)
                size += 1
    return status
