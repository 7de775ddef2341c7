"""The step for transducers as a compiled loop, which adds and multiplies as the one on dicts does.

It works in an acceptor's workspace. Once a vector's members have been numbered, its weights are
normalized and it is looked up just as an acceptor's is. A silent closure may follow every letter,
so the loop can return between two arcs of a state, and then goes on from there.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._orbits import DiscoveryTree, Vector
from semiring._runtime import Array, Limits, Weight, allocate, grown, kernel, prefetch
from wfsa._algorithms.epsilon import END
from wfsa._core import Machine

from ..algorithm import Pruning, Start
from ..transducers import Clash, Source, String, Transducer
from .chains import Written, spelled_out
from .closure import CLASH, Reached, add_path, close, empty_reached, enter, product
from .lookup import hash_pending, number_pending
from .orders import OUT_OF_RANGE, PAUSED, Task, best_waiting, offer_targets
from .step import CACHED_STATES, is_beyond_beam, normalize_pending, sort_labels
from .strings import (
    EMPTY,
    FIRST_PAIRS,
    Numbering,
    Strings,
    appended,
    common_prefix,
    empty_numbering,
    empty_strings,
    expect,
    grown_numbering,
    grown_strings,
    is_full,
    number,
    sides,
    spell_out,
    without_prefix,
)
from .tables import ArrayTable
from .workspace import Shape, Workspace, has_space

_BATCH = 64  # arcs whose targets are looked up together
_NEAR, _MIDDLE, _FAR = 4, 10, 16  # members ahead
_GO_ON = -4  # the status when there is no reason to return
_FULL = 0  # and when strings or members lack space: no fan-out does
_ARCS, _WORK = 0, 1


class Outputs(NamedTuple):
    """What a transducer's step needs beside an acceptor's workspace."""

    source: Source
    strings: Strings
    members: Numbering  # of a pending output and a state
    reached: Reached
    of_terms: Array  # the pending output of each term
    of_arcs: Array  # the string that each arc of the result writes
    counts: Array  # at _ARCS, of those arcs; at _WORK, of the steps left in the slice
    factor: Array  # the weight that was divided out of the start, as its only entry


class TransducerArrayTable(ArrayTable):
    """What a `TransducerDictTable` does, with members and strings as numbers."""

    def __init__(self, t: Transducer, limits: Limits, pruning: Pruning) -> None:
        (inputs, outputs), ring, size = t.machine.sides, t.machine.ring, t.source.end + 1
        members = empty_numbering(size, FIRST_PAIRS + size // 2, limits)
        shape = Shape(len(members.pairs), len(inputs.letters), 0, closes=False)
        super().__init__(
            t.machine, Start(ring.zero, {}), t.source.tolerance, limits, pruning, shape
        )
        self._outputs = Outputs(
            t.source,
            empty_strings(len(outputs.letters), FIRST_PAIRS, limits),
            members,
            empty_reached(size, ring.dtype, limits),
            of_terms=allocate(len(self._space.terms.targets), np.int32, limits),
            of_arcs=allocate(len(self._space.rows.targets), np.int32, limits),
            counts=np.zeros(2, np.int64),
            factor=np.empty(1, ring.dtype),
        )

    def advance(self, max_states: int) -> None:
        super().advance(max_states)
        while not self.num_states and self._status >= 0:  # the start needs more space
            super().advance(max_states)
        self.initial_weight = self._outputs.factor.item()
        if self._status == CLASH:
            clash = Clash()
            if not len(self._space.agenda.row):
                clash.prefix = DiscoveryTree(*self.graph()).word(self.num_expanded)
            raise clash

    def _run(self, task: Task) -> tuple[int, int, int]:
        arguments = self._a.ring, self._space, self._outputs, task
        return transduce.compiled(*arguments, limits=self._limits)

    def _grow(self, arcs: int, vectors: int = 0) -> None:
        super()._grow(arcs, vectors)
        space, outputs, limits = self._space, self._outputs, self._limits
        self._outputs = outputs._replace(
            strings=grown_strings(outputs.strings, limits),
            members=grown_numbering(outputs.members, limits),
            of_terms=grown(outputs.of_terms, 0, len(space.terms.targets), limits),
            of_arcs=grown(outputs.of_arcs, self.num_arcs, len(space.rows.targets), limits),
        )
        outputs.reached.fault[0] = 0  # what a step found without space counts for nothing
        if len(space.places.of) < (members := len(self._outputs.members.pairs)):
            limits.release(space.places.of.nbytes)
            places = allocate(members, np.int64, limits, zeros=True)
            self._space = space._replace(places=space.places._replace(of=places))

    @property
    def num_arcs(self) -> int:
        return int(self._outputs.counts.item(_ARCS))

    def vector(self, number: int) -> Vector:
        """Each input state with its pending output and its weight."""
        weights = super().vector(number)
        pending, states = (side.tolist() for side in sides(self._outputs.members, [*weights]))
        spelled = {string: _spelled(self._outputs.strings, string) for string in set(pending)}
        entries = zip(states, pending, weights.values(), strict=True)
        return {state: (spelled[string], weight) for state, string, weight in entries}

    def delay(self) -> int:
        """The length of the newest state's longest pending output."""
        start, members, _ = self._space.states
        newest = members[start[self.num_states - 1] : start[self.num_states]]
        return int(self._outputs.strings.lengths[sides(self._outputs.members, newest)[0]].max())

    def result(self) -> Machine:
        if not self.num_states:
            return self._a.emptied()
        pairs, _, used, letters = self._outputs.strings.nodes
        written = Written(self._outputs.of_arcs[: self.num_arcs], pairs, used.item() > letters)
        return spelled_out(super().result(), written, self._limits)


