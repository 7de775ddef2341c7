"""A binary heap in arrays, for kernels: the item with the best weight comes out first.

Among equal weights it is the least item. The caller keeps the count of entries and makes sure
that there is room.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .buffers import allocate, grown
from .limits import Limits
from .types import Array, Ring, Weight


class Heap(NamedTuple):
    """Weights of an idempotent semiring, each with an integer item. Entry 0 is the best."""

    weights: Array
    items: Array


def empty_heap(room: int, dtype: DTypeLike, limits: Limits) -> Heap:
    """Claim and allocate a heap with room for so many entries."""
    return Heap(allocate(room, dtype, limits), allocate(room, np.int32, limits))


def grown_heap(heap: Heap, size: int, more: int, limits: Limits) -> Heap:
    """A heap of `size` entries, with room for so many more."""
    return Heap(*(grown(column, size, size + more, limits) for column in heap))


def _precedes(ring: Ring, weight: Weight, item: int, heap: Heap, position: int) -> bool:
    other = heap.weights[position]
    is_no_worse = bool(ring.plus(weight, other) == weight)  # no branch, which would be a coin toss
    return is_no_worse & (bool(weight != other) | bool(item < heap.items[position]))


def heap_push(ring: Ring, heap: Heap, size: int, weight: Weight, item: int) -> None:
    """Add an entry to a heap of `size` entries."""
    position = size
    while position and _precedes(ring, weight, item, heap, (position - 1) >> 1):
        parent = (position - 1) >> 1
        heap.weights[position], heap.items[position] = heap.weights[parent], heap.items[parent]
        position = parent
    heap.weights[position], heap.items[position] = weight, item


def heap_pop(ring: Ring, heap: Heap, size: int) -> int:
    """Remove the best of `size` entries and return its item."""
    best: int = heap.items[0]
    last = size - 1
    position = 0
    while 2 * position + 2 < last:
        child = 2 * position + 1
        child += int(_precedes(ring, heap.weights[child + 1], heap.items[child + 1], heap, child))
        heap.weights[position], heap.items[position] = heap.weights[child], heap.items[child]
        position = child
    if 2 * position + 1 < last:
        child = 2 * position + 1
        heap.weights[position], heap.items[position] = heap.weights[child], heap.items[child]
        position = child
    heap_push(ring, heap, position, heap.weights[last], heap.items[last])
    return best
