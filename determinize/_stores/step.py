"""One step of Mohri's algorithm as a compiled loop, generic in the semifield's operations.

It adds and multiplies in the same order as `objects`, so floats come out the same to the last bit.
Residuals are kept in order of first mention and never sorted: their hash ignores order, and a
candidate is compared while it is spread out over an array with an entry per input state.
"""

from typing import NamedTuple

from semiring._compile import float_bits, is_float, scramble
from semiring._orbits.table import entry, hash_code, home, number_in
from semiring._protocols import Array, Ring, Weight
from semiring._tolerance import (
    agree,
    cancels,
    cells,
    is_sound,
    magnitude,
    mixing_factor,
    nearly_cancels,
)
from wfsa._arcs import Arcs
from wfsa._sorting import sort_marked

OUT_OF_RANGE = -1


class Input(NamedTuple):
    """The ε-free automaton."""

    arcs: Arcs
    final: Array
    tolerance: float


class Residuals(NamedTuple):
    """The vectors found so far. Those of state s run from `start[s]` up to `start[s + 1]`."""

    start: Array
    members: Array
    weights: Array
    slots: Array  # the hash table of the vectors with several members
    alone: Array  # by input state: the number, plus one, of the vector that holds only it


class Rows(NamedTuple):
    """The arcs and final weights of the expanded states, in order of expansion."""

    first: Array
    labels: Array
    targets: Array
    weights: Array
    final: Array


class Scratch(NamedTuple):
    """A run is the arcs of one member with one label. Each label has a linked list of its runs."""

    labels: Array  # those that have a run
    head: Array  # by label: its first run, or 0
    run_next: Array
    run_start: Array
    run_stop: Array
    run_residual: Array
    reached: Array  # by input state: whether the current label leads to it
    sums: Array  # and with what weight


class Workspace(NamedTuple):
    """Everything that a step reads and writes."""

    source: Input
    residuals: Residuals
    rows: Rows
    scratch: Scratch


def fan_out(space: Workspace, state: int) -> int:
    """How many arcs leave a state's members: a bound on all that its step can add."""
    residuals, first = space.residuals, space.source.arcs.first
    total = 0
    for member in residuals.members[residuals.start[state] : residuals.start[state + 1]]:
        total += first[member + 1] - first[member]
    return total


def has_room(space: Workspace, found: int, row: int, arcs: int) -> bool:
    """Whether the arrays can take the step of a state with this fan-out."""
    _, residuals, rows, scratch = space
    letters = min(arcs, len(scratch.head))
    return bool(
        found + letters < min(len(residuals.start), len(rows.first), len(rows.final))
        and 2 * (found + letters) <= len(residuals.slots)
        and residuals.start[found] + arcs < len(residuals.members)
        and rows.first[row] + letters <= len(rows.targets)
        and arcs < len(scratch.run_next)
    )


def expand(ring: Ring, space: Workspace, state: int, row: int, found: int, worst: Weight) -> int:
    """Write a state's row, without arcs worse than `worst` unless that is zero.

    Returns the new number of states, or OUT_OF_RANGE if a float has left its range.
    """
    source, residuals, rows, scratch = space
    arc, sound = rows.first[row], True
    for label in scratch.labels[: _list_runs(source.arcs, residuals, scratch, state)]:
        members = residuals.members[residuals.start[found] :]
        size, products_are_sound = _multiply(ring, source, scratch, label, members)
        sound &= products_are_sound
        if size == 0:
            continue
        members = members[:size]
        weight, quotients_are_sound = _normalize(ring, source.tolerance, scratch.sums, members)
        sound &= quotients_are_sound
        if worst == ring.zero or ring.plus(weight, worst) == weight:
            target = number(ring, space, members, found)
            found += int(target == found)
            rows.labels[arc], rows.targets[arc], rows.weights[arc] = label, target, weight
            arc += 1
        for member in members:
            scratch.reached[member] = False
    rows.first[row + 1] = arc
    rows.final[row], final_is_sound = _final_weight(ring, source, residuals, state)
    return found if sound and final_is_sound else OUT_OF_RANGE


def _list_runs(arcs: Arcs, residuals: Residuals, scratch: Scratch, state: int) -> int:
    """Group the members' arcs by label. Returns how many labels there are, now sorted."""
    count = run = 0
    for position in range(residuals.start[state + 1] - 1, residuals.start[state] - 1, -1):
        member = residuals.members[position]
        arc, stop = arcs.first[member], arcs.first[member + 1]
        while arc < stop:
            label, run = arcs.labels[arc], run + 1
            scratch.run_start[run] = arc
            arc += 1
            while arc < stop and arcs.labels[arc] == label:
                arc += 1
            scratch.run_stop[run], scratch.run_residual[run] = arc, residuals.weights[position]
            scratch.labels[count] = label
            count += int(scratch.head[label] == 0)
            scratch.run_next[run], scratch.head[label] = scratch.head[label], run
    sort_marked(scratch.labels, count, scratch.head)
    return count


