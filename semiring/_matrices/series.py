"""Solve X = M·X + B by adding up its series with a worklist, in the semiring's own operations.

This is Mohri's generic shortest-distance algorithm, for large systems whose elimination would fill
up. A node passes on only what it has got since its last turn, and a term that leaves a sum as it
is goes no further. That ends where only finitely many paths matter, as for Pareto fronts or the k
best costs, and for floats once the rest of the series is below their last digit.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._algebra import (
    MAX_WEIGHT_BYTES,
    Traits,
    is_intact,
    stays_in_range,
    weight_array,
    weight_bytes,
)
from .._runtime import Array, Limits, Weight, kernel, slices
from .sparse import Network, Rows, network_of, transposed

_MOST_PASSES = 2_048  # over the arcs, beyond which the series is taken not to settle
_FIRST_PASSES = 16  # in which a node that has had its turn goes first, which may not go well
_SAMPLE = 16  # sums that are measured
_FIRST_CHECK = 2  # passes, after which a cycle is first looked for


class _Worklist(NamedTuple):
    sums: Array
    waiting: Array  # what a node in the queue has yet to pass on
    arrival: Array  # the last arc that changed a node's sum, or -1
    is_queued: Array
    queue: Array  # a ring buffer


def summed_series(
    ring: Traits, matrix: Rows, constants: Rows, limits: Limits, *, by_star: bool = False
) -> Rows | None:
    """The rows of X, or None if the series has not settled.

    With `by_star`, a cycle that keeps changing the sums raises what its `star` raises.
    """
    network = network_of(transposed(matrix, len(matrix)), ring.dtype)
    solution: Rows = [{} for _ in matrix]
    for key in dict.fromkeys(key for row in constants for key in row):
        inflow = weight_array(ring, [row.get(key, ring.zero) for row in constants])
        sources = [i for i, row in enumerate(constants) if key in row]
        with limits.temporarily():
            sums = _settled(ring, network, inflow, sources, by_star, limits)
        if sums is None:
            return None
        for row, total in zip(solution, sums.tolist(), strict=True):
            if total != ring.zero:
                if not (stays_in_range(ring, total) and is_intact(ring, total)):
                    return None
                row[key] = total
    return solution


def _settled(
    ring: Traits, network: Network, inflow: Array, sources: list[int], by_star: bool, limits: Limits
) -> Array | None:
    size, one_pass = len(inflow), len(inflow) + len(network.targets)
    queue, is_queued = np.zeros(size, np.int32), np.zeros(size, bool)
    queue[: len(sources)], is_queued[sources] = sources, True
    worklist = _Worklist(inflow, inflow.copy(), np.full(size, -1), is_queued, queue)
    place, done, next_check = (0, len(sources)), 0, _FIRST_CHECK * one_pass
    most = (_MOST_PASSES + size * ring.is_idempotent) * one_pass
    claimed = 0
    for work in slices(limits, one_pass, ring):
        repeats_first = ring.is_idempotent and done < _FIRST_PASSES * one_pass
        arguments = ring, network, worklist, place, repeats_first, work
        _, length = place = _pass_on(*arguments, work=work, limits=limits)
        if not ring.compiles:  # sums may grow, as fronts do
            sample = worklist.sums[:: 1 + size // _SAMPLE].tolist()
            needed = 2 * size * sum(map(weight_bytes, sample)) // len(sample)
            limits.claim(needed - claimed)
            claimed = needed
        if not length or (done := done + work) > most:
            break
        if by_star and done >= next_check:
            next_check *= 2
            if not all(_settles(ring, x) for x in _cycles(ring, network, worklist, limits)):
                break
    return None if length else worklist.sums


@kernel
def _pass_on(
    ring: Traits,
    network: Network,
    worklist: _Worklist,
    place: tuple[int, int],
    repeats_first: bool,
    work: int,
) -> tuple[int, int]:
    """Take nodes from the queue for a slice of work. Returns its new `place`: head and length.

    With `repeats_first`, a sum is corrected before it spreads further (D'Esopo and Pape).
    """
    head, length = place
    (first, targets, weights), (sums, waiting, arrival, is_queued, queue) = network, worklist
    while length and work > 0:
        node, head, length = queue[head], (head + 1) % len(queue), length - 1
        amount, is_queued[node] = sums[node] if ring.is_idempotent else waiting[node], False
        work -= 1 + first[node + 1] - first[node]
        for arc in range(first[node], first[node + 1]):
            target, term = targets[arc], ring.times(weights[arc], amount)
            total = ring.plus(sums[target], term)
            if total == sums[target]:
                continue
            if not is_queued[target]:
                position = (head + length) % len(queue)
                if repeats_first and arrival[target] >= 0:
                    position = head = (head + len(queue) - 1) % len(queue)
                queue[position], waiting[target] = target, term
                is_queued[target], length = True, length + 1
            elif not ring.is_idempotent:
                waiting[target] = ring.plus(waiting[target], term)
            sums[target], arrival[target] = total, arc
    return head, length


def _cycles(
    ring: Traits, network: Network, worklist: _Worklist, limits: Limits
) -> Iterator[Weight]:
    """The weight of each cycle of last arrivals that leads to a node in the queue."""
    arrival, sources = worklist.arrival.tolist(), network.sources.tolist()
    walk_of: dict[int, int] = {}
    for start in np.flatnonzero(worklist.is_queued).tolist():
        limits.check()
        node, arcs = start, []
        while node not in walk_of and arrival[node] >= 0:
            walk_of[node] = start
            arcs.append(arrival[node])
            node = sources[arcs[-1]]
        if arcs and walk_of.get(node) == start:
            cycle = network.weights[arcs[arcs.index(arrival[node]) :]]
            yield functools.reduce(ring.times, cycle.tolist())


def _settles(ring: Traits, loop: Weight) -> bool:
    """Whether the powers of a cycle stop adding to their sum in time, unlike those of 1/2."""
    total = ring.one if loop == ring.zero else ring.star(loop)
    most_bytes = MAX_WEIGHT_BYTES + weight_bytes(total)
    for _ in range(_MOST_PASSES.bit_length()):
        if (is_absorbed := ring.plus(total, loop) == total) or weight_bytes(loop) > most_bytes:
            break
        loop = ring.times(loop, loop)
    return bool(is_absorbed)
