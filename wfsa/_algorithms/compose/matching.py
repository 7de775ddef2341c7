"""The arcs that leave a pair of states. Kernels call all of this, and weights play no part in it.

Two arcs match if they have the same key. An arc with the key ε moves alone, and a filter makes
each pair of paths one path of the product: the left machine takes its ε-arcs first, so once the
right one has moved alone, the left one waits for the next letter.

Back-off arcs leave no trace in the product. A state matches with its own arcs, and with those
along its chain of back-off arcs whose letter no earlier state of the chain has.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring._runtime import Array, entry, home, number_in, seek

BACKOFF_KEY = 2**31 - 1
NOWHERE = -1
NEAR, FAR = 8, 16
"""How many pairs ahead a loop asks for a state's arcs, and for their place."""
_CACHED = 1 << 15  # states of a machine that needs no prefetching

Span: TypeAlias = tuple[int, int]  # the moves from one up to another


class Tape(NamedTuple):
    """One machine as it is matched. A state's arcs are sorted by key: ε first, back-off last."""

    first: Array
    keys: Array
    targets: Array
    can_end: Array  # a mask of the states that are final, or back off to one


class Product(NamedTuple):
    """A graph of pairs. In each arc, each machine makes a move: its arc, or `~state` to stay."""

    pairs: Array  # `packed`
    first: Array
    targets: Array
    left_arcs: Array
    right_arcs: Array

    @property
    def left(self) -> Array:
        """The left state of each pair."""
        return self.pairs >> 32

    @property
    def right(self) -> Array:
        """The right state of each pair."""
        return self.pairs >> 1 & 0x7FFFFFFF


def packed(p: Any, q: Any, waits: bool) -> Any:
    """Two states, and whether the left one waits, as one int64. It takes int64 arrays too."""
    return p << 32 | q << 1 | waits


def unpacked(pair: Any) -> tuple[Any, Any, Any]:
    """The inverse of `packed`."""
    return pair >> 32, pair >> 1 & 0x7FFFFFFF, pair & 1 == 1


def is_scattered(left: Tape, right: Tape) -> bool:
    """Whether a walk over the pairs will wait for memory, unless it asks for that in advance."""
    return max(len(left.first), len(right.first)) > _CACHED


def list_arcs(left: Tape, right: Tape, graph: Product, pair: int, room: Span) -> tuple[int, int]:
    """Write the moves of a pair's arcs into `room`, unless they are too many.

    Returns where they end, in either case, and the steps taken.
    """
    p, q, waits = unpacked(int(pair))
    arc, end = room
    left_alone, right_alone = _epsilon_arcs(left, p), _epsilon_arcs(right, q)
    if not waits:
        arc = _write(graph, arc, end, left_alone, (~q, ~q + 1))
    has_letters = left_alone[1] < left.first[p + 1]
    if has_letters or left.can_end[p]:  # else it would wait in vain
        arc = _write(graph, arc, end, (~p, ~p + 1), right_alone)
    if not (has_letters and right_alone[1] < right.first[q + 1]):
        return arc, 3
    steps, r = 0, p
    while r != NOWHERE:
        s = q
        while s != NOWHERE:
            arc, tries = _match(left, right, graph, (p, r), (q, s), (arc, end))
            steps += 2 + tries
            s = backed_off(right, s)
        r = backed_off(left, r)
    return arc, steps


def target_pair(left: Tape, right: Tape, graph: Product, arc: int) -> int:
    """The pair that an arc leads to."""
    i, j = graph.left_arcs[arc], graph.right_arcs[arc]
    p, q = _destination(left, i), _destination(right, j)
    waits = i < 0 and left.first[p] < left.first[p + 1] and left.keys[left.first[p]] == 0
    return int(packed(p, q, bool(waits)))


def pair_number(graph: Product, slots: Array, pair: int, code: int, fresh: int) -> int:
    """The number of a pair with this `hash_code`. If it is new, it gets the number `fresh`."""
    position = home(slots, code)
    while slots[position]:
        number = number_in(int(slots[position]), code)
        if number >= 0 and graph.pairs[number] == pair:
            return number
        position = home(slots, position + 1)
    slots[position], graph.pairs[fresh] = entry(code, fresh), pair
    return fresh


def backed_off(tape: Tape, state: int) -> int:
    """Where a state's back-off arc leads, or NOWHERE."""
    last = tape.first[state + 1] - 1
    if last >= tape.first[state] and tape.keys[last] == BACKOFF_KEY:
        return _destination(tape, last)
    return NOWHERE


def _destination(tape: Tape, move: int) -> int:
    return int(np.int64(~move if move < 0 else tape.targets[move]))


def _epsilon_arcs(tape: Tape, state: int) -> Span:
    return tape.first[state], seek(tape.keys, tape.first[state], tape.first[state + 1], 1)


def _match(
    left: Tape, right: Tape, graph: Product, lefts: Span, rights: Span, room: Span
) -> tuple[int, int]:
    """`list_arcs` for the letters of two states, each the last of a chain of back-off arcs.

    The two lists of keys gallop past each other, so the cost follows the shorter one.
    """
    (p, r), (q, s), (arc, end) = lefts, rights, room
    i, i_end, j, j_end = left.first[r], left.first[r + 1], right.first[s], right.first[s + 1]
    tries = 0
    while i < i_end and j < j_end:
        key = max(left.keys[i], right.keys[j], 1)
        if key == BACKOFF_KEY:
            break
        i, j = seek(left.keys, i, i_end, key), seek(right.keys, j, j_end, key)
        if i < i_end and j < j_end and left.keys[i] == right.keys[j] == key:
            i_next, j_next = seek(left.keys, i, i_end, key + 1), seek(right.keys, j, j_end, key + 1)
            if not (_is_hidden(left, p, r, key) or _is_hidden(right, q, s, key)):
                arc = _write(graph, arc, end, (i, i_next), (j, j_next))
            i, j = i_next, j_next
        tries += 1
    return arc, tries


def _is_hidden(tape: Tape, state: int, owner: int, key: int) -> bool:
    """Whether backing off from a state finds an arc for a key before it comes to `owner`."""
    while state != owner:  # so the state has a back-off arc, at which the search stops
        if tape.keys[seek(tape.keys, tape.first[state], tape.first[state + 1], key)] == key:
            return True
        state = backed_off(tape, state)
    return False


def _write(graph: Product, arc: int, end: int, lefts: Span, rights: Span) -> int:
    """An arc for each left move with each right move."""
    stop = arc + (lefts[1] - lefts[0]) * (rights[1] - rights[0])
    if arc < stop <= end:
        for i in range(lefts[0], lefts[1]):
            for j in range(rights[0], rights[1]):
                graph.left_arcs[arc], graph.right_arcs[arc] = i, j
                arc += 1
    return stop
