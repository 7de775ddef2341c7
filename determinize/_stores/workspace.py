"""The arrays that the compiled step and its look-up work in."""

from typing import Any, NamedTuple

import numpy as np

from semiring._orbits import words_for
from semiring._runtime import Array, Limits, allocate
from wfsa._algorithms.epsilon import Closure
from wfsa._core import Arcs

_MOST_STATES, _MOST = 1 << 13, 1 << 16  # entries that arrays start with
_NARROW, _WIDE = np.dtype(np.int32), np.dtype(np.int64)


class Input(NamedTuple):
    """The automaton."""

    arcs: Arcs
    final: Array
    tolerance: float


class Vectors(NamedTuple):
    """Sparse vectors end to end. The entries of vector v run from `start[v]` to `start[v + 1]`."""

    start: Array
    members: Array
    weights: Array


class Rows(NamedTuple):
    """The arcs and final weights of the expanded states, in order of expansion."""

    first: Array
    final: Array
    labels: Array
    targets: Array
    weights: Array


class Terms(NamedTuple):
    """The arcs that leave a state's members, in a linked list for each label.

    Terms are numbered after the labels, and the first of a list follows its label.
    """

    labels: Array  # those that occur
    last: Array  # by label: its last term; 0 between steps
    bits: Array  # one for each label; clear between steps
    following: Array
    targets: Array
    weights: Array  # each times its source's residual


class Places(NamedTuple):
    """Where each input state stands in the vector at hand, without ever being cleared.

    State q is at offset `of[q] - base`. Each vector gets a higher base than all earlier entries,
    so a negative offset means that q is no member.
    """

    of: Array
    base: Array  # the latest, as its only entry


def note_places(places: Places, members: Array, begin: int, end: int) -> int:
    """Note where some members stand, forgetting all others. Returns the new base."""
    base: int = places.base[0] + len(places.of)
    places.base[0] = base
    for position in range(begin, end):
        places.of[members[position]] = base + position - begin
    return base


class Index(NamedTuple):
    """Finds a state by its residuals."""

    slots: Array  # the hash table of the states with several members
    filed: Array  # how many those are, as its only entry
    alone: Array  # by input state: the number, plus one, of the state that holds only it
    codes: Array  # by pending vector: its hash code, or ~q if q is its only member
    other_codes: Array  # and that of the other cell which may hold its equal


class Workspace(NamedTuple):
    """Everything that a step reads and writes."""

    source: Input
    states: Vectors  # the residuals of each state found so far
    pending: Vectors  # those of the newest arcs' targets
    rows: Rows
    terms: Terms
    places: Places
    known: Index
    closure: Closure  # with no room if there are no silent arcs to follow


class Shape(NamedTuple):
    """The sizes of a new workspace. A run of a millisecond cannot afford to grow it."""

    members: int  # that vectors are made of
    letters: int
    start: int  # entries of the first vector
    states: int  # a guess at the result's
    arcs: int  # likewise


def empty_workspace(source: Input, closure: Closure, shape: Shape, limits: Limits) -> Workspace:
    """Claim and allocate a workspace."""
    members, letters, dtype = shape.members, shape.letters, source.final.dtype
    affordable = int(min(limits.spare / 400, _MOST))  # under half of the memory
    few = min(shape.states, _MOST_STATES, affordable) + shape.start + letters + 1
    many = max(few, min(shape.arcs, affordable))
    slots, *scratch = _in_one_block(
        limits,
        (1 << few.bit_length(), [_WIDE]),
        (few, [_WIDE]),  # the states
        (many, [_NARROW, dtype]),
        (few, [_WIDE, _NARROW, dtype]),  # the pending vectors
        (few, [_NARROW, _NARROW, dtype]),  # the terms
        (few, [_WIDE, _WIDE]),  # the codes
    )
    states, pending = Vectors(*scratch[:3]), Vectors(*scratch[3:6])
    limits.claim((few + many) * (8 + dtype.itemsize))
    arcs = np.empty(many, _NARROW), np.empty(many, _NARROW), np.empty(many, dtype)
    rows = Rows(np.empty(few, _WIDE), np.empty(few, dtype), *arcs)
    slots.fill(0)
    rows.first[0] = pending.start[0] = states.start[0] = 0
    lists = (
        np.empty(letters + 1, _NARROW),
        np.zeros(letters, _NARROW),
        np.zeros(words_for(letters), _WIDE),
    )
    terms = Terms(*lists, *scratch[6:9])
    places = Places(allocate(members, _WIDE, limits, zeros=True), np.array([1], _WIDE))
    alone = allocate(members, _NARROW, limits, zeros=True)
    known = Index(slots, np.zeros(1, _WIDE), alone, *scratch[9:])
    return Workspace(source, states, pending, rows, terms, places, known, closure)


def _in_one_block(limits: Limits, *groups: tuple[int, list[np.dtype[Any]]]) -> list[Array]:
    """For each length, an array of each of its dtypes.

    `malloc` keeps a block like this for the next run. Many small ones would go back to the system,
    and faulting their pages in again takes a tenth of a short run.
    """
    places, end = [], 0
    for length, dtypes in groups:
        for dtype in dtypes:
            places.append((length, dtype, end))
            end += (length * dtype.itemsize | 63) + 1  # whole cache lines
    limits.claim(end)
    block = np.empty(end, np.uint8)
    return [np.ndarray(length, dtype, block, offset) for length, dtype, offset in places]
