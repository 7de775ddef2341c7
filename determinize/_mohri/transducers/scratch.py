"""The arrays that a compiled run begins with.

There are over forty, and on a thousand states making them takes half as long as all the steps. So a
small run that has not had to grow them hands them on to the next one that they fit.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring._runtime import Array, Heap, Limits, allocate
from wfsa._core import Machine

from ..._stores import Input, Shape, Workspace, empty_workspace, no_closure
from .closure import Reached
from .strings import Numbering, empty_numbering, empty_strings

_FIRST_ROOM = 1 << 10  # for strings, members and states
_MOST_KEPT = 1 << 21  # bytes
_UNCRAMPED = 32 * _MOST_KEPT  # a run with less memory to spare gets arrays of its own size


class Scratch(NamedTuple):
    """Arrays that refer to no transducer."""

    kind: tuple[np.dtype[Any], float]  # of weights, and their tolerance
    sizes: tuple[int, ...]  # the most states, arcs, input and output letters
    claimed: int
    space: Workspace
    outputs: tuple[Any, ...]  # the fields of `Outputs` after its source


_kept: dict[object, Scratch] = {}  # the last, by its kind; a thread that pops it has it to itself


def hand_on(scratch: Scratch) -> None:
    """Keep the arrays of a finished run for the next, if they are small."""
    if scratch.claimed <= _MOST_KEPT:
        _kept.clear()
        _kept[scratch.kind] = scratch


def owned(array: Array) -> Array:
    """A part of a run's result, copied if it could lie in arrays that are handed on."""
    return array.copy() if array.nbytes <= _MOST_KEPT else array


def scratch_for(t: Machine, tolerance: float, limits: Limits) -> Scratch:
    """Empty arrays for a run."""
    kind, (inputs, outputs) = (t.ring.dtype, 0.0 if t.ring.is_exact else tolerance), t.sides
    sizes = t.num_states + 1, t.num_arcs, len(inputs.letters), len(outputs.letters)
    kept = _kept.pop(kind, None) if limits.spare > _UNCRAMPED else None
    if kept is None or any(map(int.__gt__, sizes, kept.sizes)):
        before = limits.memory
        space, rest = _allocated(t, kind[1], sizes, limits)
        return Scratch(kind, sizes, limits.memory - before, space, rest)
    limits.claim(kept.claimed)
    return _emptied(kept, sizes[0])


def _allocated(
    t: Machine, tolerance: float, sizes: tuple[int, int, int, int], limits: Limits
) -> tuple[Workspace, tuple[Any, ...]]:
    """What an acceptor has for each state, a transducer needs for each member."""
    (size, arcs, inputs, outputs), dtype, nothing = sizes, t.ring.dtype, no_closure(t)
    strings = empty_strings(outputs, _FIRST_ROOM, limits)
    members = empty_numbering(size, _FIRST_ROOM + size // 2, limits)
    shape = Shape(len(members.pairs), inputs, 0, _FIRST_ROOM + arcs, 2 * (_FIRST_ROOM + arcs))
    space = empty_workspace(Input(nothing.arcs, nothing.final, tolerance), nothing, shape, limits)
    of_terms = allocate(len(space.terms.targets), np.int32, limits)
    of_arcs = allocate(len(space.rows.targets), np.int32, limits)
    reached, counts = _empty_reached(dtype, size, limits), np.zeros(2, np.int64)
    return space, (strings, members, reached, of_terms, of_arcs, counts, np.empty(1, dtype))


def _empty_reached(dtype: np.dtype[Any], size: int, limits: Limits) -> Reached:
    kinds = np.int32, np.int32, dtype, bool
    room = 2 * size  # what hubs lead to may be among the other members too
    states, outputs, weights, is_waiting = (allocate(room, kind, limits) for kind in kinds)
    agenda = Heap(allocate(size, dtype, limits), allocate(size, np.int64, limits))
    position = allocate(size, np.int32, limits, zeros=True)
    return Reached(states, outputs, weights, is_waiting, position, agenda, np.zeros(1, np.int64))


def _emptied(scratch: Scratch, size: int) -> Scratch:
    """Clear the tables. Members are numbered as in new arrays, so that they hash alike."""
    known, (strings, (pairs, slots, used, _), *rest) = scratch.space.known, scratch.outputs
    for table in known.slots, known.alone, slots:
        table.fill(0)
    if strings.nodes.used.item() > strings.nodes.rights:
        strings.nodes.slots.fill(0)
    strings.nodes.used[0], used[0], known.filed[0] = strings.nodes.rights, size, 0
    return Scratch(*scratch[:4], (strings, Numbering(pairs, slots, used, size), *rest))
