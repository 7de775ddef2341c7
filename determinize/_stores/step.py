"""One step of Mohri's algorithm as a compiled loop, generic in the semifield's operations.

It adds and multiplies in the same order as `objects`, so floats come out the same to the last bit.
A step writes a state's arcs, but for their targets: it leaves a vector of residuals for each, which
`lookup` then turns into a number. Residuals stay in order of first mention, and are never sorted.
"""

from semiring._algebra import Traits, cancels, is_sound, nearly_cancels
from semiring._runtime import Weight, is_float, prefetch, sort_marked

from .lookup import hash_pending
from .workspace import Vectors, Workspace, note_places

_NEAR, _FAR = 12, 80  # members ahead
_CACHED_STATES = 1 << 13  # an input with fewer needs no prefetching


def fan_out(space: Workspace, state: int, stop: int) -> int:
    """How many arcs leave the members of some states: a bound on all that their steps can add."""
    first, states, total = space.source.arcs.first, space.states, 0
    for entry in range(states.start[state], states.start[stop]):
        total += first[states.members[entry] + 1] - first[states.members[entry]]
    return total


def expand(ring: Traits, space: Workspace, state: int, row: int, base: int, worst: Weight) -> bool:
    """Write a state's row, without arcs worse than `worst` unless that is zero.

    Arc number `base + v` gets pending vector v. Returns whether all floats stayed in range.
    """
    source, states, pending, rows, terms = space[:5]
    count, rows.final[row], sound = _multiply(ring, space, state)
    if states.start[state + 1] - states.start[state] > 1:
        sort_marked(terms.labels, count, terms.last)
    arc = rows.first[row]
    begin = pending.start[arc - base]
    for index in range(count):
        label = terms.labels[index]
        end = _add_up(ring, space, label, begin)
        if end == begin:
            continue
        weight, quotients_are_sound = _normalize(ring, source.tolerance, pending, begin, end)
        sound &= quotients_are_sound
        if worst == ring.zero or ring.plus(weight, worst) == weight:
            rows.labels[arc], rows.weights[arc] = label, weight
            pending.start[arc - base + 1] = end
            hash_pending(ring, space, arc - base, begin, end)
            arc, begin = arc + 1, end
    rows.first[row + 1] = arc
    return sound


def _multiply(ring: Traits, space: Workspace, state: int) -> tuple[int, Weight, bool]:
    """List a state's terms.

    Returns how many labels occur, its final weight, and whether all products are in range.
    """
    (arcs, final, tolerance), states, terms = space.source, space.states, space.terms
    count, term, total, sound = 0, len(terms.last), ring.zero, True
    for entry in range(states.start[state], states.start[state + 1]):
        member, residual = states.members[entry], states.weights[entry]
        if len(final) > _CACHED_STATES:
            _fetch_ahead(space, entry)
        for arc in range(arcs.first[member], arcs.first[member + 1]):
            label, product = arcs.labels[arc], ring.times(residual, arcs.weights[arc])
            previous = terms.last[label]
            terms.targets[term], terms.weights[term] = arcs.targets[arc], product
            terms.following[max(previous, label)] = terms.last[label] = term
            terms.labels[count] = label
            count, term = count + int(previous == 0), term + 1
            sound &= is_sound(ring, product)
        if final[member] != ring.zero:
            product = ring.times(residual, final[member])
            total = product if total == ring.zero else _plus(ring, total, product, tolerance)
            sound &= is_sound(ring, product)
    return count, total, sound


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


def _add_up(ring: Traits, space: Workspace, label: int, begin: int) -> int:
    """Sum a label's terms by target, into the pending entries from `begin`. Returns their end."""
    (_, members, weights), terms, places = space.pending, space.terms, space.places
    last, terms.last[label] = terms.last[label], 0
    term, end, highest = label, begin, -1
    while terms.targets[terms.following[term]] > highest:  # while targets rise they are distinct
        term = terms.following[term]
        highest = terms.targets[term]
        members[end], weights[end] = highest, terms.weights[term]
        end += 1
        if term == last:
            return end
    base, cancelled = note_places(places, members, begin, end), False
    while term != last:
        term = terms.following[term]
        target, weight = terms.targets[term], terms.weights[term]
        if places.of[target] >= base:
            position = begin + places.of[target] - base
            weights[position] = _plus(ring, weights[position], weight, space.source.tolerance)
            cancelled |= weights[position] == ring.zero
        else:
            members[end], weights[end], places.of[target] = target, weight, base + end - begin
            end += 1
    return _drop_zeros(ring, space.pending, begin, end) if cancelled else end


def _plus(ring: Traits, x: Weight, y: Weight, tolerance: float) -> Weight:
    total = ring.plus(x, y)
    may_cancel = is_float(x) and not ring.is_idempotent
    return ring.zero if may_cancel and cancels(ring, total, y, tolerance) else total


def _drop_zeros(ring: Traits, pending: Vectors, begin: int, end: int) -> int:
    kept = begin
    for position in range(begin, end):
        weight = pending.weights[position]
        pending.members[kept], pending.weights[kept] = pending.members[position], weight
        kept += int(weight != ring.zero)
    return kept


def _normalize(
    ring: Traits, tolerance: float, pending: Vectors, begin: int, end: int
) -> tuple[Weight, bool]:
    """Divide the entries by their sum or, if that cancels, by the first state's."""
    members, weights = pending.members, pending.weights
    factor = weights[begin]
    if end - begin == 1:
        weights[begin] = ring.one
        return factor, is_sound(ring, factor)
    largest = abs(1.0 * factor)
    for position in range(begin + 1, end):
        factor = _plus(ring, factor, weights[position], tolerance)
        largest = max(largest, abs(1.0 * weights[position]))
    if factor == ring.zero or (is_float(factor) and nearly_cancels(ring, factor, largest)):
        first = begin
        for position in range(begin, end):
            first = position if members[position] < members[first] else first
        factor = weights[first]
    scale, sound = ring.inverse(factor), True
    for position in range(begin, end):
        weights[position] = ring.times(scale, weights[position])
        sound &= is_sound(ring, weights[position])
    return factor, sound
