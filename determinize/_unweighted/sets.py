"""Sets of states in kernels: their images under the letters, and their downsets under simulation.

A set is an array of distinct states, or a row of bits where it is only looked into. The empty set
is written as one extra state without arcs, so that every set has a member to be filed under.
"""

from typing import NamedTuple

import numpy as np

from semiring._runtime import Array, Limits, allocate
from wfsa._core import Machine, first_arcs

OUTSIDE, MAXIMAL, SIMULATED = 0, 1, 2


class Graph(NamedTuple):
    """An automaton's arcs and a simulation order, both with the extra state last."""

    first: Array
    labels: Array
    targets: Array
    first_below: Array
    below: Array  # the states that each simulates with none in between


class Images(NamedTuple):
    """Where the arcs from a set lead, by letter and with repeats."""

    start: Array  # of each letter's part of `targets`, which can hold all its arcs
    stop: Array
    targets: Array
    letters: Array  # those whose part is not empty
    present: Array  # how many such letters there are


class Downset(NamedTuple):
    """A set and all that its members simulate, which adds no word to its language."""

    states: Array
    size: Array
    role: Array  # of every state: OUTSIDE, MAXIMAL or SIMULATED


def graph_of(a: Machine) -> Graph:
    """The graph in which no state is known to simulate another."""
    first = np.concatenate([a.arcs.first, a.arcs.first[-1:]])
    no_order = np.zeros(len(first), np.int64), np.empty(0, np.int32)
    return Graph(first, a.arcs.labels, a.arcs.targets, *no_order)


def empty_images(a: Machine, limits: Limits) -> Images:
    """Space for the images of any set."""
    start = first_arcs(a.arcs.labels, len(a.labels))
    targets, letters = (allocate(size, np.int32, limits) for size in (a.num_arcs, len(start)))
    return Images(start, start.copy(), targets, letters, np.zeros(1, np.int64))


def empty_downset(a: Machine, limits: Limits) -> Downset:
    """Space for the downset of any set."""
    role = allocate(a.num_states + 1, np.uint8, limits, zeros=True)
    return Downset(allocate(len(role) + 1, np.int32, limits), np.zeros(1, np.int64), role)


def spread(graph: Graph, images: Images, states: Array) -> int:
    """Follow the arcs from a set, and return how many there are."""
    for letter in images.letters[: images.present[0]]:
        images.stop[letter] = images.start[letter]
    count = arcs = 0
    for state in states:
        arcs += graph.first[state + 1] - graph.first[state]
        for arc in range(graph.first[state], graph.first[state + 1]):
            letter = graph.labels[arc]
            place = images.stop[letter]
            images.targets[place], images.stop[letter] = graph.targets[arc], place + 1
            images.letters[count] = letter
            count += place == images.start[letter]
    images.present[0] = count
    return arcs


def part(images: Images, letter: int) -> slice:
    """Where in `targets` the image under one letter is."""
    return slice(images.start[letter], images.stop[letter])


def close(graph: Graph, downset: Downset, states: Array) -> int:
    """Find the downset of some states, which may be repeated. Returns the steps taken."""
    found, _, role = downset
    for state in found[: downset.size[0]]:
        role[state] = OUTSIDE
    size, done, steps = 0, 0, 1 + len(states)
    for state in states:
        found[size] = state
        size += role[state] == OUTSIDE
        role[state] = MAXIMAL
    if not size:
        found[0], role[len(role) - 1], size = len(role) - 1, MAXIMAL, 1
    while done < size and len(graph.below):
        state = found[done]
        for edge in range(graph.first_below[state], graph.first_below[state + 1]):
            found[size] = lower = graph.below[edge]
            size += role[lower] == OUTSIDE
            role[lower] = SIMULATED
            steps += 1
        done += 1
    downset.size[0] = size
    return steps + 2 * done


def row_length(num_states: int) -> int:
    """The 64-bit words in a row for so many states and the extra one."""
    return num_states // 64 + 1


def packed(mask: Array) -> Array:
    """The row of a mask of states."""
    padded = np.zeros(64 * row_length(len(mask)), bool)
    padded[: len(mask)] = mask
    return np.packbits(padded, bitorder="little").view("<i8").astype(np.int64)


def entries(rows: Array) -> tuple[Array, Array]:
    """The row and the state of each bit that is set in a table, in order."""
    row, column = np.nonzero(rows)
    octets = rows[row, column].astype("<i8").view(np.uint8)
    word, bit = np.divmod(np.flatnonzero(np.unpackbits(octets, bitorder="little")), 64)
    return row[word], 64 * column[word] + bit


def has(row: Array, state: int) -> bool:
    """Whether a state is in a row."""
    return bool(row[state >> 6] >> (state & 63) & 1)


def include(row: Array, state: int) -> None:
    """Put a state into a row."""
    row[state >> 6] |= np.int64(1) << (state & 63)
