"""The best path from the initial states to every state, in an idempotent semiring.

The method fits the input: one pass in topological order if there is no cycle, Dijkstra's algorithm
if no arc improves a path, and otherwise label correcting, which also finds improving cycles.
"""

import functools
from typing import NamedTuple

import numpy as np

from semiring import DivergentSum
from semiring._algebra import (
    Traits,
    agree,
    as_objects,
    better,
    check_range,
    forgiving,
    is_nonzero,
    range_error,
    require_order,
    rounding_noise,
    stays_in_range,
    weight_array,
)
from semiring._runtime import (
    Array,
    Heap,
    Limits,
    Weight,
    empty_heap,
    heap_pop,
    heap_push,
    kernel,
    slices,
)

from ..._core import (
    COPY_BYTES,
    ROOT,
    UNREACHED,
    Arcs,
    Machine,
    arc_sources,
    arrivals_at,
    reversed_arcs,
)
from .errors import negative_cycle

_DONE, _WRONG_METHOD, _UNORDERED, _OUT_OF_RANGE = range(4)
_NEW, _WAITING, _SCANNED = range(3)
_PASSES = 16  # over the arcs, after which no state goes first


class PathTree(NamedTuple):
    """A tree of best paths."""

    distance: Array
    arrival: Array  # the last arc of each state's path, or ROOT, or UNREACHED


class _ImprovingCycle(Exception):
    """Carries the arc numbers of a cycle that is better than one."""


class Unordered(Exception):
    """The sum of two weights was neither of them, so there is no single best path."""


def shortest_path_tree(
    a: Machine, purpose: str, *, reverse: bool = False, limits: Limits
) -> PathTree:
    """The best path to each state or, with `reverse`, from it; then `arrival` is its first arc."""
    require_order(a.ring, purpose)
    try:
        return try_shortest_path_tree(a, reverse, limits)
    except Unordered:
        raise TypeError(
            f"{purpose} needs a plus that picks one of its arguments and a best path without "
            f"cycles, and {a.ring} does not give that on this automaton"
        ) from None


def try_shortest_path_tree(a: Machine, reverse: bool, limits: Limits) -> PathTree:
    """`shortest_path_tree` for callers that have another way if it raises `Unordered`."""
    ring, arcs, start, origins = directed(a, reverse, limits)
    try:
        tree = _best_paths(ring, arcs, start, limits)
    except _ImprovingCycle as found:
        [cycle] = found.args
        error = negative_cycle(a, cycle if origins is None else origins[cycle[::-1]].tolist())
        raise Unordered() if _levels_off(a.ring, error.weight) else error from None
    if origins is not None:
        by_arc = tree.arrival >= 0
        tree.arrival[by_arc] = origins[tree.arrival[by_arc]]
    return tree


def _levels_off(ring: Traits, loop: Weight) -> bool:
    """Whether a cycle that improves a path has a sum all the same."""
    try:
        ring.star(loop)
    except (DivergentSum, TypeError):
        return False
    return True


def directed(a: Machine, reverse: bool, limits: Limits) -> tuple[Traits, Arcs, Array, Array | None]:
    """The semiring, arcs and start weights of a pass, and the origin of each reversed arc."""
    if not reverse:
        return a.ring, a.arcs, a.initial, None
    limits.claim(COPY_BYTES * a.size)
    arcs, origins = reversed_arcs(a.arcs, limits)
    return a.ring.opposite, arcs, a.final, origins


