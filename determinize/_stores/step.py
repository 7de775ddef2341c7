"""One step of Mohri's algorithm as a compiled loop, generic in the semifield's operations.

It adds and multiplies in the same order as `objects`, so floats come out the same to the last bit.
A step writes a state's arcs, but for their targets: it leaves a vector of residuals for each, which
`lookup` then turns into a number. Residuals stay in order of first mention, and are never sorted.
"""

import numpy as np

from semiring._algebra import NOISE, Traits, better, is_sound
from semiring._runtime import Weight, is_float, lowest_bit, prefetch, seek, sort_marked
from wfsa._algorithms.epsilon import ANY, END, enter, leave, spread
from wfsa._core import Arcs

from .arithmetic import added, is_poor_divisor, size_of
from .factoring import is_spoiled, is_vast
from .lookup import hash_pending
from .workspace import Terms, Vectors, Workspace, note_places

_NEAR, _FAR = 16, 256  # members ahead
CACHED_STATES = 1 << 13  # an input with fewer needs no prefetching

# A step so far: how many labels occur, the next free term, the final weight, and whether all
# floats are in range.
_Tally = tuple[int, int, Weight, bool]


def fan_out(ring: Traits, space: Workspace, state: int, stop: int, letter: int = ANY) -> int:
    """How many arcs leave the members of some states: a bound on all that their steps can add.

    If there are silent arcs to follow, this takes only one state, and counts for its closure.
    """
    arcs, closure, total = space.source.arcs, space.closure, 0
    start, members, _ = space.states
    begin, end = start[state], start[stop]
    if len(closure.members):
        members, begin, end = closure.members, 0, _enter_members(ring, space, state, letter)
        leave(closure, end)
        total = 0 if letter == ANY else end  # in place of the silent arcs, which are work too
    for entry in range(begin, end):
        low, high = _arcs_for(arcs, arcs.first[members[entry]], members[entry], letter)
        total += high - low
    return total


def expand(
    ring: Traits, space: Workspace, state: int, row: int, base: int, worst: Weight, letter: int
) -> bool:
    """Write a state's row, without the entries that are worse than `worst` unless that is zero.

    The row has only the arc for `letter`, or the final weight for `END`, or all for `ANY`.
    Arc number `base + v` gets pending vector v. Returns whether all floats stayed in range.
    """
    source, states, pending, rows, terms = space[:5]
    count, _, rows.final[row], sound = _multiply(ring, space, state, letter)
    if states.start[state + 1] - states.start[state] > 1 or len(space.closure.members):
        sort_labels(terms, count)
    arc = rows.first[row]
    begin = pending.start[arc - base]
    for index in range(count):
        label = terms.labels[index]
        end = _add_up(ring, space, label, begin)
        if worst != ring.zero:
            end = _drop(ring, pending, begin, end, worst)
        if end == begin:
            continue
        weight, quotients_are_sound = normalize_pending(ring, source.tolerance, pending, begin, end)
        sound &= quotients_are_sound
        rows.labels[arc], rows.weights[arc] = label, weight
        pending.start[arc - base + 1] = end
        hash_pending(ring, space, arc - base, begin, end)
        arc, begin = arc + 1, end
    rows.first[row + 1] = arc
    return sound


def _enter_members(ring: Traits, space: Workspace, state: int, letter: int) -> int:
    (start, members, weights), count = space.states, 0
    for entry in range(start[state], start[state + 1]):
        count = enter(ring, space.closure, count, members[entry], weights[entry], letter)
    return count


def _arcs_for(arcs: Arcs, low: int, member: int, letter: int) -> tuple[int, int]:
    """Where a member's arcs for a letter begin and end, among those from `low` on."""
    high = arcs.first[member + 1]
    if letter == ANY:
        return low, high
    low = seek(arcs.labels, low, high, letter)
    return low, seek(arcs.labels, low, high, letter + 1)


def _multiply(ring: Traits, space: Workspace, state: int, letter: int) -> _Tally:
    """List the terms of a state's members, and of all that their silent arcs lead to."""
    first, states, closure = space.source.arcs.first, space.states, space.closure
    if len(closure.members):
        size = _enter_members(ring, space, state, letter)
        tally = 0, len(space.terms.last), ring.zero, spread(ring, closure, size)
        for member in closure.members[:size]:
            residual, low = closure.weights[member], closure.letters[member]
            if residual != ring.zero:
                tally = _list_terms(ring, space, member, residual, low, letter, tally)
        leave(closure, size)
        return tally
    tally = 0, len(space.terms.last), ring.zero, True
    for entry in range(states.start[state], states.start[state + 1]):
        if len(first) > CACHED_STATES:
            _fetch_ahead(space, entry)
        member, residual = states.members[entry], states.weights[entry]
        tally = _list_terms(ring, space, member, residual, first[member], letter, tally)
    return tally


