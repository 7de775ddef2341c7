"""Hopcroft's partition refinement, for a deterministic graph whose arcs may be missing.

Blocks are numbered as they appear and used as splitters in that order. When a block splits, the
smaller part takes the new number, so a state is in a splitter O(log n) times: O(m log n) in all.
"""

from typing import NamedTuple

import numpy as np

from semiring._runtime import SLICE, Array, Limits, kernel

from .._core import Arcs


class _Partition(NamedTuple):
    """States sorted by block. The marked states of a block are moved to its front."""

    states: Array
    position: Array  # of each state in `states`
    block: Array  # of each state
    start: Array  # of each block in `states`
    stop: Array
    marked: Array  # how many, for each block
    touched: Array  # the blocks with a marked state


class _Entering(NamedTuple):
    """The arcs by target, and room to thread those that enter a splitter into a list per letter."""

    first: Array
    letters: Array
    sources: Array
    head: Array  # by letter: its last arc plus one, or 0
    link: Array  # by arc: likewise, the one before
    present: Array  # the letters whose lists are not empty


def coarsest_partition(backward: Arcs, classes: Array, limits: Limits) -> tuple[int, Array]:
    """The fewest blocks, within the given classes, whose states have arcs to the same blocks.

    `backward` holds the reversed arcs. Classes are numbered without gaps.
    """
    size, letters = len(classes), int(backward.labels.max(initial=0)) + 1
    sizes = np.bincount(classes)
    states = np.argsort(classes, kind="stable").astype(np.int32)
    position, start, stop, marked, touched = np.zeros((5, size), np.int32)
    position[states] = np.arange(size)
    stop[: len(sizes)] = np.cumsum(sizes)
    start[: len(sizes)] = stop[: len(sizes)] - sizes
    partition = _Partition(states, position, classes.astype(np.int32), start, stop, marked, touched)
    lists = (np.zeros(length, np.int32) for length in (letters, len(backward.labels), letters))
    entering = _Entering(backward.first, backward.labels, backward.targets, *lists)
    splitter, blocks, work = 0, len(sizes), 8 * (size + len(backward.labels))
    while splitter < blocks:
        limits.check()
        splitter, blocks = _refine(partition, entering, splitter, blocks, work=work, limits=limits)
    return blocks, partition.block


@kernel
def _refine(
    partition: _Partition, entering: _Entering, splitter: int, blocks: int
) -> tuple[int, int]:
    """Use splitters for a slice of time. Returns the next one, and the number of blocks."""
    work = 0
    while splitter < blocks and work < SLICE:
        for letter in entering.present[: _thread_arcs(partition, entering, splitter)]:
            touched, arc = 0, entering.head[letter] - 1
            entering.head[letter] = 0
            while arc >= 0:
                touched = _mark(partition, entering.sources[arc], touched)
                arc = entering.link[arc] - 1
                work += 1
            for block in partition.touched[:touched]:
                blocks = _split(partition, block, blocks)
        splitter += 1
    return splitter, blocks


def _thread_arcs(partition: _Partition, entering: _Entering, splitter: int) -> int:
    count = 0
    for state in partition.states[partition.start[splitter] : partition.stop[splitter]]:
        for arc in range(entering.first[state], entering.first[state + 1]):
            letter = entering.letters[arc]
            if not entering.head[letter]:
                entering.present[count] = letter
                count += 1
            entering.link[arc], entering.head[letter] = entering.head[letter], arc + 1
    return count


def _mark(partition: _Partition, state: int, touched: int) -> int:
    block = partition.block[state]
    if partition.stop[block] - partition.start[block] == 1:
        return touched
    here, front = partition.position[state], partition.start[block] + partition.marked[block]
    other = partition.states[front]
    partition.states[here], partition.position[other] = other, here
    partition.states[front], partition.position[state] = state, front
    partition.marked[block] += 1
    if partition.marked[block] > 1:
        return touched
    partition.touched[touched] = block
    return touched + 1


def _split(partition: _Partition, block: int, new: int) -> int:
    """Part a block's marked states from its others. Returns the number of blocks."""
    start, stop = partition.start[block], partition.stop[block]
    middle = start + partition.marked[block]
    partition.marked[block] = 0
    if middle == stop:
        return new
    if middle - start <= stop - middle:
        partition.start[new], partition.stop[new], partition.start[block] = start, middle, middle
    else:
        partition.start[new], partition.stop[new], partition.stop[block] = middle, stop, middle
    for state in partition.states[partition.start[new] : partition.stop[new]]:
        partition.block[state] = new
    return new + 1
