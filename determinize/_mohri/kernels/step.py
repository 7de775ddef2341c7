"""One step of Mohri's algorithm as a compiled loop, generic in the semifield's operations.

It adds and multiplies in the same order as `DictTable`, so floats agree to the last bit.
A step writes a state's arcs, but for their targets: it leaves a vector of residuals for each, which
`lookup` then turns into a number. Residuals stay in order of first mention, and are never sorted.
"""

import numpy as np

from semiring._algebra import (
    LEAST_SUM,
    NOISE,
    Traits,
    better,
    cancels,
    is_large,
    largest_factor,
    nearly_cancels,
    parts_are_lost,
    stays_in_range,
)
from semiring._runtime import Weight, is_float, lowest_bit, prefetch, seek, sort_marked
from wfsa._algorithms.epsilon import ANY, END, enter, leave, spread
from wfsa._core import Arcs

from ..algorithm import ALL
from ..factoring import is_spoiled
from .lookup import hash_pending
from .workspace import Terms, Vectors, Workspace, note_places

_NEAR, _FAR = 16, 256  # members ahead
CACHED_STATES = 1 << 13  # an input with fewer needs no prefetching

# A step so far: how many labels occur, the next free term, the final weight, and whether all
# floats are in range.
_Tally = tuple[int, int, Weight, bool]


def fan_out(ring: Traits, space: Workspace, state: int, stop: int, letter: int) -> int:
    """How many arcs leave the members of some states: a bound on all that their steps can add.

    If there are silent arcs to follow, this takes only one state, and counts for its closure.
    """
    arcs, closure, total = space.source.arcs, space.closure, 0
    start, members, _ = space.states
    begin, end = start[state], start[stop]
    if len(closure.members):
        members, begin, end = closure.members, 0, _enter_members(ring, space, state, letter)
        leave(closure, end)
        total = 0 if letter <= ANY else end  # in place of the silent arcs, which are work too
    for entry in range(begin, end):
        low, high = _arcs_for(arcs, arcs.first[members[entry]], members[entry], letter)
        total += high - low
    return total


def expand(ring: Traits, space: Workspace, state: int, row: int, base: int, letter: int) -> bool:
    """Write a state's row: the arc for `letter`, or what `ANY`, `END` or `ALL` asks for.

    Arc number `base + v` gets pending vector v. Returns whether all floats stayed in range.
    """
    source, states, pending, rows, terms = space[:5]
    count, _, final, is_in_range = _multiply(ring, space, state, letter)
    rows.final[row] = ring.zero if is_beyond_beam(ring, space, final) else final
    if states.start[state + 1] - states.start[state] > 1 or len(space.closure.members):
        sort_labels(terms, count)
    arc = rows.first[row]
    begin = pending.start[arc - base]
    for index in range(count):
        label = terms.labels[index]
        end = _add_up(ring, space, label, begin)
        if len(space.cutoffs.gaps) or len(space.cutoffs.beam):
            end = _cut_off(ring, space, begin, end)
        if end == begin:
            continue
        weight, are_in_range = normalize_pending(ring, source.tolerance, pending, begin, end)
        is_in_range &= are_in_range
        rows.labels[arc], rows.weights[arc] = label, weight
        pending.start[arc - base + 1] = end
        hash_pending(ring, space, arc - base, begin, end)
        arc, begin = arc + 1, end
    rows.first[row + 1] = arc
    return is_in_range


def _enter_members(ring: Traits, space: Workspace, state: int, letter: int) -> int:
    (start, members, weights), count = space.states, 0
    for entry in range(start[state], start[state + 1]):
        count = enter(ring, space.closure, count, members[entry], weights[entry], max(letter, ANY))
    return count


def _arcs_for(arcs: Arcs, low: int, member: int, letter: int) -> tuple[int, int]:
    """Where a member's arcs for a letter begin and end, among those from `low` on."""
    high = arcs.first[member + 1]
    if letter <= ANY:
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
    count, term, total, is_in_range = tally
    low, high = _arcs_for(arcs, first_arc, member, letter)
    for arc in range(low, high):
        label = arcs.labels[arc]
        product = ring.one if ring.is_boolean else ring.times(residual, arcs.weights[arc])
        previous = terms.last[label]
        terms.targets[term], terms.weights[term] = arcs.targets[arc], product
        terms.following[max(previous, label)] = terms.last[label] = term
        terms.labels[count] = label
        count, term = count + int(previous == 0), term + 1
        is_in_range &= stays_in_range(ring, product)
    if (letter == END or letter == ALL) and final[member] != ring.zero:  # noqa: SIM109
        product = ring.times(residual, final[member])
        total = product if total == ring.zero else added(ring, total, product, tolerance)
        is_in_range &= stays_in_range(ring, product) and (
            total == ring.zero or stays_in_range(ring, total)
        )
    return count, term, total, is_in_range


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
    term, end, highest, cancelled = label, begin, -1, not ring.is_semifield  # or no term is zero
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
    return _drop_zeros(ring, space.pending, begin, end) if cancelled else end


