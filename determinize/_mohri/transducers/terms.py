"""The first half of the compiled step: list the arcs of a state's members by letter."""

from typing import NamedTuple

from semiring._algebra import Traits
from semiring._runtime import Array, Weight, prefetch

from ..._stores import CACHED_STATES, Workspace, sort_labels
from .closure import Reached, close, enter, product
from .source import END, NO_HUB, Source
from .strings import Numbering, Strings, appended, expect, sides

ARCS, WORK = 0, 1

_NEAR, _MIDDLE, _FAR = 4, 10, 16  # members ahead


class Outputs(NamedTuple):
    """What a transducer's step needs beside an acceptor's workspace."""

    source: Source
    strings: Strings
    members: Numbering  # of a pending output and a state
    reached: Reached
    of_terms: Array  # the pending output of each term
    of_arcs: Array  # the string that each arc of the result writes
    counts: Array  # at ARCS, of those arcs; at WORK, of the steps left in the slice
    factor: Array  # the weight that was divided out of the start, as its only entry


def past_hubs(ring: Traits, space: Workspace, outputs: Outputs, state: int, found: int) -> int:
    """List a state's members in `reached`, each hub replaced by what it leads to. Count them."""
    source, states, reached, count = outputs.source, space.states, outputs.reached, 0
    begin, end = states.start[state], states.start[state + 1]
    for entry in range(begin, end if source.hub < NO_HUB else begin):
        pending, member = sides(outputs.members, states.members[entry])
        if source.silent[member] >= source.hub:
            count = enter(reached, count, member, pending, states.weights[entry])
    if count:
        count, work = close(ring, source, outputs.strings, reached, count, NO_HUB)
        outputs.counts[WORK] -= work
    for entry in range(begin, end):
        pending, member = sides(outputs.members, states.members[entry])
        if source.silent[member] < source.hub:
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


def fan_out(outputs: Outputs, count: int) -> int:
    """The most terms that the entries in `reached` can have."""
    first, states, total = outputs.source.arcs.first, outputs.reached.states, count
    for entry in range(count):
        total += first[states[entry] + 1] - first[states[entry]]
    return total


def multiply(ring: Traits, space: Workspace, outputs: Outputs, count: int) -> int:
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
