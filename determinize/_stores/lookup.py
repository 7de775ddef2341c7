"""Give each pending vector the number of its equal among the states, or a new one.

On a large run nearly every memory access here would miss the cache. So vectors are taken in
batches, and each pass over a batch asks for the memory that the next one reads.
"""

from typing import NamedTuple

from semiring._compile import float_bits, is_float, prefetch, scramble
from semiring._orbits.table import entry, hash_code, home, number_in
from semiring._protocols import Array, Ring
from semiring._tolerance import agree, cells, index_hash, magnitude, mixing_factor

from .step import Vectors, Workspace, note_places

_CACHED_SLOTS = 1 << 14  # a table with fewer needs no prefetching


class Index(NamedTuple):
    """Finds a state by its residuals."""

    slots: Array  # the hash table of the states with several members
    alone: Array  # by input state: the number, plus one, of the state that holds only it
    codes: Array  # by pending vector: its hash code, or -1 if it has one member
    other_codes: Array  # and that of the other cell which may hold its equal


def number_pending(
    ring: Ring, space: Workspace, index: Index, base: int, count: int, found: int
) -> int:
    """Fill in the targets of `count` arcs from `base`. Returns the new number of states."""
    states, pending = space.states, space.pending
    for vector in range(count):
        if pending.start[vector + 1] - pending.start[vector] == 1:
            index.codes[vector] = -1
            prefetch(index.alone, pending.members[pending.start[vector]])
        else:
            codes = _hash(ring, space.source.tolerance, pending, vector)
            index.codes[vector], index.other_codes[vector] = codes
            prefetch(index.slots, home(index.slots, codes[0]))
    if len(index.slots) > _CACHED_SLOTS:
        _fetch_likely_equals(states, index, count)
    for vector in range(count):
        target = _number(ring, space, index, vector, found)
        space.rows.targets[base + vector] = target
        if target == found:
            _append(states, found, pending, vector)
            found += 1
    return found


def _hash(ring: Ring, tolerance: float, pending: Vectors, vector: int) -> tuple[int, int]:
    """Two hash codes, which do not depend on the order of the entries."""
    begin, end = pending.start[vector], pending.start[vector + 1]
    digest, mix = 0, 0.0
    for position in range(begin, end):
        member, weight = pending.members[position], pending.weights[position]
        if is_float(weight):
            digest += index_hash(member)
            mix += mixing_factor(member) * magnitude(ring, 1.0 * weight)
        else:
            digest += index_hash(member) * int(weight)
    cell, other = cells(mix, end - begin, tolerance) if is_float(ring.one) else (0.0, 0.0)
    code = hash_code(digest + scramble(float_bits(cell)))
    return code, code if other == cell else hash_code(digest + scramble(float_bits(other)))


def _fetch_likely_equals(states: Vectors, index: Index, count: int) -> None:
    for is_second_pass in range(2):
        for code in index.codes[:count]:
            likely = number_in(index.slots[home(index.slots, code)], code)
            if likely >= 0 and is_second_pass:
                prefetch(states.members, states.start[likely])
                prefetch(states.weights, states.start[likely])
            elif likely >= 0:
                prefetch(states.start, likely)


def _number(ring: Ring, space: Workspace, index: Index, vector: int, fresh: int) -> int:
    """The state that equals a pending vector. If there is none, `fresh` is filed as that."""
    code = index.codes[vector]
    if code < 0:
        member = space.pending.members[space.pending.start[vector]]
        if not index.alone[member]:
            index.alone[member] = fresh + 1
        return int(index.alone[member] - 1)
    position, known = _probe(ring, space, index.slots, vector, code)
    if known < 0 and index.other_codes[vector] != code:
        known = _probe(ring, space, index.slots, vector, index.other_codes[vector])[1]
    if known >= 0:
        return known
    index.slots[position] = entry(code, fresh)
    return fresh


def _probe(ring: Ring, space: Workspace, slots: Array, vector: int, code: int) -> tuple[int, int]:
    """The slot and number of a pending vector's equal, or an empty slot and -1."""
    position = home(slots, code)
    while slots[position]:
        known = number_in(slots[position], code)
        if known >= 0 and _equals(ring, space, known, vector):
            return position, known
        position = home(slots, position + 1)
    return position, -1


def _equals(ring: Ring, space: Workspace, state: int, vector: int) -> bool:
    source, states, pending, _, _, places = space
    theirs, ours = states.start[state], pending.start[vector]
    size, base = pending.start[vector + 1] - ours, 0
    if states.start[state + 1] - theirs != size:
        return False
    for offset in range(size):
        member, match = states.members[theirs + offset], offset
        if pending.members[ours + offset] != member:  # the same members may be in another order
            base = base or note_places(places, pending.members, ours, ours + size)
            match = places.of[member] - base
            if match < 0:
                return False
        x, y = states.weights[theirs + offset], pending.weights[ours + match]
        if x != y and not (is_float(x) and agree(ring, x, y, source.tolerance)):
            return False
    return True


def _append(states: Vectors, fresh: int, pending: Vectors, vector: int) -> None:
    end = states.start[fresh]
    for position in range(pending.start[vector], pending.start[vector + 1]):
        states.members[end] = pending.members[position]
        states.weights[end] = pending.weights[position]
        end += 1
    states.start[fresh + 1] = end
