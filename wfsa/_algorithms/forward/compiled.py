"""The forward algorithm as a compiled loop: a sparse vector times one matrix for each letter.

It is `Stepper.step` on arrays. Where times is ×, and plus is + or picks a weight, it also keeps
the vector near one by powers of two, which round nothing, and counts those apart.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, stays_in_range, weight_array
from semiring._runtime import SLICE, Array, Limits, Weight, kernel, seek

from ..._core import Machine
from ..epsilon import END, Closure, Tally, add_to, empty_closure, empty_tally, enter, leave, spread

_SHIFT = 200  # bits by which a vector is scaled at a time
_SCALE = 2.0**_SHIFT
_FAR_OUT = 5000  # a binary exponent that no float has


class Workspace(NamedTuple):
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
    in_range: Array


class _Place(NamedTuple):
    """How far the reading has got."""

    position: int
    word: int
    size: int  # of the vector


def empty_workspace(a: Machine, limits: Limits) -> Workspace:
    """Claim and allocate what it takes to read words in a machine whose ε-cycles are summed."""
    ring, vector = a.ring, empty_tally(a.ring, a.num_states, limits)
    is_scaled = ring.multiplies and (ring.is_arithmetic or ring.is_selective)
    start = np.array(list(a.start), np.int32), weight_array(a.ring, list(a.start.values()))
    return Workspace(*start, empty_closure(a, limits), vector, is_scaled)


class CompiledReading:
    """The task of weighing some words in machine code."""

    def __init__(self, ring: Traits, workspace: Workspace, words: Sequence[list[int]]) -> None:
        self._ring, self.workspace, self._place = ring, workspace, _Place(0, 0, 0)
        ended = itertools.chain.from_iterable(zip(words, itertools.repeat((END,))))
        letters = np.array(list(itertools.chain.from_iterable(ended)), np.int32)
        weights, exponents = (np.zeros(len(words), kind) for kind in (ring.dtype, np.int64))
        self._words = _Words(letters, weights, exponents, np.ones(len(words), bool))

    @property
    def is_finished(self) -> bool:
        return self._place.position == len(self._words.letters)

    def advance(self, limits: Limits) -> None:
        place = read_words.compiled(
            self._ring, self.workspace, self._words, self._place, limits=limits
        )
        self._place = _Place(*place)

    @property
    def weights(self) -> list[Weight]:
        """An error stands for a word on which floats have left their range."""
        _, found, exponents, in_range = self._words
        weights: list[Weight] = found.tolist()
        for i in ((exponents != 0) | ~in_range).nonzero()[0].tolist():
            weights[i] = (
                scaled(weights[i], exponents.item(i)) if in_range[i] else FloatingPointError()
            )
        return weights


@kernel
def read_words(
    ring: Traits, workspace: Workspace, words: _Words, place: _Place
) -> tuple[int, int, int]:
    """Read on for a slice of work, and return the new place."""
    (position, word, size), closure, work = place, workspace.closure, 0
    while position < len(words.letters) and work < SLICE:
        letter = words.letters[position]
        if position == 0 or words.letters[position - 1] == END:
            size = _begin(workspace)
        count = _enter_all(ring, closure, workspace.vector, size, letter)
        is_closed_in_range = spread(ring, closure, count)
        if letter == END:
            words.weights[word], is_in_range = _final_weight(ring, closure, count)
        else:
            size, visited, is_in_range = _read_letter(
                ring, closure, count, letter, workspace.vector
            )
            work += visited
            if workspace.is_scaled:
                words.exponents[word] += _rescale(workspace.vector, size)
        words.in_range[word] &= is_closed_in_range and is_in_range
        leave(closure, count)
        position, word, work = position + 1, word + int(letter == END), work + 1 + count
    return position, word, size


def _begin(workspace: Workspace) -> int:
    for i, state in enumerate(workspace.start_states):
        workspace.vector.keys[i], workspace.vector.sums[state] = state, workspace.start_weights[i]
    return len(workspace.start_states)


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
    size, visited, in_range = 0, 0, True
    for state in closure.members[:count]:
        residual, stop = closure.weights[state], first[state + 1]
        if residual == ring.zero:
            continue
        arc = _first_arc(closure, state, letter)
        while arc < stop and labels[arc] == letter:
            term = ring.times(residual, weights[arc])
            in_range &= stays_in_range(ring, term)
            size = add_to(ring, vector, size, targets[arc], term)
            arc, visited = arc + 1, visited + 1
    return size, visited, in_range


def _first_arc(closure: Closure, state: int, letter: int) -> int:
    """Where a member's arcs for a letter begin. It guesses that all letters have as many."""
    labels, low, high = closure.arcs.labels, closure.letters[state], closure.arcs.first[state + 1]
    guess = low + (high - low) * (letter - 1) // max(1, closure.backoff - 1)
    return seek(labels, guess if guess > low and labels[guess - 1] < letter else low, high, letter)


def _final_weight(ring: Traits, closure: Closure, count: int) -> tuple[Weight, bool]:
    total, in_range = ring.zero, True
    for state in closure.members[:count]:
        if closure.weights[state] != ring.zero and closure.final[state] != ring.zero:
            term = ring.times(closure.weights[state], closure.final[state])
            total = term if total == ring.zero else ring.plus(total, term)
            in_range &= stays_in_range(ring, term)
    return total, in_range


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


def scaled(x: Weight, exponent: int) -> Weight:
    """A float times a power of two. One beyond the range of floats is left to `narrowed`."""
    if not (exponent and x):
        return x
    mantissa, own = math.frexp(x)
    if abs(exponent := exponent + own) < 1000:
        return math.ldexp(mantissa, exponent)
    import gmpy2

    return gmpy2.mpfr(mantissa) * gmpy2.exp2(max(-_FAR_OUT, min(exponent, _FAR_OUT)))
