"""One step of Mohri's algorithm as a compiled loop, generic in the semifield's operations.

It adds and multiplies in the same order as `objects`, so floats come out the same to the last bit.
A step writes a state's arcs, but for their targets: it leaves a vector of residuals for each, which
`lookup` then turns into a number. Residuals stay in order of first mention, and are never sorted.
"""

from typing import NamedTuple

from numpy import int64

from semiring._compile import is_float, prefetch
from semiring._protocols import Array, Ring, Weight
from semiring._tolerance import cancels, is_sound, nearly_cancels
from wfsa._arcs import Arcs
from wfsa._sorting import sort_marked

_AHEAD = 16  # members
_CACHED_STATES = 1 << 13  # an input with fewer needs no prefetching


class Input(NamedTuple):
    """The ε-free automaton."""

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
    labels: Array
    targets: Array
    weights: Array
    final: Array


class Groups(NamedTuple):
    """The arcs that leave a state's members, counted by label."""

    labels: Array  # those that occur
    stop: Array  # by label: where its group ends among the pending entries; 0 between steps


class Places(NamedTuple):
    """Where each input state stands in the vector at hand, without ever being cleared.

    State q is at offset `of[q] - base`. Each vector gets a higher base than all earlier entries,
    so a negative offset means that q is no member.
    """

    of: Array
    base: Array  # the latest, as its only entry


class Workspace(NamedTuple):
    """Everything that a step reads and writes."""

    source: Input
    states: Vectors  # the residuals of each state found so far
    pending: Vectors  # those of the newest arcs' targets
    rows: Rows
    groups: Groups
    places: Places


def fan_out(space: Workspace, state: int) -> int:
    """How many arcs leave a state's members: a bound on all that its step can add."""
    first, states = space.source.arcs.first, space.states
    total = 0
    for entry in range(states.start[state], states.start[state + 1]):
        member = states.members[entry]
        total += int(int64(first[member + 1] - first[member]))
        if len(first) > _CACHED_STATES:
            prefetch(first, _member_ahead(space, entry))
    return total


def _member_ahead(space: Workspace, entry: int) -> int:
    """A state whose turn will soon come. Beyond the stored vectors it is just some state."""
    members = space.states.members
    return int(min(members[min(entry + _AHEAD, len(members) - 1)], len(space.source.final) - 1))


def expand(ring: Ring, space: Workspace, state: int, row: int, base: int, worst: Weight) -> bool:
    """Write a state's row, without arcs worse than `worst` unless that is zero.

    Arc number `base + v` gets pending vector v. Returns whether all floats stayed in range.
    """
    source, _, pending, rows, groups, _ = space
    arc = rows.first[row]
    unread = pending.start[arc - base]
    count = _count_by_label(space, state, unread)
    rows.final[row], sound = _multiply(ring, space, state)
    for index in range(count):
        label, begin = groups.labels[index], pending.start[arc - base]
        end = _add_up(ring, space, begin, unread, groups.stop[label])
        unread, groups.stop[label] = groups.stop[label], 0
        if end == begin:
            continue
        weight, quotients_are_sound = _normalize(ring, source.tolerance, pending, begin, end)
        sound &= quotients_are_sound
        if worst == ring.zero or ring.plus(weight, worst) == weight:
            rows.labels[arc], rows.weights[arc] = label, weight
            arc += 1
            pending.start[arc - base] = end
    rows.first[row + 1] = arc
    return sound


def _count_by_label(space: Workspace, state: int, position: int) -> int:
    """Lay out a group for each label from `position` on, and return how many there are."""
    arcs, states, (labels, stop) = space.source.arcs, space.states, space.groups
    count, last = 0, states.start[state + 1] - 1
    for entry in range(states.start[state], last + 1):
        member = states.members[entry]
        if len(arcs.first) > _CACHED_STATES:
            prefetch(arcs.labels, arcs.first[_member_ahead(space, entry)])
        for arc in range(arcs.first[member], arcs.first[member + 1]):
            labels[count] = label = arcs.labels[arc]
            count += int(stop[label] == 0)
            stop[label] += 1
    if states.start[state] < last:
        sort_marked(labels, count, stop)
    for index in range(count):
        stop[labels[index]], position = position, position + stop[labels[index]]
    return count


def _multiply(ring: Ring, space: Workspace, state: int) -> tuple[Weight, bool]:
    """Fill the groups with each arc's target and weight, times its source's residual.

    Returns the state's final weight, and whether all products are in range.
    """
    (arcs, final, tolerance), states, pending, _, groups, _ = space
    total, sound = ring.zero, True
    for entry in range(states.start[state], states.start[state + 1]):
        member, residual = states.members[entry], states.weights[entry]
        if len(final) > _CACHED_STATES:
            later = _member_ahead(space, entry)
            prefetch(arcs.labels, arcs.first[later])
            prefetch(arcs.targets, arcs.first[later])
            prefetch(arcs.weights, arcs.first[later])
            prefetch(final, later)
        for arc in range(arcs.first[member], arcs.first[member + 1]):
            position, term = groups.stop[arcs.labels[arc]], ring.times(residual, arcs.weights[arc])
            groups.stop[arcs.labels[arc]] += 1
            pending.members[position], pending.weights[position] = arcs.targets[arc], term
            sound &= is_sound(ring, term)
        if final[member] != ring.zero:
            term = ring.times(residual, final[member])
            total = term if total == ring.zero else _plus(ring, total, term, tolerance)
            sound &= is_sound(ring, term)
    return total, sound


def _add_up(ring: Ring, space: Workspace, begin: int, unread: int, stop: int) -> int:
    """Sum a group by target, into the pending entries from `begin`. Returns where those end."""
    (_, members, weights), places = space.pending, space.places
    end, highest = begin, -1
    while unread < stop and members[unread] > highest:  # while targets rise they are distinct
        members[end], weights[end], highest = members[unread], weights[unread], members[unread]
        end, unread = end + 1, unread + 1
    if unread == stop:
        return end
    base, cancelled = note_places(places, members, begin, end), False
    for entry in range(unread, stop):
        target, term = members[entry], weights[entry]
        if places.of[target] >= base:
            position = begin + places.of[target] - base
            weights[position] = _plus(ring, weights[position], term, space.source.tolerance)
            cancelled |= weights[position] == ring.zero
        else:
            members[end], weights[end], places.of[target] = target, term, base + end - begin
            end += 1
    return _drop_zeros(ring, space.pending, begin, end) if cancelled else end


def note_places(places: Places, members: Array, begin: int, end: int) -> int:
    """Note where some members stand, forgetting all others. Returns the new base."""
    base: int = places.base[0] + len(places.of)
    places.base[0] = base
    for position in range(begin, end):
        places.of[members[position]] = base + position - begin
    return base


def _plus(ring: Ring, x: Weight, y: Weight, tolerance: float) -> Weight:
    return ring.zero if is_float(x) and cancels(ring, x, y, tolerance) else ring.plus(x, y)


def _drop_zeros(ring: Ring, pending: Vectors, begin: int, end: int) -> int:
    kept = begin
    for position in range(begin, end):
        weight = pending.weights[position]
        pending.members[kept], pending.weights[kept] = pending.members[position], weight
        kept += int(weight != ring.zero)
    return kept


def _normalize(
    ring: Ring, tolerance: float, pending: Vectors, begin: int, end: int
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
        weights[position] = ring.times(weights[position], scale)
        sound &= is_sound(ring, weights[position])
    return factor, sound
