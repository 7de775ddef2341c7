"""The arrays that the compiled step and its look-up work in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from semiring._algebra import Traits, filled
from semiring._orbits import words_for
from semiring._runtime import Array, Heap, Limits, allocate, grown, grown_heap, grown_table
from wfsa._algorithms.epsilon import Closure, empty_closure
from wfsa._core import Arcs, Machine

BATCH = 128
"""Members whose arcs are followed before their targets are looked up."""

WAITING = -1
"""The row of a state that has not been expanded."""

_FIRST_STATES, _FIRST_ARCS = 1 << 13, 1 << 16  # the most that arrays start with
_ARC_BYTES = 400  # so that the first arrays take under half of the memory


class Input(NamedTuple):
    """The automaton."""

    arcs: Arcs
    final: Array
    tolerance: float


class Cutoffs(NamedTuple):
    """What a step leaves out. An array is empty if it does not apply."""

    gaps: Array  # by input state: the worst residual that it may have, or zero
    beam: Array  # the best path to the state being expanded, and the worst word to keep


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


class Agenda(NamedTuple):
    """The states that wait in a run with a beam. Without one, it has no states."""

    heap: Heap  # with space for one entry for each arc
    size: Array  # of the heap, as its only entry
    forward: Array  # by state: the best path to it so far
    row: Array  # by state, or WAITING


class Workspace(NamedTuple):
    """Everything that a step reads and writes."""

    source: Input
    states: Vectors  # the residuals of each state found so far
    pending: Vectors  # those of the newest arcs' targets
    rows: Rows
    terms: Terms
    places: Places
    known: Index
    closure: Closure  # of no states, if there are no silent arcs to follow
    cutoffs: Cutoffs
    agenda: Agenda


class Shape(NamedTuple):
    """What a new workspace is for."""

    members: int  # that vectors are made of
    letters: int
    start: int  # entries of the first vector
    closes: bool  # whether the step follows silent arcs in the workspace's `closure`


def empty_workspace(
    a: Machine, tolerance: float, cutoffs: Cutoffs, shape: Shape, limits: Limits
) -> Workspace:
    """Claim and allocate a workspace."""
    dtype, letters = a.ring.dtype, shape.letters
    arcs = int(min(8 * a.num_arcs, limits.spare / _ARC_BYTES, _FIRST_ARCS))
    states = min(arcs, _FIRST_STATES) + shape.start + letters + 2
    arcs = max(arcs, states)

    def columns(length: int, *dtypes: DTypeLike) -> list[Array]:
        return [allocate(length, dtype, limits) for dtype in dtypes]

    def zeros(length: int, dtype: DTypeLike) -> Array:
        return allocate(length, dtype, limits, zeros=True)

    space = Workspace(
        Input(a.arcs, a.final, tolerance),
        states=Vectors(*columns(states, np.int64), *columns(arcs, np.int32, dtype)),
        pending=Vectors(*columns(states, np.int64, np.int32, dtype)),
        rows=Rows(*columns(states, np.int64, dtype), *columns(arcs, np.int32, np.int32, dtype)),
        terms=Terms(
            zeros(letters + 1, np.int32),
            zeros(letters, np.int32),
            zeros(words_for(letters), np.int64),
            *columns(states, np.int32, np.int32, dtype),
        ),
        places=Places(zeros(shape.members, np.int64), np.ones(1, np.int64)),
        known=Index(
            zeros(1 << states.bit_length(), np.int64),
            zeros(1, np.int64),
            zeros(shape.members, np.int32),
            *columns(states, np.int64, np.int64),
        ),
        closure=closure_for(a if shape.closes else a.emptied(), tolerance, limits),
        cutoffs=cutoffs,
        agenda=_first_agenda(cutoffs.beam[:1]),
    )
    space.rows.first[0] = space.pending.start[0] = space.states.start[0] = 0
    return _with_longer_agenda(a.ring, space, limits)


def _first_agenda(forward: Array) -> Agenda:
    heap = Heap(forward.copy(), np.zeros(len(forward), np.int32))
    row = np.full(len(forward), WAITING, np.int32)
    return Agenda(heap, np.array([len(forward)], np.int64), forward.copy(), row)


def _with_longer_agenda(ring: Traits, space: Workspace, limits: Limits) -> Workspace:
    """Let an agenda take as many states and arcs as the rows can."""
    (heap, size, forward, row), rows = space.agenda, space.rows
    if not (known := len(row)):
        return space
    forward, row = (grown(column, known, len(rows.final), limits) for column in (forward, row))
    forward[known:], row[known:] = filled(ring, 1, ring.zero), WAITING
    heap = grown_heap(heap, size.item(), len(rows.targets) + 1 - size.item(), limits)
    return space._replace(agenda=Agenda(heap, size, forward, row))


def closure_for(a: Machine, tolerance: float, limits: Limits) -> Closure:
    """The arrays to follow silent arcs in, which are empty if there are none."""
    return empty_closure(a if a.has_epsilon or a.has_backoff else a.emptied(), limits, tolerance)


def most_vectors(space: Workspace, arcs: int) -> int:
    """How many arcs a batch of states can get, if so many leave their members."""
    return min(arcs, BATCH * len(space.terms.last))


def has_space(space: Workspace, found: int, row: int, arcs: int) -> bool:
    """Whether the arrays can take a batch of steps with this fan-out."""
    _, states, pending, rows, terms, _, index = space[:7]
    vectors = most_vectors(space, arcs)
    return bool(
        found + vectors < min(len(states.start), len(rows.first))
        and row + 1 < len(rows.first)
        and 2 * (index.filed[0] + vectors) <= len(index.slots)
        and states.start[found] + arcs <= len(states.members)
        and rows.first[row] + vectors <= len(rows.targets)
        and vectors < min(len(index.codes), len(pending.start))
        and arcs <= min(len(pending.members), len(terms.targets) - len(terms.last))
    )


def grown_workspace(
    ring: Traits,
    space: Workspace,
    used: tuple[int, int, int],
    more: tuple[int, int],
    limits: Limits,
) -> Workspace:
    """A workspace that has `used` so many states, rows and arcs, with `more` vectors and terms."""
    _, states, pending, rows, terms, _, (slots, filed, alone, *codes) = space[:7]
    (found, row, arcs), (vectors, entries), letters = used, more, len(terms.last)
    members = states.start.item(found)
    if letters + entries >= 2**31:
        raise limits.exceeded("max_memory", "more than 2³¹ arcs leave a subset of states.")

    def longer(used: int, more: int, *arrays: Array) -> list[Array]:
        return [grown(array, used, used + more + 1, limits) for array in arrays]

    slots = grown_table(slots, filed.item() + vectors, limits)
    [state_start] = longer(found + 1, vectors, states.start)
    first, final = longer(row + 1, max(found - row, 0) + vectors, rows.first, rows.final)
    space = space._replace(
        states=Vectors(state_start, *longer(members, entries, *states[1:])),
        pending=Vectors(*longer(1, vectors, pending.start), *longer(0, entries, *pending[1:])),
        rows=Rows(first, final, *longer(arcs, vectors, *rows[2:])),
        terms=Terms(*terms[:3], *longer(0, letters + entries, *terms[3:])),
        known=Index(slots, filed, alone, *longer(1, vectors, *codes)),
    )
    return _with_longer_agenda(ring, space, limits)
