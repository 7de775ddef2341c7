"""The forward algorithm as a compiled loop: a sparse vector times one matrix for each letter.

It is `Stepper.step` on arrays. Where weights are floats that multiply, it also keeps the vector
near one by powers of two, which round nothing, and counts those apart.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, is_sound, weight_array
from semiring._runtime import SLICE, Array, Limits, Weight, kernel, seek

from ..._core import Machine
from ..epsilon import END, Closure, Tally, add_to, empty_closure, empty_tally, enter, leave, spread
from .precision import scaled

_SHIFT = 200  # bits by which a vector is scaled at a time
_SCALE = 2.0**_SHIFT


class Room(NamedTuple):
    """What reading any word takes."""

    start_states: Array
    start_weights: Array
    closure: Closure
    vector: Tally  # the states that the last letter has reached
    is_scaled: bool


class _Words(NamedTuple):
    """Words end to end, each followed by `END`, and what is known of each."""

    letters: Array
    weights: Array
    exponents: Array  # of the power of two that a weight lacks
    is_sound: Array


class _Place(NamedTuple):
    """How far the reading has got."""

    position: int
    word: int
    size: int  # of the vector


def empty_room(a: Machine, limits: Limits) -> Room:
    """Claim and allocate the room to read words in a tamed machine."""
    vector = empty_tally(a.ring, a.num_states, limits)
    start = np.array(list(a.start), np.int32), weight_array(a.ring, list(a.start.values()))
    return Room(*start, empty_closure(a, limits), vector, a.ring.multiplies)


class CompiledReading:
    """The task of weighing some words in machine code."""

    def __init__(self, ring: Traits, room: Room, words: Sequence[list[int]]) -> None:
        self._ring, self.room, self._place = ring, room, _Place(0, 0, 0)
        ended = itertools.chain.from_iterable(zip(words, itertools.repeat((END,))))
        letters = np.array(list(itertools.chain.from_iterable(ended)), np.int32)
        weights, exponents = (np.zeros(len(words), kind) for kind in (ring.dtype, np.int64))
        self._words = _Words(letters, weights, exponents, np.ones(len(words), bool))

    @property
    def is_finished(self) -> bool:
        return self._place.position == len(self._words.letters)

    def advance(self, limits: Limits) -> None:
        place = read_words.compiled(self._ring, self.room, self._words, self._place, limits=limits)
        self._place = _Place(*place)

    @property
    def weights(self) -> list[Weight]:
        """An error stands for a word on which floats have left their range."""
        _, found, exponents, is_sound = self._words
        weights: list[Weight] = found.tolist()
        for i in ((exponents != 0) | ~is_sound).nonzero()[0].tolist():
            weights[i] = (
                scaled(weights[i], exponents.item(i)) if is_sound[i] else FloatingPointError()
            )
        return weights


@kernel
def read_words(ring: Traits, room: Room, words: _Words, place: _Place) -> tuple[int, int, int]:
    """Read on for a slice of work, and return the new place."""
    (position, word, size), closure, work = place, room.closure, 0
    while position < len(words.letters) and work < SLICE:
        letter = words.letters[position]
        if position == 0 or words.letters[position - 1] == END:
            size = _begin(room)
        count = _enter_all(ring, closure, room.vector, size, letter)
        sound = spread(ring, closure, count)
        if letter == END:
            words.weights[word], is_in_range = _final_weight(ring, closure, count)
        else:
            size, visited, is_in_range = _read_letter(ring, closure, count, letter, room.vector)
            work += visited
            if room.is_scaled:
                words.exponents[word] += _rescale(room.vector, size)
        words.is_sound[word] &= sound and is_in_range
        leave(closure, count)
        position, word, work = position + 1, word + int(letter == END), work + 1 + count
    return position, word, size


def _begin(room: Room) -> int:
    for i, state in enumerate(room.start_states):
        room.vector.keys[i], room.vector.sums[state] = state, room.start_weights[i]
    return len(room.start_states)


def _enter_all(ring: Traits, closure: Closure, vector: Tally, size: int, letter: int) -> int:
    count = 0
    for state in vector.keys[:size]:
        vector.has_sum[state] = False
        if vector.sums[state] != ring.zero:
            count = enter(ring, closure, count, state, vector.sums[state], letter)
    return count


def _read_letter(
    ring: Traits, closure: Closure, count: int, letter: int, vector: Tally
) -> tuple[int, int, bool]:
    """Fill the vector. Returns its size, the arcs taken, and whether floats stayed in range."""
    first, labels, targets, weights = closure.arcs
    size, visited, sound = 0, 0, True
    for state in closure.members[:count]:
        residual, stop = closure.weights[state], first[state + 1]
        if residual == ring.zero:
            continue
        arc = _first_arc(closure, state, letter)
        while arc < stop and labels[arc] == letter:
            term = ring.times(residual, weights[arc])
            sound &= is_sound(ring, term)
            size = add_to(ring, vector, size, targets[arc], term)
            arc, visited = arc + 1, visited + 1
    return size, visited, sound


def _first_arc(closure: Closure, state: int, letter: int) -> int:
    """Where a member's arcs for a letter begin. It guesses that all letters have as many."""
    labels, low, high = closure.arcs.labels, closure.letters[state], closure.arcs.first[state + 1]
    guess = low + (high - low) * (letter - 1) // max(1, closure.backoff - 1)
    return seek(labels, guess if guess > low and labels[guess - 1] < letter else low, high, letter)


def _final_weight(ring: Traits, closure: Closure, count: int) -> tuple[Weight, bool]:
    total, sound = ring.zero, True
    for state in closure.members[:count]:
        if closure.weights[state] != ring.zero and closure.final[state] != ring.zero:
            term = ring.times(closure.weights[state], closure.final[state])
            total = term if total == ring.zero else ring.plus(total, term)
            sound &= is_sound(ring, term)
    return total, sound


def _rescale(vector: Tally, size: int) -> int:
    """Divide by a power of two if the entries are far from one, and return its exponent."""
    smallest, largest = np.inf, 0.0
    for state in vector.keys[:size]:
        if vector.sums[state]:
            magnitude = abs(1.0 * vector.sums[state])
            smallest, largest = min(smallest, magnitude), max(largest, magnitude)
    if 0 < largest < 1 / _SCALE:
        factor, exponent = _SCALE, -_SHIFT
    elif largest > _SCALE and smallest > _SCALE**-3:
        factor, exponent = 1 / _SCALE, _SHIFT
    else:
        return 0
    for state in vector.keys[:size]:
        vector.sums[state] *= factor
    return exponent
