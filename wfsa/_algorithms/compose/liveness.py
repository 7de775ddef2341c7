"""Find the pairs from which a word can end."""

import numpy as np

from semiring._runtime import Array, Limits, kernel

from ..._core import ancestors, spread_back
from .matching import Product, Tape, unpacked

DEAD = -1
_BYTES_PER_PAIR = 24  # with its name in the result


def live_pairs(left: Tape, right: Tape, graph: Product, limits: Limits) -> tuple[Array, Array, int]:
    """The live pairs, each pair's position among them or `DEAD`, and how many arcs join them."""
    size = len(graph.pairs)
    limits.claim(_BYTES_PER_PAIR * size)
    live, numbers = np.empty(size, np.int64), np.empty(size, np.int32)
    is_live, work = np.zeros(size, bool), 3 * (size + len(graph.targets))
    task = left.can_end, right.can_end, graph, live, numbers
    while (counts := _list_live(*task, is_live, work=work, limits=limits))[0] < 0:
        is_live = ancestors(graph.first, graph.targets, is_live, limits)
    return live[: counts[0]], numbers, int(counts[1])


@kernel
def _list_live(
    left_ends: Array, right_ends: Array, graph: Product, live: Array, numbers: Array, is_live: Array
) -> tuple[int, int]:
    """Count the live pairs and arcs, or return -1 if a few sweeps do not complete `is_live`."""
    for pair in range(len(is_live)):
        p, q, _ = unpacked(graph.pairs[pair])
        is_live[pair] |= left_ends[p] & right_ends[q]
    if not spread_back(graph.first, graph.targets, is_live):
        return -1, -1
    pairs = arcs = 0
    for pair in range(len(is_live)):
        live[pairs], numbers[pair] = pair, pairs if is_live[pair] else DEAD
        pairs += int(is_live[pair])
    if pairs == len(is_live):
        return pairs, len(graph.targets)
    for arc in range(len(graph.targets)):
        arcs += int(is_live[graph.targets[arc]])
    return pairs, arcs
