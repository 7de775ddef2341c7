"""Hopcroft's partition refinement, for a deterministic graph whose arcs may be missing.

States begin in one block if they look alike: they have the same labels and the same kinds of
weights. Each block is then used once as a splitter. When a block splits, the smaller part becomes a
new one, so a state is in a splitter O(log n) times: O(m log n) in all.
"""

from typing import NamedTuple

import numpy as np

from semiring._runtime import SLICE, Array, Limits, entry, hash_code, home, kernel, number_in

from ..._core import Arcs


class _Signatures(NamedTuple):
    """What tells states apart without following an arc."""

    first: Array
    labels: Array
    kinds: Array  # of each arc's weight, and then of each final weight


class _Partition(NamedTuple):
    """States sorted by block. The marked states of a block are moved to its front."""

    is_alone: Array  # by state: whether its block has no other
    states: Array
    position: Array  # of each state in `states`
    block: Array  # of each state
    start: Array  # of each block in `states`
    stop: Array
    marked: Array  # how many, for each block
    touched: Array  # the blocks with a marked state
    waiting: Array  # the blocks that have not been splitters


class _Entering(NamedTuple):
    """The arcs by target, and space to thread those that enter a splitter into a list per label."""

    first: Array
    labels: Array
    sources: Array
    head: Array  # by label: its last arc plus one, or 0
    link: Array  # by arc: likewise, the one before
    present: Array  # the labels whose lists are not empty


def coarsest_partition(
    arcs: Arcs, backward: Arcs, kinds: Array, limits: Limits
) -> tuple[int, Array]:
    """The fewest blocks whose states look alike and have arcs to the same blocks.

    `backward` holds the reversed arcs. `kinds` numbers the arcs' weights and the final weights.
    """
    size, labels, work = len(arcs.first) - 1, int(arcs.labels.max(initial=0)) + 1, 8 * len(kinds)
    partition = _Partition(np.zeros(size, bool), *np.zeros((8, size), np.int32))
    signatures = _Signatures(arcs.first, arcs.labels, kinds)
    slots = np.zeros(2 << size.bit_length(), np.int64)
    blocks = waiting = _group(signatures, slots, partition, work=work, limits=limits)
    del slots
    lists = (np.zeros(length, np.int32) for length in (labels, len(arcs.labels), labels))
    entering = _Entering(backward.first, backward.labels, backward.targets, *lists)
    while waiting and blocks < size:
        limits.check()
        waiting, blocks = _refine(partition, entering, waiting, blocks, work=work, limits=limits)
    return blocks, partition.block


@kernel
def _group(signatures: _Signatures, slots: Array, partition: _Partition) -> int:
    """Give the states that look alike a block. Returns the number of blocks."""
    is_alone, states, position, block, start, stop, sizes, _, waiting = partition
    blocks = 0
    for state in range(len(states)):
        twin = _first_alike(signatures, slots, state)
        block[state] = blocks if twin == state else block[twin]
        sizes[block[state]] += 1
        blocks += int(twin == state)
    end = 0
    for number in range(blocks):
        start[number], stop[number], waiting[number] = end, end, number
        end += sizes[number]
    for state in range(len(states)):
        number = block[state]
        states[stop[number]], position[state] = state, stop[number]
        stop[number] += 1
        is_alone[state] = sizes[number] == 1
    sizes[:blocks] = 0
    return blocks


def _first_alike(signatures: _Signatures, slots: Array, state: int) -> int:
    """The first state that looks like this one, by a hash table of such first states."""
    first, labels, kinds = signatures
    code = hash_code(int(kinds[len(labels) + state]))
    for arc in range(first[state], first[state + 1]):
        code = hash_code((code ^ int(labels[arc])) << 32 | int(kinds[arc]))
    slot = home(slots, code)
    while slots[slot]:
        other = number_in(slots[slot], code)
        if other >= 0 and _look_alike(signatures, state, other):
            return other
        slot = home(slots, slot + 1)
    slots[slot] = entry(code, state)
    return state


def _look_alike(signatures: _Signatures, p: int, q: int) -> bool:
    first, labels, kinds = signatures
    degree = first[p + 1] - first[p]
    if first[q + 1] - first[q] != degree or kinds[len(labels) + p] != kinds[len(labels) + q]:
        return False
    for offset in range(degree):
        ours, theirs = first[p] + offset, first[q] + offset
        if labels[ours] != labels[theirs] or kinds[ours] != kinds[theirs]:
            return False
    return True


@kernel
def _refine(
    partition: _Partition, entering: _Entering, waiting: int, blocks: int
) -> tuple[int, int]:
    """Use splitters for a slice of time. Returns how many still wait, and the number of blocks."""
    work = 0
    while waiting and work < SLICE and blocks < len(partition.states):
        waiting -= 1
        splitter = partition.waiting[waiting]
        for label in entering.present[: _thread_arcs(partition, entering, splitter)]:
            touched, arc = 0, entering.head[label] - 1
            entering.head[label] = 0
            while arc >= 0:
                touched = _mark(partition, entering.sources[arc], touched)
                arc = entering.link[arc] - 1
                work += 1
            for block in partition.touched[:touched]:
                if _split(partition, block, blocks):
                    partition.waiting[waiting] = blocks
                    waiting, blocks = waiting + 1, blocks + 1
        work += 1
    return waiting, blocks


def _thread_arcs(partition: _Partition, entering: _Entering, splitter: int) -> int:
    count = 0
    for state in partition.states[partition.start[splitter] : partition.stop[splitter]]:
        for arc in range(entering.first[state], entering.first[state + 1]):
            if partition.is_alone[entering.sources[arc]]:
                continue
            label = entering.labels[arc]
            if not entering.head[label]:
                entering.present[count] = label
                count += 1
            entering.link[arc], entering.head[label] = entering.head[label], arc + 1
    return count


def _mark(partition: _Partition, state: int, touched: int) -> int:
    block = partition.block[state]
    here, front = partition.position[state], partition.start[block] + partition.marked[block]
    other = partition.states[front]
    partition.states[here], partition.position[other] = other, here
    partition.states[front], partition.position[state] = state, front
    partition.marked[block] += 1
    if partition.marked[block] > 1:
        return touched
    partition.touched[touched] = block
    return touched + 1


def _split(partition: _Partition, block: int, new: int) -> bool:
    """Part a block's marked states from its others, and say whether there were any others."""
    start, stop = partition.start[block], partition.stop[block]
    middle = start + partition.marked[block]
    partition.marked[block] = 0
    if middle == stop:
        return False
    if middle - start <= stop - middle:
        partition.start[new], partition.stop[new], partition.start[block] = start, middle, middle
    else:
        partition.start[new], partition.stop[new], partition.stop[block] = middle, stop, middle
    for state in partition.states[partition.start[new] : partition.stop[new]]:
        partition.block[state] = new
    if middle - start == 1:
        partition.is_alone[partition.states[start]] = True
    if stop - middle == 1:
        partition.is_alone[partition.states[middle]] = True
    return True
