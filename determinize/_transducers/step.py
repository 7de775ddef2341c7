"""The step of `stepper` as a compiled loop, which adds and multiplies in the same order.

It works in an acceptor's workspace. Once a vector's members have been numbered, its weights are
normalized and it is looked up just as an acceptor's is.
"""

from typing import NamedTuple

from semiring._algebra import Traits
from semiring._runtime import Array, Weight, kernel, sort_marked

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
from .closure import Reached, add_path, close, enter, product
from .source import END, HUB, Source
from .strings import (
    EMPTY,
    Numbering,
    Strings,
    appended,
    common_prefix,
    is_full,
    number,
    sides,
    without_prefix,
)


class Outputs(NamedTuple):
    """What a transducer's step needs beside the workspace."""

    source: Source
    strings: Strings
    members: Numbering  # of a pending output and a state
    reached: Reached
    of_terms: Array  # the pending output of each term
    of_arcs: Array  # the string that each arc of the result writes
    progress: Array  # the number of those arcs, of states found, and of steps left in the slice


ARCS, FOUND, WORK = range(3)


@kernel
def transduce(ring: Traits, space: Workspace, outputs: Outputs, task: Task) -> tuple[int, int, int]:
    """Expand states in order. Returns how many are found and expanded, and why it returned.

    It may return between two arcs of a state, and then goes on from there.
    """
    row, progress, reason = task.row, outputs.progress, PAUSED
    progress[FOUND], progress[WORK] = task.found, task.work
    if progress[ARCS] == 0:
        pend_start(ring, space)
        number_pending(ring, space, 0, 1, 0)
    while row < progress[FOUND] <= task.max_states and progress[WORK] > 0:
        count = _past_hubs(ring, space, outputs, row)
        is_done, reason = _expand(ring, space, outputs, row, count)
        if not is_done:
            break
        row += 1
        space.rows.first[row] = progress[ARCS]
    return progress[FOUND], row, reason


def _past_hubs(ring: Traits, space: Workspace, outputs: Outputs, state: int) -> int:
    """List a state's members in `reached`, with hubs replaced by what they lead to."""
    source, states, count = outputs.source, space.states, 0
    for wants_hubs in (True, False):
        for entry in range(states.start[state], states.start[state + 1]):
            pending, member = sides(outputs.members, states.members[entry])
            if (source.silent[member] >= HUB) == wants_hubs:
                count = enter(outputs.reached, count, member, pending, states.weights[entry])
        if wants_hubs and count:
            no_hub = len(source.arcs.labels) + 1
            count, work = close(ring, source, outputs.strings, outputs.reached, count, no_hub)
            outputs.progress[WORK] -= work
    return count


def _expand(
    ring: Traits, space: Workspace, outputs: Outputs, row: int, count: int
) -> tuple[bool, int]:
    """Write the rest of a state's row. Returns whether it is complete, and if not, why."""
    first, terms, rows, progress = (
        outputs.source.arcs.first,
        space.terms,
        space.rows,
        outputs.progress,
    )
    fan_out = count
    for member in outputs.reached.states[:count]:
        fan_out += first[member + 1] - first[member]
    if not has_room(space, progress[FOUND], row, fan_out):
        return False, fan_out
    letters, done, reason = _multiply(ring, space, outputs, count), -1, _hitch(outputs)
    if progress[ARCS] > rows.first[row]:
        done = rows.labels[progress[ARCS] - 1]
    else:
        rows.final[row] = ring.zero
    is_done, resumed = reason == PAUSED, progress[ARCS]
    for letter in terms.labels[:letters]:
        if is_done and letter > done:
            is_done = progress[WORK] > 0 or progress[ARCS] == resumed
            reason = _read(ring, space, outputs, row, letter) if is_done else PAUSED
            is_done &= reason == PAUSED
        terms.last[letter] = 0
    progress[WORK] -= fan_out
    return is_done, reason