def _spelled(strings: Strings, string: int) -> String:
    length = strings.lengths.item(string)
    spell_out(strings, string, length)
    return tuple(strings.letters[:length].tolist())


class _Place(NamedTuple):
    """How far the run is."""

    row: int
    found: int
    base: int  # the first arc whose target is still pending


@kernel
def transduce(ring: Traits, space: Workspace, outputs: Outputs, task: Task) -> tuple[int, int, int]:
    """`expand_states` for a transducer."""
    (row, found, max_states, work), is_best_first = task, len(space.agenda.row) > 0
    counts, status, pending = outputs.counts, _GO_ON, 0
    counts[_WORK], base = work, counts[_ARCS]
    if found == 0:
        status, pending = _begin(ring, space, outputs)
    while True:
        found = number_pending(ring, space, base, pending, found)
        if is_best_first and status == _GO_ON and row > task.row:
            offer_targets(ring, space, row - 1)
        if not (status == _GO_ON and row < found <= max_states and counts[_WORK] > 0):
            return found, row, PAUSED if status == _GO_ON else status
        base, pending, stop = counts[_ARCS], 0, row + 1 if is_best_first else found
        while status == _GO_ON and row < stop and counts[_WORK] > 0 and pending < _BATCH:
            state = best_waiting(ring, space) if is_best_first else row
            status = _expand(ring, space, outputs, state, _Place(row, found, base))
            space.rows.first[row + 1] = counts[_ARCS]
            row, pending = row + int(status == _GO_ON), counts[_ARCS] - base


def _begin(ring: Traits, space: Workspace, outputs: Outputs) -> tuple[int, int]:
    """Make the start pending. Returns the status, and how many vectors are then pending."""
    source, reached, count = outputs.source, outputs.reached, 0
    for state in range(source.end):
        if source.initial[state] != ring.zero:
            count = enter(reached, count, state, EMPTY, source.initial[state])
    count = close(ring, source, outputs.strings, reached, count, True)[0]
    if _status(outputs) == _GO_ON:
        if not has_space(space, 0, 0, count):
            return count, 0
        _pend(space, outputs, 0, count, EMPTY)
    if _status(outputs) != _GO_ON or count == 0:
        return _status(outputs), 0
    outputs.factor[0], is_in_range = normalize_pending(
        ring, source.tolerance, space.pending, 0, count
    )
    space.pending.start[1] = count
    hash_pending(ring, space, 0, 0, count)
    return (_GO_ON, 1) if is_in_range else (OUT_OF_RANGE, 0)


