"""Best paths from a vector of start weights to every state, in an idempotent semiring.

The method fits the input: one pass in topological order if there is no cycle, Dijkstra's algorithm
if no arc improves a path, and otherwise Bellman-Ford, which also finds improving cycles.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import NOISE, Traits, agree, better, check_range, is_nonzero
from semiring._runtime import (
    SLICE,
    Array,
    Heap,
    Limits,
    Weight,
    empty_heap,
    heap_pop,
    heap_push,
    is_float,
    kernel,
)

from .._core import ROOT, UNREACHED, Arcs, components, source_of

_DONE, _UNFINISHED, _WRONG_METHOD, _UNORDERED = range(4)


class BestPaths(NamedTuple):
    """A tree of best paths."""

    distance: Array
    arrival: Array  # the last arc of each state's path, or ROOT, or UNREACHED


class ImprovingCycle(Exception):
    """Carries the arc numbers of a cycle that is better than one."""


class Unordered(Exception):
    """The sum of two weights was neither of them, so there is no single best path."""


def best_paths(ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> BestPaths:
    """The best path to each state. Raises `ImprovingCycle` or `Unordered` if there is none."""
    tree = _fresh(ring, start)
    work = len(arcs.targets) + len(start)
    status = _in_topological_order(ring, arcs, tree, *_counters(start), work=work, limits=limits)
    if status == _WRONG_METHOD:
        tree = _fresh(ring, start)
        with limits.temporarily():
            heap = empty_heap(work, start.dtype, limits)
            settled = np.zeros(len(start), bool)
            status = _dijkstra(ring, arcs, tree, heap, settled, work=3 * work, limits=limits)
    if status == _WRONG_METHOD:
        tree = _bellman_ford(ring, arcs, start, limits)
    if status == _UNORDERED:
        raise Unordered
    check_range(ring, tree.distance[tree.arrival != UNREACHED], "The weight of a path")
    return tree


def _fresh(ring: Traits, start: Array) -> BestPaths:
    return BestPaths(start.copy(), np.where(is_nonzero(ring, start), ROOT, UNREACHED))


def _counters(start: Array) -> tuple[Array, Array]:
    return np.zeros(len(start), np.int32), np.empty(len(start), np.int32)


def _relax(ring: Traits, tree: BestPaths, arc: int, target: int, weight: Weight) -> int:
    """Offer a path to a state: 1 if it is better, 0 if not, -1 if the two cannot be compared."""
    known = tree.distance[target]
    total = ring.plus(known, weight)
    if total == known and not (is_float(weight) and tree.arrival[target] == UNREACHED):
        return 0  # but a first float that has become zero is recorded, and later reported
    tree.distance[target], tree.arrival[target] = total, arc
    return 1 if total == weight else -1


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
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            target, weight = arcs.targets[arc], ring.times(distance, arcs.weights[arc])
            if is_reached and _relax(ring, tree, arc, target, weight) < 0:
                return _UNORDERED
            entering[target] -= 1
            if entering[target] == 0:
                ready[count] = target
                count += 1
    return _DONE


@kernel
def _dijkstra(ring: Traits, arcs: Arcs, tree: BestPaths, heap: Heap, settled: Array) -> int:
    size = 0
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
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            if better(ring, arcs.weights[arc], ring.one):
                return _WRONG_METHOD
            target, weight = arcs.targets[arc], ring.times(tree.distance[state], arcs.weights[arc])
            outcome = _relax(ring, tree, arc, target, weight)
            if outcome < 0 or (outcome and settled[target]):
                return _UNORDERED
            if outcome:
                heap_push(ring, heap, size, weight, target)
                size += 1
    return _DONE


class _Queue(NamedTuple):
    """A ring buffer of the states whose arcs are to be relaxed."""

    states: Array
    holds: Array  # a mask
    span: Array  # the position of the first state, and the number of states


def _bellman_ford(ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> BestPaths:
    """Floats can make a cycle of weight one seem to improve; then tiny gains are ignored."""
    order = np.argsort(components(arcs.first, arcs.targets, limits)[1]).astype(np.int32)
    work = min(len(arcs.targets) + len(start), SLICE if ring.compiles else 50_000)
    slack = 0.0
    while True:
        tree = _fresh(ring, start)
        queue = _Queue(order.copy(), np.ones(len(order), bool), np.array([0, len(order)]))
        status, cycle, unchecked = _UNFINISHED, list[int](), 0
        while status == _UNFINISHED and not cycle:
            limits.check()
            status = _relax_queue(ring, arcs, tree, queue, slack, work, work=work, limits=limits)
            unchecked += work
            if unchecked >= len(start) or status == _DONE:
                cycle, unchecked = _cycle_in(arcs.first, tree.arrival, limits), 0
        if status == _UNORDERED:
            raise Unordered
        if not cycle:
            return tree
        noise = rounding_noise(ring, arcs.weights[cycle])
        if _gains_more_than(ring, arcs.weights[cycle], noise):
            raise ImprovingCycle(cycle)
        slack = max(4 * slack, noise / len(cycle), NOISE)


def rounding_noise(ring: Traits, weights: Array) -> float:
    """How far rounding may move a product of these weights, on the scale of the tolerance."""
    if not ring.is_float:
        return 0.0
    return NOISE * float(np.abs(weights).sum() if ring.is_additive else len(weights))


def _gains_more_than(ring: Traits, weights: Array, noise: float) -> bool:
    product = ring.one
    for weight in weights.tolist():
        product = ring.times(product, weight)
    if not ring.is_float:
        return True
    return better(ring, product, ring.one) and not agree(ring, product, ring.one, noise)


@kernel
def _relax_queue(
    ring: Traits, arcs: Arcs, tree: BestPaths, queue: _Queue, slack: float, work: int
) -> int:
    head, count = queue.span[0], queue.span[1]
    while count and work > 0:
        state = queue.states[head]
        queue.holds[state] = False
        head, count = (head + 1) % len(queue.states), count - 1
        work -= 1 + arcs.first[state + 1] - arcs.first[state]
        if tree.arrival[state] == UNREACHED:
            continue
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            target, weight = arcs.targets[arc], ring.times(tree.distance[state], arcs.weights[arc])
            if slack and agree(ring, weight, tree.distance[target], slack):
                continue
            outcome = _relax(ring, tree, arc, target, weight)
            if outcome < 0:
                return _UNORDERED
            if outcome and not queue.holds[target]:
                queue.states[(head + count) % len(queue.states)] = target
                queue.holds[target] = True
                count += 1
    queue.span[0], queue.span[1] = head, count
    return _UNFINISHED if count else _DONE


def _cycle_in(first: Array, arrival: Array, limits: Limits) -> list[int]:
    """The arcs of a cycle among the arrivals, if they have stopped being a tree."""
    parent = np.where(arrival >= 0, np.searchsorted(first, arrival, "right") - 1, len(arrival))
    ancestor = np.append(parent, len(arrival))
    for _ in range(len(arrival).bit_length()):
        limits.check()
        ancestor = ancestor[ancestor]
    on_cycle = int(ancestor.min())
    if on_cycle == len(arrival):
        return []
    cycle = [arrival.item(on_cycle)]
    while (state := source_of(first, cycle[-1])) != on_cycle:
        cycle.append(arrival.item(state))
    return cycle[::-1]