def _list_terms(
    ring: Traits,
    space: Workspace,
    member: int,
    residual: Weight,
    first_arc: int,
    letter: int,
    tally: _Tally,
) -> _Tally:
    (arcs, final, tolerance), terms = space.source, space.terms
    count, term, total, sound = tally
    low, high = _arcs_for(arcs, first_arc, member, letter)
    for arc in range(low, high):
        label = arcs.labels[arc]
        product = ring.one if ring.is_boolean else ring.times(residual, arcs.weights[arc])
        previous = terms.last[label]
        terms.targets[term], terms.weights[term] = arcs.targets[arc], product
        terms.following[max(previous, label)] = terms.last[label] = term
        terms.labels[count] = label
        count, term = count + int(previous == 0), term + 1
        sound &= is_sound(ring, product)
    if letter <= END and final[member] != ring.zero:  # END or ANY
        product = ring.times(residual, final[member])
        total = product if total == ring.zero else added(ring, total, product, tolerance)
        sound &= is_sound(ring, product) and (total == ring.zero or is_sound(ring, total))
    return count, term, total, sound


def _fetch_ahead(space: Workspace, entry: int) -> None:
    """Ask for the arcs of a member whose turn is near, and for the place of a later one's."""
    (arcs, final, _), members = space.source, space.states.members
    prefetch(arcs.first, members[min(entry + _FAR, len(members) - 1)])
    near = members[min(entry + _NEAR, len(members) - 1)]
    if 0 <= near < len(final):  # beyond the stored vectors it is any number
        prefetch(arcs.labels, arcs.first[near])
        prefetch(arcs.targets, arcs.first[near])
        prefetch(arcs.weights, arcs.first[near])
        prefetch(final, near)


def sort_labels(terms: Terms, count: int) -> None:
    """By way of one bit for each label, unless very few of those are set, or very many."""
    if len(terms.bits) > 4 * count or 3 * count > len(terms.last):
        sort_marked(terms.labels, count, terms.last)
        return
    for position in range(count):
        label = terms.labels[position]
        terms.bits[label >> 6] |= np.int64(1) << (label & 63)
    count = 0
    for column in range(len(terms.bits)):
        word, terms.bits[column] = terms.bits[column], 0
        while word:
            terms.labels[count] = 64 * column + lowest_bit(word)
            count, word = count + 1, word & (word - 1)


def _add_up(ring: Traits, space: Workspace, label: int, begin: int) -> int:
    """Sum a label's terms by target, into the pending entries from `begin`. Returns their end."""
    (_, members, weights), terms, places = space.pending, space.terms, space.places
    last, terms.last[label] = terms.last[label], 0
    term, end, highest, cancelled = label, begin, -1, False
    # Until a target falls, its repeats are its neighbours.
    while term != last and terms.targets[terms.following[term]] >= highest:
        term = terms.following[term]
        weight = terms.weights[term]
        if terms.targets[term] == highest:
            weights[end - 1] = added(ring, weights[end - 1], weight, space.source.tolerance)
            cancelled |= weights[end - 1] == ring.zero
        else:
            highest = terms.targets[term]
            members[end], weights[end] = highest, weight
            end += 1
    base = 0 if term == last else note_places(places, members, begin, end)
    while term != last:
        term = terms.following[term]
        target, weight = terms.targets[term], terms.weights[term]
        if places.of[target] >= base:
            position = begin + places.of[target] - base
            weights[position] = added(ring, weights[position], weight, space.source.tolerance)
            cancelled |= weights[position] == ring.zero
        else:
            members[end], weights[end], places.of[target] = target, weight, base + end - begin
            end += 1
    return _drop(ring, space.pending, begin, end, ring.zero) if cancelled else end


def _drop(ring: Traits, pending: Vectors, begin: int, end: int, worst: Weight) -> int:
    """Remove the entries that are zero, or worse than a `worst` that is not. Returns their end."""
    kept = begin
    for position in range(begin, end):
        weight = pending.weights[position]
        pending.members[kept], pending.weights[kept] = pending.members[position], weight
        kept += int(weight != ring.zero and (worst == ring.zero or not better(ring, worst, weight)))
    return kept


def normalize_pending(
    ring: Traits, tolerance: float, pending: Vectors, begin: int, end: int
) -> tuple[Weight, bool]:
    """Divide the entries by their sum or, if that cancels, by the first state's."""
    members, weights = pending.members, pending.weights
    factor = weights[begin]
    if end - begin == 1 or ring.is_boolean:
        weights[begin] = ring.one
        return factor, is_sound(ring, factor)
    largest = size_of(ring, factor)
    for position in range(begin + 1, end):
        factor = added(ring, factor, weights[position], tolerance)
        largest = max(largest, size_of(ring, weights[position]))
    if is_poor_divisor(ring, factor, largest):
        first = begin
        for position in range(begin, end):
            first = position if members[position] < members[first] else first
        factor = weights[first]
    scale, sound = ring.inverse(factor), is_sound(ring, factor)
    if ring.is_additive and is_float(factor) and is_vast(factor, NOISE):
        for weight in weights[begin:end]:
            error = ring.times(factor, ring.times(scale, weight)) - weight
            sound &= not is_spoiled(error, weight, tolerance)
    for position in range(begin, end):
        weights[position] = ring.times(scale, weights[position])
        sound &= is_sound(ring, weights[position])
    return factor, sound