def _multiply(
    ring: Ring, source: Input, scratch: Scratch, label: int, members: Array
) -> tuple[int, bool]:
    """Sum a label's runs into `scratch.sums`, and list the states with a non-zero sum."""
    size, sound, cancelled = 0, True, False
    run, scratch.head[label] = scratch.head[label], 0
    while run:
        residual = scratch.run_residual[run]
        for arc in range(scratch.run_start[run], scratch.run_stop[run]):
            target, term = source.arcs.targets[arc], ring.times(residual, source.arcs.weights[arc])
            sound &= is_sound(ring, term)
            if scratch.reached[target]:
                term = _plus(ring, scratch.sums[target], term, source.tolerance)
                cancelled |= term == ring.zero
            else:
                scratch.reached[target], members[size] = True, target
                size += 1
            scratch.sums[target] = term
        run = scratch.run_next[run]
    return _drop_zeros(ring, scratch, members[:size]) if cancelled else size, sound


def _plus(ring: Ring, x: Weight, y: Weight, tolerance: float) -> Weight:
    return ring.zero if is_float(x) and cancels(ring, x, y, tolerance) else ring.plus(x, y)


def _drop_zeros(ring: Ring, scratch: Scratch, members: Array) -> int:
    size = 0
    for member in members:
        scratch.reached[member] = scratch.sums[member] != ring.zero
        members[size] = member
        size += int(scratch.reached[member])
    return size


def _normalize(ring: Ring, tolerance: float, sums: Array, members: Array) -> tuple[Weight, bool]:
    """Divide the sums by their total or, if that cancels, by the first state's."""
    factor = sums[members[0]]
    if len(members) == 1:
        sums[members[0]] = ring.one
        return factor, is_sound(ring, factor)
    first, largest = members[0], abs(1.0 * factor)
    for member in members[1:]:
        factor = _plus(ring, factor, sums[member], tolerance)
        first, largest = min(first, member), max(largest, abs(1.0 * sums[member]))
    if factor == ring.zero or (is_float(factor) and nearly_cancels(ring, factor, largest)):
        factor = sums[first]
    scale, sound = ring.inverse(factor), True
    for member in members:
        sums[member] = ring.times(sums[member], scale)
        sound &= is_sound(ring, sums[member])
    return factor, sound


def _final_weight(
    ring: Ring, source: Input, residuals: Residuals, state: int
) -> tuple[Weight, bool]:
    total, sound = ring.zero, True
    for position in range(residuals.start[state], residuals.start[state + 1]):
        final = source.final[residuals.members[position]]
        if final != ring.zero:
            term = ring.times(residuals.weights[position], final)
            sound &= is_sound(ring, term)
            total = term if total == ring.zero else _plus(ring, total, term, source.tolerance)
    return total, sound


def number(ring: Ring, space: Workspace, members: Array, fresh: int) -> int:
    """The number of the vector spread out in the scratch. A new one is stored under `fresh`.

    `members` lies where the members of vector `fresh` belong.
    """
    source, residuals, _, scratch = space
    if len(members) == 1:
        if residuals.alone[members[0]]:
            return int(residuals.alone[members[0]] - 1)
        residuals.alone[members[0]] = fresh + 1
    else:
        code, other_code = _hash(ring, source.tolerance, scratch.sums, members)
        position, known = _probe(ring, space, len(members), code)
        if known < 0 and other_code != code:
            known = _probe(ring, space, len(members), other_code)[1]
        if known >= 0:
            return known
        residuals.slots[position] = entry(code, fresh)
    start = residuals.start[fresh]
    for offset in range(len(members)):
        residuals.weights[start + offset] = scratch.sums[members[offset]]
    residuals.start[fresh + 1] = start + len(members)
    return fresh


def _hash(ring: Ring, tolerance: float, sums: Array, members: Array) -> tuple[int, int]:
    """A vector's hash code, and that of the other cell which may hold its equal."""
    digest, mix = 0, 0.0
    for member in members:
        if is_float(ring.one):
            digest += scramble(scramble(member + 1))
            mix += mixing_factor(member) * magnitude(ring, 1.0 * sums[member])
        else:
            digest += scramble(scramble(member + 1) + int(sums[member]))
    if not is_float(ring.one):
        return hash_code(digest), hash_code(digest)
    cell, other = cells(mix, len(members), tolerance)
    return hash_code(digest + scramble(float_bits(cell))), hash_code(
        digest + scramble(float_bits(other))
    )


def _probe(ring: Ring, space: Workspace, size: int, code: int) -> tuple[int, int]:
    """The slot and number of the vector in the scratch, or an empty slot and -1."""
    slots = space.residuals.slots
    position = home(slots, code)
    while slots[position]:
        known = number_in(slots[position], code)
        if known >= 0 and _equals(ring, space, known, size):
            return position, known
        position = home(slots, position + 1)
    return position, -1


def _equals(ring: Ring, space: Workspace, known: int, size: int) -> bool:
    source, residuals, _, scratch = space
    start = residuals.start[known]
    if residuals.start[known + 1] - start != size:
        return False
    for position in range(start, start + size):
        member, weight = residuals.members[position], residuals.weights[position]
        if not scratch.reached[member]:
            return False
        if weight != scratch.sums[member] and not (
            is_float(weight) and agree(ring, weight, scratch.sums[member], source.tolerance)
        ):
            return False
    return True