def _best_paths(ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> PathTree:
    """The best path to each state. Raises `_ImprovingCycle` or `Unordered` if there is none."""
    limits.claim(2 * start.nbytes)
    tree = _roots_of(ring, start)
    work = len(arcs.targets) + len(start)
    status = _in_topological_order(ring, arcs, tree, *_counters(start), work=work, limits=limits)
    if status == _WRONG_METHOD:
        tree = _roots_of(ring, start)
        with limits.temporarily():
            heap = empty_heap(work, start.dtype, limits)
            settled = np.zeros(len(start), bool)
            status = _dijkstra(ring, arcs, tree, heap, settled, work=3 * work, limits=limits)
    if status == _WRONG_METHOD:
        tree = _corrected_paths(ring, arcs, start, limits)
        check_range(ring, tree.distance[tree.arrival != UNREACHED], "The weight of a path")
    if status == _UNORDERED:
        raise Unordered
    if status == _OUT_OF_RANGE:
        raise range_error(ring, "The weight of a path")
    return tree


def _roots_of(ring: Traits, start: Array) -> PathTree:
    """The tree of the paths that have no arc."""
    return PathTree(start.copy(), arrivals_at(is_nonzero(ring, start)))


def _relax(ring: Traits, tree: PathTree, arc: int, target: int, weight: Weight) -> int:
    """Offer a path to a state: 1 if it is better, 0 if not, -1 if the two cannot be compared."""
    known = tree.distance[target]
    total = ring.plus(weight, known)
    if total == known and not (ring.watches_range and tree.arrival[target] == UNREACHED):
        return 0  # but a first float that has become zero is recorded, and later reported
    tree.distance[target], tree.arrival[target] = total, arc
    return 1 if total == weight else -1


def _counters(start: Array) -> tuple[Array, Array]:
    return np.zeros(len(start), np.int32), np.empty(len(start), np.int32)


@kernel
def _in_topological_order(
    ring: Traits, arcs: Arcs, tree: PathTree, entering: Array, ready: Array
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
        if is_reached and not stays_in_range(ring, distance):
            return _OUT_OF_RANGE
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
def _dijkstra(ring: Traits, arcs: Arcs, tree: PathTree, heap: Heap, settled: Array) -> int:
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
        if not stays_in_range(ring, tree.distance[state]):
            status = _OUT_OF_RANGE  # unless this turns out to be the wrong method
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
    return status


class _Queues(NamedTuple):
    """Two ring buffers of the states whose arcs are to be relaxed. Queue 0 goes first."""

    states: Array  # by queue and position
    head: Array
    length: Array
    status: Array  # by state


def _corrected_paths(ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> PathTree:
    """Best paths where some arcs improve a path: correct distances until none changes.

    States that have been scanned before go first (Pallottino), which on grids and road maps scans
    each about once. If that takes too long, all wait their turn, as in Bellman and Ford's bound of
    O(n·m). Rounding can make a cycle of weight one seem to improve; then tiny gains are ignored.
    """
    slack = 0.0
    while True:
        if slack and not ring.is_float:
            objects = arcs._replace(weights=as_objects(arcs.weights)), as_objects(start)
            tree, cycle = _correct(forgiving(ring, slack), *objects, 0.0, limits)
            tree = tree._replace(distance=weight_array(ring, tree.distance.tolist()))
        else:
            tree, cycle = _correct(ring, arcs, start, slack, limits)
        if not cycle:
            return tree
        weights = arcs.weights[cycle].tolist()
        noise, product = rounding_noise(ring, weights), functools.reduce(ring.times, weights)
        if ring.is_exact or forgiving(ring, noise).plus(product, ring.one) != ring.one:
            raise _ImprovingCycle(cycle)
        slack = max(4 * slack, noise / len(cycle), ring.noise)


def _correct(
    ring: Traits, arcs: Arcs, start: Array, slack: float, limits: Limits
) -> tuple[PathTree, list[int]]:
    """The tree, or the arcs of a cycle in it."""
    size, tree = len(start), _roots_of(ring, start)
    roots, done, checked = np.flatnonzero(tree.arrival == ROOT), 0, 0
    queues = _Queues(
        np.empty((2, size), np.int32),
        np.zeros(2, np.int64),
        np.array([0, len(roots)]),
        np.zeros(size, np.int8),
    )
    queues.states[1, : len(roots)], queues.status[roots] = roots, _WAITING
    one_pass = size + len(arcs.targets)
    for work in slices(limits, 2 * one_pass, ring):
        again = int(done > _PASSES * one_pass)
        arguments = ring, arcs, tree, queues, slack, again, work
        if not _scan(*arguments, work=min(work, 4 * one_pass + done), limits=limits):
            raise Unordered
        done, is_over = done + work, not queues.length.any()
        if is_over or done - checked > 2 * one_pass:
            cycle, checked = _cycle_in(arcs.first, tree.arrival, limits), done
            if cycle or is_over:
                break
    return tree, cycle


@kernel
def _scan(
    ring: Traits, arcs: Arcs, tree: PathTree, queues: _Queues, slack: float, again: int, work: int
) -> bool:
    """Scanned states return to queue `again`. False if two weights could not be compared."""
    size = len(queues.status)
    while queues.length[0] + queues.length[1] and work > 0:
        queue = int(queues.length[0] == 0)
        state = queues.states[queue, queues.head[queue]]
        queues.head[queue] = (queues.head[queue] + 1) % size
        queues.length[queue] -= 1
        queues.status[state] = _SCANNED
        work -= 1 + arcs.first[state + 1] - arcs.first[state]
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            target, weight = arcs.targets[arc], ring.times(tree.distance[state], arcs.weights[arc])
            if ring.is_float and slack and agree(ring, weight, tree.distance[target], slack):
                continue
            outcome = _relax(ring, tree, arc, target, weight)
            if outcome < 0:
                return False
            if outcome and queues.status[target] != _WAITING:
                queue = again if queues.status[target] == _SCANNED else 1
                queues.states[queue, (queues.head[queue] + queues.length[queue]) % size] = target
                queues.length[queue] += 1
                queues.status[target] = _WAITING
    return True


def _cycle_in(first: Array, arrival: Array, limits: Limits) -> list[int]:
    """The arcs of a cycle among the arrivals, if they have stopped being a tree."""
    parent = np.where(arrival >= 0, np.append(arc_sources(first), 0)[arrival.clip(0)], len(arrival))
    ancestor = np.append(parent, len(arrival))
    for _ in range(len(arrival).bit_length()):
        limits.check()
        if (ancestor := ancestor[ancestor]).min() == len(arrival):
            return []
    states, parents = [int(ancestor.min())], parent.data
    while (state := parents[states[-1]]) != states[0]:
        states.append(state)
    cycle: list[int] = arrival[states[::-1]].tolist()
    return cycle