def _expand(ring: Traits, space: Workspace, outputs: Outputs, state: int, place: _Place) -> int:
    """Write the rest of a state's row, at least one arc of it."""
    terms, rows, counts, resumed = space.terms, space.rows, outputs.counts, outputs.counts[_ARCS]
    count = _past_hubs(ring, space, outputs, state, place.found)
    most, done = _fan_out(outputs, count), -1
    wanted = space.pending.start[resumed - place.base] + most
    if not has_space(space, place.found, place.row, wanted):
        return int(wanted)
    if resumed > rows.first[place.row]:
        done = rows.labels[resumed - 1]
    else:
        rows.final[place.row] = ring.zero
    letters = _multiply(ring, space, outputs, count)
    status = _status(outputs)
    for position in range(letters):
        letter = terms.labels[position]
        if status == _GO_ON and letter > done:
            has_time = counts[_WORK] > 0 or counts[_ARCS] == resumed
            status = _read(ring, space, outputs, place, letter, wanted) if has_time else PAUSED
        terms.last[letter] = 0
    counts[_WORK] -= most
    return status


def _status(outputs: Outputs) -> int:
    """What has gone wrong in the step so far, if anything."""
    if is_full(outputs.strings.nodes) or is_full(outputs.members):
        return _FULL
    return int(outputs.reached.fault[0] or _GO_ON)


def _past_hubs(ring: Traits, space: Workspace, outputs: Outputs, state: int, found: int) -> int:
    """List a state's members in `reached`, each hub replaced by what it leads to. Count them."""
    source, states, reached, count = outputs.source, space.states, outputs.reached, 0
    begin, end = states.start[state], states.start[state + 1]
    for entry in range(begin, end if source.has_hubs else begin):
        pending, member = sides(outputs.members, states.members[entry])
        if source.is_hub[member]:
            count = enter(reached, count, member, pending, states.weights[entry])
    if count:
        count, work = close(ring, source, outputs.strings, reached, count, False)
        outputs.counts[_WORK] -= work
    for entry in range(begin, end):
        pending, member = sides(outputs.members, states.members[entry])
        if not (source.has_hubs and source.is_hub[member]):
            reached.states[count], reached.outputs[count] = member, pending
            reached.weights[count] = states.weights[entry]
            count += 1
        if source.end > CACHED_STATES and entry + _FAR < states.start[found]:
            _fetch_ahead(outputs, states.members, entry)
    return count


def _fetch_ahead(outputs: Outputs, members: Array, entry: int) -> None:
    """Ask for the state of a far member, the place of a nearer one's arcs, and a near one's."""
    source, arcs = outputs.source, outputs.source.arcs
    prefetch(outputs.members.pairs, members[entry + _FAR])
    state = sides(outputs.members, members[entry + _MIDDLE])[1]
    prefetch(arcs.first, state)
    prefetch(source.final, state)
    prefetch(source.silent, state)
    arc = arcs.first[sides(outputs.members, members[entry + _NEAR])[1]]
    prefetch(arcs.labels, arc)
    prefetch(arcs.targets, arc)
    prefetch(arcs.weights, arc)


def _fan_out(outputs: Outputs, count: int) -> int:
    """The most terms that the entries in `reached` can have."""
    first, states, total = outputs.source.arcs.first, outputs.reached.states, count
    for entry in range(count):
        total += first[states[entry] + 1] - first[states[entry]]
    return total


