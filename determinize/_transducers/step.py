"""The step of `stepper` as a compiled loop, which adds and multiplies in the same order.

It works in an acceptor's workspace. Once a vector's members have been numbered, its weights are
normalized and it is looked up just as an acceptor's is. A silent closure may follow every letter,
so the loop can return between two arcs of a state, and then goes on from there.
"""

from typing import NamedTuple

from semiring._algebra import Traits
from semiring._runtime import kernel

from .._stores import (
    OUT_OF_RANGE,
    PAUSED,
    Task,
    Workspace,
    has_room,
    hash_pending,
    normalize_pending,
    number_pending,
    pend_start,
)
from .closure import add_path, close
from .source import END
from .strings import EMPTY, common_prefix, is_full, number, without_prefix
from .terms import ARCS, WORK, Outputs, fan_out, multiply, past_hubs

_BATCH = 64  # arcs whose targets are looked up together
_GO_ON = -4  # no reason to return
_FULL = 0  # the reason when strings or members lack room: no fan-out does


class _Place(NamedTuple):
    """How far the run is."""

    row: int
    found: int
    base: int  # the first arc whose target is still pending


@kernel
def transduce(ring: Traits, space: Workspace, outputs: Outputs, task: Task) -> tuple[int, int, int]:
    """Expand states in order. Returns how many are found and expanded, and why it returned."""
    row, found, max_states, work = task
    counts, reason = outputs.counts, _GO_ON
    counts[WORK], base, pending = work, counts[ARCS], 0
    if base == 0:
        pend_start(ring, space)
        found, pending = 0, 1
    while True:
        found = number_pending(ring, space, base, pending, found)
        if not (reason == _GO_ON and row < found <= max_states and counts[WORK] > 0):
            return found, row, PAUSED if reason == _GO_ON else reason
        base, pending = counts[ARCS], 0
        while reason == _GO_ON and row < found and counts[WORK] > 0 and pending < _BATCH:
            reason = _expand(ring, space, outputs, _Place(row, found, base))
            space.rows.first[row + 1] = counts[ARCS]
            row, pending = row + int(reason == _GO_ON), counts[ARCS] - base


def _expand(ring: Traits, space: Workspace, outputs: Outputs, place: _Place) -> int:
    """Write the rest of a state's row, at least one arc of it."""
    terms, rows, counts, resumed = space.terms, space.rows, outputs.counts, outputs.counts[ARCS]
    count = past_hubs(ring, space, outputs, place.row, place.found)
    most = fan_out(outputs, count)
    wanted = space.pending.start[resumed - place.base] + most
    if not has_room(space, place.found, place.row, wanted):
        return int(wanted)
    done = -1
    if resumed > rows.first[place.row]:
        done = rows.labels[resumed - 1]
    else:
        rows.final[place.row] = ring.zero
    letters = multiply(ring, space, outputs, count)
    reason = _hitch(outputs)
    for letter in terms.labels[:letters]:
        if reason == _GO_ON and letter > done:
            has_time = counts[WORK] > 0 or counts[ARCS] == resumed
            reason = _read(ring, space, outputs, place, letter) if has_time else PAUSED
        terms.last[letter] = 0
    counts[WORK] -= most
    return reason


def _hitch(outputs: Outputs) -> int:
    """What has gone wrong in the step so far, if anything."""
    if is_full(outputs.strings.nodes) or is_full(outputs.members):
        return _FULL
    return int(outputs.reached.fault[0] or _GO_ON)


def _read(ring: Traits, space: Workspace, outputs: Outputs, place: _Place, letter: int) -> int:
    """Turn a letter's terms into an arc with a pending target, or into the final weight."""
    source, strings, _, reached, of_terms, of_arcs, counts = outputs
    terms, rows, term, count = space.terms, space.rows, letter, 0
    while term != terms.last[letter]:
        term = terms.following[term]
        path = terms.targets[term], of_terms[term], terms.weights[term]
        count = add_path(ring, source, strings, reached, count, path)[0]
    count, work = close(ring, source, strings, reached, count, source.hub)
    counts[WORK] -= work + 8
    arc, begin = counts[ARCS], space.pending.start[counts[ARCS] - place.base]
    if work and not has_room(space, place.found, place.row, begin + count):  # it may have grown
        return int(begin + count)
    written = _pend(space, outputs, begin, count)
    reason = _hitch(outputs)
    if reason != _GO_ON or count == 0:
        return reason
    weight, sound = normalize_pending(ring, source.tolerance, space.pending, begin, begin + count)
    if not sound:
        return OUT_OF_RANGE
    if letter == END and written == EMPTY:
        rows.final[place.row] = weight
    else:
        rows.labels[arc], rows.weights[arc], of_arcs[arc] = letter, weight, written
        space.pending.start[arc - place.base + 1], counts[ARCS] = begin + count, arc + 1
        hash_pending(ring, space, arc - place.base, begin, begin + count)
    return _GO_ON


def _pend(space: Workspace, outputs: Outputs, begin: int, count: int) -> int:
    """Make `reached` a pending vector, without the common prefix of its outputs. Returns that."""
    strings, reached = outputs.strings, outputs.reached
    common = common_prefix(strings, reached.outputs, count)
    for entry in range(count):
        rest = without_prefix(strings, reached.outputs[entry], common)
        space.pending.members[begin + entry] = number(outputs.members, rest, reached.states[entry])
        space.pending.weights[begin + entry] = reached.weights[entry]
        outputs.counts[WORK] -= 1 + strings.lengths[rest]
    return common
