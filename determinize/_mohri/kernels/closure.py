"""The states that a word reaches in a transducer, each with one pending output."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from semiring._algebra import Traits, stays_in_range
from semiring._runtime import Array, Heap, Limits, Weight, allocate, heap_pop, heap_push

from ..transducers import Source, goes_on, is_member, next_turn
from .lookup import are_close
from .orders import OUT_OF_RANGE
from .step import added
from .strings import Strings, appended, precedes

CLASH = -3
"""A status: some state has been reached with two outputs."""


class Reached(NamedTuple):
    """A vector being added up, in order of first mention. Its user keeps count of the entries."""

    states: Array
    outputs: Array
    weights: Array
    is_waiting: Array  # whether the entry is on the agenda
    position: Array  # by state: its entry, if it has one; never cleared
    agenda: Heap  # of turns; all its weights are one
    fault: Array  # CLASH, OUT_OF_RANGE or 0, as its only entry


def empty_reached(size: int, dtype: DTypeLike, limits: Limits) -> Reached:
    """Claim and allocate the arrays for a transducer with so many states."""
    kinds = np.int32, np.int32, dtype, bool
    most = 2 * size  # what hubs lead to may be among the other members too
    states, outputs, weights, is_waiting = (allocate(most, kind, limits) for kind in kinds)
    agenda = Heap(allocate(size, dtype, limits), allocate(size, np.int64, limits))
    position = allocate(size, np.int32, limits, zeros=True)
    return Reached(states, outputs, weights, is_waiting, position, agenda, np.zeros(1, np.int64))


def enter(reached: Reached, count: int, state: int, output: int, weight: Weight) -> int:
    """Append an entry. Returns their number."""
    reached.states[count], reached.outputs[count], reached.weights[count] = state, output, weight
    reached.position[state], reached.is_waiting[count] = count, False
    return count + 1


def product(ring: Traits, reached: Reached, x: Weight, y: Weight) -> Weight:
    """`times`, noting a float that leaves its range."""
    weight = ring.times(x, y)
    if not stays_in_range(ring, weight):
        reached.fault[0] = OUT_OF_RANGE
    return weight


def add_path(
    ring: Traits,
    source: Source,
    strings: Strings,
    reached: Reached,
    count: int,
    path: tuple[int, int, Weight],
) -> tuple[int, bool]:
    """Add a path's state, output and weight. Returns the count, and whether the path matters."""
    state, output, weight = path
    entry = reached.position[state]
    if entry >= count or reached.states[entry] != state:
        return enter(reached, count, state, output, weight), True
    rival, known = reached.outputs[entry], reached.weights[entry]
    reached.weights[entry] = total = added(ring, known, weight, source.tolerance)
    if output == rival:
        return count, not _alike(ring, total, known, source.ties)
    wins = total == weight
    if source.keeps_best and _alike(ring, known, weight, source.ties):
        wins = precedes(strings, output, rival)
    elif not (source.keeps_best and (wins or total == known)):
        reached.fault[0] = CLASH
    reached.outputs[entry] = output if wins else rival
    return count, wins


def _alike(ring: Traits, x: Weight, y: Weight, tolerance: float) -> bool:
    return bool(x == y or are_close(ring, x, y, tolerance))


def close(
    ring: Traits,
    source: Source,
    strings: Strings,
    reached: Reached,
    count: int,
    stops_at_hubs: bool,
) -> tuple[int, int]:
    """Follow silent arcs in topological order, and keep only the members.

    Returns how many those are, and how many arcs were followed.
    """
    arcs, size, waiting, work, has_zero = source.arcs, len(source.order), 0, 0, False
    for entry in range(count):
        waiting = _schedule(
            ring, source, reached, waiting, -1, reached.states[entry], stops_at_hubs
        )
        has_zero |= reached.weights[entry] == ring.zero
    if not (waiting or has_zero):  # by far the commonest
        return count, work
    while waiting and reached.agenda.items[0] // size <= count:
        now = int(heap_pop(ring, reached.agenda, waiting))
        state, waiting = source.order[now % size], waiting - 1
        entry = reached.position[state]
        pending, residual = reached.outputs[entry], reached.weights[entry]
        reached.is_waiting[entry] = False
        if residual == ring.zero:
            continue
        for arc in range(arcs.first[state], arcs.first[state] + source.silent[state]):
            output = appended(strings, pending, source.outputs[arcs.labels[arc]])
            path = arcs.targets[arc], output, product(ring, reached, residual, arcs.weights[arc])
            count, matters = add_path(ring, source, strings, reached, count, path)
            if matters:
                waiting = _schedule(
                    ring, source, reached, waiting, now, arcs.targets[arc], stops_at_hubs
                )
            work += 8
    kept = 0
    for entry in range(count):
        state, weight = reached.states[entry], reached.weights[entry]
        if weight != ring.zero and (
            is_member(source, state) or not goes_on(source, state, stops_at_hubs)
        ):
            kept = enter(reached, kept, state, reached.outputs[entry], weight)
    return kept, work


def _schedule(
    ring: Traits,
    source: Source,
    reached: Reached,
    waiting: int,
    now: int,
    state: int,
    stops_at_hubs: bool,
) -> int:
    """Put a state on the agenda if it has arcs to follow. Returns how many are then waiting."""
    if not goes_on(source, state, stops_at_hubs) or reached.is_waiting[reached.position[state]]:
        return waiting
    reached.is_waiting[reached.position[state]] = True
    heap_push(ring, reached.agenda, waiting, ring.one, next_turn(source, now, state))
    return waiting + 1
