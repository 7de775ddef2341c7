"""The step of `stepper` as a compiled loop, which adds and multiplies in the same order.

It works in an acceptor's workspace. Once a vector's members have been numbered, its weights are
normalized and it is looked up just as an acceptor's is. A silent closure may follow every letter,
so the loop can return between two arcs of a state, and then goes on from there.
"""

from typing import NamedTuple

from semiring._algebra import Traits, is_sound
from semiring._runtime import Weight, kernel

from ..._stores import (
    OUT_OF_RANGE,
    PAUSED,
    Task,
    Terms,
    Workspace,
    has_room,
    hash_pending,
    normalize_pending,
    number_pending,
)
from .closure import add_path, close, enter
from .source import END, Source
from .strings import EMPTY, common_prefix, is_full, list_rights, number, plant, without_prefix
from .terms import ARCS, WORK, Outputs, fan_out, multiply, past_hubs

_BATCH = 64  # arcs whose targets are looked up together
_AMPLE = 512  # entries, for which room is checked once in a batch
_GO_ON = -4  # no reason to return
_FULL = 0  # the reason when strings or members lack room: no fan-out does


class _Place(NamedTuple):
    """How far the run is."""

    row: int
    found: int
    base: int  # the first arc whose target is still pending
    room: int  # pending entries that are known to fit


@kernel
def transduce(ring: Traits, space: Workspace, outputs: Outputs, task: Task) -> tuple[int, int, int]:
    """Expand states in order. Returns how many are found and expanded, and why it returned."""
    row, found, max_states, work = task
    counts, reason = outputs.counts, _GO_ON
    counts[WORK], pending = work, 0
    if found == 0:
        reason, pending = _begin(ring, space, outputs)
    base = counts[ARCS]
    while True:
        found = number_pending(ring, space, base, pending, found)
        if not (reason == _GO_ON and row < found <= max_states and counts[WORK] > 0):
            return found, row, PAUSED if reason == _GO_ON else reason
        base, pending = counts[ARCS], 0
        is_ample = base == space.rows.first[row] and has_room(space, found, row, _AMPLE)
        while reason == _GO_ON and row < found and counts[WORK] > 0 and pending < _BATCH:
            place = _Place(row, found, base, _AMPLE if is_ample else -1)
            if not _copy_row(ring, space, outputs, place):
                reason = _expand(ring, space, outputs, place)
            space.rows.first[row + 1] = counts[ARCS]
            row, pending = row + int(reason == _GO_ON), counts[ARCS] - base


def _begin(ring: Traits, space: Workspace, outputs: Outputs) -> tuple[int, int]:
    """Make the start pending. Returns any reason to stop, and how many vectors are then pending."""
    source, strings, members, reached = outputs[:4]
    plant(strings)
    list_rights(members)
    count, outputs.counts[ARCS], outputs.factor[0] = 0, 0, ring.zero
    for state in range(source.end):
        if source.initial[state] != ring.zero:
            count = enter(reached, count, state, EMPTY, source.initial[state])
    count = close(ring, source, strings, reached, count, source.hub)[0]
    if _hitch(outputs) == _GO_ON:
        if not has_room(space, 0, 0, count):
            return count, 0
        _pend(space, outputs, 0, count, EMPTY)
    if _hitch(outputs) != _GO_ON or count == 0:
        return _hitch(outputs), 0
    outputs.factor[0], sound = normalize_pending(ring, source.tolerance, space.pending, 0, count)
    space.pending.start[1] = count
    hash_pending(ring, space, 0, 0, count)
    return (_GO_ON, 1) if sound else (OUT_OF_RANGE, 0)


def _copy_row(ring: Traits, space: Workspace, outputs: Outputs, place: _Place) -> bool:
    """Write the row of a lone member with no choice and no silent arc ahead, or say it is none.

    Half of a speech graph's states are such, and they need no terms.
    """
    source, states, pending, rows = outputs.source, space.states, space.pending, space.rows
    entry, arcs, arc = states.start[place.row], source.arcs, outputs.counts[ARCS]
    state, begin, letter = states.members[entry], pending.start[arc - place.base], END
    if states.start[place.row + 1] > entry + 1 or state > source.end:
        return False
    low, high, final = arcs.first[state], arcs.first[state + 1], source.final[state]
    if begin + high - low > place.room or not (final == ring.zero or is_sound(ring, final)):
        return False
    for own in range(low, high):
        label, target, weight = arcs.labels[own], arcs.targets[own], arcs.weights[own]
        letter, previous = source.inputs[label], letter
        if letter <= previous or source.silent[target] or not is_sound(ring, weight):
            return False
        rows.labels[arc], outputs.of_arcs[arc] = letter, source.outputs[label]
        rows.weights[arc] = ring.times(ring.one, weight)
        pending.members[begin], pending.weights[begin] = target, ring.one
        hash_pending(ring, space, arc - place.base, begin, begin + 1)
        arc, begin = arc + 1, begin + 1
        pending.start[arc - place.base] = begin
    rows.final[place.row], outputs.counts[ARCS] = ring.times(ring.one, final), arc
    outputs.counts[WORK] -= 1 + 4 * (high - low)
    return True


