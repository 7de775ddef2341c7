"""The loops around the compiled step: over all states, and for one state at a time.

Each does a slice of work, and returns how many states are then found and expanded, and a status.
The step is large and is inlined, so each loop calls it in one place.
"""

from typing import NamedTuple

from semiring._algebra import Traits, better
from semiring._runtime import Array, heap_pop, heap_push, kernel

from ..algorithm import ALL
from .lookup import number_pending, pend_state
from .step import expand, fan_out
from .workspace import BATCH, WAITING, Workspace, has_space

PAUSED, OUT_OF_RANGE = -1, -2
"""Statuses. One that is not negative is a fan-out for which the arrays are too short."""

_BATCH_ARCS = 4096  # the most in a batch, unless they are all one state's


class Task(NamedTuple):
    """Where a loop goes on, and how far."""

    row: int
    found: int
    max_states: int
    work: int


@kernel
def expand_states(ring: Traits, space: Workspace, task: Task, last: int) -> tuple[int, int, int]:
    """Write the rows before `last`: breadth first or, with an agenda, best first.

    Breadth first, states are taken in batches, whose targets are looked up together.
    """
    (row, found, max_states, work), is_best_first = task, len(space.agenda.row) > 0
    base, count, is_in_range = 0, 0, True
    if row == 0:
        pend_state(ring, space, 0)
        found, count = 0, 1
    while True:
        found = number_pending(ring, space, base, count, found)
        if is_best_first and is_in_range and row > task.row:
            offer_targets(ring, space, row - 1)
        if not (is_in_range and row < min(found, last) and found <= max_states and work > 0):
            return found, row, PAUSED if is_in_range else OUT_OF_RANGE
        state = best_waiting(ring, space) if is_best_first else row
        stop, arcs = _batch(ring, space, state, state + 1 if is_best_first else min(found, last))
        if not has_space(space, found, row, arcs):
            return found, row, arcs
        base, work = space.rows.first[row], work - arcs - 4 * (stop - state)
        while state < stop and is_in_range:
            is_in_range = expand(ring, space, state, row, base, ALL)
            state, row = state + 1, row + int(is_in_range)
        count = space.rows.first[row] - base


def _batch(ring: Traits, space: Workspace, state: int, end: int) -> tuple[int, int]:
    """Where the batch of states from `state` stops, and its fan-out."""
    stop, start = state + 1, space.states.start
    while stop < end and start[stop + 1] - start[state] <= BATCH and not len(space.closure.members):
        stop += 1
    while True:
        arcs = fan_out(ring, space, state, stop, ALL)
        if arcs <= _BATCH_ARCS or stop == state + 1:
            return stop, arcs
        stop = (state + stop) // 2


def best_waiting(ring: Traits, space: Workspace) -> int:
    """The state to expand next. It stays on top of the heap, and the beam is measured from it."""
    agenda = space.agenda
    while agenda.row[agenda.heap.items[0]] != WAITING:
        heap_pop(ring, agenda.heap, agenda.size[0])
        agenda.size[0] -= 1
    state = int(agenda.heap.items[0])
    space.cutoffs.beam[0] = agenda.forward[state]
    return state


def offer_targets(ring: Traits, space: Workspace, row: int) -> None:
    """Note that the best waiting state has got its row, and let its targets wait."""
    agenda, rows = space.agenda, space.rows
    state = agenda.heap.items[0]
    agenda.row[state] = row
    for arc in range(rows.first[row], rows.first[row + 1]):
        target, weight = rows.targets[arc], ring.times(agenda.forward[state], rows.weights[arc])
        if better(ring, weight, agenda.forward[target]):
            agenda.forward[target] = weight
            heap_push(ring, agenda.heap, agenda.size[0], weight, target)
            agenda.size[0] += 1


class Visit(NamedTuple):
    """What to find out about one state."""

    state: int
    letters: Array  # a row for each
    indexed: int  # the states from this one on have been added, and are not in the index yet


@kernel
def visit(ring: Traits, space: Workspace, request: Visit, task: Task) -> tuple[int, int, int]:
    """Enter the added states in the index, and then write rows for one state."""
    (row, found, _, work), (state, letters, indexed) = task, request
    while indexed < task.found or (row < len(letters) and work > 0):
        base, count, fresh = space.rows.first[row], 1, indexed
        if indexed < task.found:
            pend_state(ring, space, indexed)
            indexed += 1
        else:
            arcs = fan_out(ring, space, state, state + 1, letters[row])
            if not has_space(space, found, row, arcs):
                return found, row, arcs
            if not expand(ring, space, state, row, base, letters[row]):
                return found, row, OUT_OF_RANGE
            row, work = row + 1, work - arcs - 4
            count, fresh = space.rows.first[row] - base, found
        found = max(found, number_pending(ring, space, base, count, fresh))
    return found, row, PAUSED