def _cut_off(ring: Traits, space: Workspace, begin: int, end: int) -> int:
    """Remove the entries that are beyond their gap or the beam. Returns the end of the others."""
    (_, members, weights), gaps, best = space.pending, space.cutoffs.gaps, ring.zero
    for position in range(begin, end if len(gaps) else begin):
        best = weights[position] if position == begin else ring.plus(best, weights[position])
    for position in range(begin, end):
        weight, gap = weights[position], gaps[members[position]] if len(gaps) else ring.zero
        is_beyond_gap = gap != ring.zero and better(ring, ring.times(best, gap), weight)
        if is_beyond_gap or is_beyond_beam(ring, space, weight):
            weights[position] = ring.zero
    return _drop_zeros(ring, space.pending, begin, end)


def is_beyond_beam(ring: Traits, space: Workspace, weight: Weight) -> bool:
    """Whether a weight, after the best path to the state being expanded, leaves the beam."""
    beam = space.cutoffs.beam
    return len(beam) > 0 and better(ring, beam[1], ring.times(beam[0], weight))


def _drop_zeros(ring: Traits, pending: Vectors, begin: int, end: int) -> int:
    kept = begin
    for position in range(begin, end):
        weight = pending.weights[position]
        pending.members[kept], pending.weights[kept] = pending.members[position], weight
        kept += int(weight != ring.zero)
    return kept


def normalize_pending(
    ring: Traits, tolerance: float, pending: Vectors, begin: int, end: int
) -> tuple[Weight, bool]:
    """Divide the entries by their sum or, if that cancels, by the first state's."""
    members, weights = pending.members, pending.weights
    factor = weights[begin]
    if not ring.is_semifield:
        return _divide_pending(ring, pending, begin, end)
    if end - begin == 1 or ring.is_boolean:
        weights[begin] = ring.one
        return factor, stays_in_range(ring, factor)
    largest = _size_of(ring, factor)
    for position in range(begin + 1, end):
        factor = added(ring, factor, weights[position], tolerance)
        largest = max(largest, _size_of(ring, weights[position]))
    if _is_poor_divisor(ring, factor, largest):
        first = begin
        for position in range(begin, end):
            first = position if members[position] < members[first] else first
        factor = weights[first]
    scale, is_in_range = ring.inverse(factor), stays_in_range(ring, factor)
    if ring.is_additive and is_float(factor) and is_large(factor):
        for weight in weights[begin:end]:
            error = ring.times(factor, ring.times(scale, weight)) - weight
            is_in_range &= not is_spoiled(error, weight, tolerance)
    for position in range(begin, end):
        weights[position] = ring.times(scale, weights[position])
        is_in_range &= stays_in_range(ring, weights[position])
    return factor, is_in_range


def _divide_pending(ring: Traits, pending: Vectors, begin: int, end: int) -> tuple[Weight, bool]:
    """Without inverses, take out the entries' common factor, if the semiring can divide by it."""
    weights, is_in_range = pending.weights, True
    factor = ring.zero if ring.can_divide else ring.one
    if ring.can_divide:
        for position in range(begin, end):
            factor = ring.common_factor(factor, weights[position])
        largest = 0.0
        for position in range(begin, end if ring.can_vanish else begin):
            largest = max(largest, _size_of(ring, weights[position]))
        if factor == ring.zero or (ring.can_vanish and _is_poor_divisor(ring, factor, largest)):
            factor = ring.one
        for position in range(begin, end):
            weights[position] = ring.divide(weights[position], factor)
    for position in range(begin, end):
        is_in_range &= stays_in_range(ring, weights[position])
    return factor, is_in_range and stays_in_range(ring, factor)


# A weight is a float, a whole number or a tuple of those, and the compiler keeps only the branch
# for the kind at hand. Each function decides as `semiring._orbits.normalize` does on objects.


def added(ring: Traits, x: Weight, y: Weight, tolerance: float) -> Weight:
    """A sum, which is zero if floats leave nothing of it but their rounding errors."""
    total = ring.plus(x, y)
    if ring.has_parts:
        is_lost = parts_are_lost(ring, total, largest_factor(ring, y), min(tolerance, NOISE))
        return ring.zero if is_lost else total
    may_cancel = is_float(x) and not ring.is_idempotent
    return ring.zero if may_cancel and cancels(ring, total, y, tolerance) else total


def _size_of(ring: Traits, x: Weight) -> float:
    """How large a term is, for telling whether a sum has cancelled."""
    return largest_factor(ring, x) if ring.has_parts else abs(1.0 * x)


def _is_poor_divisor(ring: Traits, total: Weight, largest: float) -> bool:
    """Whether a sum has lost too many digits to divide by, given its largest term's size."""
    if ring.has_parts:
        return bool(total == ring.zero) or parts_are_lost(ring, total, largest, LEAST_SUM)
    return bool(total == ring.zero) or (is_float(total) and nearly_cancels(ring, total, largest))
