"""The pairs of states that two automata reach on the same word. Weights play no part here.

Where both have ε-arcs, the left one takes its ε-arcs first: once the right one has moved alone, the
left one waits for the next letter. So each pair of paths is one path of the product.
"""

from typing import NamedTuple

import numpy as np

from semiring._runtime import (
    Array,
    Limits,
    entry,
    grown,
    grown_table,
    hash_code,
    home,
    kernel,
    number_in,
    seek,
    slices,
)

from .._core import Arcs

STAYS = -1


class Product(NamedTuple):
    """A graph of pairs, numbered in breadth-first order."""

    pairs: Array  # (left << 32 | right << 1 | whether the left one waits), for each state
    first: Array
    targets: Array
    left_arcs: Array  # for each arc, the left automaton's arc, or STAYS
    right_arcs: Array

    @property
    def left(self) -> Array:
        """The left state of each pair."""
        return self.pairs >> 32

    @property
    def right(self) -> Array:
        """The right state of each pair."""
        return (self.pairs & 0xFFFFFFFF) >> 1


class _Graph(NamedTuple):
    first: Array
    labels: Array
    targets: Array


def product(
    left: Arcs, right: Arcs, starts: tuple[Array, Array], limits: Limits, max_arcs: float = np.inf
) -> Product:
    """What can be reached from distinct start pairs, which get the first numbers."""
    graphs = _Graph(*left[:3]), _Graph(*right[:3])
    seeds = starts[0].astype(np.int64) << 32 | starts[1].astype(np.int64) << 1
    limits.claim(seeds.nbytes)
    nothing = np.empty(0, np.int32)
    pairs, first, slots = seeds, np.zeros(1, np.int64), np.empty(0, np.int64)
    columns = [nothing, nothing, nothing]
    found, expanded, room, is_new = len(seeds), 0, 64, True
    for work in slices(limits, len(seeds)):
        used = first.item(expanded)
        limits.states, limits.arcs = found, used
        if used + room > max_arcs + 64:
            raise limits.exceeded("budget", f"the product has more than {max_arcs:,} arcs.")
        if expanded == found:
            break
        pairs, first = (
            grown(pairs, found, found + room, limits),
            grown(first, expanded + 1, found + room + 1, limits),
        )
        slots = grown_table(slots, found + room, limits, compiled=False)
        columns = [grown(column, used, used + room, limits) for column in columns]
        task = found, expanded, min(work, max(8 * found, 200)), int(is_new)
        found, expanded, room = _explore(
            *graphs, Product(pairs, first, *columns), slots, task, work=task[2], limits=limits
        )
        is_new = False
    limits.release(slots.nbytes)
    return Product(pairs[:found], first[: found + 1], *(column[:used] for column in columns))


def start_pairs(left: list[int], right: list[int], limits: Limits) -> tuple[Array, Array]:
    """Every pair of one left and one right state."""
    with limits.temporarily():
        limits.claim(48 * len(left) * len(right))
    return np.repeat(np.array(left, int), len(right)), np.tile(np.array(right, int), len(left))


@kernel
def _explore(
    left: _Graph, right: _Graph, result: Product, slots: Array, task: tuple[int, int, int, int]
) -> tuple[int, int, int]:
    """Expand pairs. Returns how many are found and expanded, and the room that the next needs."""
    found, expanded, work, is_new = task
    for number in range(found * is_new):
        _number(result, slots, result.pairs[number], number)
    capacity = min(len(result.pairs), len(result.first) - 1, len(slots) // 2)
    while expanded < found and work > 0:
        start = result.first[expanded]
        room = min(capacity - found, len(result.targets) - start)
        stop = _match(left, right, result, result.pairs[expanded], start, start + room)
        if stop - start > room:
            return found, expanded, stop - start
        for arc in range(start, stop):
            target = _number(result, slots, _after(left, right, result, expanded, arc), found)
            result.targets[arc] = target
            found += int(target == found)
        work -= 3 * (1 + stop - start)
        expanded += 1
        result.first[expanded] = stop
    return found, expanded, 1


def _match(left: _Graph, right: _Graph, result: Product, pair: int, arc: int, end: int) -> int:
    """List the arcs of a pair from position `arc` on, but write none from `end` on."""
    p, q = pair >> 32, (pair & 0xFFFFFFFF) >> 1
    i, i_end, j, j_end = left.first[p], left.first[p + 1], right.first[q], right.first[q + 1]
    i_letters, j_letters = seek(left.labels, i, i_end, 1), seek(right.labels, j, j_end, 1)
    if not pair & 1:
        arc = _write(result, arc, end, (i, i_letters), (STAYS, STAYS + 1))
    arc = _write(result, arc, end, (STAYS, STAYS + 1), (j, j_letters))
    i, j = i_letters, j_letters
    while i < i_end and j < j_end:
        label = max(left.labels[i], right.labels[j])
        i, j = seek(left.labels, i, i_end, label), seek(right.labels, j, j_end, label)
        i_next = seek(left.labels, i, i_end, label + 1)
        j_next = seek(right.labels, j, j_end, label + 1)
        arc = _write(result, arc, end, (i, i_next), (j, j_next))
        i, j = i_next, j_next
    return arc


def _write(
    result: Product, arc: int, end: int, lefts: tuple[int, int], rights: tuple[int, int]
) -> int:
    stop = arc + (lefts[1] - lefts[0]) * (rights[1] - rights[0])
    if stop <= end:
        for i in range(lefts[0], lefts[1]):
            for j in range(rights[0], rights[1]):
                result.left_arcs[arc], result.right_arcs[arc] = i, j
                arc += 1
    return stop


def _after(left: _Graph, right: _Graph, result: Product, state: int, arc: int) -> int:
    """The pair that an arc of a state leads to."""
    pair, i, j = result.pairs[state], result.left_arcs[arc], result.right_arcs[arc]
    p = pair >> 32 if i == STAYS else np.int64(left.targets[i])
    q = (pair & 0xFFFFFFFF) >> 1 if j == STAYS else np.int64(right.targets[j])
    waits = i == STAYS and left.first[p] < left.first[p + 1] and left.labels[left.first[p]] == 0
    return int(p << 32 | q << 1 | int(waits))


def _number(result: Product, slots: Array, pair: int, fresh: int) -> int:
    code = hash_code(pair)
    position = home(slots, code)
    while slots[position]:
        number = number_in(slots[position], code)
        if number >= 0 and result.pairs[number] == pair:
            return number
        position = home(slots, position + 1)
    slots[position], result.pairs[fresh] = entry(code, fresh), pair
    return fresh