def _hitch(outputs: Outputs) -> int:
    """Why the kernel must return: no room for strings or members, or a fault. Else PAUSED."""
    if is_full(outputs.strings.nodes) or is_full(outputs.members):
        return 0
    return int(outputs.reached.fault[0] or PAUSED)


def _multiply(ring: Traits, space: Workspace, outputs: Outputs, count: int) -> int:
    """List the terms of the entries in `reached`. Returns how many letters occur."""
    source, reached, terms = outputs.source, outputs.reached, space.terms
    arcs, letters, term = source.arcs, 0, len(terms.last)
    for entry in range(count):
        state, pending, residual = (
            reached.states[entry],
            reached.outputs[entry],
            reached.weights[entry],
        )
        for arc in range(arcs.first[state] + source.silent[state], arcs.first[state + 1]):
            label, weight = arcs.labels[arc], product(ring, reached, residual, arcs.weights[arc])
            outputs.of_terms[term] = appended(outputs.strings, pending, source.outputs[label])
            letters = _list(space, letters, term, source.inputs[label], arcs.targets[arc], weight)
            term += 1
        if source.final[state] != ring.zero:
            weight = product(ring, reached, residual, source.final[state])
            outputs.of_terms[term] = pending
            letters = _list(space, letters, term, END, source.end, weight)
            term += 1
    sort_marked(terms.labels, letters, terms.last)
    return letters


def _list(
    space: Workspace, letters: int, term: int, letter: int, target: int, weight: Weight
) -> int:
    terms = space.terms
    previous = terms.last[letter]
    terms.targets[term], terms.weights[term], terms.labels[letters] = target, weight, letter
    terms.following[max(previous, letter)] = terms.last[letter] = term
    return letters + int(previous == 0)


def _read(ring: Traits, space: Workspace, outputs: Outputs, row: int, letter: int) -> int:
    """Turn a letter's terms into an arc or a final weight. Returns PAUSED, or what prevents it."""
    source, strings, _, reached, _, _, progress = outputs
    terms, rows, term, count = space.terms, space.rows, letter, 0
    while term != terms.last[letter]:
        term = terms.following[term]
        path = terms.targets[term], outputs.of_terms[term], terms.weights[term]
        count = add_path(ring, source, strings, reached, count, path)[0]
    count, work = close(ring, source, strings, reached, count, HUB)
    progress[WORK] -= work + 8
    if not has_room(space, progress[FOUND], row, count):
        return count
    written = _pend(space, outputs, count)
    reason = _hitch(outputs)
    if reason != PAUSED or count == 0:
        return reason
    weight, sound = normalize_pending(ring, source.tolerance, space.pending, 0, count)
    if not sound:
        return OUT_OF_RANGE
    if letter == END and written == EMPTY:
        rows.final[row] = weight
        return PAUSED
    arc = progress[ARCS]
    rows.labels[arc], rows.weights[arc], outputs.of_arcs[arc] = letter, weight, written
    hash_pending(ring, space, 0, 0, count)
    progress[FOUND], progress[ARCS] = number_pending(ring, space, arc, 1, progress[FOUND]), arc + 1
    return PAUSED


def _pend(space: Workspace, outputs: Outputs, count: int) -> int:
    """Make `reached` the pending vector, without the common prefix of its outputs. Returns that."""
    strings, reached = outputs.strings, outputs.reached
    common = reached.outputs[0]
    for entry in range(1, count):
        if strings.heads[reached.outputs[entry]] != strings.heads[common]:
            common = EMPTY
    for entry in range(1, count if common != EMPTY else 0):
        common = common_prefix(strings, common, reached.outputs[entry])
    for entry in range(count):
        rest = without_prefix(strings, reached.outputs[entry], common)
        space.pending.members[entry] = number(outputs.members, rest, reached.states[entry])
        space.pending.weights[entry] = reached.weights[entry]
        outputs.progress[WORK] -= 1 + strings.lengths[rest]
    space.pending.start[1] = count
    return int(common)
