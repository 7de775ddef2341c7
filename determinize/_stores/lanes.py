"""Expand states ahead of their turn, and adopt their rows when it comes.

A step reads only states that are known already, so another thread can take it in a workspace of its
own: a lane. Only the look-up must keep the order of the states, since it numbers the new ones.
"""

from typing import NamedTuple

from semiring._algebra import Traits
from semiring._runtime import Array, kernel
from wfsa._algorithms.epsilon import ANY

from .lookup import fetch_slots, number_pending
from .numbers import BATCH, PAUSED, has_room
from .step import expand, fan_out
from .workspace import Index, Vectors, Workspace


class Stretch(NamedTuple):
    """Some consecutive states. Row 0 of their lane is that of `start`."""

    start: int
    stop: int


@kernel
def expand_ahead(ring: Traits, lane: Workspace, states: Stretch, is_wanted: Array) -> int:
    """Expand states while they fit the lane and are wanted. Returns the first that is left.

    A state whose floats leave their range is left too, for the run to find in its turn.
    """
    for state in range(states.start, states.stop):
        row = state - states.start
        used = lane.pending.start[lane.rows.first[row]]
        fits = (
            max(row, used + fan_out(ring, lane, state, state + 1)) < len(lane.pending.members) - 1
        )
        if not (is_wanted[0] and fits and expand(ring, lane, state, row, 0, ring.zero, ANY)):
            return state
    return states.stop


@kernel
def adopt(
    ring: Traits, space: Workspace, lane: Workspace, states: Stretch, row: int, found: int
) -> tuple[int, int, int]:
    """Take over a lane's rows from `row` on. Returns what `breadth_first` does."""
    first, start, count = lane.rows.first, lane.pending.start, states.stop - states.start
    while row < states.stop:
        low = high = row - states.start
        while high < min(count, low + BATCH) and first[high] - first[low] < BATCH:
            high += 1
        entries = start[first[high]] - start[first[low]]
        if not has_room(space, found, row, entries):
            return found, row, entries
        view, arcs = _with_pending(space, lane, first[low]), first[high] - first[low]
        for vector in range(arcs):
            fetch_slots(view.known, vector)
        _copy_rows(space, lane, row, low, high)
        found = number_pending(ring, view, space.rows.first[row], arcs, found)
        row += high - low
    return found, row, PAUSED


def _with_pending(space: Workspace, lane: Workspace, vector: int) -> Workspace:
    """The workspace whose pending vectors are those of a lane, from one on."""
    source, states, _, rows, terms, places, (slots, filed, alone, _, _), closure = space
    pending = Vectors(lane.pending.start[vector:], lane.pending.members, lane.pending.weights)
    known = Index(slots, filed, alone, lane.known.codes[vector:], lane.known.other_codes[vector:])
    return Workspace(source, states, pending, rows, terms, places, known, closure)


def _copy_rows(space: Workspace, lane: Workspace, row: int, low: int, high: int) -> None:
    ours, theirs = space.rows, lane.rows
    shift = ours.first[row] - theirs.first[low]
    for arc in range(theirs.first[low], theirs.first[high]):
        ours.labels[arc + shift] = theirs.labels[arc]
        ours.weights[arc + shift] = theirs.weights[arc]
    for offset in range(high - low):
        ours.first[row + offset + 1] = theirs.first[low + offset + 1] + shift
        ours.final[row + offset] = theirs.final[low + offset]
