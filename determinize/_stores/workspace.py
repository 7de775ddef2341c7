"""The arrays that the compiled step and its look-up work in."""

from typing import NamedTuple

from semiring._runtime import Array
from wfsa._core import Arcs
from wfsa._stepping import Closure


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
