"""Give each pending vector the number of its equal among the states, or a new one.

On a large run nearly every memory access here would miss the cache. So vectors are taken in
batches, and each pass over a batch asks for the memory that the next one reads.
"""

from semiring._algebra import (
    Traits,
    agree,
    cells,
    index_hash,
    magnitude,
    mixing_factor,
    parts_agree,
    parts_magnitude,
)
from semiring._runtime import (
    Array,
    Weight,
    entry,
    float_bits,
    hash_code,
    home,
    is_float,
    number_in,
    prefetch,
    scramble,
)

from .workspace import Index, Vectors, Workspace, note_places

_CACHED_SLOTS = 1 << 14  # a table with fewer needs no prefetching


def hash_pending(ring: Traits, space: Workspace, vector: int, begin: int, end: int) -> None:
    """Give a pending vector its codes. They do not depend on the order of its entries."""
    (_, members, weights), index = space.pending, space.known
    if end - begin == 1 and ring.is_semifield:  # then its residual is one
        index.codes[vector] = ~members[begin]
        prefetch(index.alone, members[begin])
        return
    digest, mix = 0, 0.0
    for position in range(begin, end):
        member, weight = members[position], weights[position]
        if ring.has_parts:
            digest += index_hash(member)
            mix += mixing_factor(member) * parts_magnitude(ring, weight)
        elif is_float(weight) and ring.is_exact:
            digest += index_hash(member) * hash_code(float_bits(weight + 0.0))
        elif is_float(weight):
            digest += index_hash(member)
            mix += mixing_factor(member) * magnitude(ring, 1.0 * weight)
        else:
            digest += index_hash(member) * int(weight)
    tolerance, is_mixed = space.source.tolerance, ring.has_parts or is_float(ring.one)
    cell, other = cells(mix, end - begin, tolerance) if is_mixed else (0.0, 0.0)
    index.codes[vector] = hash_code(digest + scramble(float_bits(cell)))
    index.other_codes[vector] = hash_code(digest + scramble(float_bits(other)))
    if len(index.slots) > _CACHED_SLOTS:
        fetch_slots(index, vector)


def fetch_slots(index: Index, vector: int) -> None:
    """Ask for the places where a pending vector will be looked for."""
    if index.codes[vector] < 0:
        prefetch(index.alone, ~index.codes[vector])
    else:
        prefetch(index.slots, home(index.slots, index.codes[vector]))
        prefetch(index.slots, home(index.slots, index.other_codes[vector]))


def pend_state(ring: Traits, space: Workspace, state: int) -> None:
    """Make the vector of a state that is not in the index the first pending one."""
    _copy(space.states, state, space.pending, 0)
    hash_pending(ring, space, 0, 0, space.pending.start[1])


def number_pending(ring: Traits, space: Workspace, base: int, count: int, found: int) -> int:
    """Fill in the targets of `count` arcs from `base`. Returns the new number of states."""
    index = space.known
    if len(index.slots) > _CACHED_SLOTS:
        _fetch_likely_equals(space.states, index, count)
    for vector in range(count):
        if index.codes[vector] < 0:
            target = _number_alone(space, vector, ~index.codes[vector], found)
        else:
            target = _number(ring, space, vector, found)
        space.rows.targets[base + vector] = target
        found += int(target == found)
    return found


def _fetch_likely_equals(states: Vectors, index: Index, count: int) -> None:
    for is_second_pass in range(2):
        for code in index.codes[:count]:
            if code < 0:
                continue
            likely = number_in(index.slots[home(index.slots, code)], code)
            if likely >= 0 and is_second_pass:
                prefetch(states.members, states.start[likely])
                prefetch(states.weights, states.start[likely])
            elif likely >= 0:
                prefetch(states.start, likely)


def _number_alone(space: Workspace, vector: int, member: int, fresh: int) -> int:
    """The state that holds only a vector's one member. If there is none, `fresh` becomes that."""
    states, pending, alone = space.states, space.pending, space.known.alone
    if alone[member]:
        return int(alone[member] - 1)
    end = states.start[fresh]
    states.members[end], states.weights[end] = member, pending.weights[pending.start[vector]]
    states.start[fresh + 1], alone[member] = end + 1, fresh + 1
    return fresh


def _number(ring: Traits, space: Workspace, vector: int, fresh: int) -> int:
    """The state that equals a pending vector. If there is none, `fresh` becomes that."""
    index = space.known
    code = index.codes[vector]
    position, known = _probe(ring, space, index.slots, vector, code)
    if known < 0 and index.other_codes[vector] != code:
        known = _probe(ring, space, index.slots, vector, index.other_codes[vector])[1]
    if known >= 0:
        return known
    index.slots[position] = entry(code, fresh)
    index.filed[0] += 1
    _copy(space.pending, vector, space.states, fresh)
    return fresh


def _probe(ring: Traits, space: Workspace, slots: Array, vector: int, code: int) -> tuple[int, int]:
    """The slot and number of a pending vector's equal, or an empty slot and -1."""
    position = home(slots, code)
    while slots[position]:
        known = number_in(slots[position], code)
        if known >= 0 and _equals(ring, space, known, vector):
            return position, known
        position = home(slots, position + 1)
    return position, -1


def _equals(ring: Traits, space: Workspace, state: int, vector: int) -> bool:
    source, states, pending, places = space.source, space.states, space.pending, space.places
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
        if not (ring.is_boolean or x == y or are_close(ring, x, y, source.tolerance)):
            return False
    return True


def are_close(ring: Traits, x: Weight, y: Weight, tolerance: float) -> bool:
    """Whether two residuals that differ count as equal."""
    if ring.has_parts:
        return parts_agree(ring, x, y, tolerance)
    return is_float(x) and agree(ring, x, y, tolerance)


def _copy(source: Vectors, vector: int, target: Vectors, last: int) -> None:
    end = target.start[last]
    for position in range(source.start[vector], source.start[vector + 1]):
        target.members[end] = source.members[position]
        target.weights[end] = source.weights[position]
        end += 1
    target.start[last + 1] = end