def _expand(ring: Traits, space: Workspace, outputs: Outputs, place: _Place) -> int:
    """Write the rest of a state's row, at least one arc of it."""
    terms, rows, counts, resumed = space.terms, space.rows, outputs.counts, outputs.counts[ARCS]
    count = past_hubs(ring, space, outputs, place.row, place.found)
    most = fan_out(outputs, count)
    wanted = space.pending.start[resumed - place.base] + most
    if not _fits(space, place, wanted):
        return int(wanted)
    place, done = _Place(place.row, place.found, place.base, max(place.room, wanted)), -1
    if resumed > rows.first[place.row]:
        done = rows.labels[resumed - 1]
    else:
        rows.final[place.row] = ring.zero
    letters = multiply(ring, space, outputs, count)
    reason = _hitch(outputs)
    for position in range(letters):
        letter = terms.labels[position]
        if reason == _GO_ON and letter > done:
            has_time = counts[WORK] > 0 or counts[ARCS] == resumed
            reason = _read(ring, space, outputs, place, letter) if has_time else PAUSED
        terms.last[letter] = 0
    counts[WORK] -= most
    return reason


def _fits(space: Workspace, place: _Place, entries: int) -> bool:
    """Whether the batch has room for so many pending entries."""
    return entries <= place.room or has_room(space, place.found, place.row, entries)


def _hitch(outputs: Outputs) -> int:
    """What has gone wrong in the step so far, if anything."""
    if is_full(outputs.strings.nodes) or is_full(outputs.members):
        return _FULL
    return int(outputs.reached.fault[0] or _GO_ON)


def _read(ring: Traits, space: Workspace, outputs: Outputs, place: _Place, letter: int) -> int:
    """Turn a letter's terms into an arc with a pending target, or into the final weight."""
    source, strings, _, reached, of_terms, _, counts, _ = outputs
    terms, pending, count = space.terms, space.pending, 0
    begin, term = pending.start[counts[ARCS] - place.base], terms.following[letter]
    counts[WORK] -= 8
    if term == terms.last[letter] and _rests(ring, source, terms, term) and begin < place.room:
        pending.members[begin], pending.weights[begin] = terms.targets[term], ring.one
        _write(ring, space, outputs, place, (letter, of_terms[term], terms.weights[term]), 1)
        return _GO_ON
    term = letter
    while term != terms.last[letter]:
        term = terms.following[term]
        path = terms.targets[term], of_terms[term], terms.weights[term]
        count = add_path(ring, source, strings, reached, count, path)[0]
    count, work = close(ring, source, strings, reached, count, source.hub)
    counts[WORK] -= work
    if not _fits(space, place, begin + count):  # this closure or an earlier one has added entries
        return int(begin + count)
    written = common_prefix(strings, reached.outputs, count)
    _pend(space, outputs, begin, count, written)
    reason = _hitch(outputs)
    if reason != _GO_ON or count == 0:
        return reason
    weight, sound = normalize_pending(ring, source.tolerance, pending, begin, begin + count)
    if not sound:
        return OUT_OF_RANGE
    _write(ring, space, outputs, place, (letter, written, weight), count)
    return _GO_ON


def _rests(ring: Traits, source: Source, terms: Terms, term: int) -> bool:
    """Whether a term is its own closure. Most letters have one term, which is."""
    return bool(source.silent[terms.targets[term]] == 0 and terms.weights[term] != ring.zero)


def _write(
    ring: Traits,
    space: Workspace,
    outputs: Outputs,
    place: _Place,
    move: tuple[int, int, Weight],
    count: int,
) -> None:
    """Give the row a letter, its output and its weight. The next pending entries are its target."""
    (letter, written, weight), rows, arc = move, space.rows, outputs.counts[ARCS]
    if letter == END and written == EMPTY:
        rows.final[place.row] = weight
        return
    begin = space.pending.start[arc - place.base]
    rows.labels[arc], rows.weights[arc], outputs.of_arcs[arc] = letter, weight, written
    space.pending.start[arc - place.base + 1], outputs.counts[ARCS] = begin + count, arc + 1
    hash_pending(ring, space, arc - place.base, begin, begin + count)


def _pend(space: Workspace, outputs: Outputs, begin: int, count: int, common: int) -> None:
    """Make `reached` a pending vector, without a common prefix of its outputs."""
    strings, reached = outputs.strings, outputs.reached
    for entry in range(count):
        rest = without_prefix(strings, reached.outputs[entry], common)
        space.pending.members[begin + entry] = number(outputs.members, rest, reached.states[entry])
        space.pending.weights[begin + entry] = reached.weights[entry]
        outputs.counts[WORK] -= 1 + strings.lengths[rest]
