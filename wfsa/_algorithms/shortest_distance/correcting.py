"""Best paths where some arcs improve a path: correct distances until none changes.

States that have been scanned before go first (Pallottino), which on grids and road maps scans each
about once. If that takes too long, all wait their turn, as in Bellman and Ford's bound of O(n·m).
Neither order depends on how the weights are spread along the paths.
"""

import functools
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, agree, as_objects, forgiving, rounding_noise, weight_array
from semiring._runtime import Array, Limits, kernel, slices

from ..._core import ROOT, Arcs, arc_sources, source_of
from .best import BestPaths, ImprovingCycle, Unordered, relax, roots_of

_NEW, _WAITING, _SCANNED = range(3)
_PASSES = 16  # over the arcs, after which no state goes first


class _Queues(NamedTuple):
    """Two ring buffers of the states whose arcs are to be relaxed. Queue 0 goes first."""

    states: Array  # by queue and position
    head: Array
    length: Array
    status: Array  # by state


def corrected_paths(ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> BestPaths:
    """Rounding can make a cycle of weight one seem to improve; then tiny gains are ignored."""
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
            raise ImprovingCycle(cycle)
        slack = max(4 * slack, noise / len(cycle), ring.noise)


def _correct(
    ring: Traits, arcs: Arcs, start: Array, slack: float, limits: Limits
) -> tuple[BestPaths, list[int]]:
    """The tree, or the arcs of a cycle in it."""
    size, tree = len(start), roots_of(ring, start)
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
    ring: Traits, arcs: Arcs, tree: BestPaths, queues: _Queues, slack: float, again: int, work: int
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
            outcome = relax(ring, tree, arc, target, weight)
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
    on_cycle = int(ancestor.min())
    cycle = [arrival.item(on_cycle)]
    while (state := source_of(first, cycle[-1])) != on_cycle:
        cycle.append(arrival.item(state))
    return cycle[::-1]