def _multiply(ring: Traits, space: Workspace, outputs: Outputs, count: int) -> int:
    """List the terms of the entries in `reached`. Returns how many letters occur."""
    source, reached, terms = outputs.source, outputs.reached, space.terms
    arcs, letters, term = source.arcs, 0, len(terms.last)
    for entry in range(count):
        state, pending = reached.states[entry], reached.outputs[entry]
        for arc in range(arcs.first[state] + source.silent[state], arcs.first[state + 1]):
            label, target = arcs.labels[arc], arcs.targets[arc]
            weight = product(ring, reached, reached.weights[entry], arcs.weights[arc])
            outputs.of_terms[term] = appended(outputs.strings, pending, source.outputs[label])
            letters = _file(space, letters, term, source.inputs[label], target, weight)
            if source.end > CACHED_STATES:
                _fetch_target(outputs, outputs.of_terms[term], target)
            term += 1
        if source.final[state] != ring.zero:
            weight = product(ring, reached, reached.weights[entry], source.final[state])
            outputs.of_terms[term] = pending
            letters = _file(space, letters, term, END, source.end, weight)
            term += 1
    sort_labels(terms, letters)
    return letters


def _file(
    space: Workspace, letters: int, term: int, letter: int, target: int, weight: Weight
) -> int:
    """Append a term to its letter's list. Returns how many letters then occur."""
    terms = space.terms
    previous = terms.last[letter]
    terms.targets[term], terms.weights[term], terms.labels[letters] = target, weight, letter
    terms.following[max(previous, letter)] = terms.last[letter] = term
    return letters + int(previous == 0)


def _fetch_target(outputs: Outputs, pending: int, target: int) -> None:
    prefetch(outputs.reached.position, target)
    prefetch(outputs.source.silent, target)
    expect(outputs.members, pending, target)


def _read(
    ring: Traits, space: Workspace, outputs: Outputs, place: _Place, letter: int, fitting: int
) -> int:
    """Turn a letter's terms into an arc with a pending target, or into the final weight.

    So many pending entries are known to be `fitting`; closures may add more.
    """
    source, strings, _, reached, of_terms, of_arcs, counts, _ = outputs
    terms, pending, rows, arc = space.terms, space.pending, space.rows, counts[_ARCS]
    begin, term, count = pending.start[arc - place.base], letter, 0
    while term != terms.last[letter]:
        term = terms.following[term]
        path = terms.targets[term], of_terms[term], terms.weights[term]
        count = add_path(ring, source, strings, reached, count, path)[0]
    count, work = close(ring, source, strings, reached, count, True)
    if len(space.cutoffs.beam):
        count = _within_beam(ring, space, reached, count)
    counts[_WORK] -= 8 + work
    end = begin + count
    if end > fitting and not has_space(space, place.found, place.row, end):
        return int(end)
    written = common_prefix(strings, reached.outputs, count)
    _pend(space, outputs, begin, count, written)
    status = _status(outputs)
    if status != _GO_ON or count == 0:
        return status
    weight, is_in_range = normalize_pending(ring, source.tolerance, pending, begin, end)
    if not is_in_range:
        return OUT_OF_RANGE
    if letter == END and written == EMPTY:
        rows.final[place.row] = reached.weights[0]
        return _GO_ON
    rows.labels[arc], rows.weights[arc], of_arcs[arc] = letter, weight, written
    pending.start[arc - place.base + 1], counts[_ARCS] = end, arc + 1
    hash_pending(ring, space, arc - place.base, begin, end)
    return _GO_ON


def _within_beam(ring: Traits, space: Workspace, reached: Reached, count: int) -> int:
    """Keep the entries that are within the beam, and count them."""
    kept = 0
    for entry in range(count):
        state, weight = reached.states[entry], reached.weights[entry]
        if not is_beyond_beam(ring, space, weight):
            kept = enter(reached, kept, state, reached.outputs[entry], weight)
    return kept


def _pend(space: Workspace, outputs: Outputs, begin: int, count: int, common: int) -> None:
    """Make `reached` a pending vector, without a common prefix of its outputs."""
    strings, reached = outputs.strings, outputs.reached
    for entry in range(count):
        rest = without_prefix(strings, reached.outputs[entry], common)
        space.pending.members[begin + entry] = number(outputs.members, rest, reached.states[entry])
        space.pending.weights[begin + entry] = reached.weights[entry]
        outputs.counts[_WORK] -= 1 + strings.lengths[rest]
